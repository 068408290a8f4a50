"""A formula's mean, and how often a condition turns true, from the laws of independent parts.

Each part is one variable of a decision diagram. All sums are of positive terms, so a probability of 1e-100
keeps its digits. A law has a row for each case, such as each time, or one row that serves them all.
"""

from __future__ import annotations

import functools
from collections.abc import Mapping, Sequence
from types import MappingProxyType
from typing import Any, NamedTuple

import numpy as np

from desim_rel.analysis.budget import Budget
from desim_rel.analysis.decision_diagram import END, TOO_TANGLED, DecisionDiagram, linear_terms
from desim_rel.distributions.law import Floats
from desim_rel.model.formula import Apply, Down, Edge, Formula, InMode, Worn, is_condition

MOST_NUMBERS = 2_000_000  # in one array
# A sum this small beside its terms has lost too many digits to be taken term by term.
CANCELLED = 1e-6


class Outcomes(NamedTuple):
    """What a part can show: for each of its components, by index, the units down in each outcome.

    In the outcome `uncovered` the system is down, whatever the formula says. Move k leads from the outcome
    `origins[k]` to `targets[k]`. `readings` holds the counts of modes and of worn units, as `down` does.
    """

    size: int
    down: Mapping[int, Sequence[int]]
    uncovered: int | None = None
    origins: Any = ()
    targets: Any = ()
    readings: Mapping[InMode | Worn, Sequence[int]] = MappingProxyType({})


class Layer(NamedTuple):
    """The nodes that ask for one part, as rows of the table of values.

    `critical[node, move]` is the node of the condition that this move turns the formula true.
    """

    part: int
    rows: slice
    children: Any
    critical: Any


class Combination:
    """`layers` run from the ends to the roots. `with_moves` prepares for `frequency`."""

    def __init__(
        self,
        formula: Formula,
        edges: Sequence[Edge],
        parts: Sequence[Outcomes],
        budget: Budget,
        with_moves: bool = False,
    ):
        self.parts, self._formula, self._edges, self._budget = parts, formula, edges, budget
        self._diagram = DecisionDiagram(budget, steps_to_join=2.5)
        self._levels: dict[int, int] = {}
        self._owners = {index: k for k, part in enumerate(parts) for index in part.down}
        self._readers = {reading: k for k, part in enumerate(parts) for reading in part.readings}
        lost = [k for k, part in enumerate(parts) if part.uncovered is not None]
        # A sum's mean is the sum of its terms' means, so their diagrams need not be joined.
        self.constant, terms = (0.0, {formula: 1.0}) if is_condition(formula) else linear_terms(formula)
        roots = [self._diagram.of(term, edges, self._leaf) for term in terms]
        if lost:
            roots = [self._or_uncovered(roots[0], lost)]
        self.weights = np.array(list(terms.values()))
        self._lay_out(roots, self._critical(roots[0]) if with_moves else {})

    def _level(self, part: int) -> int:
        return self._levels.setdefault(part, len(self._levels))

    def _leaf(self, formula: Formula) -> int | None:
        if isinstance(formula, InMode | Worn) and (part := self._readers.get(formula)) is not None:
            return self._diagram.variable(self._level(part), map(float, self.parts[part].readings[formula]))
        if not isinstance(formula, Down) or len(formula.components) > 1:
            return None
        part = self._owners[index := formula.components[0]]
        return self._diagram.variable(self._level(part), map(float, self.parts[part].down[index]))

    def _or_uncovered(self, root: int, lost: list[int]) -> int:
        diagram, any_lost = self._diagram, self._diagram.false
        for k in sorted(lost, key=self._level, reverse=True):
            part = self.parts[k]
            children = (diagram.true if each == part.uncovered else any_lost for each in range(part.size))
            any_lost = diagram.node(self._level(k), tuple(children))
        return diagram.select(any_lost, diagram.true, root)

    def _critical(self, root: int) -> dict[int, list[int]]:
        diagram, order, critical = self._diagram, list(self._levels), {}
        for node in diagram.reachable(root):
            if children := diagram.children[node]:
                part, ends = self.parts[order[diagram.levels[node]]], np.array(children)
                self._budget.spend(TOO_TANGLED, steps=1 + 0.05 * len(part.origins))
                moves = list(zip(ends[part.origins].tolist(), ends[part.targets].tolist(), strict=True))
                turning = {
                    (before, after): diagram.false
                    if before == after
                    else diagram.select(before, diagram.false, after)
                    for before, after in set(moves)
                }
                critical[node] = [turning[move] for move in moves]
        return critical

    def _lay_out(self, roots: list[int], critical: dict[int, list[int]]) -> None:
        diagram, order = self._diagram, list(self._levels)
        seen = {diagram.false, *roots, *(node for nodes in critical.values() for node in nodes)}
        waiting = list(seen)
        while waiting:
            fresh = set(diagram.children[waiting.pop()]) - seen
            seen |= fresh
            waiting += fresh
        by_level: dict[int, list[int]] = {}
        nodes = sorted(seen, key=lambda node: (-diagram.levels[node], node))
        for node in nodes:
            by_level.setdefault(diagram.levels[node], []).append(node)
        row = np.zeros(len(diagram.levels), int)
        row[nodes] = np.arange(len(nodes))
        self.size, self.roots = len(nodes), row[roots]
        self.ends = np.array([diagram.values[node] for node in by_level.pop(END)])
        self.layers = []
        for level, own in by_level.items():
            never = [diagram.false] * (len(self.parts[order[level]].origins) if critical else 0)
            children = row[np.array([diagram.children[node] for node in own])]
            turning = row[np.array([critical.get(node, never) for node in own], int)]
            self.layers.append(Layer(order[level], slice(row[own[0]], row[own[-1]] + 1), children, turning))
        sizes = [layer.children.size + layer.critical.size for layer in self.layers]
        self._work, self._cases_at_once = sum(sizes), max(1, MOST_NUMBERS // max([self.size, *sizes]))

    def mean(self, laws: Sequence[Floats], *, negated: bool = False) -> Floats:
        """For each case. `negated` gives the chance that a condition is false, to full precision."""
        means = self._sweep(laws, None, 1 - self.ends if negated else self.ends)
        found: Floats = self.constant + self.weights @ means
        if (np.abs(found) < CANCELLED * (abs(self.constant) + np.abs(self.weights) @ np.abs(means))).all():
            return self._in_one_piece.mean(laws)
        return found

    @functools.cached_property
    def _in_one_piece(self) -> Combination:
        return Combination(Apply("max", (self._formula,)), self._edges, self.parts, self._budget)

    def frequency(self, laws: Sequence[Floats], flows: Sequence[Floats]) -> Floats:
        """How often the condition turns true, given how often each part makes each of its moves."""
        return self._sweep(laws, flows, self.ends).ravel()

    def _sweep(self, laws: Sequence[Floats], flows: Sequence[Floats] | None, ends: Floats) -> Floats:
        cases = max(map(len, (*laws, *(flows or ()))), default=1)
        self._budget.spend(TOO_TANGLED, operations=3 * self._work * cases + 5000 * len(self.layers))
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


def _mixed(values: Floats, weights: Floats, cases: slice) -> Any:
    """Values by node, outcome and case, summed over the outcomes."""
    if len(weights) == 1:
        return np.einsum("noc,o->nc", values, weights[0])
    return np.einsum("noc,co->nc", values, weights[cases])
