"""Structures that read profiles, and units whose speed follows them."""

import itertools
import math
import random

import numpy as np
import pytest
from modular_checks import assert_holds, modular
from scipy import integrate, linalg, stats

import desim_rel as dr
from desim_rel.model.formula import Level, evaluate, leaves_of

COUNTS, FAILING, MENDING = {"a": 3, "b": 2, "c": 1}, {"a": 0.1, "b": 0.3, "c": 0.05}, 0.5
STRUCTURES = [
    ("capacity < load", "max(0, load - capacity)"),
    ("0.1 * capacity <= 0.1 * load or down(c) == 1", "min(max(0, load - capacity), 4) / load"),
    ("load > capacity + wind * up(c)", "(capacity == load) + wind * min(capacity, load, 7)"),
    ("abs(capacity - load) > 3", "max(0, load - capacity) ** 2"),
    ("2 * down(a) + 3 * down(b) >= load * wind", "capacity * capacity - load * down(c)"),
    ("(wind == 0 and down(a) >= 1) or (wind > 0 and down(b, c) >= 2)", "load / capacity"),
    ("not connected(s, t)", "load * connected(s, t)"),
]


def exponential(count, failing, mending=MENDING, **fields):
    laws = {"lifetime": dr.Exponential(rate=failing), "repair": dr.Exponential(rate=mending)}
    return dr.Component(count=count, **laws, **fields)


@pytest.mark.parametrize(("fails_when", "reward"), STRUCTURES)
def test_a_structure_with_profiles_agrees_with_a_sum_over_all_states(fails_when, reward):
    rng = random.Random(1)
    loads, winds = [rng.randint(2, 24) / 2 for _ in range(12)], [0, 1, 2.5]
    model = dr.Model(
        components={name: exponential(count, FAILING[name]) for name, count in COUNTS.items()},
        profiles={"load": dr.Profile(step=1, values=loads), "wind": dr.Profile(step=2, values=winds)},
        define={"capacity": "2 * up(a) + 3 * up(b)"},
        links=[("s", "m", "up(a) > wind"), ("m", "t", "up(c) == 1"), ("s", "t", "capacity >= load")],
        fails_when=fails_when,
        reward=reward,
    )
    formulas = model.formulas

    def value(formula, down, hour):
        levels = (leaf for leaf in leaves_of(formula, formulas.edges) if isinstance(leaf, Level))
        now = loads[hour % 12], winds[hour // 2 % 3]
        return evaluate(formula, down, formulas.edges, {level: now[level.profile] for level in levels})

    exact, shares = np.zeros(3), [rate / (rate + MENDING) for rate in FAILING.values()]
    for down in itertools.product(*(range(count + 1) for count in COUNTS.values())):
        chance = stats.binom.pmf(down, list(COUNTS.values()), shares).prod()
        moves = [
            (np.add(down, sign * np.eye(3, dtype=int)[k]), rate)
            for k, name in enumerate(COUNTS)
            for sign, rate in ((1, FAILING[name] * (COUNTS[name] - down[k])), (-1, MENDING * down[k]))
            if rate
        ]
        for hour in range(12):
            failed = value(formulas.failure, down, hour)
            turning = sum(rate * value(formulas.failure, after, hour) for after, rate in moves)
            turning += value(formulas.failure, down, hour + 1)
            exact += (
                chance / 12 * np.array([failed, (1 - failed) * turning, value(formulas.reward, down, hour)])
            )
    for measure, right in zip(("unavailability", "failure_frequency", "reward"), exact, strict=True):
        assert modular(model, measure).value == pytest.approx(right, rel=1e-9)


def test_hundreds_of_units_against_an_hourly_load_keep_the_digits_of_a_rare_shortfall():
    loads = np.random.default_rng(0).uniform(900, 1500, 8736)
    names = [f"g{k}" for k in range(100)]
    model = dr.Model(
        components=dict.fromkeys(names, exponential(3, 0.01)),
        profiles={"load": dr.Profile(step=1, values=loads.tolist())},
        define={"capacity": f"7 * up({', '.join(names)})"},
        works_when="capacity >= load",
        reward="max(0, load - capacity)",
    )
    up = np.arange(301)
    chances, short = stats.binom.pmf(up, 300, 0.5 / 0.51), np.maximum(loads[:, None] - 7 * up, 0)
    assert ((short > 0) @ chances).mean() < 1e-70
    assert_holds(dr.estimate(model, "unavailability"), ((short > 0) @ chances).mean())
    assert_holds(dr.estimate(model, "reward"), (short @ chances).mean())


@pytest.mark.parametrize("steps", [10, 1000], ids=["few", "interpolated"])
def test_from_new_the_steps_meet_the_law_of_their_own_instant(steps):
    needed = np.random.default_rng(0).integers(0, 2, steps)
    model = dr.Model(
        components={"a": exponential(1, 0.02, 0.08)},
        profiles={"needed": dr.Profile(step=40 / steps, values=needed.tolist())},
        fails_when="up(a) < needed",
    )
    edges = np.linspace(0, 40, steps + 1)
    down = 0.2 * -np.expm1(-0.1 * edges)
    downtimes = np.diff(0.2 * edges - down / 0.1)
    failures = needed @ (0.02 * (40 / steps - downtimes)) + (np.diff(needed) > 0) @ down[1:-1]
    assert_holds(modular(model, "interval_unavailability", time=40), needed @ downtimes / 40)
    assert_holds(modular(model, "failures", time=40), failures)


def test_a_phased_mission_remembers_a_failure_that_a_later_phase_would_allow():
    life = dr.Weibull(shape=2, scale=3000)
    engine = dr.Component(count=4, lifetime=life, ageing_speed="1 + 4 * (needed == 4)")
    model = dr.Model(
        components={"engine": engine},
        profiles={"needed": dr.Profile(step=1, values=[4, 2, 2, 2, 2, 3])},
        works_when="up(engine) >= needed",
    )
    climb = life.cumulative_hazard(5.0)
    for time, allowed in ((3, 2), (5.5, 1)):
        later = -math.expm1(climb - life.cumulative_hazard(4.0 + time))
        exact = -math.expm1(-4 * climb) + math.exp(-4 * climb) * stats.binom.sf(allowed, 4, later)
        assert_holds(modular(model, "unreliability", time=time), exact)


def test_units_that_share_the_seasons_are_combined_before_they_are_averaged():
    model = dr.Model(
        components={"a": exponential(2, 1e-3, 0.2, ageing_speed="1 + 30 * storm")},
        profiles={"storm": dr.Profile(step=10, values=[0, 0, 1])},
        fails_when="up(a) == 0",
    )
    calm, storm = (np.array([[-rate, rate], [0.2, -0.2]]) for rate in (1e-3, 31e-3))
    start = np.linalg.matrix_power(linalg.expm(20 * calm) @ linalg.expm(10 * storm), 50)[0]

    def both(time):
        return (start @ linalg.expm(min(time, 20) * calm) @ linalg.expm(max(time - 20, 0) * storm))[1] ** 2

    assert_holds(modular(model), integrate.quad(both, 0, 30, points=[20], epsabs=0)[0] / 30)


@pytest.mark.parametrize(
    ("fields", "measure", "reason"),
    [
        ({"lifetime": dr.Weibull(shape=2, mean=9), "ageing_speed": "load"}, "unavailability", "keep time"),
        ({"lifetime": 4, "repair": 2}, "unavailability", "keep time"),
        ({"repair": None}, "mttf", "reads a profile"),
    ],
)
def test_what_does_not_combine_with_a_profile_is_refused(fields, measure, reason):
    unit = dr.Component(**{"lifetime": dr.Exponential(mean=9), "repair": 1, **fields})
    profiles = {"load": dr.Profile(step=3, values=[0, 1])}
    with pytest.raises(dr.UnsupportedError, match=reason):
        modular(dr.Model(components={"a": unit}, profiles=profiles, fails_when="up(a) < load"), measure)
