"""Models and settings in which a run must warn, answer outright, or refuse; and never hang."""

import math

import attrs
import numpy as np
import pytest
from plants import assert_near, group

import desim_rel as dr
from desim_rel.estimation.batches import Batches
from desim_rel.estimation.diagnostics import diagnose
from desim_rel.estimation.goals import mean_score
from desim_rel.sampling.experiment import Experiment
from desim_rel.sampling.measure import Measure
from desim_rel.sampling.tally import Spread, Tally

RARE = group(count=4, fails_at=4, life=dr.Weibull(shape=2, mean=1e4))


def says(result, text):
    return any(text in sentence for sentence in result.warnings)


def test_no_hit_gives_an_upper_bound_and_a_warning():
    result = dr.estimate(RARE, "unreliability", time=100, method="crude", samples=1000)
    assert (result.value, result.low, result.samples) == (0, 0, 1000)
    assert result.high == pytest.approx(1 - 0.05 ** (1 / 1000))
    assert says(result, "No sample met the event")


def test_no_hit_gives_a_lower_bound_on_a_mean_time():
    result = dr.estimate(RARE, "mtbf", method="crude", samples=1000)
    assert result.high == math.inf
    assert result.low == pytest.approx(1000 * 1e4 / 4 / 3, rel=0.1)


def test_nothing_but_hits_is_not_certainty():
    result = dr.estimate(group(fails_at=1), "unreliability", time=1e5, method="crude", samples=100)
    assert result.value == 1
    assert 0.95 < result.low < 0.98


@pytest.mark.parametrize(
    ("model", "options", "text"),
    [
        (group(repair=dr.Lognormal(mean=1, sigma=0.5)), {}, "infinite variance"),
        (group(), {"method": dr.ExponentialTransformation(bias=1.0)}, "infinite variance"),
        (group(life=dr.Weibull(shape=0.4, mean=1e5)), {}, "pole"),
        (group(count=8, fails_at=6), {}, "redundancy"),
        (group(crew=dr.Crew(start_at=2)), {}, "deferred"),
        (group(maintenance=[dr.BlockReplacement(every=500, duration=1, stagger=True)]), {}, "planned work"),
        (group(), {"measure": "unreliability", "time": 1e5}, "horizon"),
    ],
)
def test_the_papers_schedulers_warn_where_they_read_low(model, options, text):
    options = {"measure": "unavailability", "method": "exponential-transformation", **options}
    assert says(dr.estimate(model, samples=500, **options), text)


@pytest.mark.parametrize("method", ["auto", "guided", "exponential-transformation", "uniformization"])
def test_a_sound_run_gives_no_warning(method):
    model = group(life=dr.Weibull(shape=1.5, mean=1e4))
    result = dr.estimate(model, "unavailability", method=method, engine="compiled", rel_error=0.03)
    assert result.warnings == ()
    assert result.diagnostics.hits >= result.diagnostics.effective_samples > 1000
    assert result.diagnostics.variance_reduction > result.diagnostics.effort_reduction > 10


def test_the_variance_reduction_is_against_the_binomial_variance():
    result = dr.estimate(group(), "unreliability", time=10, method="guided", samples=20_000)
    crude_variance = result.value * (1 - result.value) / result.samples
    assert result.diagnostics.variance_reduction == pytest.approx(
        crude_variance / result.std_error**2, rel=1e-6
    )


def diagnosed(chunks, dependent=False):
    """`chunks` holds the contributions, by chunk, batch and sample."""
    batches = Batches()
    for chunk in chunks:
        rows = np.column_stack([np.full(len(chunk), chunk.shape[1]), chunk.sum(axis=1)])
        batches = batches.plus(
            Tally(rows, Spread.of(chunk.reshape(-1, 1), np.ones(1)), chunk.size, chunk.size)
        )
    experiment = Experiment(
        method="guided", engine="none", sampler=None, readout=mean_score, watched=(0,), dependent=dependent
    )
    return diagnose(experiment, Measure("failure_frequency"), batches, 0.95)[0]


def test_a_dominant_weight_warns():
    contributions = np.random.default_rng(1).exponential(size=(4, 8, 100))
    assert diagnosed(contributions).warnings == ()
    contributions[0, 0, 0] = 500
    assert says(diagnosed(contributions), "A few weights dominate")


def test_the_tail_shape_is_estimated():
    found = diagnosed(np.random.default_rng(1).random((4, 8, 1000)) ** -0.9)
    assert found.diagnostics.tail_shape == pytest.approx(0.9, abs=0.25)
    assert found.warnings


def test_correlated_batches_warn_and_widen_the_interval():
    rng = np.random.default_rng(1)
    contributions = rng.exponential(size=(40, 8, 100)) * rng.uniform(0.5, 1.5, size=(40, 1, 1))
    found = diagnosed(contributions, dependent=True)
    assert says(found, "correlated")
    assert found.estimate.std_error == pytest.approx(contributions.mean(axis=(1, 2)).std(ddof=1) / 40**0.5)


def test_a_correlated_output_takes_no_degrees_of_freedom_from_the_others():
    rng, batches = np.random.default_rng(1), Batches()
    for level in (1, 5, 2, 9):
        rows = np.column_stack([np.ones(8), level + rng.random(8), rng.random((8, 100))])
        batches = batches.plus(Tally(rows, Spread.empty(1), 8, 8))
    degrees = batches.figures(mean_score, 101, True).degrees
    assert degrees[0] == 3
    assert (degrees == 31).sum() > 90


def test_the_error_of_a_ratio_has_the_covariance_term():
    rng = np.random.default_rng(1)
    lengths = rng.uniform(1, 2, 400)
    downtimes = lengths * rng.uniform(0.9, 1.1, 400)
    batches = Batches().plus(Tally(np.column_stack([lengths, downtimes]), Spread.empty(1), 400, 400))
    ratio, covariance = downtimes.sum() / lengths.sum(), np.cov(downtimes, lengths)
    variance = (
        covariance[0, 0] + ratio**2 * covariance[1, 1] - 2 * ratio * covariance[0, 1]
    ) / lengths.mean() ** 2
    assert batches.figures(mean_score, 1, False).errors[0] == pytest.approx((variance / 400) ** 0.5, rel=0.01)


def test_the_rows_stay_few_however_long_the_run():
    batches = Batches()
    for _ in range(700):
        batches = batches.plus(Tally(np.ones((8, 2)), Spread.empty(1), 8, 8))
    assert len(batches.rows) <= 512
    assert np.sum(batches.rows, axis=0).tolist() == [5600, 5600]


@pytest.mark.parametrize("method", ["auto", "crude", "guided", "uniformization"])
@pytest.mark.parametrize(
    ("fails_when", "measure", "value", "text"),
    [
        ("down(unit) > 3", "unavailability", 0, "never fail"),
        ("0.5 * up(unit) < 0", "mttf", math.inf, "never fail"),
        ("up(unit) < 4", "unavailability", 1, "failed at the start"),
        ("down(unit) == 0", "mttf", 0, "failed at the start"),
    ],
)
def test_a_degenerate_answer_is_given_at_once(method, fails_when, measure, value, text):
    result = dr.estimate(group(model={"fails_when": fails_when}), measure, method=method)
    assert (result.value, result.low, result.high, result.events) == (value, value, value, 0)
    assert says(result, text)


@pytest.mark.parametrize("method", ["crude", "guided", "exponential-transformation"])
def test_a_system_that_is_down_only_while_all_units_are_up(method):
    model = group(count=1, life=dr.Weibull(shape=2, mean=9), model={"fails_when": "down(unit) == 0"})
    assert_near(dr.estimate(model, "unavailability", method=method), 0.9)


def test_units_that_are_never_repaired_are_lost_in_the_long_run():
    parts = {"lost": dr.Component(lifetime=dr.Weibull(shape=2, mean=1e9)), "unit": RARE.components["unit"]}
    model = dr.Model(components=parts, fails_when="down(lost) == 1 and down(unit) == 4")
    assert_near(dr.estimate(model, "unavailability", rel_error=0.03), (1 / 10_001) ** 4)
    with pytest.raises(dr.UnsupportedError, match=r"never returns.*guided"):
        dr.estimate(model, "unavailability", method="exponential-transformation")


def test_a_system_that_may_outlive_all_its_events_has_no_finite_mttf():
    parts = {
        "power": dr.Component(lifetime=dr.Weibull(shape=2, mean=1)),
        "unit": dr.Component(lifetime=dr.Weibull(shape=2, mean=1), needs="up(power) == 1"),
    }
    result = dr.estimate(dr.Model(components=parts, fails_when="down(unit) == 1"), "mttf")
    assert result.value == math.inf
    assert says(result, "may never fail")


@pytest.mark.slow
def test_minimal_repair_without_renewal_has_no_long_run():
    model = group(life=dr.Weibull(shape=2, mean=1000), restoration=0)
    assert says(dr.estimate(model, "unavailability", samples=1000), "no long run")


def test_overlapping_age_replacements_are_owned_up_to():
    model = group(
        fails_at=3,
        life=dr.Weibull(shape=2.5, scale=4000),
        maintenance=[dr.AgeReplacement(age=1500, duration=3)],
    )
    assert says(dr.estimate(model, "unavailability", method="guided", samples=5000), "overlap by chance")


@pytest.mark.parametrize("engine", ["compiled", "simpy"])
def test_a_loop_of_events_that_take_no_time_is_reported(engine):
    model = group(life=dr.Deterministic(value=5), repair=0, restoration=0)
    with pytest.raises(dr.ModelError, match="repeat without end at time 5"):
        dr.estimate(model, "interval_unavailability", time=10, method="crude", engine=engine)


@pytest.mark.parametrize("method", ["crude", "guided", "exponential-transformation"])
def test_the_time_limit_holds_inside_one_replication(method):
    result = dr.estimate(RARE, "interval_unavailability", time=1e18, method=method, max_seconds=0.3)
    assert math.isnan(result.value)
    assert says(result, "before one batch")


def test_a_run_that_ends_short_says_so():
    assert says(dr.estimate(RARE, "unavailability", rel_error=1e-5, samples=2000), "short of the ±0.001%")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"measure": "unavailabilty"}, "did you mean 'unavailability'"),
        ({"measure": "unreliability"}, "needs a time"),
        ({"time": 5}, "takes no time"),
        ({"measure": "unreliability", "time": math.nan}, "finite number"),
        ({"measure": "downtime_exceeds", "time": 5}, "needs a level"),
        ({"measure": "reward"}, "needs an expression"),
        ({"method": "guide"}, "did you mean 'guided'"),
        ({"engine": "numba"}, "unknown engine"),
        ({"rel_error": 0}, "rel_error must be a number above 0"),
        ({"confidence": 95}, "below 1"),
        ({"samples": 2.5}, "whole number"),
        ({"seed": -1}, "seed must be"),
        ({"workers": 0}, "workers must be"),
    ],
)
def test_a_bad_option_is_named(options, message):
    with pytest.raises(dr.OptionError, match=message):
        dr.estimate(RARE, **{"measure": "unavailability", **options})


@pytest.mark.parametrize(
    ("model", "engine", "method"),
    [
        (group(), "auto", "exact"),
        (RARE, "auto", "modular"),
        (group(life=dr.Weibull(shape=2, mean=5)), "compiled", "crude"),
        (RARE, "compiled", "guided"),
    ],
)
def test_auto_says_what_it_picked(model, engine, method):
    result = dr.estimate(model, "unavailability", engine=engine, rel_error=0.1)
    assert result.method == method
    assert "was picked" in result.notes[0]


def test_work_that_takes_no_time_leaves_no_downtime():
    result = dr.estimate(group(life=dr.Weibull(shape=2, mean=5), repair=0), "unavailability")
    assert (result.value, result.high, result.events) == (0, 0, 0)


def test_frequent_short_outages_do_not_hide_a_rare_long_one():
    modes = [dr.Mode(name="trip", probability=1 - 1e-8), dr.Mode(name="fire", probability=1e-8, repair=1e8)]
    model = group(1, 1, dr.Weibull(shape=2, mean=1e10), modes=modes)
    assert_near(dr.estimate(model, "unavailability"), 2e-10)
    assert_near(dr.estimate(model, "unavailability", engine="compiled"), 2e-10)


@pytest.mark.parametrize(
    ("cost", "text"), [({"failure_cost": 1e12}, "too few failures of rare"), ({}, "met no outage")]
)
def test_a_cost_that_the_run_did_not_meet_is_owned_up_to(cost, text):
    parts = {
        "cheap": dr.Component(lifetime=dr.Weibull(shape=2, mean=1), repair=0, failure_cost=1),
        "rare": dr.Component(lifetime=dr.Exponential(mean=1e12), repair=1, **cost),
    }
    model = dr.Model(components=parts, fails_when="down(rare) == 1", downtime_cost=1e12)
    assert says(dr.estimate(model, "cost_rate", method="crude"), text)


@pytest.mark.parametrize("method", ["auto", "guided", "uniformization"])
def test_a_system_that_needs_unrepaired_units_ends_down(method):
    parts = {"lost": dr.Component(lifetime=dr.Weibull(shape=2, mean=1e9)), "unit": RARE.components["unit"]}
    model = dr.Model(components=parts, fails_when="down(lost) == 1 or down(unit) == 4")
    result = dr.estimate(model, "unavailability", method=method)
    assert result.value == 1
    assert says(result, "down for good")


def test_an_overloaded_crew_is_no_rare_event():
    model = group(30, 2, dr.Weibull(shape=2, mean=1), crew=dr.Crew())
    assert dr.estimate(model, "unavailability").value == pytest.approx(1, abs=1e-3)


def test_a_failure_that_may_stay_uncovered_for_good_has_no_simulated_long_run():
    parts = {
        "lost": dr.Component(count=2, lifetime=dr.Exponential(mean=100), coverage=0.9),
        "unit": dr.Component(lifetime=dr.Exponential(mean=199), repair=dr.Exponential(mean=1)),
    }
    model = dr.Model(components=parts, fails_when="down(lost) == 2 and down(unit) == 1")
    with pytest.raises(dr.UnsupportedError, match="a failure of lost may be uncovered"):
        dr.estimate(model, "unavailability", method="crude")
    assert dr.estimate(model, "unavailability").value == pytest.approx(1 - 0.81 * 0.995, rel=1e-3)


@pytest.mark.parametrize("method", ["crude", "guided"])
@pytest.mark.parametrize("circular", [True, False])
def test_repairs_that_may_wait_for_each_other_for_ever_are_named(method, circular):
    """The true long run is then down for good, however seldom a run gets there."""
    unit = dr.Component(count=2, lifetime=dr.Exponential(mean=1e4), repair=dr.Exponential(mean=1))
    components = {
        "pump": attrs.evolve(unit, repair_needs="up(crane) >= 1"),
        "crane": attrs.evolve(unit, repair_needs="up(pump) >= 1" if circular else "up(power) >= 1"),
        "power": unit,
    }
    model = dr.Model(components=components, fails_when="down(pump) >= 1")
    assert (dr.estimate(model, "unavailability", method="exact").value == pytest.approx(1)) == circular
    result = dr.estimate(model, "unavailability", method=method, samples=5000)
    assert any("all units of pump, crane are down" in warning for warning in result.warnings) == circular
