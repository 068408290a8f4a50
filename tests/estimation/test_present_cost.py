"""Discounted costs, against renewal equations and closed forms."""

import math

import pytest
from plants import assert_near, group
from scipy import integrate

import desim_rel as dr

RATE = 0.05


def discounted_renewals(law, cost):
    """Of a unit that is replaced at once, from the Laplace transform of its life."""
    transform = 1 - RATE * integrate.quad(lambda t: math.exp(-RATE * t) * law.survival(t), 0, math.inf)[0]
    return cost * transform / (1 - transform)


@pytest.mark.parametrize(
    ("method", "engine", "precision"),
    [("exact", "auto", 0), ("modular", "auto", 0.01), ("crude", "compiled", 0.01)],
)
@pytest.mark.parametrize("time", [None, 15])
def test_each_part_of_a_repaired_unit(method, engine, precision, time):
    prices = {"discount_rate": RATE, "downtime_cost": 3, "outage_cost": 7}
    crew = None if method == "modular" else dr.Crew(hourly_cost=2)  # which would make it all one part
    model = group(1, 1, dr.Exponential(mean=20), dr.Exponential(mean=5), crew, prices, failure_cost=11)
    whole, fading = (-math.expm1(-rate * (time or math.inf)) / rate for rate in (RATE, RATE + 0.25))
    down = 0.2 * (whole - fading)
    failures = (whole - down) / 20
    parts = {
        "failures": 11 * failures,
        "crews": 2 * down * bool(crew),
        "downtime": 3 * down + 7 * failures,
        "parts": 0,
    }
    result = dr.estimate(
        model, "present_cost", time=time, method=method, engine=engine, rel_error=precision or None
    )
    assert_near(result, sum(parts.values()), precision)
    for name, value in parts.items():
        assert result.breakdown[name].value == pytest.approx(
            value, abs=4 * result.breakdown[name].std_error + 1e-9
        )


@pytest.mark.parametrize("method", ["exact", "crude"])
def test_a_system_that_starts_down_pays_for_that_outage(method):
    """It is up only once its unit has failed, for good."""
    fields = {"fails_when": "down(unit) == 0", "outage_cost": 7, "discount_rate": RATE}
    model = group(1, 1, dr.Exponential(mean=20), "never", model=fields, failure_cost=2)
    assert_near(dr.estimate(model, "present_cost", method=method), 7 + 2 / 2)
    assert dr.estimate(model, "failures", time=9, method=method).value == 1


def test_without_discounting_it_is_the_total():
    model = group(2, 2, dr.Exponential(mean=20), dr.Deterministic(value=0), failure_cost=11)
    assert_near(dr.estimate(model, "present_cost", time=30, method="crude"), 2 * 11 * 30 / 20, 0.01)


def test_a_cost_that_begins_late_is_not_cut_off():
    life = dr.Uniform(low=20 / RATE, high=21 / RATE)
    model = group(1, 1, life, dr.Deterministic(value=0), model={"discount_rate": RATE}, failure_cost=1)
    assert_near(dr.estimate(model, "present_cost", method="crude"), math.exp(-20) - math.exp(-21), 0.01)


@pytest.mark.parametrize("method", ["guided", "auto"])
def test_a_rare_and_costly_failure_is_weighed(method):
    lives = {"seal": (dr.Weibull(shape=2, mean=5), 1), "vessel": (dr.Weibull(shape=3, scale=1e4), 1e8)}
    model = dr.Model(
        components={
            name: dr.Component(lifetime=life, repair=0, failure_cost=cost)
            for name, (life, cost) in lives.items()
        },
        fails_when="down(vessel) == 1",
        discount_rate=RATE,
    )
    exact = discounted_renewals(*lives["seal"]) + 1e8 * math.gamma(4) / (1e4 * RATE) ** 3
    result = dr.estimate(model, "present_cost", method=method, engine="compiled", rel_error=0.02)
    assert_near(result, exact, 0.02)
    assert not result.warnings


def test_rare_outages_are_weighed():
    prices = {"discount_rate": 1e-3, "downtime_cost": 1e9, "outage_cost": 1e9}
    model = group(3, 3, dr.Exponential(mean=1000), crew=dr.Crew(), model=prices, failure_cost=1)
    exact = dr.estimate(model, "present_cost", method="exact").value
    assert_near(dr.estimate(model, "present_cost", method="guided", rel_error=0.03), exact)
