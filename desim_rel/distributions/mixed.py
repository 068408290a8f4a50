"""The formulas of a mixture, under the rules of `formulas`.

Its numbers are: how many parts there are, how many knots, and where the knots begin; a row for each part; the
parts' own numbers; and then the knots, which are rising ages from 0 to infinity, the cumulative hazard at
each, and a bound on the hazard from each to the next.
"""

import math
from typing import Any

from desim_rel.distributions import single
from desim_rel.distributions.single import Numbers, cell

MIXTURE = 13

# A part's row. Its numbers lie from FIRST to STOP, and LAST is the highest age that it can outlast.
SHARE, KIND, FIRST, STOP, LAST, ROW = range(6)
HEAD = 3


def run_of(p: Any, first: int, stop: int) -> Numbers:
    """Compiled, this is an address further along the same table."""
    return p[first:stop]  # type: ignore[no-any-return]


def _own(p: Numbers, row: int) -> Numbers:
    return run_of(p, int(p[row + FIRST]), int(p[row + STOP]))


def cumulative_hazard(p: Numbers, age: float) -> float:
    ended, surviving, least = 0.0, 0.0, math.inf  # the survival is `surviving` times exp(-least)
    for row in range(HEAD, HEAD + ROW * int(p[0]), ROW):
        depth = single.cumulative_hazard(int(p[row + KIND]), _own(p, row), age)
        ended -= p[row + SHARE] * math.expm1(-depth)
        if depth < least:
            surviving, least = surviving * math.exp(depth - least) + p[row + SHARE], depth
        elif depth < math.inf:
            surviving += p[row + SHARE] * math.exp(least - depth)
    if ended < 0.5:
        return -math.log1p(-ended)
    return least - math.log(surviving) if least < math.inf else math.inf


def hazard(p: Numbers, age: float) -> float:
    density, surviving, least = 0.0, 0.0, math.inf
    for row in range(HEAD, HEAD + ROW * int(p[0]), ROW):
        kind, own = int(p[row + KIND]), _own(p, row)
        depth = single.cumulative_hazard(kind, own, age)
        if depth < least:
            factor, least = math.exp(depth - least), depth
            density, surviving = (density * factor if factor > 0.0 else 0.0), surviving * factor
        share = p[row + SHARE] * math.exp(least - depth) if depth < math.inf else 0.0
        if share > 0.0:
            surviving += share
            density += share * single.hazard(kind, own, age)
    return density / surviving if surviving > 0.0 else math.inf


def bound_in_cell(p: Numbers, start: float, end: float) -> float:
    """The parts' largest hazards, each weighted by the most that its share of the survivors can be."""
    deepest, total, largest = cumulative_hazard(p, end), 0.0, 0.0
    for row in range(HEAD, HEAD + ROW * int(p[0]), ROW):
        kind, own = int(p[row + KIND]), _own(p, row)
        depth = single.cumulative_hazard(kind, own, start)
        share = min(1.0, p[row + SHARE] * single.safe_exp(deepest - depth)) if depth < math.inf else 0.0
        if share > 0.0:
            bound = single.hazard_bound(kind, own, start, max(start, min(end, p[row + LAST])))
            total, largest = total + share * bound, max(largest, bound)
    return min(total, largest) * (1.0 + 1e-12)  # lest rounding put the hazard above it


def hazard_bound(p: Numbers, start: float, end: float) -> float:
    if cumulative_hazard(p, min(end, 1e300)) == math.inf:
        return math.inf
    knots, first = int(p[1]), int(p[2])
    low, high = cell(p, first, knots, start), cell(p, first, knots, end)
    if low == high:
        return bound_in_cell(p, start, end)
    bound = max(bound_in_cell(p, start, p[low + 1]), bound_in_cell(p, p[high], end))
    for k in range(low + 1, high):
        bound = max(bound, p[k + 2 * knots])
    return bound


def inverse_cumulative_hazard(p: Numbers, target: float) -> float:
    """Newton's method on log H against log age, between two knots."""
    target = min(max(target, 1e-300), 1e300)
    knots = int(p[1])
    k = cell(p, int(p[2]) + knots, knots, target)
    low, high, part = max(p[k - knots], 1e-305), p[k - knots + 1], 0.5
    if high == math.inf:
        high = low
        for row in range(HEAD, HEAD + ROW * int(p[0]), ROW):
            high = max(high, single.inverse_cumulative_hazard(int(p[row + KIND]), _own(p, row), target))
        if high == math.inf:
            return high
    elif p[k] > 0.0 and p[k + 1] < math.inf:
        part = math.log(target / p[k]) / math.log(p[k + 1] / p[k])
    age = math.pow(low, 1.0 - part) * math.pow(high, part)
    for _ in range(200):
        if high - low <= 1e-15 * high:
            return low
        if not low <= age <= high:
            age = math.sqrt(low) * math.sqrt(high)
        reached = cumulative_hazard(p, age)
        if abs(reached - target) <= 1e-13 * target:
            break
        low, high = (age, high) if reached < target else (low, age)
        slope = hazard(p, age) * age / reached if 0.0 < reached < math.inf else 0.0
        if 0.0 < slope < math.inf:
            step = math.log1p(max((target - reached) / reached, -0.999999)) / slope
            if abs(step) < 1e-15:
                break
            age *= single.safe_exp(step)
        if not low < age < high:
            age = math.sqrt(low) * math.sqrt(high)
    return age
