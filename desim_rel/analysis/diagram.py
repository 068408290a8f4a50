"""A formula as a decision diagram over independent subsystems.

Each layer decides one subsystem's outcome. A node is what is left of the formula by then, so outcomes that
leave the same question share a node. In a network, links that work are contracted and those that do not are
removed.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import attrs
import numpy as np

from desim_rel.analysis.budget import Budget
from desim_rel.analysis.ranges import value_range
from desim_rel.distributions.law import Floats
from desim_rel.model.formula import OPERATORS, Apply, Connected, Constant, Down, Edge, Formula

TOO_TANGLED = "its independent subsystems combine in too many ways"
# The down counts of a subsystem's components; None if an uncovered failure decides the matter.
Outcome = Mapping[int, int] | None
TRUE, FALSE = Constant(1.0), Constant(0.0)


@attrs.frozen(cache_hash=True)
class _Network(Connected):
    """A question of connection that carries its own undecided links."""

    edges: tuple[Edge, ...]


class Diagram:
    """`layers[l][node, outcome]` is a node of the next layer, and `values` holds those of the last nodes."""

    def __init__(
        self,
        formula: Formula,
        edges: tuple[Edge, ...],
        counts: Sequence[int],
        outcomes: Sequence[Sequence[Outcome]],
        budget: Budget,
    ):
        self._edges, self._counts, self._budget = edges, counts, budget
        self.layers: list[Any] = []
        nodes = [formula]
        for choices in outcomes:
            numbers: dict[Formula, int] = {}
            rests = (TRUE if down is None else self._decide(node, down) for node in nodes for down in choices)
            layer = [numbers.setdefault(rest, len(numbers)) for rest in rests]
            self.layers.append(np.reshape(layer, (len(nodes), len(choices))))
            nodes = list(numbers)
        constants = [self._decide(node, {}) for node in nodes]
        self.values = np.array([node.value for node in constants if isinstance(node, Constant)])
        assert len(self.values) == len(nodes)

    def mean(self, laws: Sequence[Floats]) -> Floats:
        """The formula's expectation. Each subsystem's law has a row for each time."""
        values = np.tile(self.values, (len(laws[0]), 1))
        for layer, law in zip(self.layers[::-1], laws[::-1], strict=True):
            self._budget.spend(TOO_TANGLED, operations=3 * layer.size * len(law))
            values = np.stack([(values[:, children] * law).sum(axis=1) for children in layer], axis=1)
        return values[:, 0]

    def frequency(self, laws: Sequence[Floats], flows: Sequence[Any]) -> float:
        """How often a condition turns true, given each subsystem's sparse flows between its outcomes."""
        turns = np.zeros(len(self.values))
        # The probability that the later subsystems make one node false and the other true.
        differ = np.outer(self.values == 0, self.values != 0).astype(float)
        for layer, law, flow in zip(self.layers[::-1], laws[::-1], flows[::-1], strict=True):
            self._budget.spend(TOO_TANGLED, operations=3 * len(layer) * (layer.size + flow.nnz))
            turns = turns[layer] @ law + differ[layer[:, flow.row], layer[:, flow.col]] @ flow.data
            columns, kinds = np.unique(layer, axis=1, return_inverse=True)
            shares = np.bincount(kinds.ravel(), law)
            terms = (
                share * differ[np.ix_(column, column)]
                for column, share in zip(columns.T, shares, strict=True)
            )
            differ = sum(terms, np.zeros((len(layer), len(layer))))
        return float(turns[0])

    def _decide(self, formula: Formula, down: Mapping[int, int]) -> Formula:
        self._budget.spend(TOO_TANGLED, steps=0.5)
        if isinstance(formula, Constant):
            return formula
        if isinstance(formula, Connected):
            return self._contract(formula, down)
        if isinstance(formula, Down):
            self._budget.spend(TOO_TANGLED, steps=len(formula.components) / 20)
            rest = tuple(index for index in formula.components if index not in down)
            if len(rest) == len(formula.components):
                return formula
            known = Constant(float(sum(down.get(index, 0) for index in formula.components)))
            return self._fold("+", [known, Down(rest)]) if rest else known
        operands = [self._decide(operand, down) for operand in formula.operands]
        if all(new is old for new, old in zip(operands, formula.operands, strict=True)):
            return formula
        return self._fold(formula.operator, operands)

    def _fold(self, operator: str, operands: list[Formula]) -> Formula:
        if operator == "+":
            nested = [
                item.operands if isinstance(item, Apply) and item.operator == "+" else [item]
                for item in operands
            ]
            operands = [item for items in nested for item in items]
        known = [operand.value for operand in operands if isinstance(operand, Constant)]
        rest = [operand for operand in operands if not isinstance(operand, Constant)]
        if not rest:
            return Constant(float(OPERATORS[operator](*known)))
        if known and operator in ("+", "min", "max", "and", "or"):
            folded = Constant(float(OPERATORS[operator](*known)))
            if operator in ("and", "or"):
                return (
                    folded
                    if folded == (TRUE if operator == "or" else FALSE)
                    else Apply(operator, tuple(rest))
                )
            return Apply(operator, (folded, *rest))
        if operator in ("<", "<=", "=="):
            (low, high), (least, most) = (
                value_range(operand, self._counts, sums_only=True) for operand in operands
            )
            if operator == "==":
                return FALSE if high < least or low > most else Apply(operator, tuple(operands))
            if OPERATORS[operator](high, least) or not OPERATORS[operator](low, most):
                return TRUE if OPERATORS[operator](high, least) else FALSE
        return Apply(operator, tuple(operands))

    def _contract(self, network: Connected, down: Mapping[int, int]) -> Formula:
        edges = network.edges if isinstance(network, _Network) else self._edges
        decided = [(first, second, self._decide(works, down)) for first, second, works in edges]
        merged: dict[int, int] = {}

        def root(node: int) -> int:
            while node in merged:
                node = merged[node]
            return node

        for first, second, works in decided:
            if works == TRUE and root(first) != root(second):
                merged[root(first)] = root(second)
        if root(network.source) == root(network.target):
            return TRUE
        # Numbering the nodes as they appear makes equal networks compare equal.
        names = {root(network.source): 0, root(network.target): 1}
        left = tuple(
            (names.setdefault(root(first), len(names)), names.setdefault(root(second), len(names)), works)
            for first, second, works in decided
            if not isinstance(works, Constant) and root(first) != root(second)
        )
        return _Network(0, 1, left) if {0, 1} <= {node for edge in left for node in edge[:2]} else FALSE
