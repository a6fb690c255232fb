"""Probabilities near the least float, which vague priors draw, spoil no result."""

import pytest

import bayrel


@pytest.mark.parametrize("rate", ["1e-310", "gamma(shape=0.001, rate=0.001)"])
def test_birnbaum_importance_of_a_part_that_almost_never_fails(rate):
    nodes = {"U": {"life": "exponential(rate=r)"}, "V": {"failure": 0.25}, "T": {"and": ["U", "V"]}}
    found = bayrel.Model(nodes, parameters={"r": rate}, time=1).importance(seed=1, draws=2000)
    assert found.components["U"].birnbaum == pytest.approx(0.25, rel=1e-9)
