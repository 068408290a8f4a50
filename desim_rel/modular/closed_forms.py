"""The laws of units that share nothing, where they follow from a formula."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence

import attrs
import numpy as np

from desim_rel.analysis.budget import Budget
from desim_rel.analysis.reach import is_lasting
from desim_rel.distributions.law import Floats
from desim_rel.model import AgeReplacement, Component, Fault
from desim_rel.model.formula import InMode, Worn
from desim_rel.modular import averages
from desim_rel.modular.counts import TOO_MANY, UNCOVERED, Counts, Kinds, UnitState
from desim_rel.modular.course import LAYER
from desim_rel.modular.durations import Remaining, corners
from desim_rel.modular.part_laws import NO_TIMES, Discount, PartLaw, Snapshot
from desim_rel.modular.speeds import Seasons
from desim_rel.sampling.task import LEDGER


def age_plan(component: Component) -> AgeReplacement | None:
    return next((plan for plan in component.plans if isinstance(plan, AgeReplacement)), None)


def possible_faults(component: Component) -> list[Fault]:
    return [fault for fault in component.faults if fault.probability > 0]


def faults_at_start(component: Component) -> list[tuple[Fault, float]]:
    """The modes in which a unit may be down at time 0, each with its chance. They are always covered."""
    faults = component.faults[:1] if component.competing else possible_faults(component)
    chance = component.initially_down
    return [(attrs.evolve(fault, coverage=1.0), chance * fault.probability) for fault in faults if chance]


def repair_rate(faults: Sequence[Fault]) -> float:
    """The one rate at which all these are repaired; 0 if there is none."""
    rates = {fault.repair and not fault.hidden and fault.repair.constant_rate for fault in faults}
    return float(rates.pop() or 0.0) if len(rates) == 1 else 0.0


class Units(PartLaw):
    """The law of how many of a component's units are down, in all and in each mode that is read."""

    def __init__(self, component: Component, kinds: Kinds, budget: Budget):
        self.component, self.copies, self.kinds, self.budget = component, component.count, kinds, budget
        self.faults, self.starting = possible_faults(component), faults_at_start(component)
        possible = kinds.mixed([(fault, 1.0) for fault in self.faults])
        others = any(plan.takes_time for plan in component.plans) or any(
            fault.name not in kinds.modes for fault in self.faults
        )
        used = [*[0] * others, *range(UNCOVERED + 1, len(possible))]
        budget.spend(TOO_MANY, steps=10 + Counts.size(component.count, len(used)) * (len(used) - 0.5))
        counts = self.counts = Counts(component.count, bool(possible[UNCOVERED]), used)
        modes = (InMode(0, component.mode_names.index(mode)) for mode in kinds.modes)
        readings = dict[InMode | Worn, list[int]](
            zip(modes, map(counts.shown, counts.ways.T[others:]), strict=False)
        )
        self.outcomes = counts.outcomes._replace(readings=readings)

    def _law(self, groups: Sequence[tuple[UnitState, int]]) -> Snapshot:
        size = len(groups[0][0].up) * self.counts.ways.size
        self.budget.spend(TOO_MANY, operations=size * (40 + 8 * len(groups)) + 30_000 * len(groups))
        return self.counts.law(groups)

    def at_start(self) -> Floats:
        down = self.kinds.mixed(self.starting)[:, None]
        state = UnitState(np.array([1 - self.component.initially_down]), down, 0 * down)
        return self._law([(state, self.copies)]).law

    @property
    def _cost_at_start(self) -> float:
        return sum(chance * fault.failure_cost for fault, chance in self.starting)

    def _ledger(self, failures_and_plans: Floats) -> Floats:
        return np.pad(failures_and_plans, ((0, 0), (0, len(LEDGER) - failures_and_plans.shape[1])))


class SettledUnits(Units):
    """By the renewal-reward theorem. Ages stand still while a unit is down, so rates are for its time up."""

    def __init__(self, component: Component, kinds: Kinds, budget: Budget):
        super().__init__(component, kinds, budget)
        plan = age_plan(component)
        lives = [Remaining(life, 0.0, plan.age if plan else math.inf) for life in component.lifetimes]
        warning = sum(defect.interval.mean for defect in component.defects)
        rates = [_failure_chance(left) / (left.mean + warning) for left in lives]
        faults = [(fault, fault.probability * rates[fault.clock]) for fault in self.faults]
        if final := [(fault, rate) for fault, rate in faults if rate and is_lasting(component, fault)]:
            times, costs = kinds.mixed(final), np.zeros(2)
            flows = 0 * times
        else:
            times = kinds.mixed([(fault, rate * fault.repair.mean) for fault, rate in faults if fault.repair])
            flows = kinds.mixed(faults)
            costs = np.array([sum(rate * fault.failure_cost for fault, rate in faults), 0.0])
            if plan:
                renewals = lives[0].reaches_limit / lives[0].mean
                times[0] += renewals * plan.duration.mean
                flows[0] += renewals * plan.takes_time
                costs[1] = renewals * plan.cost
        lost = kinds.mixed(
            [(fault, chance) for fault, chance in self.starting if is_lasting(component, fault)]
        )
        share = max(0.0, 1 - lost.sum()) / (times.sum() + (not final))
        state = UnitState(
            np.array([share * (not final)]), (lost + share * times)[:, None], share * flows[:, None]
        )
        self._costs = costs[None] * component.count * share
        self._snapshot = self._law([(state, component.count)])

    def at(self, times: Floats) -> Snapshot:
        return self._snapshot

    def cost_rates(self) -> Floats:
        return self._ledger(self._costs)


def _failure_chance(left: Remaining) -> float:
    if left.law.is_fixed or left.limit == math.inf:
        return 1 - left.reaches_limit
    return -math.expm1(-left.law.cumulative_hazard(left.limit))


class _UnitsOverTime(Units):
    """Without planned work. Each mode has one share of the failures, at all times."""

    def __init__(self, component: Component, kinds: Kinds, budget: Budget):
        super().__init__(component, kinds, budget)
        rates = [life.constant_rate or 1.0 for life in component.lifetimes]
        weights = [(fault, fault.probability * rates[fault.clock] / sum(rates)) for fault in self.faults]
        self._shares = kinds.mixed(weights)[:, None]
        self._price = sum(weight * fault.failure_cost for fault, weight in weights)
        self._level, self._horizon = 0, 0.0

    def refine(self, level: int, horizon: float) -> None:
        self._level, self._horizon = level, horizon

    def unit_state(self, times: Floats) -> UnitState:
        raise NotImplementedError

    def _failures(self, times: Floats) -> Floats:
        """The expected number of one unit's, after time 0."""
        raise NotImplementedError

    def at(self, times: Floats) -> Snapshot:
        self.budget.spend(TOO_MANY, operations=100 * len(times))
        return self._law([(self.unit_state(times), self.copies)])

    def costs(self, times: Floats, discount: Discount) -> Floats:
        def discounted(spans: Floats) -> Floats:
            self.budget.spend(TOO_MANY, operations=100 * len(spans))
            return self._failures(spans) * discount.factors(spans)

        failures = discounted(times)
        if discount.rate:  # by parts, which spares the pole that a hazard may have
            breaks = averages.distinct([self.breaks()], times[-1])
            failures += discount.rate * averages.integrals(discounted, breaks, times, self._level, 10**5, 40)
        return self._ledger(self.copies * (self._cost_at_start + self._price * failures)[:, None])


class UnrepairedUnits(_UnitsOverTime):
    """From new, with any lifetime, at a speed that may follow `seasons`."""

    def __init__(self, component: Component, kinds: Kinds, budget: Budget, seasons: Seasons | None = None):
        super().__init__(component, kinds, budget)
        self._lives = [Remaining(life, component.initial_age) for life in component.lifetimes]
        self._seasons = seasons

    def unit_state(self, times: Floats) -> UnitState:
        ages, speeds = (
            (self._seasons.age(times), self._seasons.speed(times)) if self._seasons else (times, 1.0)
        )
        depth = np.sum([left.depth(ages) for left in self._lives], axis=0)
        rate = speeds * np.sum([_hazard(left, ages) for left in self._lives], axis=0)
        sound = 1 - self.component.initially_down
        up, down = sound * np.exp(-depth), -sound * np.expm1(-depth) * self._shares
        return UnitState(up, down + self.kinds.mixed(self.starting)[:, None], up * rate * self._shares)

    def _failures(self, times: Floats) -> Floats:
        ages = self._seasons.age(times) if self._seasons else times
        depth = np.sum([left.depth(ages) for left in self._lives], axis=0)
        return np.asarray((self.component.initially_down - 1) * np.expm1(-depth))

    def breaks(self) -> Floats:
        """A broad law needs none: the mesh is graded from time 0."""
        narrow = [left.quantiles(LAYER) for left in self._lives if left.width < 0.2 * left.law.mean]
        ages = np.concatenate([*narrow, *(corners(left.law) - left.age for left in self._lives)])
        if not self._seasons:
            return ages
        graded = self._seasons.age(np.array([self._horizon])) / 2.0 ** np.arange(40 + 8 * self._level)
        steps = self._seasons.timetable.steps(self._horizon)
        return np.concatenate([steps, self._seasons.time_of(np.append(ages, graded))])


def _hazard(left: Remaining, times: Floats) -> Floats:
    """By a difference of the cumulative hazard, which has a quick form for arrays."""
    reach = 1e-5 * times + 1e-300
    return np.asarray((left.depth(times + reach) - left.depth(np.maximum(times - reach, 0))) / (2 * reach))


class ExponentialUnits(_UnitsOverTime):
    """From new, with exponential lifetimes and one exponential law of repair."""

    def __init__(self, component: Component, kinds: Kinds, budget: Budget):
        super().__init__(component, kinds, budget)
        self._failing = sum(1 / life.mean for life in component.lifetimes)
        self._mending = repair_rate(self.faults)

    def unit_state(self, times: Floats) -> UnitState:
        failing, mending, chance = self._failing, self._mending, self.component.initially_down
        both = failing + mending
        settled, unmended = -np.expm1(-both * times) / both, np.exp(-mending * times)
        up = mending * settled + (1 - chance) * np.exp(-both * times)
        down = np.maximum(failing * settled + chance * unmended * np.expm1(-failing * times), 0.0)
        since_start = self.kinds.mixed(self.starting)[:, None] * unmended
        return UnitState(up, down * self._shares + since_start, up * failing * self._shares)

    def _failures(self, times: Floats) -> Floats:
        both, up = self._failing + self._mending, 1 - self.component.initially_down
        early = (self._mending / both - up) * np.expm1(-both * times)
        return np.asarray(self._failing * (self._mending * times + early) / both)


class SeasonalUnits(_UnitsOverTime):
    """As exponential units, at a speed that follows `seasons`: from new, all up, or in the long run."""

    def __init__(self, component: Component, kinds: Kinds, budget: Budget, seasons: Seasons, long_run: bool):
        super().__init__(component, kinds, budget)
        table = self._table = seasons.timetable
        budget.spend(TOO_MANY, steps=len(table.starts) / 4)
        self.period = table.period if long_run else 0.0
        self._failing = seasons.speeds * sum(1 / life.mean for life in component.lifetimes)
        self._both = self._failing + repair_rate(self.faults)
        depths = self._both * table.lengths
        gains = -np.expm1(-depths) * self._failing / self._both
        # At each stretch's start: the chance of being down in a period that began up, and what is forgotten.
        chances = [0.0]
        for kept, gain in zip(np.exp(-depths).tolist(), gains.tolist(), strict=True):
            chances.append(chances[-1] * kept + gain)
        self._chances, self._depths = np.array(chances), np.append(0.0, np.cumsum(depths))

    def unit_state(self, times: Floats) -> UnitState:
        table = self._table
        turns, own = table.stretches_at(times)
        since = np.maximum(times - turns * table.period - table.starts[own], 0.0)
        settled = 1.0 if self.period else -np.expm1(-turns * self._depths[-1])
        carried = settled * self._chances[-1] / -math.expm1(-self._depths[-1])
        first, depth = self._chances[own] + carried * np.exp(-self._depths[own]), self._both[own] * since
        down = first * np.exp(-depth) - np.expm1(-depth) * self._failing[own] / self._both[own]
        return UnitState(1 - down, down * self._shares, (1 - down) * self._failing[own] * self._shares)

    def breaks(self) -> Floats:
        """Each step, with the layer in which the law settles after it."""
        table = self._table
        starts = table.starts if self.period else np.append(0.0, table.steps(self._horizon))
        own = table.stretches_at(starts)[1]
        spans = np.outer(1 / self._both[own], [0.0, *LAYER[2:]])
        return np.asarray((starts[:, None] + spans)[spans < table.lengths[own, None]])

    def _cost_by(self, ends: Floats, factors: Callable[[Floats], Floats]) -> Floats:
        def rate(times: Floats) -> Floats:
            self.budget.spend(TOO_MANY, operations=100 * len(times))
            return np.asarray(self.unit_state(times).going.sum(axis=0) * factors(times))

        failures = averages.integrals(
            rate, averages.distinct([self.breaks()], ends[-1]), ends, self._level, 10**5, 0
        )
        return self._ledger(self.copies * self._price * failures[:, None])

    def cost_rates(self) -> Floats:
        return self._cost_by(np.array([self.period]), np.ones_like) / self.period

    def costs(self, times: Floats, discount: Discount) -> Floats:
        return self._cost_by(times, discount.factors)


class AgelessUnits(_UnitsOverTime):
    """Units without a lifetime, which are down only from the start until a repair, if there is one."""

    def _repairs(self) -> list[Remaining | None]:
        return [
            Remaining(fault.repair) if fault.repair and not is_lasting(self.component, fault) else None
            for fault, _ in self.starting
        ]

    def unit_state(self, times: Floats) -> UnitState:
        up, down = np.full(len(times), 1 - self.component.initially_down), 0 * self._shares * times
        for (fault, chance), left in zip(self.starting, self._repairs(), strict=True):
            depth = left.depth(times) if left else 0 * times
            up, down = (
                up - chance * np.expm1(-depth),
                down + chance * np.outer(self.kinds.of(fault), np.exp(-depth)),
            )
        return UnitState(up, down, 0 * down)

    def _failures(self, times: Floats) -> Floats:
        return 0 * times

    def breaks(self) -> Floats:
        marks = (np.append(left.quantiles(LAYER), corners(left.law)) for left in self._repairs() if left)
        return np.concatenate([NO_TIMES, *marks])
