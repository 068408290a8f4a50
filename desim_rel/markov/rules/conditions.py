"""Keeps the model's conditions in step with the numbers of down and worn units."""

from __future__ import annotations

from desim_rel.markov.rules.layout import NONE, ChainTables, Gate, Logic
from desim_rel.model.circuit import COUNT, PATH, RANGE, combine
from desim_rel.table import Table


def holds(logic: Logic, gate: int) -> bool:
    """Whether a condition is true. An absent one is."""
    return gate == NONE or logic.gates[gate].value != 0.0


def read_state(plant: ChainTables) -> None:
    """Bring the conditions and `failed` in step with the counts, and count an outage if one begins."""
    logic = plant.logic
    for index in range(plant.group_count):
        group = plant.groups[index]
        if logic.gates[group.gate].total != group.down:
            _set_input(logic, group.gate, group.down)
    if plant.counter_count > 0:
        _read_counters(plant)
    if plant.bit_count > 0:
        _settle_bits(plant)
    failed = 1 if plant.uncovered > 0 or holds(logic, logic.failure) else 0
    plant.outages += 1 if failed > plant.failed else 0
    plant.failed = failed


def _read_counters(plant: ChainTables) -> None:
    for index in range(plant.group_count):
        group = plant.groups[index]
        if group.worn != NONE:
            plant.counters[group.worn].units = worn_units(plant, group.first_pool, group.end_pool)
    for index in range(plant.counter_count):
        counter = plant.counters[index]
        if plant.logic.gates[counter.gate].total != counter.units:
            _set_input(plant.logic, counter.gate, counter.units)


def _settle_bits(plant: ChainTables) -> None:
    gates = plant.logic.gates
    for index in range(plant.bit_count):
        bit = plant.bits[index]
        if gates[bit.gate].total != plant.tally[bit.place]:
            _set_input(plant.logic, bit.gate, plant.tally[bit.place])
    index = 0
    while index < plant.bit_count:
        bit = plant.bits[index]
        index += 1
        if gates[bit.gate].value != gates[bit.next].value:
            plant.tally[bit.place] ^= 1
            _set_input(plant.logic, bit.gate, plant.tally[bit.place])
            if bit.outcome != NONE:
                bit.due |= plant.tally[bit.place]
            else:
                index = 0


def changed_bits(plant: ChainTables) -> int:
    """How many, other than triggers, are not as at time 0."""
    changed = 0
    for index in range(plant.bit_count):
        bit = plant.bits[index]
        changed += (
            1 if bit.outcome == NONE and plant.tally[bit.place] != plant.tally_when_new[bit.place] else 0
        )
    return changed


def worn_units(plant: ChainTables, first_pool: int, end_pool: int) -> int:
    units = 0
    for pool in range(first_pool, end_pool):
        units += plant.pools[pool].worn * plant.tally[pool]
    return units


def _set_input(logic: Logic, first: int, units: int) -> None:
    """The change is passed on in the order of the gates, so that one that is shared is worked out once."""
    logic.gates[first].total = float(units)
    logic.agenda[0] = first
    waiting, visits = 1, 0
    while waiting > 0:
        gate = logic.gates[logic.agenda[0]]
        waiting, visits = waiting - 1, visits + 1
        if waiting > 0:
            _drop_first(logic.agenda, waiting)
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
                _push(logic.agenda, waiting, wire.gate)
                waiting += 1
    logic.visits += visits


def _push(heap: Table[int], size: int, gate: int) -> None:
    place = size
    while place > 0 and heap[(place - 1) >> 1] > gate:
        heap[place] = heap[(place - 1) >> 1]
        place = (place - 1) >> 1
    heap[place] = gate


def _drop_first(heap: Table[int], size: int) -> None:
    """`size` is that of what is left."""
    last, place, child = heap[size], 0, 1
    while child < size:
        if child + 1 < size and heap[child + 1] < heap[child]:
            child += 1
        if heap[child] > last:
            break
        heap[place] = heap[child]
        place, child = child, 2 * child + 1
    heap[place] = last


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
