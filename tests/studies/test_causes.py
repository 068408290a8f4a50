import math

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from study_models import assert_near

import desim_rel as dr


def unit(life, fix, **keys):
    return dr.Component(lifetime=dr.Weibull(shape=2, mean=life), repair=dr.Gamma(shape=3, mean=fix), **keys)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("method", "life"), [("crude", 30), ("exponential-transformation", 300), ("guided", 1000)]
)
def test_the_long_run_of_independent_units(method, life):
    """A pair in series with a single unit, beside a unit that is often down and never matters."""
    laws = {"a": (life, 1), "b": (life, 3), "c": (life * life / 2, 2), "idle": (life / 3, 4)}
    model = dr.Model(
        components={name: unit(*means) for name, means in laws.items()},
        fails_when="up(a, b) < 1 or up(c) < 1",
    )
    found = dr.causes(model, method=method, rel_error=0.04)
    down = {name: fix / (mean + fix) for name, (mean, fix) in laws.items()}
    rate = {name: 1 / (mean + fix) for name, (mean, fix) in laws.items()}
    pair, c_up = down["a"] * down["b"], 1 - down["c"]
    failures = {
        "a": rate["a"] * down["b"] * c_up,
        "b": rate["b"] * down["a"] * c_up,
        "c": rate["c"] * (1 - pair),
    }
    total = sum(failures.values())
    assert_near(found.results[0], total, 0.03)
    for name, steps in {"a": ("b", "a"), "b": ("a", "b"), "c": ("c",)}.items():
        assert_near(found.failures[name], failures[name] / total, 0.08)
        assert found.sequences[steps].value == pytest.approx(found.failures[name].value)
    either = 1 - (1 - pair) * c_up
    assert_near(found.downtime["a"], pair * (1 - down["c"] / 2) / 2 / either, 0.08)
    assert found.downtime["a"].value == pytest.approx(found.downtime["b"].value)
    assert found.failures["idle"].value == found.downtime["idle"].value == 0 < found.failures["idle"].high
    assert len(found.sequences) == 3


@pytest.mark.slow
def test_the_first_failure_by_a_time():
    rates = {"a": 1e-5, "b": 3e-5}
    model = dr.Model(
        components={name: dr.Component(lifetime=dr.Exponential(rate=rate)) for name, rate in rates.items()}
        | {"worn": dr.Component(lifetime=dr.Weibull(shape=3, scale=1e3))},
        fails_when="up(a, b) < 2 and up(worn) < 1",
    )
    found = dr.causes(model, time=10, rel_error=0.02, sequences=3)
    # While all is rare, the worn unit's failure has the density 3t², and is the later three times in four.
    assert_near(found.failures["worn"], 0.75, 0.02)
    assert (next(iter(found.sequences)), len(found.sequences)) == (("b", "worn"), 3)
    assert_near(found.sequences["b", "worn"], 0.75 * 0.75, 0.02)
    assert_near(found.downtime["b"], 0.75 / 2, 0.03)
    assert [result.measure for result in found.results] == ["unreliability", "interval_unavailability"]
    assert "b > worn: 5" in str(found)


def test_shocks_modes_coverage_and_planned_work_are_named():
    life, fix = 1e4, 1.0
    pair = dr.Component(
        count=2,
        lifetime=dr.Exponential(mean=life),
        repair=fix,
        coverage=1 - 1e-3,
        modes=[dr.Mode(name="seal", probability=1)],
        maintenance=[dr.Inspection(every=1000, duration=2, stagger=True)],
    )
    shock = dr.Shock(interval=dr.Exponential(rate=3e-7), hits=[dr.Propagation(to="pump", count=2)])
    model = dr.Model(components={"pump": pair}, shocks={"flood": shock}, fails_when="up(pump) < 1")
    found = dr.causes(model, rel_error=0.03)
    rates = {
        ("flood", "pump (seal, struck)", "pump (seal, struck)"): 3e-7,
        ("pump (seal, uncovered)",): 2e-3 / life,
        ("pump (planned)", "pump (seal)"): 2 * 2 / 1000 / life,
        ("pump (seal)", "pump (planned)"): 2 * fix / 1000 / life,
        ("pump (seal)", "pump (seal)"): 2 * fix / life / life,
    }
    for steps, rate in rates.items():
        assert_near(found.sequences[steps], rate / sum(rates.values()), 0.25)
    assert_near(found.failures["flood"], 3e-7 / sum(rates.values()), 0.05)
    assert list(found.downtime) == ["pump"]


@given(
    lives=st.lists(st.floats(3, 30), min_size=2, max_size=3),
    needed=st.integers(1, 3),
    seed=st.integers(0, 99),
)
@settings(max_examples=6)
def test_shares_add_up_to_one(lives, needed, seed):
    components = {f"u{k}": unit(life, 2, count=2, crew="crew") for k, life in enumerate(lives)}
    fails_when = f"down({', '.join(components)}) >= {needed}"
    model = dr.Model(crews={"crew": dr.Crew()}, components=components, fails_when=fails_when)
    found = dr.causes(model, time=50, samples=300, method="crude", sequences=100, seed=seed)
    for shares in (found.failures, found.downtime):
        assert math.fsum(share.value for share in shares.values()) == pytest.approx(1)
        assert all(0 <= share.low <= share.value <= share.high <= 1 for share in shares.values())
    assert {len(steps) for steps in found.sequences} == {needed}


def test_nothing_is_shared_out_where_there_is_nothing():
    never = dr.causes(dr.Model(components={"a": unit(9, 1)}, fails_when="down(a) > 1"))
    assert never.failures == never.downtime == never.sequences == {}
    assert "never fail" in str(never)
    instant = dr.Component(lifetime=dr.Exponential(mean=9), repair=0)
    found = dr.causes(dr.Model(components={"a": instant}, fails_when="down(a) > 0"), rel_error=0.1)
    assert (found.failures["a"].value, found.downtime) == (pytest.approx(1), {})


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"engine": "simpy"}, "compiled engine"),
        ({"method": "exact"}, "no paths"),
        ({"sequences": -1}, "whole number"),
        ({"time": [1, 2]}, "one time"),
    ],
)
def test_bad_input_is_named(options, message):
    with pytest.raises(dr.DesimError, match=message):
        dr.causes(dr.Model(components={"a": unit(9, 1)}, fails_when="down(a) > 0"), **options)


def test_causes_span_the_whole_of_a_long_mission_with_infant_mortality():
    young = dr.Hyperexponential(probabilities=[0.5, 0.5], means=[100, 2e4])
    pair = dr.Component(count=2, lifetime=young, repair=dr.Exponential(mean=0.01))
    model = dr.Model(components={"pair": pair}, fails_when="up(pair) == 0")
    found = dr.causes(model, time=1e5, method="guided", rel_error=0.1).results[0]
    assert abs(found.value - dr.estimate(model, "unreliability", time=1e5).value) < 4 * found.std_error
