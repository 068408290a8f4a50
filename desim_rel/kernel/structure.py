"""Keeps the circuit of `model.circuit` up to date as units go down and come up."""

from __future__ import annotations

from desim_rel.jit.compiler import compiled, share
from desim_rel.kernel.containers import push
from desim_rel.kernel.journal import edit
from desim_rel.kernel.layout import PlantTables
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


@compiled
def change_count(plant: PlantTables, component: int, change: float) -> None:
    """Pass a change in a component's down count through the gates that it affects."""
    edit(plant, plant.gates[component]).value += change
    sender, waiting = plant.gates[component], 0
    while True:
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
                signal = plant.signals[waiting]
                signal.gate, signal.weight = wire.gate, value - gate.value
                waiting += 1
                gate.value = value
                for w in range(gate.watcher_count):
                    push(plant.flipped, gate.watchers[w])
        if not waiting:
            return
        waiting -= 1
        sender, change = plant.gates[plant.signals[waiting].gate], plant.signals[waiting].weight


@compiled
def is_failed(plant: PlantTables) -> int:
    return 1 if plant.gates[plant.failure_gate].value or plant.uncovered else 0
