from .system cimport System


cdef list search_grid(System system, bint keeps_pairs, threads)
