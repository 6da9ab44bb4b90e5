"""Converts other treebanks' conventions to the Penn Treebank's, which other modules assume."""

import itertools
import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import partial
from typing import TypeVar

from ..._util.errors import locate
from ..._util.log import logger, verbose
from .cleaning import TRACE, category
from .node import AnyNode, Node, fold, is_tag

_TREES_TO_JUDGE_BY = 100
_NEARLY_ALL = 0.9

_PUNCTUATION = re.compile(r"\W+|-[LR][RSC]B-")

# CorpusSearch's files have notes among the words, and no tag that marks an empty category.
_NOTES = frozenset({"ID", "CODE", "CODING", "COMMENT", "METADATA"})
_SURELY_EMPTY = re.compile(r"\*(0|T|ICH|pro|con|exp|arb)\*(-\d+)?")
# The Keyaki treebank has more kinds, and puts the Japanese words that it supplies between stars.
_ALSO_EMPTY = re.compile(r"\*(speaker|hearer|\.e|[\u3040-\u9fff]+)(\+\w+)?\*")
_PHRASE = re.compile(r"W?([NVPQDICX]|ADJ|ADV|NUM|CONJ|INTJ)[PX]|S|SBAR|PRN|NML|RRC|FRAG|QTP|CLEAN")
# A real star is no verb or function word, so there it stands for one that is left out.
_OVER_AN_EMPTY_STAR = re.compile(
    r"(VB|BE|HV|DO|MD|AX|W|ADJ|ADV)\w*|[CPD]|CONJ|SCON|CND|TO|NEG|PASS|ANT"
)
_OVER_AN_EMPTY_ZERO = re.compile(r"C|CONJ|TO|W\w*|(?!NNP)\w*P")

# As 1_demo and DEMO,1.1 are, and no name in a program is.
_SENTENCE_ID = re.compile(r"\d+_[^\W\d].*|[^\W\d].*[,;].*")

_PAIRS = (
    "the tags have two words each, and both were read as words; if the second is a lemma, take "
    "it out, and if not, give each word its own tag, or join the two with _"
)

_Place = TypeVar("_Place")


def in_penn_style(
    trees: Iterable[tuple[_Place, AnyNode]],
    source: str,
    line_of: Callable[[_Place], int] | None = None,
) -> Iterator[tuple[_Place, AnyNode]]:
    """Drop notes and lemmas, make traces of empty categories, and give punctuation a tag.

    Trees from a file come with `line_of`, and get a warning where lemmas are in doubt.
    """
    trees = iter(trees)
    head = list(itertools.islice(trees, _TREES_TO_JUDGE_BY))
    nodes = [node for _, tree in head for node in _nodes(tree)]
    is_corpus_search = any(_has_notes(tree) for _, tree in head) or any(map(_is_gap, nodes))
    if not is_corpus_search and (n_ids := sum(_ends_in_id(tree) for _, tree in head)):
        # A tag ID would also stand elsewhere.
        is_corpus_search = n_ids == sum(node.label == "ID" for node in nodes)
    words = [[child for child in node.children if isinstance(child, str)] for node in nodes]
    is_keyaki = any(_ALSO_EMPTY.fullmatch(word) for group in words for word in group)
    if has_lemmas := are_lemmatised(list(filter(None, words))):
        verbose(0, "%s: the second word under each tag is a lemma, and is left out", source)
    elif line_of and (paired := [place for place, tree in head if _n_pairs(tree)]):
        n_tags = sum(not group[0].startswith("*") for group in words if group)
        if sum(_n_pairs(tree) for _, tree in head) >= _NEARLY_ALL * n_tags:
            logger.warning(locate(_PAIRS, source, line_of(paired[0])))
    for place, tree in itertools.chain(head, trees):
        is_corpus_search = is_corpus_search or _has_notes(tree)
        if is_corpus_search or has_lemmas or any(map(_is_bare_punctuation, _nodes(tree))):
            yield place, fold(tree, partial(_rewritten, is_corpus_search, is_keyaki, has_lemmas))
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


def _ends_in_id(tree: Node) -> bool:
    """Whether the root's last child looks like the ID of a sentence, whatever the root's label."""
    last = tree.children[-1] if len(tree.children) > 1 else None
    if not (isinstance(last, Node) and last.label == "ID" and is_tag(last)):
        return False
    word = str(last.children[0])
    has_clause = any(category(node.label) in ("IP", "CP") for node in _nodes(tree))
    return any(map(str.isdigit, word)) and (has_clause or bool(_SENTENCE_ID.fullmatch(word)))


def _n_pairs(tree: Node) -> int:
    """Count the brackets below the root that hold just two words."""
    return sum([isinstance(c, str) for c in n.children] == [True, True] for n in _nodes(tree)[1:])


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
    is_corpus_search: bool,
    is_keyaki: bool,
    has_lemmas: bool,
    node: AnyNode,
    children: list[AnyNode | str],
) -> AnyNode:
    if _is_bare_punctuation(node):
        return type(node)(node.label, [node.label])
    if has_lemmas and len(children) == 2 and all(isinstance(child, str) for child in children):
        children = children[:1]
    if is_corpus_search:
        children = [
            type(node)(TRACE, [child])
            if isinstance(child, str) and _is_empty(child, node, is_keyaki)
            else child
            for child in children
            if isinstance(child, str) or category(child.label) not in _NOTES
        ]
    return type(node)(node.label, children)


def _is_empty(word: str, parent: Node, is_keyaki: bool) -> bool:
    if word == "0":
        return _OVER_AN_EMPTY_ZERO.fullmatch(category(parent.label)) is not None
    if not word.startswith("*"):
        return False
    label = category(parent.label)
    if is_keyaki and (label, word) == ("N", "*"):  # a noun that is left out
        return True
    if re.fullmatch(r"\*+(-\d+)?", word) and _OVER_AN_EMPTY_STAR.fullmatch(label):
        return True
    is_known = _SURELY_EMPTY.fullmatch(word) or _ALSO_EMPTY.fullmatch(word)
    return label != TRACE and bool(is_known or _PHRASE.fullmatch(label))
