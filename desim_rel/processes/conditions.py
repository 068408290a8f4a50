"""The values of a model's circuit, kept up to date as units go down and come back."""

from __future__ import annotations

from heapq import heappop, heappush

import attrs

from desim_rel.model.circuit import PATH, RANGE, BitGates, Circuit, combine


@attrs.define(eq=False)
class Conditions:
    circuit: Circuit
    # For each node of the network: (link, node at its other end, gate of the link's condition).
    neighbours: dict[int, list[tuple[int, int, int]]]
    values: list[float]
    totals: list[float]
    # For a PATH gate that holds: the links of one working route. Losing any other link changes nothing.
    routes: dict[int, frozenset[int]]

    @classmethod
    def all_up(cls, circuit: Circuit) -> Conditions:
        neighbours: dict[int, list[tuple[int, int, int]]] = {}
        for link, (first, second, works) in enumerate(circuit.links):
            neighbours.setdefault(first, []).append((link, second, works))
            neighbours.setdefault(second, []).append((link, first, works))
        gates = circuit.gates
        conditions = cls(
            circuit, neighbours, [gate.value for gate in gates], [gate.total for gate in gates], {}
        )
        for index, gate in enumerate(gates):
            if gate.kind == PATH:
                conditions._search(index)
        return conditions

    def copy(self) -> Conditions:
        return Conditions(
            self.circuit, self.neighbours, self.values.copy(), self.totals.copy(), self.routes.copy()
        )

    def holds(self, gate: int) -> bool:
        """A condition that the model does not have (gate -1) always holds."""
        return gate < 0 or self.values[gate] != 0.0

    def set(self, index: int, value: float) -> None:
        """Change a count or a level, and all that follows from it, in the order of the gates."""
        gates, values = self.circuit.gates, self.values
        change, values[index] = value - values[index], value
        waiting: list[int] = []
        before: dict[int, float] = {}
        while True:
            for output, weight in gates[index].outputs:
                gate = gates[output]
                kind = gate.kind
                if kind <= RANGE:
                    result = self.totals[output] = self.totals[output] + weight * change
                    if kind == RANGE:
                        result = 1.0 if gate.low <= result <= gate.high else 0.0
                elif kind == PATH:
                    joined = values[output]
                    matters = change < 0.0 and int(weight) in self.routes[output] if joined else change > 0.0
                    result = self._search(output) if matters else joined
                else:
                    result = combine(kind, values[gate.left], values[gate.right])
                if result != values[output]:
                    if gate.outputs and output not in before:
                        before[output] = values[output]
                        heappush(waiting, output)
                    values[output] = result
            if not waiting:
                return
            index = heappop(waiting)
            change = values[index] - before[index]

    def add(self, gate: int, change: float) -> None:
        """The gate may be -1, for a count that nothing reads."""
        if gate >= 0:
            self.set(gate, self.values[gate] + change)

    def unsettled_bit(self) -> BitGates | None:
        """The first that differs from its next value."""
        return next(
            (bit for bit in self.circuit.bits if self.values[bit.gate] != self.values[bit.next]), None
        )

    def _search(self, index: int) -> float:
        gate = self.circuit.gates[index]
        came_by = {gate.left: (-1, -1)}
        frontier = [gate.left]
        for node in frontier:
            if node == gate.right:
                route = []
                while node != gate.left:
                    link, node = came_by[node]
                    route.append(link)
                self.routes[index] = frozenset(route)
                return 1.0
            for link, other, works in self.neighbours[node]:
                if other not in came_by and self.values[works]:
                    came_by[other] = (link, node)
                    frontier.append(other)
        return 0.0
