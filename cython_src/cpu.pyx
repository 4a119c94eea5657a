"""The vector instructions in use."""

cdef extern from "cpu.h":
    const char* PATH_NAMES

cdef int vector_path = best_path()


def available_paths():
    """Names of the paths that this processor can run, the fastest last."""
    return PATH_NAMES.decode().split()[:best_path() + 1]


def select_path(name):
    """Use the named path from now on. For tests and benchmarks."""
    global vector_path
    vector_path = available_paths().index(name)
