"""Trees as treebanks have them, reduced to what a grammar is read off."""

from .._formats.trees import TRACE
from .._tree import Tree, fold, is_tag
from .labels import category


def cleaned(tree: Tree, *, tags: bool) -> Tree:
    """Drop traces, the nodes that they leave empty, function tags, and unlabelled brackets."""

    def clean(node: Tree, children: list[Tree | str]) -> Tree:
        label = category(node.label)
        kept: list[Tree | str] = []
        for child in () if label == TRACE else children:
            if isinstance(child, str):
                kept.append(label if tags and is_tag(node) else child)
            elif child.children:
                kept += [child] if child.label else child.children
        return Tree(label, kept)

    return fold(tree, clean)
