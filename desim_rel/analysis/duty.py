"""How fast units age on average, if they do so mainly while others are down, as a cold spare does."""

from __future__ import annotations

import functools

from desim_rel.analysis.modules import modules_of
from desim_rel.analysis.outages import Outage
from desim_rel.analysis.overview import Structure
from desim_rel.analysis.speeds import is_off_at_first, usual_speeds
from desim_rel.model import Model
from desim_rel.model.formula import FALSE, Apply, Formula

MOST_CONDITIONS = 50  # each takes a look at the whole model, so further ones count as the rarest so far
LEAST_DUTY = 1e-30


def mean_speeds(model: Model, known: list[Outage]) -> list[float]:
    """For each source, roughly. Where ages do not matter, it is only the usual speed."""
    speeds, formulas, duties = usual_speeds(model), model.formulas, list[float]()

    @functools.cache
    def duty(condition: Formula) -> float:
        if len(duties) < MOST_CONDITIONS:
            structure = Structure(model, known, float("inf"), functools.partial(modules_of, model, condition))
            duties.append(min(1.0, max(LEAST_DUTY, structure.chance)))
            return duties[-1]
        return min(duties)

    for index, component in enumerate(model.components.values()):
        laws = (*component.lifetimes, *(defect.interval for defect in component.defects))
        if not component.has_lifetime or (len(laws) == 1 and laws[0].constant_rate is not None):
            continue
        needs, speed = formulas.needs[index], formulas.speeds[index]
        if needs and is_off_at_first(model, needs):
            speeds[index] *= component.dormant_factor + (1 - component.dormant_factor) * duty(needs)
        if speed and is_off_at_first(model, speed):
            speeds[index] *= duty(Apply("<", (FALSE, speed)))
    return speeds
