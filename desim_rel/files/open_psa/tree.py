"""The gates of an Open-PSA tree, its top event, and all that the top depends on."""

from __future__ import annotations

import itertools
from collections.abc import Mapping, Sequence

from desim_rel.errors import ModelError, unknown
from desim_rel.files.open_psa.definitions import (
    EVENTS,
    GATE,
    HOUSE,
    PARAMETER,
    Definition,
    Definitions,
    in_order,
)
from desim_rel.files.open_psa.elements import Element
from desim_rel.files.open_psa.gates import Formula, constant_of, formula_of
from desim_rel.files.wording import new_name


class Tree:
    """All that no parameter can change. `events` has those on which the top depends, from the top down."""

    def __init__(self, roots: Sequence[Element], top: str | None):
        self.file, self.definitions = roots[0].file, Definitions(roots)
        self.formulas: dict[Definition, Formula] = {}
        self.members: dict[Definition, list[Definition]] = {}
        inputs: dict[Definition, list[Definition]] = {}
        for each in self.definitions.all:
            if each.kind == GATE:
                inputs[each] = []
                formula = each.content("formula")
                self.formulas[each] = formula_of(formula, each.scope, self.definitions, inputs[each])
            elif each.kind == HOUSE:
                self.formulas[each] = bool(each.body) and constant_of(each.content("constant"))
            elif each.group:
                self.members.setdefault(each.group, []).append(each)
        in_order({gate: [each for each in used if each.kind == GATE] for gate, used in inputs.items()})
        self.top = self._top(inputs, top)
        self.events: dict[Definition, None] = {}
        waiting = [self.top]
        while waiting:
            if (event := waiting.pop()) not in self.events:
                self.events[event] = None
                waiting += reversed(inputs.get(event, ()))
        self.names = {each.name for each in self.definitions.all if each.kind in EVENTS}
        parameters = self.definitions.of_kind(PARAMETER)
        # A parameter may share an event's name in Open-PSA, but not in a model.
        shared = self.names & {each.name for each in parameters}
        self.names |= {each.name for each in parameters}
        self.parameters = {
            each: new_name(f"{each.name}_parameter", self.names) if each.name in shared else each.name
            for each in parameters
        }

    def _top(self, inputs: Mapping[Definition, list[Definition]], chosen: str | None) -> Definition:
        if not inputs:
            raise ModelError(
                "no gate is defined; if another file has the tree, list that too", file=self.file
            )
        if chosen is not None:
            gates = {gate.name: gate for gate in inputs}
            if chosen not in gates:
                raise ModelError(f"the top is an {unknown('gate', chosen, gates)}", file=self.file)
            return gates[chosen]
        used = set(itertools.chain.from_iterable(inputs.values()))
        tops = [gate for gate in inputs if gate not in used]
        if len(tops) > 1:
            names = ", ".join(gate.name for gate in tops[:10]) + ", ..." * (len(tops) > 10)
            raise tops[1].element.error(
                f"{len(tops)} gates are no other's input ({names}); choose the top event with --top, or top= "
                "in Python"
            )
        return tops[0]

    @property
    def title(self) -> str:
        return self.top.scope.partition(".")[0] or self.definitions.title
