"""Rare events that hinge on profiles, speeds, defects, partial tests, charters and the state at time 0."""

import math

import numpy as np
import pytest
from engines import ENGINES
from plants import assert_near, group
from scipy import integrate, stats
from seasonal_plants import Terms, seasonal_plant, value_of

import desim_rel as dr

pytestmark = pytest.mark.slow

E = dr.Exponential


def test_random_plants_with_calendars_agree_with_their_chains():
    errors = []
    for seed in range(10):
        plant = seasonal_plant(seed)
        options = {"time": plant.time, "method": "guided", "rel_error": 0.08, "seed": seed}
        result = dr.estimate(plant.model, plant.measure, **options)
        errors.append((result.value - plant.value) / result.std_error)
        assert abs(errors[-1]) < 4, f"plant {seed}: {result}, not {plant.value:g}"
    assert np.square(errors).sum() < stats.chi2.isf(0.002, len(errors))


def test_a_season_that_begins_with_a_proof_test_is_not_taken_for_the_instant_before():
    """Stuck pumps are worth nothing just before the test, and most just after it."""
    high = (1, 0, 1, 1, 0, 0, 0, 0, 0, 0, 0, 0)
    terms = Terms(count=4, step=168, life=1e5, repair=1, high=high, stuck=0.67, modes=True)
    result = dr.estimate(terms.model(), time=4116, method="guided", rel_error=0.008)
    assert_near(result, value_of(terms, "unreliability", 4116), 0.008)


@pytest.mark.parametrize("closed_by", ["shifts", "a profile"])
def test_a_repair_that_just_misses_the_season_waits_all_winter(closed_by):
    """Such repairs are a thousandth of all, and bring a fortieth of the value."""
    terms = Terms(count=4, step=730, life=2e5, repair=12, high=(0,) * 9 + (1,) * 3, storm=True)
    crew = dr.Crew(shifts=dr.Shifts(period=8760, windows=[(0, 9 * 730)]))
    model = group(4, 4, E(mean=2e5), E(mean=12), crew) if closed_by == "shifts" else terms.model()
    result = dr.estimate(model, "unavailability", method="guided", rel_error=0.01)
    assert_near(result, value_of(terms, "unavailability", None), 0.01)


def assert_rare(value, model, measure, engine, method="guided", **options):
    precision = 0.03 if engine == "compiled" else 0.3
    result = dr.estimate(model, measure, method=method, engine=engine, rel_error=precision, **options)
    assert result.method == method
    assert_near(result, value, precision)


@pytest.mark.thinned(2)
@pytest.mark.parametrize("engine", ENGINES)
@pytest.mark.parametrize("method", ["guided", "exponential-transformation", "uniformization"])
def test_the_survivor_of_two_that_share_a_load(engine, method):
    """The first fails at some time, and the other then ages eight times as fast from there."""
    life, horizon = dr.Weibull(shape=2.5, scale=50_000), 1000

    def density(first):
        return (
            2
            * life.hazard(first)
            * (life.cumulative_hazard(first + 8 * (horizon - first)) - life.cumulative_hazard(first))
        )

    model = group(2, 2, life, "never", ageing_speed="(2 / up(unit)) ** 3")
    assert_rare(integrate.quad(density, 0, horizon)[0], model, "unreliability", engine, method, time=horizon)


@pytest.mark.thinned(2)
@pytest.mark.parametrize(("engine", "median", "life"), [("compiled", 3000, 1e6), ("simpy", 300, 3e3)])
def test_a_defect_that_is_seldom_short_enough_to_fall_between_two_inspections(engine, median, life):
    """The others are found after half an interval."""
    interval, plan = dr.Lognormal(median=median, sigma=0.6), dr.Inspection(every=100)
    missed = integrate.quad(lambda time: -math.expm1(-interval.cumulative_hazard(time)), 0, 100)[0] / 100
    model = group(1, 1, E(mean=life), 0, pf_interval=interval, maintenance=[plan])
    assert_rare(missed / (life + 50), model, "failure_frequency", engine)


@pytest.mark.thinned(2)
@pytest.mark.parametrize("engine", ENGINES)
def test_several_units_down_from_the_start(engine):
    components = {
        name: dr.Component(count=5, initially_down=chance) for name, chance in (("a", 1e-4), ("b", 1e-3))
    }
    model = dr.Model(components=components, fails_when="down(a) >= 2 and down(b) >= 1")
    assert_rare(
        stats.binom.sf(1, 5, 1e-4) * stats.binom.sf(0, 5, 1e-3), model, "unreliability", engine, time=1
    )


@pytest.mark.parametrize("engine", ENGINES)
def test_a_repair_that_outlasts_its_charter_waits_for_another(engine):
    """The second unit fails during the first one's two call-outs and its work."""
    crew = dr.Crew(call_out=E(mean=100), charter=20)
    model = group(2, 2, E(rate=1e-7), 30, crew)
    assert_rare(2e-14 * (2 * 100 + 30), model, "failure_frequency", engine)


@pytest.mark.parametrize("engine", ENGINES)
def test_a_short_peak_finds_the_units_that_failed_before_it(engine):
    """Once in 50 steps one unit down is too many; otherwise it takes all three."""
    profiles = {"peak": dr.Profile(step=20, values=[0] * 49 + [1])}
    fields = {"profiles": profiles, "fails_when": "down(unit) >= 3 - peak"}
    model, down = group(3, 3, E(mean=1e5), E(mean=10), model=fields), 10 / (1e5 + 10)
    value = stats.binom.sf(1, 3, down) / 50 + down**3 * 49 / 50
    assert_rare(value, model, "unavailability", engine)


def test_a_unit_that_may_be_down_for_good_has_no_one_long_run():
    model = dr.Model(components={"a": dr.Component(initially_down=0.1)}, fails_when="down(a) > 0")
    with pytest.raises(dr.UnsupportedError, match="a may be down for good"):
        dr.estimate(model, "unavailability", method="crude")


def test_victims_of_a_shock_that_no_test_reveals_are_all_lost_in_the_long_run():
    modes = [dr.Mode(name="stuck", probability=1), dr.Mode(name="blocked", probability=0)]
    shocks = {"dirt": dr.Shock(interval=E(mean=1e12), hits=[dr.Propagation(to="unit", mode="blocked")])}
    tests = [dr.Inspection(every=100, reveals=["stuck"])]
    model = group(2, 2, hidden=True, modes=modes, maintenance=tests, model={"shocks": shocks})
    assert dr.estimate(model, "unavailability", method="crude").value == 1
