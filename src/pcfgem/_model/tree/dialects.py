"""Converts other treebanks' conventions to the Penn Treebank's, which other modules assume."""

import itertools
import re
from collections.abc import Iterable, Iterator, Sequence
from functools import partial
from typing import TypeVar

from ..._util.log import verbose
from .cleaning import TRACE, category
from .node import AnyNode, Node, fold, is_tag

_TREES_TO_JUDGE_BY = 100
_NEARLY_ALL = 0.9

_PUNCTUATION = re.compile(r"\W+|-[LR][RSC]B-")

# CorpusSearch's files have notes among the words, and no tag that marks an empty category.
_NOTES = frozenset({"ID", "CODE", "CODING", "COMMENT", "METADATA"})
_SURELY_EMPTY = re.compile(r"\*(0|T|ICH|pro|con|exp|arb)\*(-\d+)?")
_OVER_A_REAL_STAR = re.compile(r"SYM|PU|PUNCT?|PON\w*|NFP|LS|FW|\W+")
_OVER_AN_EMPTY_ZERO = re.compile(r"C|CONJ|TO|W\w*|(?!NNP)\w*P")

_Place = TypeVar("_Place")


def in_penn_style(
    trees: Iterable[tuple[_Place, AnyNode]], source: str
) -> Iterator[tuple[_Place, AnyNode]]:
    """Drop notes and lemmas, make traces of empty categories, and give punctuation a tag."""
    trees = iter(trees)
    head = list(itertools.islice(trees, _TREES_TO_JUDGE_BY))
    nodes = [node for _, tree in head for node in _nodes(tree)]
    is_corpus_search = any(_has_notes(tree) for _, tree in head) or any(map(_is_gap, nodes))
    words = [[child for child in node.children if isinstance(child, str)] for node in nodes]
    if has_lemmas := are_lemmatised(list(filter(None, words))):
        verbose(0, "%s: the second word under each tag is a lemma, and is left out", source)
    for place, tree in itertools.chain(head, trees):
        is_corpus_search = is_corpus_search or _has_notes(tree)
        if is_corpus_search or has_lemmas or any(map(_is_bare_punctuation, _nodes(tree))):
            yield place, fold(tree, partial(_rewritten, is_corpus_search, has_lemmas))
        else:
            yield place, tree


def are_lemmatised(groups: Sequence[Sequence[str]]) -> bool:
    """Tell ``(N gulls gull)`` from ``(NP the gull)``, given the words of each bracket with any."""
    pairs = [(group[0].lower(), group[1].lower()) for group in groups if len(group) == 2]
    alike = [(word, lemma) for word, lemma in pairs if word[:2] == lemma[:2]]
    # Toy languages repeat words and number them, but do not inflect them.
    inflects = any(a != b and a[:3] == b[:3] and (a + b).isalpha() for a, b in alike)
    n_words = sum(not group[0].startswith("*") for group in groups)
    return inflects and 2 * len(alike) >= len(pairs) >= _NEARLY_ALL * n_words


def _nodes(tree: Node) -> list[Node]:
    nodes = [tree]
    for node in nodes:
        nodes += [child for child in node.children if isinstance(child, Node)]
    return nodes


def _has_notes(tree: Node) -> bool:
    """Whether the outer bracket has CorpusSearch's notes. Elsewhere, ``ID`` may be a tag."""
    if tree.label:
        return False
    labels = [child.label if isinstance(child, Node) else "" for child in tree.children]
    return labels[:1] == ["CODE"] or (labels[-1:] == ["ID"] and labels.count("ID") == 1)


def _is_gap(node: Node) -> bool:
    """Whether it is like ``(NP-SBJ *pro*)``, which shows CorpusSearch's style even with no IDs."""
    is_phrase = node.label == "NP" or "-" in node.label.strip("-")
    if not (is_phrase and is_tag(node)) or category(node.label) == TRACE:
        return False
    return _SURELY_EMPTY.fullmatch(str(node.children[0])) is not None


def _is_bare_punctuation(node: Node) -> bool:
    """``(.)`` is a word. ``(A)`` is not: that is how an empty rule shows in a parse."""
    return not node.children and _PUNCTUATION.fullmatch(node.label) is not None


def _rewritten(
    is_corpus_search: bool, has_lemmas: bool, node: AnyNode, children: list[AnyNode | str]
) -> AnyNode:
    if _is_bare_punctuation(node):
        return type(node)(node.label, [node.label])
    if has_lemmas and len(children) == 2 and all(isinstance(child, str) for child in children):
        children = children[:1]
    if is_corpus_search:
        children = [
            type(node)(TRACE, [child])
            if isinstance(child, str) and _is_empty(child, node)
            else child
            for child in children
            if isinstance(child, str) or category(child.label) not in _NOTES
        ]
    return type(node)(node.label, children)


def _is_empty(word: str, parent: Node) -> bool:
    if word == "0":
        return _OVER_AN_EMPTY_ZERO.fullmatch(category(parent.label)) is not None
    if not word.startswith("*"):
        return False
    label = category(parent.label)
    return label != TRACE and not _OVER_A_REAL_STAR.fullmatch(label)
