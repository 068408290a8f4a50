"""A fault tree as its file gives it: events and gates by name, and the ways up and down between them."""

from __future__ import annotations

import graphlib
from collections.abc import Callable, Iterable, Mapping
from typing import NamedTuple

from desim_rel.distributions import Law
from desim_rel.errors import ModelError, cycle_text

# The kinds of gate that can fail. `sand` is DFTCalc's reading of `seq`.
WITH_OUTPUT = frozenset({"and", "or", "vote", "pand", "por", "spare", "sand"})
DEPENDENCIES, RESTRICTIONS = ("fdep", "pdep", "fxdep"), ("seq", "mutex")


class BasicEvent(NamedTuple):
    """`numbers` and `laws` are by their keys, in lower case."""

    name: str
    line: int
    numbers: Mapping[str, float]
    laws: Mapping[str, Law]


class TreeGate(NamedTuple):
    """`word` is its type in the file, with letters for its numbers, as in `KofM`.

    `number` is a vote's threshold or a pdep's probability, and `interval` the time between inspections.
    """

    name: str
    line: int
    kind: str
    word: str
    inputs: tuple[str, ...]
    number: float = 1.0
    interval: Law | None = None


Element = BasicEvent | TreeGate


def fault(element: Element, cause: str, kind: type[ModelError] = ModelError) -> ModelError:
    return kind(f"{element.name!r}: {cause}", line=element.line)


def reached(starts: Iterable[str], neighbours: Callable[[str], Iterable[str]]) -> dict[str, None]:
    """The starts and all that they lead to, as a set with a fixed order."""
    found = dict.fromkeys(starts)
    waiting = list(found)
    for name in waiting:
        for other in neighbours(name):
            if other not in found:
                found[other] = None
                waiting.append(other)
    return found


def in_order(needs: Mapping[str, Iterable[str]], refuse: Callable[[list[str]], ModelError]) -> list[str]:
    """The names, each after those that it needs. `refuse` words the error for a cycle."""
    try:
        return list(graphlib.TopologicalSorter(needs).static_order())
    except graphlib.CycleError as error:
        raise refuse(error.args[1][::-1]) from None


class Tree:
    """`children` and `parents` link only what can fail: a gate without an output is no input.

    `order` has all of those, each after its children. `takers` has the spare gates that list a name.
    """

    def __init__(self, top: str, elements: Mapping[str, Element], has_bare_names: bool):
        self.top, self.elements, self.has_bare_names = top, elements, has_bare_names
        self.events = {name: each for name, each in elements.items() if isinstance(each, BasicEvent)}
        self.gates = {name: each for name, each in elements.items() if isinstance(each, TreeGate)}
        self.parents: dict[str, list[str]] = {
            name: [] for name in elements if name in self.events or self.gates[name].kind in WITH_OUTPUT
        }
        self.children: dict[str, tuple[str, ...]] = dict.fromkeys(self.parents, ())
        self.takers: dict[str, list[str]] = {}
        for gate in self.of_kind(*WITH_OUTPUT):
            self.children[gate.name] = tuple(name for name in gate.inputs if name in self.parents)
            for name in self.children[gate.name]:
                self.parents[name].append(gate.name)
                if gate.kind == "spare":
                    self.takers.setdefault(name, []).append(gate.name)
        self.order = in_order(self.children, self._cycle)

    def _cycle(self, names: list[str]) -> ModelError:
        return ModelError(f"the gates form a cycle: {cycle_text(names)}", line=self.gates[names[0]].line)

    def with_elements(self, changes: Mapping[str, Element]) -> Tree:
        return Tree(self.top, {**self.elements, **changes}, self.has_bare_names) if changes else self

    def of_kind(self, *kinds: str) -> list[TreeGate]:
        return [gate for gate in self.gates.values() if gate.kind in kinds]

    def is_spare_gate(self, name: str) -> bool:
        return name in self.gates and self.gates[name].kind == "spare"

    def shares_spares(self, name: str) -> bool:
        return self.is_spare_gate(name) and any(len(self.takers[each]) > 1 for each in self.children[name])

    def is_primary(self, name: str, gate: str) -> bool:
        return self.children[gate][0] == name

    def below(self, names: Iterable[str]) -> dict[str, None]:
        """These included."""
        return reached(names, self.children.__getitem__)

    def above(self, names: Iterable[str]) -> dict[str, None]:
        """These included."""
        return reached(names, self.parents.__getitem__)
