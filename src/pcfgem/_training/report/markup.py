"""Pieces of HTML that the sections share. `text` and `code` escape; the others take markup."""

from collections.abc import Iterable
from html import escape

from ..._util.characters import visible


def text(raw: str) -> str:
    """Turn the user's text into markup that shows it as it is."""
    return escape(visible(raw))


def code(raw: str) -> str:
    return f"<code>{text(raw)}</code>"


def note(markup: str) -> str:
    return f'<p class="note">{markup}</p>'


def cards(items: Iterable[str]) -> str:
    return '<div class="cards">\n' + "\n".join(items) + "\n</div>"


def folded(summary: str, body: str) -> str:
    """A browser lays out the body only once it is opened, which keeps a long page quick."""
    return f"<details><summary>{summary}</summary>{body}</details>"
