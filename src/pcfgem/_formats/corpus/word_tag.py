"""``word/TAG`` or ``word_TAG``: a sentence a line, or in the Penn Treebank's layout of chunks."""

import re
from collections.abc import Container, Iterable, Iterator, Sequence
from typing import TypeAlias

from ..._model.tree import unbroken
from ..._model.tree.brackets import INNER_BLANK
from ..._util.errors import InputError, quote
from ..._util.reading import Text

Tagged: TypeAlias = list[tuple[str, str]]

_SEPARATORS = "/_"
_CHUNK_BRACKETS = ("[", "]")
_NOT_TEXT = ("*x*", "====")  # the copyright notice, and the line between paragraphs
# What has no tag before a no-break or thin space is the first part of a word.
_TOKEN = re.compile(rf"(?:[^\s/_\[\]]+{INNER_BLANK}+)*\S+")
_MOST = 0.8


def is_token(token: str) -> bool:
    return any(_tag_of(token, separator) for separator in _SEPARATORS)


def is_tagged(lines: Sequence[str], known: Container[str] | None) -> bool:
    """Say whether most tokens have a tag, and most of the tags are `known`, if any are."""
    _, tags = _separator_and_tags(lines)
    is_known = known is None or 2 * sum(tag in known for tag in tags) > len(tags)
    return is_known and len(tags) > _MOST * sum(len(_tokens_in(line)) for line in lines)


def _separator_and_tags(lines: Sequence[str]) -> tuple[str, list[str]]:
    """Take the separator that finds the most tags."""
    tokens = [token for line in lines for token in _tokens_in(line)]
    found = ((s, [tag for token in tokens if (tag := _tag_of(token, s))]) for s in _SEPARATORS)
    return max(found, key=lambda pair: len(pair[1]))


def _tokens_in(line: str) -> list[str]:
    tokens = line.split() if line.isascii() else _TOKEN.findall(line)
    return [] if _is_rule(line) else [token for token in tokens if token not in _CHUNK_BRACKETS]


def _tag_of(token: str, separator: str, known: Container[str] = ()) -> str:
    """Return the tag, or ``""`` if there is none."""
    word, _, tag = token.rpartition(separator)
    # The slash in 1\/2 or and\/or is escaped, but the one in a\/NNP follows the word a\.
    may_be_escaped = separator == "/" and word.endswith("\\") and word != "\\"
    if may_be_escaped and tag.isalnum() and not tag.isupper() and tag not in known:
        return ""
    return tag if word else ""


def _is_chunked(lines: Iterable[str]) -> bool:
    """In the Penn Treebank's layout, each chunk has a line of its own."""
    return any(fields[:1] == ["["] and "]" not in fields[:-1] for fields in map(str.split, lines))


def read_word_tags(text: Text, head: Sequence[str]) -> Iterator[tuple[int, Tagged]]:
    """Yield each sentence after its first line's number. The first lines, `head`, show the layout.

    In the Penn Treebank, a blank line ends a sentence unless it only parts two chunks.
    """
    separator, tags = _separator_and_tags(head)
    known, chunked = set(tags), _is_chunked(head)
    sentence: Tagged = []
    first, after_blank, after_chunk = 0, False, False
    for number, line in text.lines:
        fields = line.split()
        parts_chunks = after_chunk and fields[:1] == ["["]
        if sentence and (_is_rule(line) or (fields and after_blank and not parts_chunks)):
            yield first, sentence
            sentence = []
        first = first if sentence else number
        for token in _tokens_in(line):
            if not (tag := _tag_of(token, separator, known)):
                cause = f"the token {quote(token)} is not of the form word{separator}TAG"
                raise InputError(cause, text.name, number)
            sentence.append((token[: -len(tag) - 1].replace("\\/", "/"), tag))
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
    return unbroken(word).replace("/", "\\/")


def _is_rule(line: str) -> bool:
    return line.lstrip().startswith(_NOT_TEXT) and not is_token(line.split()[0])
