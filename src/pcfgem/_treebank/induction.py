"""A grammar read off a treebank."""

from collections import Counter, defaultdict
from collections.abc import Iterable

from .._grammar import Grammar
from .._model.markov import Markoviser
from .._model.rule import Rule, Terminal
from .._model.tree import Tree, is_tag, walk
from .._model.tree.cleaning import cleaned
from .._util.defaults import HORIZONTAL, MARKOVISED, VERTICAL, WORD_CLASSES
from .._util.errors import InputError
from .._util.validation import check_count
from .smoothing import Counts, add_fallback, add_word_classes
from .sources import Treebank, read_sources

_ROOT = "ROOT"

# The commonest words, which are mostly function words, get tags of their own.
_MOST_OWN_TAGS = 100
_LEAST_COUNT = 100
_VERB_FORMS = dict.fromkeys(("VBD", "VBP", "VBZ", "MD"), "finite") | {
    tag: tag for tag in ("VB", "VBG", "VBN", "TO")
}


def induce(
    trees: Treebank,
    *,
    tags: bool = False,
    cnf: bool = False,
    vertical: int | None = None,
    horizontal: int | None = None,
    plain: bool = False,
) -> Grammar:
    """Give each rule of these trees its relative frequency. Traces and function tags are dropped.

    Parameters
    ----------
    trees : path, or iterable of Tree or nltk.Tree
        The treebank. A path is that of a file or a folder.
    tags : bool
        Take the tags for the words.
    cnf : bool
        Binarise the trees, and merge their unary chains.
    vertical : int, optional
        A phrase's symbol has this many labels: its own, its parent's, and so on. The default is 2.
    horizontal : int, optional
        Each child depends on this many siblings before it. The default is 1.
    plain : bool
        No split labels, unknown-word classes or fallback rules; no markovisation unless asked for.

    Returns
    -------
    Grammar
        Its start symbol is the label that all roots share, or else ``ROOT``.

    Raises
    ------
    InputError
        If no tree has a word.

    References
    ----------
    .. [1] M. Johnson (1998). PCFG models of linguistic tree representations. Computational
       Linguistics 24(4).
    .. [2] D. Klein and C. D. Manning (2003). Accurate unlexicalized parsing. ACL.

    Examples
    --------
    >>> from pcfgem import Tree, induce
    >>> trees = [Tree.from_string(f"(S (N gulls) (V {verb}))") for verb in ("fly", "dive")]
    >>> for rule in induce(trees, plain=True).rules:
    ...     print(rule)
    S --> N V [1.0]
    N --> gulls [1.0]
    V --> fly [0.5]
    V --> dive [0.5]
    """
    check_count("vertical", vertical, 1)
    check_count("horizontal", horizontal, 0)
    if not plain:
        vertical = VERTICAL if vertical is None else vertical
        horizontal = HORIZONTAL if horizontal is None else horizontal
    sources = read_sources(trees, "the trees")
    roots = _under_one_root([cleaned(t, tags=tags) for source in sources for _, t in source.trees])

    conventions = set()
    if cnf or horizontal is not None or (vertical or 1) > 1:
        # Merged unary chains split the labels enough as it is.
        refines = not (plain or cnf)
        own_tags = _commonest_words(roots if refines and not tags else [])
        markoviser = Markoviser(
            vertical or 1,
            horizontal,
            cnf,
            lambda node: _marks_of(node, own_tags) if refines else [],
        )
        roots = list(map(markoviser.transform, roots))
        conventions.add(MARKOVISED)
    counts, start = _count_rules(roots), roots[0].label
    if not plain and not tags:
        add_word_classes(counts)
        conventions.add(WORD_CLASSES)
    if not plain and not cnf:
        add_fallback(counts, start)
    return Grammar(_relative_frequencies(counts), start, conventions=conventions)


def _under_one_root(trees: list[Tree]) -> list[Tree]:
    trees = [Tree(tree.label or _ROOT, tree.children) for tree in trees if tree.children]
    if not trees:
        raise InputError("there is no tree with a word")
    if len({tree.label for tree in trees}) == 1:
        return trees
    return [tree if tree.label == _ROOT else Tree(_ROOT, [tree]) for tree in trees]


def _count_rules(trees: list[Tree]) -> Counts:
    counts: Counts = defaultdict(float)
    for tree in trees:
        for node, begins in walk(tree):
            if begins and isinstance(node, Tree):
                children = [Terminal(c) if isinstance(c, str) else c.label for c in node.children]
                counts[node.label, tuple(children)] += 1
    return counts


def _relative_frequencies(counts: Counts) -> Iterable[Rule]:
    """Keep each parent's rules together, the commonest first."""
    by_parent = defaultdict(list)
    for (parent, children), count in counts.items():
        by_parent[parent].append((count, children))
    for parent, found in by_parent.items():
        total = sum(count for count, _ in found)
        for count, children in sorted(found, key=lambda pair: -pair[0]):
            yield Rule(parent, children, count / total)


def _commonest_words(trees: Iterable[Tree]) -> frozenset[str]:
    counts = Counter(word.lower() for tree in trees for word in tree.leaves())
    return frozenset(word for word, n in counts.most_common(_MOST_OWN_TAGS) if n >= _LEAST_COUNT)


def _marks_of(node: Tree, own_tags: frozenset[str]) -> list[str]:
    """Return the marks that split a label by its context, after Klein and Manning.

    Those for verbs and possessives need Penn Treebank tags, and do nothing with others.
    """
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
