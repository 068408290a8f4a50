"""Positions as formulas: whether each is down, and which of its candidates it uses.

Where no candidate is shared and a position goes back to the earliest, these follow from the present state.
Elsewhere they depend on the past. The formula is then the operator `vacant` or `uses`, whose operands are its
number among the `Slot`s, its value if all that has failed had done so at once, and all that it can depend on.
`model.memory` turns those into gates.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

from desim_rel.errors import ModelError
from desim_rel.model.formula import TRUE, Apply, Constant, Formula, all_of, any_of, components_of, opposite
from desim_rel.model.position import Position

OF_POSITIONS = ("vacant", "uses")


class Slot(NamedTuple):
    """A position with one of its candidates, by its place; or by itself, with None."""

    position: str
    candidate: int | None


class Allocation:
    """Is told the positions one by one, each after all that its candidates read.

    With the `outline`, an Allocation of the same positions made without one, it allows for the past.
    """

    def __init__(self, positions: Mapping[str, Position], outline: Allocation | None = None):
        self.positions, self._outline = positions, outline
        self.takers: dict[str, list[Slot]] = {}
        for name, position in positions.items():
            for place, candidate in enumerate(position.filled_by):
                self.takers.setdefault(candidate, []).append(Slot(name, place))
        self.works: dict[str, Sequence[Formula]] = {}  # of each candidate
        self.slots: list[Slot] = []
        self._uses: dict[Slot, Formula] = {}
        self._in_use: dict[str, Formula] = {}
        self._reads = outline._read_together() if outline else {}

    def rivals(self, slot: Slot) -> list[Slot]:
        assert slot.candidate is not None
        candidate = self.positions[slot.position].filled_by[slot.candidate]
        return [other for other in self.takers[candidate] if other != slot]

    def _shares(self, name: str) -> bool:
        return any(len(self.takers[candidate]) > 1 for candidate in self.positions[name].filled_by)

    def remembers(self, name: str) -> bool:
        position = self.positions[name]
        return self._shares(name) or (position.switch_back == "primary" and len(position.filled_by) > 2)

    def _read_together(self) -> dict[str, Formula]:
        """For each position: the sum of the candidates of all that can bear on it."""
        groups: dict[int | str, tuple[set[int | str], list[str]]] = {}
        for name, works in self.works.items():
            keys: set[int | str] = {*self.positions[name].filled_by}
            keys |= components_of(Apply("+", tuple(works)), ())
            names = [name]
            met = {id(groups[key]): groups[key] for key in keys if key in groups}
            for other_keys, others in met.values():
                keys, names = keys | other_keys, names + others
            groups.update(dict.fromkeys(keys, (keys, names)))
        reads: dict[str, Formula] = {}
        for _, names in {id(group): group for group in groups.values()}.values():
            own = (each for name in sorted(names) for each in self.works[name])
            reads.update(dict.fromkeys(names, Apply("+", tuple(own))))
        return reads

    def _remembered(self, operator: str, slot: Slot, at_once: Formula) -> Formula:
        self.slots.append(slot)
        return Apply(operator, (Constant(len(self.slots) - 1.0), at_once, self._reads[slot.position]))

    def add(self, name: str, works: Sequence[Formula]) -> Formula:
        """Gives the condition that the position is down."""
        self.works[name], outline = works, self._outline
        slots, failed = [Slot(name, place) for place in range(len(works))], [opposite(each) for each in works]
        for place, slot in enumerate(slots):
            if outline and self.remembers(name):
                self._uses[slot] = self._remembered("uses", slot, outline._uses[slot])
            else:
                self._uses[slot] = all_of([works[place], *failed[:place]])
        if not (outline and self._shares(name)):
            return all_of(failed)
        lost = (
            any_of([opposite(own), *(outline._uses[rival] for rival in self.rivals(slot))])
            for slot, own in zip(slots, outline.works[name], strict=True)
        )
        return self._remembered("vacant", Slot(name, None), all_of(list(lost)))

    def slot_of(self, formula: Apply) -> Slot:
        """That an operator of OF_POSITIONS asks about."""
        number = formula.operands[0]
        assert isinstance(number, Constant)
        return self.slots[int(number.value)]

    def uses(self, slot: Slot) -> Formula:
        return self._uses[slot]

    def above(self, candidate: str) -> Iterator[str]:
        """The positions on which it depends whether this is in use."""
        names, seen = [candidate], set()
        for name in names:
            for slot in self.takers.get(name, ()):
                if slot.position not in seen:
                    seen.add(slot.position)
                    names.append(slot.position)
                    yield slot.position

    def in_use(self, candidate: str, position: str | None = None) -> Formula:
        """By this position; or else by any that is itself in use, or is nobody's candidate."""
        slots = [slot for slot in self.takers.get(candidate, ()) if position in (None, slot.position)]
        if not slots:
            where = "any position" if position is None else f"a position {position!r}"
            raise ModelError(f"in_use() asks for {candidate!r}, which is not listed to fill {where}")
        if position is not None:
            return self._uses[slots[0]]
        above = set(self.above(candidate)) & self.takers.keys()
        for name in [*sorted(above, key=list(self.works).index, reverse=True), candidate]:  # outer ones first
            if name not in self._in_use:
                ways = [
                    [self._uses[slot], self._in_use.get(slot.position, TRUE)] for slot in self.takers[name]
                ]
                self._in_use[name] = any_of([all_of(way) for way in ways])
        return self._in_use[candidate]
