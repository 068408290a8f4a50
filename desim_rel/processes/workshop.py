"""Jobs from request to end, and the repair persons who do them. Which job goes next is up to `queues`."""

from __future__ import annotations

from typing import TYPE_CHECKING

from desim_rel.guidance.gauges import OUTCOME
from desim_rel.processes.environment import INSTANT_REPAIR_ENDS, WORK_ENDS, Alarm, Process
from desim_rel.processes.layout import ERRAND, INSPECTION, NO_CREW, RENEWAL, REPAIR, Work
from desim_rel.processes.state import NO_PART, Job, Unit
from desim_rel.sampling.records import Happening

if TYPE_CHECKING:
    from desim_rel.processes.simulation import Simulation


def repair_person(alarm: Alarm, simulation: Simulation) -> Process:
    """A person works until the job in hand ends, hands its units back, and is free for the next.

    Preemption, the end of a shift and a change of pace move the alarm, so the person never wakes in vain.
    """
    workshop, jobs = simulation.workshop, simulation.state.jobs
    while True:
        job = yield alarm
        workshop.release(job)
        workshop.finish(job)
        for number in job.followers:
            workshop.finish(jobs[number])
        simulation.settle()


class Workshop:
    def __init__(self, simulation: Simulation):
        self.simulation = simulation
        self.env, self.state, self.draws = simulation.env, simulation.state, simulation.draws
        self.teams = simulation.layout.teams
        # Persons are alike, so one pool serves all crews; the queues see to it that no crew exceeds its size.
        self.idle: list[Alarm] = []
        self.persons: dict[int, Alarm] = {}
        for crew in self.state.crews:
            for job in crew.in_hand:
                self.persons[job.unit] = Alarm(self.env, repair_person, simulation)
                self._set_alarm(job)

    def request(self, unit: Unit, work: Work, alone: bool = False) -> None:
        """`alone` says that the event brings no other job."""
        job = self.state.jobs[unit.number] = Job(unit.number, work, self.env.time)
        if alone and unit.source.stock is None and self.simulation.queues.lets_through(job):
            self.start(job)
        elif unit.source.stock is None or work.kind == INSPECTION or self.simulation.stores.take_part(unit):
            self.submit(job)

    def submit(self, job: Job) -> None:
        """The job has its part, if it needs one."""
        work = job.work
        if work.kind != REPAIR and work.crew == NO_CREW and not work.postpone:
            self.start(job)
        else:
            self.simulation.queues.join(job)

    def start(self, job: Job) -> None:
        """A person takes the job in hand, for the first time or again."""
        work = job.work
        if work.is_instant:
            self.finish(job)
            return
        self.take_up(job)
        if job.length is None:
            law, exposure = work.duration, self.draws.exponential()
            job.length = law.end_from(job.done, exposure) if job.done else law.draw(exposure)
        job.since, job.pace = self.env.time, 1.0
        job.rank = (WORK_ENDS if job.length > job.done else INSTANT_REPAIR_ENDS) + job.unit
        self.state.crews[work.crew].in_hand.append(job)
        person = self.idle.pop() if self.idle else Alarm(self.env, repair_person, self.simulation)
        self.persons[job.unit] = person
        person.set(job.due, job.rank, job)

    def take_up(self, job: Job) -> None:
        """What starting means for the unit and the books; a repair that is taken along gets no more."""
        work = job.work
        if self.simulation.recording and work.kind != ERRAND:
            self.simulation.record(Happening.STARTED, job.unit, work.index)
        if job.begun:
            return
        job.begun = True
        if work.kind == REPAIR:
            crew = self.state.crews[work.crew]
            crew.begun += 1
            crew.waited += self.env.time - job.since
        elif work.kind != ERRAND and (unit := self.state.units[job.unit]).up:
            self.simulation.units.take_down(unit)
            self.simulation.units.switch_over(unit.source)

    def _set_alarm(self, job: Job) -> None:
        self.persons[job.unit].set(job.due, job.rank, job)

    def book(self, job: Job) -> None:
        """Count the work on a job in hand up to now."""
        now = self.env.time
        worked = job.pace * (now - job.since)
        job.done += worked
        job.since = now
        self.state.crews[job.work.crew].busy += worked

    def set_pace(self, job: Job, pace: float) -> None:
        if pace != job.pace:
            self.book(job)
            job.pace = pace
            self._set_alarm(job)

    def set_length(self, job: Job, length: float) -> None:
        """Replace the duration that was drawn for a job in hand. This is for schedulers."""
        self.book(job)
        job.length = length
        self._set_alarm(job)

    def redraw(self, job: Job, exposure: float) -> float:
        """Let a job in hand end once it has met this much more cumulative hazard, and say when."""
        self.book(job)
        self.set_length(job, job.work.duration.end_from(job.done, exposure))
        return job.due

    def release(self, job: Job) -> None:
        """The job's person lets go of it."""
        self.book(job)
        job.pace = 0.0
        self.idle.append(self.persons.pop(job.unit))
        crew = self.state.crews[job.work.crew]
        crew.in_hand.remove(job)
        if crew.queue or not self.teams[job.work.crew].is_plain:
            self.simulation.queues.wake()

    def put_back(self, job: Job, restart: bool = False) -> None:
        """Work in hand returns to its place in the queue, with the repairs that it had taken along."""
        self.persons[job.unit].cancel()
        self.release(job)
        if restart:
            job.length, job.done = None, 0.0
        followers, job.followers = job.followers, ()
        self._requeue(job)
        for number in followers:
            self._requeue(self.state.jobs[number])

    def pause_repairs(self, source: int) -> None:
        """The source's `repair_needs` has turned false."""
        jobs = self.state.jobs
        for crew in self.state.crews:
            for job in [job for job in crew.in_hand if job.work.kind == REPAIR]:
                if job.work.source == source:
                    self.put_back(job)
                for number in job.followers:
                    if jobs[number].work.source == source:
                        job.followers = tuple(other for other in job.followers if other != number)
                        self._requeue(jobs[number])

    def _requeue(self, job: Job) -> None:
        if job.work.kind != ERRAND:
            self.simulation.record(Happening.PAUSED, job.unit, job.work.index)
        self.simulation.queues.join(job)

    def finish(self, job: Job) -> None:
        simulation, state, work = self.simulation, self.state, job.work
        del state.jobs[job.unit]
        if job.reply:
            simulation.policies.post(job.reply[0], 0.0, job.reply[1])
            return
        unit = state.units[job.unit]
        if work.kind != REPAIR:
            self._finish_planned(unit, work)
            return
        assert unit.failure is not None
        fault = unit.failure.fault
        unit.ages[fault.clock] *= 1.0 - fault.restoration
        unit.part = NO_PART
        state.repairs += 1
        if simulation.recording:
            simulation.record(Happening.REPAIRED, unit.number, work.index)
        simulation.units.bring_up(unit)

    def _finish_planned(self, unit: Unit, work: Work) -> None:
        simulation = self.simulation
        self.state.costs.maintenance += work.cost
        if work.kind == RENEWAL:
            unit.part = NO_PART
            simulation.record(Happening.RENEWED, unit.number, work.index)
            simulation.units.renew(unit)
        else:
            simulation.record(Happening.INSPECTED, unit.number, work.index)
        if unit.up:
            simulation.planner.watch_age(unit)
        elif unit.failure is None:
            simulation.units.bring_up(unit)
        elif simulation.scheduler.chance(
            simulation, unit.source.choice(max(work.index, 0), OUTCOME), work.detection
        ):
            unit.hidden = False
            simulation.record(Happening.NOTICED, unit.number, unit.failure.index)
            if unit.failure.repair:
                self.request(unit, unit.failure.repair)
