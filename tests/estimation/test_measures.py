"""Every measure, under every general method, against the exact solver or a closed form."""

import math

import pytest
from plants import assert_near, group
from scipy import stats

import desim_rel as dr

AGEING = group(life=dr.Erlang(stages=2, mean=400), repair=dr.Erlang(stages=2, mean=2), crew=dr.Crew())
MEMORYLESS = group(life=dr.Exponential(mean=400), repair=dr.Erlang(stages=2, mean=2), crew=dr.Crew())
METHODS = [
    "crude",
    "guided",
    "exponential-transformation",
    "uniformization",
    dr.Uniformization(thin_repairs=True),
]
MEASURES = [
    ("unreliability", 150),
    ("interval_unavailability", 150),
    ("unavailability", None),
    ("failure_frequency", None),
    ("mtbf", None),
    ("cycle_failure_probability", None),
]


@pytest.mark.thinned(2)
@pytest.mark.slow
@pytest.mark.parametrize("method", METHODS, ids=str)
@pytest.mark.parametrize(("measure", "time"), MEASURES)
def test_a_measure_matches_the_chain(method, measure, time):
    exact = dr.estimate(AGEING, measure, time=time, method="exact").value
    assert_near(dr.estimate(AGEING, measure, time=time, method=method, rel_error=0.03), exact)


@pytest.mark.parametrize("method", ["crude", "guided", "exponential-transformation"])
def test_the_mttf_of_a_plant_that_regenerates_is_a_ratio_of_cycles(method):
    result = dr.estimate(MEMORYLESS, "mttf", method=method, rel_error=0.01)
    assert_near(result, dr.estimate(MEMORYLESS, "mttf", method="exact").value, 0.01)
    assert not any("survival curve" in note for note in result.notes)


@pytest.mark.parametrize(
    ("method", "life"), [("guided", 400), ("guided", 1e5), ("exponential-transformation", 1e5)]
)
def test_the_mttf_of_an_ageing_plant_closes_its_survival_curve(method, life):
    model = group(life=dr.Erlang(stages=2, mean=life), crew=dr.Crew())
    result = dr.estimate(model, "mttf", method=method, rel_error=0.02)
    assert_near(result, dr.estimate(model, "mttf", method="exact").value)
    assert any("survival curve" in note for note in result.notes)


@pytest.mark.parametrize("method", ["auto", "crude", "guided", "uniformization"])
def test_the_mttf_without_repair_is_that_of_an_order_statistic(method):
    model = group(count=2, life=dr.Weibull(shape=2, mean=100), repair="never")
    assert_near(dr.estimate(model, "mttf", method=method), 100 * (2 - 2**-0.5))


@pytest.mark.slow
def test_the_mttf_counts_an_early_risk_that_the_long_run_forgets():
    parts = {
        "unit": dr.Component(
            count=2,
            lifetime=dr.Hyperexponential(probabilities=[0.3, 0.7], means=[0.5, 400]),
            repair=dr.Exponential(mean=1),
        )
    }
    model = dr.Model(components=parts, fails_when="up(unit) == 0")
    assert dr.estimate(model, "unreliability", time=20, method="exact").value > 0.05
    exact = dr.estimate(model, "mttf", method="exact").value
    assert_near(dr.estimate(model, "mttf", method="guided", rel_error=0.03), exact)


@pytest.mark.thinned(4)
@pytest.mark.slow
@pytest.mark.parametrize("times", [[0.05, 0.5, 5], [400, 2400, 40], [300, 0, 300]], ids=str)
@pytest.mark.parametrize("measure", ["unreliability", "point_unavailability", "interval_unavailability"])
def test_many_times_from_a_fraction_of_a_repair_to_many_lives(measure, times):
    model = group(count=4, fails_at=4, life=dr.Erlang(stages=2, mean=400), crew=dr.Crew())
    results = dr.estimate(model, measure, time=times, method="guided", rel_error=0.05)
    assert [result.time for result in results] == times
    for result, exact in zip(results, dr.estimate(model, measure, time=times, method="exact"), strict=True):
        assert_near(result, exact.value, 0.05)


@pytest.mark.parametrize("method", ["guided", "exponential-transformation"])
@pytest.mark.parametrize("outages", [1, 2])
def test_downtime_exceeds_when_it_takes_several_outages(method, outages):
    """Each outage lasts 1, so the limit of `outages` - 0.5 is passed half-way through that outage."""
    rate, time = (1e-6 if method == "guided" or outages == 1 else 2e-3), 100
    model = group(count=1, fails_at=1, life=dr.Exponential(rate=rate), repair=1)
    result = dr.estimate(
        model, "downtime_exceeds", time=time, level=(outages - 0.5) / time, method=method, rel_error=0.03
    )
    assert_near(result, stats.poisson.sf(outages - 1, rate * (time - outages + 0.5)))


def test_a_horizon_of_thousands_of_lives():
    model = group(life=dr.Erlang(stages=2, mean=1e6), crew=dr.Crew())
    exact = dr.estimate(model, "unreliability", time=3e9, method="exact").value
    assert_near(dr.estimate(model, "unreliability", time=3e9, method="guided", rel_error=0.03), exact)


def test_downtime_exceeds_when_it_takes_one_long_outage():
    model = group(count=1, fails_at=1, life=dr.Exponential(rate=1e-12), repair=dr.Exponential(mean=1))
    result = dr.estimate(model, "downtime_exceeds", time=100, level=0.08, method="guided", rel_error=0.03)
    assert_near(result, 1e-12 * 92 * math.exp(-8))


@pytest.mark.parametrize(
    ("reward", "exact"),
    [
        ("100 * (down(unit) >= 4)", lambda k: 100 * (k >= 4)),
        ("max(0, 3 - up(unit)) ** 2", lambda k: max(0, k - 2) ** 2),
        ("down(unit) + 1e12 * (down(unit) >= 4)", lambda k: k + 1e12 * (k >= 4)),
        ("min(up(unit), 4) / 4", lambda k: min(5 - k, 4) / 4),
    ],
)
def test_a_reward_matches_the_product_form(reward, exact):
    model = group(
        count=5, fails_at=5, life=dr.Weibull(shape=1.5, mean=3000), repair=dr.Lognormal(mean=1, sigma=0.5)
    )
    value = sum(exact(k) * stats.binom.pmf(k, 5, 1 / 3001) for k in range(6))
    assert_near(dr.estimate(model, "reward", reward=reward, rel_error=0.02), value)


@pytest.mark.parametrize("method", ["auto", "guided", "exponential-transformation"])
def test_a_rare_outage_can_be_most_of_the_cost(method):
    costs = {"downtime_cost": 1e9, "outage_cost": 1e8}
    model = group(count=2, life=dr.Weibull(shape=2, mean=1e5), failure_cost=1000, model=costs)
    result = dr.estimate(model, "cost_rate", method=method, rel_error=0.02)
    share = 1 / (1e5 + 1)
    assert_near(result, 2000 * share + (1e9 + 2e8) * share**2)
    assert result.breakdown["failures"].value == pytest.approx(2000 * share, rel=0.03)
    assert sum(part.value for part in result.breakdown.values()) == pytest.approx(result.value)


def test_crew_figures_match_the_repairman_queue():
    model = group(count=3, life=dr.Exponential(mean=5), crew=dr.Crew())
    weights = [math.perm(3, k) / 5**k for k in range(4)]
    busy = 1 - 1 / sum(weights)
    queued = sum((k - 1) * weights[k] for k in (2, 3)) / sum(weights)
    assert_near(dr.estimate(model, "crew_utilisation", method="crude"), busy)
    assert_near(dr.estimate(model, "waiting_time", method="guided"), queued / busy)


def test_costs_over_a_time_count_the_event_at_the_horizon_once():
    model = group(
        count=1,
        fails_at=1,
        life=dr.Deterministic(value=9),
        repair=1,
        failure_cost=7,
        model={"downtime_cost": 2},
    )
    results = dr.estimate(model, "cost_rate", time=[19, 20], samples=40, method="crude")
    assert [result.value for result in results] == pytest.approx([16 / 19, 18 / 20])
