"""A cut's Markov stand-in: a small chain on counts of down units, and its chance of completing the cut.

A Chain holds numbers alone, so cuts that are alike share one solution.
"""

from __future__ import annotations

import math

import attrs
import numpy as np

from desim_rel.distributions.law import Floats
from desim_rel.guidance.guide import Ints

DENSE_UP_TO = 150  # states


@attrs.frozen
class Axis:
    """A count of down units that each return at `recovery`, if their crew and stock allow."""

    cap: int
    recovery: float
    crew: int = -1
    stock: int = -1  # the axis of the stock's shortfall
    # For each axis, the least count at which it pauses this one's repairs; 0 if it never does.
    paused_by: tuple[int, ...] = ()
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
class Chain:
    axes: tuple[Axis, ...]
    moves: tuple[Move, ...]
    needs: tuple[
        tuple[tuple[int, ...], int], ...
    ]  # the cut is complete when each sum of axes reaches its count
    crews: tuple[tuple[int, int, int], ...]  # size, start_at, batch
    discount: float  # the rate at which the horizon ends a path
    from_all_up: bool  # whether the base must be the state with no unit down


@attrs.frozen(eq=False)
class Solution:
    value: Floats
    move_gains: Floats  # a row for each state, a column for each injectable move
    complete: Ints
    progress: Ints  # the units down that count towards the cut
    frequency: float  # roughly how often the cut is completed
    raised: bool  # whether the base holds states with units down


def strides(chain: Chain) -> list[int]:
    sizes = [axis.cap + 1 for axis in chain.axes]
    return [math.prod(sizes[k + 1 :]) for k in range(len(sizes))]


def _recovery(chain: Chain, counts: Ints, k: int) -> Floats:
    axis = chain.axes[k]
    if axis.store:
        _, trigger, quantity = axis.store
        return np.asarray(axis.recovery * np.maximum(0.0, np.ceil((counts[k] - trigger + 1) / quantity)))
    rate: Floats = axis.recovery * counts[k].astype(float)
    if axis.crew >= 0:
        size, start_at, batch = chain.crews[axis.crew]
        jobs = sum(counts[j] for j, other in enumerate(chain.axes) if other.crew == axis.crew)
        rate *= np.minimum(1.0, size * batch / np.maximum(jobs, 1)) * ((jobs >= start_at) | chain.from_all_up)
    if axis.stock >= 0 and (store := chain.axes[axis.stock].store):
        jobs = sum(counts[j] for j, other in enumerate(chain.axes) if other.stock == axis.stock)
        rate *= np.clip(1 - (counts[axis.stock] - store[0]) / np.maximum(jobs, 1), 0, 1)
    for other, least in enumerate(axis.paused_by):
        if least:
            rate *= counts[other] < least
    return rate


def _solve(rows: Ints, columns: Ints, rates: Floats, leaving: Floats, arriving: Floats) -> Floats:
    """Without pivoting, elimination subtracts only on the diagonal, so small values survive."""
    n = len(leaving)
    if n <= DENSE_UP_TO:
        matrix, right = np.diag(leaving), arriving.copy()
        np.subtract.at(matrix, (rows, columns), rates)
        return np.asarray(
            np.linalg.inv(matrix.T).T @ right
        )  # by columns it is dominant, so no row is swapped
    from scipy import sparse
    from scipy.sparse import linalg

    system = sparse.diags_array(leaving) - sparse.coo_array((rates, (rows, columns)), shape=(n, n))
    return np.asarray(linalg.splu(system.tocsc(), "MMD_AT_PLUS_A", diag_pivot_thresh=0.0).solve(arriving))


def solve(chain: Chain) -> Solution:
    caps, steps = np.array([axis.cap for axis in chain.axes]), np.array(strides(chain))
    counts = np.indices(tuple(caps + 1)).reshape(len(caps), -1)
    states = np.arange(counts.shape[1])
    sums = [(counts[list(axes)].sum(axis=0), count) for axes, count in chain.needs]
    complete = np.all([total >= count for total, count in sums], axis=0)

    def after(change: tuple[int, ...] | Ints) -> Ints:
        return np.asarray(steps @ np.clip(counts + np.array(change)[:, None], 0, caps[:, None]))

    failures: list[list[tuple[Ints, Floats]]] = []
    rising = np.zeros(counts.shape)
    for move in chain.moves:
        up = np.maximum(move.units - counts[list(move.pool)].sum(axis=0), 0)
        operating = np.minimum(up, move.active)
        rate = move.rate * (operating + move.standby_factor * (up - operating))
        failures.append([(after(change), chance * rate) for chance, change in move.outcomes])
        rising += np.outer(sum(chance * (np.array(change) > 0) for chance, change in move.outcomes), rate)
    jumps = [jump for move in failures for jump in move]
    base = ~complete
    for k, axis in enumerate(chain.axes):
        falling = _recovery(chain, counts, k)
        jumps.append(
            (after(-np.eye(len(caps), dtype=int)[k] * (axis.store[2] if axis.store else 1)), falling)
        )
        line = steps[k] * np.arange(axis.cap + 1)
        climbs = (rising[k][line[:-1]] >= falling[line[1:]] + chain.discount) & (rising[k][line[:-1]] > 0)
        base &= counts[k] <= (0 if chain.from_all_up else np.argmin(np.append(climbs, False)))

    inner = ~(base | complete)
    rows, columns = np.tile(states, len(jumps)), np.concatenate([target for target, _ in jumps])
    rates = np.concatenate([rate for _, rate in jumps]) * (rows != columns) * inner[rows]
    leaving = (np.bincount(rows, rates, len(states)) + chain.discount) * (1 + 1e-12) + 1e-300
    arriving = np.bincount(rows, rates * complete[columns], len(states))
    within, index = (rates > 0) & inner[columns], np.cumsum(inner) - 1
    value = complete.astype(float)
    if inner.any():
        solved = _solve(
            index[rows[within]], index[columns[within]], rates[within], leaving[inner], arriving[inner]
        )
        value[inner] = np.clip(np.nan_to_num(solved), 1e-280, 1)

    gains = np.zeros((len(states), len(failures)))
    for column, move_jumps in enumerate(failures):
        gains[:, column] = sum(rate * np.maximum(value[target] - value, 0) for target, rate in move_jumps)
    return Solution(
        value=value,
        move_gains=gains[:, [move.injectable for move in chain.moves]],
        complete=complete.astype(np.int64),
        progress=np.sum([np.minimum(total, count) for total, count in sums], axis=0),
        frequency=float(gains[base].sum(axis=1).mean()) if base.any() else 0.0,
        raised=int(base.sum()) > 1,
    )
