"""Lays a model's circuit out as the tables that `structure` and `profiles` keep up to date."""

from __future__ import annotations

from typing import Any

from desim_rel.jit.structs import Memory, address
from desim_rel.kernel import layout
from desim_rel.kernel.layout import NONE
from desim_rel.model import Model
from desim_rel.model.circuit import PATH, Circuit


def _profile_tables(memory: Memory, circuit: Circuit) -> dict[str, Any]:
    rows = []
    for profile, gate in circuit.profiles:
        times, values = (memory.filled(float, column) for column in zip(*profile.changes, strict=True))
        rows.append(
            {
                "gate": gate,
                "period": profile.period,
                "times": times,
                "values": values,
                "count": len(times),
            }
        )
    return {"profiles": memory.filled(layout.ProfileRow, rows), "profile_count": len(rows)}


def circuit_tables(memory: Memory, model: Model, circuit: Circuit) -> dict[str, Any]:
    """The fields of PlantTables that hold the gates, the network and the profiles."""
    watchers: dict[int, list[int]] = {}
    for component, gates in enumerate(zip(circuit.needs, circuit.repair_needs, circuit.speeds, strict=True)):
        for watched in set(gates) - {NONE}:
            watchers.setdefault(watched, []).append(component)
    for crew, watched in enumerate(circuit.availability, len(model.sources) + 1):
        watchers.setdefault(watched, []).append(crew)
    first_bit = len(model.sources) + 1 + len(model.crews)
    for number, bit in enumerate(circuit.bits, first_bit):
        for watched in {bit.gate, bit.next}:
            watchers.setdefault(watched, []).append(number)
    bits = [
        {
            "gate": bit.gate,
            "next": bit.next,
            "shock": NONE if bit.shock is None else model.units + bit.shock,
            "first": circuit.gates[bit.gate].value,
        }
        for bit in circuit.bits
    ]
    outputs = [{"gate": to, "weight": weight} for gate in circuit.gates for to, weight in gate.outputs]
    wires = memory.filled(layout.Wire, outputs)
    rows, first_wire, marks = [], 0, 0
    for index, gate in enumerate(circuit.gates):
        rows.append(
            {
                **{
                    name: getattr(gate, name)
                    for name in ("kind", "value", "total", "low", "high", "left", "right")
                },
                "outputs": address(wires, first_wire),
                "output_count": len(gate.outputs),
                "watchers": memory.filled(int, watchers[index]) if index in watchers else 0,
                "watcher_count": len(watchers.get(index, ())),
                "first_mark": marks,
            }
        )
        first_wire += len(gate.outputs)
        marks += len(circuit.links) * (gate.kind == PATH)
    exits: list[list[int]] = [[] for _ in model.formulas.nodes]
    for link, (first, second, works) in enumerate(circuit.links):
        exits[first] += [link, works, second]
        exits[second] += [link, works, first]
    nodes = [{"exits": memory.filled(int, triples), "exit_count": len(triples) // 3} for triples in exits]
    return {
        **_profile_tables(memory, circuit),
        "gates": memory.filled(layout.Gate, rows),
        "bits": memory.filled(layout.Bit, bits),
        "bit_count": len(bits),
        "first_bit": first_bit,
        "flipped": layout.pending(memory, first_bit + len(bits)),
        "failure_gate": circuit.failure,
        "reward_gate": circuit.reward,
        "signals": memory.table(layout.Wire, len(rows) + 1),
        "signalled": memory.table(int, len(rows)),
        "nodes": memory.filled(layout.Node, nodes),
        "marks": memory.table(layout.Count, marks),
        "frontier": memory.table(int, len(nodes)),
    }
