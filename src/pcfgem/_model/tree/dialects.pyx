"""Converts other treebanks' conventions to the Penn Treebank's, which other modules assume."""

import itertools
import re

from .node cimport Fold, Node, is_tag, new_node, nodes_of, revised

from ..._util.errors import locate
from ..._util.log import logger, verbose
from .cleaning import TRACE, category, per_label

_TREES_TO_JUDGE_BY = 100
_NEARLY_ALL = 0.9

_PUNCTUATION = re.compile(r"\W+|-[LR][RSC]B-")

# CorpusSearch's files have notes among the words, and no tag that marks an empty category.
cdef frozenset _NOTES = frozenset({"ID", "CODE", "CODING", "COMMENT", "METADATA"})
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


def in_penn_style(trees, source, line_of=None):
    """Drop notes and lemmas, make traces of empty categories, and give punctuation a tag.

    Trees from a file come with `line_of`, and get a warning where lemmas are in doubt.
    """
    trees = iter(trees)
    head = list(itertools.islice(trees, _TREES_TO_JUDGE_BY))
    cdef _Dialect dialect = _Dialect(head, source, line_of)
    for place, tree in itertools.chain(head, trees):
        yield place, dialect.converted(tree)


cdef class _Dialect(Fold):
    """A treebank's conventions, as its first trees show them."""

    cdef bint is_corpus_search, is_keyaki, has_lemmas

    def __init__(self, list head, source, line_of):
        cdef Node node
        cdef tuple group
        trees = [tree for _, tree in head]
        nodes = [node for tree in trees for node in nodes_of(tree)]
        words = [group for node in nodes if (group := _words(node))]
        self.is_corpus_search = _are_corpus_search(trees, nodes)
        self.is_keyaki = any([_ALSO_EMPTY.fullmatch(word) for group in words for word in group
                              if _is_starred(word)])
        self.has_lemmas = are_lemmatised(words)
        if self.has_lemmas:
            verbose(0, "%s: the second word under each tag is a lemma, and is left out", source)
        elif line_of and (paired := [place for place, tree in head if _n_pairs(tree)]):
            if sum([_n_pairs(tree) for tree in trees]) >= _NEARLY_ALL * _n_spoken(words):
                logger.warning(locate(_PAIRS, source, line_of(paired[0])))

    cdef converted(self, Node tree):
        self.is_corpus_search = self.is_corpus_search or _has_notes(tree)
        if self.is_corpus_search or self.has_lemmas or _has_bare_punctuation(tree):
            return self.over(tree)
        return tree

    cdef word(self, word, Node parent):
        if self.is_corpus_search and _is_empty(word, parent, self.is_keyaki):
            return new_node(type(parent), TRACE, (word,))
        return word

    cdef leave(self, Node node, tuple children):
        if _is_bare_punctuation(node):
            children = (node.label,)
        elif self.has_lemmas and _is_pair(node):
            children = children[:1]
        elif self.is_corpus_search:
            children = _without_notes(children)
        return revised(node, node.label, children)


def are_lemmatised(groups):
    """Tell ``(N gulls gull)`` from ``(NP the gull)``, given the words of each bracket with any."""
    pairs = [(group[0].lower(), group[1].lower()) for group in groups if len(group) == 2]
    alike = [(word, lemma) for word, lemma in pairs if word[:2] == lemma[:2]]
    # Toy languages repeat words and number them, but do not inflect them.
    inflects = any(a != b and a[:3] == b[:3] and (a + b).isalpha() for a, b in alike)
    return inflects and 2 * len(alike) >= len(pairs) >= _NEARLY_ALL * _n_spoken(groups)


cdef bint _is_starred(word):
    return (<str>word).startswith("*")


cdef tuple _words(Node node):
    if is_tag(node):
        return node.children
    return tuple([child for child in node.children if isinstance(child, str)])


cdef Py_ssize_t _n_spoken(groups) except -1:
    """Count the groups of words that do not look like empty categories."""
    return sum([not _is_starred(group[0]) for group in groups])


cdef bint _are_corpus_search(list trees, list nodes):
    cdef Node node
    if any([_has_notes(tree) for tree in trees]) or any([_is_gap(node) for node in nodes]):
        return True
    n_ids = sum([_ends_in_id(tree) for tree in trees])
    # A tag ID would also stand elsewhere.
    return n_ids and n_ids == sum([node.label == "ID" for node in nodes])


cdef bint _has_notes(Node tree):
    """Whether the outer bracket has CorpusSearch's notes. Elsewhere, ``ID`` may be a tag."""
    if tree.label:
        return False
    labels = [child.label if isinstance(child, Node) else "" for child in tree.children]
    return labels[:1] == ["CODE"] or (labels.count("ID") == 1 and labels.pop() == "ID")


cdef bint _ends_in_id(Node tree):
    """Whether the root's last child looks like the ID of a sentence, whatever the root's label."""
    last = tree.children[len(tree.children) - 1] if len(tree.children) > 1 else None
    if not (isinstance(last, Node) and last.label == "ID" and is_tag(last)):
        return False
    word = str(last.children[0])
    has_clause = any([category(node.label) in ("IP", "CP") for node in nodes_of(tree)])
    return any(map(str.isdigit, word)) and (has_clause or bool(_SENTENCE_ID.fullmatch(word)))


cdef Py_ssize_t _n_pairs(Node tree) except -1:
    """Count the brackets below the root that hold just two words."""
    return len([node for node in nodes_of(tree) if _is_pair(node) and node is not tree])


cdef bint _is_pair(Node node):
    cdef tuple children = node.children
    return len(children) == 2 and isinstance(children[0], str) and isinstance(children[1], str)


cdef bint _is_gap(Node node):
    """Whether it is like ``(NP-SBJ *pro*)``, which shows CorpusSearch's style even with no IDs."""
    if not (is_tag(node) and _may_hold_gap(node.label)):
        return False
    return _SURELY_EMPTY.fullmatch(node.children[0]) is not None


@per_label
def _may_hold_gap(label):
    return (label == "NP" or "-" in label.strip("-")) and category(label) != TRACE


cdef bint _has_bare_punctuation(Node tree):
    for node in nodes_of(tree):
        if _is_bare_punctuation(node):
            return True
    return False


cdef bint _is_bare_punctuation(Node node):
    """``(.)`` is a word. ``(A)`` is not: that is how an empty rule shows in a parse."""
    return not node.children and _PUNCTUATION.fullmatch(node.label) is not None


cdef tuple _without_notes(tuple children):
    for child in children:
        if _is_note(child):
            return tuple([other for other in children if not _is_note(other)])
    return children


cdef bint _is_note(child):
    return isinstance(child, Node) and category((<Node>child).label) in _NOTES


cdef bint _is_empty(word, Node parent, bint is_keyaki):
    if word == "0":
        return _OVER_AN_EMPTY_ZERO.fullmatch(category(parent.label)) is not None
    if not _is_starred(word):
        return False
    return _is_empty_star(word, category(parent.label), is_keyaki)


@per_label
def _is_empty_star(word, label, is_keyaki):
    if is_keyaki and (label, word) == ("N", "*"):  # a noun that is left out
        return True
    if re.fullmatch(r"\*+(-\d+)?", word) and _OVER_AN_EMPTY_STAR.fullmatch(label):
        return True
    is_known = _SURELY_EMPTY.fullmatch(word) or _ALSO_EMPTY.fullmatch(word)
    return label != TRACE and bool(is_known or _PHRASE.fullmatch(label))
