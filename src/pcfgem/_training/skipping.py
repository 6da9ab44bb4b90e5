"""Sentences that cannot be trained on, and how they are reported."""

import re
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Literal, TypeAlias

import numpy as np

from .._model.encoded_corpus import EncodedCorpus
from .._model.signature import Signature
from .._util.arrays import Ints
from .._util.errors import InputError, count_of, list_some, locate, quote
from .._util.log import logger, verbose

Reason: TypeAlias = Literal["unknown token", "too long", "no parse"]

_SUMMARIES: dict[Reason, str] = {
    "unknown token": "with a token that the grammar lacks",
    "too long": "too long for --max-length or --memory-limit",
    "no parse": "with no parse",
}
_LINES_SHOWN = 10
_SYNTAX = re.compile(r"\||--?>|[01]?\.[0-9]+")


@dataclass(frozen=True)
class SkippedSentence:
    """A sentence that was left out.

    Attributes
    ----------
    line : int
        Its line in the corpus file, or its place among the sentences given; counted from 1.
    reason : {"unknown token", "too long", "no parse"}
    detail : str
        For people: the unknown token, or the sentence's size.
    """

    line: int
    reason: Reason
    detail: str = ""


def report_skipped(skipped: Sequence[SkippedSentence], source: str) -> None:
    for summary in _summarise(skipped):
        logger.warning(locate(f"skipped {summary}", source))
    for sentence in skipped:
        verbose(4, "Trainer: skipped line %s: %s", _place(sentence), sentence.reason)


def point_out_case(times_unknown: Ints, corpus: EncodedCorpus, signature: Signature) -> None:
    """Warn if most unknown tokens, which are counted by word, differ from a terminal by case."""
    if not len(times_unknown):
        return
    terminals = {terminal.casefold(): terminal for terminal in signature.terminals}
    words = corpus.words
    near = [word for word in np.flatnonzero(times_unknown) if words[word].casefold() in terminals]
    if 2 * times_unknown[near].sum() > times_unknown.sum():
        word = words[near[0]]
        message = (
            "most unknown tokens differ from a terminal only by letter case, "
            f"as {quote(word)} does from {quote(terminals[word.casefold()])}"
        )
        logger.warning(locate(message, corpus.source))


def nothing_parses(
    skipped: Sequence[SkippedSentence], source: str, unused_terminals: Iterable[str]
) -> InputError:
    cause = "no sentence can be parsed; skipped " + "; ".join(_summarise(skipped))
    if suspects := [quote(name) for name in unused_terminals if _SYNTAX.fullmatch(name)]:
        cause += (
            f". The grammar has {list_some(suspects)} among its terminals: each rule needs its own "
            "line, and a weight needs brackets"
        )
    return InputError(cause, source, skipped[0].line)


def _summarise(skipped: Sequence[SkippedSentence]) -> list[str]:
    places: dict[Reason, list[str]] = defaultdict(list)
    for sentence in skipped:
        places[sentence.reason].append(_place(sentence))
    return [
        f"{count_of(len(lines), 'sentence')} {_SUMMARIES[reason]}: "
        + list_some([f"line {line}" for line in lines], _LINES_SHOWN)
        for reason, lines in places.items()
    ]


def _place(sentence: SkippedSentence) -> str:
    return f"{sentence.line} ({sentence.detail})" if sentence.detail else str(sentence.line)
