"""Bracket scores: EVALB's, and those of papers on grammar induction."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

from .._util.errors import InputError, count_of
from .._util.validation import check_count, check_sentence
from .bracketing import NON_WORDS, PUNCTUATION, Bracketing
from .pairing import read_pairs
from .sources import Predictions, Treebank


@dataclass(frozen=True, kw_only=True)
class Evaluation:
    """Scores from 0 to 1, each over the corpus unless its name says ``sentence_mean``.

    Attributes
    ----------
    sentences : int
        Those that were scored.
    unparsed : int
        Those among them with no parse.
    too_long : int
        Those that `max_length` left out.
    gold_brackets, predicted_brackets : int
        The numbers of brackets that EVALB would score, in the gold and the predicted trees.
    crossing_brackets : int
        The predicted brackets that cross a gold one.
    precision, recall, f1, sentence_mean_f1 : float
        Of labelled brackets, by EVALB's conventions.
    unlabelled_precision, unlabelled_recall, unlabelled_f1, unlabelled_sentence_mean_f1 : float
        Of the same brackets, whatever their labels.
    span_f1, span_sentence_mean_f1 : float
        Of the sets of spans that are neither one word nor the whole sentence. Papers on grammar
        induction report the second.
    left_branching_f1, left_branching_sentence_mean_f1 : float
        The span scores that left-branching trees would get.
    right_branching_f1, right_branching_sentence_mean_f1 : float
        The span scores that right-branching trees would get.
    """

    sentences: int
    unparsed: int
    too_long: int
    gold_brackets: int
    predicted_brackets: int
    crossing_brackets: int
    precision: float
    recall: float
    f1: float
    sentence_mean_f1: float
    unlabelled_precision: float
    unlabelled_recall: float
    unlabelled_f1: float
    unlabelled_sentence_mean_f1: float
    span_f1: float
    span_sentence_mean_f1: float
    left_branching_f1: float
    left_branching_sentence_mean_f1: float
    right_branching_f1: float
    right_branching_sentence_mean_f1: float


def evaluate(
    gold: Treebank,
    predicted: Predictions,
    *,
    max_length: int | None = None,
    encoding: str | None = None,
    punctuation: Iterable[str] | None = None,
) -> Evaluation:
    """Score predicted trees against a treebank's.

    Parameters
    ----------
    gold : path, or iterable of Tree or nltk.Tree
        The right trees. A path is that of a file or a folder.
    predicted : path, or iterable of Tree, nltk.Tree or None
        A tree for each gold one, over its words or its tags. None or ``()`` is a sentence with no
        parse, which counts against recall.
    max_length : int, optional
        Leave out sentences of more words. As in EVALB, punctuation counts and traces do not.
    encoding : str, optional
        That of files that are not Unicode.
    punctuation : iterable of str, optional
        The tags of the words that no score counts, in place of the Penn Treebank's.

    Returns
    -------
    Evaluation
        Labelled, unlabelled and span scores, with those of two baselines.

    Raises
    ------
    InputError
        If the numbers of trees or their words differ, or if there is no sentence to score.

    References
    ----------
    .. [1] S. Sekine and M. Collins (1997). EVALB, a bracket scoring program.
    .. [2] Y. Kim, C. Dyer and A. Rush (2019). Compound probabilistic context-free grammars for
       grammar induction. ACL.

    Examples
    --------
    >>> from pcfgem import Tree, evaluate
    >>> gold = Tree.from_string("(S (NP (D the) (N gull)) (VP (V dives)))")
    >>> flat = Tree.from_string("(S (D the) (N gull) (VP (V dives)))")
    >>> scores = evaluate([gold], [flat])
    >>> scores.precision, scores.f1
    (1.0, 0.8)
    """
    check_count("max_length", max_length, 1)
    check_sentence(punctuation, "punctuation")
    marks = PUNCTUATION if punctuation is None else frozenset(punctuation)
    brackets = _BracketScores(marks)
    spans = _SpanScores(NON_WORDS if punctuation is None else marks)
    sentences = unparsed = too_long = 0
    for pair in read_pairs(gold, predicted, encoding, marks):
        if max_length is not None and len(pair.gold.words) > max_length:
            too_long += 1
            continue
        sentences += 1
        unparsed += pair.predicted is None
        brackets.add(*pair)
        spans.add(*pair)
    if max_length is not None and too_long and not sentences:
        raise InputError(f"every sentence is longer than {count_of(max_length, 'word')}")
    if not sentences:
        raise InputError("no gold tree has a word")
    return Evaluation(
        sentences=sentences,
        unparsed=unparsed,
        too_long=too_long,
        gold_brackets=brackets.labelled.gold,
        predicted_brackets=brackets.labelled.predicted,
        crossing_brackets=brackets.crossing,
        **brackets.labelled.scores("", "precision", "recall"),
        **brackets.unlabelled.scores("unlabelled_", "precision", "recall"),
        **spans.predicted.scores("span_"),
        **spans.left_branching.scores("left_branching_"),
        **spans.right_branching.scores("right_branching_"),
    )


class _BracketScores:
    """Totals by EVALB's conventions: punctuation is deleted, and a repeated bracket counts."""

    def __init__(self, punctuation: frozenset[str]) -> None:
        self._punctuation = punctuation
        self.labelled, self.unlabelled = _Tally(), _Tally()
        self.crossing = 0

    def add(self, gold: Bracketing, predicted: Bracketing | None) -> None:
        gold = gold.without(self._punctuation)
        if predicted is None:
            self.labelled.add_unparsed(gold.n_brackets)
            self.unlabelled.add_unparsed(gold.n_brackets)
        else:
            predicted = predicted.without(self._punctuation)
            sizes = gold.n_brackets, predicted.n_brackets
            self.labelled.add(*sizes, gold.count_matching(predicted, labelled=True))
            self.unlabelled.add(*sizes, gold.count_matching(predicted, labelled=False))
            self.crossing += gold.count_crossing(predicted)


class _SpanScores:
    """Totals over sets of unlabelled spans, as in Kim, Dyer and Rush's code for compound PCFGs."""

    def __init__(self, non_words: frozenset[str]) -> None:
        self._non_words = non_words
        self.predicted, self.left_branching, self.right_branching = _Tally(), _Tally(), _Tally()

    def add(self, gold: Bracketing, predicted: Bracketing | None) -> None:
        gold = gold.without(self._non_words).nontrivial()
        if len(gold.words) < 2:
            return
        if predicted is None:
            self.predicted.add_unparsed(gold.n_brackets)
        else:
            predicted = predicted.without(self._non_words).nontrivial()
            matched = gold.count_matching(predicted, labelled=False)
            self.predicted.add(gold.n_brackets, predicted.n_brackets, matched)
        # A left-branching tree has every span that starts the sentence, and no other.
        n_first, n_last = gold.count_at_ends()
        self.left_branching.add(gold.n_brackets, len(gold.words) - 2, n_first)
        self.right_branching.add(gold.n_brackets, len(gold.words) - 2, n_last)


@dataclass
class _Tally:
    """The running totals of one kind of match."""

    gold: int = 0
    predicted: int = 0
    matched: int = 0
    sentences: int = 0
    sum_of_f1: float = 0.0

    def add(self, gold: int, predicted: int, matched: int) -> None:
        self.gold += gold
        self.predicted += predicted
        self.matched += matched
        self.sentences += 1
        # A sentence with no gold and no predicted brackets has an F1 of 1.
        self.sum_of_f1 += 2 * matched / (gold + predicted) if gold or predicted else 1

    def add_unparsed(self, gold: int) -> None:
        self.gold += gold
        self.sentences += 1

    def scores(self, prefix: str, *others: str) -> dict[str, Any]:
        """Return both kinds of F1 and these other scores, named as fields of `Evaluation`."""
        scores = {
            "precision": _ratio(self.matched, self.predicted),
            "recall": _ratio(self.matched, self.gold),
            "f1": _ratio(2 * self.matched, self.gold + self.predicted),
            "sentence_mean_f1": _ratio(self.sum_of_f1, self.sentences),
        }
        return {prefix + name: scores[name] for name in ("f1", "sentence_mean_f1", *others)}


def _ratio(part: float, whole: int) -> float:
    return part / whole if whole else 0.0
