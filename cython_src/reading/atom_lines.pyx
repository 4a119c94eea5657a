"""Lines that each hold a name and three numbers. What is unusual is left to the caller."""

cimport numpy as cnp
from cpython.conversion cimport PyOS_string_to_double
from cpython.unicode cimport PyUnicode_AsUTF8AndSize, PyUnicode_FindChar
from libc.math cimport isfinite
from libc.string cimport memcmp

cnp.import_array()


def after_lines(str text not None, Py_ssize_t start, Py_ssize_t count):
    """Where the next `count` lines end, and how many of them the text lacks."""
    cdef Py_ssize_t found
    start = max(start, 0)
    while count > 0:
        found = PyUnicode_FindChar(text, 10, start, len(text), 1)
        if found < 0:
            break
        start, count = found + 1, count - 1
    return start, count


cdef bint is_count(str text, Py_ssize_t start, Py_ssize_t end) except -1:
    """Whether that line has nothing but a whole number, like the first of an xyz frame."""
    cdef Py_UCS4 letter
    cdef bint has_digits = False, is_past_digits = False
    for start in range(start, end):
        letter = text[start]
        if letter in " \t\n":
            is_past_digits = has_digits
        elif "0" <= letter <= "9" and not is_past_digits:
            has_digits = True
        else:
            return False
    return has_digits


def after_rows(str text not None, Py_ssize_t start, Py_ssize_t count):
    """Like `after_lines`, but it stops before the count of another xyz frame."""
    cdef Py_ssize_t found
    start = max(start, 0)
    while count > 0:
        found = PyUnicode_FindChar(text, 10, start, len(text), 1)
        if found < 0 or is_count(text, start, found):
            break
        start, count = found + 1, count - 1
    return start, count


def frame_body(str text not None, Py_ssize_t start, Py_ssize_t count):
    """The comment and the rows of an xyz frame, the count of the next, and where that ends.

    None unless the text has all of these from `start` on.
    """
    cdef Py_ssize_t line, rows_start = 0, rows_end = 0, end = max(start, 0)
    count = max(count, 0)
    for line in range(count + 2):
        rows_end, end = end, PyUnicode_FindChar(text, 10, end, len(text), 1) + 1
        if end <= 0:
            return None
        if line == 0:
            rows_start = end
        elif is_count(text, rows_end, end) != (line == count + 1):
            return None
    return text[start:rows_start - 1], text[rows_start:rows_end], text[rows_end:end], end


cdef inline bint is_blank(char letter) noexcept:
    return letter == c" " or letter == c"\t"


cdef inline const char* after_blanks(const char* place) noexcept:
    while is_blank(place[0]):
        place += 1
    return place


cdef inline const char* after_word(const char* place) noexcept:
    while c" " < place[0] <= c"~":
        place += 1
    return place


cdef inline const char* after_plain(const char* place, bint is_quoted) noexcept:
    """Up to the first character that may have a meaning in the comment of an xyz frame."""
    while c" " <= place[0] <= c"~" and place[0] not in b'"\\':
        if not is_quoted and place[0] in b" ='[{":
            break
        place += 1
    return place


cdef bint read_number(const char* start, const char* end, double* out) except -1:
    """Up to 15 digits, one division rounds as float() does."""
    cdef const char* place = start + (start[0] == c"-")
    cdef char* stop
    cdef double digits = 0, scale = 1
    cdef int count = 0
    cdef bint is_past_point = False
    while place < end and count < 15:
        if c"0" <= place[0] <= c"9":
            digits, count = 10 * digits + (place[0] - c"0"), count + 1
            scale *= 10 if is_past_point else 1
        elif place[0] == c"." and not is_past_point:
            is_past_point = True
        else:
            break
        place += 1
    if count == 0:
        return False
    if place == end:
        out[0] = (-digits if start[0] == c"-" else digits) / scale
        return True
    out[0] = PyOS_string_to_double(start, &stop, NULL)
    return <const char*>stop == end and isfinite(out[0])


def read_pairs(str text not None):
    """The values of key=value and key="some values" by key, with their quotes; or else None."""
    cdef Py_ssize_t size
    cdef const char* place = PyUnicode_AsUTF8AndSize(text, &size)
    cdef const char* last = place + size
    cdef const char* value
    cdef const char* end
    cdef dict pairs = {}
    while place != last:
        value = after_plain(place, False) + 1
        if value == place + 1 or (value - 1)[0] != c"=":
            return None
        if value[0] == c'"':
            end = after_plain(value + 1, True)
            if end[0] != c'"':
                return None
            end += 1
        else:
            end = after_plain(value, False)
        if end == value or not (end == last or is_blank(end[0])):
            return None
        pairs[place[:value - place - 1].decode("ascii")] = value[:end - value].decode("ascii")
        place = after_blanks(end)
    return pairs


def read_matrix(str text not None):
    """Three rows of three numbers, or None if the text is anything but nine plain numbers."""
    cdef Py_ssize_t size, index
    cdef const char* start = PyUnicode_AsUTF8AndSize(text, &size)
    cdef const char* end = start
    cdef const char* word
    cdef cnp.npy_intp[2] shape = [3, 3]
    cdef cnp.ndarray matrix = cnp.PyArray_EMPTY(2, shape, cnp.NPY_DOUBLE, 0)
    cdef double* values = <double*>cnp.PyArray_DATA(matrix)
    for index in range(9):
        word = after_blanks(end)
        end = after_word(word)
        if not read_number(word, end, &values[index]):
            return None
    return matrix if after_blanks(end) == start + size else None


def read_atoms(str text not None, Py_ssize_t count, Py_ssize_t name_at, Py_ssize_t x_at,
               Py_ssize_t width):
    """The distinct names, each line's place among them, and the positions; or else None.

    Every line must have at least `width` words, among them the columns that are named.
    """
    cdef Py_ssize_t size, row, column
    cdef const char* place = PyUnicode_AsUTF8AndSize(text, &size)
    cdef const char* last = place + size
    cdef const char* end
    if not (0 <= count <= size and 0 <= name_at < width and 0 <= x_at <= width - 3):
        return None
    cdef cnp.npy_intp[2] shape = [count, 3]
    cdef cnp.ndarray kinds = cnp.PyArray_EMPTY(1, shape, cnp.NPY_INTP, 0)
    cdef cnp.ndarray positions = cnp.PyArray_EMPTY(2, shape, cnp.NPY_DOUBLE, 0)
    cdef cnp.npy_intp* kind = <cnp.npy_intp*>cnp.PyArray_DATA(kinds)
    cdef double* values = <double*>cnp.PyArray_DATA(positions)
    cdef dict names = {}
    cdef const char* name = place  # of the row before
    cdef Py_ssize_t name_size = 0
    for row in range(count):
        column, place = 0, after_blanks(place)
        while place != last and place[0] != c"\n":
            end = after_word(place)
            if end == place:
                return None
            if column == name_at:
                if end - place == name_size and memcmp(place, name, name_size) == 0:
                    kind[row] = kind[row - 1]
                else:
                    name, name_size = place, end - place
                    kind[row] = names.setdefault(name[:name_size].decode("ascii"), len(names))
            if 0 <= column - x_at < 3:
                if not read_number(place, end, &values[3 * row + column - x_at]):
                    return None
            column, place = column + 1, after_blanks(end)
        if column < width:
            return None
        place += place != last
    return tuple(names), kinds, positions


def in_order_of(dict ranks not None, tuple names not None, cnp.ndarray kinds not None):
    """The names sorted by rank, and the kinds renumbered to suit; None if a name has no rank."""
    cdef Py_ssize_t row, count = len(kinds)
    for name in names:
        if name not in ranks:
            return None
    cdef list ordered = sorted(names, key=ranks.__getitem__)
    cdef list places = [ordered.index(name) for name in names]
    cdef cnp.ndarray renumbered = cnp.PyArray_FROMANY(
        kinds, cnp.NPY_INTP, 1, 1, cnp.NPY_ARRAY_CARRAY | cnp.NPY_ARRAY_ENSURECOPY
    )
    cdef cnp.npy_intp* kind = <cnp.npy_intp*>cnp.PyArray_DATA(renumbered)
    for row in range(count):
        if not 0 <= kind[row] < len(places):
            raise IndexError(f"no name for the kind {kind[row]}")
        kind[row] = places[kind[row]]
    return tuple(ordered), renumbered
