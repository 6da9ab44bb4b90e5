"""Bracketed trees, as the Penn Treebank and its followers distribute them."""

import re
from collections.abc import Iterator

from .._errors import InputError, locate
from .._log import logger
from .._tree import Tree
from .reading import Text, bad_line

MAX_BRACKET_DEPTH = 10_000
TOO_DEEP = f"brackets are nested deeper than the limit of {MAX_BRACKET_DEPTH:,}"
TRACE = "-NONE-"

PIECE = re.compile(r"[()]|[^\s()]+")
# Copyright notices, comments and sentence numbers.
HEADER = re.compile(r"\s*[*#;%<=]")


def read_trees(text: Text) -> Iterator[tuple[int, Tree]]:
    """Yield each tree with its first line. A bracket with no label has the label ``""``."""
    labels: list[str] = []
    children: list[list[Tree | str]] = []
    first_line, wants_label, has_preamble = 0, False, False
    for number, line in text.lines:
        if not labels and (HEADER.match(line) or not line.strip()):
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
        for piece in PIECE.findall(line):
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
                tree = Tree(labels.pop(), children.pop())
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
