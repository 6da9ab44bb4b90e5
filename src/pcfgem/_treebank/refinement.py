"""Marks that split a label where its contexts differ, after Klein and Manning.

Those for verbs and possessives need Penn Treebank tags, and do nothing with others.
"""

from collections import Counter
from collections.abc import Iterable

from .._model.tree import Tree, is_tag

# The commonest words, which are mostly function words, get tags of their own.
_MOST_OWN_TAGS = 100
_LEAST_COUNT = 100
_VERB_FORMS = dict.fromkeys(("VBD", "VBP", "VBZ", "MD"), "finite") | {
    tag: tag for tag in ("VB", "VBG", "VBN", "TO")
}


def commonest_words(trees: Iterable[Tree]) -> frozenset[str]:
    counts = Counter(word.lower() for tree in trees for word in tree.leaves())
    return frozenset(word for word, n in counts.most_common(_MOST_OWN_TAGS) if n >= _LEAST_COUNT)


def marks_of(node: Tree, own_tags: frozenset[str]) -> list[str]:
    """Return the marks for a node of a tree that has none yet."""
    if is_tag(node):
        word = str(node.children[0]).lower()
        return [word] if word in own_tags else []
    tags = [child.label for child in node.children if isinstance(child, Tree) and is_tag(child)]
    found = {
        "unary": len(node.children) == 1,
        "base": len(tags) == len(node.children),
        "poss": tags[-1:] == ["POS"],
    }
    return [mark for mark, applies in found.items() if applies] + _verb_form(node)


def _verb_form(node: Tree) -> list[str]:
    """A verb phrase has the form of its first verb, or else of its first conjunct."""
    phrase = node if node.label == "VP" else None
    while phrase is not None:
        children = [child for child in phrase.children if isinstance(child, Tree)]
        if forms := [_VERB_FORMS[c.label] for c in children if c.label in _VERB_FORMS]:
            return forms[:1]
        phrase = next((child for child in children if child.label == "VP"), None)
    return []
