"""The long text fields of a CIF, such as its list of reflections, emptied line by line."""

from cpython.bytes cimport PyBytes_FromStringAndSize
from libc.string cimport memchr

cdef Py_ssize_t KEPT = 1024  # bytes at the start of a field: more than any value that is read
cdef Py_ssize_t OUTSIDE = -1


cdef inline bint is_space(char letter) noexcept:
    return 0 <= letter <= c" "


cdef inline char before(const char* place) noexcept:
    return (place - 1)[0]


cdef inline const char* find(const char* place, const char* end, char letter) noexcept:
    place = <const char*>memchr(place, letter, end - place)
    return end if place == NULL else place


cdef const char* line_start(const char* first, const char* place) noexcept:
    while place > first and before(place) != c"\n":
        place -= 1
    return place


cdef const char* next_mark(const char* first, const char* place, const char* end) noexcept:
    """A semicolon that starts a line."""
    while True:
        place = find(place, end, c";")
        if place == end or place == first or before(place) == c"\n" or before(place) == c"\r":
            return place
        place += 1


cdef bint follows_tag(const char* first, const char* place) noexcept:
    while place > first and is_space(before(place)):
        place -= 1
    while place > first and not is_space(before(place)):
        place -= 1
    return place > first and place[0] == c"_"


cdef const char* next_keyword(const char* first, const char* place, const char* end) noexcept:
    """The underscore of a tag or of data_. One in a field may mean that it was left open."""
    while True:
        place = find(place, end, c"_")
        if place == end or place == first or is_space(before(place)):
            return place
        if place - first >= 4 and (place - 4)[:4].lower() == b"data":
            return place
        place += 1


cdef Py_ssize_t count_lines(const char* place, const char* end) noexcept:
    cdef Py_ssize_t count = 0, index, size
    cdef unsigned char in_block  # so narrow that the loop becomes vector instructions
    while place < end:
        size, in_block = min(end - place, 240), 0
        for index in range(size):
            in_block += place[index] == c"\n"
        count, place = count + in_block, place + size
    return count


def emptied(bytes chunk not None, Py_ssize_t depth):
    """The chunk with those lines left blank, and the `depth` for the next chunk.

    `depth` is how many bytes of a field precede the chunk, or -1 outside one.
    """
    cdef const char* first = chunk
    cdef const char* end = first + len(chunk)
    cdef const char* place = first
    cdef const char* copied = first
    cdef const char* stop
    cdef const char* blank_from
    cdef const char* blank_to
    cdef list parts = []
    while place < end:
        if depth < 0:
            place = next_mark(first, place, end)
            if place < end:
                depth = 0 if follows_tag(first, place) else OUTSIDE
                place += 1
            continue
        stop = next_keyword(first, place, next_mark(first, place, end))
        if depth + (stop - place) > KEPT:
            blank_from = find(place + max(KEPT - depth, 0), stop, c"\n")
            blank_to = line_start(blank_from, stop)
            parts.append(PyBytes_FromStringAndSize(copied, blank_from - copied))
            parts.append(b"\n" * count_lines(blank_from, blank_to))
            copied = blank_to
        depth = depth + (stop - place) if stop == end else OUTSIDE
        place = stop + (stop < end)
    if not chunk.endswith(b"\n"):
        depth = OUTSIDE
    if not parts:
        return chunk, depth
    parts.append(PyBytes_FromStringAndSize(copied, end - copied))
    return b"".join(parts), depth
