"""Integrals over time of what the parts give at each instant, and the refinement that bounds their error."""

from __future__ import annotations

import itertools
import math
from collections.abc import Callable, Iterable
from typing import Any

import numpy as np

from desim_rel.analysis.budget import Budget, TooLargeError
from desim_rel.distributions.law import Floats
from desim_rel.modular.grid import TOO_FINE

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(4)
NO_ERROR = 1e-7  # a relative bound that is not worth tightening
# A bound that is good enough is still tightened while a level takes fewer operations than this.
CHEAP = 4e7
LEVEL_COST = 4  # of each level over the one before
OUT_OF_STEP = "the parts' calendars have no common period of a practical length"


def repeated(times: Floats, period: float, end: float, budget: Budget) -> Floats:
    """The times of one period, in each period up to the end. A period of 0 does not repeat."""
    if not period:
        return times
    budget.spend(OUT_OF_STEP, operations=2000 * len(times) * end / period)
    return np.asarray(np.add.outer(period * np.arange(round(end / period)), times % period)).ravel()


def distinct(times: Iterable[Floats], end: float) -> Floats:
    """In order, within [0, end], and without those that differ by rounding alone."""
    found = np.sort(np.concatenate([np.zeros(0), *times]))
    found = found[(found >= -1e-11 * end) & (found <= end * (1 + 1e-11))]
    return np.clip(found[np.diff(found, prepend=-end) > 1e-11 * end], 0.0, end)


def mesh(breaks: Floats, ends: Floats, level: int, octaves: int) -> Floats:
    """The edges of panels that each level halves or more, graded towards 0 for `octaves`."""
    last = float(ends.max())
    edges = np.unique(np.concatenate([[0.0], breaks, ends, last / 2.0 ** np.arange(octaves)]))
    edges = np.interp(np.arange((len(edges) - 1) * 2**level + 1) / 2**level, range(len(edges)), edges)
    return np.unique(np.concatenate([edges, ends, np.linspace(0, last, 16 * 4**level + 1)]))


class Interpolation:
    """A function that is smooth on each panel, from its values at the `nodes`."""

    def __init__(self, edges: Floats):
        self.edges, self._halves = edges, np.diff(edges) / 2
        self.nodes = (edges[:-1, None] + self._halves[:, None] * (1 + _NODES)).ravel()

    def at(self, times: Floats) -> tuple[Any, Floats]:
        """For each time, the numbers of its panel's nodes and their weights."""
        panels = np.clip(np.searchsorted(self.edges, times) - 1, 0, len(self._halves) - 1)
        places = (times - self.edges[panels]) / self._halves[panels] - 1
        weights = np.vander(places, len(_NODES)) @ np.linalg.inv(np.vander(_NODES))
        return len(_NODES) * panels[:, None] + np.arange(len(_NODES)), weights

    def over(self, edges: Floats, factors: Callable[[Floats], Floats]) -> tuple[Any, Floats]:
        """As `at`, for the integral of the function times `factors` between neighbours in a finer mesh."""
        half = np.diff(edges)[:, None] / 2
        points = edges[:-1, None] + half * (1 + _NODES)
        shares = half * _WEIGHTS * factors(points)
        weights = sum(self.at(own)[1] * share[:, None] for own, share in zip(points.T, shares.T, strict=True))
        return self.at(points[:, 1])[0], np.asarray(weights)


def integrals(
    function: Callable[[Floats], Floats], breaks: Floats, ends: Floats, level: int, at_once: int, octaves: int
) -> Floats:
    """From 0 to each end."""
    edges = mesh(breaks, ends, level, octaves)
    half = np.diff(edges)[:, None] / 2
    points = (edges[:-1, None] + half * (1 + _NODES)).ravel()
    pieces = np.split(points, range(at_once, len(points), at_once))
    values = np.concatenate([np.broadcast_to(function(each), each.shape) for each in pieces])
    sums = np.cumsum((values.reshape(-1, len(_NODES)) * half) @ _WEIGHTS)
    return np.append(0.0, sums)[np.searchsorted(edges, ends)]


def refined(compute: Callable[[int], Floats], wanted: float, budget: Budget) -> tuple[Floats, Floats]:
    """Values, and bounds on their errors from how they moved over the last three levels.

    `compute` gives a row for each output, the output first, with NaN where its level is too coarse. Raises
    TooLargeError if the budget ends before the outputs are within the share `wanted`.
    """
    history: list[Floats] = []
    for level in itertools.count():
        before = budget.operations
        history.append(compute(level))
        next_cost = LEVEL_COST * (before - budget.operations)
        if level >= 2:
            older, old, values = history[-3:]
            # The second term guards against two levels that agree by chance.
            bounds = np.maximum(3 * np.abs(values - old), np.abs(old - older) / 4)
            sizes, own = np.abs(values[:, 0]), bounds[:, 0]
            if (own <= NO_ERROR * sizes).all():
                return values, bounds
            if (own <= wanted * sizes).all() and (next_cost > min(CHEAP, budget.operations) or level > 5):
                return values, bounds
        if next_cost > budget.operations or level > 8:
            break
    raise TooLargeError(TOO_FINE)


def by_scale(times: Iterable[float]) -> list[tuple[float, ...]]:
    """Rising times, in groups that one grid can serve."""
    groups: list[tuple[float, ...]] = []
    for time in sorted(times, reverse=True):
        if groups and time >= groups[0][-1] / 8:
            groups[0] = (time, *groups[0])
        else:
            groups.insert(0, (time,))
    return groups


def reach_of(survival: Callable[[Floats], Floats], start: float) -> float:
    """A time beyond which a survival curve adds nothing to its area; infinite if there is none."""
    time, area = start, 0.0
    for _ in range(60):
        rest = time * float(survival(np.array([time]))[0])
        area = max(area, rest)
        if rest <= 1e-13 * area:
            return time
        time *= 4
    return math.inf
