"""A cut's Markov stand-in: a small chain on counts of down units, and its chance of completing the cut.

A StandInChain holds numbers alone, so cuts that are alike share one solution.
"""

from __future__ import annotations

import math
from contextlib import nullcontext
from typing import Any

import attrs
import numpy as np
from scipy.linalg import lapack
from threadpoolctl import threadpool_limits

from desim_rel.distributions.law import Floats
from desim_rel.guidance.guide import Ints

COMMON = 0.02  # share of the failures
NEVER_RECOVERS = 1e-90  # a rate
LEAK = 1e-12  # the share of its rate by which each state is left for nowhere, so that no system is singular
LEAST_VALUE, MOST_VALUE, TINY = 1e-280, 1e30, 1e-300

# The state that each state goes to, and at what rate.
Jump = tuple[Ints, Floats]


@attrs.frozen
class Axis:
    """A count of down units that each return at `recovery`, if their crew and stock allow."""

    cap: int
    recovery: float
    crew: int = -1
    stock: int = -1  # the axis of the stock's shortfall
    # For each axis, the least count at which it pauses this one's repairs; 0 if it never does.
    paused_by: tuple[int, ...] = ()
    drags: float = 0.0  # the chance that a job moves on to the next axis, of slow ones, instead of ending
    holds: bool = False  # whether its jobs are known to be in hand
    rank: int = 0  # among the axes of a crew with preemption, the smaller ranks are served first
    summons: int = -1  # for an axis that says whether a crew with deferred repair is called: the crew
    # For a stock's own axis: its initial level, the shortfall that brings an order, and the order's size.
    store: tuple[int, int, int] | None = None


@attrs.frozen
class Move:
    """Units fail at `rate` each. Those on the axes of `pool` are down, and `active` of the rest operate."""

    rate: float
    units: int
    active: int
    standby_factor: float
    pool: tuple[int, ...]
    outcomes: tuple[tuple[float, tuple[int, ...]], ...]  # probability, and the step along each axis
    injectable: bool


@attrs.frozen
class StandInChain:
    """A cut's stand-in, as numbers alone."""

    axes: tuple[Axis, ...]
    moves: tuple[Move, ...]
    needs: tuple[
        tuple[tuple[int, ...], int], ...
    ]  # the cut is complete when each sum of axes reaches its count
    crews: tuple[tuple[int, int, int], ...]  # size, start_at, batch
    discount: float  # the rate at which the horizon ends a path
    by_downtime: bool  # whether a complete state is worth the time that it lasts, rather than 1
    from_all_up: bool  # whether the base must be the state with no unit down


@attrs.frozen(eq=False)
class Solution:
    value: Floats
    move_gains: Floats  # a row for each state, a column for each injectable move
    unforced: Floats  # the share of the whole gain that comes from moves without a hazard
    complete: Ints
    progress: Ints  # the units down that count towards the cut
    dragging: Ints  # whether any job is slow
    frequency: float  # roughly how often the cut is completed


def strides(chain: StandInChain) -> list[int]:
    """The longest axis runs slowest, which keeps the chain's matrix in a narrow band."""
    ranks = [(axis.cap, k) for k, axis in enumerate(chain.axes)]
    return [math.prod(cap + 1 for cap, j in ranks if (cap, j) < rank) for rank in ranks]


def _recovery(chain: StandInChain, counts: Ints, k: int) -> Floats:
    axis = chain.axes[k]
    if axis.store:
        _, trigger, quantity = axis.store
        return np.asarray(axis.recovery * np.maximum(0.0, np.ceil((counts[k] - trigger + 1) / quantity)))
    rate: Floats = axis.recovery * counts[k].astype(float)
    if axis.crew >= 0:
        size, start_at, batch = chain.crews[axis.crew]
        mates = [(counts[j], other) for j, other in enumerate(chain.axes) if other.crew == axis.crew]
        place = (axis.rank, not axis.holds)
        ahead = sum(count for count, other in mates if (other.rank, not other.holds) < place)
        beside = sum(count for count, other in mates if (other.rank, not other.holds) == place)
        called = sum(count * (start_at if other.holds else 1) for count, other in mates) >= start_at
        for j, other in enumerate(chain.axes):
            called = called | (counts[j] > 0) if other.summons == axis.crew else called
        rate *= np.clip((size * batch - ahead) / np.maximum(beside, 1), 0, 1) * called
    if axis.stock >= 0 and (store := chain.axes[axis.stock].store):
        jobs = sum(counts[j] for j, other in enumerate(chain.axes) if other.stock == axis.stock)
        rate *= np.clip(1 - (counts[axis.stock] - store[0]) / np.maximum(jobs, 1), 0, 1)
    for j, least in enumerate(axis.paused_by):
        if least:
            rate *= counts[j] < least
    return rate


def _solve(rows: Ints, columns: Ints, rates: Floats, leaving: Floats, arriving: Floats) -> Floats:
    """The transpose is dominant by columns, so its elimination swaps no rows, and small values survive."""
    below, above = int((columns - rows).max(initial=0)), int((rows - columns).max(initial=0))
    band = np.zeros((2 * below + above + 1, len(leaving)), order="F")
    band[below + above] = leaving
    np.subtract.at(band, (below + above + columns - rows, rows), rates)
    # On a busy machine, BLAS threads that wait for each other make this a hundred times slower.
    with threadpool_limits(1) if below > 16 else nullcontext():
        factors, pivots, _ = lapack.dgbtrf(band, below, above, overwrite_ab=True)
    return np.asarray(lapack.dgbtrs(factors, below, above, arriving, pivots, trans=1)[0])


def _base(edges: list[tuple[Ints, Any]], states: int) -> Any:
    """The states that the chain drifts into: those reached by steps that are likelier up than down."""
    base = np.arange(states) == 0
    while True:
        before = base.sum()
        for above, climbs in edges:
            base[above[base & climbs]] = True
        if base.sum() == before:
            return base


class _Grid:
    """A chain's states. `counts` has a row for each axis and a column for each state."""

    def __init__(self, chain: StandInChain):
        self.chain = chain
        self.caps, self.steps = np.array([axis.cap for axis in chain.axes]), np.array(strides(chain))
        self.size = int((self.caps + 1).prod())
        self.counts = np.arange(self.size) // self.steps[:, None] % (self.caps[:, None] + 1)
        self.unit_steps = np.eye(len(self.caps), dtype=int)

    def after(self, change: tuple[int, ...] | Ints) -> Ints:
        """The state that each state becomes by this step along each axis."""
        chain = self.chain
        changed = np.clip(self.counts + np.array(change)[:, None], 0, self.caps[:, None])
        for k, axis in enumerate(chain.axes):
            if axis.summons >= 0:
                jobs = changed[[other.crew == axis.summons for other in chain.axes]].sum(axis=0)
                changed[k] = (jobs >= chain.crews[axis.summons][1]) | ((changed[k] > 0) & (jobs > 0))
        return np.asarray(self.steps @ changed)

    def without_slow_jobs(self) -> Ints:
        """The counts, with the slow jobs counted as fresh ones."""
        fresh: Ints = self.counts.copy()
        for k, axis in enumerate(self.chain.axes):
            if axis.drags:
                fresh[k], fresh[k + 1] = np.minimum(self.counts[k] + self.counts[k + 1], axis.cap), 0
        return fresh


def _failures(grid: _Grid) -> tuple[list[list[Jump]], Floats]:
    """The jumps of each move, and the rate at which each axis rises in each state."""
    failures, rising = [], np.zeros(grid.counts.shape)
    for move in grid.chain.moves:
        up = np.maximum(move.units - grid.counts[list(move.pool)].sum(axis=0), 0)
        operating = np.minimum(up, move.active)
        rate = move.rate * (operating + move.standby_factor * (up - operating))
        failures.append([(grid.after(change), chance * rate) for chance, change in move.outcomes])
        rising += np.outer(sum(chance * (np.array(change) > 0) for chance, change in move.outcomes), rate)
    return failures, rising


def _recoveries(grid: _Grid, rising: Floats) -> tuple[list[Jump], list[tuple[Ints, Any]]]:
    """The other jumps; and for each axis, the state above each state and whether the chain drifts there."""
    chain, step = grid.chain, grid.unit_steps
    jumps, drifts = list[Jump](), []
    for k, axis in enumerate(chain.axes):
        if axis.summons >= 0:
            # It follows the others, but the true crew may be called for jobs not counted here.
            jumps.append((grid.after(0 * step[k]), np.full(grid.size, axis.recovery)))
            continue
        falling = _recovery(chain, grid.counts, k)
        jumps.append(
            (grid.after(-step[k] * (axis.store[2] if axis.store else 1)), falling * (1 - axis.drags))
        )
        if axis.drags:
            jumps.append((grid.after(step[k + 1] - step[k]), falling * axis.drags))
        above = grid.after(step[k])
        # A state that waits for other failures is left at their rate, so a rare failure does not lead to the
        # base.
        common = (rising[k] >= COMMON * rising.sum(axis=0)) | (axis.recovery < NEVER_RECOVERS)
        drifts.append((above, (rising[k] >= falling[above] + chain.discount) & (rising[k] > 0) & common))
    return jumps, drifts


def _values(grid: _Grid, jumps: list[Jump], base: Any, complete: Any) -> Floats:
    """What each state earns by completing the cut before it reaches the base."""
    rows, columns = np.tile(np.arange(grid.size), len(jumps)), np.concatenate([target for target, _ in jumps])
    rates = np.concatenate([rate for _, rate in jumps]) * (rows != columns)
    leaving = (np.bincount(rows, rates, grid.size) + grid.chain.discount) * (1 + LEAK) + TINY

    def earned_within(region: Any, arriving: Floats) -> Floats:
        within, index = (rates > 0) & region[rows] & region[columns], np.cumsum(region) - 1
        solved = _solve(
            index[rows[within]], index[columns[within]], rates[within], leaving[region], arriving[region]
        )
        return np.asarray(np.clip(np.nan_to_num(solved), LEAST_VALUE, MOST_VALUE))

    value: Floats = complete.astype(float)
    if grid.chain.by_downtime and complete.any():
        value[complete] = earned_within(complete, value)
    if (inner := ~(base | complete)).any():
        value[inner] = earned_within(
            inner, np.bincount(rows, rates * value[columns], grid.size).astype(float)
        )
    return value


def _gains(failures: list[list[Jump]], value: Floats) -> Floats:
    """The rate at which each move raises each state's value."""
    gains = np.zeros((len(value), len(failures)))
    for column, jumps in enumerate(failures):
        gains[:, column] = sum(rate * np.maximum(value[target] - value, 0) for target, rate in jumps)
    return gains


def solve(chain: StandInChain) -> Solution:
    """Each state's value, and how fast failures would raise it."""
    grid = _Grid(chain)
    sums = [(grid.counts[list(axes)].sum(axis=0), count) for axes, count in chain.needs]
    complete = np.all([total >= count for total, count in sums], axis=0)
    failures, rising = _failures(grid)
    recoveries, drifts = _recoveries(grid, rising)
    fresh = grid.without_slow_jobs()
    base = _base([] if chain.from_all_up else drifts, grid.size)[grid.steps @ fresh] & ~complete
    value = _values(grid, [*(jump for move in failures for jump in move), *recoveries], base, complete)
    gains = _gains(failures, value)
    injectable = np.array([move.injectable for move in chain.moves], dtype=bool)
    return Solution(
        value=value,
        move_gains=gains[:, injectable],
        unforced=gains[:, ~injectable].sum(axis=1) / np.maximum(gains.sum(axis=1), TINY),
        complete=complete.astype(np.int64),
        progress=np.sum([np.minimum(total, count) for total, count in sums], axis=0),
        dragging=(fresh != grid.counts).any(axis=0).astype(np.int64),
        frequency=float(gains[base].sum(axis=1).mean()) if base.any() else 0.0,
    )
