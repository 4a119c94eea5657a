from libc.stdint cimport int32_t

from .sieve cimport Marks
from .tally cimport Tally

cdef enum:
    BATCH = 192           # of survivors, that are decided together
    ROOM = BATCH + 24


cdef struct Survivors:
    Py_ssize_t count
    int32_t first[ROOM]
    int32_t second[ROOM]


cdef struct Images:
    # Those of the second atom that are tried: so many cells on, give or take whole supercells.
    double cells[3]
    double repeats[3]


cdef Py_ssize_t unpack(
    const Marks* marks, Py_ssize_t start, bint both_step, Survivors* survivors
) noexcept nogil
cdef int decide(Tally tally, Survivors* survivors, const Images* images) except -1 nogil
