"""The minimal cut sets of one module, as a zero-suppressed decision diagram (Rauzy, 1993).

A part's outcomes are its numbers of units down. A cut set fails the module while all else works, and none of
its subsets does, so the module need not be coherent.
"""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from desim_rel.analysis.budget import Budget
from desim_rel.analysis.layers import Layers

NO_SETS, EMPTY_SET = 0, 1
TOO_MANY_CUTS = "the cut sets combine in too many ways"
_ASK, _ASK_AGAIN, _JOIN = range(3)


class Step(NamedTuple):
    """A part has `units` down, and not only `before`. A set holds a part's steps from the first one on."""

    part: int
    before: int
    units: int


class Branch(NamedTuple):
    """The sets of the node `without`, and those of the node `beside` with the step added."""

    step: Step
    without: int
    beside: int


class Family(NamedTuple):
    """`branches` are the nodes from number 2 on, each after its children."""

    branches: list[Branch]
    root: int


def minimal_cuts(diagram: Layers, budget: Budget, max_order: int | None = None) -> Family:
    """With `max_order`, only the sets of up to so many units are sure to be all there, and minimal."""
    store, steps, cuts = _Store(budget), list[Step](), [NO_SETS, EMPTY_SET]
    wanted = np.ones(diagram.size, bool) if max_order is None else _fewest_units(diagram) <= max_order
    for part, rows, children, _ in diagram.layers:
        budget.spend(TOO_MANY_CUTS, operations=children.size)
        firsts = [0, *(1 + np.flatnonzero((children[:, 1:] != children[:, :-1]).any(axis=0))).tolist()]
        level = len(steps)
        steps += [Step(part, firsts[k - 1], firsts[k]) for k in range(len(firsts) - 1, 0, -1)]
        for own, is_wanted in zip(children[:, firsts[::-1]].tolist(), wanted[rows].tolist(), strict=True):
            found = cuts[own[0]] if is_wanted else NO_SETS
            for step, child in enumerate(own[1:] if is_wanted else (), level):
                found = store.node(step, cuts[child], store.without(found, cuts[child]))
            cuts.append(found)
    return store.family(cuts[diagram.roots[0]], steps)


def _fewest_units(diagram: Layers) -> Any:
    """By node: on any path through it from the root to failure."""
    above, below = np.full(diagram.size, np.inf), np.full(diagram.size, np.inf)
    above[diagram.roots[0]] = below[1] = 0.0
    for _, rows, children, _ in diagram.layers:
        below[rows] = (below[children] + np.arange(children.shape[1])).min(axis=1)
    for _, rows, children, _ in reversed(diagram.layers):
        np.minimum.at(above, children, above[rows, None] + np.arange(children.shape[1]))
    return above + below


class _Store:
    """Levels rise towards the root."""

    def __init__(self, budget: Budget):
        self._budget = budget
        self._levels, self._lows, self._highs = [-1, -1], [NO_SETS, EMPTY_SET], [NO_SETS, NO_SETS]
        self._unique: dict[int, int] = {}
        self._known: dict[int, int] = {}

    def node(self, level: int, low: int, high: int) -> int:
        if high == NO_SETS:
            return low
        number = self._unique.setdefault((level << 32 | low) << 32 | high, len(self._levels))
        if number == len(self._levels):
            self._levels.append(level)
            self._lows.append(low)
            self._highs.append(high)
        return number

    def without(self, sets: int, subsets: int) -> int:
        """The `sets` that hold none of the `subsets`. It keeps its own stack, as a diagram may be deep."""
        levels, lows, highs, known = self._levels, self._lows, self._highs, self._known
        waiting, found, steps = [(_ASK, sets, subsets)], list[int](), 0
        while waiting:
            task, sets, subsets = waiting.pop()
            if task == _JOIN:
                high = found.pop()
                found[-1] = known[sets << 32 | subsets] = self.node(levels[sets], found[-1], high)
                if (steps := steps + 1) == 10_000:
                    self._budget.spend(TOO_MANY_CUTS, steps=steps)
                    steps = 0
                continue
            if task == _ASK_AGAIN:
                sets = found.pop()
            if sets <= EMPTY_SET:
                found.append(NO_SETS if subsets == EMPTY_SET else sets)
                continue
            level = levels[sets]
            while levels[subsets] > level:
                subsets = lows[subsets]
            if subsets <= EMPTY_SET or sets == subsets:
                found.append(NO_SETS if subsets else sets)
            elif (node := known.get(sets << 32 | subsets)) is not None:
                found.append(node)
            elif levels[subsets] == level:
                low = lows[subsets]
                waiting += (_JOIN, sets, subsets), (_ASK_AGAIN, 0, low)
                waiting += (_ASK, highs[sets], highs[subsets]), (_ASK, lows[sets], low)
            else:
                waiting += (_JOIN, sets, subsets), (_ASK, highs[sets], subsets), (_ASK, lows[sets], subsets)
        self._budget.spend(TOO_MANY_CUTS, steps=steps + 1)
        return found[0]

    def family(self, root: int, steps: list[Step]) -> Family:
        seen, waiting = {NO_SETS, EMPTY_SET, root}, [root]
        for node in waiting:
            for child in (self._lows[node], self._highs[node]):
                if child not in seen:
                    seen.add(child)
                    waiting.append(child)
        numbers = {node: k for k, node in enumerate(sorted(seen))}
        branches = [
            Branch(steps[self._levels[node]], numbers[self._lows[node]], numbers[self._highs[node]])
            for node in numbers
            if node > EMPTY_SET
        ]
        return Family(branches, numbers[root])
