"""Our text handling gives a result or a ValueError, whatever it is fed.

The seeds are fixed. For a longer, random search, set FUZZ to a number of examples.
"""

import io
import re
from contextlib import suppress

import numpy as np
import pytest
from fuzzing import fuzz, mutations
from hypothesis import given
from hypothesis import strategies as st
from support import CIF_FORMS, EXAMPLES, PBSO4_CELL, PBSO4_SITES

from bumpcheck import BumpAnalyzer, BumpReport, Problem, WyckoffModel
from bumpcheck._base.faces import core_of
from bumpcheck._formats.cif.split import structure_blocks
from bumpcheck._formats.cif.structure import read_block
from bumpcheck._kernels.reading.tokens import as_numbers
from bumpcheck._solving.data.reflections import parse_intensities
from bumpcheck._symmetry.operators import format_operator, parse_operators

pytestmark = [pytest.mark.kernels, pytest.mark.filterwarnings("error::RuntimeWarning")]


def short_forms():
    texts = [path.read_text("latin-1") for path in sorted(CIF_FORMS.glob("*.cif"))]
    # Without their long lists of operators, so that mutations reach the rest.
    return [t if len(t) < 900 else re.sub(r"loop_\n_\S*xyz\n('.*'\n)+", "", t) for t in texts]


@fuzz
@given(mutations(short_forms()))
def test_cifs(text):
    with suppress(ValueError):
        for block in structure_blocks(io.StringIO(text), 10**6):
            report = BumpReport(
                core_of(BumpAnalyzer(max_pairs=10**5)).findings(read_block(block, 5000))
            )
            assert 0 <= report.score <= 1
            assert str(report).count("\n") <= 22


@fuzz
@given(st.text("0123456789.-+()e", max_size=20))
def test_numbers_are_those_that_python_reads(text):
    [number] = as_numbers([text], lambda _: None)
    assert number is None or number == float(text.partition("(")[0])
    assert number is not None or not re.fullmatch(r"-?\d{1,5}\.\d{1,9}(\(\d\))?", text)


@fuzz
@given(st.text("xyzXZ+-*/,. 0123456789'٣", max_size=16))
def test_operators(text):
    try:
        operator = parse_operators([text]).reshape(3, 4)
    except ValueError:
        return
    if abs(operator).max() < 1e6:
        again = parse_operators([format_operator(operator)]).reshape(3, 4)
        np.testing.assert_allclose(again, operator, atol=0.01)


@fuzz
@given(
    mutations(
        [
            "h k l I\n2 0 0 5.5\n1 1 1 7\n",
            "2theta;I\n20,81;5\n16,48;2\n",
            "   2   0   012345.67   12.00\n",
        ]
    )
)
def test_reflections(text):
    model = WyckoffModel(PBSO4_CELL, "Pnma", PBSO4_SITES[:1])
    for kind in "single-crystal", "powder":
        with suppress(ValueError):
            problem = Problem(model, parse_intensities(text), kind=kind, wavelength=1.5406)
            assert 0 <= problem.objective()([0.1, 0.2]) <= 1 + 1e-12


@fuzz
@given(mutations([(EXAMPLES / "pbso4/problem.toml").read_text()]))
def test_problem_files(tmp_path, text):
    (tmp_path / "simulated.hkl").write_text("2 0 0 5\n1 1 1 7\n")
    (tmp_path / "p.toml").write_text(text, errors="replace")
    with suppress(ValueError, OSError):
        problem = Problem.from_file(tmp_path / "p.toml")
        assert 0 <= problem.objective()(problem.model.random(1, 0)[0]) <= 1 + 1e-12
