"""Strips the Penn Treebank's annotation: traces, function tags and indices."""

import re

from .node import AnyNode, fold, is_tag, unbroken, walk

TRACE = "-NONE-"

# Japanese treebanks add their marks after a semicolon, as in ``NP;*SBJ*`` and ``NP;{GULL}``.
_CATEGORY = re.compile(r"-[^-]+-|(?:[^-=;]+|;(?![*{]))+")


def category(label: str) -> str:
    """Drop function tags and indices, as of ``NP-SBJ-1`` and ``NP=2``. ``-LRB-`` stays whole."""
    match = _CATEGORY.match(label)
    return match[0] if match else label


def cleaned(tree: AnyNode, *, tags: bool) -> AnyNode:
    """Drop traces, the nodes that they leave empty, function tags, and unlabelled brackets."""

    def clean(node: AnyNode, children: list[AnyNode | str]) -> AnyNode:
        label = category(node.label)
        kept: list[AnyNode | str] = []
        for child in () if label == TRACE else children:
            if isinstance(child, str):
                kept.append(label if tags and is_tag(node) else unbroken(child))
            elif child.children:
                kept += [child] if child.label else child.children
        return type(node)(label, kept)

    return fold(tree, clean)


def words_and_spans(
    tree: AnyNode,
) -> tuple[list[tuple[str, AnyNode]], list[tuple[AnyNode, int, int]]]:
    """Return each word but the traces with its parent, and each node with its span of those."""
    words: list[tuple[str, AnyNode]] = []
    path: list[tuple[AnyNode, int]] = []
    spans = []
    for node, begins in walk(tree):
        if isinstance(node, str):
            parent, _ = path[-1]
            if not parent.label.startswith(TRACE):
                words.append((unbroken(node), parent))
        elif begins:
            path.append((node, len(words)))
        else:
            spans.append((*path.pop(), len(words)))
    return words, spans
