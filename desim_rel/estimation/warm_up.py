"""How a model reaches its long run: whether it regenerates, where to start it, and how long to warm it up."""

from __future__ import annotations

import functools
import math
from fractions import Fraction

from desim_rel.analysis.duty import mean_speeds
from desim_rel.analysis.outages import (
    Outage,
    mean_lives,
    outages,
    renewal_interval,
    total_rate,
    variation,
)
from desim_rel.analysis.ranges import unit_counts, value_range
from desim_rel.errors import UnsupportedError
from desim_rel.estimation.long_run_start import Losses, is_final
from desim_rel.estimation.settled_ages import ages_are_independent, settled_ages
from desim_rel.model import BlockReplacement, Model
from desim_rel.model.maintenance import is_periodic
from desim_rel.model.support import Consumer, first_unsupported
from desim_rel.sampling.task import LongRun

# In warm-ups: from this on, fresh ages are cheaper than waiting for the old ones to be forgotten.
SLOW_MIXING = 12.0
# Settled ages have no defects, so they are no better than new once a P-F interval is this share of a life.
WEAR_SHARE = 0.2


def _calendars(model: Model) -> list[tuple[float, float]]:
    """The period and the offset of everything that runs by the clock."""
    plans = [plan for source in model.components.values() for plan in source.plans]
    intervals = [shock.interval for shock in model.shocks.values() if shock.interval]
    return [
        *((plan.every, plan.offset) for plan in plans if is_periodic(plan)),
        *((crew.shifts.period, 0.0) for crew in model.crews.values() if crew.shifts),
        *((interval.mean, 0.0) for interval in intervals if interval.is_fixed),
    ]


def _waiting_for_each_other(model: Model) -> list[str]:
    """The components none of whose units can be repaired while all of them are down."""
    formulas, counts = model.formulas, unit_counts(model)
    availability = dict(zip(model.crews, formulas.availability, strict=True))
    waiting = {}
    for index, (source, needs) in enumerate(
        zip(model.components.values(), formulas.repair_needs, strict=True)
    ):
        crews = {fault.crew for fault in source.faults}
        available = availability.get(crews.pop() or "") if len(crews) == 1 else None
        if conditions := [each for each in (needs, available) if each]:
            waiting[index] = conditions
    while True:
        down = [count * (index in waiting) for index, count in enumerate(counts)]
        still = {
            index: conditions
            for index, conditions in waiting.items()
            if not all(value_range(each, down, down, formulas.edges)[1] for each in conditions)
        }
        if len(still) == len(waiting):
            return [name for index, name in enumerate(model.components) if index in waiting]
        waiting = still


class WarmUp:
    """A model's time scales. `lost` lists the (component, fault) by which units end up down for good.

    With an `obstacle`, a long run cannot be simulated.
    """

    def __init__(self, model: Model, long_run_outages: list[Outage] | None = None):
        self.model, self._outages = model, long_run_outages or outages(model)
        self.failure_rate = total_rate(model, [outage for outage in self._outages if outage.is_fault])
        calendars, profiles = _calendars(model), model.profiles.values()
        self.event_rate = 2 * total_rate(model, self._outages) + sum(2 / period for period, _ in calendars)
        self.event_rate += sum(len(profile.changes) / profile.period for profile in profiles)
        self.event_rate = self.event_rate or 1 / min(mean_lives(model))
        seasons = [profile.period for profile in profiles if profile.changes]
        self.longest_profile = max(seasons, default=0.0)
        self.period = _common_period([*(period for period, _ in calendars), *seasons])
        self._calendar_time = max((2 * period + offset for period, offset in calendars), default=0.0)
        self._losses = Losses(model)
        self.lost, self.obstacle = tuple(sorted(self._losses.certain.items())), self._losses.obstacle()

    @functools.cached_property
    def memoryless(self) -> bool:
        """Whether the plant starts afresh each time that all units are up."""
        lifetimes = (law for source in self.model.sources.values() for law in source.lifetimes)
        if (
            self.lost
            or self._losses.doubtful
            or self.obstacle
            or any(law.constant_rate is None for law in lifetimes)
        ):
            return False
        return not first_unsupported(self.model, Consumer.REGENERATION)

    def warnings(self, until_failure: bool) -> tuple[str, ...]:
        """Why a simulated long run may not be the true one. A stall is no matter `until_failure`."""
        return (
            *(() if until_failure else self._stall_warnings()),
            *self._loss_warnings(),
            *self._ageing_warnings(),
        )

    def _loss_warnings(self) -> tuple[str, ...]:
        names = list(self.model.components)
        return tuple(
            f"{names[index]} can fail for good, but ages only at times, so this value may depend on the "
            "length of the run. Ask for a measure over a time."
            for index in self._losses.doubtful[:1]
        )

    def _stall_warnings(self) -> tuple[str, ...]:
        if not (names := _waiting_for_each_other(self.model)):
            return ()
        return (
            f"If all units of {', '.join(names)} are down, repair_needs or available_when lets none be "
            "repaired. A plant that gets there stays there, so this value may depend on the length of "
            "the run. Ask for a measure over a time.",
        )

    def _ageing_warnings(self) -> tuple[str, ...]:
        return tuple(
            f"{name} is repaired without getting younger and is never renewed, so it has no long run and "
            "this value depends on the length of the run. Add a replacement policy, or ask for a measure "
            "over a time."
            for name, source in self.model.components.items()
            if not source.plans
            and any(
                source.lifetimes[clock].constant_rate is None
                and not any(fault.restoration for fault in source.faults if fault.clock == clock)
                for clock in range(len(source.lifetimes))
            )
        )

    def _stock_time(self, name: str) -> float:
        stock, sources = self.model.stocks[name], list(self.model.sources.values())
        use = total_rate(
            self.model, [outage for outage in self._outages if sources[outage.source].stock == name]
        )
        return 10 * stock.lead_time.mean + (3 * (stock.initial + stock.quantity + 2) / use if use else 0.0)

    def _queue_time(self) -> float:
        """For what starts empty or full whatever the ages: repairs, queues, stocks and calendars."""

        def tail(outage: Outage) -> float:
            return 20 * outage.duration + (
                outage.work.inverse_cumulative_hazard(12.0) if outage.work else 0.0
            )

        times = [self._calendar_time, *map(self._stock_time, self.model.stocks)]
        times += [tail(outage) for outage in dict.fromkeys(self._outages) if outage.duration < math.inf]
        for name, crew in self.model.crews.items():
            jobs = [outage for outage in self._outages if outage.crew == name]
            if crew.start_at > 1 and (rate := total_rate(self.model, jobs)):
                times.append(20 * crew.start_at**2 / rate)
            times.append(20 * (crew.charter + crew.call_out.mean) if crew.charter else 0.0)
        return max(times)

    @functools.cached_property
    def _speeds(self) -> list[float]:
        return mean_speeds(self.model, self._outages)

    def _life_time(self, from_new: bool) -> float:
        """For the ages. From new, units in step take the longer to drift apart the less their lives vary."""
        times = [0.0]
        lost = dict(self.lost)
        sources = zip(self.model.sources.values(), self._speeds, strict=True)
        for index, (source, speed) in enumerate(sources):
            limit = renewal_interval(source)
            worn = max((defect.interval.mean for defect in source.defects), default=0.0)
            turns = source.count / source.operating
            restoration = min(fault.restoration for fault in source.faults)
            for law in source.lifetimes:
                is_lost = from_new and index in lost and source.has_lifetime
                if law.constant_rate is not None and limit == math.inf and not is_lost:
                    continue
                lives = 3 * min(1 / max(0.05, restoration), max(1.0, limit / law.mean))
                if from_new or worn > WEAR_SHARE * law.mean:
                    renewed = -math.expm1(-law.cumulative_hazard(limit))
                    if limit < math.inf:  # only what a repair takes off the age moves the next replacement
                        renewed *= restoration
                    in_step = any(isinstance(plan, BlockReplacement) for plan in source.plans)
                    drift = 0.0 if in_step else 4 / max(renewed, 1e-3)
                    lives = max(
                        lives, drift, min(200.0, 0.4 / max(variation(law)[0], 1e-3)), 6 * variation(law)[0]
                    )
                times.append(
                    lives
                    * turns
                    * min(law.mean + worn, limit)
                    / min(speed, 1.0 if limit < math.inf else speed)
                )
        return max(times)

    def time_from_new(self) -> float:
        """How long a new plant takes to forget that it was."""
        times = (self._queue_time(), self._life_time(True), 5 / self.event_rate, self.longest_profile)
        return self.whole_periods(max(times))

    def whole_periods(self, time: float) -> float:
        return math.ceil(time / self.period) * self.period if 0 < self.period < 4 * time else time

    def longest_path(self, warm_up: float) -> float:
        """For how long a path is worth following before another starts from fresh ages."""
        slow = self._life_time(from_new=True) > SLOW_MIXING * warm_up
        return (
            warm_up
            if slow and not self.lost and ages_are_independent(self.model, self._outages)
            else math.inf
        )

    def require_one_long_run(self) -> None:
        """For measures of outages. Lost units start as covered failures, which would leave the others out."""
        for name, source in self.model.components.items():
            if any(is_final(source, fault) and fault.coverage < 1 for fault in source.faults):
                raise UnsupportedError(
                    f"a failure of {name} may be uncovered and is never repaired, so each path has a long "
                    "run of its own; use the method 'modular', or ask for point_unavailability at a late time"
                )

    def long_run(self, chunk_events: float) -> LongRun:
        """A settled start with its warm-up; the caller sets the batch. Settled ages need only a short one."""
        model = self.model
        if self.obstacle:
            raise UnsupportedError(
                f"{self.obstacle}, so each path has a long run of its own; use the method 'modular' or "
                "'exact', or ask for a measure with a time"
            )
        ages = tuple(
            settled_ages(source, clock)
            for source in model.sources.values()
            for clock in range(len(source.lifetimes))
        )
        budget = max(chunk_events / 3, 8 * model.units) / self.event_rate
        plain = all(fault.restoration == 1 for source in model.sources.values() for fault in source.faults)
        plain = plain and not any(source.defects for source in model.sources.values())
        warm_up = max(
            min(self._queue_time(), 100 * budget),
            min(self._life_time(False), budget * (30 if not plain else 5 if model.policies else 1)),
        )
        if model.policies:  # their own state may take some failures to settle, whatever the laws
            warm_up = max(warm_up, 2 * budget)
        return LongRun(
            batch=0.0,
            warm_up=warm_up,
            jitter=min(self.period, 10 * max(self._calendar_time, self.longest_profile)),
            settled_ages=ages,
            lost=self.lost,
        )


def _common_period(periods: list[float]) -> float:
    fractions = [Fraction(period).limit_denominator(10**6) for period in set(periods)]
    if not fractions or not all(fractions):
        return max(periods, default=0.0)
    multiple = Fraction(
        math.lcm(*(part.numerator for part in fractions)), math.gcd(*(part.denominator for part in fractions))
    )
    return float(min(multiple, Fraction(10**100)))
