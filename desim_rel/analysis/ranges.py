"""Bounds on the values that a model's formulas can take, by interval arithmetic."""

from __future__ import annotations

import math
from collections.abc import Collection, Sequence

from desim_rel.model import Model
from desim_rel.model.formula import (
    OPERATORS,
    REMEMBERING,
    Apply,
    Connected,
    Constant,
    Down,
    Edge,
    Formula,
    InMode,
    Level,
    Worn,
    evaluate,
    fold,
    is_condition,
)

Range = tuple[float, float]
MAYBE = (0.0, 1.0)
HUGE = 1e150  # stands for no bound where ends are multiplied: its square is still finite


def unit_counts(model: Model) -> list[int]:
    return [component.count for component in model.components.values()]


def value_range(
    formula: Formula,
    most: Sequence[int],
    least: Sequence[int] = (),
    edges: Sequence[Edge] = (),
    *,
    sums_only: bool = False,
) -> Range:
    """Bounds on a formula while each component has from `least`, by default none, to `most` units down.

    `sums_only` looks into nothing but sums, which is quick and needs no `edges`.
    """

    def leaf(part: Formula) -> Range:
        if isinstance(part, Constant):
            return part.value, part.value
        if isinstance(part, Down):
            return evaluate(part, least) if least else 0.0, evaluate(part, most)
        if isinstance(part, InMode | Worn):
            return 0.0, float(most[part.component])
        if isinstance(part, Level):
            return part.low, part.high
        if sums_only or not isinstance(part, Connected):
            return MAYBE if is_condition(part) else (-math.inf, math.inf)
        links = [(first, second, value_range(works, most, least)) for first, second, works in edges]
        low, high = (evaluate(part, (), [(a, b, Constant(ends[k])) for a, b, ends in links]) for k in (0, 1))
        return low, high

    def looks_into(part: Apply) -> bool:
        return not sums_only or part.operator in ("+", "neg")

    return fold(formula, leaf, lambda part, ranges: _apply(part.operator, ranges), looks_into)


def _apply(operator: str, ranges: Sequence[Range]) -> Range:
    def at(*values: float) -> float:
        return float(OPERATORS[operator](*values))

    lows, highs = zip(*ranges, strict=True)
    if operator in REMEMBERING:  # a latch may hold what can no longer come about
        return 0.0, at(*highs) if operator in ("priority_and", "priority_or") else 1.0
    if lows == highs or operator in ("+", "min", "max", "and", "or"):
        return at(*lows), at(*highs)
    if operator in ("neg", "not"):
        return at(*highs), at(*lows)
    if operator in ("<", "<="):
        return at(highs[0], lows[1]), at(lows[0], highs[1])
    if operator == "==":
        return (0.0, 0.0) if highs[0] < lows[1] or highs[1] < lows[0] else MAYBE
    is_smooth_power = operator == "**" and (lows[0] > 0 or (lows[0] == 0 and lows[1] > 0))
    if operator == "*" or (operator == "/" and lows[1] * highs[1] > 0) or is_smooth_power:
        corners = [at(left, right) for left in ranges[0] for right in ranges[1]]
        return max(min(corners), -HUGE), min(max(corners), HUGE)
    return -HUGE, HUGE


def failure_range(model: Model, lost: Collection[int] = ()) -> Range:
    """(0, 0) if the system is up in every state, (1, 1) if it is down in every state, else (0, 1).

    All units of the `lost` components are down.
    """
    most = unit_counts(model)
    least = [count * (index in lost) for index, count in enumerate(most)]
    low, high = value_range(model.formulas.failure, most, least, model.formulas.edges)
    faults = (fault for component in model.components.values() for fault in component.faults)
    return low, max(high, any(fault.coverage < 1 for fault in faults))


def starts_failed(model: Model) -> bool:
    """Whether the system is failed while all units are up."""
    return bool(evaluate(model.formulas.failure, [0] * len(model.components), model.formulas.edges))
