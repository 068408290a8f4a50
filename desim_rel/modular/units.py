"""The law of a component whose units share nothing: in closed form where there is one, else by quadrature."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Sequence

import attrs
import numpy as np
from scipy import special

from desim_rel.analysis.budget import Budget
from desim_rel.analysis.combination import Outcomes
from desim_rel.distributions import Exponential
from desim_rel.distributions.law import Floats
from desim_rel.model import AgeReplacement, BlockReplacement, Component, Fault, Inspection
from desim_rel.model.maintenance import Periodic, rounds
from desim_rel.modular.course import LAYER, Calendar, Course, UnitState, common_period
from desim_rel.modular.cycles import Unit
from desim_rel.modular.durations import Remaining, corners
from desim_rel.modular.part_laws import NO_TIMES, PartLaw, Snapshot
from desim_rel.sampling.task import LEDGER

TOO_MANY = "a component has too many units, or too many that take turns"
# The chance that an inspection still goes on when the next falls due, up to which that is left out.
OVERRUN = 1e-7


def _periodic(component: Component) -> list[Periodic]:
    return [plan for plan in component.plans if isinstance(plan, BlockReplacement | Inspection)]


def _by_age(component: Component) -> AgeReplacement | None:
    return next((plan for plan in component.plans if isinstance(plan, AgeReplacement)), None)


def possible_faults(component: Component) -> list[Fault]:
    return [fault for fault in component.faults if fault.probability > 0]


def is_final(component: Component, fault: Fault) -> bool:
    found = any(isinstance(plan, Inspection) and plan.detection for plan in component.plans)
    return fault.repair is None or (fault.hidden and not found)


def keeps_time(component: Component) -> bool:
    """Whether a unit may keep to a calendar, or stay in step with others because its durations are fixed."""
    limit = plan.age if (plan := _by_age(component)) else math.inf
    ends = [life for life in component.lifetimes if Remaining(life, 0.0, limit).reaches_limit < 1]
    return bool(_periodic(component)) or not ends or any(life.is_fixed for life in ends)


def count_outcomes(count: int, uncovered: bool) -> Outcomes:
    """The number down, then the uncovered outcome. The moves go up by one, down by one, and to uncovered."""
    lower = np.arange(count)
    origins = np.concatenate([lower, lower + 1, lower[: count * uncovered]])
    targets = np.concatenate([lower + 1, lower, np.full(count * uncovered, count + 1)])
    down = [*range(count + 1), *[0] * uncovered]
    return Outcomes(len(down), {0: down}, count + 1 if uncovered else None, origins, targets)


def _binomial(state: UnitState, count: int) -> Floats:
    """The chance that so many are down and the rest up."""
    if count < 2:
        return np.column_stack([state.up, state.down] if count else [np.ones_like(state.up)])
    down = np.arange(count + 1)
    ways = special.gammaln(count + 1) - special.gammaln(down + 1) - special.gammaln(count + 1 - down)
    logs = special.xlogy(down, state.down[:, None]) + special.xlogy(count - down, state.up[:, None])
    return np.asarray(np.exp(ways + logs))


def _summed(first: Floats, second: Floats) -> Floats:
    """The law of the sum of two counts."""
    first, second = sorted((first, second), key=lambda law: law.shape[1])
    total = np.zeros((len(first), first.shape[1] + second.shape[1] - 1))
    for k, chance in enumerate(first.T):
        total[:, k : k + second.shape[1]] += chance[:, None] * second
    return total


def count_law(groups: Sequence[tuple[UnitState, int]], uncovered: bool) -> Snapshot:
    """From groups of like units. Units come up as often as they go down, which holds once they settle."""
    law, moves, covered = NO_TIMES, list[Floats](), 0.0
    for state, count in groups:
        own, others = _binomial(state, count), count * _binomial(state, count - 1)
        rates = [
            rate[:, None] * others for rate in (state.going_down, state.going_uncovered)[: 1 + uncovered]
        ]
        if moves:
            rates = [_summed(old, own) + _summed(law, new) for old, new in zip(moves, rates, strict=True)]
            own = _summed(law, own)
        law, moves, covered = own, rates, covered + special.xlog1py(count, -state.uncovered)
    if uncovered:
        law = np.column_stack([law, -np.expm1(covered)])
    return Snapshot(law, np.hstack([moves[0], *moves]))


class _Units(PartLaw):
    def __init__(self, component: Component, counts_coverage: bool, budget: Budget):
        self.component, self.copies, self.budget = component, component.count, budget
        self.faults = possible_faults(component)
        self.uncovered = counts_coverage and any(fault.coverage < 1 for fault in self.faults)
        budget.spend(TOO_MANY, steps=10 + component.count / 2)
        self.outcomes = count_outcomes(component.count, self.uncovered)

    def _law(self, groups: Sequence[tuple[UnitState, int]]) -> Snapshot:
        size = len(groups[0][0].up) * (self.component.count + 1)
        self.budget.spend(TOO_MANY, operations=size * (40 + 8 * len(groups)) + 30_000 * len(groups))
        if not self.uncovered:
            groups = [
                (UnitState(up, down + lost, 0 * lost, rate + losing, 0 * lost), count)
                for (up, down, lost, rate, losing), count in groups
            ]
        return count_law(groups, self.uncovered)

    def _ledger(self, failures_and_plans: Floats) -> Floats:
        return np.pad(failures_and_plans, ((0, 0), (0, len(LEDGER) - 2)))


class SettledUnits(_Units):
    """By the renewal-reward theorem. Ages stand still while a unit is down, so rates are for its time up."""

    def __init__(self, component: Component, counts_coverage: bool, budget: Budget):
        super().__init__(component, counts_coverage, budget)
        plan = _by_age(component)
        lives = [Remaining(life, 0.0, plan.age if plan else math.inf) for life in component.lifetimes]
        rates = [_failure_chance(left) / left.mean for left in lives]
        faults = [(fault, fault.probability * rates[fault.clock]) for fault in self.faults]
        renewals = lives[0].reaches_limit / lives[0].mean if plan else 0.0
        times, flows, costs = np.zeros((3, 2))
        if final := [(fault, rate) for fault, rate in faults if rate and is_final(component, fault)]:
            times += sum(rate * np.array([fault.coverage, 1 - fault.coverage]) for fault, rate in final)
        else:
            for fault, rate in faults:
                shares = rate * np.array([fault.coverage, 1 - fault.coverage])
                times, flows = times + shares * (fault.repair.mean if fault.repair else 0.0), flows + shares
                costs[0] += rate * fault.failure_cost
            if plan:
                times[0] += renewals * plan.duration.mean
                flows[0] += renewals * plan.takes_time
                costs[1] = renewals * plan.cost
        whole = times.sum() + (not final)
        self.state = UnitState(*(np.array([not final, *times, *flows]) / whole)[:, None])
        self._costs = costs[None] * component.count / whole
        self._snapshot = self._law([(self.state, component.count)])

    def at(self, times: Floats) -> Snapshot:
        return self._snapshot

    def cost_rates(self, times: Sequence[float]) -> Floats:
        return self._ledger(self._costs)


def _failure_chance(left: Remaining) -> float:
    if left.law.is_fixed or left.limit == math.inf:
        return 1 - left.reaches_limit
    return -math.expm1(-left.law.cumulative_hazard(left.limit))


class ClosedFormUnits(_Units):
    """From new, without planned work: units that are never repaired, or whose two laws are exponential."""

    def __init__(self, component: Component, counts_coverage: bool, budget: Budget):
        super().__init__(component, counts_coverage, budget)
        self._lives = [Remaining(life, component.initial_age) for life in component.lifetimes]
        self._mending = 0.0 if is_final(component, self.faults[0]) else _repair_rate(self.faults)
        weights = [
            fault.probability * (component.lifetimes[fault.clock].constant_rate or 1) for fault in self.faults
        ]
        shares = [(1 - fault.coverage, fault.failure_cost) for fault in self.faults]
        self._lost, self._price = np.average(shares, axis=0, weights=weights)

    def _state(self, times: Floats) -> UnitState:
        depth = np.sum([left.depth(times) for left in self._lives], axis=0)
        if self._mending:
            rate = sum(1 / left.law.mean for left in self._lives)
            down = -np.expm1(-(rate + self._mending) * times) * rate / (rate + self._mending)
            up = (self._mending + rate * np.exp(-(rate + self._mending) * times)) / (rate + self._mending)
        else:
            up, down = np.exp(-depth), -np.expm1(-depth)
            rate = np.sum([_hazard(left, times) for left in self._lives], axis=0)
        shares = 1 - self._lost, self._lost
        return UnitState(up, down * shares[0], down * shares[1], up * rate * shares[0], up * rate * shares[1])

    def at(self, times: Floats) -> Snapshot:
        self.budget.spend(TOO_MANY, operations=100 * len(times))
        return self._law([(self._state(times), self.component.count)])

    def breaks(self) -> Floats:
        """A broad law needs none: the mesh is graded from time 0."""
        narrow = [left.quantiles(LAYER) for left in self._lives if left.width < 0.2 * left.law.mean]
        return np.concatenate([*narrow, *(corners(left.law) - left.age for left in self._lives)])

    def cost_rates(self, times: Sequence[float]) -> Floats:
        spans = np.array(times)
        state = self._state(spans)
        failures = state.down + state.uncovered
        if self._mending:
            rate = sum(1 / left.law.mean for left in self._lives)
            failures = rate * (self._mending * spans + failures) / (rate + self._mending)
        return self._ledger(np.outer(failures / spans, [self._price * self.component.count, 0.0]))


def _hazard(left: Remaining, times: Floats) -> Floats:
    """By a difference of the cumulative hazard, which has a quick form for arrays."""
    reach = 1e-5 * times + 1e-300
    return np.asarray((left.depth(times + reach) - left.depth(np.maximum(times - reach, 0))) / (2 * reach))


def _repair_rate(faults: Sequence[Fault]) -> float:
    """The one rate at which all these are repaired; 0 if there is none."""
    rates = {fault.repair and not fault.hidden and fault.repair.constant_rate for fault in faults}
    return float(rates.pop() or 0.0) if len(rates) == 1 else 0.0


class UnitsOnGrid(_Units):
    """Units that take turns differ only by a shift in the long run, so one course serves them all."""

    method, on_grid = "by quadrature", True

    def __init__(self, component: Component, counts_coverage: bool, budget: Budget, long_run: bool):
        super().__init__(component, counts_coverage, budget)
        life, faults = component.lifetimes[0], self.faults
        if component.competing:
            life = Exponential(rate=sum(1 / law.mean for law in component.lifetimes))
            faults = [
                attrs.evolve(f, probability=life.mean / component.lifetimes[f.clock].mean) for f in faults
            ]
        self._unit = Unit(life, tuple(faults), _by_age(component), 0.0 if long_run else component.initial_age)
        plans = _periodic(component)
        turns = component.count if any(plan.stagger for plan in plans) else 1
        budget.spend(TOO_MANY, steps=20 * turns)
        firsts = [
            [first for first, _ in rounds(plan, turns)] * (1 if plan.stagger else turns) for plan in plans
        ]
        self._calendars = Counter[tuple[Calendar, float]]()
        for unit in range(turns):
            shift = firsts[0][unit] if long_run else 0.0
            calendar = tuple(
                (_phase(own[unit] - shift, plan.every) if long_run else own[unit], plan)
                for own, plan in zip(firsts, plans, strict=True)
            )
            self._calendars[calendar, shift] += component.count // turns
        self.period = common_period(plan.every for plan in plans) if long_run else 0.0
        self._courses: list[tuple[Course, float, int]] = []

    def refine(self, level: int, horizon: float) -> None:
        distinct = dict.fromkeys(calendar for calendar, _ in self._calendars)
        courses = {each: Course(self._unit, each, horizon, level, self.budget) for each in distinct}
        self._courses = [(courses[each], shift, count) for (each, shift), count in self._calendars.items()]

    def at(self, times: Floats) -> Snapshot:
        return self._law([(course.at(times - shift), count) for course, shift, count in self._courses])

    def exactly_at(self, times: Floats) -> Floats | None:
        if not all(course.resolves(times) for course, _, _ in self._courses):
            return None
        return self._law(
            [(course.at(times, from_left=True), count) for course, _, count in self._courses]
        ).law

    def breaks(self) -> Floats:
        return np.concatenate([course.breaks() + shift for course, shift, _ in self._courses])

    def jumps(self) -> Floats:
        return np.concatenate([course.jumps() + shift for course, shift, _ in self._courses])

    def around(self, times: Floats) -> tuple[Floats, Floats]:
        pairs = [(course.around(times - shift), count) for course, shift, count in self._courses]
        before, after = (self._law([(pair[k], count) for pair, count in pairs]).law for k in (0, 1))
        return before, after

    def cost_rates(self, times: Sequence[float]) -> Floats:
        return self._ledger(
            np.sum([count * course.cost_rates(times) for course, _, count in self._courses], 0)
        )


def _phase(time: float, period: float) -> float:
    """Rounded, so that like calendars compare equal."""
    return period * (round(time / period, 14) % 1)


def _inspections_overrun(component: Component) -> bool:
    tests = [plan for plan in component.plans if isinstance(plan, Inspection)]
    if not any(fault.hidden for fault in component.faults):
        return False
    for plan in (plan for plan in tests if plan.takes_time):
        for other in tests:
            spacing = plan.every * other.every / common_period([plan.every, other.every])
            apart = (other.offset - plan.offset) % (spacing or math.inf)
            mixed = component.count if plan.stagger or other.stagger else 1
            gap = (apart or spacing) / (1 if other is plan else mixed)
            if plan.duration.survival(gap * (1 - 1e-9)) > OVERRUN:
                return True
    return False


def unit_law(component: Component, long_run: bool, counts_coverage: bool, budget: Budget) -> PartLaw | str:
    """The law of the number of units down, or else why it takes a simulation."""
    faults, by_age, plans = possible_faults(component), _by_age(component), _periodic(component)
    ages = bool(by_age) or any(life.constant_rate is None for life in component.lifetimes)
    final = [is_final(component, fault) for fault in faults]
    if ages and any(fault.restoration < 1 and not lost for fault, lost in zip(faults, final, strict=True)):
        return "is repaired without becoming as good as new"
    mixed = ages and component.competing and len(faults) > 1
    if (
        mixed
        and any(final)
        and len({(fault.coverage, fault.failure_cost * (not long_run)) for fault in faults}) > 1
    ):
        return "has competing modes that age and differ in their consequences"
    fixed = any(life.is_fixed for life in component.lifetimes)
    if not (mixed and component.plans):
        lost = any(final) and not keeps_time(attrs.evolve(component, maintenance=[by_age] if by_age else []))
        renewed = any(isinstance(plan, BlockReplacement) for plan in plans)
        if long_run and (not plans or (lost and not (renewed and _may_never_fail(component)))):
            return SettledUnits(component, counts_coverage, budget)
    simple = all(final) or (not ages and _repair_rate(faults))
    if simple and not (long_run or component.plans or fixed):
        return ClosedFormUnits(component, counts_coverage, budget)
    obstacles = {
        "has competing modes that age": ages and component.competing,
        "has a fixed lifetime": fixed,
        "may be lost for good": long_run and any(final),
        "may never fail between its renewals": long_run and _may_never_fail(component) and bool(by_age),
        "stops ageing while it is inspected": ages
        and any(isinstance(p, Inspection) and p.takes_time for p in plans),
        "has more planned work than time": sum(plan.duration.mean / plan.every for plan in plans) >= 1,
        "has inspections that may run into each other": _inspections_overrun(component),
    }
    reason = next((reason for reason, holds in obstacles.items() if holds), None)
    return reason or UnitsOnGrid(component, counts_coverage, budget, long_run)


def _may_never_fail(component: Component) -> bool:
    spans = [plan.every for plan in component.plans if isinstance(plan, BlockReplacement)]
    span = min([*spans, plan.age] if (plan := _by_age(component)) else spans, default=math.inf)
    return not any(life.cumulative_hazard(span * (1 - 1e-12)) for life in component.lifetimes)
