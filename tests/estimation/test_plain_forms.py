"""The papers' plain forms of their schedulers on both engines, and rescheduling."""

import math

import pytest
from engines import ENGINES
from simpy_runs import assert_near, pair

import desim_rel as dr

each_engine = pytest.mark.parametrize("engine", ENGINES)
SAMPLES = {"simpy": 2500, "compiled": 200_000}
PRECISION = {"simpy": 0.08, "compiled": 0.01}


def near(result, truth):
    assert_near((result.value, result.std_error), truth, PRECISION[result.engine])


@pytest.mark.thinned(3)
@pytest.mark.slow
@each_engine
@pytest.mark.parametrize(
    "method",
    [
        dr.Uniformization(rate=1.5),
        dr.Uniformization(rate=3, thin_repairs=True),
        dr.Uniformization(thin_repairs=True),
        dr.Uniformization(rate=1.5, base_rate=0.1),
        dr.ExponentialTransformation(base_rate=0.1),
    ],
    ids=repr,
)
def test_each_form_matches_the_chain_where_the_true_hazards_matter(method, engine):
    model = pair(dr.Erlang(stages=2, mean=20), dr.Erlang(stages=2, mean=1))
    exact = dr.estimate(model, time=6, method="exact").value
    near(dr.estimate(model, time=6, method=method, engine=engine, samples=SAMPLES[engine]), exact)


@pytest.mark.slow
@each_engine
def test_thinned_repairs_that_start_slowly_still_meet_early_failures(engine):
    repair = dr.Lognormal(mean=1, sigma=0.3)
    method = dr.Uniformization(thin_repairs=True)
    samples = SAMPLES[engine] // 8
    result = dr.estimate(
        pair(dr.Exponential(mean=1e6), repair),
        "failure_frequency",
        method=method,
        engine=engine,
        samples=samples,
    )
    near(result, 2e-12)


@each_engine
def test_pseudo_events_leave_their_factors_in_the_weight(engine):
    """Eq. 14: before the first failure, the weight is that of its n pseudo-events, for some whole n."""
    beta, alpha, true = 4.0, math.log(5) / 10, 0.02
    counts = []
    for seed in range(6):
        method = dr.Uniformization(rate=beta)
        for first in dr.trace(
            pair(dr.Exponential(rate=true / 2)), 10, method=method, engine=engine, seed=seed
        )[:1]:
            counts.append(math.log(first.weight * alpha / true) / math.log((beta - true) / (beta - alpha)))
    assert counts == pytest.approx([round(count) for count in counts], abs=1e-6)
    assert max(counts) > 5


@each_engine
def test_with_a_base_rate_the_paths_do_not_depend_on_the_lives(engine):
    method = dr.ExponentialTransformation(base_rate=0.3)
    one, other = (
        dr.trace(pair(life), 120, method=method, engine=engine)
        for life in (dr.Exponential(mean=1e7), dr.Weibull(shape=3, mean=1e5))
    )
    assert [(event.time, event.unit, event.state) for event in one] == [
        (event.time, event.unit, event.state) for event in other
    ]
    assert sum(event.state == "failed" for event in one) > 8
    assert one[-1].log_weight != other[-1].log_weight


@each_engine
@pytest.mark.parametrize(
    "method", [dr.Uniformization(rate=0.4), dr.Uniformization(rate=0.9, thin_repairs=True)]
)
def test_a_rate_that_is_too_low_is_refused(method, engine):
    with pytest.raises(dr.OptionError, match="`rate` is too low"):
        dr.estimate(pair(dr.Exponential(mean=1e3)), time=10, method=method, engine=engine)


@pytest.mark.parametrize("option", [{"rate": 0}, {"base_rate": -1}, {"bias": "much"}, {"rate": math.inf}])
def test_an_option_out_of_range_is_named(option):
    with pytest.raises(dr.OptionError, match=f"{next(iter(option))} must be above 0"):
        dr.Uniformization(**option)


@pytest.mark.parametrize(
    "life", [dr.Weibull(shape=0.3, scale=1e10), dr.Weibull(shape=3, scale=50, location=0.6)]
)
def test_rescheduling_follows_a_pole_and_a_late_onset(life):
    model = dr.Model(components={"a": dr.Component(count=2, lifetime=life)}, fails_when="down(a) == 2")
    result = dr.estimate(model, time=1, method="rescheduling", samples=2200)
    near(result, (1 - life.survival(1.0)) ** 2)
    assert (result.engine, result.warnings) == ("simpy", ())


@pytest.mark.slow
def test_rescheduling_keeps_its_digits_at_great_ages():
    result = dr.estimate(
        pair(dr.Weibull(shape=1.5, mean=1e15)), "mtbf", method=dr.Rescheduling(), samples=300
    )
    near(result, 1e30 / 2)


def test_the_compiled_engine_refuses_to_reschedule():
    with pytest.raises(dr.UnsupportedError, match="compiled engine cannot run rescheduling"):
        dr.estimate(pair(dr.Exponential(mean=1e3)), time=10, method="rescheduling", engine="compiled")
