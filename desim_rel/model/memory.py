"""Turns the formulas that depend on the past into plain ones, which read bits of the plant's state.

Each bit has a formula for its next value. After every event, and before anything acts on a condition, an
engine gives the first bit that differs from its formula that value, again and again, until none does.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import attrs

from desim_rel.model.allocation import OF_POSITIONS, Slot
from desim_rel.model.formula import (
    REMEMBERING,
    Apply,
    Edge,
    Formula,
    Memory,
    Reading,
    all_of,
    any_of,
    evaluate,
    opposite,
    walk,
)
from desim_rel.model.resolution import Formulas


class Bit(NamedTuple):
    """`reads` is all that it can depend on. The `shock` of this number strikes when it is set."""

    memory: Memory
    next: Formula
    reads: Formula
    shock: int | None = None


class _Rewriter:
    def __init__(self, formulas: Formulas, components: int):
        self._formulas, self._allocation, self._all_up = formulas, formulas.allocation, [0] * components
        self._new: dict[Formula, Formula] = {}
        self._made = 0
        allocation = self._allocation
        self._claims = {
            slot: self._memory(allocation.uses(slot))
            for slot in allocation.slots
            if slot.candidate is not None
        }
        # Positions settle first, inner ones before outer ones, so that no other bit sees a passing state.
        self.bits: list[Bit] = []
        self._latches: list[Bit] = []
        self._available: dict[str, list[Formula]] = {}
        for name in filter(allocation.remembers, allocation.works):
            self._add_position(name)

    def _memory(self, at_first: Formula) -> Memory:
        self._made += 1
        return Memory(self._made - 1, evaluate(at_first, self._all_up, self._formulas.edges))

    def _add_position(self, name: str) -> None:
        allocation = self._allocation
        slots = [Slot(name, place) for place in range(len(allocation.works[name]))]
        available = self._available[name] = [
            all_of([self.plain(works), *(opposite(self._claims[rival]) for rival in allocation.rivals(slot))])
            for slot, works in zip(slots, allocation.works[name], strict=True)
        ]
        claims = [self._claims[slot] for slot in slots]
        for place, slot in enumerate(slots):
            is_next = all_of([opposite(each) for each in available[:place]])
            if place and allocation.positions[name].switch_back == "primary":
                uses_none = opposite(any_of(claims[1:]))
                is_next = all_of(
                    [opposite(available[0]), any_of([claims[place], all_of([uses_none, is_next])])]
                )
            self.bits.append(Bit(claims[place], all_of([available[place], is_next]), allocation.uses(slot)))

    def _latch(self, part: Apply, condition: Formula, reset: Formula, at_first: Formula) -> Formula:
        """Its value is its next one, so it is right even before the bit has followed."""
        memory = self._memory(at_first)
        value = all_of([any_of([memory, condition]), opposite(reset)])
        self._latches.append(Bit(memory, value, part))
        return value

    def _gate(self, part: Apply) -> Formula:
        if part.operator in OF_POSITIONS:
            slot = self._allocation.slot_of(part)
            return self._claims.get(slot) or opposite(any_of(self._available[slot.position]))
        operands = tuple(self._new.get(each, each) for each in part.operands)
        if part.operator not in REMEMBERING:
            return Apply(part.operator, operands)
        first, second = operands
        if part.operator == "latched":
            return self._latch(part, first, second, part)
        was_early = all_of([part.operands[1], opposite(part.operands[0])])
        if part.operator == "priority_and":
            early = self._latch(part, opposite(first), opposite(second), was_early)
            return all_of([first, second, opposite(early)])
        neither = all_of([opposite(first), opposite(second)])
        return all_of([first, opposite(self._latch(part, opposite(first), neither, was_early))])

    def plain(self, formula: Formula) -> Formula:
        def is_new(part: Apply) -> bool:
            return part not in self._new and part.operator not in OF_POSITIONS

        for part in walk(formula, into=is_new):
            if isinstance(part, Apply) and part not in self._new:
                self._new[part] = self._gate(part)
        return self._new.get(formula, formula)

    def rewritten(self) -> tuple[Formulas, list[Bit]]:
        formulas = self._formulas
        lists = {
            key: tuple(each and self.plain(each) for each in getattr(formulas, key))
            for key in ("needs", "repair_needs", "speeds", "availability", "triggers", "renewals")
        }
        plain = attrs.evolve(
            formulas,
            failure=self.plain(formulas.failure),
            reward=formulas.reward and self.plain(formulas.reward),
            edges=tuple((first, second, self.plain(works)) for first, second, works in formulas.edges),
            **lists,  # type: ignore[arg-type]
        )
        triggers = [
            Bit(self._memory(when), self.plain(when), when, shock)
            for shock, when in enumerate(formulas.triggers)
            if when is not None
        ]
        return plain, [*self.bits, *self._latches, *triggers]


def settle(
    bits: Sequence[Bit], down: Sequence[int], edges: Sequence[Edge], readings: dict[Reading, float]
) -> None:
    """Bring the bits among the `readings` up to date, without an engine. No shock strikes."""

    def value(formula: Formula) -> float:
        return evaluate(formula, down, edges, readings)

    while bit := next((each for each in bits if value(each.memory) != value(each.next)), None):
        readings[bit.memory] = value(bit.next)


def with_bits(formulas: Formulas, components: int) -> tuple[Formulas, list[Bit]]:
    """The formulas without the operators that remember, and the bits in the order in which they settle."""
    if not (formulas.memory or any(formulas.triggers)):
        return formulas, []
    return _Rewriter(formulas, components).rewritten()
