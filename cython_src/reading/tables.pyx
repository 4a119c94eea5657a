"""Look-ups that NumPy's calls would make slower than the search of a small cell."""

cimport numpy as cnp
from libc.math cimport isnan
from libc.string cimport memset

from ..pairs.system cimport as_array, empty_array

cnp.import_array()

cdef enum:
    MOST_VALUES = 256


def rows_and_columns(cnp.ndarray table, dict places, tuple names):
    """The part of a square table, of numbers or records of them, that belongs to these names.

    None if a name has no place, or if that part holds a NaN.
    """
    cdef Py_ssize_t size = table.shape[0], width = cnp.PyArray_ITEMSIZE(table) // sizeof(double)
    cdef Py_ssize_t count = len(names), a, b, k
    cdef Py_ssize_t rows[MOST_VALUES]
    if count > MOST_VALUES:
        return None
    for a in range(count):
        rows[a] = places.get(names[a], -1)
        if not 0 <= rows[a] < size:
            return None
    cdef cnp.npy_intp[2] shape = [count, count]
    cdef cnp.ndarray chosen = empty_array(2, shape, table.descr)
    cdef const double* values = <double*>cnp.PyArray_DATA(table)
    cdef double* out = <double*>cnp.PyArray_DATA(chosen)
    for a in range(count):
        for b in range(count):
            for k in range(width):
                out[k] = values[(rows[a] * size + rows[b]) * width + k]
                if isnan(out[k]):
                    return None
            out += width
    return chosen


def distinct_numbers(numbers):
    """The distinct values in rising order, and the place of each value among them.

    None if some value is negative or over 255.
    """
    cdef cnp.ndarray given = as_array(numbers, cnp.NPY_INTP, 1)
    cdef cnp.ndarray place_array = cnp.PyArray_EMPTY(1, given.shape, cnp.NPY_INTP, 0)
    cdef const Py_ssize_t* values = <Py_ssize_t*>cnp.PyArray_DATA(given)
    cdef Py_ssize_t* places = <Py_ssize_t*>cnp.PyArray_DATA(place_array)
    cdef int place_of[MOST_VALUES]
    cdef Py_ssize_t k
    cdef list distinct = []
    memset(place_of, 0, sizeof(place_of))
    for k in range(given.shape[0]):
        if not 0 <= values[k] < MOST_VALUES:
            return None
        place_of[values[k]] = True
    for k in range(MOST_VALUES):
        if place_of[k]:
            place_of[k] = len(distinct)
            distinct.append(k)
    for k in range(given.shape[0]):
        places[k] = place_of[values[k]]
    return distinct, place_array
