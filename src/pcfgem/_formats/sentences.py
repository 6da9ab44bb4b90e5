"""A corpus file: a sentence on each line, with or without a count and brackets, or else trees."""

import itertools
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from .._defaults import BracketStyle
from .._errors import InputError
from .._log import verbose
from .._tree import Tree, walk
from .numbers import parse_number
from .reading import Text, bad_line
from .trees import HEADER, MAX_BRACKET_DEPTH, PIECE, TOO_DEEP, TRACE, read_trees

_LINES_TO_JUDGE_BY = 1000


class Sentence(NamedTuple):
    line: int
    tokens: Iterable[str]
    weight: float = 1.0
    brackets: Iterable[tuple[int, int]] = ()


def read_sentences(
    text: Text, weighted: bool, brackets: bool | BracketStyle, tags: bool
) -> Iterator[Sentence]:
    lines = _weighted_lines(text) if weighted else ((*numbered, 1.0) for numbered in text.lines)
    if not brackets:
        return (Sentence(number, line.split(), weight) for number, line, weight in lines)
    if brackets is True:
        head = list(itertools.islice(lines, _LINES_TO_JUDGE_BY))
        lines = itertools.chain(head, lines)
        brackets = "trees" if tags or _are_trees(line for _, line, _ in head) else "text"
        if brackets == "trees":
            verbose(0, "%s: read as trees, whose labels are not words", text.name)
    if brackets == "text":
        return (_bracketed(text.name, *line) for line in lines)
    return _trees(text.name, lines, tags)


def _weighted_lines(text: Text) -> Iterator[tuple[int, str, float]]:
    for number, line in text.lines:
        if fields := line.split(None, 1):
            try:
                weight = parse_number(fields[0])
            except ValueError as error:
                cause = f"a count must come first, but {error}"
                raise bad_line(cause, line, text.name, number) from None
            if len(fields) == 1:
                raise bad_line("a count with no sentence", line, text.name, number)
            yield number, fields[1], weight


def _are_trees(lines: Iterable[str]) -> bool:
    """Say whether nested brackets hold all words, and most begin with capitals that are no word."""
    labels: list[str] = []
    words, depth, deepest, previous = set(), 0, 0, ""
    for line in lines:
        if not depth and (HEADER.match(line) or not (labels or "(" in line)):
            continue
        for piece in PIECE.findall(line):
            if piece in "()":
                if piece == previous == "(" and depth > 1:
                    return False
                depth += 1 if piece == "(" else -1
            elif previous == "(":
                labels.append(piece)
            elif depth:
                words.add(piece)
            else:
                return False
            previous, deepest = piece, max(deepest, depth)
    n_likely = sum(label.isupper() and label not in words for label in labels)
    return deepest > 1 and 2 * n_likely > len(labels)


def _bracketed(source: str, number: int, line: str, weight: float) -> Sentence:
    tokens: list[str] = []
    starts, brackets = [], []
    for piece in PIECE.findall(line):
        if piece == "(":
            starts.append(len(tokens))
            if len(starts) > MAX_BRACKET_DEPTH:
                raise InputError(TOO_DEEP, source, number)
        elif piece != ")":
            tokens.append(piece)
        elif starts:
            brackets.append((starts.pop(), len(tokens)))
        else:
            raise bad_line("a ')' with no '('", line, source, number)
    if starts:
        raise bad_line("a '(' with no ')'", line, source, number)
    return Sentence(number, tokens, weight, brackets)


def _trees(source: str, lines: Iterable[tuple[int, str, float]], tags: bool) -> Iterator[Sentence]:
    weight = 1.0

    def numbered() -> Iterator[tuple[int, str]]:
        nonlocal weight
        for number, line, weight in lines:  # noqa: B007, for the tree that ends on this line
            yield number, line

    for number, tree in read_trees(Text(source, numbered())):
        tokens, brackets = _yield_of(tree, tags)
        yield Sentence(number, tokens, weight, brackets)


def _yield_of(tree: Tree, tags: bool) -> tuple[list[str], list[tuple[int, int]]]:
    tokens: list[str] = []
    path: list[tuple[str, int]] = []
    brackets = []
    for node, begins in walk(tree):
        if isinstance(node, str):
            if (label := path[-1][0]) != TRACE:
                tokens.append(label if tags else node)
        elif begins:
            path.append((node.label, len(tokens)))
        else:
            brackets.append((path.pop()[1], len(tokens)))
    return tokens, brackets
