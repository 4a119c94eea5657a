from libc.stdint cimport int16_t, int32_t, uint32_t


cdef extern from "sieve.h" nogil:
    enum: WORDS, SLOTS, MOST_MARKS

    ctypedef struct Marks:
        int32_t count
        uint32_t* lanes
        int32_t* first
        int32_t* second

    ctypedef struct Fractions:
        int16_t* u
        int16_t* v
        int16_t* w
        int16_t* selectors
        int16_t shift[3]
        int16_t ax, bx, by, cx, cy, cz
        int16_t bounds[8][8]

    ctypedef struct Sequence:
        int16_t* x
        int16_t* y
        int16_t* z
        int16_t* radii
        int16_t* layers
        int32_t count, reach

    int16_t SELECTOR(int entry)
    void sift_fractions(
        int path, const Fractions* atoms, int32_t start, int32_t end, int32_t block,
        unsigned valid, Marks* marks,
    )
    void sift_sequence(
        int path, const Sequence* atoms, int32_t* block, int32_t* lag, int32_t end, Marks* marks
    )
