"""The structure's values from decision diagrams: one for each row of the profiles that it reads."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from desim_rel.analysis.budget import Budget
from desim_rel.analysis.combination import Combination
from desim_rel.analysis.outcomes import Outcomes
from desim_rel.distributions.law import Floats
from desim_rel.model.formula import Apply, Connected, Edge, Formula, substituted, walk
from desim_rel.modular.outage_table import of_cases
from desim_rel.modular.product_form import Queue
from desim_rel.modular.timetable import Timetable

TOO_MANY_ROWS = "the structure reads profiles with too many values, and not just against one sum of counts"


def apart(versions: Sequence[tuple[Formula, Sequence[Edge]]]) -> tuple[list[Formula], list[Edge]]:
    """Formulas that each have links of their own, over one network in which they share no node."""
    formulas, links = [], list[Edge]()
    for formula, edges in versions:
        first = 1 + max((node for link in links for node in link[:2]), default=-1)

        def moved(leaf: Formula, by: int = first) -> Formula:
            return Connected(leaf.source + by, leaf.target + by) if isinstance(leaf, Connected) else leaf

        formulas.append(substituted(formula, moved))
        links += [(one + first, other + first, works) for one, other, works in edges]
    return formulas, links


class Diagrams:
    """Values are for pairs of a case of the laws and a row of the timetable, if there is one."""

    def __init__(
        self,
        formula: Formula,
        edges: Sequence[Edge],
        parts: Sequence[Outcomes],
        timetable: Timetable | None,
        budget: Budget,
        with_moves: bool,
        queue: Queue | None,
    ):
        self._formula, self._edges, self._parts, self._timetable = formula, edges, parts, timetable
        self._budget, self._with_moves, self._queue = budget, with_moves, queue
        self._made: dict[tuple[int, ...], Combination] = {}
        if timetable:
            self._size = 50 + sum(1 for _ in walk(formula, *(works for _, _, works in edges)))
            budget.spend(TOO_MANY_ROWS, steps=self._size * len(timetable.values))
        else:
            self._made[0,] = Combination(formula, edges, parts, budget, with_moves, bool(queue))

    def _version(self, row: int) -> tuple[Formula, list[Edge]]:
        assert self._timetable
        fixed = self._timetable.fixed
        return fixed(self._formula, row), [(a, b, fixed(works, row)) for a, b, works in self._edges]

    def _combination(self, rows: tuple[int, ...]) -> Combination:
        """Of one row, or of a step from one row to another that takes the system down."""
        if rows not in self._made:
            self._budget.spend(TOO_MANY_ROWS, steps=self._size * len(rows))
            (formula, *later), edges = apart([self._version(row) for row in rows])
            if later:
                formula = Apply("and", (Apply("not", (formula,)), *later))
            moves = self._with_moves and not later
            self._made[rows] = Combination(
                formula, edges, self._parts, self._budget, moves, bool(self._queue)
            )
        return self._made[rows]

    def _each(self, *rows: Any) -> Iterator[tuple[Combination, Any]]:
        """Each combination that is needed, with the pairs that it serves."""
        if not self._timetable:
            yield self._made[0,], slice(None)
            return
        keys = np.ravel_multi_index(rows, [len(self._timetable.values)] * len(rows))
        order = np.argsort(keys, kind="stable")
        for own in np.split(order, np.flatnonzero(np.diff(keys[order])) + 1):
            yield self._combination(tuple(int(each[own[0]]) for each in rows)), own

    def _picked(self, laws: Sequence[Floats], cases: Any) -> Sequence[Floats]:
        return [of_cases(law, cases) for law in laws] if self._timetable else laws

    def _means(self, laws: Sequence[Floats], cases: Any, rows: Sequence[Any], negated: bool) -> Floats:
        found = np.empty(len(cases))
        for combination, own in self._each(*rows):
            if self._queue:
                found[own] = self._queue.solve(combination, laws, negated=negated)
            else:
                found[own] = combination.mean(self._picked(laws, cases[own]), negated=negated)
        return found

    def mean(self, laws: Sequence[Floats], cases: Any, rows: Any, negated: bool = False) -> Floats:
        return self._means(laws, cases, [rows], negated)

    def stepping(self, laws: Sequence[Floats], cases: Any, before: Any, after: Any) -> Floats:
        return self._means(laws, cases, [before, after], negated=False)

    def frequency(self, laws: Sequence[Floats], flows: Sequence[Floats], cases: Any, rows: Any) -> Floats:
        found = np.empty(len(cases))
        for combination, own in self._each(rows):
            if self._queue:
                found[own] = self._queue.solve(combination, laws, flows)
            else:
                found[own] = combination.frequency(
                    *(self._picked(each, cases[own]) for each in (laws, flows))
                )
        return found
