"""Columns of a CIF. The plain values are handled here, and the rest by a function given."""


cdef bint read_decimal(str text, double* out) noexcept:
    """Such as -0.123 or 0.123(4). Up to 15 digits, one division rounds as float() does."""
    cdef double digits = 0, scale = 1, sign = 1
    cdef Py_ssize_t position, count = 0, length = len(text)
    cdef bint is_past_point = False
    cdef Py_UCS4 char
    for position in range(length):
        char = text[position]
        if "0" <= char <= "9":
            digits, count = 10 * digits + (<int>char - 48), count + 1
            scale *= 10 if is_past_point else 1
        elif char == "." and not is_past_point:
            is_past_point = True
        elif char == "-" and position == 0:
            sign = -1
        elif char == "(" and is_uncertainty(text, position):
            break
        else:
            return False
    out[0] = sign * digits / scale
    return 0 < count <= 15


cdef bint is_uncertainty(str text, Py_ssize_t start) noexcept:
    cdef Py_ssize_t position, last = len(text) - 1
    for position in range(start + 1, last):
        if not "0" <= text[position] <= "9":
            return False
    return text[last] == ")"


def as_numbers(list values, otherwise):
    cdef double number
    return [number if read_decimal(value, &number) else otherwise(value) for value in values]


cdef str as_text(str value, otherwise):
    if value and value[0] not in "'\";?.":
        return value
    if len(value) > 1 and value[0] in "'\"":
        return value[1:len(value) - 1].strip()
    return "" if value == "?" or value == "." else otherwise(value)


def as_texts(list values, otherwise):
    return [as_text(value, otherwise) for value in values]
