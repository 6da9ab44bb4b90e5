"""Bracketed trees, as the Penn Treebank and its followers distribute them."""

import re

cimport cython

from .node cimport new_node, pop_from

from ..._util.errors import InputError, locate
from ..._util.log import logger
from ..._util.reading import bad_line
from .dialects import in_penn_style

TREE_SUFFIXES = frozenset({".mrg", ".parse", ".psd", ".ptb", ".tree", ".trees"})
MAX_BRACKET_DEPTH = 10_000
TOO_DEEP = f"brackets are nested deeper than the limit of {MAX_BRACKET_DEPTH:,}"

# No-break and thin spaces, which typesetters put within a word, as in "5 000".
INNER_BLANK = r"[\xa0\u2000-\u200a\u202f\u205f]"
PIECE = re.compile(r"[()]|[^\s()]+")
_WORD_WITH_BLANKS = re.compile(rf"[^\s()]+(?:{INNER_BLANK}+[^\s()]+)*")
# Copyright notices, comments and sentence numbers.
HEADER = re.compile(r"\s*[*#;%<=]")
# How CorpusSearch's comments start and end.
COMMENTS = {"/*": "*/", "/~*": "*~/"}


def read_trees(text, kind, blank_lines=None):
    """Yield each tree, as a `kind`, with its first line. Note the `blank_lines` between trees."""
    return in_penn_style(read_brackets(text, kind, blank_lines), text.name, int)


def read_brackets(text, type kind, list blank_lines=None):
    """Yield the trees just as they are written. A bracket with no label has the label ``""``."""
    cdef _Reader reader = _Reader(text.name, kind)
    cdef bint has_preamble = False
    cdef str line
    for number, line in text.lines:
        if not reader.labels:
            if not line.strip():
                if blank_lines is not None:
                    blank_lines.append(number)
                continue
            if HEADER.match(line) or _skip_comment(text, number, line):
                continue
        if not (reader.first_line or line.lstrip().startswith("(") or line.rstrip().endswith("))")):
            if not has_preamble:
                logger.warning(locate("passed over text before the first tree", text.name, number))
            has_preamble = True
            continue
        reader.take(number, line)
        while (tree := reader.next_tree()) is not None:
            yield reader.first_line, tree
    if reader.labels:
        raise InputError("the tree that starts here lacks a ')'", text.name, reader.first_line)


@cython.final
cdef class _Reader:
    """Builds trees from one line after another."""

    cdef object source
    cdef type kind
    # The open brackets' labels, all their children so far, and where those of each start.
    cdef list labels, children, starts
    cdef Py_ssize_t first_line
    cdef bint wants_label
    # Of the line in hand.
    cdef str line
    cdef Py_ssize_t number, place
    cdef bint has_plain_blanks

    def __init__(self, source, type kind):
        self.source, self.kind = source, kind
        self.labels, self.children, self.starts = [], [], []

    cdef take(self, Py_ssize_t number, str line):
        self.number, self.line, self.place = number, line, 0
        self.has_plain_blanks = " " in line or "\t" in line

    cdef next_tree(self):
        """Read on to the end of a tree and return it, or to that of the line and return None."""
        cdef Py_UCS4 character
        while self.place < len(self.line):
            character = self.line[self.place]
            if character == " " or character.isspace():
                self.place += 1
            elif character == "(":
                self.open()
            elif not self.labels:
                fault = "a ')' with no '('" if character == ")" else "text outside any tree"
                raise bad_line(fault, self.line, self.source, self.number)
            elif character == ")":
                tree = self.close()
                if not self.labels:
                    return tree
                self.children.append(tree)
            elif self.wants_label:
                self.labels[len(self.labels) - 1] = self.symbol()
                self.wants_label = False
            else:
                self.children.append(self.symbol())
        return None

    cdef open(self):
        if len(self.labels) == MAX_BRACKET_DEPTH:
            raise InputError(TOO_DEEP, self.source, self.number)
        if not self.labels:
            self.first_line = self.number
        self.labels.append("")
        self.starts.append(len(self.children))
        self.place, self.wants_label = self.place + 1, True

    cdef close(self):
        tree = new_node(self.kind, self.labels.pop(), pop_from(self.children, self.starts.pop()))
        if self.wants_label and self.labels and self.labels[len(self.labels) - 1]:
            cause = "'()' within a tree; the words ( and ) are spelled -LRB- and -RRB-"
            raise bad_line(cause, self.line, self.source, self.number)
        self.place, self.wants_label = self.place + 1, False
        return tree

    cdef str symbol(self):
        """A label ends at any blank. A word may have inner ones, if the line has plain ones too."""
        cdef str line = self.line
        cdef Py_ssize_t start = self.place, end = start
        cdef bint is_label = start > 0 and line[start - 1] == "("
        while end < len(line) and not (line[end].isspace() or line[end] in "()"):
            end += 1
        if end < len(line) and line[end] not in " ()" and self.has_plain_blanks and not is_label:
            end = _WORD_WITH_BLANKS.match(line, start).end()
        self.place = end
        return line[start:end]


def _skip_comment(text, number, line):
    """If a comment starts on this line, read on to its end."""
    end = next((end for start, end in COMMENTS.items() if line.lstrip().startswith(start)), None)
    if end and end not in line and not any(end in later for _, later in text.lines):
        raise InputError(f"the comment that starts here lacks its {end!r}", text.name, number)
    return end is not None
