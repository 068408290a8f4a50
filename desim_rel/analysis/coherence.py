"""Whether a model is coherent, as far as the form of its conditions shows without trying any state."""

from __future__ import annotations

from collections.abc import Sequence

from desim_rel.analysis.ranges import unit_counts, value_range
from desim_rel.model import Model
from desim_rel.model.formula import Apply, Connected, Constant, Down, Formula


def as_inequality(formula: Apply, counts: Sequence[int]) -> Apply:
    """Rewrite an equality that can hold only at an end of a range, such as up(pump) == 0."""
    if formula.operator == "==":
        ranges = [value_range(operand, counts, sums_only=True) for operand in formula.operands]
        for left, right in ((0, 1), (1, 0)):
            if ranges[left][0] >= ranges[right][1]:
                return Apply("<=", (formula.operands[left], formula.operands[right]))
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
