"""The guided method on the kinds of model on which the papers' schedulers fail."""

import math

import attrs
import numpy as np
import pytest
from known_answers import random_case
from plants import assert_near, group
from scipy import stats

import desim_rel as dr

pytestmark = pytest.mark.slow


def guided(model, measure="unavailability", rel_error=0.03, **options):
    return dr.estimate(model, measure, method="guided", rel_error=rel_error, **options)


@pytest.mark.parametrize(
    ("count", "fails_at", "life", "repair"),
    [
        (20, 9, dr.Weibull(shape=1.25, mean=1000), dr.Lognormal(mean=1, sigma=1)),
        (20, 6, dr.Exponential(mean=1000), dr.Deterministic(value=1)),
        (4, 3, dr.Weibull(shape=2, mean=30_000), dr.Lognormal(mean=4, sigma=1.5)),
        (6, 3, dr.Weibull(shape=0.6, mean=50_000), dr.Uniform(low=2, high=10)),
        (300, 15, dr.Weibull(shape=1.5, mean=1000), dr.Gamma(shape=2, mean=10)),
        (3, 3, stats.fisk(3, scale=1e4), [0.5, 1, 1.5, 4, 9]),
        (2, 2, dr.Weibull(shape=2, mean=1e16), dr.Exponential(mean=1e-3)),
    ],
    ids=["deep", "fixed", "heavy", "infant", "fleet", "tabulated", "beyond-the-clock's-digits"],
)
def test_independent_units_match_the_product_form(count, fails_at, life, repair):
    model = group(count, fails_at, life, repair)
    unit = model.components["unit"]
    share = unit.repair.mean / (unit.repair.mean + unit.lifetime.mean)
    assert_near(guided(model, rel_error=0.05), stats.binom.sf(fails_at - 1, count, share), 0.05)


SLOW_MODE = [
    dr.Mode(name="usual", probability=0.999),
    dr.Mode(name="slow", probability=0.001, repair=dr.Exponential(mean=300)),
]
RIVALS = [
    dr.Mode(name="wear", lifetime=dr.Exponential(mean=1e4)),
    dr.Mode(name="burst", lifetime=dr.Exponential(mean=1e7), repair=dr.Exponential(mean=500)),
]
STORE = {"stocks": {"parts": dr.Stock(initial=2, lead_time=dr.Exponential(mean=500))}}
SHOCK = {
    "shocks": {
        "flood": dr.Shock(
            interval=dr.Exponential(mean=1e9), hits=[dr.Propagation(to="unit", count=2, probability=0.1)]
        )
    }
}


def with_neighbour(neighbour, crew, **unit):
    model = group(fails_at=3, life=dr.Exponential(mean=1e5), crew=crew)
    components = {"unit": attrs.evolve(model.components["unit"], **unit), "other": neighbour}
    return attrs.evolve(model, components=components)


FEATURES = {
    "deferred": group(8, 5, dr.Exponential(mean=2e4), dr.Erlang(stages=3, mean=4), dr.Crew(start_at=3)),
    "batch": group(6, 5, crew=dr.Crew(batch=3)),
    "call-out": group(3, 3, crew=dr.Crew(call_out=dr.Exponential(mean=5))),
    "shared": group(4, 4, repair=dr.Erlang(stages=2, mean=1), crew=dr.Crew(order="shared")),
    "rare-propagation": group(
        3, 3, dr.Exponential(mean=1e6), propagates=[dr.Propagation(to="unit", probability=1e-6)]
    ),
    "coverage": group(3, 3, coverage=1 - 1e-6),
    "spares": group(3, 3, dr.Erlang(stages=2, mean=1e4), active=1, switch_failure=1e-4),
    "rare-slow-mode": group(3, 3, dr.Exponential(mean=1e5), crew=dr.Crew(), modes=SLOW_MODE),
    "competing-modes": attrs.evolve(
        group(), components={"unit": dr.Component(count=2, modes=RIVALS, repair=dr.Exponential(mean=1))}
    ),
    "stock-out": group(2, 2, dr.Exponential(mean=1e5), stock="parts", model=STORE),
    "shock": group(3, 3, dr.Exponential(mean=1e5), model=SHOCK),
    "crew-held-by-a-long-repair": with_neighbour(
        dr.Component(
            lifetime=dr.Exponential(mean=1e6),
            repair=dr.Hyperexponential(probabilities=[0.02, 0.98], means=[60, 1]),
            crew="team",
        ),
        dr.Crew(),
    ),
    "paused-by-a-power-cut": with_neighbour(
        dr.Component(lifetime=dr.Exponential(mean=1e7), repair=dr.Exponential(mean=300)),
        dr.Crew(),
        repair_needs="up(other) == 1",
    ),
}


@pytest.mark.parametrize("name", FEATURES)
def test_a_feature_matches_the_chain(name):
    assert_near(guided(FEATURES[name]), dr.estimate(FEATURES[name], "unavailability", method="exact").value)


def test_hidden_failures_match_the_proof_test_formula():
    model = group(4, 4, dr.Exponential(rate=1e-7), 0, hidden=True, maintenance=[dr.Inspection(every=1000)])
    assert_near(guided(model), (1e-7 * 1000) ** 4 / 5 * (1 - 5 / 3 * 1e-4))


@pytest.mark.parametrize("count", [2, 3])
def test_a_failure_shortly_before_planned_work_is_not_missed(count):
    plan = dr.BlockReplacement(every=8760, duration=3, stagger=True)
    model = group(count, count, dr.Exponential(rate=1e-6), dr.Lognormal(mean=2, sigma=1), maintenance=[plan])
    assert_near(guided(model), 2e-6**count + count * 3 / 8760 * 2e-6 ** (count - 1))


def test_a_network_matches_the_count_of_its_cuts():
    ends = ["sa", "sb", "ab", "at", "bt"]
    line = dr.Component(lifetime=dr.Weibull(shape=2, mean=1e5), repair=dr.Uniform(low=0, high=2))
    links = [(*pair, f"up({pair}) == 1") for pair in ends]
    model = dr.Model(components=dict.fromkeys(ends, line), links=links, fails_when="not connected(s, t)")
    q = 1 / (1e5 + 1)
    assert_near(guided(model), 2 * q**2 + 2 * q**3 - 5 * q**4 + 2 * q**5)


def test_units_that_start_old_fail_as_old_ones_do():
    life = dr.Weibull(shape=3, scale=1e5)
    chance = -math.expm1(life.cumulative_hazard(2e4) - life.cumulative_hazard(2e4 + 10))
    assert_near(guided(group(3, 3, life, "never", initial_age=2e4), "unreliability", time=10), chance**3)


@pytest.mark.exhaustive
def test_the_relative_error_stays_level_as_failures_grow_rare():
    models = [
        group(4, 3, dr.Weibull(shape=1.5, mean=10.0**power), dr.Lognormal(mean=1, sigma=1), dr.Crew())
        for power in (3, 5, 8)
    ]
    errors = [
        np.median([guided(model, rel_error=None, samples=20_000, seed=seed).rel_error for seed in range(7)])
        for model in models
    ]
    assert max(errors) < 1.5 * min(errors)


@pytest.mark.exhaustive
def test_intervals_cover_on_random_models():
    errors, covered = [], 0
    for number in range(20, 60):
        case = random_case(number)
        result = guided(case.model, case.measure, time=case.time, rel_error=0.08, seed=1000 + number)
        errors.append((result.value - case.value) / result.std_error)
        covered += result.low <= case.value <= result.high
        assert abs(errors[-1]) < 4, f"model {number}: {result}, not {case.value:g}"
    assert covered >= stats.binom.ppf(0.005, len(errors), 0.95)
    assert abs(np.mean(errors)) < 3.5 / math.sqrt(len(errors))
    assert np.square(errors).sum() < stats.chi2.isf(0.002, len(errors))


def test_a_rare_early_risk_counts_in_a_long_mission():
    life = dr.Hyperexponential(probabilities=[0.003, 0.997], means=[2, 1e8])
    model = group(2, 2, life)
    exact = dr.estimate(model, "unreliability", time=[50, 2e10], method="exact")
    assert exact[0].value > 0.2 * exact[1].value
    assert_near(guided(model, "unreliability", time=2e10, rel_error=0.06), exact[1].value, 0.06)


def test_units_that_fail_only_as_victims_are_down_long_after_the_shock():
    shock = dr.Shock(interval=dr.Exponential(rate=1e-6), hits=[dr.Propagation(to="unit")])
    model = group(
        1, 1, dr.Deterministic(value=1e9), dr.Exponential(mean=3), model={"shocks": {"flood": shock}}
    )
    assert_near(guided(model, "point_unavailability", time=8), 3e-6 * -math.expm1(-8 / 3))
