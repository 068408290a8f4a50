"""Planned maintenance as SimPy processes: when each policy falls due, and what becomes of its jobs."""

from __future__ import annotations

from typing import TYPE_CHECKING

import simpy

from desim_rel.guidance.gauges import OUTCOME
from desim_rel.processes.environment import AGE_REACHED, Process
from desim_rel.processes.layout import INSPECTION, RENEWAL, Source, Team, Work
from desim_rel.processes.state import NO_PART, Job, Unit
from desim_rel.sampling.records import Happening

if TYPE_CHECKING:
    from desim_rel.processes.simulation import Simulation


class Planner:
    def __init__(self, simulation: Simulation):
        self.simulation, self.env, self.state = simulation, simulation.env, simulation.state
        self._jobs = {
            job.unit: self.env.process(self.planned_job(job))
            for job in self.state.jobs.values()
            if job.work.kind in (RENEWAL, INSPECTION)
        }
        self._age_replacements: dict[int, simpy.Process] = {}
        self.found: list[tuple[Unit, Work]] = []
        for index in range(len(self.state.rounds)):
            self.env.process(self.periodic_rounds(index))
        for source in simulation.layout.sources:
            for unit in self.state.units_of(source) if source.age_policy else ():
                if unit.up:
                    self.watch_age(unit)

    def planned_job(self, job: Job) -> Process:
        """Wait for a part and a person, while the unit runs on; then renew it, or look at it."""
        simulation, work, unit = self.simulation, job.work, self.state.units[job.unit]
        try:
            if work.kind == RENEWAL and not simulation.stores.take_part(unit):
                yield simulation.stores.delivery(unit)
            yield simulation.workshop.request(job)
        except simpy.Interrupt:
            return  # dropped before it began

        self.state.costs.maintenance += simulation.discounted(work.cost)
        if work.kind == RENEWAL:
            unit.part = NO_PART
            simulation.record(Happening.RENEWED, unit.number, work.index)
            simulation.units.renew(unit)
        else:
            simulation.record(Happening.INSPECTED, unit.number, work.index)
        if unit.up:
            self.watch_age(unit)
        if work.kind == INSPECTION:
            self._look_at(unit, work)

    def _look_at(self, unit: Unit, inspection: Work) -> None:
        simulation, choice = self.simulation, unit.source.choice(max(inspection.index, 0), OUTCOME)
        if unit.failure:
            can_find = inspection.reveals is None or unit.failure.fault.name in inspection.reveals
        else:
            can_find = bool(unit.onsets and inspection.renewal)
        if not (can_find and simulation.scheduler.chance(simulation, choice, inspection.detection)):
            return
        if unit.failure:
            simulation.units.notice(unit)
        elif inspection.renewal:
            self.found.append((unit, inspection.renewal))
            simulation.changed = True

    def renew_found(self) -> None:
        """Ask for the renewal of the units in which this event's inspections have found a defect."""
        found, self.found = self.found, []
        for unit, renewal in found:
            self.fall_due(unit, renewal)

    def periodic_rounds(self, index: int) -> Process:
        """Ask for a block replacement or an inspection of each unit of a series, round after round."""
        series = self.simulation.layout.series[index]
        while True:
            due = series.first + self.state.rounds[index] * series.every - self.env.origin
            yield self.env.timeout_at(max(due, self.env.time), series.rank)
            for number in series.units:
                self.fall_due(self.state.units[number], series.work)
            self.state.rounds[index] += 1

    def visit(self, shock: Source) -> None:
        """A group's inspection renews its units that are up, if it is to, and looks at the others."""
        simulation = self.simulation
        self.state.costs.maintenance += simulation.discounted(shock.component.failure_cost)
        renews = self.state.conditions.holds(shock.renews)
        for work in simulation.layout.visits[shock.name]:
            for unit in self.state.units_of(simulation.layout.sources[work.source]):
                if renews if work.kind == RENEWAL else not unit.up:
                    self.fall_due(unit, work)

    def age_replacement(self, unit: Unit, limit: float, renewal: Work) -> Process:
        """Ask for a renewal when the unit reaches the age, unless its ageing changes first."""
        due = unit.time_at_age(limit - unit.greatest_age, self.env.time)
        try:
            yield self.env.timeout_at(due, AGE_REACHED + unit.number)
        except simpy.Interrupt:
            return
        del self._age_replacements[unit.number]
        self.fall_due(unit, renewal)

    def watch_age(self, unit: Unit) -> None:
        """Time an up unit's age replacement anew, if it has one."""
        if unit.source.age_policy:
            if earlier := self._age_replacements.get(unit.number):
                earlier.interrupt()
            watch = self.age_replacement(unit, *unit.source.age_policy)
            self._age_replacements[unit.number] = self.env.process(watch)

    def seize_opportunity(self, team: Team) -> None:
        """The crew has begun a repair, so its opportunistic policies fall due."""
        for least_age, renewal in team.opportunities:
            for unit in self.state.units_of(self.simulation.layout.sources[renewal.source]):
                age = unit.age(self.env.time)
                if age >= least_age and age > 0.0:
                    self.fall_due(unit, renewal)

    def fall_due(self, unit: Unit, work: Work) -> bool:
        """Request the work, unless it does not apply or the unit has a job. Say whether it was requested."""
        if not (unit.up or (unit.hidden and work.kind == INSPECTION)):
            return False
        earlier = self.state.jobs.get(unit.number)
        if earlier and (work.kind != RENEWAL or earlier.work.kind != INSPECTION):
            return False
        with self.env.at_once:
            if earlier:
                self.drop(unit)
            job = self.state.jobs[unit.number] = Job(unit.number, work, self.env.time)
            self._jobs[unit.number] = self.env.process(self.planned_job(job))
        return True

    def work_on(self, unit: Unit) -> simpy.Event:
        """The event of the unit's planned job being over."""
        return self._jobs[unit.number]

    def drop(self, unit: Unit) -> None:
        """Withdraw the unit's waiting planned work, except the inspection that would find its failure."""
        job = self.state.jobs[unit.number]
        if not (unit.hidden and job.work.kind == INSPECTION):
            del self.state.jobs[unit.number]
            self._jobs[unit.number].interrupt()
            if job.is_requested:
                self.simulation.queues.leave(job)
