"""Units: the process that each one runs, and what happens as it fails, goes down and comes back."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, cast

from desim_rel.guidance.gauges import OUTCOME, SWITCH_OVER
from desim_rel.processes.environment import UNIT_FAILS, Alarm, Alarms, Process
from desim_rel.processes.layout import Failure, Source
from desim_rel.processes.state import Unit
from desim_rel.sampling.records import Happening

if TYPE_CHECKING:
    from desim_rel.processes.simulation import Simulation


def unit_process(alarm: Alarm, simulation: Simulation, number: int) -> Process:
    """A unit runs until its clock runs out, and fails. Whoever brings it back up winds the clock again.

    It does not know whether the true law or a scheduler set the alarm.
    """
    state, units = simulation.state, simulation.units
    unit = state.units[number]
    while True:
        clock = yield alarm
        if units.natural and not state.down:
            simulation.fail_first(unit, clock)
        else:
            units.fail(unit, clock)
            simulation.settle()


class Units:
    def __init__(self, simulation: Simulation):
        self.simulation = simulation
        self.env, self.state, self.draws = simulation.env, simulation.state, simulation.draws
        self.alarms = Alarms(self.env, unit_process, simulation)
        # Whether the random clocks run by their true laws. Fixed lifetimes always do.
        self.natural = simulation.scheduler.keeps_true_clocks
        self._wind_all()

    def run_naturally(self, natural: bool) -> None:
        """Hand the clocks to the true laws or take them away. Given the ages, a redraw is exact."""
        if natural != self.natural:
            self.natural = natural
            self._wind_all()

    def _wind_all(self) -> None:
        span = self.simulation.horizon - self.env.now
        for unit in self.state.units.values():
            self.wind(unit, span)

    def wind(self, unit: Unit, span: float = math.inf) -> None:
        """Set the unit's alarm by inverting each clock's cumulative hazard from its age.

        Inverting is the dear part, and is skipped for a clock that outlasts the `span` left of the path.
        """
        due, first, speed, now = math.inf, 0, unit.speed, self.env.time
        for clock, life in unit.source.clocks:
            if life.is_fixed:
                time = self._fixed_end(unit, life.mean - unit.ages[clock])
            elif speed and self.natural and unit.count:
                age = unit.ages[clock] + speed * (now - unit.since)
                exposure = self.draws.exponential() / unit.count
                if span < math.inf and exposure + life.cumulative(age) > life.cumulative(age + speed * span):
                    continue
                time = now + (life.end_from(age, exposure) - age if age else life.draw(exposure)) / speed
            else:
                continue
            if time < due:
                due, first = time, clock
        if due < math.inf:
            self.alarms[unit.number].set(due, UNIT_FAILS + unit.number, first)
        elif unit.number in self.alarms:
            self.alarms[unit.number].cancel()

    def _fixed_end(self, unit: Unit, left: float) -> float:
        """Counted from the last reading of the age, so that every branch gets the same digits."""
        if unit.up and left <= 0.0:  # even if the unit has just stopped ageing
            return self.env.time
        return max(self.env.time, unit.since + left / unit.speed) if unit.speed else math.inf

    def failure_due(self) -> tuple[Unit, int] | None:
        """The unit and the clock, if the next event is the end of a lifetime."""
        alarm = self.env.next_event()
        if not isinstance(alarm, Alarm) or alarm.process is not unit_process:
            return None
        return self.state.units[alarm.arguments[-1]], cast(int, alarm.value)

    def get(self, source: Source, number: int) -> Unit:
        """The unit's own record, split off the shared one if it has none yet."""
        units = self.state.units
        if number not in units:
            shared = units[~source.index]
            shared.count -= 1
            unit = units[number] = Unit(number, source, shared.ages.copy(), shared.since, shared.speed)
            self.state.fleets[source.index].records.append(number)
            self.wind(shared)
            self.wind(unit)
        return units[number]

    def one_of(self, shared: Unit) -> Unit:
        """Any of the units that share a record, with equal chances."""
        source = shared.source
        while (number := source.units[self.draws.below(source.operating)]) in self.state.units:
            pass
        return self.get(source, number)

    def fail(self, unit: Unit, clock: int) -> None:
        """The unit fails by its own clock, with all that follows at once."""
        simulation, source = self.simulation, unit.source
        if unit.number < 0:
            unit = self.one_of(unit)
        if source.is_shock:
            failure = source.failures[0]
            simulation.record(Happening.FAILED, unit.number, 0)
            self.state.costs.failures += simulation.scheduler.failure_cost(
                simulation, source.first_job, failure.fault.failure_cost
            )
            self.renew(unit)
        else:
            failure = self._break_down(unit, clock, struck=False)
        if failure.propagates:
            self._propagate(unit, failure)
        elif self.state.fleets[source.index].spares:
            self.switch_over(source)

    def _propagate(self, unit: Unit, failure: Failure) -> None:
        simulation = self.simulation
        for choice, (target, count, probability) in enumerate(failure.propagates, failure.first_effect):
            if simulation.scheduler.chance(simulation, choice, probability):
                for victim in self._victims(simulation.layout.sources[target], count):
                    self._break_down(victim, 0, struck=True)
        self.switch_over(unit.source)
        for target, _, _ in failure.propagates:
            self.switch_over(simulation.layout.sources[target])

    def _break_down(self, unit: Unit, clock: int, struck: bool) -> Failure:
        simulation, state, source = self.simulation, self.state, unit.source
        failure = source.failures[
            simulation.scheduler.mode(simulation, source) if source.draws_mode else clock
        ]
        fault = failure.fault
        if simulation.recording:
            simulation.record(Happening.STRUCK if struck else Happening.FAILED, unit.number, failure.index)
        self.take_down(unit)
        unit.failure, unit.hidden = failure, fault.hidden
        state.failures += 1
        if fault.failure_cost:
            job_type = source.first_job + failure.index
            state.costs.failures += simulation.scheduler.failure_cost(
                simulation, job_type, fault.failure_cost
            )
        if (
            fault.coverage < 1.0
            and not struck
            and simulation.scheduler.chance(
                simulation, source.choice(failure.index, OUTCOME), 1.0 - fault.coverage
            )
        ):
            unit.uncovered = True
            state.uncovered += 1
        if unit.number in state.jobs:
            simulation.planner.drop(unit)
        if failure.repair and not fault.hidden:
            alone = not (struck or failure.propagates or state.fleets[source.index].spares)
            simulation.workshop.request(unit, failure.repair, alone)
        return failure

    def _victims(self, source: Source, count: int) -> list[Unit]:
        units, numbers = self.state.units, source.units
        if count >= len(numbers) - self.state.conditions.values[source.index]:
            chosen = [number for number in numbers if number not in units or units[number].up]
        else:
            picked: dict[int, None] = {}
            while len(picked) < count:
                number = numbers[self.draws.below(len(numbers))]
                if number not in units or units[number].up:
                    picked[number] = None
            chosen = list(picked)
        return [self.get(source, number) for number in chosen]

    def switch_over(self, source: Source) -> None:
        """Spares take the places of the operating units that have gone down."""
        simulation, fleet = self.simulation, self.state.fleets[source.index]
        while fleet.spares and fleet.operating < source.operating:
            spare = self.state.units[fleet.spares[0]]
            if simulation.scheduler.chance(
                simulation, source.choice(0, SWITCH_OVER), source.component.switch_failure
            ):
                self._break_down(spare, 0, struck=True)
            else:
                del fleet.spares[0]
                fleet.operating += 1
                spare.spare = False
                self.set_speed(spare, source.speeds[False][fleet.powered])

    def take_down(self, unit: Unit) -> None:
        state, index = self.state, unit.source.index
        self._read_ages(unit)
        unit.up, unit.speed = False, 0.0
        self.alarms[unit.number].cancel()
        if unit.spare:
            unit.spare = False
            state.fleets[index].spares.remove(unit.number)
        else:
            state.fleets[index].operating -= 1
        state.down += 1
        state.outages += 1
        state.conditions.set(index, state.conditions.values[index] + 1.0)

    def bring_up(self, unit: Unit) -> None:
        state, source = self.state, unit.source
        fleet = state.fleets[source.index]
        if fleet.operating < source.operating:
            fleet.operating += 1
        else:
            unit.spare = True
            fleet.spares.append(unit.number)
        if unit.uncovered:
            unit.uncovered = False
            state.uncovered -= 1
        unit.up, unit.failure, unit.since = True, None, self.env.time
        unit.speed = source.speeds[unit.spare][fleet.powered]
        state.down -= 1
        state.conditions.set(source.index, state.conditions.values[source.index] - 1.0)
        self.wind(unit)
        if source.age_policy:
            self.simulation.planner.watch_age(unit)

    def renew(self, unit: Unit) -> None:
        unit.ages, unit.since = [0.0] * len(unit.ages), self.env.time
        self.wind(unit)

    def set_speed(self, unit: Unit, speed: float) -> None:
        if speed != unit.speed:
            self._read_ages(unit)
            unit.speed = speed
            self.wind(unit)
            self.simulation.planner.watch_age(unit)

    def set_powered(self, source: Source, powered: bool) -> None:
        """The source's `needs` has changed."""
        fleet = self.state.fleets[source.index]
        fleet.powered = powered
        for number in fleet.records:
            unit = self.state.units[number]
            if unit.up:
                self.set_speed(unit, source.speeds[unit.spare][powered])

    def _read_ages(self, unit: Unit) -> None:
        now, ages = self.env.time, unit.ages
        gained = unit.speed * (now - unit.since)
        unit.since = now
        if len(ages) == 1:
            ages[0] += gained
        else:
            unit.ages = [age + gained for age in ages]
