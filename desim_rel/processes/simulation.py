"""One path of a plant: the processes, started from a state, and the loop that runs them."""

from __future__ import annotations

import math
import sys

from desim_rel.processes.draws import Draws
from desim_rel.processes.environment import Environment
from desim_rel.processes.layout import Layout
from desim_rel.processes.planner import Planner
from desim_rel.processes.policies import Policies
from desim_rel.processes.queues import Queues
from desim_rel.processes.scheduler import Crude
from desim_rel.processes.state import Costs, State, Unit
from desim_rel.processes.stores import Stores
from desim_rel.processes.units import Units
from desim_rel.processes.workshop import Workshop
from desim_rel.sampling.experiment import UNLIMITED
from desim_rel.sampling.records import Happening, Record, endless_instant
from desim_rel.sampling.stop import Stop
from desim_rel.sampling.task import MOST_EVENTS_AT_ONCE

_STEPS_BETWEEN_POLLS = 256


class Stopped(Exception):
    """The chunk was told to stop, or has used up its events."""


class Chunk:
    """What all the paths of one chunk share. `events` counts failures and repairs; `steps`, any event."""

    def __init__(self, layout: Layout, draws: Draws, stop: Stop, most_steps: float = math.inf):
        self.layout, self.draws = layout, draws
        self.events = self.steps = 0
        self._stop, self._most_steps = stop, most_steps

    def poll(self) -> None:
        """Raises Stopped if the chunk must end."""
        if self.steps > self._most_steps or self._stop:
            raise Stopped


class Observer:
    """Hears what a path does to the system. Any of these may set the simulation's `halted`."""

    def passed(self, simulation: Simulation, span: float) -> None:
        """The system has been as the state last read it for `span` more time."""

    def about_to_fail(self, simulation: Simulation, unit: Unit, clock: int) -> None:
        """A true clock has run out while all units are up, and nothing has changed yet."""

    def cycle_began(self, simulation: Simulation) -> None: ...

    def system_failed(self, simulation: Simulation, first_in_cycle: bool) -> None: ...

    def system_restored(self, simulation: Simulation) -> None: ...

    def cycle_ended(self, simulation: Simulation) -> None: ...


class Simulation:
    """Takes over `state` and changes it. To branch, start another from a `snapshot`.

    The path is never run beyond the `horizon`.
    """

    def __init__(
        self,
        chunk: Chunk,
        state: State,
        scheduler: Crude,
        observer: Observer,
        trace: list[Record] | None = None,
        horizon: float = math.inf,
    ):
        self.chunk, self.layout, self.draws = chunk, chunk.layout, chunk.draws
        self.state, self.scheduler, self.observer, self.trace = state, scheduler, observer, trace
        self.horizon = horizon
        self.env = Environment(state.origin, state.time)
        self.recording = trace is not None or bool(state.policies)
        self.halted, self._steered = False, not scheduler.is_crude
        # The run halts once the state's count of outages has reached this.
        self.most_outages = UNLIMITED
        self.steps = self._steps_at_instant = 0
        self._events = state.failures + state.repairs
        self._failure_gate, self._reward_gate = self.layout.circuit.failure, self.layout.circuit.reward
        self.units = Units(self)
        self.workshop = Workshop(self)
        self.queues = Queues(self)
        self.planner = Planner(self)
        self.stores = Stores(self)
        self.policies = Policies(self)
        state.started = True

    def snapshot(self, delay: float = 0.0) -> State:
        """A copy of the state with empty books, as it will be after a `delay` without events.

        Take it between events; the instant may be unfinished.
        """
        self.score()
        twin = self.state.copy()
        twin.origin = self.env.origin
        twin.time = twin.scored_to = self.env.time + delay
        if twin.time > self.layout.longest_clock:
            twin.restart_clock(twin.time)
            twin.origin, twin.time = twin.origin + twin.time, 0.0
        return twin

    def run(self, until: float = math.inf, most_steps: float = math.inf) -> bool:
        """Run through the events due by the plant's time `until`, and say whether that time was reached.

        It is not if the run is `halted`, or has taken `most_steps`. Raises Stopped.
        """
        env, scheduler, longest_clock = self.env, self.scheduler, self.layout.longest_clock
        end, last_step = until - env.origin, self.steps + most_steps
        last = min(end, sys.float_info.max)  # an empty calendar is past even an endless run
        while not self.halted and self.steps < last_step:
            for steps in range(_STEPS_BETWEEN_POLLS):
                due = env.next_time()
                if due > env.time:
                    if self._steered and env.time < end:
                        scheduler.steer(self, end)
                        due = env.next_time()
                        if self.halted or scheduler.log_weight == -math.inf:  # it can earn no more
                            self.halted = True
                            self._count(steps)
                            return False
                    if due > last:
                        self._count(steps)
                        env.time = end if env.time < end < math.inf else env.time
                        return True
                    self._steps_at_instant = -steps
                    if due > longest_clock:
                        env.restart_clock(due)
                        self.state.restart_clock(due)
                        end, last = end - due, last - due
                env.step()
                if self.halted:
                    self._count(steps + 1)
                    return False
            self._count(_STEPS_BETWEEN_POLLS)
            env.tidy()
        self._count(0)
        return False

    def _count(self, steps: int) -> None:
        events = self.state.failures + self.state.repairs
        self.chunk.events += events - self._events
        self._events = events
        self.steps += steps
        self.chunk.steps += steps
        self._steps_at_instant += steps
        # Each event may be followed by a step in which the crews choose.
        if self._steps_at_instant > 2 * (MOST_EVENTS_AT_ONCE + 10 * self.layout.firsts[-1]):
            raise endless_instant(self.env.now)
        self.chunk.poll()

    def fail_first(self, unit: Unit, clock: int) -> None:
        """The failure that ends a spell of all units up: cycles branch here, and may pick their own unit."""
        self.observer.about_to_fail(self, unit, clock)
        if self._steered:
            unit, clock = self.scheduler.pick_anew(self, unit, clock)
        self.units.fail(unit, clock)
        self.settle()

    def settle(self) -> None:
        """End an event: act on the conditions that have changed, and read the system."""
        state, layout, observer = self.state, self.layout, self.observer
        if layout.dependent:
            self._follow_dependencies()
        if layout.has_blocked_work and state.jobs:
            self.queues.wake()
        if state.outages >= self.most_outages:
            self.halted = True
        values = state.conditions.values
        if self._reward_gate >= 0 and values[self._reward_gate] != state.reward:
            self.score()
            state.reward = values[self._reward_gate]
        if state.down and not state.in_cycle:
            state.in_cycle = True
            observer.cycle_began(self)
        if (values[self._failure_gate] != 0.0 or state.uncovered > 0) != state.system_down:
            self._turn_system()
        if state.in_cycle and not state.down:
            observer.cycle_ended(self)
            state.in_cycle = state.failed_in_cycle = False

    def _follow_dependencies(self) -> None:
        conditions = self.state.conditions
        for source in self.layout.dependent:
            fleet = self.state.fleets[source.index]
            if conditions.holds(source.needs) != fleet.powered:
                self.units.set_powered(source, not fleet.powered)
            if conditions.holds(source.repair_needs) != fleet.repairable:
                fleet.repairable = not fleet.repairable
                if not fleet.repairable:
                    self.workshop.pause_repairs(source.index)

    def _turn_system(self) -> None:
        state = self.state
        self.score()
        state.system_down = not state.system_down
        if state.system_down:
            self.record(Happening.SYSTEM_DOWN, -1, -1)
            first, state.failed_in_cycle = not state.failed_in_cycle, True
            self.observer.system_failed(self, first)
        else:
            self.record(Happening.SYSTEM_UP, -1, -1)
            self.observer.system_restored(self)

    def score(self) -> None:
        """Tell the observer of the time that has passed since it was last told."""
        span = self.env.time - self.state.scored_to
        if span > 0.0:
            self.state.scored_to = self.env.time
            self.observer.passed(self, span)

    def stays_up_without(self, unit: Unit) -> bool:
        """Whether the system would be up if this unit were down."""
        conditions, index = self.state.conditions, unit.source.index
        down = conditions.values[index]
        conditions.set(index, down + unit.up)
        failed = conditions.holds(self._failure_gate)
        conditions.set(index, down)
        return not failed and not self.state.uncovered

    def record(self, happening: Happening, unit: int, job: int) -> None:
        """Add the event to the trace, and tell the policies that watch for it."""
        if self.recording:
            record = Record(self.env.now, happening, unit, job, self.scheduler.log_weight)
            if self.trace is not None:
                self.trace.append(record)
            self.policies.announce(record)

    def close_books(self) -> list[float]:
        """The ledger's columns since the books were last closed."""
        state = self.state
        for index in range(len(state.stocks)):
            self.stores.book(index)
        costs, state.costs = state.costs, Costs()
        wages, columns = 0.0, []
        for team, crew in zip(self.layout.teams[1:], state.crews[1:], strict=True):
            for job in crew.in_hand:
                self.workshop.book(job)
            wages += team.crew.hourly_cost * crew.busy
            columns += [crew.busy, crew.waited, crew.begun]
            crew.busy, crew.waited, crew.begun = 0.0, 0.0, 0
        return [costs.failures, costs.maintenance, costs.call_outs + wages, costs.parts, *columns]
