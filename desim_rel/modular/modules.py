"""Modules: the conditions through which alone the structure reads a part."""

from __future__ import annotations

from collections.abc import Callable, Sequence

from desim_rel.analysis.budget import Budget
from desim_rel.analysis.decision_diagram import TOO_TANGLED
from desim_rel.model.formula import Apply, Connected, Edge, Formula, components_of, is_condition, walk
from desim_rel.modular.owners import Owners
from desim_rel.modular.parts import flag, joined
from desim_rel.modular.submodels import Part


class Modules:
    """Finds the conditions through which alone the structure reads a part, and puts one count in their place.

    `views` lists them for each of the `parts`, with None for a count that is read outside any such condition.
    `formula` and `edges` have what `stand_in` gives for each view: by default, the part's `flag`.
    """

    def __init__(
        self,
        parts: Sequence[Part],
        formula: Formula,
        edges: Sequence[Edge],
        stand_in: Callable[[Part, Formula], Formula] = lambda part, _: flag(part),
    ):
        self._parts, self._stand_in = parts, stand_in
        self.views: dict[Part, dict[Formula | None, None]] = {part: {} for part in parts}
        self._numbers = {index: k for k, part in enumerate(parts) for index in part.indices}
        roots = [formula, *(works for _, _, works in edges)]
        self._owners, self._new = Owners(roots, edges, self._numbers), dict[int, Formula]()
        self._reads_links = False
        self.formula = self._replace([formula])[0]
        links = self._replace(roots[1:]) if self._reads_links else []
        self.edges = tuple((a, b, works) for (a, b, _), works in zip(edges, links, strict=False))

    def conditions(self, part: Part) -> list[Formula]:
        return [*filter(None, self.views[part])]

    def shows_one(self, part: Part) -> bool:
        """Whether nothing is read of it but one condition, at most."""
        return len(self.views[part]) == len(self.conditions(part)) <= 1

    def _is_view(self, piece: Formula) -> bool:
        return is_condition(piece) and self._owners.of(piece) >= 0

    def _view(self, owner: int, condition: Formula) -> Formula:
        self.views[self._parts[owner]][condition] = None
        return self._stand_in(self._parts[owner], condition)

    def _replaced(self, piece: Formula) -> Formula:
        if self._is_view(piece):
            return self._view(self._owners.of(piece), piece)
        if isinstance(piece, Apply):
            return self._new[id(piece)]
        self._reads_links |= isinstance(piece, Connected)
        for index in components_of(piece, ()) & self._numbers.keys():
            self.views[self._parts[self._numbers[index]]][None] = None
        return piece

    def _replace(self, roots: Sequence[Formula]) -> list[Formula]:
        for gate in walk(*roots, into=lambda gate: not self._is_view(gate)):
            if not isinstance(gate, Apply) or self._is_view(gate):
                continue
            groups: dict[int, list[Formula]] = {}
            for k, operand in enumerate(gate.operands):
                joins = gate.operator in ("and", "or") and self._is_view(operand)
                groups.setdefault(self._owners.of(operand) if joins else -1 - k, []).append(operand)
            operands = (
                self._view(owner, joined(gate.operator, group)) if owner >= 0 else self._replaced(group[0])
                for owner, group in groups.items()
            )
            self._new[id(gate)] = Apply(gate.operator, tuple(operands))
        return [self._replaced(root) for root in roots]


def _nearest_sharing(part: Part, formula: Formula) -> set[int]:
    """The components under the lowest gate that reads both this part and something else."""
    own = set(part.indices)
    owners = Owners([formula], (), dict.fromkeys(own, 0))

    def is_own(piece: Formula) -> bool:
        return owners.of(piece) == 0 or not (
            isinstance(piece, Apply) or own.isdisjoint(components_of(piece, ()))
        )

    gates = (each for each in walk(formula) if isinstance(each, Apply) and owners.of(each) != 0)
    lowest = min(
        (each for each in gates if any(map(is_own, each.operands))),
        key=lambda each: each.height,
        default=None,
    )
    return own | components_of(lowest, ()) if lowest else own


def least_modules(
    seeds: set[int],
    parts_with: Callable[[list[set[int]]], list[Part]],
    formula: Formula,
    edges: Sequence[Edge],
    budget: Budget,
) -> list[set[int]]:
    """Components to be tied together, so that the parts with these `seeds` each show one condition.

    There are none if that would take the whole model.
    """
    ties: list[set[int]] = []
    while seeds:
        parts = parts_with(ties)
        grown = [part for part in parts if not seeds.isdisjoint(part.indices)]
        budget.spend(TOO_TANGLED, steps=len(grown) * sum(1 for _ in walk(formula)))
        modules = Modules(grown, formula, edges)
        more = {part: _nearest_sharing(part, formula) for part in grown if not modules.shows_one(part)}
        if len(parts) == 1 or any(len(tie) == len(part.indices) for part, tie in more.items()):
            return []
        if not more:
            break
        ties += more.values()
    return ties
