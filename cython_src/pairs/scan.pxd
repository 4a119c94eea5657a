from libc.stdint cimport int32_t, uint64_t


cdef extern from "scan.h" nogil:
    enum: PADDING, HIT_ROOM

    ctypedef struct Points:
        double* x
        double* y
        double* z
        int32_t* layer

    ctypedef struct Hits:
        int32_t count
        uint64_t* pair
        double* squared

    ctypedef struct Scan:
        Points first, second
        int32_t a, a_end, b, b_end, resume
        double cutoff_squared
        bint later_only
        int32_t low, high
        double shift[3]

    void scan_columns(int path, Scan* scan, Hits* hits)
