"""Answers that follow from the model alone: a system that is failed at the start, or can never fail."""

from __future__ import annotations

import math

from desim_rel.analysis.outages import outages
from desim_rel.analysis.ranges import failure_range, starts_failed, unit_counts, value_range
from desim_rel.estimation.warm_up import WarmUp
from desim_rel.model import Model
from desim_rel.model.support import Consumer, first_unsupported
from desim_rel.sampling.experiment import Answer, Request
from desim_rel.sampling.measure import EITHER

# The values for a system that stays down.
LONG_RUN = {"unavailability": 1.0, "failure_frequency": 0.0, "mtbf": math.inf}


def can_stay_down(model: Model) -> bool:
    """False where everything is mended in no time, so that a search for downtime would be in vain."""
    if first_unsupported(model, Consumer.DEGENERATE):
        return True
    delayed = model.stocks or any(part.repair_needs for part in model.components.values())
    absent = any(crew.available_when or crew.charter for crew in model.crews.values())
    stalls = any(  # such a run should go ahead, to report its endless instant
        fault.restoration == 0 and part.lifetimes[fault.clock].upper_end < math.inf
        for part in model.components.values()
        for fault in part.faults
    )
    return bool(delayed or absent or model.profiles or stalls or starts_failed(model)) or any(
        outage.duration > 0 or (outage.crew and model.crews[outage.crew].start_at > 1)
        for outage in outages(model)
    )


def _reward_out_of_reach(request: Request) -> Answer | None:
    model, measure = request.model, request.measure
    if model.formulas.reward is None:
        return None
    low, high = value_range(model.formulas.reward, unit_counts(model), (), model.formulas.edges)
    if not (low >= measure.threshold or high < measure.threshold):
        return None
    below = high < measure.threshold
    reason = f"The reward is {'always' if below else 'never'} below the level, however many units are down."
    return Answer(method="exact", engine="none", values=(float(below),) * measure.outputs, warnings=(reason,))


def degenerate_answer(request: Request) -> Answer | None:
    """The answer, with a warning that says why, if the model leaves nothing to estimate."""
    name, (always, ever) = request.measure.name, failure_range(request.model)
    if name in EITHER or first_unsupported(request.model, Consumer.DEGENERATE):
        return None
    if name == "reward_below":
        return _reward_out_of_reach(request)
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
