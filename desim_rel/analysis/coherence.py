"""What the form of a model's conditions shows, without trying any state."""

from __future__ import annotations

import math
from collections.abc import Sequence

from desim_rel.model import Model
from desim_rel.model.formula import Apply, Connected, Constant, Down, Formula, is_condition


def unit_counts(model: Model) -> list[int]:
    return [component.count for component in model.components.values()]


def span(formula: Formula, counts: Sequence[int]) -> tuple[float, float]:
    """Bounds on a formula's value."""
    if isinstance(formula, Constant):
        return formula.value, formula.value
    if isinstance(formula, Down):
        return 0.0, float(sum(counts[index] for index in formula.components))
    if isinstance(formula, Connected) or is_condition(formula):
        return 0.0, 1.0
    if formula.operator not in ("+", "neg"):
        return -math.inf, math.inf
    low, high = map(sum, zip(*(span(operand, counts) for operand in formula.operands), strict=True))
    return (low, high) if formula.operator == "+" else (-high, -low)


def as_inequality(formula: Apply, counts: Sequence[int]) -> Apply:
    """Rewrite an equality that can hold only at an end of a range, such as up(pump) == 0."""
    if formula.operator == "==":
        for left, right in (formula.operands, formula.operands[::-1]):
            if span(left, counts)[0] >= span(right, counts)[1]:
                return Apply("<=", (left, right))
    return formula


def is_coherent(model: Model) -> bool:
    """Whether it is plain that no repair can fail the system."""
    counts = unit_counts(model)
    links = set[int]().union(*(_trends(works, counts, set()) for _, _, works in model.formulas.edges))
    return _trends(model.formulas.failure, counts, links) <= {1}


def _trends(formula: Formula, counts: Sequence[int], links: set[int]) -> set[int]:
    """The signs of the changes that a unit's failure can make to a formula."""
    if not isinstance(formula, Apply):
        return links if isinstance(formula, Connected) else {1} if isinstance(formula, Down) else set()
    formula = as_inequality(formula, counts)
    if (signs := _signs(formula)) is None:
        return {1, -1}
    operands = zip(signs, formula.operands, strict=True)
    return {sign * trend for sign, operand in operands for trend in _trends(operand, counts, links)}


def _signs(formula: Apply) -> list[int] | None:
    """Whether the value rises or falls with each operand; None if it may do either."""
    operator, operands = formula.operator, formula.operands
    if operator in ("+", "min", "max", "and", "or"):
        return [1] * len(operands)
    if operator in ("neg", "not", "<", "<="):
        return [-1, 1][: len(operands)]
    for factor in {"*": operands, "/": operands[1:]}.get(operator, ()):
        if isinstance(factor, Constant):
            return [1 if factor.value >= 0 else -1] * 2
    return None
