"""Where the frames of an xyz file end, found without decoding them."""

from libc.string cimport memchr

cdef int MOST_DIGITS = 12


cdef inline const char* after_blanks(const char* place, const char* end) noexcept nogil:
    while place < end and (place[0] == c" " or place[0] == c"\t" or place[0] == c"\r"):
        place += 1
    return place


cdef long long count_at(const char* place, const char* end) noexcept nogil:
    """The number that stands alone on a whole line, or else -1."""
    cdef long long count = 0
    cdef const char* first = after_blanks(place, end)
    place = first
    while place < end and place - first < MOST_DIGITS and c"0" <= place[0] <= c"9":
        count = 10 * count + (place[0] - c"0")
        place += 1
    if place == first:
        return -1
    place = after_blanks(place, end)
    return count if place < end and place[0] == c"\n" else -1


cdef const char* after_frame(const char* place, const char* end, long long count) noexcept nogil:
    """NULL if the text ends, or another frame begins, before the rows are all there."""
    cdef long long line
    for line in range(count + 2):
        if line > 1 and count_at(place, end) >= 0:
            return NULL
        place = <const char*>memchr(place, c"\n", end - place)
        if place == NULL:
            return NULL
        place += 1
    return place


cdef bint has_lone_return(const char* place, const char* end) noexcept nogil:
    """The text must end in a newline."""
    while True:
        place = <const char*>memchr(place, c"\r", end - place)
        if place == NULL:
            return False
        place += 1
        if place[0] != c"\n":
            return True


def plain_frames(bytes data not None, Py_ssize_t start, Py_ssize_t most, limits):
    """Where up to `most` frames from `start` end, how many they are, and their number of lines.

    A frame counts only if it is within the limits and the count of another follows it. So the
    last frame, and whatever is irregular, are left to the reader that can explain them.
    """
    cdef long long max_atoms = min(limits.max_atoms, 10**15)
    cdef long long max_bytes = min(limits.max_bytes, 10**15)
    cdef const char* first = data
    cdef const char* end = first + len(data)
    cdef const char* place = first + min(max(start, 0), len(data))
    cdef const char* following
    cdef const char* filled
    cdef long long n_frames = 0, n_lines = 0, n_blank
    cdef long long count = count_at(place, end), next_count
    while n_frames < most and 0 <= count <= max_atoms:
        following, n_blank = after_frame(place, end, count), 0
        if following == NULL:
            break
        filled = after_blanks(following, end)
        while filled < end and filled[0] == c"\n":
            following, n_blank = filled + 1, n_blank + 1
            filled = after_blanks(following, end)
        next_count = count_at(following, end)
        if next_count < 0 or following - place > max_bytes or has_lone_return(place, following):
            break
        n_frames, n_lines = n_frames + 1, n_lines + count + 2 + n_blank
        place, count = following, next_count
    return place - first, n_frames, n_lines
