"""Keeps the model's conditions in step with the numbers of down units."""

from __future__ import annotations

from desim_rel.markov.rules.layout import NONE, ChainTables, Gate, Logic
from desim_rel.model.circuit import COUNT, PATH, RANGE, combine


def holds(logic: Logic, gate: int) -> bool:
    """Whether a condition is true. An absent one is."""
    return gate == NONE or logic.gates[gate].value != 0.0


def read_state(plant: ChainTables) -> None:
    """Bring the conditions and `failed` in step with the down counts."""
    for index in range(plant.group_count):
        group = plant.groups[index]
        if plant.logic.gates[group.gate].total != group.down:
            _set_input(plant.logic, group.gate, float(group.down))
    plant.failed = 1 if plant.uncovered > 0 or holds(plant.logic, plant.logic.failure) else 0


def _set_input(logic: Logic, first: int, total: float) -> None:
    logic.gates[first].total = total
    logic.agenda[0] = first
    waiting = 1
    while waiting > 0:
        waiting -= 1
        gate = logic.gates[logic.agenda[waiting]]
        gate.pending = 0
        value = _value(logic, gate)
        if value == gate.value:
            continue
        change = value - gate.value
        gate.value = value
        for index in range(gate.first_wire, gate.end_wire):
            wire = logic.wires[index]
            output = logic.gates[wire.gate]
            output.total += wire.weight * change
            if not output.pending:
                output.pending = 1
                logic.agenda[waiting] = wire.gate
                waiting += 1


def _value(logic: Logic, gate: Gate) -> float:
    if gate.kind == COUNT:
        return gate.total
    if gate.kind == RANGE:
        return 1.0 if gate.low <= gate.total <= gate.high else 0.0
    if gate.kind != PATH:
        return combine(gate.kind, logic.gates[gate.left].value, logic.gates[gate.right].value)
    for node in range(logic.node_count):
        logic.roots[node] = node
    for index in range(logic.link_count):
        link = logic.links[index]
        if logic.gates[link.gate].value != 0.0:
            root = _root(logic, link.first)
            logic.roots[_root(logic, link.second)] = root
    return 1.0 if _root(logic, gate.left) == _root(logic, gate.right) else 0.0


def _root(logic: Logic, node: int) -> int:
    while logic.roots[node] != node:
        logic.roots[node] = logic.roots[logic.roots[node]]
        node = logic.roots[node]
    return node
