"""Annotated corpora in any format, from files and folders, a sentence at a time."""

import itertools
import os
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import NamedTuple, get_args

from .._defaults import CorpusFormat
from .._errors import InputError
from .._tree import is_tag, walk
from .._treebank.labels import category
from . import conllu, word_tag
from .reading import StrPath, Text, open_blocks
from .trees import HEADER, TRACE, read_trees

_SUFFIXES = {".conll", ".conllu", ".conllx", ".mrg", ".parse", ".pos", ".ptb", ".tree", ".trees"}
_NOT_CORPORA = (".", "readme", "license", "licence", "copying")
_LINES_TO_JUDGE_BY = 200


class Annotated(NamedTuple):
    """A sentence: with its `block` if it is from CoNLL, and else with `tags` unless it is plain."""

    source: str
    words: list[str]
    tags: list[str] | None = None
    block: conllu.Block | None = None


def read_corpora(
    paths: Iterable[StrPath], format: CorpusFormat | None, encoding: str | None, *, tagged: bool
) -> Iterator[Annotated]:
    """With `tagged`, no file is taken for plain text."""
    if format not in (None, *get_args(CorpusFormat)):
        raise ValueError(f"format must be one of {get_args(CorpusFormat)}, not {format!r}")
    for path in itertools.chain.from_iterable(map(_files_in, paths)):
        with open_blocks(path, encoding) as (name, blocks):
            head: list[tuple[int, str]] = []
            # From a pipe, the first line with content has to do.
            for block in blocks:
                head += block
                if any(line.strip() and not HEADER.match(line) for _, line in block):
                    break
            text = Text(name, itertools.chain(head, itertools.chain.from_iterable(blocks)))
            lines = [line for _, line in head if line.strip()]
            yield from _read(text, format or _format_of(lines, tagged), lines)


def _files_in(path: StrPath) -> list[StrPath]:
    """If a folder has files that are named as corpora are, the others are passed over."""
    if not os.path.isdir(path):
        return [path]
    files = [
        file
        for file in sorted(Path(path).rglob("*"))
        if file.is_file()
        and not any(part.lower().startswith(_NOT_CORPORA) for part in file.relative_to(path).parts)
    ]
    named = [f for f in files if Path(f.name.lower().removesuffix(".gz")).suffix in _SUFFIXES]
    if not files:
        raise InputError("the folder has no corpus files", os.fspath(path))
    return list(named or files)


def _format_of(lines: list[str], tagged: bool) -> CorpusFormat:
    content = [line for line in lines if not HEADER.match(line)][:_LINES_TO_JUDGE_BY] or lines
    if content and conllu.is_row(content[0]):
        return "conllu"
    tokens = [token for line in content for token in word_tag.tokens_in(line)]
    if sum(map(word_tag.is_token, tokens)) > max(0.8 * len(tokens), 0 if tagged else 1):
        return "tagged"
    start = "".join("".join(content[:3]).split())
    is_tree = start.startswith("(") and (tagged or start.lstrip("(")[:1].isupper())
    if is_tree and (tagged or "))" in "".join(tokens)):
        return "trees"
    return "tagged" if tagged else "text"


def _read(text: Text, format: CorpusFormat, head: list[str]) -> Iterator[Annotated]:
    if format == "conllu":
        for block in conllu.read_blocks(text):
            yield Annotated(text.name, block.column(conllu.FORM), block=block)
    elif format == "tagged":
        for pairs in word_tag.read_word_tags(text, chunked=word_tag.is_chunked(head)):
            yield Annotated(text.name, [word for word, _ in pairs], [tag for _, tag in pairs])
    elif format == "trees":
        yield from _read_trees(text)
    else:
        yield from (Annotated(text.name, line.split()) for _, line in text.lines)


def _read_trees(text: Text) -> Iterator[Annotated]:
    for number, tree in read_trees(text):
        tags = [n for n, begins in walk(tree) if begins and not isinstance(n, str) and is_tag(n)]
        if len(tags) < len(tree.leaves()):
            raise InputError(
                "this tree has a word that is not alone under a tag", text.name, number
            )
        kept = [tag for tag in tags if category(tag.label) != TRACE]
        words = [str(tag.children[0]).replace("\\/", "/") for tag in kept]
        yield Annotated(text.name, words, [tag.label for tag in kept])
