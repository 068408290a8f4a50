"""A unit's life as a SimPy process, and the ways in which other processes interrupt it."""

from __future__ import annotations

import enum
import math
from collections.abc import Generator
from typing import TYPE_CHECKING, Any, NamedTuple, cast

import simpy

from desim_rel.guidance.gauges import OUTCOME
from desim_rel.processes.environment import FIRST, UNIT_FAILS, Process
from desim_rel.processes.layout import Failure, Source, Work
from desim_rel.processes.propagation import fail_initially, propagate, switch_over
from desim_rel.processes.state import NO_PART, Job, Unit
from desim_rel.sampling.records import Happening

if TYPE_CHECKING:
    from desim_rel.processes.simulation import Simulation


class Cause(enum.Enum):
    """Why a unit that is up is interrupted. It may also be a Strike, or the number of a failure clock."""

    REDRAW = "its age or its speed has changed, or who has its clocks"
    PLANNED_WORK = "a renewal or an inspection takes it down"


class Strike(NamedTuple):
    """The cause when a unit is a victim, fails on being switched in, or is down from the start."""

    mode: int | None = None


class Expiry(NamedTuple):
    """The value of the timeout at which one of a unit's failure clocks runs out."""

    unit: Unit
    clock: int


class Units:
    def __init__(self, simulation: Simulation):
        self.simulation, self.env, self.state = simulation, simulation.env, simulation.state
        # Whether the random clocks run by their true laws. Fixed lifetimes always do.
        self._natural = simulation.scheduler.keeps_true_clocks
        self._unnoticed: dict[int, simpy.Event] = {}
        self._processes = [
            self.env.process(self.shock(unit) if unit.source.is_shock else self.life(unit))
            for unit in self.state.units
        ]
        if self.state.awaits_initial_failures:
            self.env.process(fail_initially(simulation))

    def life(self, unit: Unit) -> Process:
        """Age, perhaps with a defect for a while, fail, wait for a part and a person, come back.

        Each stage first looks at the unit's data, so that a path can start at any of them.
        """
        simulation = self.simulation
        while True:
            if unit.up:
                cause = yield from self._age(unit)
                if unit.source.defects and isinstance(cause, int) and self._wear(unit, cause):
                    continue
                self._go_down(unit, cause)

            if unit.failure is None:
                yield simulation.planner.work_on(unit)
            else:
                if unit.hidden:
                    yield self._until_noticed(unit)
                if unit.failure.repair is None:
                    return
                job = self._repair_job(unit, unit.failure.repair)
                if not simulation.stores.take_part(unit):
                    yield simulation.stores.delivery(unit)
                yield simulation.workshop.request(job)
                self._restore(unit)

            self._come_back(unit)

    def shock(self, unit: Unit) -> Process:
        """A clock that fails its victims, or brings a group's inspection, and starts anew."""
        simulation, source, failure = self.simulation, unit.source, unit.source.failures[0]
        while True:
            yield from self._age(unit)
            simulation.record(Happening.FAILED, unit.number, 0)
            unit.renew(self.env.time)
            unit.triggered = False
            if source.name in simulation.layout.visits:
                simulation.planner.visit(source)
            else:
                self._charge(source, failure)
                self.env.process(propagate(simulation, source, failure))

    def _age(self, unit: Unit) -> Generator[simpy.Event, Any, Cause | Strike | int]:
        """Run until a failure clock runs out, and give its number; or until something else takes the unit."""
        while True:
            time, clock = self._draw_failure(unit)
            try:
                yield self.env.timeout_at(time, UNIT_FAILS + unit.number, Expiry(unit, clock))
                return clock
            except simpy.Interrupt as interrupt:
                if interrupt.cause is not Cause.REDRAW:
                    return cast("Cause | Strike | int", interrupt.cause)

    def _draw_failure(self, unit: Unit) -> tuple[float, int]:
        """The time and the number of the first clock to run out, by inverting each cumulative hazard."""
        due, first, speed, now = math.inf, 0, unit.speed, self.env.time
        for clock, life in unit.clocks if unit.onsets else unit.source.clocks:
            if life.is_fixed:
                time = now if unit.triggered else unit.time_at_age(life.mean - unit.ages[clock], now)
            elif speed and self._natural:
                age, within = unit.clock_age(clock, now), speed * (self.simulation.horizon - self.env.now)
                time = now + life.time_left(age, self.simulation.draws.exponential(), within) / speed
            else:
                continue
            if time < due:
                due, first = time, clock
        return due, first

    def _wear(self, unit: Unit, clock: int) -> bool:
        """Let the clock end in a defect, and say so; unless it has had one, or ends in none."""
        if (defect := unit.defect_due(clock)) is None:
            return False
        self.simulation.record(Happening.WORN, unit.number, defect)
        unit.read_ages(self.env.time)
        if not unit.onsets:
            self._count_worn(unit, 1)
        unit.onsets, unit.ages[clock] = {**unit.onsets, clock: unit.ages[clock]}, 0.0
        return True

    def _count_worn(self, unit: Unit, change: int) -> None:
        self.state.down += change
        self.state.conditions.add(unit.source.worn, change)
        self.simulation.changed = True

    def _remove_defects(self, unit: Unit) -> None:
        if unit.up:
            self._count_worn(unit, -1)
        for clock, onset in unit.onsets.items():
            unit.ages[clock] += onset
        unit.onsets = {}

    def _go_down(self, unit: Unit, cause: Cause | Strike | int) -> None:
        """Victims and spares follow in a process of their own, once this unit has asked for its repair."""
        state, source = self.state, unit.source
        fleet = state.fleets[source.index]
        unit.read_ages(self.env.time)
        unit.up, unit.speed = False, 0.0
        if unit.spare:
            unit.spare = False
            fleet.spares.remove(unit.number)
        else:
            fleet.operating -= 1
        state.count_down(source.index, 1)
        if unit.onsets:
            self._count_worn(unit, -1)
        self.simulation.changed = True
        if not isinstance(cause, Cause):
            self._fail(unit, cause)
        if isinstance(cause, int) and unit.failure and unit.failure.propagates:
            self.env.process(propagate(self.simulation, source, unit.failure))
        elif fleet.spares and not isinstance(cause, Strike):
            self.env.process(switch_over(self.simulation, source))

    def _fail(self, unit: Unit, cause: Strike | int) -> None:
        simulation, state, source = self.simulation, self.state, unit.source
        scheduler, struck = simulation.scheduler, isinstance(cause, Strike)
        clock, mode = (cause, None) if isinstance(cause, int) else (0, cause.mode)
        if mode is None:
            mode = scheduler.mode(simulation, source) if source.draws_mode else clock
        failure = unit.failure = source.failures[mode]
        fault = failure.fault
        simulation.record(Happening.STRUCK if struck else Happening.FAILED, unit.number, failure.index)
        unit.hidden = fault.hidden
        state.failures += 1
        if failure.gate >= 0:
            state.conditions.add(failure.gate, 1)
        if fault.failure_cost:
            self._charge(source, failure)
        if fault.coverage < 1.0 and not struck:
            choice = source.choice(failure.index, OUTCOME)
            unit.uncovered = scheduler.chance(simulation, choice, 1.0 - fault.coverage)
            state.uncovered += unit.uncovered
        if unit.number in state.jobs:
            simulation.planner.drop(unit)

    def _charge(self, source: Source, failure: Failure) -> None:
        simulation, job_type = self.simulation, source.first_job + failure.index
        cost = simulation.discounted(failure.fault.failure_cost)
        self.state.costs.failures += simulation.scheduler.failure_cost(simulation, job_type, cost)

    def _until_noticed(self, unit: Unit) -> simpy.Event:
        noticed = self._unnoticed[unit.number] = self.env.event()
        return noticed

    def _repair_job(self, unit: Unit, repair: Work) -> Job:
        """A new one, unless the path began with it."""
        return self.state.jobs.setdefault(unit.number, Job(unit.number, repair, self.env.time))

    def _restore(self, unit: Unit) -> None:
        assert unit.failure is not None
        fault = unit.failure.fault
        restored = {fault.clock, *unit.onsets} if unit.onsets else (fault.clock,)
        if unit.onsets:
            self._remove_defects(unit)
        for clock in restored:
            unit.ages[clock] *= 1.0 - fault.restoration
        if unit.failure.gate >= 0:
            self.state.conditions.add(unit.failure.gate, -1)
        unit.part = NO_PART
        self.state.repairs += 1
        self.simulation.record(Happening.REPAIRED, unit.number, unit.failure.index)

    def _come_back(self, unit: Unit) -> None:
        state, source = self.state, unit.source
        fleet = state.fleets[source.index]
        if fleet.operating < source.operating:
            fleet.operating += 1
        else:
            unit.spare = True
            fleet.spares.append(unit.number)
        state.uncovered -= unit.uncovered
        unit.up, unit.failure, unit.uncovered, unit.since = True, None, False, self.env.time
        unit.speed = fleet.speed_of(source, unit.spare)
        if unit.onsets:
            self._count_worn(unit, 1)
        state.count_down(source.index, -1)
        self.simulation.changed = True
        self.simulation.planner.watch_age(unit)

    # What other processes do to a unit.

    def strike(self, unit: Unit, mode: int | None = None) -> None:
        self._processes[unit.number].interrupt(Strike(mode))

    def trigger(self, shock: Unit) -> None:
        shock.triggered = True
        with self.env.at_once:
            self._processes[shock.number].interrupt(Cause.REDRAW)

    def stop_for_work(self, unit: Unit) -> None:
        self._processes[unit.number].interrupt(Cause.PLANNED_WORK)

    def notice(self, unit: Unit) -> None:
        """An inspection has found the unit's hidden failure."""
        assert unit.failure is not None
        unit.hidden = False
        self.simulation.record(Happening.NOTICED, unit.number, unit.failure.index)
        self._unnoticed.pop(unit.number).succeed()

    def renew(self, unit: Unit) -> None:
        if unit.onsets:
            self._remove_defects(unit)
        unit.renew(self.env.time)
        if unit.up:
            self._processes[unit.number].interrupt(Cause.REDRAW)

    def set_speed(self, unit: Unit, speed: float) -> None:
        if speed != unit.speed:
            unit.read_ages(self.env.time)
            unit.speed = speed
            self._processes[unit.number].interrupt(Cause.REDRAW)
            self.simulation.planner.watch_age(unit)

    def set_speeds(self, source: Source, powered: bool, speed: float) -> None:
        """The source's `needs` or its `ageing_speed` has changed."""
        fleet = self.state.fleets[source.index]
        fleet.powered, fleet.speed = powered, speed
        with self.env.at_once:
            for unit in self.state.units_of(source):
                if unit.up:
                    self.set_speed(unit, fleet.speed_of(source, unit.spare))

    # What a scheduler does.

    def run_naturally(self, natural: bool) -> None:
        if natural != self._natural:
            self._natural = natural
            with self.env.at_once:
                for unit, process in zip(self.state.units, self._processes, strict=True):
                    if unit.speed:
                        process.interrupt(Cause.REDRAW)

    def inject(self, time: float, unit: Unit, clock: int) -> None:
        process = self._processes[unit.number]
        self.env.timeout_at(time, FIRST).callbacks.append(lambda _: process.interrupt(clock))

    def failure_due(self) -> Expiry | None:
        """The unit and the clock, if the next event is the end of a lifetime."""
        event = self.env.next_event()
        return event.value if event and isinstance(event.value, Expiry) else None
