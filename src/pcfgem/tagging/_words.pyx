"""A word's attributes, such as its shape and affixes, as ids. A change breaks saved models."""

import re

cimport cython
from cpython.bytes cimport PyBytes_FromStringAndSize
from cpython.unicode cimport PyUnicode_4BYTE_KIND, PyUnicode_FromKindAndData
from libc.stdint cimport int32_t

from .._util.reading import clean

N_ATTRIBUTES = WIDTH
CLASS_COLUMNS = CLASS, LOWER_CLASS

_NUMBER = re.compile(r"[-+]?[.,]?\d[\d.,:/-]*")
_EMAIL = re.compile(r"<?[^@\s]+@[^@\s.]+\.[^@\s]+")
_URL = re.compile(
    r"(?i)(?:[a-z]{3,9}://|www\.)\S+|[\w-]+(?:\.[\w-]+)*\.(?:com|org|net|edu|gov)(?:/\S*)?"
)


cpdef str normalised(str word, known):
    """Fold numbers, addresses and unknown hyphenated words into classes, the rest to lower case."""
    if word.isalpha():
        return word.lower()
    if _NUMBER.fullmatch(word):
        return "0" * min(len(word), 20)
    if "@" in word and len(word) < 300 and _EMAIL.fullmatch(word):
        return "!EMAIL"
    if "." in word and _URL.fullmatch(word[:2000]):
        return "!URL"
    if word in known or "-" not in word[1:]:
        return word.lower()
    last = word.rpartition("-")[2]
    return last.lower() if last in known else "!HYPH"


cdef str _shape(str word, int longest_run):
    """Write X, x and d for capitals, other letters and digits, with runs cut short."""
    cdef Py_UCS4[16] shape
    cdef Py_UCS4 letter, kind, last = 0
    cdef int size = 0, run = 0
    for letter in word:
        kind = "X" if letter.isupper() else "x" if letter.isalpha() else letter
        kind = "d" if letter.isdigit() else kind
        run, last = run + 1 if kind == last else 1, kind
        if run <= longest_run and size < 16:
            shape[size] = kind
            size += 1
    return PyUnicode_FromKindAndData(PyUnicode_4BYTE_KIND, shape, size)


@cython.final
cdef class Vocabulary:
    """Numbers each string that an attribute has had, and 0 stands for all others.

    `classes` and `lower_classes` give a word's, and a lower-cased word's, set of tags as a string.
    `sure_tags` has the words that need no scoring.
    """

    def __init__(self, list strings, dict classes, dict lower_classes, dict sure_tags):
        self.ids = dict(zip(strings, range(FIRST_ID, FIRST_ID + len(strings))))
        self.classes, self.lower_classes, self.sure_tags = classes, lower_classes, sure_tags

    def strings(self):
        return list(self.ids)

    cpdef int32_t id_of(self, str string, bint grow) except -1:
        if not grow:
            return self.ids.get(string, 0)
        if len(self.ids) + FIRST_ID >= 1 << ID_BITS:
            raise MemoryError
        return self.ids.setdefault(string, len(self.ids) + FIRST_ID)

    cpdef bytes attributes(self, str token, bint grow):
        cdef int32_t[<int>WIDTH] found
        cdef str word = token if token.isalpha() and token.isascii() else clean(token)
        cdef str lower = word.lower()
        cdef int i, size = <int>min(len(lower), 100)
        found[<int>WORD] = self.id_of(word, grow)
        found[<int>NORM] = self.id_of(normalised(word, self.classes), grow)
        found[<int>SHAPE] = self.id_of(_shape(word, 4), grow)
        found[<int>OUTLINE] = self.id_of(_shape(word, 1), grow)
        found[<int>CLASS] = self.id_of(self.classes.get(word, ""), grow)
        found[<int>LOWER_CLASS] = self.id_of(self.lower_classes.get(lower, ""), grow)
        found[<int>SURE_TAG] = self.sure_tags.get(lower, -1)
        for i in range(N_SUFFIXES):
            found[SUFFIXES + i] = self.id_of(lower[-1 - i:], grow) if i < size else EDGE
        for i in range(N_PREFIXES):
            found[PREFIXES + i] = self.id_of(lower[:1 + i], grow) if i < size else EDGE
        return PyBytes_FromStringAndSize(<char*>found, sizeof(found))
