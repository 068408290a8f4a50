"""Expected values at given times, and their integrals from time 0.

Uniformization takes a step for each tick of the fastest clock, and stops early once the chain has settled.
Where that would be slow and the chain is small, the transition matrix of a short time is squared instead.
"""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse, special

from desim_rel.analysis.budget import Budget
from desim_rel.distributions.law import Floats
from desim_rel.markov.exact.space import Space
from desim_rel.markov.exact.stationary import CALL, NEGLIGIBLE

# Terms of the series for a time in which at most a quarter of a tick is expected.
TERMS = 16
MOST_DENSE_STATES = 4000
# Multiplying dense matrices is this much faster, per operation, than anything else here.
DENSE_SPEED = 12
ROWS_AT_ONCE = 500
TOO_LONG = "the chain is too large to follow for so long"


class Course(NamedTuple):
    """A row for each time, and a column for each function of the state."""

    at: Floats
    integral: Floats


def evolve(space: Space, values: Floats, times: Floats, budget: Budget) -> Course:
    """Follow the expectations of the columns of `values`. What has leaked away counts as 0."""
    step, tick_rate = uniformized(space)
    squarings = max(0, math.ceil(math.log2(max(4 * tick_rate * times.max(), 4 * space.size))))
    size = space.size + 1
    dense_cost = (squarings + TERMS) * (
        size**2 * (size + len(times) + values.shape[1]) / DENSE_SPEED + 12 * CALL
    )
    affordable = space.size <= MOST_DENSE_STATES and dense_cost < 0.7 * budget.operations
    allowance = dense_cost / 3 if affordable else budget.operations
    if (course := _uniformize(space, step, tick_rate, values, times, budget, allowance)) is not None:
        return course
    budget.spend(TOO_LONG, operations=dense_cost if affordable else math.inf)
    return _square(space, step, tick_rate, values, times, squarings, budget)


def uniformized(space: Space) -> tuple[Any, float]:
    """The transposed matrix of one tick. Some ticks do nothing, so that the steps are not periodic."""
    outflow = space.rates.sum(axis=1) + space.leak
    tick_rate = 1.1 * float(outflow.max()) or 1.0
    step = sparse.csr_array(space.rates.T / tick_rate + sparse.diags_array(1 - outflow / tick_rate))
    return step, tick_rate


def _last_tick(mean: Any) -> Any:
    """More ticks than this have a probability below 1e-30."""
    return mean + 12 * np.sqrt(mean) + 40


def poisson(ticks: Any, mean: Any) -> Floats:
    chances: Floats = np.exp(special.xlogy(ticks, mean) - mean - special.gammaln(ticks + 1))
    return chances


def _uniformize(
    space: Space, step: Any, tick_rate: float, values: Floats, times: Floats, budget: Budget, allowance: float
) -> Course | None:
    longest, cost = tick_rate * float(times.max()), step.nnz + values.size + 4 * space.size + 8 * CALL
    law = space.first_law
    scores, sizes = [], np.zeros(values.shape[1])
    largest = np.abs(values).max(axis=0)
    for ticks in range(int(allowance / cost)):
        budget.spend(TOO_LONG, operations=cost)
        scores.append(law @ values)
        before, law = law, step @ law
        decay = float(before @ space.leak) / tick_rate / max(float(before.sum()), NEGLIGIBLE)
        if ticks % 8 == 7:
            # If every state changes by the same factor, to within `drift`, it does so at each later tick too.
            drift = max(1e-9 / max(longest, 1.0), 2e-14)
            if (np.abs(law - (1 - decay) * before) <= drift * law + NEGLIGIBLE * 1e-30).all():
                return _sum_up(np.array(scores), decay, tick_rate, times)
        if ticks > longest:
            # A state that is many transitions away matters even at a tick that is most unlikely to come.
            beyond = special.gammainc(ticks + 1, longest)
            sizes += beyond * np.abs(scores[-1])
            if ticks > _last_tick(longest) and (beyond * largest <= 1e-14 * sizes + NEGLIGIBLE).all():
                return _sum_up(np.array(scores), decay, tick_rate, times)
        else:
            sizes = np.abs(scores[-1]) * 1e-3
    return None


def _sum_up(scores: Floats, decay: float, tick_rate: float, times: Floats) -> Course:
    """Weigh the score of each tick. Beyond the last that is given, they shrink by the share `decay`."""
    at, integral = np.zeros((2, len(times), scores.shape[1]))
    known, log_keep = len(scores), math.log1p(-decay)
    for row, mean in enumerate(tick_rate * times):
        remaining = mean * (1 - decay)
        if remaining - 12 * math.sqrt(remaining) - 40 > known:
            exponent = -mean * decay - (known - 1) * log_keep
            at[row] = scores[-1] * math.exp(exponent)
            later = -math.expm1(exponent) / decay if decay > 0 else mean - (known - 1)
            integral[row] = scores[:-1].sum(axis=0) + scores[-1] * later
            continue
        ticks = np.arange(max(known, int(_last_tick(mean))))
        shrunk = np.exp(log_keep * np.maximum(ticks - (known - 1), 0))
        for sums, weights in ((at, poisson(ticks, mean)), (integral, special.gammainc(ticks + 1, mean))):
            sums[row] = weights[:known] @ scores + (weights * shrunk)[known:].sum() * scores[-1]
    return Course(at, integral / tick_rate)


def _product(left: Floats, right: Floats, budget: Budget) -> Floats:
    """In blocks of rows, since the largest products take seconds."""
    product = np.empty_like(left)
    for first in range(0, len(left), ROWS_AT_ONCE):
        budget.check_time()
        rows = slice(first, first + ROWS_AT_ONCE)
        np.matmul(left[rows], right, out=product[rows])
    return product


def _square(
    space: Space, step: Any, tick_rate: float, values: Floats, times: Floats, squarings: int, budget: Budget
) -> Course:
    """Spell each time in binary, in a unit so short that a few terms of the series cover it."""
    size = space.size + 1
    tick = np.zeros((size, size))
    tick[:-1, :-1], tick[:-1, -1], tick[-1, -1] = step.T.toarray(), space.leak / tick_rate, 1
    values = np.vstack([values, np.zeros(values.shape[1])])
    unit = 2.0 ** (math.ceil(math.log2(max(times.max(), 1e-200))) - squarings)
    rests = tick_rate * np.fmod(times, unit)
    matrix, earned, power = np.zeros((size, size)), np.zeros_like(values), np.eye(size)
    laws, integral = np.zeros((len(times), size)), np.zeros((len(times), values.shape[1]))
    first = np.append(space.first_law, 0.0)
    for ticks in range(TERMS):
        scores = power @ values / tick_rate
        matrix += poisson(ticks, tick_rate * unit) * power
        earned += special.gammainc(ticks + 1, tick_rate * unit) * scores
        laws += np.outer(poisson(ticks, rests), first @ power)
        integral += np.outer(special.gammainc(ticks + 1, rests), first @ scores)
        power = _product(power, tick, budget)
    for _ in range(squarings + 1):
        # Rescaling the rows stops the rounding of entries near 1 from doubling with each squaring.
        matrix /= matrix.sum(axis=1, keepdims=True)
        matrix[matrix < 1e-290] = 0
        odd = np.fmod(times, 2 * unit) >= unit
        integral[odd] += laws[odd] @ earned
        laws[odd] = laws[odd] @ matrix
        earned += matrix @ earned
        matrix, unit = _product(matrix, matrix, budget), 2 * unit
    return Course(laws @ values, integral)


def downtime_exceeds(space: Space, level: float, time: float, budget: Budget) -> float:
    """P(the share of the time spent down is above `level`), after de Souza e Silva and Gail.

    n ticks cut the time into n + 1 exchangeable spells. If k of them are down, their share has a beta law.
    """
    step, tick_rate = uniformized(space)
    mean, down = tick_rate * time, space.failed > 0
    law = space.first_law[:, None]
    # Fail before starting if the ticks that must be taken are already too many.
    cost = step.nnz + 6 * space.size + 60
    if cost * mean**2 / 2 > budget.operations:
        budget.spend(TOO_LONG, operations=math.inf)
    total, ticks = 0.0, 0
    while ticks <= mean or special.gammainc(ticks, mean) > 1e-13 * total + NEGLIGIBLE:
        budget.spend(TOO_LONG, operations=cost * (ticks + 1) + 20 * CALL)
        counted = np.zeros((space.size, ticks + 2))
        counted[~down, :-1], counted[down, 1:] = law[~down], law[down]
        exceeds = special.bdtr(np.arange(ticks + 1), ticks, level)
        total += float(poisson(ticks, mean) * (counted[:, 1:].sum(axis=0) @ exceeds))
        law, ticks = step @ counted, ticks + 1
    return total
