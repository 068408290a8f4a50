"""A decision diagram laid out in arrays, and the sweep that gives its values from the laws of its variables.

All sums are of positive terms, so a probability of 1e-100 keeps its digits. A law has a row for each case,
such as each time, or one row that serves them all.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from desim_rel.distributions.law import Floats

MOST_NUMBERS = 2_000_000  # in one array
LEAST_CASES = 16  # at once, since NumPy is slow on shorter rows


class Layer(NamedTuple):
    """The nodes that ask for one part, as rows of the table of values.

    `critical[node, move]` is the node of the condition that this move turns the formula true.
    """

    part: int
    rows: slice
    children: Any
    critical: Any


class Layers:
    """The `ends` have the first rows, and `layers` run from them to the `roots`."""

    def __init__(self, ends: Floats, layers: list[Layer], roots: Any):
        self.ends, self.layers, self.roots = ends, layers, roots
        self.size: int = layers[-1].rows.stop if layers else len(ends)
        sizes = [layer.children.size + layer.critical.size for layer in layers]
        self.work: int = sum(sizes)
        self._cases_at_once = max(1, MOST_NUMBERS // max([self.size, *sizes]))
        if self.size < MOST_NUMBERS and max(sizes, default=0) < MOST_NUMBERS // 4:
            self._cases_at_once = max(self._cases_at_once, LEAST_CASES)

    def sweep(self, laws: Sequence[Floats], flows: Sequence[Floats] | None, ends: Floats) -> Floats:
        """By root and case: the mean, or with `flows` how often the root turns true."""
        cases = max(map(len, (*laws, *(flows or ()))), default=1)
        found = np.empty((len(self.roots), cases))
        for first in range(0, cases, self._cases_at_once):
            own = slice(first, min(cases, first + self._cases_at_once))
            values = np.empty((self.size, own.stop - first))
            values[: len(ends)] = ends[:, None]
            turns = values if flows is None else np.zeros_like(values)
            for part, rows, children, critical in self.layers:
                values[rows] = _mixed(values[children], laws[part], own)
                if flows is not None:
                    later = _mixed(turns[children], laws[part], own)
                    turns[rows] = later + _mixed(values[critical], flows[part], own)
            found[:, own] = turns[self.roots]
        return found

    def law(self, laws: Sequence[Floats]) -> Floats:
        """By case: the chances that the first root is false and that it is true, each to full precision."""
        return np.array([self.sweep(laws, None, ends)[0] for ends in (1 - self.ends, self.ends)]).T


def _mixed(values: Floats, weights: Floats, cases: slice) -> Any:
    """Values by node, outcome and case, summed over the outcomes."""
    if len(weights) == 1:
        return np.einsum("noc,o->nc", values, weights[0])
    return np.einsum("noc,co->nc", values, weights[cases])
