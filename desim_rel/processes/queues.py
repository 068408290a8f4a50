"""A crew's priority queue as a SimPy process: who is called, who is on duty, and which job goes next.

It is no `simpy.PriorityResource`, which serves a request the moment it is made, and whose queue cannot be
copied. A crew chooses only once all the failures of an instant are known.
"""

from __future__ import annotations

import bisect
import itertools
import math
import operator
from collections.abc import Iterator
from typing import TYPE_CHECKING

import simpy

from desim_rel.processes.environment import CHARTER_ENDS, CREW_ARRIVES, CREWS_CHOOSE, SHIFT_CHANGES, Process
from desim_rel.processes.layout import REPAIR, Team
from desim_rel.processes.state import Job, Wait

if TYPE_CHECKING:
    from desim_rel.processes.simulation import Simulation

_place = operator.attrgetter("place")


class CrewQueue:
    def __init__(self, simulation: Simulation, team: Team):
        self.simulation, self.env, self.workshop = simulation, simulation.env, simulation.workshop
        self.team, self.terms, self.crew = team, team.crew, simulation.state.crews[team.index]
        # Awaited whenever the crew is not on its way.
        self.turn: simpy.Event | None = None
        self._process = self.env.process(self.serve())
        if team.shift_changes:
            self.env.process(self.shifts())
        if self.crew.charter:
            self.env.process(self.charter())

    def serve(self) -> Process:
        """Come when enough jobs wait, hand them to the persons in order of priority, and leave."""
        team, crew = self.team, self.crew
        while True:
            if crew.arrival:
                yield from self._travel(crew.arrival)

            self.turn = self.env.event()
            yield self.turn

            if not crew.present and len(crew.queue) >= self.terms.start_at:
                self._call_out()
            if not crew.present:
                continue

            if team.shares_effort:
                self._share_persons()
            else:
                while crew.queue and crew.on_shift and crew.available and (job := self._next_job()):
                    self._start(job)

            if team.is_called and not (crew.queue or crew.in_hand or crew.charter):
                crew.present = False

    def shifts(self) -> Process:
        """Go on and off duty, and leave the work at the end of a shift unless there is overtime."""
        team, crew, shifts = self.team, self.crew, self.terms.shifts
        assert shifts is not None
        while True:
            periods, change = divmod(crew.shift_changes, len(team.shift_changes))
            due = periods * shifts.period + team.shift_changes[change] - self.env.origin
            yield self.env.timeout_at(max(due, self.env.time), SHIFT_CHANGES + team.index)
            crew.on_shift = not crew.on_shift
            crew.shift_changes += 1
            if not crew.on_shift and not shifts.overtime:
                self._leave_work()
            self.simulation.queues.wake(team.index)

    def charter(self) -> Process:
        """Stay for the time agreed, and then leave, busy or not."""
        crew = self.crew
        assert crew.charter is not None
        yield self.env.timeout_at(crew.charter.due, CHARTER_ENDS + self.team.index)
        self._leave_work()
        self.book_charter()
        crew.present, crew.charter = False, None
        self.simulation.queues.wake(self.team.index)

    def book_charter(self) -> None:
        """Pay for all the persons up to now."""
        if charter := self.crew.charter:
            span = self.simulation.discounted_span(charter.began, self.env.time - charter.began)
            self.crew.paid += self.terms.size * span
            charter.began = self.env.time

    def set_available(self, available: bool) -> None:
        """The crew's `available_when` has changed."""
        self.crew.available = available
        if not available:
            self._leave_work()
        self.simulation.queues.wake(self.team.index)

    def _leave_work(self) -> None:
        for job in self.crew.in_hand.copy():
            self.workshop.put_back(job)

    def _arrive(self) -> None:
        self.crew.present, self.crew.arrival = True, None
        if self.terms.charter:
            self.crew.charter = Wait(self.env.time, self.env.time + self.terms.charter)
            self.env.process(self.charter())

    def _call_out(self) -> None:
        self.simulation.state.costs.call_outs += self.simulation.discounted(self.terms.call_out_cost)
        if self.team.call_out.mean:
            travel_time = self.team.call_out.draw(self.simulation.draws.exponential())
            self.crew.arrival = Wait(self.env.time, self.env.time + travel_time)
        else:
            self._arrive()

    def _travel(self, arrival: Wait) -> Process:
        self.turn = None
        while self.crew.arrival:
            try:
                yield self.env.timeout_at(arrival.due, CREW_ARRIVES + self.team.index)
            except simpy.Interrupt:
                continue  # a scheduler has drawn the arrival anew
            self._arrive()
        self.simulation.queues.wake(self.team.index)

    def redraw_arrival(self, exposure: float) -> float:
        """Let the crew arrive after this much more cumulative hazard, and say when."""
        assert self.crew.arrival is not None
        due = self.crew.arrival.redraw(self.team.call_out, self.env.time, exposure)
        with self.env.at_once:
            self._process.interrupt()
        return due

    def can_start(self, job: Job) -> bool:
        work, state = job.work, self.simulation.state
        if work.kind == REPAIR:
            return state.fleets[work.source].repairable
        if job.begun or not work.postpone or work.is_instant:
            return True
        return self.simulation.stays_up_without(state.units[job.unit])

    def _next_job(self) -> Job | None:
        """The job that the crew takes now, once any work that it displaces has been put back."""
        all_busy = len(self.crew.in_hand) >= self.team.size
        if all_busy and not self.team.preempts:
            return None
        if (job := next(filter(self.can_start, self.crew.queue), None)) is None:
            return None
        if all_busy:
            displaced = max(self.crew.in_hand, key=_place)
            if displaced.work.priority <= job.work.priority:
                return None
            self._displace(displaced)
        return job if self.terms.order == "fcfs" else self._pick(job.work.priority)

    def _displace(self, job: Job) -> None:
        self.workshop.put_back(job, restart=self.terms.preemption == "restart")

    def _pick(self, priority: int) -> Job:
        peers = list(self._startable(priority))
        if self.terms.order == "lcfs":
            return peers[-1]
        if self.terms.order == "random_component":
            peers = list({job.work.source: job for job in reversed(peers)}.values())
        return peers[self.simulation.draws.below(len(peers))]

    def _start(self, job: Job) -> None:
        queue, begins = self.crew.queue, not job.begun
        queue.remove(job)
        with self.env.at_once:
            self.workshop.assign(job)
        if job.work.kind != REPAIR:
            self.simulation.settle()
            return
        if self.terms.batch > 1:
            repairs = (other for other in queue if other.work.kind == REPAIR and self.can_start(other))
            for follower in list(itertools.islice(repairs, self.terms.batch - 1)):
                queue.remove(follower)
                begins = begins or not follower.begun
                job.followers += (follower.unit,)
                self.workshop.begin(follower)
        if begins and self.team.opportunities:
            self.simulation.planner.seize_opportunity(self.team)

    def _share_persons(self) -> None:
        """Give the persons to one priority after another. One that gets none has its work put back."""
        crew, persons = self.crew, self.terms.size
        for priority in self._priorities():
            # Jobs start one at a time, because each may change which others can.
            while (
                persons > 0
                and crew.on_shift
                and crew.available
                and (job := next(self._startable(priority), None))
            ):
                self._start(job)
                self.simulation.queues.wake(self.team.index)
            jobs = [job for job in crew.in_hand if job.work.priority == priority]
            for job in jobs:
                if persons > 0:
                    self.workshop.set_pace(job, min(1.0, persons / len(jobs)))
                else:
                    self._displace(job)
            persons -= len(jobs)

    def _priorities(self) -> Iterator[int]:
        """In the order of service. The queue is read anew each time: work that starts can add to it."""
        crew = self.crew
        served_first = [] if self.team.preempts else sorted({job.work.priority for job in crew.in_hand})
        yield from served_first
        priority = -math.inf
        while later := [job.place[0] for job in crew.in_hand + crew.queue if job.place[0] > priority]:
            priority = min(later)
            if priority not in served_first:
                yield int(priority)

    def _startable(self, priority: int) -> Iterator[Job]:
        return (job for job in self.crew.queue if job.work.priority == priority and self.can_start(job))


class Queues:
    """All the crews' queues. Those to which something has happened get a turn, the first crew first."""

    def __init__(self, simulation: Simulation):
        self.env, self.state = simulation.env, simulation.state
        self.crews = [CrewQueue(simulation, team) for team in simulation.layout.teams]
        self._awake: set[int] = set()
        self._choosing = False
        self.wake_all()  # the state may have been copied before the crews had chosen

    def join(self, job: Job) -> None:
        """A job that was put back keeps its place."""
        if job.place[1] < 0:
            self.state.turns += 1
            job.place = (job.work.priority, self.state.turns)
        bisect.insort(self.state.crews[job.work.crew].queue, job, key=_place)
        self.wake(job.work.crew)

    def leave(self, job: Job) -> None:
        self.state.crews[job.work.crew].queue.remove(job)
        self.wake(job.work.crew)

    def wake(self, index: int) -> None:
        """Give the crew a turn at this instant, if it has anything to decide."""
        crew = self.state.crews[index]
        if crew.queue or crew.in_hand or (crew.present and self.crews[index].team.is_called):
            self._awake.add(index)
            if not self._choosing:
                self._choosing = True
                self.env.timeout_at(self.env.time, CREWS_CHOOSE).callbacks.append(self._give_turns)

    def wake_all(self) -> None:
        for index in range(len(self.crews)):
            self.wake(index)

    def _give_turns(self, _: simpy.Event) -> None:
        while self._awake:
            self._awake.remove(first := min(self._awake))
            if turn := self.crews[first].turn:
                with self.env.at_once:
                    turn.succeed()
        self._choosing = False
