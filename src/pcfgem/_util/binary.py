"""The kinds of file that are given in place of text by mistake, and what to do about each."""

import re

from .errors import InputError

_EXTRACT = "extract the files from it first"
_RECOMPRESS = "unpack it first, or use gzip, bzip2 or xz"
_EXPORT = "save its content as plain text"
_NOT_HERE = "check which file goes with which argument"

# The first pattern that matches counts. A zip file has its first member's name at byte 30.
_KINDS = [
    (rb"PK\x03\x04.{26}model\.json", "a pcfgem tagger or parser model", _NOT_HERE),
    (rb"pcfgem checkpoint [0-9]+\nPK|PK\x03\x04.{26}run/current", "a pcfgem checkpoint", _NOT_HERE),
    (rb"PK\x03\x04.{26}(\[Content_Types\]|_rels/|docProps/|mimetype)", "an office file", _EXPORT),
    (rb"\xd0\xcf\x11\xe0\xa1\xb1", "an office file", _EXPORT),
    (rb"%PDF-[12]\.[0-9][\r\n]", "a PDF file", _EXPORT),
    (rb"PK(\x03\x04|\x05\x06|\x07\x08)", "a zip archive", _EXTRACT),
    (rb".{257}ustar(\x0000|  \0)", "a tar archive", _EXTRACT),
    (rb"7z\xbc\xaf\x27\x1c", "a 7z archive", _EXTRACT),
    (rb"Rar!\x1a\x07", "a RAR archive", _EXTRACT),
    (rb"\x28\xb5\x2f\xfd", "compressed with zstd", _RECOMPRESS),
    (rb"\x04\x22\x4d\x18", "compressed with lz4", _RECOMPRESS),
    (rb"\x1f\x9d", "compressed with compress (.Z)", _RECOMPRESS),
    (rb"\x80[\x04\x05]\x95|\x80[\x02\x03][c\]}(]", "a Python pickle", _EXPORT),
    (rb"\x93NUMPY", "a NumPy array", _EXPORT),
    (rb"PAR1\x15", "a Parquet file", _EXPORT),
]


def refuse_binary(head: bytes, name: str) -> None:
    for magic, kind, remedy in _KINDS:
        if re.match(magic, head, re.DOTALL):
            raise InputError(f"this is {kind}, and not text; {remedy}", name)
