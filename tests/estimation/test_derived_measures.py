"""Availability, reliability, failures and mean downtime, and the times that need care."""

import math

import numpy as np
import pytest
from plants import assert_near, group

import desim_rel as dr
from desim_rel.display.text import figures
from desim_rel.estimation.choice import method_names

LIFE, FIX = 1e4, 2.0
PAIR = group(2, 2, dr.Exponential(mean=LIFE), dr.Exponential(mean=FIX))
PAIR_DOWN = (FIX / (LIFE + FIX)) ** 2


def own_unit(env, trial):
    def live(unit):
        while True:
            yield unit.failure(dr.Exponential(mean=20))
            yield unit.repair(dr.Exponential(mean=5))

    env.process(live(trial.unit("unit")))


OWN = dr.SimPyModel(own_unit, fails_when="down(unit) == 1")


def failures_of_a_unit(life, fix, time, down=0.0):
    """Its rate of failing, times the integral of its availability."""
    rate, settled = 1 / life + 1 / fix, life / (life + fix)
    return down + (settled * time - (1 - down - settled) * math.expm1(-rate * time) / rate) / life


@pytest.mark.parametrize("method", ["guided", "bfb"])
def test_the_error_of_an_availability_is_that_of_its_part_below_1(method):
    result = dr.estimate(PAIR, "availability", method=method, rel_error=0.02)
    assert_near(result, 1 - PAIR_DOWN, 0.02)
    assert result.rel_error == pytest.approx((result.high - result.low) / 2 / PAIR_DOWN, rel=0.05)
    assert result.history[-1][1].value == pytest.approx(1, abs=1e-7)
    assert len(set(figures(result)[1].split(" to "))) == 2


def test_an_availability_shows_the_digits_after_its_nines(tmp_path):
    result = dr.estimate(PAIR, "availability")
    assert str(result).startswith("availability: 0.99999996002,")
    assert figures(result) == ("0.999999960016", "")
    dr.save_results(result, tmp_path / "result.json")
    assert dr.load_results(tmp_path / "result.json")[0] == result
    beyond = dr.estimate(group(6, 6, dr.Exponential(mean=999)), "availability")
    assert beyond.notes[-1].endswith("unavailability is 1e-18.")


def test_with_a_time_they_are_one_minus_the_measures_of_a_mission():
    unit = group(1, 1, dr.Exponential(mean=20), dr.Exponential(mean=5))
    reliabilities = dr.estimate(unit, "reliability", time=[10, 0])
    assert [each.value for each in reliabilities] == pytest.approx([math.exp(-0.5), 1])
    up_time = 20 * failures_of_a_unit(20, 5, 10)
    assert dr.estimate(unit, "availability", time=10).value == pytest.approx(up_time / 10)
    bounds = dr.estimate(PAIR, "reliability", time=1e3, method="bounds", samples=2000).breakdown
    assert bounds["lower"].value < bounds["upper"].value


@pytest.mark.parametrize(
    ("method", "engine"), [("exact", "auto"), ("modular", "auto"), ("crude", "compiled")]
)
@pytest.mark.parametrize("down", [0.0, 0.3])
def test_failures_count_a_start_in_the_failed_state(method, engine, down):
    unit = group(1, 1, dr.Exponential(mean=20), dr.Exponential(mean=5), initially_down=down)
    for result in dr.estimate(unit, "failures", time=[4, 60], method=method, engine=engine):
        assert_near(result, failures_of_a_unit(20, 5, result.time, down), 0.01)


@pytest.mark.parametrize("method", ["guided", "exponential-transformation"])
def test_rare_failures(method):
    exact = dr.estimate(PAIR, "failures", time=500, method="exact").value
    assert exact == pytest.approx(2 * PAIR_DOWN / FIX * (500 - FIX), rel=1e-3)
    assert_near(dr.estimate(PAIR, "failures", time=500, method=method, rel_error=0.03), exact)


def test_a_chain_and_a_simpy_model_have_the_new_measures():
    chain = dr.Chain(generator=np.array([[-0.05, 0.05], [0.2, -0.2]]), failed=[1])
    for model, method in ((chain, "auto"), (OWN, "crude")):
        failures = dr.estimate(model, "failures", time=60, method=method, samples=200)
        assert_near(failures, failures_of_a_unit(20, 5, 60), 0.1)
        assert_near(dr.estimate(model, "mean_downtime", method=method, samples=600), 5, 0.1)
        with pytest.raises(dr.UnsupportedError, match="present_cost"):
            dr.estimate(model, "present_cost")


@pytest.mark.parametrize("method", ["exact", "modular", "guided", "uniformization", "bfb", "sbfb"])
def test_an_outage_of_a_pair_lasts_half_a_repair(method):
    result = dr.estimate(PAIR, "mean_downtime", method=method, rel_error=0.02)
    assert_near(result, FIX / 2, 0.02)
    assert not result.warnings


def test_a_mean_downtime_is_as_doubtful_as_its_terms():
    unseen = dr.estimate(PAIR, "mean_downtime", method="crude", samples=100)
    assert math.isnan(unseen.value)
    assert "No sample met the event" in unseen.warnings[0]
    assert dr.estimate(group(1, 1, repair=dr.Deterministic(value=0)), "mean_downtime").value == 0
    assert dr.estimate(group(repair="never"), "mean_downtime").value == math.inf
    assert "has no value" in dr.estimate(group(fails_at=4), "mean_downtime").warnings[-1]


def test_a_mean_downtime_resumes_from_its_checkpoint(tmp_path):
    asked = {"method": "bfb", "rel_error": 0.002}
    dr.estimate(PAIR, "mean_downtime", method="bfb", rel_error=0.05, checkpoint=tmp_path / "run")
    resumed = dr.estimate(PAIR, "mean_downtime", checkpoint=tmp_path / "run", **asked)
    assert resumed == dr.estimate(PAIR, "mean_downtime", **asked)


@pytest.mark.parametrize(
    ("measure", "asked", "served"),
    [
        ("failures", {"time": 9}, "auto crude guided exact modular"),
        ("present_cost", {"time": 9}, "auto crude guided exact modular"),
        ("downtime_quantile", {"time": 9, "level": 0.5}, "auto crude guided"),
    ],
)
def test_the_other_methods_refuse_by_name(measure, asked, served):
    schedulers = ["uniformization", "exponential-transformation", "rescheduling"]
    for method in method_names().keys() - {*served.split(), *schedulers}:
        with pytest.raises(dr.UnsupportedError, match=f"'{method}' does not estimate {measure}; use method"):
            dr.estimate(PAIR, measure, method=method, **asked)


@pytest.mark.parametrize(
    ("measure", "asked", "message"),
    [
        ("failure_frequency", {"time": 9}, "is the measure failures"),
        ("reliability", {}, "^reliability needs a time"),
        ("mean_downtime", {"time": 9}, "takes no time"),
        ("present_cost", {}, "discount_rate above 0"),
        ("downtime_quantile", {"time": 9}, "needs a level"),
        ("downtime_quantile", {"time": 9, "level": [0.5, 1]}, "needs a level"),
        ("downtime_quantile", {"time": 0, "level": 0.5}, "a time above 0"),
        ("downtime_exceeds", {"time": 9, "level": [0.1, 0.2]}, "only downtime_quantile takes several"),
    ],
)
def test_a_bad_question_gets_one_error(measure, asked, message):
    with pytest.raises(dr.OptionError, match=message):
        dr.estimate(PAIR, measure, **asked)


@pytest.mark.parametrize(("method", "engine"), [("auto", "auto"), ("crude", "compiled")])
def test_a_phased_mission_does_not_wrap_into_its_first_phase(method, engine):
    """Only the first of three phases needs the unit. Three times 0.1 is a little more than 0.3."""
    phases = {
        "fails_when": "down(unit) == 1 and needed",
        "profiles": {"needed": dr.Profile(step=0.1, values=[1, 0, 0])},
    }
    model = group(1, 1, dr.Exponential(mean=0.5), "never", model=phases)
    for measure in ("unreliability", "failures"):
        options = {"method": method, "engine": engine, "rel_error": 0.03}
        end, later = dr.estimate(model, measure, time=[3 * 0.1, 0.31], **options)
        assert end.time == 3 * 0.1
        assert_near(end, -math.expm1(-0.2))
        assert_near(later, -math.expm1(-0.62) - math.expm1(-0.2) * (measure == "failures"))


def test_time_0_is_refused_where_units_may_start_down():
    model = group(2, 2, initially_down=0.1)
    with pytest.raises(dr.UnsupportedError, match=r"components\.unit\.initially_down"):
        dr.estimate(model, "reliability", time=[0, 1])
    assert dr.estimate(model, "unreliability", time=1e-9).value == pytest.approx(0.01)
