"""Copies of subsystems, in numbers that could never be written out."""

import math

import attrs
import numpy as np
import pytest
from modular_checks import assert_holds, modular
from scipy import stats

import desim_rel as dr
from desim_rel.modular import binomial

PAIR = dr.Component(count=2, lifetime=dr.Weibull(shape=2, mean=9990), repair=10, failure_cost=7)
DOWN = 1e-6  # the chance that both of the pair are


def copies(count, fails_when, unit=PAIR, inner=None, **fields):
    copy = dr.Subsystem(count=count, components={"u": unit}, fails_when="up(u) == 0", **(inner or {}))
    return dr.Model(subsystems={"s": copy}, fails_when=fails_when, **fields)


@pytest.mark.parametrize("trials", [1, 7, 10**4, 10**12])
@pytest.mark.parametrize("chance", [0.0, 1e-13, 1e-4, 0.5])
def test_both_tails_of_the_binomial_law_keep_their_digits(trials, chance):
    mean = trials * chance
    firsts = np.unique(
        np.clip(np.floor([0, 1, 2, *(mean + math.sqrt(mean) * np.array([-9, 0, 9]))]), 0, trials)
    )
    down, up, law = np.array([[chance]]), np.array([[1 - chance]]), stats.binom(trials, chance)
    assert binomial.exactly(firsts, trials, down, up)[0] == pytest.approx(law.pmf(firsts), rel=1e-7, abs=0)
    ranges = binomial.in_ranges(firsts, trials, down, up)[0]
    assert (ranges.sum(), ranges[-1]) == pytest.approx((1, law.sf(firsts[-1] - 1)), rel=1e-7, abs=0)
    mirrored = binomial.in_ranges(np.append(0, trials + 1 - firsts[:0:-1]), trials, up, down)[0]
    assert mirrored[::-1] == pytest.approx(ranges, rel=1e-7, abs=0)


@pytest.mark.parametrize(("count", "least"), [(20, 2), (10**5, 4), (10**12, 1_005_000)])
def test_any_threshold_and_any_linear_reward_cost_what_one_copy_does(count, least):
    model = copies(count, f"up(s) <= {count - least}", reward="3 * down(s) + (down(s) >= 2)", outage_cost=5)
    law = stats.binom(count, DOWN)
    frequency = law.pmf(least) * least * 2 / 10
    assert_holds(dr.estimate(model, "unavailability"), law.sf(least - 1))
    assert_holds(modular(model, "failure_frequency"), frequency)
    assert_holds(modular(model, "reward"), 3 * count * DOWN + law.sf(1))
    costs = modular(model, "cost_rate").breakdown
    assert (costs["failures"].value, costs["downtime"].value) == pytest.approx((count * 14e-4, 5 * frequency))


def test_the_last_of_very_many_copies_is_told_from_none():
    model = copies(10**12, "up(s) == 0", dr.Component(lifetime=dr.Exponential(mean=1)))
    assert_holds(modular(model, "unreliability", time=27), math.exp(1e12 * math.log1p(-math.exp(-27))))
    assert_holds(modular(model, "mttf"), math.log(1e12) + np.euler_gamma)


def test_nested_copies_with_crews_of_their_own_stand_in_series():
    unit = dr.Component(
        count=2, lifetime=dr.Exponential(mean=1e9), repair=dr.Exponential(mean=10), crew="own"
    )
    inner = copies(10**6, "down(s) >= 1", unit, {"crews": {"own": dr.Crew()}})
    rack = dr.Subsystem(count=10**6, subsystems=inner.subsystems, fails_when=inner.fails_when)
    model = dr.Model(subsystems={"rack": rack}, fails_when="down(rack) >= 1")
    one = dr.estimate(
        copies(1, "down(s) >= 1", unit, {"crews": {"own": dr.Crew()}}), time=100, method="exact"
    )
    assert_holds(dr.estimate(model, time=100), -math.expm1(-1e12 * one.value))
    assert_holds(dr.estimate(model, "unavailability"), -math.expm1(-2e-4))


def test_scrubbed_copies_start_anew_at_each_scrub_and_keep_time_together():
    scrub = dr.Inspection(every=100, offset=40)
    unit = dr.Component(
        count=2, lifetime=dr.Exponential(mean=1e6), repair=0, hidden=True, maintenance=[scrub]
    )
    depth = sum(-math.log1p(-(math.expm1(-span / 1e6) ** 2)) for span in (40, 100, 100, 10))
    assert_holds(
        modular(copies(10**7, "down(s) >= 1", unit), "unreliability", time=250), -math.expm1(-1e7 * depth)
    )
    phases = (np.arange(10**4) + 0.5) / 100
    exact = stats.binom.sf(1, 10**7, np.expm1(-phases / 1e6) ** 2).mean()
    assert_holds(modular(copies(10**7, "down(s) >= 2", unit)), exact)


def test_one_copy_is_simulated_for_all():
    unit = dr.Component(count=2, lifetime=dr.Exponential(mean=1e8), repair=10, crew="own")
    result = dr.estimate(
        copies(10**9, "down(s) >= 1", unit, {"crews": {"own": dr.Crew()}}), "unavailability", rel_error=0.03
    )
    assert abs(result.value - 1e-5) < 4 * result.std_error < 0.07 * result.value


@pytest.mark.parametrize(
    ("model", "measure", "time", "reason"),
    [
        (copies(10**9, "down(s) >= 2"), "unreliability", 9, "only over parts in series"),
        (copies(10**12, "up(s) == 0", reward="down(s) ** 2"), "reward", None, "tells apart over"),
        (copies(10**9, "up(s) == 0", dr.Component(lifetime=9, repair=1)), "mtbf", None, "keep time together"),
        (
            copies(
                10**9, "up(s) == 0", attrs.evolve(PAIR, maintenance=[dr.AgeReplacement(age=9, postpone=True)])
            ),
            "unavailability",
            None,
            "postpone",
        ),
    ],
)
def test_copies_that_can_be_neither_combined_nor_written_out_say_why(model, measure, time, reason):
    with pytest.raises(dr.UnsupportedError, match=f"too many copies to write out.*{reason}"):
        dr.estimate(model, measure, time=time)


def test_copies_that_do_not_combine_are_written_out():
    unit = dr.Component(lifetime=dr.Exponential(mean=100), repair=dr.Exponential(mean=1))
    assert dr.estimate(copies(2, "up(s) == 0", unit), "mttf").value == pytest.approx(1.03 / 2e-4)
