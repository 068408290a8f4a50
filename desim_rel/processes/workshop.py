"""A repair person's day as a SimPy process. Which job a person gets next is up to `queues`."""

from __future__ import annotations

import enum
from typing import TYPE_CHECKING

import simpy

from desim_rel.processes.environment import INSTANT_REPAIR_ENDS, WORK_ENDS, Process
from desim_rel.processes.layout import ERRAND, NO_CREW, REPAIR
from desim_rel.processes.state import Job
from desim_rel.sampling.records import Happening

if TYPE_CHECKING:
    from desim_rel.processes.simulation import Simulation


class Cause(enum.Enum):
    """Why a person at work is interrupted."""

    NEW_END = "the job's pace or length has changed"
    PAUSE = "the job goes back to the queue, and keeps the work done"
    RESTART = "the job goes back to the queue, and loses it"


class Workshop:
    """Persons are alike, so one pool serves all crews; the queues see to it that no crew exceeds its size."""

    def __init__(self, simulation: Simulation):
        self.simulation, self.env, self.state = simulation, simulation.env, simulation.state
        # Who has each job in hand, and the event by which its end is awaited.
        self.persons: dict[int, simpy.Process] = {}
        self._finished: dict[int, simpy.Event] = {}
        self._discounts = bool(simulation.chunk.discount_rate)
        self._job_board = simpy.Store(self.env)
        for crew in self.state.crews:
            for job in crew.in_hand:
                self.env.process(self.repair_person(job))

    def repair_person(self, job: Job) -> Process:
        """Take a job up, work until it is done or taken away, and wait for the next."""
        while True:
            self.persons[job.unit] = self.env.active_process  # type: ignore[assignment]
            if not job.pace:  # or else the path began with the job in hand
                self._take_in_hand(job)

            try:
                yield from self._work(job)
            except simpy.Interrupt as interrupt:
                self._let_go(job)
                self._return_to_queue(job, restart=interrupt.cause is Cause.RESTART)
            else:
                self._let_go(job)
                self._finish(job)

            job = yield self._job_board.get()

    def _work(self, job: Job) -> Process:
        while True:
            try:
                yield self.env.timeout_at(job.due, job.rank)
                return
            except simpy.Interrupt as interrupt:
                if interrupt.cause is not Cause.NEW_END:
                    raise

    def _take_in_hand(self, job: Job) -> None:
        self.begin(job)
        if job.length is None:
            job.length = job.done + job.work.duration.time_left(job.done, self.simulation.draws.exponential())
        job.since, job.pace = self.env.time, 1.0
        job.rank = (WORK_ENDS if job.length > job.done else INSTANT_REPAIR_ENDS) + job.unit
        self.state.crews[job.work.crew].in_hand.append(job)

    def begin(self, job: Job) -> None:
        """What starting means for the unit and the books; a repair that is taken along gets no more."""
        work = job.work
        if work.kind != ERRAND:
            self.simulation.record(Happening.STARTED, job.unit, work.index)
        if job.begun:
            return
        job.begun = True
        if work.kind == REPAIR:
            crew = self.state.crews[work.crew]
            crew.begun += 1
            crew.waited += self.env.time - job.since
        elif work.kind != ERRAND and (unit := self.state.units[job.unit]).up:
            self.simulation.units.stop_for_work(unit)

    def _let_go(self, job: Job) -> None:
        self.book(job)
        job.pace = 0.0
        del self.persons[job.unit]
        self.state.crews[job.work.crew].in_hand.remove(job)
        self.simulation.queues.wake(job.work.crew)

    def _finish(self, job: Job) -> None:
        for number in (job.unit, *job.followers):
            del self.state.jobs[number]
            self._finished.pop(number).succeed()

    def _return_to_queue(self, job: Job, restart: bool) -> None:
        """With the repairs that it had taken along."""
        if restart:
            job.length, job.done = None, 0.0
        followers, job.followers = job.followers, ()
        for number in (job.unit, *followers):
            self._requeue(self.state.jobs[number])

    def _requeue(self, job: Job) -> None:
        if job.work.kind != ERRAND:
            self.simulation.record(Happening.PAUSED, job.unit, job.work.index)
        self.simulation.queues.join(job)

    def book(self, job: Job) -> None:
        """Count the work on a job in hand up to now."""
        now = self.env.time
        crew, worked = self.state.crews[job.work.crew], job.pace * (now - job.since)
        if not crew.charter:
            span = now - job.since
            crew.paid += (
                job.pace * self.simulation.discounted_span(job.since, span) if self._discounts else worked
            )
        job.done += worked
        job.since = now
        crew.busy += worked

    # What other processes ask of the persons.

    def request(self, job: Job) -> simpy.Event:
        """Ask for a person, for a job that has its part. The event comes when the job is done."""
        finished = self._finished[job.unit] = self.env.event()
        if job.is_requested:  # before the path began
            return finished
        work = job.work
        if work.kind != REPAIR and work.crew == NO_CREW and not work.postpone:
            self.assign(job)
        else:
            self.simulation.queues.join(job)
        return finished

    def assign(self, job: Job) -> None:
        """Give the job to an idle person, or to one who has not been needed so far."""
        if job.work.is_instant:
            self._finish(job)
        elif self._job_board.get_queue:
            self._job_board.put(job)
        else:
            self.env.process(self.repair_person(job))

    def put_back(self, job: Job, restart: bool = False) -> None:
        """Work in hand returns to its place in the queue."""
        self._interrupt(job, Cause.RESTART if restart else Cause.PAUSE)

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

    def set_pace(self, job: Job, pace: float) -> None:
        if pace != job.pace:
            self.book(job)
            job.pace = pace
            self._interrupt(job, Cause.NEW_END)

    def set_length(self, job: Job, length: float) -> None:
        """Replace the duration that was drawn for a job in hand. This is for schedulers."""
        self.book(job)
        job.length = length
        self._interrupt(job, Cause.NEW_END)

    def redraw(self, job: Job, exposure: float) -> float:
        """Let a job in hand end once it has met this much more cumulative hazard, and say when."""
        self.set_length(job, job.work.duration.end_from(job.done_by(self.env.time), exposure))
        return job.due

    def _interrupt(self, job: Job, cause: Cause) -> None:
        with self.env.at_once:
            self.persons[job.unit].interrupt(cause)
