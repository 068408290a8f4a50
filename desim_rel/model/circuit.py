"""A model's formulas as one circuit of gates, which an engine can keep up to date incrementally.

Gate i is the down count of component i, and `readings` has the other inputs. A gate comes after all that it
reads, so changes that are passed on in the order of the gates leave each one once. When a gate's value
changes, each of its `outputs` is revisited:

- COUNT and RANGE gates add `weight` × the change to their `total`. These totals are whole numbers, so they
  never drift. A COUNT gate's value is its total; a RANGE gate's is whether `low` <= total <= `high`.
- A binary gate is worked out anew from `left` and `right`.
- A PATH gate says whether nodes `left` and `right` are joined. Its inputs are the links' conditions, with the
  link's index as the weight.
"""

from __future__ import annotations

import math
from collections import Counter
from typing import NamedTuple

import attrs

from desim_rel.model.formula import (
    Apply,
    Connected,
    Constant,
    Down,
    Formula,
    InMode,
    Level,
    Memory,
    Reading,
    Worn,
    divide,
    evaluate,
    is_condition,
    power,
    walk,
)
from desim_rel.model.memory import with_bits
from desim_rel.model.system import Model

COUNT, RANGE, PATH, ADD, MULTIPLY, DIVIDE, POWER, LEAST, GREATEST, BELOW, AT_MOST, EQUAL = range(12)
_SMALL_SUM = 16  # terms; one that is shared is still added up anew by each gate that reads it
_BINARY = {
    "+": ADD,
    "*": MULTIPLY,
    "/": DIVIDE,
    "**": POWER,
    "min": LEAST,
    "max": GREATEST,
    "<": BELOW,
    "<=": AT_MOST,
    "==": EQUAL,
}


def combine(kind: int, left: float, right: float) -> float:
    """The value of a binary gate."""
    if kind == ADD:
        return left + right
    if kind == MULTIPLY:
        return left * right
    if kind == DIVIDE:
        return divide(left, right)
    if kind == POWER:
        return power(left, right)
    if kind == LEAST:
        return min(left, right)
    if kind == GREATEST:
        return max(left, right)
    holds = left < right if kind == BELOW else (left <= right if kind == AT_MOST else left == right)
    return 1.0 if holds else 0.0


@attrs.define
class Gate:
    """One gate, with its `value` and `total` when all units are up."""

    kind: int
    value: float = 0.0
    total: float = 0.0
    low: float = -math.inf
    high: float = math.inf
    left: int = -1
    right: int = -1
    outputs: list[tuple[int, float]] = attrs.Factory(list)


class BitGates(NamedTuple):
    """A `model.memory.Bit`: the input gate that holds it, and the gate with its next value."""

    gate: int
    next: int
    shock: int | None
    reads: Formula


class Circuit:
    """The gates of a model, and which of them hold its conditions (-1 where there is none)."""

    def __init__(self, model: Model):
        formulas, bits = with_bits(model.formulas, len(model.components))
        roots = [*formulas.roots, *(bit.next for bit in bits)]
        self._edges = formulas.edges
        self._all_up = [0] * len(model.components)
        self._built: dict[Formula, int] = {}
        self.gates = [Gate(COUNT) for _ in model.components]
        self.readings: dict[Reading, int] = {}
        parts = [part for part in walk(*roots) if isinstance(part, Apply)]
        self._uses = Counter(each for part in parts for each in part.operands if isinstance(each, Apply))
        self._whole_sums: set[Formula] = set()
        self._build_operands_first([works for _, _, works in formulas.edges])
        self.links = [(first, second, self._gate(works)) for first, second, works in formulas.edges]
        self._build_operands_first(roots)
        self.failure = self._gate(formulas.failure)
        self.reward = self._gate(formulas.reward)
        self.needs = [self._gate(formula) for formula in formulas.needs]
        self.repair_needs = [self._gate(formula) for formula in formulas.repair_needs]
        self.speeds = [self._gate(formula) for formula in formulas.speeds]
        self.availability = [self._gate(formula) for formula in formulas.availability]
        self.renewals = [self._gate(formula) for formula in formulas.renewals]
        self.bits = [
            BitGates(self._gate(bit.memory), self._gate(bit.next), bit.shock, bit.reads) for bit in bits
        ]
        levels = {each.profile: gate for each, gate in self.readings.items() if isinstance(each, Level)}
        # The profiles that anything reads, each with its gate.
        self.profiles = [(each, levels[k]) for k, each in enumerate(model.profiles.values()) if k in levels]

    def mode_gate(self, component: int, mode: int) -> int:
        return self.readings.get(InMode(component, mode), -1)

    def worn_gate(self, component: int) -> int:
        return self.readings.get(Worn(component), -1)

    def _build_operands_first(self, formulas: list[Formula]) -> None:
        """So that building a gate never recurses far."""
        for part in walk(*formulas):
            if not isinstance(part, Apply):
                continue
            if part.operator in ("+", "neg") and all(map(self._is_whole, part.operands)):
                self._whole_sums.add(part)
            if not self._is_inlined(part):
                self._gate(part)

    def _is_whole(self, formula: Formula) -> bool:
        """Whether a formula is a sum of counts, conditions and whole numbers."""
        if isinstance(formula, Constant):
            return float(formula.value).is_integer() and abs(formula.value) < 1e12
        if isinstance(formula, Apply) and formula.operator in ("+", "neg"):
            return formula in self._whole_sums
        return isinstance(formula, Down | InMode | Worn) or is_condition(formula)

    def _is_inlined(self, part: Apply) -> bool:
        return part in self._whole_sums and (part.size <= _SMALL_SUM or self._uses[part] <= 1)

    def _gate(self, formula: Formula | None) -> int:
        if formula is None:
            return -1
        if formula not in self._built:
            self._built[formula] = self._build(formula)
        return self._built[formula]

    def _add(self, gate: Gate, inputs: list[tuple[int, float]]) -> int:
        for source, weight in inputs:
            self.gates[source].outputs.append((len(self.gates), weight))
        self.gates.append(gate)
        return len(self.gates) - 1

    def _build(self, formula: Formula) -> int:
        if isinstance(formula, Constant):
            return self._add(Gate(COUNT, formula.value, formula.value), [])
        if isinstance(formula, Connected):
            gate = Gate(PATH, evaluate(formula, self._all_up, self._edges))
            gate.left, gate.right = formula.source, formula.target
            return self._add(gate, [(link[2], index) for index, link in enumerate(self.links)])
        if isinstance(formula, Down):
            return self._tally(COUNT, [(formula, 1)])
        if not isinstance(formula, Apply):
            first = formula.first if isinstance(formula, Level | Memory) else 0.0
            return self.readings.setdefault(formula, self._add(Gate(COUNT, first, first), []))
        operator, operands = formula.operator, formula.operands
        if formula in self._whole_sums:
            return self._tally(COUNT, [(operand, -1 if operator == "neg" else 1) for operand in operands])
        if operator in ("and", "or", "not"):
            low, high = {"and": (len(operands), math.inf), "or": (1, math.inf), "not": (0, 0.0)}[operator]
            return self._tally(RANGE, [(operand, 1) for operand in operands], low, high)
        if is_condition(formula) and all(map(self._is_whole, operands)):
            bounds = {"<": (-math.inf, -1), "<=": (-math.inf, 0), "==": (0, 0)}[operator]
            return self._tally(RANGE, [(operands[0], 1), (operands[1], -1)], *bounds)
        if operator == "neg":
            return self._gate(Apply("*", (Constant(-1.0), operands[0])))
        return self._tree(_BINARY[operator], [self._gate(operand) for operand in operands])

    def _tree(self, kind: int, inputs: list[int]) -> int:
        if len(inputs) == 1:
            return inputs[0]
        half = (len(inputs) + 1) // 2
        left, right = self._tree(kind, inputs[:half]), self._tree(kind, inputs[half:])
        value = combine(kind, self.gates[left].value, self.gates[right].value)
        return self._add(Gate(kind, value, left=left, right=right), [(left, 0), (right, 0)])

    def _tally(
        self, kind: int, terms: list[tuple[Formula, int]], low: float = -math.inf, high: float = math.inf
    ) -> int:
        inputs: list[tuple[int, float]] = []
        total = 0.0
        while terms:
            term, sign = terms.pop()
            if isinstance(term, Constant):
                total += sign * term.value
            elif isinstance(term, Down):
                inputs += [(component, sign) for component in term.components]
            elif isinstance(term, Apply) and self._is_inlined(term):
                terms += [(operand, -sign if term.operator == "neg" else sign) for operand in term.operands]
            else:
                inputs.append((self._gate(term), sign))
        total += sum(self.gates[source].value * weight for source, weight in inputs)
        return self._add(
            Gate(kind, total if kind == COUNT else float(low <= total <= high), total, low, high), inputs
        )
