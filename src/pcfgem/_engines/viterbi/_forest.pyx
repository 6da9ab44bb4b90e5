"""Reads trees out of a chart of best scores.

The chart knows only nonterminals and spans. Which of the user's rules builds one, and where its
children meet, is worked out here, and only for the spans that a tree has.
"""

import numpy as np

cimport cython
from libc.math cimport INFINITY
from libc.stdint cimport int32_t, int64_t

from .._parallel cimport Cancellation
from ..chart._kernels cimport LoadedProgram, Parse, Shape, new_parse

from ..._util.arrays import group_offsets, int_range
from ..._util.errors import InputError


cdef extern from "scores.h" nogil:
    ctypedef struct Scores:
        pass
    size_t scores_bytes(Shape shape, int length)
    Scores fill_scores(const Parse* parse)
    double score_at(const Scores* scores, Py_ssize_t item, int start, int end)


cdef enum:
    NONE = -1

# Empty rules can make a tree exponentially larger than its grammar.
MAX_NODES = 1_000_000
TOO_MANY_NODES = f"a tree has over {MAX_NODES:,} nodes"

cdef struct Span:
    int32_t symbol
    int32_t start
    int32_t end

cdef struct Option:
    int64_t choice  # a rule, or a position
    double score

OPTION = np.dtype([("choice", np.int64), ("score", np.float64)])

cdef struct Search:
    Option best
    Option* found  # if not NULL, gets every rule that is possible
    Py_ssize_t n_found


@cython.final
cdef class Rules(LoadedProgram):
    """The user's rules, beside the program that fills their chart. Threads may share it."""

    cdef bint mirrored             # the program reads backwards
    cdef int32_t start, n_nonterminals, n_levels
    cdef const int64_t[::1] item   # for each nonterminal: its number in the program
    cdef const int64_t[::1] offsets, rhs
    cdef const double[::1] scores  # for each rule
    cdef const double[::1] empty   # for each symbol: its best score over no word
    # A trie of each nonterminal's rules from their last child back, whose root is that symbol.
    cdef const int64_t[::1] branches  # for each node: where its children begin
    cdef const int64_t[::1] label     # the symbol that it puts in front; siblings are sorted by it
    cdef const int64_t[::1] rule      # the one that is complete there, or NONE

    def __init__(self, program, table, scores, empty):
        super().__init__(program)
        self.mirrored, self.item = program.mirrored, program.numbers
        self.start, self.n_nonterminals = table.start, table.n_nonterminals
        self.offsets, self.rhs, self.scores, self.empty = table.offsets, table.rhs, scores, empty
        self.n_levels = table.lengths.max() + 1

        trie = table.rule_trie()
        n_nodes = table.n_symbols + len(trie.rest)
        self.branches = table.n_symbols + group_offsets(trie.rest, n_nodes)
        self.label = np.append(int_range(table.n_symbols), trie.first)
        rule = np.full(n_nodes, NONE, np.int64)
        rule[trie.node_of] = int_range(len(table))
        self.rule = rule


def forest_bytes(shape, Py_ssize_t longest_rule, int length):
    """Return the memory for a chart, and for a level of scores for each child of a rule."""
    return scores_bytes(shape._asdict(), length) + 8 * (longest_rule + 1) * (length + 1)


@cython.final
cdef class Forest:
    """All the trees of one sentence. It lives in `memory`, of at least `forest_bytes`."""

    cdef Rules rules
    cdef const int32_t[::1] tokens
    cdef int32_t length
    cdef double[::1] memory
    cdef public Cancellation cancellation
    cdef Scores chart
    # [depth][position]: the best score of a rule's last `depth` children, from there to its end
    cdef double* levels

    def __init__(
        self,
        Rules rules,
        const int32_t[::1] tokens,
        widest,
        double[::1] memory,
        Cancellation cancellation,
    ):
        self.rules, self.tokens, self.length = rules, tokens, <int32_t>len(tokens)
        self.memory, self.cancellation = memory, cancellation
        self.levels = &memory[len(memory) - rules.n_levels * (len(tokens) + 1)]

        cdef int step = -1 if rules.mirrored else 1
        # The program may have more nonterminals, and its terminals come after them.
        shift = np.int32(rules.program.shape.n_nonterminals - rules.n_nonterminals)
        cdef const int32_t[::1] words = np.asarray(tokens)[::step] + shift
        cdef const int32_t[:, ::1] limits
        cdef Parse parse = new_parse(&rules.program, &memory[0], &cancellation.flag)
        parse.length, parse.boost = self.length, 0
        if widest is not None:
            limits = widest[::step, ::step].copy()
            parse.widest_from, parse.widest_to = &limits[0, 0], &limits[1, 0]
        if self.length:
            parse.tokens = &words[0]
            with nogil:
                self.chart = fill_scores(&parse)

    def best(self):
        """Return the best tree's rules, each before its children's, or None if there is no tree."""
        cdef Span root = Span(self.rules.start, 0, self.length)
        if self.cancellation.flag or self.score(root.symbol, root.start, root.end) == -INFINITY:
            return None
        cdef Py_ssize_t size = NONE, room = self.length + 1
        cdef int64_t[::1] found
        cdef int32_t[:, ::1] stack
        while size == NONE:
            if room == MAX_NODES:
                raise InputError(TOO_MANY_NODES)
            room = min(8 * room, MAX_NODES)
            found, stack = np.empty(room, np.int64), np.empty((room, 3), np.int32)
            with nogil:
                size = self.derive(root, &found[0], <Span*>&stack[0, 0], room)
        return np.array(found[:size])

    def rule_options(self, int32_t symbol, int32_t start, int32_t end):
        """Return the rules that can build this constituent, with their best scores."""
        result = np.empty(len(self.rules.scores), OPTION)
        cdef Option[::1] found = result
        cdef Py_ssize_t size = 0
        with nogil:
            if not self.cancellation.flag:
                size = self.search(Span(symbol, start, end), &found[0]).n_found
        return result[:size]

    def split_options(self, int64_t rule, int64_t place, int32_t start, int32_t end):
        """Return where a rule's child can end, with the best score of it and those after it."""
        result = np.empty(end - start + 1, OPTION)
        cdef Option[::1] found = result
        cdef const double* rest = self.level(self.rules.offsets[rule + 1] - place - 1)
        cdef Py_ssize_t size = 0, child = self.rules.rhs[place]
        cdef int32_t split
        self.fill_levels(rule, Span(NONE, start, end))
        for split in range(start, end + 1):
            found[size] = Option(split, self.score(child, start, split) + rest[split])
            size += found[size].score > -INFINITY
        return result[:size]

    cdef Py_ssize_t derive(
        self, Span root, int64_t* found, Span* stack, Py_ssize_t room
    ) noexcept nogil:
        """Put the best tree's rules in `found` and count them; return NONE if room is short."""
        cdef Py_ssize_t size = 0, height = 1, first, place, i
        cdef int32_t position, split
        cdef int64_t rule, child
        cdef Span span
        stack[0] = root
        while height and not self.cancellation.flag:
            height -= 1
            span, first = stack[height], height
            found[size] = rule = self.search(span, NULL).best.choice
            size += 1
            if rule == NONE:
                break  # only once cancelled
            self.fill_levels(rule, span)
            position = span.start
            for place in range(self.rules.offsets[rule], self.rules.offsets[rule + 1]):
                child = self.rules.rhs[place]
                split = self.best_split(
                    child, position, span.end, self.level(self.rules.offsets[rule + 1] - place - 1)
                )
                if child < self.rules.n_nonterminals:
                    if size + height == room:
                        return NONE
                    stack[height] = Span(<int32_t>child, position, split)
                    height += 1
                position = split
            for i in range((height - first) // 2):
                stack[first + i], stack[height - 1 - i] = stack[height - 1 - i], stack[first + i]
        return size

    cdef inline double* level(self, Py_ssize_t depth) noexcept nogil:
        return self.levels + depth * (self.length + 1)

    cdef inline double score(self, int64_t symbol, int32_t start, int32_t end) noexcept nogil:
        if start == end:
            return self.rules.empty[symbol]
        if symbol >= self.rules.n_nonterminals:
            return 0 if end == start + 1 and self.tokens[start] == symbol else -INFINITY
        if self.rules.mirrored:
            start, end = self.length - end, self.length - start
        return score_at(&self.chart, self.rules.item[symbol], start, end)

    cdef Search search(self, Span span, Option* found) noexcept nogil:
        """Find the best rule for a span. Of those that tie, it is the grammar's first."""
        cdef Search search = Search(Option(NONE, -INFINITY), found, 0)
        self.begin_levels(span)
        self.explore(span.symbol, 0, span, &search)
        return search

    cdef void explore(self, int64_t node, int depth, Span span, Search* search) noexcept nogil:
        """Try the node's rule, and every rule that has more children in front."""
        cdef const double* level = self.level(depth)
        cdef int64_t rule = self.rules.rule[node], branch = self.rules.branches[node]
        cdef int64_t last = self.rules.branches[node + 1], word
        cdef int32_t position
        if rule != NONE:
            _consider(search, Option(rule, self.rules.scores[rule] + level[span.start]))
        while branch < last and self.rules.label[branch] < self.rules.n_nonterminals:
            self.follow(branch, depth, span, search)
            branch += 1
        # The terminals are looked up, since there may be a whole lexicon of them.
        for position in range(span.start, span.end if branch < last else span.start):
            if level[position + 1] > -INFINITY and self.is_new_word(level, span.start, position):
                word = self.find(branch, last, self.tokens[position])
                if word != NONE:
                    self.follow(word, depth, span, search)

    cdef void follow(self, int64_t node, int depth, Span span, Search* search) noexcept nogil:
        cdef bint is_leaf = self.rules.branches[node] == self.rules.branches[node + 1]
        if self.put_in_front(self.rules.label[node], depth, span, is_leaf):
            self.explore(node, depth + 1, span, search)

    cdef bint is_new_word(self, const double* level, int32_t start, int32_t at) noexcept nogil:
        cdef int32_t position
        for position in range(start, at):
            if level[position + 1] > -INFINITY and self.tokens[position] == self.tokens[at]:
                return False
        return True

    cdef int64_t find(self, int64_t low, int64_t high, int64_t label) noexcept nogil:
        cdef int64_t middle
        while low < high:
            middle = (low + high) // 2
            if self.rules.label[middle] == label:
                return middle
            low, high = (middle + 1, high) if self.rules.label[middle] < label else (low, middle)
        return NONE

    cdef void begin_levels(self, Span span) noexcept nogil:
        cdef int32_t position
        for position in range(span.start, span.end):
            self.levels[position] = -INFINITY
        self.levels[span.end] = 0

    cdef void fill_levels(self, int64_t rule, Span span) noexcept nogil:
        cdef int64_t end = self.rules.offsets[rule + 1]
        cdef int depth
        self.begin_levels(span)
        for depth in range(end - self.rules.offsets[rule] - 1):
            self.put_in_front(self.rules.rhs[end - 1 - depth], depth, span, False)

    cdef bint put_in_front(
        self, int64_t symbol, int depth, Span span, bint is_first
    ) noexcept nogil:
        """Fill the next level, for a first child only at the start. Say if it has any score."""
        cdef const double* rest = self.level(depth)
        cdef double* level = self.level(depth + 1)
        cdef int32_t start, split, last = span.start if is_first else span.end
        cdef double best = -INFINITY
        if self.cancellation.flag:
            return False
        for start in range(span.start, last + 1):
            level[start] = -INFINITY
        for split in range(span.start, span.end + 1):
            if rest[split] > -INFINITY:
                for start in range(span.start, min(split, last) + 1):
                    level[start] = max(level[start], self.score(symbol, start, split) + rest[split])
                    best = max(best, level[start])
        return best > -INFINITY

    cdef int32_t best_split(
        self, int64_t child, int32_t start, int32_t end, const double* rest
    ) noexcept nogil:
        """Find where a child best ends. Of the places that tie, it is the first."""
        cdef int32_t split, found = start
        cdef double score, best = -INFINITY
        for split in range(start, end + 1):
            score = self.score(child, start, split) + rest[split]
            if score > best:
                found, best = split, score
        return found


cdef inline void _consider(Search* search, Option option) noexcept nogil:
    cdef Option best = search.best
    if option.score > best.score or (option.score == best.score and option.choice < best.choice):
        search.best = option
    if search.found and option.score > -INFINITY:
        search.found[search.n_found] = option
        search.n_found += 1
