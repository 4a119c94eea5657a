"""The compiled kernels, built from cython_src/. Arrays in, arrays out."""

from importlib.util import find_spec

if find_spec("bumpcheck._kernels.pairs.search") is None:
    raise ImportError(
        "bumpcheck's kernels are not built for this Python. In the checkout, run "
        "`python -m pip install -e .`, or `make install` for a virtual environment of its own."
    )
