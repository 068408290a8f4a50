"""Whether a model is coherent, as far as the form of its conditions shows without trying any state."""

from __future__ import annotations

from collections.abc import Sequence

from desim_rel.analysis.ranges import unit_counts, value_range
from desim_rel.model import Model
from desim_rel.model.formula import Apply, Connected, Constant, Down, Formula, InMode, Worn, fold

# The way in which a change of each operand can move these, whatever the past; 0 if it cannot by itself.
_OVER_TIME = {"priority_and": [1, 1], "priority_or": [1, 0], "latched": [1, -1], "vacant": [0, 0, -1]}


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

    def leaf(part: Formula) -> set[int]:
        if isinstance(part, Connected):
            return links
        return {1} if isinstance(part, Down | InMode) else {1, -1} if isinstance(part, Worn) else set()

    def combine(part: Apply, trends: list[set[int]]) -> set[int]:
        if (signs := signs_of(part, counts)) is None:
            return {1, -1} if any(trends) else set()
        return {sign * trend for sign, own in zip(signs, trends, strict=True) for trend in own if sign}

    return fold(formula, leaf, combine)


def signs_of(formula: Apply, counts: Sequence[int]) -> list[int] | None:
    """Whether the value rises or falls with each operand; None if it may do either."""
    inequality = as_inequality(formula, counts)
    signs = _signs(inequality)
    return signs if signs is None or inequality.operands[0] is formula.operands[0] else signs[::-1]


def _signs(formula: Apply) -> list[int] | None:
    operator, operands = formula.operator, formula.operands
    if operator in ("+", "min", "max", "and", "or"):
        return [1] * len(operands)
    if operator in _OVER_TIME:
        return _OVER_TIME[operator]
    if operator in ("neg", "not", "<", "<="):
        return [-1, 1][: len(operands)]
    for factor in {"*": operands, "/": operands[1:]}.get(operator, ()):
        if isinstance(factor, Constant):
            return [1 if factor.value >= 0 else -1] * 2
    return None
