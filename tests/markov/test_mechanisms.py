"""Modes, speeds, defects, absent crews and units that start down, against values worked out by hand."""

import math

import attrs
import pytest
from markov_models import exact, random_responsive_model
from model_texts import read

import desim_rel as dr
from desim_rel.analysis.smallest_cuts import Cuts, size
from desim_rel.studies.families import Family
from desim_rel.studies.whole_numbers import is_whole


def rate(value):
    return dr.Exponential(rate=value)


def close(value):
    return pytest.approx(value, rel=1e-8, abs=0)


def unit(life=0.1, **keys):
    return dr.Component(**{"lifetime": life and rate(life), "repair": rate(1), **keys})


def model(fails_when, crews=None, **components):
    return dr.Model(components=components, crews=crews or {}, fails_when=fails_when)


TWO_MODES = [dr.Mode(name="dead", probability=0.25), dr.Mode(name="slow", probability=0.75, repair=rate(3))]


def test_modes_are_counted_across_independent_parts():
    plant = model(
        "down(a.dead) == 2 and down(b.slow) == 1", a=unit(count=2, modes=TWO_MODES), b=unit(modes=TWO_MODES)
    )
    each = 0.025 / 1.05  # of being dead, and also of being slow
    assert exact(plant, "unavailability") == close(each**3)
    assert exact(plant, "failure_frequency") == close(each**3 * (2 + 3))


@pytest.mark.parametrize(("mode", "share"), [("dead", 1), (None, 0.25)])
def test_a_victim_without_a_lifetime_fails_in_its_mode(mode, share):
    surge = dr.Shock(interval=rate(0.01), hits=[dr.Propagation(to="a", mode=mode)])
    victim = unit(None, modes=TWO_MODES)
    plant = dr.Model(components={"a": victim}, shocks={"surge": surge}, fails_when="down(a.dead) == 1")
    assert exact(plant, "mttf") == close((100 + (1 - share) / 3) / share)


def test_a_repair_of_no_length_still_fails_the_system():
    drive = unit(1e-3, count=2, propagates=[dr.Propagation(to="read", probability=0.3)])
    plant = model(
        "down(drive) == 2 and down(read) == 1 or down(fuse) == 1",
        drive=drive,
        read=unit(None, repair=0),
        fuse=unit(1e-7, repair=0),
    )
    one_down = 2e-3 / 1.001**2
    assert exact(plant, "failure_frequency") == close(one_down * 1e-3 * 0.3 + 1e-7)
    assert exact(plant, "unavailability") == 0
    lone = model("down(fuse) == 1", fuse=unit(0.5, repair=0))
    assert (exact(lone, "mttf"), exact(lone, "failures", 6)) == (close(2), close(3))


def test_units_that_start_down():
    p, pump = 1e-9, unit(count=2, initially_down=1e-9, failure_cost=5)
    plant = model("up(a) == 0", a=pump)
    one = (1 + 1 / 0.2) / 0.1  # the mean time from one down to two
    assert exact(plant, "mttf") == close((1 - p) ** 2 * (5 + one) + 2 * p * (1 - p) * one)
    assert exact(plant, "unavailability") == close(1 / 11**2)
    valve = unit(None, initially_down=p)
    series = model("down(a) == 1 or down(b) == 1", a=valve, b=valve)
    assert exact(series, "unreliability", 3) == close(2 * p - p * p)
    both = attrs.evolve(series, fails_when="down(a, b) == 2")
    assert exact(both, "point_unavailability", 3) == close((p * math.exp(-3)) ** 2)
    assert exact(both, "failures", 3) == close(p * p)


def test_what_starts_down_is_paid_for_and_may_stay_down():
    valves = unit(None, count=40, repair=None, initially_down=0.25, failure_cost=3)
    plant = attrs.evolve(model("down(a) >= 1", a=valves), outage_cost=7, discount_rate=0.1)
    cost = 40 * 0.25 * 3 + 7 * (1 - 0.75**40)
    assert (exact(plant, "cost_rate", 2), exact(plant, "present_cost")) == (close(cost / 2), close(cost))
    assert exact(attrs.evolve(plant, fails_when="up(a) == 0"), "unavailability") == close(0.25**40)
    assert exact(model("down(a) == 1", a=unit(initially_down=1)), "mttf") == 0


def test_a_speed_shares_a_load_and_multiplies_that_of_phases():
    shared = model("up(a) == 0", a=unit(count=3, ageing_speed="3 / up(a)"))
    assert exact(shared, "unavailability") == close(0.3**3 / 6 / (1 + 0.3 + 0.3**2 / 2 + 0.3**3 / 6))
    worn_fast = dr.Component(
        lifetime=dr.Erlang(stages=3, mean=12), needs="down(a) == 1", dormant_factor=0.5, ageing_speed=4
    )
    assert exact(model("down(a) == 1", a=worn_fast), "mttf") == close(6)


@pytest.mark.parametrize("method", ["exact", "bfb"])
@pytest.mark.parametrize(("speed", "found"), [("1 - 2 * down(b)", "-1"), ("1 / up(b)", "infinite")])
def test_a_bad_speed_is_named_where_it_can_arise(method, speed, found):
    plant = model("down(a, b) == 2", a=unit(ageing_speed=speed), b=unit())
    with pytest.raises(dr.ModelError, match=rf"components\.a\.ageing_speed: .* is {found}"):
        dr.estimate(plant, "unavailability", method=method, samples=1000, seed=1)


def test_a_crew_off_duty_keeps_what_is_done():
    """A repair of two stages of rate 2. The road is open at the start of each, and for 5 / 6 of the time."""
    pump = unit(repair=dr.Erlang(stages=2, rate=2), crew="van")
    plant = model("down(a) == 1", {"van": dr.Crew(available_when="up(road) == 1")}, a=pump, road=unit(0.2))
    closed_at_failure = 0.2 / (0.2 + 1 + 0.1)
    outage = closed_at_failure + 1 * (1 + 0.2)
    assert exact(plant, "unavailability") == close(outage / (10 + outage))


def test_a_defect_comes_before_the_failure():
    bearing = unit(pf_interval=dr.Erlang(stages=2, mean=4), ageing_speed=2)
    plant = attrs.evolve(model("down(a) == 1", a=bearing), reward="worn(a)")
    assert (exact(plant, "mttf"), exact(plant, "reward")) == (close(7), close(2 / 8))
    modes = [
        dr.Mode(name="wear", lifetime=rate(0.1), pf_interval=rate(0.5)),
        dr.Mode(name="snap", lifetime=rate(0.2)),
    ]
    life = (1 + 0.1 / 0.7) / 0.3
    assert exact(model("down(a) == 1", a=unit(None, modes=modes)), "unavailability") == close(1 / (1 + life))


def test_a_deep_structure_of_shared_gates():
    """Each gate reads the two before it, and is true just if both units are down."""
    define = {"g0": "down(a) + down(b) == 2", "g1": "up(a, b) < 1"}
    define |= {f"g{k}": f"g{k - 1} {'and' if k % 2 else 'or'} g{k - 2}" for k in range(2, 1500)}
    plant = dr.Model(components={"a": unit(), "b": unit()}, define=define, works_when="not g1499")
    assert exact(plant, "mttf") == close(65)
    assert size(Cuts(plant).found[0]) == 2


@pytest.mark.parametrize(
    ("keys", "method", "cause"),
    [
        ({"pf_interval": rate(1)}, "bfb", "'a' has a pf_interval.*'exact'"),
        ({"pf_interval": 5}, "exact", "the pf_interval of 'a' is Deterministic"),
        ({"pf_interval": rate(1), "active": 1, "standby_factor": 0.5}, "exact", "several spares that age"),
        ({"repair": 0}, "bfb", "the repair of 'a'"),
        ({"initially_down": 0.1}, "conditioning", "initially_down"),
        ({"initially_down": 0.1}, dr.Exact(most_down=2), "initially_down"),
        ({}, "failure-distance", "the count of a mode"),
    ],
)
def test_what_a_method_cannot_hold_is_refused_by_name(keys, method, cause):
    plant = model("down(a.dead) >= 2", a=unit(count=3, modes=TWO_MODES, **keys))
    with pytest.raises(dr.UnsupportedError, match=cause):
        dr.estimate(plant, "unreliability", time=1, method=method)


def test_a_victims_rare_mode_is_biased():
    modes = [dr.Mode(name="dead", probability=1e-7), dr.Mode(name="slow", probability=1 - 1e-7)]
    cause = unit(1e-3, propagates=[dr.Propagation(to="b")])
    plant = model("down(b.dead) == 1", a=cause, b=unit(None, modes=modes))
    found = dr.estimate(plant, "unavailability", method="bfb", samples=20_000, seed=1)
    assert found.rel_error < 0.1
    assert found.value == pytest.approx(exact(plant, "unavailability"), abs=4 * found.std_error)


@pytest.mark.parametrize(("seed", "method"), list(enumerate(["bfb", "blr", "sbfb", "bfb", "blr", "bfb"])))
def test_the_papers_methods_on_random_models(seed, method):
    plant = random_responsive_model(seed, rate=1e-3, solved=False)
    found = dr.estimate(plant, "unavailability", method=method, samples=20_000, seed=1)
    assert found.rel_error < 0.15
    assert found.value == pytest.approx(exact(plant, "unavailability"), abs=4 * found.std_error)


def test_the_distribution_of_the_reward_with_works_when():
    plant = dr.Model(components={"a": unit(1e-3, count=2)}, works_when="up(a) >= 1", reward="up(a)")
    found = dr.estimate(plant, "reward_below", time=10, level=1.9, method="bfb", samples=20_000, seed=1)
    assert found.value == pytest.approx(exact(plant, "reward_below", 10, 1.9), abs=4 * found.std_error)


def test_a_factor_of_a_speed_is_not_taken_for_a_threshold():
    plant = read("""
parameters: {factor: 2, from: 1, needed: 2}
subsystems:
  pair:
    count: 1e6
    components:
      a: {count: 2, lifetime: 9, ageing_speed: factor * (1 + (down(a) >= from))}
    fails_when: down(a) >= needed
fails_when: down(pair) >= 1
""")
    family = Family.of(plant)
    assert [name for name in plant.parameters if is_whole(family, plant.parameters, name)] == [
        "from",
        "needed",
    ]


def test_a_simulated_life_that_ends_at_time_0_counts_as_0():
    plant = model("up(a) == 0", a=unit(count=2, initially_down=0.3))
    found = dr.estimate(plant, "mttf", method="crude", samples=50_000, seed=1)
    assert found.value == pytest.approx(0.49 * 65 + 0.42 * 60, abs=4 * found.std_error)
