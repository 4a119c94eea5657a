from libc.math cimport sqrt
from libc.stdint cimport int16_t, int64_t
from libc.string cimport memcpy


cdef struct Frame:
    # A cell that is periodic along all three axes, and reduced unless `take_if_thick` made it.
    double basis[3][3]      # vectors are rows
    double inverse[3][3]
    double transform[3][3]  # whole numbers: basis = transform @ the caller's cell
    double reciprocal[3]    # a*, b*, c*
    double shortest         # length of the shortest lattice vector, or less if not reduced


cdef struct Triangle:
    # The components of a cell's edges, once it is rotated so that the others are 0.
    double ax, bx, by, cx, cy, cz


cdef bint take_if_thick(Frame* frame, const double* cell, double least_height) noexcept nogil
cdef Frame turned(const Frame* frame, int first) noexcept nogil
cdef int make_frame(
    Frame* frame, const double* cell, const unsigned char* pbc, double vacuum
) except -1 nogil
cdef void closest_vector(const Frame* frame, const double* fraction, double* out) noexcept nogil


cdef inline double nearest_whole(double x) noexcept nogil:
    # Near 1.5 * 2^52 doubles are whole. libm's rint is a function call on baseline x86-64.
    return (x + 6755399441055744.0) - 6755399441055744.0


cdef inline int16_t nearest_word(double x) noexcept nogil:
    """The nearest whole number, modulo 2^16."""
    cdef int64_t bits
    x += 6755399441055744.0
    memcpy(&bits, &x, sizeof(x))
    return <int16_t>bits


cdef inline double dot(const double* a, const double* b) noexcept nogil:
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]


cdef inline void cross(const double* a, const double* b, double* out) noexcept nogil:
    out[0] = a[1] * b[2] - a[2] * b[1]
    out[1] = a[2] * b[0] - a[0] * b[2]
    out[2] = a[0] * b[1] - a[1] * b[0]


cdef inline void multiply(
    const double* row, const double matrix[3][3], double* out
) noexcept nogil:
    cdef double x = row[0], y = row[1], z = row[2]
    cdef int k
    for k in range(3):
        out[k] = x * matrix[0][k] + y * matrix[1][k] + z * matrix[2][k]


cdef inline Triangle triangle_of(const Frame* frame) noexcept nogil:
    cdef const double* a = frame.basis[0]
    cdef const double* b = frame.basis[1]
    cdef const double* c = frame.basis[2]
    cdef Triangle t
    t.ax = sqrt(dot(a, a))
    t.bx, t.cx = dot(b, a) / t.ax, dot(c, a) / t.ax
    t.by = sqrt(dot(b, b) - t.bx * t.bx)
    t.cy, t.cz = (dot(c, b) - t.bx * t.cx) / t.by, 1 / frame.reciprocal[2]
    return t


cdef inline void wrap(const Frame* frame, const double* position, double* out) noexcept nogil:
    """Fractional coordinates from 0 to 1, both included, give or take rounding."""
    cdef int k
    multiply(position, frame.inverse, out)
    for k in range(3):
        out[k] -= nearest_whole(out[k] - 0.5)


cdef inline void image_of(
    const Frame* frame, const double* translation, int64_t* out
) noexcept nogil:
    """A Cartesian lattice translation in multiples of the caller's cell vectors."""
    cdef double cells[3]
    cdef int k
    multiply(translation, frame.inverse, cells)
    for k in range(3):
        cells[k] = nearest_whole(cells[k])
    multiply(cells, frame.transform, cells)
    for k in range(3):
        out[k] = <int64_t>cells[k]
