"""A user's scheduler whose weights are wrong gets a warning, and one whose weights are right gets none."""

import functools
import math

import pytest
from simpy_runs import assert_near, pair

import desim_rel as dr

MODEL = dr.Model(
    components={
        "unit": dr.Component(count=3, lifetime=dr.Exponential(mean=1e4), repair=dr.Erlang(stages=2, mean=1))
    },
    fails_when="down(unit) >= 2",
)


class Flawed(dr.Scheduler):
    """Forces the first failure outright, and then biases at a fixed rate."""

    def __init__(self, flaw):
        self.flaw = flaw

    def takes_over(self, clocks):
        return (clocks.down > 0 or not clocks.failures) and not clocks.system_failed

    def next_failure(self, clocks, within):
        clock = clocks.running[clocks.rng.integers(len(clocks.running))]
        if not clocks.down or self.flaw == "always fails":
            delay = within * clocks.rng.random()
            self.weigh(clock.hazard(delay) * math.exp(-clocks.exposure(delay)) * len(clocks.running) * within)
            return delay, clock
        delay = clocks.rng.exponential(1 / 0.6)
        span = min(delay, within)
        if self.flaw != "no survival":
            self.log_weight += 0.6 * span - clocks.exposure(span)
        if delay >= within:
            return None
        if self.flaw != "no weigh":
            self.weigh(clock.hazard(delay) * (1 if self.flaw == "no share" else len(clocks.running)) / 0.6)
        return delay, clock


def estimate(flaw, **options):
    return dr.estimate(
        MODEL, method=functools.partial(Flawed, flaw), **{"time": 10, "samples": 1500, **options}
    )


@pytest.mark.parametrize(
    ("flaw", "answer"),
    [
        ("no weigh", "a failure while a unit is down"),
        ("no share", "a failure while a unit is down"),
        ("no survival", ""),
        ("always fails", "no failure"),
    ],
)
def test_a_missing_factor_is_warned_of(flaw, answer):
    start = f"The mean of the scheduler's weights is not 1: where it answers with {answer}"
    assert any(warning.startswith(start) for warning in estimate(flaw).warnings)


def test_the_long_run_is_checked_too():
    result = estimate("no share", measure="unavailability", time=None, samples=200)
    assert "weights is not 1" in result.warnings[-1]


def test_right_weights_pass_even_where_the_first_failure_is_certain():
    result = estimate(None)
    assert result.warnings == ()
    assert_near((result.value, result.std_error), dr.estimate(MODEL, time=10).value, precision=0.05)


class Favouring(dr.Scheduler):
    """Always has the first unit fail first, and forgets to weigh that."""

    def takes_over(self, clocks):
        return False

    def next_failure(self, clocks, within):
        raise AssertionError

    def first_to_fail(self, clocks, delay, clock):
        self.weigh(1.5)
        return clocks.running[0]


def test_the_choice_of_the_first_to_fail_is_checked():
    result = dr.estimate(pair(dr.Exponential(mean=5)), time=10, method=Favouring, samples=100)
    assert "with the first unit to fail, they add up to 1.5 times" in result.warnings[-1]
