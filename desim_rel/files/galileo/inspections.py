"""DFTCalc's inspections: if any input has signalled wear or a failure, all the events are renewed."""

from __future__ import annotations

from desim_rel.distributions import Deterministic
from desim_rel.files.galileo.draft import Draft, listed
from desim_rel.files.galileo.tree import BasicEvent, TreeGate, fault
from desim_rel.files.galileo.values import stages
from desim_rel.model import Inspection


def _phases(event: BasicEvent) -> tuple[float, float]:
    """How many pass until it signals, and how many from then until it fails."""
    phases = event.numbers.get("phases", 1)
    unseen = min(event.numbers.get("interval") or phases, phases)
    return unseen, phases - unseen


def _prepare(draft: Draft, event: BasicEvent) -> None:
    keys, (unseen, seen) = draft.components[event.name], _phases(event)
    if unseen + seen > 1 and keys["repair"]:
        raise fault(event, "repair together with phases is not supported on an inspected event")
    if seen:
        rate = event.numbers["lambda"]
        keys.update(lifetime=stages(unseen, rate), pf_interval=stages(seen, rate))


def _check_signals_last(draft: Draft, gate: TreeGate, inspectors: dict[str, list[str]]) -> None:
    """DFTCalc remembers a signal until the next visit, and the model reads the state at the visit."""
    for name in draft.tree.below(gate.inputs):
        keys = draft.components.get(name, {})
        if "repair" in keys and (keys["repair"] or inspectors[name] != [gate.name]):
            raise fault(
                gate,
                f"{name!r} can be restored between two of its visits, which is not supported where an "
                "inspected event has phases that signal nothing",
            )


def add_inspections(draft: Draft) -> None:
    tree, inspectors = draft.tree, dict[str, list[str]]()
    gates = tree.of_kind("inspection")
    for gate in gates:
        for name in gate.inputs:
            if "lifetime" in draft.components.get(name, ()):
                inspectors.setdefault(name, []).append(gate.name)
    for name in inspectors:
        _prepare(draft, tree.events[name])
    for gate in gates:
        covered = tuple(name for name in gate.inputs if name in inspectors)
        # Where every phase shows, it is the same to renew only the events that have signalled.
        is_group = len(gate.inputs) > 1 and any(_phases(tree.events[name])[0] > 1 for name in covered)
        if isinstance(gate.interval, Deterministic) and not is_group:
            for name in covered:
                keys = draft.components[name]
                keys["maintenance"] = (*keys.get("maintenance", ()), Inspection(every=gate.interval.value))
        elif covered:
            draft.inspections[gate.name] = {"covers": covered, "interval": gate.interval}
        if is_group:
            _check_signals_last(draft, gate, inspectors)
        if is_group and (others := [name for name in gate.inputs if name in tree.gates]):
            signals = [f"down({listed(covered)}) >= 1", *map(draft.failed, others)]
            if worn := [name for name in covered if "pf_interval" in draft.components[name]]:
                signals.append(f"worn({listed(worn)}) >= 1")
            draft.inspections[gate.name]["renews_when"] = " or ".join(signals)
