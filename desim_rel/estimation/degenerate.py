"""Answers that follow from the model alone: a system that is failed at the start, or can never fail."""

from __future__ import annotations

import math
from collections.abc import Collection, Sequence

from desim_rel.analysis.outages import outages
from desim_rel.estimation.warm_up import WarmUp
from desim_rel.markov.exact.plan import starts_failed
from desim_rel.model import Model
from desim_rel.model.formula import Apply, Connected, Constant, Down, Edge, Formula, evaluate
from desim_rel.sampling.experiment import Answer, Request
from desim_rel.sampling.measure import EITHER

Range = tuple[float, float]
MAYBE = (0.0, 1.0)
# The values for a system that stays down.
LONG_RUN = {"unavailability": 1.0, "failure_frequency": 0.0, "mtbf": math.inf}


def _range(formula: Formula, counts: tuple[Sequence[int], Sequence[int]], edges: Sequence[Edge]) -> Range:
    """Bounds on a formula over all states between the least and the most down counts."""
    if isinstance(formula, Constant):
        return formula.value, formula.value
    if isinstance(formula, Down):
        return evaluate(formula, counts[0]), evaluate(formula, counts[1])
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
    if lows == highs:
        return at(*lows), at(*lows)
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


def can_stay_down(model: Model) -> bool:
    """False where everything is mended in no time, so that a search for downtime would be in vain."""
    delayed = model.stocks or model.policies or any(part.repair_needs for part in model.components.values())
    stalls = any(  # such a run should go ahead, to report its endless instant
        fault.restoration == 0 and part.lifetimes[fault.clock].upper_end < math.inf
        for part in model.components.values()
        for fault in part.faults
    )
    return bool(delayed or stalls or starts_failed(model)) or any(
        outage.duration > 0 or (outage.crew and model.crews[outage.crew].start_at > 1)
        for outage in outages(model)
    )


def failure_range(model: Model, lost: Collection[int] = ()) -> Range:
    """(0, 0) if the system is up in every state, (1, 1) if it is down in every state, else (0, 1)."""
    components = model.components.values()
    most = [component.count for component in components]
    least = [count * (index in lost) for index, count in enumerate(most)]
    low, high = _range(model.formulas.failure, (least, most), model.formulas.edges)
    return low, max(high, any(fault.coverage < 1 for component in components for fault in component.faults))


def degenerate_answer(request: Request) -> Answer | None:
    name, (always, ever) = request.measure.name, failure_range(request.model)
    if name in EITHER:
        return None
    if not ever:
        value = math.inf if name in ("mttf", "mtbf") else 0.0
        reason = "The system can never fail: fails_when is false however many units are down."
    elif always or (
        name in ("unreliability", "mttf", "cycle_failure_probability") and starts_failed(request.model)
    ):
        value = {"mttf": 0.0, **LONG_RUN}.get(name, 1.0)
        reason = "The system is failed at the start: fails_when holds while all units are up."
    elif (
        name in LONG_RUN
        and (lost := dict(WarmUp(request.model).lost))
        and failure_range(request.model, lost)[0]
    ):
        value = LONG_RUN[name]
        reason = (
            "In the long run the system is down for good, because units that it needs are never repaired."
        )
    elif ("unavailability" in name or name == "downtime_exceeds") and not can_stay_down(request.model):
        value, reason = 0.0, "The system is never down for any time, because all work on it takes none."
    else:
        return None
    return Answer(
        method="exact", engine="none", values=(value,) * request.measure.outputs, warnings=(reason,)
    )
