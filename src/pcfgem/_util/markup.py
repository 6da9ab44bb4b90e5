"""Self-contained web pages. `text`, `code` and `terminal` escape text; the others take markup."""

import base64
import hashlib
from collections.abc import Callable, Iterable
from html import escape
from importlib import resources

from .characters import visible
from .errors import InputError


def document(title: str, body: str, style: str, script: str = "") -> str:
    """Return a page on which the browser allows this style and this script, and loads nothing."""
    style = resources.files(__package__).joinpath("page.css").read_text("utf-8") + style
    policy = f"default-src 'none'; style-src {_digest(style)}; base-uri 'none'; form-action 'none'"
    if script:
        policy += f"; script-src {_digest(script)}"
        body += f"\n<script>{script}</script>"
    return f"""\
<!DOCTYPE html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta http-equiv="Content-Security-Policy" content="{policy}">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>{title}</title>
<style>{style}</style>
</head>
<body>
{body}
</body>
</html>
"""


def _digest(content: str) -> str:
    return f"'sha256-{base64.b64encode(hashlib.sha256(content.encode()).digest()).decode()}'"


def text(raw: str) -> str:
    """Turn the user's text into markup that shows it as it is."""
    return escape(visible(raw))


def code(raw: str) -> str:
    return f"<code>{text(raw)}</code>"


def terminal(raw: str) -> str:
    return f'<code class="terminal">{text(raw)}</code>'


def html_table(headings: Iterable[str], rows: Iterable[str], style: str) -> str:
    head = "".join(f'<th scope="col">{heading}</th>' for heading in headings)
    return (
        f'<div class="scroll"><table class="{style}"><thead><tr>{head}</tr></thead>\n'
        f"<tbody>{''.join(rows)}</tbody></table></div>"
    )


def html_row(*cells: str, attributes: str = "") -> str:
    return f"<tr{attributes}>{''.join(f'<td>{cell}</td>' for cell in cells)}</tr>\n"


def note(markup: str) -> str:
    return f'<p class="note">{markup}</p>'


def cards(items: Iterable[str]) -> str:
    return '<div class="cards">\n' + "\n".join(items) + "\n</div>"


def folded(summary: str, body: str) -> str:
    """A browser lays out the body only once it is opened, which keeps a long page quick."""
    return f"<details><summary>{summary}</summary>{body}</details>"


def drawing(draw: Callable[[], str], caption: str) -> str:
    """Show an SVG image, or say why it is too large to be drawn."""
    try:
        image = draw()
    except InputError as error:
        return note(f"Not shown: {text(error.cause)}.")
    return (
        f'<figure class="card parse"><figcaption dir="auto">{caption}</figcaption>'
        f'<div class="scroll" tabindex="0">{image}</div></figure>'
    )
