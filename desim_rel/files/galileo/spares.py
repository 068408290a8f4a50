"""Spare gates as positions, and the ageing of the events that wait under them."""

from __future__ import annotations

from desim_rel.distributions import Law
from desim_rel.files.galileo.dialects import DFTCALC, KEPLER, STORM
from desim_rel.files.galileo.draft import Draft
from desim_rel.files.galileo.events import notice_phases
from desim_rel.files.galileo.modules import spare_modules
from desim_rel.files.galileo.tree import DEPENDENCIES, RESTRICTIONS, BasicEvent, Tree, fault
from desim_rel.files.wording import spelt
from desim_rel.model import Propagation


def _check_gates(tree: Tree) -> None:
    primaries: dict[str, str] = {}
    for gate in tree.of_kind("spare"):
        if not tree.children[gate.name]:
            raise fault(gate, "none of its inputs has an output")
        primary = tree.children[gate.name][0]
        if primaries.setdefault(primary, gate.name) != gate.name:
            raise fault(gate, f"{primary!r} is already the primary of {primaries[primary]!r}")


class _Spares:
    def __init__(self, draft: Draft):
        self.draft, self.tree = draft, draft.tree
        self.modules = spare_modules(draft.tree, draft.dialect)
        self.candidates = {name: self._candidate(name) for name in self.tree.takers}
        self._activations: dict[tuple[str, bool], str] = {}
        self._undefined: list[tuple[str, bool]] = []

    def _candidate(self, name: str) -> str:
        """What fills a position for this input: its component, or else a definition that it works."""
        draft = self.draft
        if name in draft.components and name not in draft.masks:
            return name
        candidate = draft.fresh(self.tree.elements[name], "works")
        draft.define[candidate] = f"not {draft.failed(name)}"
        return candidate

    def add_positions(self) -> None:
        draft = self.draft
        for gate in self.tree.of_kind("spare"):
            keys = draft.positions[gate.name] = {}
            keys["filled_by"] = tuple(self.candidates[name] for name in self.tree.children[gate.name])
            if draft.dialect == KEPLER and gate.name in draft.repaired:
                keys["switch_back"] = "primary"

    def _is_nested(self, root: str) -> bool:
        return any(gate in self.modules for gate in self.tree.takers[root])

    def _activation(self, root: str, lasts: bool) -> str:
        """That the module is active. One that `lasts` stays so after it has failed."""
        if not (lasts or self._is_nested(root)):
            return f"in_use({spelt(self.candidates[root])})"
        if (root, lasts) not in self._activations:
            suffix = "activated" if lasts else "active"
            self._activations[root, lasts] = self.draft.fresh(self.tree.elements[root], suffix)
            self._undefined.append((root, lasts))
        return spelt(self._activations[root, lasts])

    def _define_activations(self) -> None:
        for root, lasts in self._undefined:  # which grows by the outer modules
            condition = " or ".join(
                f"in_use({spelt(self.candidates[root])}, {spelt(gate)})"
                + (f" and {self._activation(self.modules[gate], lasts)}" if gate in self.modules else "")
                for gate in self.tree.takers[root]
            )
            self.draft.define[self._activations[root, lasts]] = (
                f"latched({condition})" if lasts else condition
            )

    def _outliving(self) -> dict[str, None]:
        """What still matters once its module has failed. Storm leaves it active, and DFTCalc does not."""
        tree = self.tree
        if self.draft.dialect != STORM:
            return {}
        read = [gate.inputs[0] for gate in tree.of_kind(*DEPENDENCIES)]
        read += [name for gate in tree.of_kind(*RESTRICTIONS) for name in gate.inputs]
        read += filter(tree.shares_spares, tree.gates)
        return tree.below(name for name in read if name in self.modules)

    def _is_made_dormant(self, name: str) -> bool:
        """Whether its position makes the component wait, with no `needs` of its own."""
        takers = self.tree.takers[name] if self.candidates.get(name) == name else ()
        return any(not self.tree.is_primary(name, gate) for gate in takers)

    def _wait(self, name: str, factor: float, lasts: bool) -> None:
        """Lets the event age at this speed while it is dormant."""
        keys, root = self.draft.components[name], self.modules.get(name)
        if root is None or factor >= 1:
            if self._is_made_dormant(name):
                keys["dormant_factor"] = 1.0
            if root is not None and factor > 1:
                self.draft.speed_by(name, f"1 + {factor - 1!r} * (not {self._activation(root, lasts)})")
            return
        keys["dormant_factor"] = factor
        if lasts or self._is_nested(root) or not self._is_made_dormant(name):
            keys["needs"] = self._activation(root, lasts)

    def _with_dormant_law(self, event: BasicEvent, active: Law, dormant: Law) -> None:
        """Kepler draws the time to failure anew, from the one law or the other, at each switch."""
        draft, name = self.draft, event.name
        if active.constant_rate and dormant.constant_rate:
            self._wait(name, dormant.constant_rate / active.constant_rate, False)
            return
        self._wait(name, 0.0, False)
        candidate, is_up = spelt(self.candidates[name]), f"up({spelt(name)}) == 1"
        clock, waits = draft.fresh(event, "dormant"), f"{is_up} and not in_use({candidate})"
        draft.components[clock] = {
            "lifetime": dormant,
            "repair": 0,
            "needs": waits,
            "propagates": (Propagation(to=name),),
        }
        takers = self.tree.takers[name]
        switches = [] if dormant.constant_rate else [(clock, "stands_by", waits)]
        if not active.constant_rate and any(gate in draft.repaired for gate in takers):
            switches += [(name, f"serves_{gate}", f"in_use({candidate}, {spelt(gate)})") for gate in takers]
        for renewed, suffix, when in switches:
            keys = {"covers": (renewed,), "when": when, "renews_when": is_up}
            draft.inspections[draft.fresh(event, suffix)] = keys

    def _dormancy_of_kepler(self, event: BasicEvent) -> None:
        active = self.draft.components.get(event.name, {}).get("lifetime")
        dormant = event.laws.get("ext_dormpdf")
        if event.name not in self.modules and dormant not in (None, active):
            raise fault(event, "EXT_dormPDF belongs on a spare: Kepler would never make this event active")
        if event.name in self.modules and dormant:
            if active is None:
                raise fault(event, "EXT_dormPDF together with lambda=0 is not supported")
            self._with_dormant_law(event, active, dormant)
        elif active:
            self._wait(event.name, 1.0, False)
            if event.name in self.modules and event.numbers.get("dorm") != 1:
                self.draft.notice(event, "in Kepler's dialect a spare without EXT_dormPDF is hot")

    def add_dormancy(self) -> None:
        draft, outliving = self.draft, self._outliving()
        for name, event in self.tree.events.items():
            if draft.dialect == KEPLER:
                self._dormancy_of_kepler(event)
            elif "lifetime" in draft.components.get(name, ()):
                factor = event.numbers.get("dorm", float(draft.dialect != DFTCALC))
                if factor != 1 and name in self.modules:
                    notice_phases(draft, event)
                # A module that is one event has nothing left to age once it has failed, but an outer one has.
                is_alone = self.modules.get(name) == name and not self._is_nested(name)
                self._wait(name, factor, name in outliving and not is_alone)
        self._define_activations()


def add_spares(draft: Draft) -> None:
    _check_gates(draft.tree)
    spares = _Spares(draft)
    spares.add_positions()
    spares.add_dormancy()
