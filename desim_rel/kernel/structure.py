"""Keeps the circuit of `model.circuit` up to date as units go down and come up."""

from __future__ import annotations

from desim_rel.jit.compiler import compiled, inlined, seldom, share
from desim_rel.kernel.containers import push
from desim_rel.kernel.journal import edit
from desim_rel.kernel.layout import NONE, PlantTables
from desim_rel.model.circuit import COUNT, PATH, RANGE, combine
from desim_rel.model.formula import divide, power

for _function in (divide, power, combine):
    share(_function)


@compiled
def _find_path(plant: PlantTables, index: int) -> float:
    """Search breadth first, and mark the path found: only a failure on it calls for another search."""
    gate = edit(plant, plant.gates[index])
    plant.visits += 1
    plant.nodes[gate.left].visit = plant.visits
    plant.frontier[0] = gate.left
    taken, found = 0, 1
    while taken < found and plant.nodes[gate.right].visit != plant.visits:
        here = plant.frontier[taken]
        taken += 1
        exits = plant.nodes[here].exits
        for k in range(0, 3 * plant.nodes[here].exit_count, 3):
            beyond = plant.nodes[exits[k + 2]]
            if beyond.visit != plant.visits and plant.gates[exits[k + 1]].value:
                beyond.visit, beyond.came_from, beyond.came_by = plant.visits, here, exits[k]
                plant.frontier[found] = exits[k + 2]
                found += 1
    if plant.nodes[gate.right].visit != plant.visits:
        return 0.0
    gate.total += 1.0
    here = gate.right
    while here != gate.left:
        edit(plant, plant.marks[gate.first_mark + plant.nodes[here].came_by]).value = int(gate.total)
        here = plant.nodes[here].came_from
    return 1.0


@inlined
def _add_signal(plant: PlantTables, place: int, gate: int, before: float) -> None:
    """Put a gate in the heap, whose first free place is given."""
    signals = plant.signals
    while place and signals[(place - 1) >> 1].gate > gate:
        parent = signals[(place - 1) >> 1]
        signals[place].gate, signals[place].weight = parent.gate, parent.weight
        place = (place - 1) >> 1
    signals[place].gate, signals[place].weight = gate, before
    plant.signalled[gate] = 1


@seldom
def _replace_first_signal(plant: PlantTables, left: int) -> None:
    signals, place = plant.signals, 0
    while True:
        child = 2 * place + 1
        if child + 1 < left and signals[child + 1].gate < signals[child].gate:
            child += 1
        if child >= left or signals[left].gate < signals[child].gate:
            child = left
        signals[place].gate, signals[place].weight = signals[child].gate, signals[child].weight
        if child == left:
            return
        place = child


@compiled
def set_input(plant: PlantTables, index: int, value: float) -> None:
    """Change a count or a level, and pass that through the gates that it affects, in their order."""
    sender, waiting = plant.gates[index], 0
    change = value - sender.value
    edit(plant, sender).value = value
    while True:
        for k in range(sender.watcher_count):
            push(plant.flipped, sender.watchers[k])
        for k in range(sender.output_count):
            wire = sender.outputs[k]
            gate = edit(plant, plant.gates[wire.gate])
            if gate.kind == RANGE:
                gate.total += wire.weight * change
                value = 1.0 if gate.low <= gate.total <= gate.high else 0.0
            elif gate.kind == COUNT:
                value = gate.value + wire.weight * change
            elif gate.kind != PATH:
                value = combine(gate.kind, plant.gates[gate.left].value, plant.gates[gate.right].value)
            elif (
                plant.marks[gate.first_mark + int(wire.weight)].value == gate.total
                if gate.value
                else change > 0.0
            ):
                value = _find_path(plant, wire.gate)
            else:
                continue
            if value != gate.value:
                if (gate.output_count or gate.watcher_count) and not plant.signalled[wire.gate]:
                    _add_signal(plant, waiting, wire.gate, gate.value)
                    waiting += 1
                gate.value = value
        if not waiting:
            return
        sender = plant.gates[plant.signals[0].gate]
        change = sender.value - plant.signals[0].weight
        plant.signalled[plant.signals[0].gate] = 0
        waiting -= 1
        if waiting:
            _replace_first_signal(plant, waiting)


@inlined
def change_count(plant: PlantTables, index: int, change: float) -> None:
    """The gate may be NONE, for a count that nothing reads."""
    if index == NONE:
        return
    count = plant.gates[index]
    if count.output_count == 1 and not count.watcher_count:  # most changes end at one threshold
        gate = plant.gates[count.outputs[0].gate]
        total = gate.total + count.outputs[0].weight * change
        if gate.kind == RANGE and (gate.low <= total <= gate.high) == (gate.value != 0.0):
            edit(plant, gate).total = total
            edit(plant, count).value += change
            return
    set_input(plant, index, count.value + change)


@compiled
def is_failed(plant: PlantTables) -> int:
    return 1 if plant.gates[plant.failure_gate].value or plant.uncovered else 0
