"""Finds the files of a corpus in a folder, passing over its README, licence and the like."""

import os
import re
from collections.abc import Container, Iterable, Iterator
from pathlib import Path

from .errors import InputError
from .reading import StrPath

_COMPRESSED = re.compile(r"\.(?:gz|bz2|xz)$")
_NOT_A_CORPUS = re.compile(
    r"(?i)\..*|.*(?:\.zip|\.md|\.pdf|~)|__MACOSX|thumbs\.db|desktop\.ini|cats\.txt"
    r"|0*(?:readme|licen[cs]e)(?:[-_.].*)?"
    r"|(?:authors|changelog|changes|citation|contents|copying|copyright|manifest)(?:\.txt)?"
    r"|copying\..*"
)


def files_in(paths: Iterable[StrPath], suffixes: Container[str]) -> Iterator[StrPath]:
    """Replace each folder by its files: those with these `suffixes`, or all if none has one."""
    for path in paths:
        if path == "-" or not os.path.isdir(path):
            yield path
            continue
        files = [
            file
            for file in sorted(Path(path).rglob("*"))
            if file.is_file()
            and not any(map(_NOT_A_CORPUS.fullmatch, file.relative_to(path).parts))
        ]
        if not files:
            raise InputError("the folder has no corpus files", os.fspath(path))
        yield from [file for file in files if has_suffix(file, suffixes)] or files


def has_suffix(path: StrPath, suffixes: Container[str]) -> bool:
    return Path(_COMPRESSED.sub("", os.fspath(path).lower())).suffix in suffixes
