"""Functional dependencies: a trigger fails its dependants.

A dependant is *masked* where its parents can read "it or its trigger", which keeps a static tree static.
Otherwise it is *struck* by a shock, after the trigger has had its own effects.
"""

from __future__ import annotations

from collections.abc import Iterator

from desim_rel.files.galileo.dialects import DFTCALC, KEPLER, NotInDialect
from desim_rel.files.galileo.draft import Draft
from desim_rel.files.galileo.events import notice_phases
from desim_rel.files.galileo.restrictions import Restrictions
from desim_rel.files.galileo.tree import DEPENDENCIES, RESTRICTIONS, TreeGate, fault, reached
from desim_rel.files.wording import spelt
from desim_rel.model import Propagation


class Dependencies:
    """Making one settles which events are components and which names their parents read."""

    def __init__(self, draft: Draft):
        self._draft, self._tree = draft, draft.tree
        self._gates = [gate for gate in self._tree.of_kind(*DEPENDENCIES) if gate.number]
        self._causes: dict[str, list[TreeGate]] = {}
        for gate in self._gates:
            for name in gate.inputs[1:]:
                self._check(gate, name)
                self._causes.setdefault(name, []).append(gate)
        self._victims: dict[str, str] = {}  # the component that a shock hits for each dependant
        self._masked: dict[str, list[TreeGate]] = {}
        if self._causes and draft.dialect == KEPLER:
            self._plan_of_kepler()
        elif self._causes:
            self._plan()
        self._settle_events()

    def _check(self, gate: TreeGate, name: str) -> None:
        if self._draft.dialect != DFTCALC and name not in self._tree.events:
            raise fault(gate, f"its dependant {name!r} is a gate, which only DFTCalc allows", NotInDialect)
        if self._draft.dialect == DFTCALC and name == self._tree.top:
            raise fault(gate, "DFTCalc tells only a dependant's parents, and the top event has none")

    def _sources(self, name: str) -> Iterator[str]:
        """What can make it fail."""
        yield from self._tree.children[name]
        yield from (gate.inputs[0] for gate in self._causes.get(name, ()))

    def _ordered(self, *kinds: str) -> dict[str, None]:
        """All that can make an input of such a gate fail."""
        inputs = (name for gate in self._tree.of_kind(*kinds) for name in gate.inputs)
        return reached(filter(self._tree.children.__contains__, inputs), self._sources)

    def _in_cycles(self, dependants: list[str]) -> list[str]:
        """Those whose masks would read each other."""
        from scipy.sparse import coo_array, csgraph

        numbers, among = {name: number for number, name in enumerate(self._tree.order)}, set(dependants)
        edges = [
            (number, numbers[source])
            for name, number in numbers.items()
            for source in (self._sources(name) if name in among else self._tree.children[name])
        ]
        if not edges:
            return []
        graph = coo_array(([True] * len(edges), tuple(zip(*edges, strict=True))), shape=(len(numbers),) * 2)
        labels = csgraph.connected_components(graph, connection="strong")[1]
        return [
            name
            for name in dependants
            if any(labels[numbers[name]] == labels[numbers[gate.inputs[0]]] for gate in self._causes[name])
        ]

    def _plan(self) -> None:
        draft = self._draft
        ordered = self._ordered("pand", "por", "spare", *RESTRICTIONS)
        ordered.update(dict.fromkeys(self._in_cycles([name for name in self._causes if name not in ordered])))
        for name, gates in self._causes.items():
            if name in self._tree.events:
                notice_phases(draft, self._tree.events[name])
            if name not in ordered:
                self._masked[name] = gates
            elif name in self._tree.events and name not in draft.repaired:
                self._victims[name] = name
            else:  # DFTCalc's signal is for good, and is no failure to repair
                self._victims[name] = draft.fresh(self._tree.elements[name], "signalled")
                draft.components[self._victims[name]], self._masked[name] = {}, []

    def _plan_of_kepler(self) -> None:
        """Its fdep always masks. So does its fxdep until the shock strikes, where a pand must see a tie."""
        draft, ordered, dependants = self._draft, self._ordered("pand"), dict[str, list[str]]()
        for name, gates in self._causes.items():
            if any(gate.kind == "fxdep" for gate in gates):
                self._victims[name] = name
            if masks := [gate for gate in gates if gate.kind == "fdep" or name in ordered]:
                self._masked[name] = masks
            for gate in gates:
                dependants.setdefault(gate.inputs[0], []).append(name)
        for name in self._in_cycles(list(self._masked)):
            raise fault(self._masked[name][0], f"in Kepler's dialect {name!r} cannot set off its own trigger")
        draft.repaired = reached(
            draft.repaired, lambda name: self._tree.parents[name] + dependants.get(name, [])
        )

    def _settle_events(self) -> None:
        """An event that never fails by itself is no component, unless it is struck or there is no other."""
        draft, hit = self._draft, set(self._victims.values())
        idle = [name for name, keys in draft.components.items() if name not in hit and not _can_fail(keys)]
        for name in idle if len(idle) < len(draft.components) else ():
            del draft.components[name]
            draft.define[name] = draft.never
        for name in self._masked:
            if name in draft.components or name in self._tree.gates:
                draft.masks[name] = draft.fresh(self._tree.elements[name], "failed")

    def _trigger(self, gate: TreeGate) -> str:
        """That the dependency takes effect. For a pdep, a draw at time 0 decides for all its dependants."""
        draft = self._draft
        if gate.number == 1:
            return draft.failed(gate.inputs[0])
        draft.components[gate.name] = {"initially_down": gate.number}
        return f"{draft.failed(gate.inputs[0])} and {draft.failed(gate.name)}"

    def _mask(self, name: str, gate: TreeGate) -> str:
        trigger = self._trigger(gate)
        if gate.kind == "fxdep":
            return f"{trigger} and not latched({self._draft.failed_itself(name)}, not {trigger})"
        lasts = self._draft.dialect == DFTCALC and gate.inputs[0] in self._draft.repaired
        return f"latched({trigger})" if lasts else trigger

    def add_masks(self) -> None:
        draft = self._draft
        for name, gates in self._masked.items():
            terms = [draft.failed_itself(name)] if name in draft.masks else []
            if self._victims.get(name, name) != name:
                terms.append(draft.failed(self._victims[name]))
            draft.define[draft.masks.get(name, name)] = " or ".join(
                terms + [self._mask(name, each) for each in gates]
            )

    def _add_shock(self, gate: TreeGate, name: str, when: str, probability: float = 1.0) -> None:
        shock = self._draft.fresh(gate, f"fails_{name}")
        hit = Propagation(to=self._victims[name], probability=probability)
        self._draft.shocks[shock] = {"when": when, "hits": (hit,)}

    def add_shocks(self, restrictions: Restrictions) -> None:
        """A dependant that a restriction holds back is struck as soon as it may fail."""
        draft = self._draft
        if draft.dialect == KEPLER:
            for gate in self._tree.of_kind("fxdep"):
                hits = tuple(Propagation(to=name) for name in gate.inputs[1:])
                draft.shocks[gate.name] = {"when": self._trigger(gate), "hits": hits}
            return
        pairs = [(gate, name) for gate in self._gates for name in gate.inputs[1:] if name in self._victims]
        rivals, earlier = restrictions.rivals(self._victims), ""
        for gate, name in sorted(pairs, key=lambda pair: pair[1] not in rivals):
            if name not in restrictions.permits and len(gate.inputs) == 2:  # the shock itself can draw
                self._add_shock(gate, name, draft.failed(gate.inputs[0]), gate.number)
                continue
            when = " and ".join(filter(None, [self._trigger(gate), restrictions.permits.get(name)]))
            if name not in rivals:
                self._add_shock(gate, name, when)
                continue
            # A shock that is set off cannot be called back, so each waits until none before it is due.
            self._add_shock(gate, name, when + f" and not {earlier}" * bool(earlier))
            is_due = f"{when} and up({spelt(name)}) == 1" + f" or {earlier}" * bool(earlier)
            earlier = draft.named(gate, f"due_by_{name}", is_due)


def _can_fail(keys: dict[str, object]) -> bool:
    return "lifetime" in keys or "initially_down" in keys
