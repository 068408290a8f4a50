"""Values that rest on a rare duration or choice, or on a large structure, on both engines."""

import itertools
import math

import attrs
import numpy as np
import pytest
from engines import ENGINES
from plants import assert_near, group
from random_models import random_model
from random_plants import random_plant
from scipy import stats

import desim_rel as dr
from desim_rel.estimation import pilot
from desim_rel.guidance import learning

pytestmark = pytest.mark.slow

E = dr.Exponential


def seldom_long(usual, chance, long):
    return dr.Hyperexponential(probabilities=[1 - chance, chance], means=[usual, long])


def guided(model, measure="unavailability", engine="compiled", **options):
    precision = 0.03 if engine == "compiled" else 0.2
    result = dr.estimate(model, measure, method="guided", engine=engine, rel_error=precision, **options)
    return result, precision


def assert_guided(value, *question, **options):
    result, precision = guided(*question, **options)
    assert result.method == "guided"
    assert_near(result, value, precision)


def blocked_repair():
    """A crane is in no cut, but its rare, long breakdown stops the pumps' repairs."""
    modes = [
        dr.Mode(name="light", probability=0.9996),
        dr.Mode(name="heavy", probability=0.0004, repair=E(mean=290)),
    ]
    pump = dr.Component(
        count=4, lifetime=E(mean=42_000), repair=E(mean=3), repair_needs="down(crane) == 0", crew="team"
    )
    crane = dr.Component(count=2, lifetime=E(mean=25_000), repair=E(mean=4), crew="team", modes=modes)
    return dr.Model(
        components={"pump": pump, "crane": crane},
        crews={"team": dr.Crew(order="lcfs", preemption="resume")},
        fails_when="up(pump) == 0",
    )


@pytest.mark.thinned(2)
@pytest.mark.parametrize("engine", ENGINES)
def test_a_unit_in_no_cut_may_block_the_repairs_for_long(engine):
    exact = dr.estimate(blocked_repair(), time=8760, method="exact").value
    assert_guided(exact, blocked_repair(), "unreliability", engine, time=8760)


@pytest.mark.thinned(2)
@pytest.mark.parametrize("engine", ENGINES)
def test_a_rare_long_call_out(engine):
    """With instant repairs, a cycle is down for what is left of the call-out after two more failures."""
    rate, call_out = 1e-8, seldom_long(3, 1e-4, 500)
    model = group(3, 3, E(rate=rate), 0, dr.Crew(call_out=call_out))
    third_moment = 6 * (0.9999 * 3**3 + 1e-4 * 500**3)
    assert_guided(rate**3 * third_moment, model, engine=engine)


@pytest.mark.thinned(2)
@pytest.mark.parametrize("engine", ENGINES)
def test_a_rare_long_lead_time(engine):
    """With one unit running and no waiting but for parts, the orders under way are Erlang's loss system."""
    rate, lead_time = 1e-6, seldom_long(20, 1e-3, 20_000)
    stocks = {"parts": dr.Stock(initial=2, lead_time=lead_time)}
    model = group(1, 1, E(rate=rate), 0, stock="parts", model={"stocks": stocks})
    assert_guided((rate * lead_time.mean) ** 3 / 6, model, engine=engine)


@pytest.mark.parametrize("engine", ENGINES)
def test_a_rare_and_costly_mode(engine):
    modes = [
        dr.Mode(name="wear", probability=1 - 1e-8, failure_cost=100),
        dr.Mode(name="burst", probability=1e-8, failure_cost=3e10),
    ]
    model = group(3, 3, dr.Weibull(shape=2, mean=999), modes=modes)
    assert_guided(3 * (100 + 300) / 1000, model, "cost_rate", engine)


@pytest.mark.parametrize("engine", ENGINES)
def test_inspections_that_miss_again_and_again(engine):
    """At a time u after a test, a unit is down with the chance rate × (u + period × miss / (1 − miss))."""
    plan = dr.Inspection(every=100, detection=0.7)
    model = group(3, 3, E(rate=1e-8), 0, hidden=True, maintenance=[plan])
    missed = 0.3 / 0.7
    assert_guided(1e-6**3 * ((1 + missed) ** 4 - missed**4) / 4, model, engine=engine)


def test_downtime_that_only_many_outages_add_up_to():
    """With n outages, they must leave the year no room for the next: a Poisson count in the time up."""
    rate, year, allowed = 1 / 4000, 8760, 0.002 * 8760
    counts = np.arange(1, 60)
    chances = stats.poisson.pmf(counts, rate * (year - allowed))
    value = chances @ stats.gamma.sf(allowed, 4 * counts, scale=1 / 4)
    model = group(1, 1, E(rate=rate), dr.Gamma(shape=4, mean=1))
    options = {"time": year, "level": 0.002, "method": "guided", "rel_error": 0.1}
    assert_near(dr.estimate(model, "downtime_exceeds", **options), value, 0.1)


@pytest.mark.parametrize("engine", ENGINES)
def test_a_spare_that_rarely_fails_to_take_over_for_planned_work(engine):
    plan = dr.BlockReplacement(every=1000, duration=3, stagger=True)
    spares = {"active": 1, "standby_factor": 0, "switch_failure": 1e-7}
    model = group(2, 2, E(mean=1e16), E(mean=5), maintenance=[plan], **spares)
    assert_guided(2e-7 / 1000, model, "failure_frequency", engine)


def test_downtime_that_one_very_long_outage_exceeds():
    """One outage takes all but what the others add, and those are so few that their mean will do."""
    rate, repair, allowed = 1 / 3000, dr.Lognormal(mean=1, sigma=1), 0.03 * 8760
    others = rate * 8760 * repair.mean
    value = rate * (8760 - allowed) * repair.survival(allowed - others)
    assert_guided(value, group(1, 1, E(rate=rate), repair), "downtime_exceeds", time=8760, level=0.03)


@pytest.mark.exhaustive
def test_downtime_that_a_rare_long_call_out_exceeds():
    """The means of the laws, from which the importance starts, give no sign of it."""
    crew = dr.Crew(call_out=seldom_long(1, 1e-7, 300))
    model = group(1, 1, E(mean=4000), E(mean=1), crew)
    allowed, others = 0.02 * 8760, 1 + 2 * 8760 / 4000
    value = (8760 - allowed) / 4000 * 1e-7 * math.exp((others - allowed) / 300)
    result = dr.estimate(model, "downtime_exceeds", time=8760, level=0.02, method="guided", rel_error=0.08)
    assert_near(result, value, 0.08)


def test_downtime_that_either_of_two_rare_delays_exceeds():
    model = group(1, 1, E(mean=640), seldom_long(0.8, 3e-6, 25), dr.Crew(call_out=E(mean=1)))
    other = dr.Component(lifetime=E(mean=1e6), repair=E(mean=36), crew="team")
    model = attrs.evolve(model, components={**model.components, "other": other})
    exact = dr.estimate(model, "downtime_exceeds", time=200, level=0.15, method="exact").value
    result = dr.estimate(model, "downtime_exceeds", time=200, level=0.15, method="guided", rel_error=0.015)
    assert_near(result, exact, 0.015)


@pytest.mark.thinned(2)
@pytest.mark.parametrize(("count", "chance", "long"), [(7, 1e-14, 100), (6, 1e-12, 100), (6, 1e-15, 400)])
@pytest.mark.parametrize("seed", [1, 4])
def test_a_long_repair_that_only_a_deep_cut_makes_matter(count, chance, long, seed):
    model = group(count, count, E(mean=1e5), seldom_long(1, chance, long), dr.Crew())
    assert_guided(dr.estimate(model, "unavailability", method="exact").value, model, seed=seed)


def test_old_units_must_coincide():
    life = dr.Weibull(shape=6, mean=20_000)
    model = group(6, 4, life, dr.Lognormal(mean=24, sigma=0.6))
    result = dr.estimate(model, "unavailability", method="guided", rel_error=0.06)
    assert_near(result, stats.binom.sf(3, 6, 24 / 20_024), 0.06)


def test_one_instant_under_deferred_repair():
    model = group(6, 5, E(mean=30_000), E(mean=6), dr.Crew(start_at=2))
    exact = dr.estimate(model, "point_unavailability", time=17_520, method="exact").value
    result = dr.estimate(model, "point_unavailability", time=17_520, method="guided", rel_error=0.06)
    assert_near(result, exact, 0.06)


def test_one_instant_that_a_rare_long_repair_may_reach():
    spares = {"active": 2, "standby_factor": 0, "switch_failure": 6e-5}
    model = group(3, 3, E(mean=6000), seldom_long(1.5, 2e-5, 1500), **spares)
    exact = dr.estimate(model, "point_unavailability", time=8760, method="exact").value
    result = dr.estimate(model, "point_unavailability", time=8760, method="guided", rel_error=0.08)
    assert_near(result, exact, 0.08)


def beside_a_lost_unit(**fields):
    """The system is down for good, and its other units go on failing and being repaired."""
    model = group(3, 3, E(mean=1e4), **fields)
    components = {**model.components, "lost": dr.Component(lifetime=E(mean=50))}
    return attrs.evolve(model, components=components, fails_when="down(lost) == 1")


@pytest.mark.parametrize("engine", ENGINES)
def test_a_reward_is_steered_while_the_system_is_down(engine):
    assert_guided(10_001**-3.0, beside_a_lost_unit(), "reward", engine, reward="down(unit) == 3")


def test_a_plant_that_stalls_for_good_earns_the_reward_of_its_last_state():
    """Whichever of the two fails first, its repair waits for both to be up."""
    model = group(2, 2, E(mean=20), repair_needs="down(unit) == 0")
    result = dr.estimate(model, "reward", reward="1 + up(unit)", method="guided", samples=200)
    assert result.value == pytest.approx(1, abs=0.02)


def test_rare_costs_are_not_lost_where_no_branch_can_leave():
    modes = [
        dr.Mode(name="usual", probability=0.999),
        dr.Mode(name="dear", probability=0.001, failure_cost=9),
    ]
    result = dr.estimate(beside_a_lost_unit(modes=modes), "cost_rate", method="guided", rel_error=0.06)
    assert_near(result, 3 * 0.001 * 9 / 10_001, 0.06)


def test_a_structure_with_a_hundred_thousand_cuts():
    pair = dr.Component(count=2, lifetime=dr.Weibull(shape=1.2, mean=9999), repair=1)
    sides = [[f"{side}{k}" for k in range(50)] for side in "abc"]
    fails_when = dr.parallel(*(dr.series(*map(dr.parallel, names)) for names in sides))
    model = dr.Model(components=dict.fromkeys(itertools.chain(*sides), pair), fails_when=fails_when)
    result = dr.estimate(model, "unavailability", method="guided", rel_error=0.06)
    assert_near(result, (50 * 1e-8) ** 3, 0.06)


def test_what_the_pilot_could_not_explore_is_named(monkeypatch):
    monkeypatch.setattr(pilot, "MOST_ROUNDS", 1)
    model = group(6, 6, E(mean=1e6), crew=dr.Crew(call_out=seldom_long(3, 1e-9, 5000)))
    result = dr.estimate(model, "unavailability", method="guided", engine="simpy", samples=50)
    assert any("during a call-out of the crew team" in warning for warning in result.warnings)


def test_a_failure_that_the_units_themselves_prevent_has_no_hit():
    """Nothing is ever earned, so the importance that the pilot learns dwindles towards 0."""
    model = random_model(np.random.default_rng(57), fixed=False)
    assert model.components["c0"].needs == "not down(c0) >= 2"
    result = dr.estimate(model, "point_unavailability", time=7.5, method="guided", samples=100, seed=57)
    assert result.value == 0
    assert any("No sample met the event" in warning for warning in result.warnings)


def test_a_common_event_that_cannot_be_steered_is_read_off_true_paths(monkeypatch):
    # The steering never settles, and each further round would take twice as long as the one before.
    monkeypatch.setattr(pilot, "MOST_ROUNDS", learning.ROUNDS_OF_FULL_OPTIMISM + 1)
    model = random_model(np.random.default_rng(5), fixed=False)
    question = {"measure": "downtime_exceeds", "time": 60, "level": 0.3}
    result = dr.estimate(model, **question, method="guided", rel_error=0.03)
    crude = dr.estimate(model, **question, method="crude", rel_error=0.01, seed=2)
    assert (result.method, result.warnings) == ("crude", ())
    assert abs(result.value - crude.value) <= 4 * math.hypot(result.std_error, crude.std_error)


def test_random_plants_agree_with_the_exact_solver():
    errors = []
    for seed in range(500, 514):
        plant = random_plant(seed)
        result = dr.estimate(
            plant.model, plant.measure, time=plant.time, method="guided", rel_error=0.04, seed=seed
        )
        errors.append((result.value - plant.value) / result.std_error)
        assert abs(errors[-1]) < 4, f"plant {seed}: {result}, not {plant.value:g}"
    assert np.square(errors).sum() < stats.chi2.isf(0.002, len(errors))


@pytest.mark.parametrize(("number", "seed"), [(1249, 1), (1278, 1285), (1297, 1297)])
def test_random_plants_with_a_small_route_that_is_easily_overlooked(number, seed):
    """A long tail that shares its class with a plain law, and faults that a few trials may all leave out."""
    plant = random_plant(number)
    result = dr.estimate(
        plant.model, plant.measure, time=plant.time, method="guided", rel_error=0.02, seed=seed
    )
    assert_near(result, plant.value, 0.02)
