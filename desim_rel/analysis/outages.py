"""A model's typical rates and times. They steer proposals and size runs; no estimate is made of them."""

from __future__ import annotations

import functools
import math

import attrs
import numpy as np

from desim_rel.distributions import Law
from desim_rel.distributions.law import Floats
from desim_rel.model import (
    AgeReplacement,
    BlockReplacement,
    Component,
    Crew,
    Fault,
    Inspection,
    Model,
    PlannedWork,
    Propagation,
)


@attrs.frozen(kw_only=True)
class Outage:
    """One reason for a unit to be down: a fault or a plan. A model has one for each job type, in order."""

    source: int
    work: Law | None
    rate: float  # for an operating unit
    duration: float  # the mean, delays included; infinite if it never ends
    crew: str | None
    priority: int
    last_rate: float = 0.0  # of first failures near the horizon
    planned: bool = False
    by_calendar: bool = False
    injectable: bool = False
    propagates: tuple[Propagation, ...] = ()
    uncovered: float = 0.0

    @property
    def keeps_crew_busy(self) -> bool:
        return self.crew is not None and self.work is not None and self.work.mean > 0.3 * self.duration


@functools.lru_cache(maxsize=4096)
def survival_areas(law: Law, age: float = 0.0, span: float = math.inf) -> tuple[Floats, Floats]:
    """Ages from `age` over `span`, and the expected time alive up to each, given survival to `age`."""
    if law.is_fixed:
        ends = np.array([age, min(age + span, law.mean)])
        return ends, ends - age
    start = law.cumulative_hazard(age)
    depth = min(30.0, law.cumulative_hazard(age + span) - start)
    depths = depth * np.linspace(0, 1, 41) ** 3
    ages = np.clip(law.inverse_cumulative_hazard(start + depths), age, age + span)
    ages[0], ages[-1] = age, (ages[-1] if depth == 30.0 else age + span)
    steps = np.maximum(np.diff(depths), 1e-300)
    areas = np.diff(ages) * np.exp(-depths[:-1]) * -np.expm1(-steps) / steps
    return ages, np.concatenate([[0.0], np.cumsum(areas)])


def renewal_interval(source: Component) -> float:
    """The longest that planned renewals let a unit run."""
    ages = [plan.age for plan in source.plans if isinstance(plan, AgeReplacement)]
    periods = [plan.every for plan in source.plans if isinstance(plan, BlockReplacement)]
    return min(ages + periods, default=math.inf)


def failure_rate(law: Law, source: Component, horizon: float) -> float:
    """Failures for each unit of operating time, over the horizon or between planned renewals."""
    if (rate := law.constant_rate) is not None:
        return rate
    span = min(horizon, renewal_interval(source))
    if span == math.inf:
        return 1 / law.mean

    def from_age(age: float) -> float:
        chance = -math.expm1(law.cumulative_hazard(age) - law.cumulative_hazard(age + span))
        return chance / float(survival_areas(law, age, span)[1][-1]) if chance else 0.0

    return max(from_age(0.0), from_age(source.initial_age) if horizon < math.inf else 0.0)


def _with_crew_delays(work: float, crew: Crew | None) -> float:
    if crew is None:
        return work
    if shifts := crew.shifts:
        starts, ends = np.array(shifts.windows).T
        breaks = np.roll(starts, -1) - ends + np.eye(len(starts))[-1] * shifts.period
        on_duty = 1 - breaks.sum() / shifts.period
        work = (work if shifts.overtime else work / on_duty) + float((breaks**2).sum()) / 2 / shifts.period
    return work + crew.call_out.mean


def _time_to_notice(source: Component) -> float:
    tests = [plan for plan in source.plans if isinstance(plan, Inspection) and plan.detection]
    rate = sum(1 / (test.every * (1 / test.detection - 0.5)) for test in tests)
    return 1 / rate if rate else math.inf


def _fault_outage(model: Model, index: int, source: Component, fault: Fault, horizon: float) -> Outage:
    law, duration = source.lifetimes[fault.clock], math.inf
    if fault.repair is not None:
        duration = _with_crew_delays(fault.repair.mean, model.crews.get(fault.crew or ""))
    rate = fault.probability * failure_rate(law, source, horizon)
    return Outage(
        source=index,
        work=fault.repair,
        rate=rate,
        last_rate=fault.probability * min(10 * rate, law.hazard(0.9 * horizon))
        if horizon < renewal_interval(source)
        else 0.0,
        duration=duration + (_time_to_notice(source) if fault.hidden else 0.0),
        crew=fault.crew,
        priority=fault.priority,
        injectable=not law.is_fixed and fault.probability > 0,
        propagates=fault.propagates,
        uncovered=1 - fault.coverage,
    )


def _plan_outage(model: Model, index: int, source: Component, plan: PlannedWork) -> Outage:
    if isinstance(plan, BlockReplacement | Inspection):
        rate = 1 / plan.every
    elif isinstance(plan, AgeReplacement):
        rate = math.prod(law.survival(plan.age * (1 - 1e-12)) for law in source.lifetimes) / plan.age
    else:
        rate = sum(1 / law.mean for law in source.lifetimes)
    return Outage(
        source=index,
        work=plan.duration,
        rate=rate,
        duration=plan.duration.mean,
        crew=plan.crew,
        priority=plan.priority or 0,
        planned=True,
        by_calendar=isinstance(plan, BlockReplacement | Inspection),
    )


def outages(model: Model, horizon: float = math.inf) -> list[Outage]:
    """One for each job type, with its rate over a horizon from new, or in the long run."""
    found = []
    for index, source in enumerate(model.sources.values()):
        found += [_fault_outage(model, index, source, fault, horizon) for fault in source.faults]
        found += [_plan_outage(model, index, source, plan) for plan in source.plans]
    return found


def lead_time(known: list[Outage]) -> float:
    """How long before planned work a failure can still overlap it.

    The guide counts a unit as down from that long before its planned work. Chance alone would seldom put a
    branch there, if the work is much rarer than a repair is long.
    """
    rate = sum(outage.rate for outage in known if outage.planned and outage.duration)
    if not rate:
        return 0.0
    reaches = [0.0]
    for outage in known:
        if not outage.planned and outage.work and 0 < outage.duration < 0.1 / rate:
            ages, areas = survival_areas(outage.work)
            reaches.append(
                float(np.interp(0.998 * areas[-1], areas, ages)) + 3 * (outage.duration - outage.work.mean)
            )
    return min(max(reaches), 0.3 / rate)


def ageing(source: Component, down: Floats | float = 0.0) -> Floats:
    """The sum of the units' speeds, with this many down."""
    up = np.maximum(source.count - down, 0.0)
    operating = np.minimum(up, source.operating)
    return np.asarray(operating + source.standby_factor * (up - operating))


def total_rate(model: Model, chosen: list[Outage]) -> float:
    """How often any of these outages begins, while all units are up."""
    units = [
        source.operating + source.standby_factor * (source.count - source.operating)
        for source in model.sources.values()
    ]
    return sum(outage.rate * units[outage.source] for outage in chosen)


@functools.lru_cache(maxsize=4096)
def variation(law: Law) -> tuple[float, float]:
    """The squared coefficients of variation of a duration, and of the hazard of a unit of settled age."""
    if law.constant_rate is not None or law.is_fixed:
        return float(not law.is_fixed), 0.0
    ages, areas = survival_areas(law)
    shares, middles = np.diff(areas) / areas[-1], (ages[1:] + ages[:-1]) / 2
    hazards = np.minimum(law.hazard(middles) * law.mean, 1e6)
    spread = float(shares @ middles) * 2 / law.mean - 1
    return max(spread, 1e-3), max(0.0, float(shares @ hazards**2) - 1)
