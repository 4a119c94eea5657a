from .pencils cimport Cuts
from .system cimport System


cdef list search_pencils(System system, const Cuts* cuts, bint keeps_pairs, threads)
