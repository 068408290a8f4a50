"""Formulas as text again, for a part's own model. What they share stays shared, as definitions."""

from __future__ import annotations

import itertools
from collections.abc import Mapping

from desim_rel.model import Model
from desim_rel.model.formula import Apply, Connected, Constant, Down, Formula, InMode, Level, Worn, fold
from desim_rel.model.profile import Profile
from desim_rel.model.syntax import quoted

LONGEST_TEXT = 200  # of a piece that is written out
LEVELS = 8  # of brackets, to stay well within the parser's depth


class Spelling:
    """`names` are those of the `whole` model's components, by index.

    `define` and `profiles` collect what the texts so far need.
    """

    def __init__(self, whole: Model, names: Mapping[int, str]):
        self._whole, self._names = whole, names
        self.define: dict[str, str] = {}
        self.profiles: dict[str, Profile] = {}
        self.reads_links = False
        self._defined: dict[str, str] = {}
        fresh = (f"#{number}" for number in itertools.count())
        self._free = (name for name in fresh if name not in whole.components and name not in whole.profiles)

    def text(self, formula: Formula) -> str:
        """That reads back as this formula."""
        return fold(formula, self._leaf, self._gate)

    def _leaf(self, leaf: Formula) -> str:
        whole = self._whole
        if isinstance(leaf, Constant):
            return f"({leaf.value!r})"
        if isinstance(leaf, Down):
            return f"down({', '.join(quoted(self._names[index]) for index in leaf.components)})"
        if isinstance(leaf, Worn):
            return f"worn({quoted(self._names[leaf.component])})"
        if isinstance(leaf, InMode):
            name = self._names[leaf.component]
            return f"down({quoted(name)}.{quoted(whole.components[name].mode_names[leaf.mode])})"
        if isinstance(leaf, Connected):
            self.reads_links, nodes = True, whole.formulas.nodes
            return f"connected({quoted(nodes[leaf.source])}, {quoted(nodes[leaf.target])})"
        assert isinstance(leaf, Level)
        name = list(whole.profiles)[leaf.profile]
        self.profiles[name] = whole.profiles[name]
        return quoted(name)

    def _gate(self, gate: Apply, operands: list[str]) -> str:
        operator = gate.operator
        if operator in ("min", "max"):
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
