import matplotlib
import pytest

from bumpcheck._kernels import cpu

matplotlib.use("Agg")


@pytest.fixture(params=cpu.available_paths())
def vector_path(request):
    """Run a test once with each set of vector instructions that the processor has."""
    cpu.select_path(request.param)
    yield request.param
    cpu.select_path(cpu.available_paths()[-1])
