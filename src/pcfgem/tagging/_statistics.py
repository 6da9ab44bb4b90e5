"""How ambiguous a tagged corpus is."""

from collections import Counter, defaultdict
from dataclasses import dataclass

from .._util.errors import no_sentences
from .._util.reading import StrPath
from ._reading import Sentences, as_sentences

NEARLY_ALWAYS = 0.99


@dataclass(frozen=True, kw_only=True)
class Statistics:
    """What `statistics` finds. Words differ by case, and shares are from 0 to 1.

    Attributes
    ----------
    sentences, tokens : int
        The size of the corpus.
    words, tags : int
        How many different ones it has.
    single_tag_words, single_tag_tokens : float
        The share of the words that have only one tag, and their share of the tokens.
    nearly_single_tag_words, nearly_single_tag_tokens : float
        The same for the words that have one tag over 99% of the time.
    baseline : float
        The accuracy, on this corpus, of giving each word its commonest tag.
    """

    sentences: int
    tokens: int
    words: int
    tags: int
    single_tag_words: float
    single_tag_tokens: float
    nearly_single_tag_words: float
    nearly_single_tag_tokens: float
    baseline: float


def statistics(sentences: Sentences | StrPath) -> Statistics:
    """Measure how ambiguous a tagged corpus is.

    Parameters
    ----------
    sentences : str, path, or iterable of lists of (word, tag)
        The corpus. From CoNLL-U, XPOS is read; for UPOS, pass what `read_tagged` gives.

    Returns
    -------
    Statistics
        Its size, how many of its words have one tag, and the accuracy of the commonest tags.

    Examples
    --------
    >>> from pcfgem.tagging import statistics
    >>> found = statistics([[("terns", "NNS"), ("fish", "VBP")], [("a", "DT"), ("fish", "NN")]])
    >>> found.words, found.baseline
    (3, 0.75)
    """
    pairs: Counter[tuple[str, str]] = Counter()
    n_sentences = 0
    for sentence in as_sentences(sentences, "xpos"):
        pairs.update((word, tag) for word, tag in sentence)
        n_sentences += bool(sentence)
    if not pairs:
        raise no_sentences()
    counts = defaultdict(list)
    for (word, _), count in pairs.items():
        counts[word].append(count)
    single = [sum(row) for row in counts.values() if len(row) == 1]
    nearly = [sum(row) for row in counts.values() if max(row) / sum(row) > NEARLY_ALWAYS]
    n_tokens = pairs.total()
    return Statistics(
        sentences=n_sentences,
        tokens=n_tokens,
        words=len(counts),
        tags=len({tag for _, tag in pairs}),
        single_tag_words=len(single) / len(counts),
        single_tag_tokens=sum(single) / n_tokens,
        nearly_single_tag_words=len(nearly) / len(counts),
        nearly_single_tag_tokens=sum(nearly) / n_tokens,
        baseline=sum(map(max, counts.values())) / n_tokens,
    )
