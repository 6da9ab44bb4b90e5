"""Bracketed trees, as the Penn Treebank and its followers distribute them."""

import re
from collections.abc import Iterator

from ..._util.errors import InputError, locate
from ..._util.log import logger
from ..._util.reading import Text, bad_line
from .dialects import in_penn_style
from .node import AnyNode

TREE_SUFFIXES = frozenset({".mrg", ".parse", ".psd", ".ptb", ".tree", ".trees"})
MAX_BRACKET_DEPTH = 10_000
TOO_DEEP = f"brackets are nested deeper than the limit of {MAX_BRACKET_DEPTH:,}"

# No-break and thin spaces, which typesetters put within a word, as in "5 000".
INNER_BLANK = r"[\xa0\u2000-\u200a\u202f\u205f]"
PIECE = re.compile(r"[()]|[^\s()]+")
# A label ends at any blank. A word may have inner ones, unless the line has no other kind.
_PIECE_OF_A_TREE = re.compile(rf"[()]|(?<=\()[^\s()]+|[^\s()]+(?:{INNER_BLANK}+[^\s()]+)*")
# Copyright notices, comments and sentence numbers.
HEADER = re.compile(r"\s*[*#;%<=]")
# How CorpusSearch's comments start and end.
COMMENTS = {"/*": "*/", "/~*": "*~/"}


def read_trees(
    text: Text, kind: type[AnyNode], blank_lines: list[int] | None = None
) -> Iterator[tuple[int, AnyNode]]:
    """Yield each tree, as a `kind`, with its first line. Note the `blank_lines` between trees."""
    return in_penn_style(read_brackets(text, kind, blank_lines), text.name, int)


def read_brackets(
    text: Text, kind: type[AnyNode], blank_lines: list[int] | None = None
) -> Iterator[tuple[int, AnyNode]]:
    """Yield the trees just as they are written. A bracket with no label has the label ``""``."""
    labels: list[str] = []
    children: list[list[AnyNode | str]] = []
    first_line, wants_label, has_preamble = 0, False, False
    for number, line in text.lines:
        if not labels and not line.strip():
            if blank_lines is not None:
                blank_lines.append(number)
            continue
        if not labels and (HEADER.match(line) or _skip_comment(text, number, line)):
            continue
        if (
            not first_line
            and not line.lstrip().startswith("(")
            and not line.rstrip().endswith("))")
        ):
            if not has_preamble:
                logger.warning(locate("passed over text before the first tree", text.name, number))
            has_preamble = True
            continue
        for piece in (_PIECE_OF_A_TREE if " " in line or "\t" in line else PIECE).findall(line):
            if piece == "(":
                if len(labels) == MAX_BRACKET_DEPTH:
                    raise InputError(TOO_DEEP, text.name, number)
                first_line = first_line if labels else number
                labels.append("")
                children.append([])
            elif not labels:
                fault = "a ')' with no '('" if piece == ")" else "text outside any tree"
                raise bad_line(fault, line, text.name, number)
            elif piece == ")":
                tree = kind(labels.pop(), children.pop())
                if labels and labels[-1] and wants_label:
                    cause = "'()' within a tree; the words ( and ) are spelled -LRB- and -RRB-"
                    raise bad_line(cause, line, text.name, number)
                if labels:
                    children[-1].append(tree)
                else:
                    yield first_line, tree
            elif wants_label:
                labels[-1] = piece
            else:
                children[-1].append(piece)
            wants_label = piece == "("
    if labels:
        raise InputError("the tree that starts here lacks a ')'", text.name, first_line)


def _skip_comment(text: Text, number: int, line: str) -> bool:
    """If a comment starts on this line, read on to its end."""
    end = next((end for start, end in COMMENTS.items() if line.lstrip().startswith(start)), None)
    if end and end not in line and not any(end in later for _, later in text.lines):
        raise InputError(f"the comment that starts here lacks its {end!r}", text.name, number)
    return end is not None
