"""Planned maintenance: when each policy falls due, and for which units."""

from __future__ import annotations

from typing import TYPE_CHECKING

from desim_rel.processes.environment import AGE_REACHED, Alarm, Alarms, Process
from desim_rel.processes.layout import INSPECTION, RENEWAL, Team, Work
from desim_rel.processes.state import Unit

if TYPE_CHECKING:
    from desim_rel.processes.simulation import Simulation


def age_replacement(alarm: Alarm, planner: Planner, number: int) -> Process:
    """Ask for a renewal whenever the unit has reached its age."""
    unit = planner.state.units[number]
    while True:
        renewal = yield alarm
        planner.fall_due(unit, renewal)
        planner.simulation.settle()


def periodic_rounds(alarm: Alarm, planner: Planner, index: int) -> Process:
    """Ask for a block replacement or an inspection of each unit of a series, round after round."""
    simulation = planner.simulation
    series = simulation.layout.series[index]
    source = simulation.layout.sources[series.work.source]
    while True:
        yield alarm
        for number in series.units:
            planner.fall_due(simulation.units.get(source, number), series.work)
        planner.state.rounds[index] += 1
        planner.set_round(index, alarm)
        simulation.settle()


class Planner:
    def __init__(self, simulation: Simulation):
        self.simulation, self.env, self.state = simulation, simulation.env, simulation.state
        self.age_alarms = Alarms(self.env, age_replacement, self)
        for index in range(len(self.state.rounds)):
            self.set_round(index, Alarm(self.env, periodic_rounds, self, index))
        for unit in self.state.units.values():
            if unit.source.age_policy and unit.up:
                self.watch_age(unit)

    def set_round(self, index: int, alarm: Alarm) -> None:
        series = self.simulation.layout.series[index]
        due = series.first + self.state.rounds[index] * series.every - self.env.origin
        alarm.set(max(due, self.env.time), series.rank)

    def watch_age(self, unit: Unit) -> None:
        """Set the alarm for an up unit's age replacement, if it has one."""
        if unit.source.age_policy is None:
            return
        limit, renewal = unit.source.age_policy
        alarm, left = self.age_alarms[unit.number], limit - max(unit.ages)
        if left <= 0.0:
            alarm.set(self.env.time, AGE_REACHED + unit.number, renewal)
        elif unit.speed:
            alarm.set(max(unit.since + left / unit.speed, self.env.time), AGE_REACHED + unit.number, renewal)
        else:
            alarm.cancel()

    def seize_opportunity(self, team: Team) -> None:
        """The crew has begun a repair, so its opportunistic policies fall due."""
        for least_age, renewal in team.opportunities:
            source = self.simulation.layout.sources[renewal.source]
            for number in source.units:
                unit = self.simulation.units.get(source, number)
                age = unit.age(self.env.time)
                if age >= least_age and age > 0.0:
                    self.fall_due(unit, renewal)

    def fall_due(self, unit: Unit, work: Work) -> bool:
        """Request the work, unless it does not apply or the unit has a job. Say whether it was requested."""
        if not (unit.up or (unit.hidden and work.kind == INSPECTION)):
            return False
        if job := self.state.jobs.get(unit.number):
            if work.kind != RENEWAL or job.work.kind != INSPECTION:
                return False
            self.drop(unit)
        self.simulation.workshop.request(unit, work)
        return True

    def drop(self, unit: Unit) -> None:
        """Withdraw the unit's waiting planned work, except the inspection that would find its failure."""
        job = self.state.jobs[unit.number]
        if not (unit.hidden and job.work.kind == INSPECTION):
            del self.state.jobs[unit.number]
            if job.place[1] >= 0:
                self.simulation.queues.leave(job)
