"""A formula that reads nothing but how many units are down, to steer by in place of one that reads more.

It errs towards failure: any unit that is down may be so in the worst mode, profiles are at their worst,
failures have come in the worst order, and a trigger's victims are down while its condition holds.
"""

from __future__ import annotations

from typing import NamedTuple

from desim_rel.analysis.coherence import as_inequality, signs_of
from desim_rel.analysis.ranges import unit_counts, value_range
from desim_rel.model import Model
from desim_rel.model.formula import (
    OPERATORS,
    Apply,
    Constant,
    Down,
    Edge,
    Formula,
    InMode,
    Level,
    Worn,
    at_once,
    evaluate,
    fold,
    is_condition,
    substituted,
    walk,
)

LONGEST_CASCADE = 8  # of triggers that set each other off


class _Extremes(NamedTuple):
    low: Formula
    high: Formula
    reads_units: bool


def _simplified(operator: str, operands: list[Formula]) -> Formula:
    values = [each.value for each in operands if isinstance(each, Constant)]
    if len(values) == len(operands):
        return Constant(float(OPERATORS[operator](*values)))
    if operator in ("and", "or") and values:
        if (settling := float(operator == "or")) in values:
            return Constant(settling)
        operands = [each for each in operands if not isinstance(each, Constant)]
    return Apply(operator, tuple(operands))


def _extremes(model: Model, formula: Formula) -> _Extremes:
    counts = unit_counts(model)

    def leaf(part: Formula) -> _Extremes:
        if isinstance(part, InMode | Worn):
            return _Extremes(Constant(0.0), Down((part.component,)), True)
        if isinstance(part, Level):
            return _Extremes(Constant(part.low), Constant(part.high), False)
        return _Extremes(part, part, not isinstance(part, Constant))

    def combine(part: Apply, operands: list[_Extremes]) -> _Extremes:
        if not any(each.reads_units for each in operands):
            low, high = value_range(part, counts)
            return _Extremes(Constant(low), Constant(high), False)
        if all(each.low is each.high is own for each, own in zip(operands, part.operands, strict=True)):
            return _Extremes(part, part, True)
        inequality = as_inequality(part, counts)
        if inequality.operands[0] is not part.operands[0]:
            operands = operands[::-1]
        signs = signs_of(inequality, counts) or [1] * len(operands)
        pairs = list(zip(operands, signs, strict=True))
        lows = [each.low if sign > 0 else each.high for each, sign in pairs]
        highs = [each.high if sign > 0 else each.low for each, sign in pairs]
        return _Extremes(
            _simplified(inequality.operator, lows), _simplified(inequality.operator, highs), True
        )

    return fold(formula, leaf, combine)


def _as_at_first(formula: Formula, highest: bool = False) -> Formula:
    def leaf(part: Formula) -> Formula:
        if isinstance(part, Level):
            return Constant(part.high if highest else part.first)
        return Down((part.component,)) if isinstance(part, InMode | Worn) else part

    return substituted(formula, leaf)


class _Static:
    """Takes the memory out of formulas, and lets them show what sets off the failures that they count."""

    def __init__(self, model: Model):
        self._counts, edges = unit_counts(model), model.formulas.edges
        numbers = {name: index for index, name in enumerate(model.components)}
        self._triggers: dict[int, list[tuple[int, Formula]]] = {}
        for shock, when in zip(model.shocks.values(), model.formulas.triggers, strict=True):
            if when and not evaluate(when, [0] * len(numbers), edges):
                for hit in shock.hits:
                    self._triggers.setdefault(numbers[hit.to], []).append((hit.count, when))
        self._down: dict[int, Formula] = {}
        self._depth = 0

    def of(self, formula: Formula) -> Formula:
        return substituted(at_once(formula), self._leaf)

    def _leaf(self, part: Formula) -> Formula:
        if not isinstance(part, Down) or self._triggers.keys().isdisjoint(part.components):
            return part
        return Apply("+", tuple(map(self._with_triggers, part.components)))

    def _with_triggers(self, index: int) -> Formula:
        own = Down((index,))
        if index not in self._down and index in self._triggers and self._depth < LONGEST_CASCADE:
            self._down[index] = own  # where it sets off its own trigger
            self._depth += 1
            struck = [Apply("*", (Constant(float(k)), self.of(when))) for k, when in self._triggers[index]]
            self._down[index] = Apply(
                "min", (Constant(float(self._counts[index])), Apply("+", (own, *struck)))
            )
            self._depth -= 1
        return self._down.get(index, own)


def in_down_counts(model: Model, formula: Formula) -> tuple[Formula, tuple[Edge, ...]]:
    """For the failure condition or the reward, with the links."""
    edges = model.formulas.edges
    if model.formulas.is_dynamic:
        static = _Static(model).of
        formula, edges = static(formula), tuple((a, b, static(works)) for a, b, works in edges)
    parts = walk(formula, *(works for _, _, works in edges))
    if not any(isinstance(part, InMode | Worn | Level) for part in parts):
        return formula, edges
    if not is_condition(formula):
        return _as_at_first(formula, highest=True), tuple(
            (a, b, _as_at_first(works)) for a, b, works in edges
        )
    worst, all_up = _extremes(model, formula).high, [0] * len(model.components)
    worst_edges = tuple((first, second, _extremes(model, works).low) for first, second, works in edges)
    if evaluate(worst, all_up, worst_edges):  # then it would say nothing of the units
        return _as_at_first(formula), tuple(
            (first, second, _as_at_first(works)) for first, second, works in edges
        )
    return worst, worst_edges
