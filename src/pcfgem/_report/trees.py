"""The section with a few parses."""

from collections.abc import Sequence

from .._errors import InputError, count_of
from .._tree import Tree
from .markup import note, text

MAX_PARSES = 20


def section(parses: Sequence[Tree]) -> str:
    if not parses:
        return note("There are no parses to show.")
    parts = [_figure(tree) for tree in parses[:MAX_PARSES]]
    if cut := parses[MAX_PARSES:]:
        parts.append(note(f"Not shown: {count_of(len(cut), 'more parse')}."))
    return "\n".join(parts)


def _figure(tree: Tree) -> str:
    try:
        image = tree.to_svg()
    except InputError as error:
        return note(f"Not shown: {text(error.cause)}.")
    sentence = text(" ".join(tree.leaves()))
    return (
        f'<figure class="card parse"><figcaption dir="auto">{sentence}</figcaption>'
        f'<div class="scroll" tabindex="0">{image}</div></figure>'
    )
