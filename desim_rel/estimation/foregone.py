"""Answers that follow from the model alone: a system that is failed at the start, or can never fail."""

from __future__ import annotations

import math
from collections.abc import Sequence

from desim_rel.model import Model
from desim_rel.model.formula import Apply, Connected, Constant, Down, Edge, Formula, evaluate
from desim_rel.sampling.experiment import Answer, Request
from desim_rel.sampling.measure import EITHER

Range = tuple[float, float]
MAYBE = (0.0, 1.0)


def _range(formula: Formula, counts: Sequence[int], edges: Sequence[Edge]) -> Range:
    """Bounds on a formula over all states."""
    if isinstance(formula, Constant):
        return formula.value, formula.value
    if isinstance(formula, Down):
        return 0.0, evaluate(formula, counts)
    if isinstance(formula, Connected):
        links = [(first, second, _range(works, counts, ())) for first, second, works in edges]
        low, high = (
            evaluate(formula, (), [(a, b, Constant(ends[k])) for a, b, ends in links]) for k in (0, 1)
        )
        return low, high
    ranges = [_range(operand, counts, edges) for operand in formula.operands]

    def at(*values: float) -> float:
        return evaluate(Apply(formula.operator, tuple(map(Constant, values))), ())

    lows, highs = zip(*ranges, strict=True)
    if formula.operator in ("+", "min", "max", "and", "or"):
        return at(*lows), at(*highs)
    if formula.operator in ("neg", "not"):
        return at(*highs), at(*lows)
    if formula.operator in ("<", "<="):
        return at(highs[0], lows[1]), at(lows[0], highs[1])
    if formula.operator == "==":
        return (0.0, 0.0) if highs[0] < lows[1] or highs[1] < lows[0] else MAYBE
    if formula.operator == "*" or (formula.operator == "/" and lows[1] * highs[1] > 0):
        corners = [at(left, right) for left in ranges[0] for right in ranges[1]]
        return max(min(corners), -1e150), min(max(corners), 1e150)
    return -1e150, 1e150


def starts_failed(model: Model) -> bool:
    return bool(evaluate(model.formulas.failure, [0] * len(model.components), model.formulas.edges))


def failure_range(model: Model) -> Range:
    """(0, 0) if the system is up in every state, (1, 1) if it is down in every state, else (0, 1)."""
    components = model.components.values()
    low, high = _range(
        model.formulas.failure, [component.count for component in components], model.formulas.edges
    )
    return low, max(high, any(fault.coverage < 1 for component in components for fault in component.faults))


def foregone_answer(request: Request) -> Answer | None:
    name, (always, ever) = request.measure.name, failure_range(request.model)
    if name in EITHER:
        return None
    if not ever:
        value = math.inf if name in ("mttf", "mtbf") else 0.0
        reason = "The system can never fail: fails_when is false however many units are down."
    elif always or (
        name in ("unreliability", "mttf", "cycle_failure_probability") and starts_failed(request.model)
    ):
        value = {"mttf": 0.0, "failure_frequency": 0.0, "mtbf": math.inf}.get(name, 1.0)
        reason = "The system is failed at the start: fails_when holds while all units are up."
    else:
        return None
    return Answer(
        method="exact", engine="none", values=(value,) * request.measure.outputs, warnings=(reason,)
    )
