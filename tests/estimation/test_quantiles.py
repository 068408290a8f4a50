"""Quantiles of the downtime, against Takács' formula and the Poisson law."""

import numpy as np
import pytest
from plants import assert_near, group
from scipy import optimize, stats

import desim_rel as dr

TIME = 1000.0
SMOOTH = group(1, 1, dr.Exponential(mean=300), dr.Gamma(shape=2, mean=10))
LUMPY = group(1, 1, dr.Exponential(mean=300), 0.7)


def smooth_quantile(level):
    """The downtime is above x if the repairs of the failures in an up time of TIME - x take longer."""
    counts = np.arange(1, 80)

    def exceeds(x):
        return stats.poisson.pmf(counts, (TIME - x) / 300) @ stats.gamma.sf(x, 2 * counts, scale=5)

    return optimize.brentq(lambda x: np.log(exceeds(x) / (1 - level)), 0, 0.9 * TIME)


def quantiles(model, level, **options):
    return dr.estimate(model, "downtime_quantile", **{"time": TIME, "level": level, **options})


def test_several_levels_come_from_one_run():
    results = quantiles(SMOOTH, [0.9, 0.5, 0.01])
    assert [result.level for result in results] == [0.9, 0.5, 0.01]
    assert len({result.samples for result in results}) == 1
    for result in results[:2]:
        assert_near(result, smooth_quantile(result.level), 0.01)
    assert (results[2].value, results[2].high) == (0, 0)  # a 28th of the paths have no failure
    assert not any(result.warnings for result in results)


def test_on_the_simpy_engine():
    assert_near(quantiles(SMOOTH, 0.5, engine="simpy", rel_error=0.2), smooth_quantile(0.5), 0.2)


def test_each_time_has_each_level():
    results = quantiles(LUMPY, [0.5, 0.95], time=[TIME, 100])
    assert [(result.time, result.level) for result in results] == [
        (TIME, 0.5),
        (TIME, 0.95),
        (100, 0.5),
        (100, 0.95),
    ]
    for result in results:
        atom = 0.7 * stats.poisson.ppf(result.level, result.time / 300)
        assert result.low == result.value == result.high == pytest.approx(atom, rel=1e-6)


def test_a_system_that_may_be_down_throughout():
    model = group(1, 1, dr.Exponential(mean=1e9), "never", initially_down=0.3)
    assert [result.value for result in quantiles(model, [0.6, 0.8])] == [0, TIME]
    assert quantiles(group(fails_at=0), 0.1).value == TIME


def test_the_intervals_cover_in_short_runs():
    exact = smooth_quantile(0.9)
    results = [
        quantiles(SMOOTH, 0.9, samples=300, rel_error=0.04, seed=seed, confidence=0.8) for seed in range(20)
    ]
    assert 12 <= sum(result.low <= exact <= result.high for result in results) < 20


def test_too_few_paths_beyond_the_level_give_only_a_bound():
    result = quantiles(SMOOTH, 1 - 1e-6, method="crude", samples=2000)
    assert result.low < smooth_quantile(1 - 1e-6) < result.high == TIME
    assert "only the interval holds" in result.warnings[0]


def test_a_level_near_1_is_steered_to():
    """The pair fails with a chance of 4e-7, and is then down for an exponential time of mean 1."""
    pair = group(2, 2, dr.Exponential(mean=1e5), dr.Exponential(mean=2))
    *zeros, rare = quantiles(pair, [0.9, 1 - 1e-6, 1 - 1e-9], rel_error=0.03)
    assert (rare.method, rare.warnings) == ("guided", ())
    assert_near(rare, np.log(4e-7 / 1e-9), 0.03)
    assert [result.high for result in zeros] == [0, 0]


def test_a_checkpoint_goes_on_or_keeps_its_best_stage(tmp_path):
    file = tmp_path / "run"
    first = quantiles(SMOOTH, [0.5, 0.9], rel_error=0.05, checkpoint=file)
    assert quantiles(SMOOTH, [0.5, 0.9], rel_error=0.05, checkpoint=file) == first
    for result in quantiles(SMOOTH, [0.5, 0.9], rel_error=0.01, checkpoint=file):
        assert_near(result, smooth_quantile(result.level), 0.01)
        assert "independent estimate" in result.notes[-1]
    with pytest.raises(dr.OptionError, match="another measure"):
        quantiles(SMOOTH, 0.8, checkpoint=file)
