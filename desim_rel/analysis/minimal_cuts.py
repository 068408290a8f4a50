"""All the minimal cut sets of a condition: counted, summed and ranked without listing them.

The modules' families are joined in one graph. A *vertex* stands for some sets: it is the empty set, or one
step of a component, or it has alternatives, each of which pairs the sets of two earlier vertices.
"""

from __future__ import annotations

import heapq
import itertools
import math
from collections.abc import Callable, Iterator, Sequence
from typing import Any

from desim_rel.analysis.binary_diagrams import BinaryDiagrams
from desim_rel.analysis.budget import Budget
from desim_rel.analysis.cut_families import TOO_MANY_CUTS, Family, Step, minimal_cuts
from desim_rel.analysis.gates import Gates
from desim_rel.analysis.outcomes import Outcomes, PartsDiagram
from desim_rel.analysis.tree_modules import Tree, modules_of
from desim_rel.model.formula import Edge, Formula

EMPTY = 0
IMPOSSIBLE = 1e4  # in place of minus the logarithm of 0

Tail = Callable[[int, int], float]  # the chance that a component has at least so many units down
_ByOrder = dict[int, int]  # vertices; all stand under order 0 where there is no limit


class MinimalCuts:
    """Of components with these `counts` of units. Raises TooLargeError when the budget ends."""

    def __init__(
        self,
        condition: Formula,
        edges: Sequence[Edge],
        counts: Sequence[int],
        budget: Budget,
        max_order: int | None = None,
    ):
        self._budget, self._max_order = budget, max_order
        self._alternatives: list[Sequence[tuple[int, int]]] = [()]
        self._steps: dict[int, Step] = {}
        parts = [Outcomes(count + 1, {k: range(count + 1)}) for k, count in enumerate(counts)]
        diagrams, families = BinaryDiagrams(budget), dict[Tree, Family]()
        roots: list[_ByOrder] = []
        for tree, inputs in modules_of(Gates(condition, PartsDiagram(parts, edges, budget)), len(parts)):
            if tree not in families:
                families[tree] = minimal_cuts(diagrams.layers(tree), budget, max_order)
            nodes: list[_ByOrder] = [{}, {0: EMPTY}]
            own: dict[Step, _ByOrder] = {}
            for step, without, beside in families[tree].branches:
                if step not in own:
                    part = inputs[step.part]
                    is_module = part >= len(parts)
                    own[step] = (
                        roots[part - len(parts)] if is_module else self._step(step._replace(part=part))
                    )
                nodes.append(self._branch(nodes[without], own[step], nodes[beside]))
            roots.append(nodes[families[tree].root])
        self._top = self._vertex([(vertex, EMPTY) for vertex in roots[-1].values()])

    def _vertex(self, alternatives: Sequence[tuple[int, int]]) -> int:
        self._budget.spend(TOO_MANY_CUTS, steps=1 + len(alternatives))
        self._alternatives.append(alternatives)
        return len(self._alternatives) - 1

    def _step(self, step: Step) -> _ByOrder:
        self._steps[vertex := self._vertex(())] = step
        return {0 if self._max_order is None else step.units - step.before: vertex}

    def _branch(self, without: _ByOrder, step: _ByOrder, beside: _ByOrder) -> _ByOrder:
        more: dict[int, list[tuple[int, int]]] = {}
        for (order, first), (rest, second) in itertools.product(step.items(), beside.items()):
            if order + rest <= (self._max_order or 0):
                more.setdefault(order + rest, []).append((first, second))
        found = dict(without)
        for order, pairs in more.items():
            found[order] = self._vertex([*pairs, (without[order], EMPTY)] if order in without else pairs)
        return found

    def _sums(self, one: Any, of_step: Callable[[Step], Any]) -> Any:
        """Over all the sets, of the product of their steps' values."""
        values = [one]
        for vertex, alternatives in enumerate(self._alternatives[1:], 1):
            step = self._steps.get(vertex)
            values.append(of_step(step) if step else sum([values[a] * values[b] for a, b in alternatives]))
            if isinstance(value := values[-1], int) and value.bit_length() > 1000:
                self._budget.spend(TOO_MANY_CUTS, steps=value.bit_length() / 300)
        return values[self._top]

    def counts(self) -> dict[int, int]:
        """By order. They are the digits of one long number, in a base that is greater than their sum."""
        width = 1 + self._sums(1, lambda step: 1).bit_length() // 8
        digits = self._sums(1, lambda step: 1 << 8 * width * (step.units - step.before))
        text = digits.to_bytes(1 + digits.bit_length() // 8, "little")
        found = (
            int.from_bytes(text[first : first + width], "little") for first in range(0, len(text), width)
        )
        return {order: count for order, count in enumerate(found) if count}

    def total(self, tail: Tail) -> float:
        """The sum of the sets' probabilities."""
        return float(self._sums(1.0, lambda step: _chance(step, tail)))

    def ranked(self, tail: Tail) -> Iterator[dict[int, int]]:
        """The units down by component, likeliest first.

        Each set is completed by the best alternatives, and every other that it passes waits for its turn.
        """
        costs = [0.0]
        for vertex, alternatives in enumerate(self._alternatives[1:], 1):
            if step := self._steps.get(vertex):
                costs.append(-math.log(chance) if (chance := _chance(step, tail)) else IMPOSSIBLE)
            else:
                costs.append(min([costs[a] + costs[b] for a, b in alternatives], default=math.inf))
        turns = itertools.count()
        # The vertices still open, and the steps taken, are linked lists that the entries share.
        heap: list[tuple[float, int, Any, Any]] = [(costs[self._top], next(turns), (self._top, None), None)]
        while heap and heap[0][0] < math.inf:
            cost, _, rest, taken = heapq.heappop(heap)
            while rest:
                vertex, rest = rest
                if step := self._steps.get(vertex):
                    taken = step, taken
                elif vertex != EMPTY:
                    best, *others = sorted(
                        self._alternatives[vertex], key=lambda p: costs[p[0]] + costs[p[1]]
                    )
                    self._budget.spend(TOO_MANY_CUTS, steps=len(others))
                    for a, b in others:
                        further = cost + (costs[a] + costs[b] - costs[vertex])
                        heapq.heappush(heap, (further, next(turns), (a, (b, rest)), taken))
                    rest = best[0], (best[1], rest)
            units: dict[int, int] = {}
            while taken:
                step, taken = taken
                units[step.part] = max(step.units, units.get(step.part, 0))
            yield units


def _chance(step: Step, tail: Tail) -> float:
    chance = tail(step.part, step.units)
    return chance / tail(step.part, step.before) if chance and step.before else chance
