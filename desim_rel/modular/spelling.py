"""Formulas as text again, for a part's own model. What they share stays shared, as definitions."""

from __future__ import annotations

import itertools
from collections.abc import Collection, Mapping

from desim_rel.model import Model
from desim_rel.model.allocation import OF_POSITIONS, Slot
from desim_rel.model.expressions import ORDERS
from desim_rel.model.formula import Apply, Connected, Constant, Down, Formula, InMode, Level, Worn, fold
from desim_rel.model.position import BarePosition
from desim_rel.model.profile import Profile
from desim_rel.model.syntax import quoted

LONGEST_TEXT = 200  # of a piece that is written out
LEVELS = 8  # of brackets, to stay well within the parser's depth


class Spelling:
    """`names` are those of the `whole` model's components, by index. Those `left_out` count as 0.

    `define`, `profiles` and `positions` collect what the texts so far need.
    """

    def __init__(self, whole: Model, names: Mapping[int, str], left_out: Collection[int] = ()):
        self._whole, self._names, self._left_out = whole, names, left_out
        self.define: dict[str, str] = {}
        self.profiles: dict[str, Profile] = {}
        self.reads_links = False
        self._defined: dict[str, str] = {}
        self._positions: dict[str, BarePosition] = {}
        self._renamed: dict[tuple[str, str], str] = {}
        fresh = (f"#{number}" for number in itertools.count())
        self._free = (name for name in fresh if name not in whole.components and name not in whole.profiles)

    def text(self, formula: Formula) -> str:
        """That reads back as this formula."""
        return fold(formula, self._leaf, self._gate, into=lambda gate: gate.operator not in OF_POSITIONS)

    @property
    def positions(self) -> dict[str, BarePosition]:
        """In the order in which they choose."""
        names = filter(self._positions.__contains__, self._whole.formulas.allocation.works)
        return {self._renamed["position", name]: self._positions[name] for name in names}

    def _name(self, kind: str, name: str) -> str:
        if (kind, name) not in self._renamed:
            self._renamed[kind, name] = next(self._free)
        return self._renamed[kind, name]

    def _add_position(self, first: str) -> None:
        """With all that compete with it. Each candidate becomes a definition that is true while it works."""
        allocation, names = self._whole.formulas.allocation, [first]
        for name in names:
            if name in self._positions:
                continue
            position = allocation.positions[name]
            candidates = [self._name("candidate", each) for each in position.filled_by]
            self._name("position", name)
            self._positions[name] = BarePosition(filled_by=candidates, switch_back=position.switch_back)
            self.define.update(zip(candidates, map(self.text, allocation.works[name]), strict=True))
            names += [slot.position for each in position.filled_by for slot in allocation.takers[each]]

    def _slot(self, slot: Slot) -> str:
        self._add_position(slot.position)
        position = quoted(self._name("position", slot.position))
        if slot.candidate is None:
            return f"(down({position}) >= 1)"
        return f"in_use({quoted(self._positions[slot.position].filled_by[slot.candidate])}, {position})"

    def _leaf(self, leaf: Formula) -> str:
        whole = self._whole
        if isinstance(leaf, Apply):
            return self._slot(whole.formulas.allocation.slot_of(leaf))
        if isinstance(leaf, Constant):
            return f"({leaf.value!r})"
        if isinstance(leaf, Down):
            names = [quoted(self._names[index]) for index in leaf.components if index not in self._left_out]
            return f"down({', '.join(names)})" if names else "0"
        if isinstance(leaf, Worn | InMode) and leaf.component in self._left_out:
            return "0"
        if isinstance(leaf, Worn):
            return f"worn({quoted(self._names[leaf.component])})"
        if isinstance(leaf, InMode):
            modes = list(whole.components.values())[leaf.component].mode_names
            return f"down({quoted(self._names[leaf.component])}.{quoted(modes[leaf.mode])})"
        if isinstance(leaf, Connected):
            self.reads_links, nodes = True, whole.formulas.nodes
            return f"connected({quoted(nodes[leaf.source])}, {quoted(nodes[leaf.target])})"
        assert isinstance(leaf, Level)
        name = list(whole.profiles)[leaf.profile]
        self.profiles[name] = whole.profiles[name]
        return quoted(name)

    def _gate(self, gate: Apply, operands: list[str]) -> str:
        operator = gate.operator
        if operator in ("min", "max", *ORDERS):
            text = f"{operator}({', '.join(operands)})"
        elif operator in ("neg", "not"):
            text = f"({'-' if operator == 'neg' else 'not'} {operands[0]})"
        else:
            text = f"({f' {operator} '.join(operands)})"
        if len(text) <= LONGEST_TEXT and gate.height % LEVELS:
            return text
        if text not in self._defined:
            self._defined[text] = next(self._free)
            self.define[self._defined[text]] = text
        return quoted(self._defined[text])
