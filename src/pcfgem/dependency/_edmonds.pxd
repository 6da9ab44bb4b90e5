"""The best spanning tree in time n², by Tarjan's form of the Chu-Liu-Edmonds algorithm.

A path is grown backwards along best arcs until it meets the root or itself. A cycle becomes a new
*node*, whose arc from each word is the one that gains most over the cycle's own. Arcs keep their
original sources, so only rows are ever merged.

For one root, an arc from the root counts as infinitely worse than any other, which makes the tree
with the fewest of them best (Stanojević and Cohen). That needs no large constant.
"""

from libc.math cimport INFINITY
from libc.stdint cimport int64_t

from ._interrupts cimport count_work


cdef struct Node:
    int source   # of its chosen arc
    int parent   # the node that it was contracted into, or 0
    int sibling  # the next in that cycle, or 0
    int child    # the first in its own cycle, or 0 for a word
    int state

cdef enum:
    NEW
    ON_PATH
    ATTACHED


cdef inline size_t edmonds_bytes(size_t size) noexcept nogil:
    return 2 * size * (size * sizeof(double) + sizeof(Node)) + 2 * size * sizeof(int)


cdef inline int edmonds(double* rows, int size, bint single_root, int64_t* heads) except -1 nogil:
    """The memory starts with ``rows[dependent][head]``. Say whether there is a tree."""
    cdef Node* nodes = <Node*>(rows + 2 * <size_t>size * size)
    cdef int* owner = <int*>(nodes + 2 * size)  # for each word: the outermost node that has it
    cdef int* path = owner + size
    cdef int word, node, source, depth, n_nodes = size, n_roots = 0
    cdef int64_t work = 0
    for word in range(size):
        nodes[word], owner[word] = Node(0, 0, 0, 0, NEW), word
    nodes[0].state = ATTACHED

    for word in range(1, size):
        node, depth = owner[word], 0
        while nodes[node].state == NEW:
            count_work(&work, 2 * size)
            source = _best_source(rows + <size_t>node * size, size, single_root)
            if source < 0:
                return False
            nodes[node].source, nodes[node].state, path[depth] = source, ON_PATH, node
            depth, n_roots, node = depth + 1, n_roots + (source == 0), owner[source]
            if nodes[node].state == ON_PATH:
                nodes[n_nodes] = Node(0, 0, 0, 0, NEW)
                while not nodes[node].parent:
                    depth -= 1
                    nodes[path[depth]].parent = n_nodes
                    nodes[path[depth]].sibling = nodes[n_nodes].child
                    nodes[n_nodes].child = path[depth]
                _contract(rows, size, nodes, owner, n_nodes, &work)
                node, n_nodes = n_nodes, n_nodes + 1
        while depth:
            depth -= 1
            nodes[path[depth]].state = ATTACHED

    for node in reversed(range(size, n_nodes)):
        _expand(rows, size, nodes, node)
    for word in range(1, size):
        heads[word - 1] = nodes[word].source
    return n_roots <= 1 or not single_root


cdef inline int _best_source(const double* row, int size, bint root_last) noexcept nogil:
    """Return the first of the best, or -1 if there is no arc."""
    cdef double[4] tops = [-INFINITY, -INFINITY, -INFINITY, -INFINITY]
    cdef Py_ssize_t i, lane, source = root_last
    # Four maxima at once, so that none waits for the last.
    for i in range((size - source) // 4):
        for lane in range(4):
            tops[lane] = max(tops[lane], row[source + 4 * i + lane])
    for i in range(size - (size - source) % 4, size):
        tops[0] = max(tops[0], row[i])
    cdef double top = max(max(tops[0], tops[1]), max(tops[2], tops[3]))
    if top == -INFINITY:
        return 0 if row[0] > -INFINITY else -1
    while row[source] != top:
        source += 1
    return <int>source


cdef inline int _contract(
    double* rows, int size, Node* nodes, int* owner, int cycle, int64_t* work
) except -1 nogil:
    cdef double* merged = rows + <size_t>cycle * size
    cdef const double* row
    cdef double own
    cdef Py_ssize_t word, member = nodes[cycle].child
    for word in range(size):
        merged[word] = -INFINITY
    while member:
        row = rows + <size_t>member * size
        count_work(work, size)
        own = row[nodes[member].source]
        for word in range(size):
            merged[word] = max(merged[word], row[word] - own)
        member = nodes[member].sibling
    for word in range(1, size):
        if nodes[owner[word]].parent:
            owner[word], merged[word] = cycle, -INFINITY
    return 0


cdef inline void _expand(const double* rows, int size, Node* nodes, int cycle) noexcept nogil:
    """Break the cycle at the member that gains most from the arc into it."""
    cdef int source = nodes[cycle].source, member = nodes[cycle].child, entry = member
    cdef double gain, best = -INFINITY
    cdef const double* row
    while member:
        row = rows + <size_t>member * size
        gain = row[source] - row[nodes[member].source]
        if gain > best:
            best, entry = gain, member
        member = nodes[member].sibling
    nodes[entry].source = source
