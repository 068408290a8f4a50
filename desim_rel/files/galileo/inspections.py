"""DFTCalc's inspections: if any input has signalled wear or a failure, all the events are renewed."""

from __future__ import annotations

from desim_rel.distributions import Deterministic
from desim_rel.files.galileo.draft import Draft, listed
from desim_rel.files.galileo.tree import BasicEvent, TreeGate, fault
from desim_rel.files.galileo.values import stages
from desim_rel.files.wording import spelt
from desim_rel.model import Inspection, Propagation


def _phases(event: BasicEvent) -> tuple[float, float]:
    """How many pass until it signals, and how many from then until it fails."""
    phases = event.numbers.get("phases", 1)
    unseen = min(event.numbers.get("interval") or phases, phases)
    return unseen, phases - unseen


class _Inspections:
    def __init__(self, draft: Draft):
        self._draft, self._tree = draft, draft.tree
        self._inspectors: dict[str, list[str]] = {}
        self._works: dict[str, str] = {}  # the component that is down while an event is being renewed
        for gate in self._tree.of_kind("inspection"):
            for name in gate.inputs:
                if "lifetime" in draft.components.get(name, ()):
                    self._inspectors.setdefault(name, []).append(gate.name)
        for name in self._inspectors:
            self._show_wear(self._tree.events[name])

    def _show_wear(self, event: BasicEvent) -> None:
        draft, (unseen, seen) = self._draft, _phases(event)
        keys = draft.components[event.name]
        if unseen > 1 and keys["repair"]:
            raise fault(event, "repair on an inspected event with phases is supported only with interval=1")
        if not seen:
            return
        keys.update(lifetime=stages(unseen, event.numbers["lambda"]))
        keys.update(pf_interval=stages(seen, event.numbers["lambda"]))
        if keys["repair"]:  # the event ages on while it is renewed, so the work is a part of its own
            work = self._works[event.name] = draft.fresh(event, "in_repair")
            draft.components[work], keys["repair"] = {"repair": keys["repair"]}, 0
            renewal = {"covers": (event.name,), "when": f"up({spelt(work)}) == 1"}
            draft.inspections[draft.fresh(event, "renewed")] = renewal

    def _check_signals(self, gate: TreeGate) -> None:
        """DFTCalc's signal is sent once, so what sends it must be as good as new after the visit."""
        draft, inputs = self._draft, set(gate.inputs)
        for name in self._tree.below(gate.inputs):
            is_slow = name in self._works or draft.components.get(name, {}).get("repair")
            if is_slow or (name not in inputs and (name in draft.components or name in draft.masks)):
                raise fault(
                    gate,
                    "it covers phases that signal nothing, which is supported only if it renews at once all "
                    f"that can signal to it; that is not so for {name!r}",
                )

    def _add_signal(self, gate: TreeGate, covered: tuple[str, ...]) -> str:
        """A hidden failure that keeps the signal, though another inspection may remove its cause."""
        draft, signal = self._draft, self._draft.fresh(gate, "signal")
        worn = [name for name in covered if "pf_interval" in draft.components[name]]
        count = f"down({listed(covered)})" + f" + worn({listed(worn)})" * bool(worn)
        draft.components[signal] = {"repair": 0, "hidden": True}
        draft.shocks[draft.fresh(gate, "signalled")] = {
            "when": f"{count} >= 1",
            "hits": (Propagation(to=signal),),
        }
        return signal

    def _add_clock(self, gate: TreeGate, worked_on: list[str]) -> str:
        """Lets each visit start the work that is due. Gives the condition that a visit is under way."""
        draft, clock = self._draft, self._draft.fresh(gate, "visit")
        draft.components[clock], visit = (
            {"lifetime": gate.interval, "repair": 0},
            f"down({spelt(clock)}) >= 1",
        )
        for name in worked_on:
            draft.shocks[draft.fresh(gate, f"finds_{name}")] = {
                "when": f"{visit} and worn({spelt(name)}) + down({spelt(name)}) >= 1",
                "hits": (Propagation(to=self._works[name]),),
            }
        return visit

    def add(self, gate: TreeGate) -> None:
        draft, inspected = self._draft, [name for name in gate.inputs if name in self._inspectors]
        # Where every phase signals, it is the same to renew only the events that have signalled.
        has_silent_phases = any(_phases(self._tree.events[name])[0] > 1 for name in inspected)
        covered = tuple(name for name in inspected if name not in self._works)
        if has_silent_phases:
            self._check_signals(gate)
        if has_silent_phases and any(len(self._inspectors[name]) > 1 for name in covered):
            covered += (self._add_signal(gate, covered),)
        timing: dict[str, object] = {"interval": gate.interval}
        if worked_on := [name for name in inspected if name in self._works]:
            timing = {"when": self._add_clock(gate, worked_on)}
        if isinstance(gate.interval, Deterministic) and not (has_silent_phases and len(covered) > 1):
            for name in covered:  # by the calendar, which leaves them independent
                keys = draft.components[name]
                keys["maintenance"] = (*keys.get("maintenance", ()), Inspection(every=gate.interval.value))
        elif covered:
            draft.inspections[gate.name] = {"covers": covered, **timing}


def add_inspections(draft: Draft) -> None:
    inspections = _Inspections(draft)
    for gate in draft.tree.of_kind("inspection"):
        inspections.add(gate)
