"""The crews' priority queues: who is called, who is on duty, and which job goes next."""

from __future__ import annotations

import bisect
import itertools
import math
import operator
from collections.abc import Iterator
from typing import TYPE_CHECKING

from desim_rel.processes.environment import (
    CREW_ARRIVES,
    CREWS_CHOOSE,
    SHIFT_CHANGES,
    Alarm,
    Alarms,
    Process,
)
from desim_rel.processes.layout import REPAIR, Team
from desim_rel.processes.state import CrewState, Job, Wait

if TYPE_CHECKING:
    from desim_rel.processes.simulation import Simulation

_place = operator.attrgetter("place")


def queue_process(alarm: Alarm, queues: Queues) -> Process:
    """Once all that is due at an instant has happened, each crew in turn takes what it can from its queue."""
    crews = list(zip(queues.teams, queues.state.crews, strict=True))
    while True:
        yield alarm
        while queues.changed:
            queues.changed = False
            for team, crew in crews:
                if team.is_plain:
                    while crew.queue and crew.on_duty and len(crew.in_hand) < team.size:
                        queues.workshop.start(crew.queue.pop(0))
                else:
                    queues.choose(team, crew)
                    if queues.changed:
                        break  # an earlier crew may have new work, and goes first again
        queues.awake = False


def travel(alarm: Alarm, queues: Queues, index: int) -> Process:
    """A crew that was called arrives."""
    crew = queues.state.crews[index]
    while True:
        yield alarm
        crew.present, crew.arrival = True, None
        queues.wake()


def calendar(alarm: Alarm, queues: Queues, index: int) -> Process:
    """A crew goes on and off duty, and leaves its work at the end of a shift unless it does overtime."""
    team, crew = queues.teams[index], queues.state.crews[index]
    assert team.crew.shifts is not None
    while True:
        yield alarm
        crew.on_duty = not crew.on_duty
        crew.shift_changes += 1
        if not crew.on_duty and not team.crew.shifts.overtime:
            for job in crew.in_hand.copy():
                queues.workshop.put_back(job)
        queues.set_calendar(team, alarm)
        queues.wake()


class Queues:
    def __init__(self, simulation: Simulation):
        self.simulation, self.workshop = simulation, simulation.workshop
        self.env, self.state, self.teams = simulation.env, simulation.state, simulation.layout.teams
        self.alarm = Alarm(self.env, queue_process, self)
        self.arrivals = Alarms(self.env, travel, self)
        self.changed = self.awake = False
        for team, crew in zip(self.teams, self.state.crews, strict=True):
            if team.shift_changes:
                self.set_calendar(team, Alarm(self.env, calendar, self, team.index))
            if crew.arrival is not None:
                self.arrivals[team.index].set(crew.arrival.due, CREW_ARRIVES + team.index)
            if crew.queue or crew.in_hand or (crew.present and team.is_called):
                self.wake()  # the state may have been copied before the crews had chosen

    def set_calendar(self, team: Team, alarm: Alarm) -> None:
        assert team.crew.shifts is not None
        periods, change = divmod(self.state.crews[team.index].shift_changes, len(team.shift_changes))
        due = periods * team.crew.shifts.period + team.shift_changes[change] - self.env.origin
        alarm.set(max(due, self.env.time), SHIFT_CHANGES + team.index)

    def wake(self) -> None:
        """Have the crews choose at this instant, or choose once more if they are at it."""
        self.changed = True
        if not self.awake:
            self.awake = True
            self.alarm.set(self.env.time, CREWS_CHOOSE)

    def join(self, job: Job) -> None:
        """A job that was put back keeps its place."""
        state = self.state
        if job.place[1] < 0:
            state.turns += 1
            job.place = (job.work.priority, state.turns)
        queue = state.crews[job.work.crew].queue
        if queue:
            bisect.insort(queue, job, key=_place)
        else:
            queue.append(job)
        self.wake()

    def lets_through(self, job: Job) -> bool:
        """Whether a free person would take the job at this instant anyway, with nobody to see the order."""
        team, crew, simulation = self.teams[job.work.crew], self.state.crews[job.work.crew], self.simulation
        if not team.is_plain or crew.queue or len(crew.in_hand) >= team.size or not crew.on_duty:
            return False
        if simulation.recording or not simulation.scheduler.is_crude or self.env.next_time() <= self.env.time:
            return False
        self.state.turns += 1
        job.place = (job.work.priority, self.state.turns)
        return True

    def leave(self, job: Job) -> None:
        self.state.crews[job.work.crew].queue.remove(job)
        self.wake()

    def choose(self, team: Team, crew: CrewState) -> None:
        if not crew.present and not self._call(team, crew):
            return
        if team.shares_effort:
            self._share(team, crew)
        else:
            while crew.queue and crew.on_duty and (job := self._next_job(team, crew)):
                self._start(team, crew, job)
        if team.is_called and not crew.queue and not crew.in_hand:
            crew.present = False

    def _call(self, team: Team, crew: CrewState) -> bool:
        """Call a crew that is away if enough jobs wait, and say whether it is here now."""
        if crew.arrival is None and len(crew.queue) >= team.crew.start_at:
            self.state.costs.call_outs += team.crew.call_out_cost
            if team.call_out.mean:
                travel_time = team.call_out.draw(self.simulation.draws.exponential())
                crew.arrival = Wait(self.env.time, self.env.time + travel_time)
                self.arrivals[team.index].set(crew.arrival.due, CREW_ARRIVES + team.index)
            else:
                crew.present = True
        return crew.present

    def redraw(self, team: Team, exposure: float) -> float:
        """Let a crew that is on its way arrive after this much more cumulative hazard, and say when."""
        arrival = self.state.crews[team.index].arrival
        assert arrival is not None
        due = arrival.redraw(team.call_out, self.env.time, exposure)
        self.arrivals[team.index].set(due, CREW_ARRIVES + team.index)
        return due

    def _can_start(self, job: Job) -> bool:
        work = job.work
        if work.kind == REPAIR:
            return self.state.fleets[work.source].repairable
        if job.begun or not work.postpone or work.is_instant:
            return True
        return self.simulation.stays_up_without(self.state.units[job.unit])

    def _next_job(self, team: Team, crew: CrewState) -> Job | None:
        """The job that the crew takes now, once any work that it displaces has been put back."""
        all_busy = len(crew.in_hand) >= team.size
        if all_busy and not team.preempts:
            return None
        for job in crew.queue:
            if self._can_start(job):
                break
        else:
            return None
        if all_busy:
            displaced = max(crew.in_hand, key=_place)
            if displaced.work.priority <= job.work.priority:
                return None
            self.workshop.put_back(displaced, restart=team.crew.preemption == "restart")
        return job if team.crew.order == "fcfs" else self._pick(team.crew.order, crew, job.work.priority)

    def _pick(self, order: str, crew: CrewState, priority: int) -> Job:
        peers = list(self._startable(crew, priority))
        if order == "lcfs":
            return peers[-1]
        if order == "random_component":
            peers = list({job.work.source: job for job in reversed(peers)}.values())
        return peers[self.simulation.draws.below(len(peers))]

    def _start(self, team: Team, crew: CrewState, job: Job) -> None:
        crew.queue.remove(job)
        begins = not job.begun
        self.workshop.start(job)
        if job.work.kind != REPAIR:
            self.simulation.settle()
            return
        if team.crew.batch > 1:
            repairs = (other for other in crew.queue if other.work.kind == REPAIR and self._can_start(other))
            for follower in list(itertools.islice(repairs, team.crew.batch - 1)):
                crew.queue.remove(follower)
                begins = begins or not follower.begun
                job.followers += (follower.unit,)
                self.workshop.take_up(follower)
        if begins and team.opportunities:
            self.simulation.planner.seize_opportunity(team)

    def _share(self, team: Team, crew: CrewState) -> None:
        """Give the persons to one priority after another. One that gets none has its work put back."""
        persons = team.crew.size
        for priority in self._priorities(team, crew):
            # Jobs start one at a time, because each may change which others can.
            while persons > 0 and crew.on_duty and (job := next(self._startable(crew, priority), None)):
                self._start(team, crew, job)
                self.changed = True
            jobs = [job for job in crew.in_hand if job.work.priority == priority]
            for job in jobs:
                if persons > 0:
                    self.workshop.set_pace(job, min(1.0, persons / len(jobs)))
                else:
                    self.workshop.put_back(job, restart=team.crew.preemption == "restart")
            persons -= len(jobs)

    def _priorities(self, team: Team, crew: CrewState) -> Iterator[int]:
        """In the order of service. The queue is read anew each time: work that starts can add to it."""
        served_first = [] if team.preempts else sorted({job.work.priority for job in crew.in_hand})
        yield from served_first
        priority = -math.inf
        while later := [job.place[0] for job in crew.in_hand + crew.queue if job.place[0] > priority]:
            priority = min(later)
            if priority not in served_first:
                yield int(priority)

    def _startable(self, crew: CrewState, priority: int) -> Iterator[Job]:
        return (job for job in crew.queue if job.work.priority == priority and self._can_start(job))
