"""Carries words into a sentence's table, and its tree out again, with no Python in between."""

import numpy as np

from libc.stdint cimport int32_t

from ._features cimport COARSE, FINE, FIRST_ID, HEAD, LABEL, N_COLUMNS, ROOT, UNKNOWN

from ._sentence import Sentence, Word


def table_of(sentence, dict spellings, spell, dict coarse_ids, dict fine_ids):
    """Fill the columns up to the label. `spell` answers for the forms that `spellings` lacks."""
    result = np.zeros((len(sentence) + 1, N_COLUMNS), np.int32)
    cdef int32_t[:, ::1] table = result
    cdef Py_ssize_t i = 0, column
    cdef tuple fields, spelling
    table[0, :<int>LABEL] = ROOT
    for word in sentence:
        i, fields = i + 1, <tuple>word
        form, upos, xpos = fields[0], fields[1], fields[2]
        spelling = spellings.get(form) or spell(form)
        for column in range(COARSE):
            table[i, column] = spelling[column]
        table[i, <int>COARSE] = coarse_ids.get(upos) or coarse_ids.get(xpos, UNKNOWN)
        table[i, <int>FINE] = fine_ids.get(xpos) or fine_ids.get(upos, UNKNOWN)
    return result


def with_tree(sentence, const int32_t[:, ::1] table, list labels):
    cdef list words = []
    cdef Py_ssize_t i = 0
    cdef tuple fields
    new = tuple.__new__
    for word in sentence:
        i, fields = i + 1, <tuple>word
        label = labels[table[i, <int>LABEL] - FIRST_ID]
        words.append(new(Word, (fields[0], fields[1], fields[2], table[i, <int>HEAD], label)))
    return new(Sentence, words)
