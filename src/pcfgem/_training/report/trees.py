"""The section with a few parses."""

from collections.abc import Sequence

from ..._model.tree import Tree
from ..._util.errors import InputError
from .markup import note, text


def section(parses: Sequence[Tree]) -> str:
    if not parses:
        return note("There are no parses to show.")
    return "\n".join(map(_figure, parses))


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
