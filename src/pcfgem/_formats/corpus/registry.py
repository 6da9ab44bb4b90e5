"""Annotated corpora in any format, from files and folders, a sentence at a time."""

import itertools
import re
from collections.abc import Container, Iterable, Iterator
from typing import NamedTuple, get_args

from ..._model.tree import Tree, is_tag
from ..._model.tree.brackets import COMMENTS, HEADER, TREE_SUFFIXES, read_trees
from ..._model.tree.cleaning import words_and_spans
from ..._util.defaults import CorpusFormat
from ..._util.errors import InputError, quote
from ..._util.folders import files_in, has_suffix
from ..._util.reading import StrPath, Text, clean, open_blocks
from ..._util.validation import check_choice
from . import conllu, word_tag

_SUFFIXES = TREE_SUFFIXES | {".conll", ".conllu", ".conllx", ".pos"}
_TREE = re.compile(r"(?:\(\s*)?\([^\s()]+\s*\([^\s()]+[\s(]")
_LINES_TO_JUDGE_BY = 200


class Annotated(NamedTuple):
    """A sentence: with its `block` if it is from CoNLL, and else with `tags` unless it is plain."""

    source: str
    line: int | None  # of its first word
    words: list[str]
    tags: list[str] | None = None
    block: conllu.Block | None = None


def read_corpora(
    paths: Iterable[StrPath],
    format: CorpusFormat | None,
    encoding: str | None,
    tags: Container[str] | None = None,
) -> Iterator[Annotated]:
    """Only if `tags` are given can a file be plain text; they tell ``a/DT`` from ``and/or``."""
    if format is not None:
        check_choice("format", format, get_args(CorpusFormat))
    for path in corpus_files(paths):
        with open_blocks(path, encoding, verbatim=True) as (name, blocks):
            head: list[tuple[int, str]] = []
            content: list[str] = []
            for block in blocks:
                head += block
                content += [clean(line) for _, line in block if _is_content(line)]
                if len(content) >= _LINES_TO_JUDGE_BY or _is_plainly_text(content, format, tags):
                    break
            found = format or _format_of(content[:_LINES_TO_JUDGE_BY], tags)
            lines = itertools.chain(head, itertools.chain.from_iterable(blocks))
            # CoNLL-U is written back, so it stays as it is.
            cleaned = ((number, clean(line)) for number, line in lines)
            yield from _read(Text(name, lines if found == "conllu" else cleaned), found, content)


def corpus_files(paths: Iterable[StrPath]) -> Iterator[StrPath]:
    return files_in(paths, _SUFFIXES)


def is_named_as_corpus(path: StrPath) -> bool:
    return has_suffix(path, _SUFFIXES)


def _is_content(line: str) -> bool:
    return bool(line.strip()) and (not HEADER.match(line) or word_tag.is_token(line.split()[0]))


def _is_plainly_text(
    lines: list[str], format: CorpusFormat | None, tags: Container[str] | None
) -> bool:
    """Plain text from a pipe is answered line by line. The rest waits to be judged as a whole."""
    if format is not None or tags is None or not lines:
        return format == "text"
    return lines[0].lstrip()[0] not in "([" and _format_of(lines, tags) == "text"


def _format_of(lines: list[str], tags: Container[str] | None) -> CorpusFormat:
    if not lines:
        return "conllu" if tags is None else "text"
    if conllu.is_row(lines[0]) or 2 * sum(map(conllu.is_whole_row, lines)) > len(lines):
        return "conllu"
    if word_tag.is_tagged(lines, tags):
        return "tagged"
    start = " ".join(lines[:4]).lstrip()
    may_be_trees = start.startswith(("(", *COMMENTS))
    if _TREE.match(start) or lines[0].strip() in COMMENTS or (tags is None and may_be_trees):
        return "trees"
    return "tagged" if tags is None else "text"


def _read(text: Text, format: CorpusFormat, head: list[str]) -> Iterator[Annotated]:
    if format == "conllu":
        for block in conllu.read_blocks(text):
            words = list(map(clean, block.column(conllu.FORM)))
            yield Annotated(text.name, min(block.lines, default=None), words, block=block)
    elif format == "tagged":
        for number, pairs in word_tag.read_word_tags(text, head):
            yield Annotated(
                text.name, number, [word for word, _ in pairs], [tag for _, tag in pairs]
            )
    elif format == "trees":
        yield from _read_trees(text)
    else:
        yield from (Annotated(text.name, number, line.split()) for number, line in text.lines)


def _read_trees(text: Text) -> Iterator[Annotated]:
    for number, tree in read_trees(text, Tree):
        words, _ = words_and_spans(tree)
        for word, parent in words:
            if not is_tag(parent):
                cause = f"this tree has a word that is not alone under a tag: {quote(word)}"
                remedy = "write each as (TAG word), with _ for a blank within it"
                raise InputError(f"{cause}; {remedy}", text.name, number)
        spelled = [word.replace("\\/", "/") for word, _ in words]
        yield Annotated(text.name, number, spelled, [parent.label for _, parent in words])
