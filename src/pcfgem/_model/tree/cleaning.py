"""Trees as treebanks have them, reduced to their words and what stands over those."""

from ..labels import TRACE, category
from . import Tree, fold, is_tag, unbroken, walk


def cleaned(tree: Tree, *, tags: bool) -> Tree:
    """Drop traces, the nodes that they leave empty, function tags, and unlabelled brackets."""

    def clean(node: Tree, children: list[Tree | str]) -> Tree:
        label = category(node.label)
        kept: list[Tree | str] = []
        for child in () if label == TRACE else children:
            if isinstance(child, str):
                kept.append(label if tags and is_tag(node) else unbroken(child))
            elif child.children:
                kept += [child] if child.label else child.children
        return Tree(label, kept)

    return fold(tree, clean)


def words_and_spans(tree: Tree) -> tuple[list[tuple[str, Tree]], list[tuple[Tree, int, int]]]:
    """Return each word but the traces with its parent, and each node with its span of those."""
    words: list[tuple[str, Tree]] = []
    path: list[tuple[Tree, int]] = []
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
