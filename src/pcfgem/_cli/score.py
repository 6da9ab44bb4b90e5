"""``pcfgem score``."""

import csv
import io
import math
from collections.abc import Iterable, Iterator, Sequence

from .._util.errors import count_of
from .._util.log import format_probability, verbose
from .._util.writing import write_text
from . import arguments, streaming

_COLUMNS = ("line", "position", "word", "surprisal")
_END = "</s>"
# These spellings are read by R and by pandas.
_NOT_FINITE = {"inf": "Inf", "nan": "NaN"}


def main(argv: Sequence[str]) -> None:
    parser = arguments.parser_for(
        "pcfgem score",
        "Print each line's log probability, and on standard error the perplexity.",
        "pcfgem score -g grammar.pcfg -c corpus.txt --surprisal > words.tsv",
    )
    streaming.add_arguments(parser)
    parser.add_argument(
        "--surprisal", action="store_true", help="print a table of each word's surprisal instead"
    )
    options = parser.parse_args(argv)
    stream = streaming.Stream(parser, options)
    log_likelihood, n_sentences, n_tokens = 0.0, 0, 0
    for number, words, score in (_surprisals if options.surprisal else _scores)(stream):
        if not math.isfinite(score):
            stream.note_failure(number, words)
        else:
            log_likelihood += score
            n_sentences, n_tokens = n_sentences + 1, n_tokens + len(words)
    stream.report_failures()
    if n_tokens:
        verbose(
            0,
            "log-likelihood %.6f and perplexity %s a token, over %s of %s%s",
            log_likelihood,
            format_probability(-log_likelihood / n_tokens),
            count_of(n_sentences, "sentence"),
            count_of(n_tokens, "token"),
            f", leaving out {stream.n_failures:,} with no tree" if stream.n_failures else "",
        )


def _scores(stream: streaming.Stream) -> Iterator[tuple[int, list[str], float]]:
    for numbers, sentences in stream.lines():
        scores = list(stream.parser.score_all(sentences))
        write_text("-", "".join(f"{score!r}\n" for score in scores))
        yield from zip(numbers, sentences, scores, strict=True)


def _surprisals(stream: streaming.Stream) -> Iterator[tuple[int, list[str], float]]:
    _write_rows([_COLUMNS])
    for numbers, sentences in stream.lines():
        found = stream.parser.surprisals_all(sentences)
        for number, words, values in zip(numbers, sentences, found, strict=True):
            if words or math.isfinite(values[0]):
                cells = (_NOT_FINITE.get(text, text) for text in map(repr, values.tolist()))
                pairs = zip([*words, _END], cells, strict=True)
                _write_rows((number, position, *pair) for position, pair in enumerate(pairs, 1))
            yield number, words, -math.fsum(values.tolist())


def _write_rows(rows: Iterable[Iterable[object]]) -> None:
    text = io.StringIO()
    csv.writer(text, delimiter="\t", lineterminator="\n").writerows(rows)
    write_text("-", text.getvalue())
