"""Who repairs an event: DFTCalc's repair rates and Kepler's repair boxes."""

from __future__ import annotations

from desim_rel.distributions import Exponential
from desim_rel.files.galileo.draft import Draft
from desim_rel.files.galileo.tree import TreeGate, fault


def _add_box(draft: Draft, box: TreeGate, boxes: dict[str, str]) -> None:
    events = draft.tree.events
    for name in box.inputs:
        if name not in events:
            raise fault(box, f"a repair box takes basic events, and {name!r} is a gate")
        if boxes.setdefault(name, box.name) != box.name:
            raise fault(box, f"{name!r} is already in the repair box {boxes[name]!r}")
    lacking = [name for name in box.inputs if "ext_repairpdf" not in events[name].laws]
    if len(lacking) == len(box.inputs):
        draft.notice(box, "a repair box whose events have no EXT_repairPDF repairs nothing")
        return
    if lacking:
        raise fault(box, f"{lacking[0]!r} has no EXT_repairPDF, so its repair would block the box for ever")
    if len(box.inputs) > 1:
        draft.crews[box.name] = {"order": "random"} if box.word == "repairbox_random" else {}
    for place, name in enumerate(box.inputs):
        keys = draft.components[name]
        keys["repair"] = events[name].laws["ext_repairpdf"]
        if len(box.inputs) > 1:
            keys.update(crew=box.name, priority=place if box.word == "repairbox_priority" else 0)


def add_repairs(draft: Draft) -> None:
    tree, boxes = draft.tree, dict[str, str]()
    for box in tree.of_kind("box"):
        _add_box(draft, box, boxes)
    for name, event in tree.events.items():
        if event.numbers.get("repair"):
            draft.components[name]["repair"] = Exponential(rate=event.numbers["repair"])
        if "ext_repairpdf" in event.laws and name not in boxes:
            draft.notice(event, "an event in no repair box is never repaired, despite EXT_repairPDF")
    for gate in tree.of_kind("inspection"):
        for name in filter(tree.events.__contains__, gate.inputs):
            draft.components[name].setdefault("repair", 0)
            draft.components[name]["hidden"] = True
    draft.repaired = tree.above(name for name in tree.events if "repair" in draft.components[name])
