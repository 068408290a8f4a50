"""The units' ages in the long run, from which a path can start already settled."""

from __future__ import annotations

import functools
import math

import numpy as np

from desim_rel.analysis.independent_parts import independent_parts
from desim_rel.analysis.outages import Outage, renewal_interval, survival_areas, variation
from desim_rel.distributions import Law
from desim_rel.distributions.law import Floats
from desim_rel.model import AgeReplacement, BlockReplacement, Component, Model
from desim_rel.sampling.task import SETTLED_QUANTILES

CYCLES, MOST_REPAIRS = 2048, 2000  # from one replacement to the next, and in each
AGES_IN_A_CYCLE = 257
LEAST_SPREAD = 10.0  # a life's standard deviation over the longest outage, for a queue not to space the units


@functools.lru_cache(maxsize=64)
def _areas_under_imperfect_repair(
    law: Law, limit: float, restorations: tuple[float, ...], shares: tuple[float, ...]
) -> tuple[Floats, Floats]:
    """Ages up to the limit, and the time spent below each, from a fixed sample of one unit's cycles."""
    rng, edges = np.random.default_rng(0), np.linspace(0, limit, AGES_IN_A_CYCLE)
    starts, ends, ages = list[Floats](), list[Floats](), np.zeros(CYCLES)
    while len(ages) and len(starts) < MOST_REPAIRS:
        lives = law.inverse_cumulative_hazard(law.cumulative_hazard(ages) + rng.exponential(size=len(ages)))
        starts.append(ages)
        ends.append(np.clip(lives, ages, limit))
        failed = lives[lives < limit]
        ages = failed * (1 - rng.choice(restorations, len(failed), p=np.divide(shares, sum(shares))))

    def time_beyond(points: Floats) -> Floats:
        counts, sums = (np.histogram(points, edges, weights=weights)[0] for weights in (None, points))
        return np.asarray(edges * np.append(0, counts.cumsum()) - np.append(0, sums.cumsum()))

    return edges, time_beyond(np.concatenate(starts)) - time_beyond(np.concatenate(ends))


def settled_ages(source: Component, clock: int) -> tuple[float, ...] | None:
    """Quantiles of a lone unit's age in equilibrium, if chance ever moves it out of step."""
    law, limit = source.lifetimes[clock], renewal_interval(source)
    if law.constant_rate is not None and limit == math.inf:
        return None
    durations = [plan.duration for plan in source.plans]
    if law.cumulative_hazard(limit) > 0:
        durations += [defect.interval for defect in source.defects]
        durations += [law, *(fault.repair for fault in source.faults if fault.repair)]
    in_step = any(isinstance(plan, BlockReplacement) for plan in source.plans)
    if in_step or all(duration.is_fixed for duration in durations):
        return None
    faults = [fault for fault in source.faults if fault.clock == clock]
    restorations = tuple(fault.restoration for fault in faults)
    if limit < math.inf and min(restorations) < 1 and not law.is_fixed:
        # Such repairs hardly move a unit out of step, so no warm-up would mend a wrong start.
        shares = tuple(fault.probability for fault in faults)
        ages, areas = _areas_under_imperfect_repair(law, limit, restorations, shares)
    else:
        ages, areas = survival_areas(law, 0.0, limit)
    levels = np.linspace(0, 1 - 0.5 / SETTLED_QUANTILES**2, SETTLED_QUANTILES)
    return tuple(np.interp(levels * areas[-1], areas, ages).tolist())


def ages_are_independent(model: Model, known: list[Outage]) -> bool:
    """Whether nothing draws the units into step or out of it, so that `settled_ages` holds for all at once.

    Crews may be shared, if each repair begins as soon as a person is free.
    """
    crews = model.crews.values()
    waits = any(c.shifts or c.start_at > 1 or c.batch > 1 or c.available_when or c.charter for c in crews)
    if model.shocks or model.stocks or model.profiles or waits:
        return False
    if len(independent_parts(model, ample=model.crews)) < len(model.sources):
        return False
    longest = max((outage.duration for outage in known if outage.crew), default=0.0)
    return all(
        len(source.lifetimes) == 1
        and source.operating == source.count
        and not (source.ageing_speed or source.defects)
        and not (source.needs or source.repair_needs or any(fault.propagates for fault in source.faults))
        and all(
            isinstance(plan, AgeReplacement) and not (plan.crew and plan.takes_time) for plan in source.plans
        )
        and source.lifetimes[0].mean * math.sqrt(variation(source.lifetimes[0])[0]) > LEAST_SPREAD * longest
        for source in model.components.values()
    )
