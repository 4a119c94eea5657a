cdef extern from "cpu.h" nogil:
    int best_path()
    void PREFETCH(const void* address)

cdef int vector_path
