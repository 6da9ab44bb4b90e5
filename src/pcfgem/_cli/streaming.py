"""What ``score`` and ``parse`` share: each line that comes in is answered as soon as it can be."""

import argparse
from collections.abc import Iterator
from typing import NamedTuple

import pcfgem

from .._errors import count_of, locate, quote
from .._formats.reading import open_blocks
from .._formats.sentences import PlainText
from .._lexicon import UNKNOWN, terminal_ids
from .._log import logger
from . import arguments


class Lines(NamedTuple):
    numbers: list[int]
    sentences: list[list[str]]


def add_arguments(parser: argparse.ArgumentParser) -> None:
    arguments.add_grammar(parser)
    parser.add_argument("-c", "--corpus", required=True, help="tokenised text, a sentence a line")
    arguments.add_encoding(parser)
    arguments.add_resources(parser)


class Stream:
    """The grammar's parser, the corpus's lines, and a note of those that had no tree."""

    _LINES_SHOWN = 10

    def __init__(self, parser: argparse.ArgumentParser, options: argparse.Namespace) -> None:
        arguments.refuse_shared_input(parser, options, "grammar", "corpus")
        self._options = options
        self._grammar = arguments.load_grammar(options)
        self._source = ""
        self._failures: list[str] = []
        self.n_failures = 0
        self.parser = pcfgem.Parser(
            self._grammar, threads=options.threads, memory_limit=options.memory_limit
        )

    def __iter__(self) -> Iterator[Lines]:
        with open_blocks(self._options.corpus, self._options.encoding) as (self._source, blocks):
            plain = PlainText(self._source)
            for block in filter(None, blocks):
                yield Lines([n for n, _ in block], [plain.words(n, line) for n, line in block])

    def note_failure(self, number: int, words: list[str]) -> None:
        """Blank lines are no sentences, and need no tree."""
        self.n_failures += bool(words)
        if words and len(self._failures) < self._LINES_SHOWN:
            tokens = terminal_ids(words, self._grammar._table).tolist()
            why = f" (unknown {quote(words[tokens.index(UNKNOWN)])})" if UNKNOWN in tokens else ""
            self._failures.append(f"line {number}{why}")

    def report_failures(self) -> None:
        if self.n_failures:
            rest = self.n_failures - len(self._failures)
            lines = ", ".join(self._failures) + (f" and {rest:,} more" if rest else "")
            message = f"no tree for {count_of(self.n_failures, 'sentence')}: {lines}"
            logger.warning(locate(message, self._source))
