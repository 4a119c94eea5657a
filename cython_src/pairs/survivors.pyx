"""The pairs that have passed a 16-bit filter, decided in float64."""

from libc.math cimport sqrt
from libc.stdint cimport int64_t, uint8_t

from ..cpu cimport vector_path
from .lattice cimport Frame, multiply, nearest_whole
from .tally cimport Pair, bump_function

cdef extern from "cpu.h" nogil:
    """
    CLONE_FOR_EACH_PATH(unpack_marks)
    CLONE_FOR_EACH_PATH(measure)
    """
    void unpack_marks_on(int path, void* job)
    void measure_on(int path, void* job)

# For each byte, the places of its set bits in order, and their number.
cdef int32_t SET_BITS[256][8]
cdef uint8_t N_SET_BITS[256]

for _byte in range(256):
    _places = [place for place in range(8) if _byte >> place & 1]
    SET_BITS[_byte], N_SET_BITS[_byte] = (_places + [0] * 8)[:8], len(_places)


cdef struct Unpacking:
    const Marks* marks
    Py_ssize_t next_mark  # input and output
    int32_t step_mask     # all ones if the first atom steps with the lane too
    Survivors* survivors


cdef struct Eight:
    int32_t lane[8]


cdef void unpack_marks "unpack_marks"(void* argument) noexcept nogil:
    """Eight lanes are written whatever their bits, so that there is no branch to guess."""
    cdef Unpacking job = (<Unpacking*>argument)[0]
    cdef Py_ssize_t mark = job.next_mark, n_marks = job.marks.count, count = 0
    cdef int32_t half, k, byte, first, second
    cdef Eight lanes, firsts, seconds
    while mark < n_marks and count < BATCH:
        for half in range(0, 16, 8):
            byte = job.marks.lanes[mark] >> half & 255
            first = job.marks.first[mark] + (half & job.step_mask)
            second, lanes = job.marks.second[mark] + half, (<Eight*>SET_BITS[byte])[0]
            for k in range(8):
                firsts.lane[k] = first + (lanes.lane[k] & job.step_mask)
                seconds.lane[k] = second + lanes.lane[k]
            (<Eight*>&job.survivors.first[count])[0] = firsts
            (<Eight*>&job.survivors.second[count])[0] = seconds
            count += N_SET_BITS[byte]
        mark += 1
    job.survivors.count, (<Unpacking*>argument).next_mark = count, mark


cdef Py_ssize_t unpack(
    const Marks* marks, Py_ssize_t start, bint both_step, Survivors* survivors
) noexcept nogil:
    """A batch of pairs from the marks. Returns the mark at which to go on."""
    cdef Unpacking job = Unpacking(marks, start, -1 if both_step else 0, survivors)
    unpack_marks_on(vector_path, &job)
    return job.next_mark


cdef struct Measuring:
    const Frame* frame
    const Images* images
    Py_ssize_t count
    double inner, outer
    # On entry the vector between the atoms and their d0. On return the cells, in the frame's
    # basis, that lead to the second atom's image, and the distance to that and f.
    double x[ROOM]
    double y[ROOM]
    double z[ROOM]
    double lengths[ROOM]
    double heights[ROOM]


cdef void measure "measure"(void* argument) noexcept nogil:
    cdef Measuring* job = <Measuring*>argument
    cdef Frame frame = job.frame[0]
    cdef Images images = job.images[0]
    cdef double inner = job.inner, outer = job.outer, x, y, z, u, v, w, distance
    cdef double per_u = 1 / images.repeats[0], per_v = 1 / images.repeats[1]
    cdef double per_w = 1 / images.repeats[2]
    cdef Py_ssize_t k
    for k in range(job.count):
        x, y, z = job.x[k], job.y[k], job.z[k]
        u = x * frame.inverse[0][0] + y * frame.inverse[1][0] + z * frame.inverse[2][0]
        v = x * frame.inverse[0][1] + y * frame.inverse[1][1] + z * frame.inverse[2][1]
        w = x * frame.inverse[0][2] + y * frame.inverse[1][2] + z * frame.inverse[2][2]
        u = images.cells[0] - images.repeats[0] * nearest_whole((u + images.cells[0]) * per_u)
        v = images.cells[1] - images.repeats[1] * nearest_whole((v + images.cells[1]) * per_v)
        w = images.cells[2] - images.repeats[2] * nearest_whole((w + images.cells[2]) * per_w)
        x += u * frame.basis[0][0] + v * frame.basis[1][0] + w * frame.basis[2][0]
        y += u * frame.basis[0][1] + v * frame.basis[1][1] + w * frame.basis[2][1]
        z += u * frame.basis[0][2] + v * frame.basis[1][2] + w * frame.basis[2][2]
        distance = sqrt(x * x + y * y + z * z)
        job.heights[k] = bump_function(distance / job.lengths[k], inner, outer)
        job.x[k], job.y[k], job.z[k], job.lengths[k] = u, v, w, distance


cdef int decide(Tally tally, Survivors* survivors, const Images* images) except -1 nogil:
    """Tally those of these pairs, each with its lower atom first, that are within their limit."""
    cdef const double* positions = tally.system.positions
    cdef const double* lengths = tally.system.lengths
    cdef const Py_ssize_t* kinds = tally.system.kinds
    cdef Py_ssize_t k, i, j, n_kinds = tally.system.n_kinds, found = 0, count = survivors.count
    cdef double energy = 0
    cdef Measuring job
    job.frame, job.images, job.count = &tally.system.frame, images, count
    job.inner, job.outer = tally.system.inner, tally.system.outer
    for k in range(count):
        i, j = survivors.first[k], survivors.second[k]
        job.x[k] = positions[3 * j] - positions[3 * i]
        job.y[k] = positions[3 * j + 1] - positions[3 * i + 1]
        job.z[k] = positions[3 * j + 2] - positions[3 * i + 2]
        job.lengths[k] = lengths[kinds[i] * n_kinds + kinds[j]]
    measure_on(vector_path, &job)
    for k in range(count):
        energy += job.heights[k]
        found += job.heights[k] > 0
    tally.energy += energy
    tally.count += found
    if tally.keeps_pairs and found:
        keep_bumps(tally, survivors, &job)
    return tally.checkpoint(8 * count)


cdef int keep_bumps(Tally tally, const Survivors* survivors, const Measuring* job) except -1 nogil:
    tally.reserve(job.count)
    cdef Frame frame = tally.system.frame
    cdef Pair* pair = tally.pairs + tally.kept
    cdef double cells[3]
    cdef Py_ssize_t k, axis
    for k in range(job.count):
        cells[0], cells[1], cells[2] = job.x[k], job.y[k], job.z[k]
        multiply(cells, frame.transform, cells)
        pair.i, pair.j, pair.distance = survivors.first[k], survivors.second[k], job.lengths[k]
        for axis in range(3):
            pair.image[axis] = <int64_t>cells[axis]
        pair += job.heights[k] > 0
    tally.kept = pair - tally.pairs
    return 0
