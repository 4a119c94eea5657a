"""Records as JSON Lines. Most of a record repeats the one before, and is not spelt out again."""

from libc.math cimport isfinite

import json

cdef object UNSET = object()
cdef object quoted = json.encoder.encode_basestring_ascii


cdef str spelled(value):
    if type(value) is str:
        return quoted(value)
    if type(value) is int or (type(value) is float and isfinite(value)):
        return repr(value)
    return "null" if value is None else json.dumps(value)


def json_lines(list records not None):
    """What json.dumps gives for each, with a newline. Their keys must be texts."""
    cdef list lines = [], keys = [], values = [], names = [], fields = []
    cdef dict record
    cdef Py_ssize_t column
    for record in records:
        if len(record) != len(keys):
            keys, values, names, fields = [[UNSET] * len(record) for _ in range(4)]
        column = 0
        for key, value in record.items():
            if key is not keys[column]:
                keys[column], names[column] = key, spelled(key) + ": "
            elif value is values[column]:
                column += 1
                continue
            values[column], fields[column] = value, <str>names[column] + spelled(value)
            column += 1
        lines.append(f"{{{', '.join(fields)}}}\n")
    return "".join(lines)
