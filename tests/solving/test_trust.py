"""Reasons to doubt a solution, on the figures of measured patterns."""

import pytest

from bumpcheck._solving.trust import Evidence, doubts


@pytest.mark.parametrize(
    ("n_free", "rwp", "is_doubted"),
    [
        pytest.param(15, (0.109, 0.055), False, id="nahcolite, right"),
        pytest.param(39, (0.184, 0.124), False, id="kaolinite, right"),
        pytest.param(51, (0.104, 0.059), True, id="cimetidine, wrong"),
    ],
)
def test_a_large_model_must_fit_the_profile_more_closely(n_free, rwp, is_doubted):
    evidence = Evidence(
        D=0.065,
        B=0,
        score=0.065,
        rivals={},
        n_observations=200,
        n_free=n_free,
        uncertainties={},
        displaced={},
        is_restrained=False,
        rwp=rwp,
        unexplained=0,
        valences=None,
    )
    assert any("Rwp" in doubt for doubt in doubts(evidence)) == is_doubted
