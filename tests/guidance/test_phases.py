"""The phases into which the guide cuts a duration."""

import math

import pytest

import desim_rel as dr
from desim_rel.guidance.guide import MOST_PHASES
from desim_rel.guidance.phases import phases


def test_a_law_without_memory_has_one_phase():
    (only,) = phases(dr.Exponential(mean=4), 3, 1e6, 0.0)
    assert only == pytest.approx((math.inf, 4, 4 * 6 ** (1 / 3), 1))


def test_work_that_has_dragged_on_is_known_to_be_of_the_long_kind():
    first, *_, last = phases(dr.Hyperexponential(probabilities=[0.999, 0.001], means=[2, 500]), 3, 1e6, 0.0)
    assert first.mean_left == pytest.approx(2.498, rel=0.1)
    assert last.mean_left > 100


def test_a_fixed_duration_runs_out():
    found = phases(dr.Deterministic(value=10), 3, 1e6, 0.0)
    assert len(found) > 2
    assert [phase.mean_left for phase in found] == pytest.approx(
        [10, *(10 - each.end for each in found[:-1])]
    )


@pytest.mark.parametrize("power", [2, 5])
@pytest.mark.parametrize(
    "law",
    [
        dr.Lognormal(mean=1, sigma=3),
        dr.Weibull(shape=0.2, mean=1e-9),
        dr.Weibull(shape=40, mean=1e9),
        dr.Uniform(low=0, high=2),
        dr.Erlang(stages=3, mean=5),
    ],
    ids=repr,
)
def test_phases_are_few_and_in_order_and_the_last_never_ends(law, power):
    found = phases(law, power, 1e4 * law.mean, 0.0)
    ends = [phase.end for phase in found]
    assert len(found) < MOST_PHASES
    assert ends == sorted(set(ends))
    assert ends[-1] == math.inf
    assert all(0 < phase.mean_left < math.inf and 0 < phase.reach < math.inf for phase in found)
