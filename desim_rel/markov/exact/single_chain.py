"""The measures of one chain."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from desim_rel.analysis.budget import Budget
from desim_rel.distributions.law import Floats
from desim_rel.markov.exact.space import Space
from desim_rel.markov.exact.stationary import absorption, long_run
from desim_rel.markov.exact.totals import failures
from desim_rel.markov.exact.transient import downtime_exceeds, evolve
from desim_rel.markov.rules.search import REWARD
from desim_rel.sampling.measure import Measure


def solve_chain(space: Space, measure: Measure, budget: Budget) -> Floats:
    """A value for each output. For the measures that end at a failure, the space must do so too."""
    name, times = measure.name, np.array(measure.times)
    if name == "unreliability":
        return evolve(space, space.leak[:, None], times, budget).integral[:, 0] + space.failed_at_start
    if name == "failures":
        return failures(space, measure.times, budget)
    if name == "mttf":
        return np.array([mean_life(space, budget)])
    if name == "cycle_failure_probability":
        return np.array([_fails_in_first_cycle(space, budget)])
    if name == "point_unavailability":
        return evolve(space, space.failed[:, None], times, budget).at[:, 0]
    if name == "downtime_exceeds":
        return np.array([downtime_exceeds(space, measure.level or 0.0, time, budget) for time in times])
    if name == "reward_below":
        from desim_rel.markov.exact.rewards import reward_below  # its filters are slow to import

        return np.array([reward_below(space, measure.threshold, time, budget) for time in times])
    if name in ("failure_frequency", "mtbf"):
        return averages(space, space.outage_rate[:, None], measure, budget)[:, 0]
    value = space.figures[:, REWARD] if name == "reward" else space.failed
    return averages(space, value[:, None], measure, budget)[:, 0]


def averages(space: Space, values: Floats, measure: Measure, budget: Budget) -> Floats:
    """The time averages of the columns of `values`: a row for each time, or one for the long run."""
    if not measure.times:
        return np.atleast_2d(long_run_shares(space, budget, values) @ values)
    times = np.array(measure.times)
    course, column = evolve(space, values, times, budget), times[:, None]
    mean: Floats = np.divide(course.integral, column, out=course.at, where=column > 0)
    return mean


def long_run_shares(space: Space, budget: Budget, wanted: Floats | None = None) -> Floats:
    """Of time in each state, from the initial distribution. `wanted` is as for `long_run`."""
    if space.start is None:
        return long_run(space.rates, budget, wanted)
    rates, reached = _with_entry(space)
    shares = np.zeros(space.size)
    shares[reached] = long_run(rates, budget)[1:]
    return shares


def _with_entry(space: Space) -> tuple[Any, Any]:
    """The rates with a new state 0 that leads to the initial distribution, and the old states after it."""
    entry = sparse.csr_array(space.first_law[None])
    rates = sparse.hstack([sparse.csr_array((space.size + 1, 1)), sparse.vstack([entry, space.rates])], "csr")
    reached = csgraph.breadth_first_order(rates, 0, return_predecessors=False)
    return sparse.csr_array(rates[reached][:, reached]), reached[1:] - 1


def _until_failure(space: Space, budget: Budget) -> tuple[float, float]:
    """The mean time before the chain fails or no longer can, and the chance of the latter."""
    if space.start is None:
        times, never = absorption(space.rates, space.leak, budget, space.leak[:, None])
        return float(times.sum()), never
    if not (alive := float(space.start.sum())):
        return 0.0, 0.0
    rates, reached = _with_entry(space)
    leak = np.append(0.0, space.leak[reached])
    times, never = absorption(rates, leak, budget, leak[:, None])
    return float(times[1:].sum()) * alive, never * alive


def mean_life(space: Space, budget: Budget) -> float:
    time, never = _until_failure(space, budget)
    return math.inf if never > 0 else time


def chance_of_no_failure(space: Space, budget: Budget) -> float:
    """Ever."""
    return _until_failure(space, budget)[1]


def _fails_in_first_cycle(space: Space, budget: Budget) -> float:
    """Cut the transitions back to all up: the chain then leaks either to failure or to the cycle's end."""
    all_up = space.all_up
    ending = np.repeat(~all_up, np.diff(space.rates.indptr)) & all_up[space.rates.indices]
    layout = space.rates.indices.copy(), space.rates.indptr.copy()
    rates = sparse.csr_array((space.rates.data * ~ending, *layout), shape=space.rates.shape)
    rates.eliminate_zeros()
    leak = space.leak + ~all_up * (space.rates @ all_up.astype(float))
    reached = csgraph.breadth_first_order(rates, 0, return_predecessors=False)
    times, _ = absorption(rates[reached][:, reached], leak[reached], budget, space.leak[reached, None])
    return float(times @ space.leak[reached])
