"""What becomes of defects on a grid: each runs its P-F interval, unless an inspection finds it first."""

from __future__ import annotations

import math
from collections.abc import Mapping

import numpy as np

from desim_rel.distributions import Law
from desim_rel.distributions.law import Floats
from desim_rel.modular.durations import Remaining
from desim_rel.modular.grid import CALL, TOO_FINE, Grid, convolved, fast_length

SURE = 80.0  # minus the log of a chance of being missed that is as good as none


def wear_out(
    grid: Grid, defects: Floats, warning: Law, misses: Mapping[int, float]
) -> tuple[Floats, Floats, float]:
    """The failures in each cell, the defects that reach each position, and the cells spent with a defect.

    `misses` maps the positions of the rounds, in order, to the chance that a defect is missed there.
    """
    left, depths = Remaining(warning), np.zeros(grid.size)
    depths[list(misses)] = -np.log(np.maximum(list(misses.values()), math.exp(-SURE)))
    reach = (warning.mean if warning.is_fixed else left.knots[-1]) / grid.step + 2
    turns = math.ceil(SURE / depths.sum()) + 1 if depths.any() else math.inf
    reach = math.ceil(min(reach, grid.size * (turns if grid.closed else 1)))
    grid.budget.spend(TOO_FINE, operations=4 * CALL + 20.0 * reach)
    later = np.resize(depths, reach + 1) if grid.closed else np.zeros(reach + 1)
    passed = np.cumsum(np.concatenate([[0.0], depths, later]))  # the rounds before each position

    # A row for the defects of each stretch between two rounds, which all meet the same rounds from then on.
    edges = np.unique([0, *misses, grid.size])
    ends, longest = edges[1:], int(np.diff(edges).max())
    reach = min(reach, int((np.searchsorted(passed, passed[ends] + SURE - 1) - ends).max()))
    width = longest + reach
    grid.budget.spend(TOO_FINE, operations=200.0 * len(ends) * width)
    cells = ends[:, None] - longest + np.arange(width)
    inside = (cells >= edges[:-1, None]) & (cells < ends[:, None])
    cells = np.maximum(cells, 0)
    born = defects[cells % grid.size] * inside
    kernel = grid.shift(warning.mean, width) if warning.is_fixed else grid.kernel(left, width)
    ended = convolved(born, kernel, fast_length(longest + width))
    alive = np.maximum(np.cumsum(born - ended, axis=1), 0.0)  # at each cell's end, if none were ever found
    depth = np.maximum(passed[cells + 1] - passed[ends, None], 0.0)
    missed = np.exp(-depth) * (depth < SURE - 1)

    def gathered(places: Floats, masses: Floats) -> Floats:
        places = places % grid.size if grid.closed else np.minimum(places, grid.size)
        return np.bincount(places.ravel(), masses.ravel(), grid.size + 1)[: grid.size].astype(float)

    worn = float(((alive - (born - ended) / 2) * missed).sum())
    return gathered(cells, ended * missed), gathered(cells + 1, alive * missed), worn
