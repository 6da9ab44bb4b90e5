"""``word/TAG`` text: a sentence a line, or in the Penn Treebank's layout with chunk brackets."""

from collections.abc import Iterable, Iterator
from typing import TypeAlias

from .._errors import InputError, quote
from .reading import Text

Tagged: TypeAlias = list[tuple[str, str]]

_CHUNK_BRACKETS = ("[", "]")
_NOT_TEXT = ("*x*", "====")  # the copyright notice, and the line between paragraphs


def tokens_in(line: str) -> list[str]:
    return [] if _is_rule(line) else [t for t in line.split() if t not in _CHUNK_BRACKETS]


def is_token(token: str) -> bool:
    word, _, tag = token.rpartition("/")
    return bool(word and tag) and (word == "\\" or not word.endswith("\\"))


def is_chunked(lines: Iterable[str]) -> bool:
    """In the Penn Treebank's layout, each chunk has a line of its own."""
    return any(fields[:1] == ["["] and "]" not in fields[:-1] for fields in map(str.split, lines))


def read_word_tags(text: Text, *, chunked: bool) -> Iterator[tuple[int, Tagged]]:
    """Yield each sentence after its first line's number.

    In the Penn Treebank, a blank line ends a sentence unless it only parts two chunks.
    """
    sentence: Tagged = []
    first, after_blank, after_chunk = 0, False, False
    for number, line in text.lines:
        fields = line.split()
        parts_chunks = after_chunk and fields[:1] == ["["]
        if sentence and (_is_rule(line) or (fields and after_blank and not parts_chunks)):
            yield first, sentence
            sentence = []
        first = first if sentence else number
        sentence += [_split(token, text.name, number) for token in tokens_in(line)]
        after_blank, after_chunk = not fields, fields[-1] == "]" if fields else after_chunk
        # Where chunks share a line with other words, a line is a whole sentence all the same.
        is_whole = "[" in fields[1:] or "]" in fields[:-1]
        if sentence and (is_whole or not chunked):
            yield first, sentence
            sentence = []
    if sentence:
        yield first, sentence


def write_word_tags(sentence: Tagged) -> str:
    return " ".join(f"{_spelled(word)}/{tag}" for word, tag in sentence) + "\n"


def _spelled(word: str) -> str:
    return ("_".join(word.split()) or "_").replace("/", "\\/")


def _is_rule(line: str) -> bool:
    return line.lstrip().startswith(_NOT_TEXT) and not is_token(line.split()[0])


def _split(token: str, source: str, number: int) -> tuple[str, str]:
    word, _, tag = token.rpartition("/")
    if not is_token(token):
        raise InputError(f"the token {quote(token)} is not of the form word/TAG", source, number)
    return word.replace("\\/", "/"), tag
