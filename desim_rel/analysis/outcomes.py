"""What independent parts can show, and a decision diagram with a variable for each of them."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from types import MappingProxyType
from typing import Any, NamedTuple

from desim_rel.analysis.budget import Budget
from desim_rel.analysis.decision_diagram import DecisionDiagram
from desim_rel.model.formula import Down, Edge, Formula, InMode, Worn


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


class PartsDiagram(DecisionDiagram):
    """`order` lists the parts by level, in the order in which formulas first read them."""

    def __init__(self, parts: Sequence[Outcomes], edges: Sequence[Edge], budget: Budget):
        super().__init__(budget, steps_to_join=2.5)
        self.parts, self._edges = parts, edges
        self.order: list[int] = []
        self._places: dict[int, int] = {}
        self._owners = {index: k for k, part in enumerate(parts) for index in part.down}
        self._readers = {reading: k for k, part in enumerate(parts) for reading in part.readings}

    def level(self, part: int) -> int:
        if part not in self._places:
            self._places[part] = len(self.order)
            self.order.append(part)
        return self._places[part]

    def down(self, component: int) -> tuple[int, Sequence[int]]:
        """The component's part, and its units down in each outcome."""
        part = self._owners[component]
        return part, self.parts[part].down[component]

    def count(self, formula: Formula) -> tuple[int, Sequence[int]] | None:
        """The same for any count that one part shows; None for other formulas."""
        if isinstance(formula, Down):
            return self.down(formula.components[0]) if len(formula.components) == 1 else None
        if isinstance(formula, InMode | Worn) and (part := self._readers.get(formula)) is not None:
            return part, self.parts[part].readings[formula]
        return None

    def _leaf(self, formula: Formula) -> int | None:
        found = self.count(formula)
        return None if found is None else self.variable(self.level(found[0]), map(float, found[1]))

    def node_of(self, formula: Formula) -> int:
        return self.of(formula, self._edges, self._leaf)
