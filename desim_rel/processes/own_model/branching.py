"""Branches off the true path of a user's own model, whose running generators cannot be copied.

Now and then, with all units up, the true path is just like a fresh copy but for its ages, the times of its
pending events and some variables. Those are kept as a snapshot. A branch is a fresh copy that is given the
latest snapshot, and then repeats the true path's few steps since, with the same random numbers.
"""

from __future__ import annotations

import math
from heapq import heappush
from typing import Any

import attrs
import numpy as np
import simpy

from desim_rel.errors import UnsupportedError
from desim_rel.model import SimPyModel
from desim_rel.processes.environment import RankedTimeout
from desim_rel.processes.executive import Chunk, Observer
from desim_rel.processes.own_model.likeness import Difference, Likeness
from desim_rel.processes.own_model.objects import assign
from desim_rel.processes.own_model.simulation import OwnSimulation
from desim_rel.processes.own_model.trial import Timer
from desim_rel.processes.scheduler import Crude
from desim_rel.sampling.records import Record

# Steps, for each eight units, after which a snapshot is tried though no branch is due; and the most tries.
_STEPS_BETWEEN_TRIES, _MOST_TRIES = 32, 300


def cannot_be_copied(reason: str) -> UnsupportedError:
    return UnsupportedError(
        "importance sampling in the long run starts each cycle from a fresh copy of a SimPyModel, and no "
        f"copy can stand for this one: {reason}. Use the method 'crude', or ask for a measure over a time"
    )


def went_astray(left_out: set[str]) -> UnsupportedError:
    suspects = ", ".join(f"`{name}`" for name in sorted(left_out))
    return cannot_be_copied(
        "given the same ages and random numbers, a copy went another way, so the model remembers something "
        f"from one cycle to the next{f' (perhaps {suspects})' if suspects else ''}"
    )


def _times_due(simulation: OwnSimulation) -> list[float]:
    return sorted(entry[0] for entry in simulation.env.pending())


def fresh_copy(model: SimPyModel, chunk: Chunk) -> OwnSimulation:
    """The model as it is when time first passes."""
    copy = OwnSimulation(model, chunk, Crude(), Observer())
    copy.natural = False
    copy.catch_up()
    copy.finish_instant()
    return copy


@attrs.define(eq=False)
class Snapshot:
    """Objects are known by the id of their partner in the template. `calendar` is in its order of events."""

    origin: float
    time: float
    natural: bool
    # In each unit's order: (timer, age, since, end).
    timers: list[tuple[int, float, float, float | None]]
    # (time, rank, event or timer), with None for an event that nobody waits for.
    calendar: list[tuple[float, int, int | None]]
    # For each event with several waiters, their order.
    waiters: list[tuple[int, list[int]]]
    values: list[Difference]

    @classmethod
    def of(cls, path: OwnSimulation, likeness: Likeness) -> Snapshot:
        keys = {id(ours): id(theirs) for ours, theirs in likeness.events}
        calendar = [
            (time, rank, keys.get(id(event.value if isinstance(event, RankedTimeout) else event)))
            for time, rank, _, event in sorted(path.env.pending())
        ]
        return cls(
            path.env.origin,
            path.env.time,
            path.natural,
            [(id(b), a.age, a.since, a.end) for a, b in likeness.events if isinstance(a, Timer)],
            calendar,
            [
                (id(b), [keys.get(id(getattr(call, "__self__", None)), 0) for call in a.callbacks])
                for a, b in likeness.events
                if len(a.callbacks) > 1
            ],
            likeness.differences,
        )

    def _partners(self, copy: OwnSimulation, template: OwnSimulation) -> dict[int, Any]:
        """The copy's object for each of the template's, once the copy has the template's values."""
        needed = {key for _, _, key in self.calendar if key}.union(
            each[0] for each in (*self.timers, *self.waiters, *self.values)
        )
        if not template.trial.has_drawn:  # then it has made the same events, in the same order
            partners = dict(zip(map(id, _timed(template)), _timed(copy), strict=False))
            if needed <= partners.keys() and not self.waiters:
                return partners
        likeness = Likeness(copy, template)
        if likeness.obstacle or not needed <= likeness.partners.keys():
            raise cannot_be_copied("it does not start the same way on every path")
        for each in likeness.differences:
            assign(likeness.partners[each.holder], each.key, each.fresh)
        return likeness.partners

    def restore(self, copy: OwnSimulation, template: OwnSimulation) -> None:
        partners, env = self._partners(copy, template), copy.env
        for each in self.values:
            assign(partners[each.holder], each.key, each.running)
        env.origin, env.time, copy.natural = self.origin, self.time, self.natural
        copy.state.scored_to = self.time
        env.calendar.clear()
        for key, age, since, end in self.timers:
            timer = partners[key]
            timer.age, timer.since, timer.end, timer.due = age, since, end, None
            if timer in timer.unit.timers:
                timer.unit.timers[timer] = timer.unit.timers.pop(timer)
        for time, rank, known in self.calendar:
            event = partners[known] if known else _idle_event(env)
            if isinstance(event, Timer):
                copy.set_due(event, time, rank)
            else:
                heappush(env.calendar, (time, rank, next(env.tickets), event))
        for key, order in self.waiters:
            places = {id(partners[waiter]): place for place, waiter in enumerate(order) if waiter}
            partners[key].callbacks.sort(key=lambda call: places.get(id(getattr(call, "__self__", None)), -1))


def _timed(simulation: OwnSimulation) -> list[simpy.Event]:
    timers = [timer for unit in simulation.units.values() for timer in unit.timers]
    return [*timers, *(entry[3] for entry in simulation.env.calendar)]


def _idle_event(env: simpy.Environment) -> simpy.Event:
    event = simpy.Event(env)
    event._ok, event._value = True, None
    return event


class TruePath(OwnSimulation):
    """A path that branches can leave. A snapshot does not wait for the `drifting` variables to return."""

    def __init__(self, model: SimPyModel, chunk: Chunk, *arguments: Any, drifting: frozenset[str]):
        # A stream of its own, which no branch advances.
        rng = np.random.default_rng(chunk.draws.rng.integers(2**63))
        self._drifting, self._template = drifting, fresh_copy(model, chunk)
        # With no snapshot, a branch repeats the path from its start.
        self._snapshot: Snapshot | None = None
        self._stream: Any = rng.bit_generator.state
        # Since the snapshot: the steps, the restarts of the clock by step, and the tries for another.
        self._steps, self._restarts, self._tries, self._last_try = 0, dict[int, list[float]](), 0, 0
        super().__init__(model, chunk, *arguments, rng=rng, settled=True)

    def step(self) -> None:
        self._steps += 1
        super().step()

    def restart_clock(self, at: float) -> None:
        self._restarts.setdefault(self._steps, []).append(at)
        super().restart_clock(at)

    def likeness(self) -> Likeness:
        return Likeness(self, self._template)

    def prepare_to_branch(self, soon: bool) -> None:
        if not soon and self._steps < self._last_try + _STEPS_BETWEEN_TRIES * max(1, len(self.units) // 8):
            return
        if self.could_snapshot(likeness := self.likeness()):
            if likeness.variables and self._snapshot:
                self._checked_copy()  # what a copy is not given may have begun to matter since the trial
            self.take_snapshot(likeness)
            return
        self._tries, self._last_try = self._tries + 1, self._steps
        if self._tries > _MOST_TRIES:
            differing = sorted(likeness.variables - self._drifting)
            reason = likeness.obstacle or f"`{differing[0]}` is seldom as it is at the start"
            raise cannot_be_copied(f"with all units up, {reason}")

    def could_snapshot(self, likeness: Likeness) -> bool:
        return not likeness.obstacle and likeness.variables <= self._drifting

    def take_snapshot(self, likeness: Likeness) -> None:
        self._snapshot, self._stream = Snapshot.of(self, likeness), self.rng.bit_generator.state
        self._steps, self._restarts, self._tries, self._last_try = 0, {}, 0, 0

    def repeat(self, scheduler: Crude, trace: list[Record] | None = None) -> OwnSimulation:
        """A fresh copy, taken through the steps since the snapshot under a scheduler that keeps no state."""
        source = self.chunk.draws.rng.bit_generator
        if self._snapshot:
            copy = fresh_copy(self.model, self.chunk)
            self._snapshot.restore(copy, self._template)
            if not self._steps:
                return self._brought_up_to_date(copy)
        own, source.state = source.state, self._stream
        if not self._snapshot:
            copy = OwnSimulation(self.model, self.chunk, scheduler, Observer(), settled=True)
            copy.catch_up()
        copy.trace, env = trace, copy.env
        for step in range(self._steps):
            if not scheduler.is_crude and env.next_time() > env.time:
                scheduler.steer(copy, math.inf)
            if env.next_time() == math.inf:
                break
            for at in self._restarts.get(step, ()):
                copy.restart_clock(at)
            copy.step()
        source.state = own
        self.chunk.steps += self._steps
        return self._brought_up_to_date(copy)

    def _brought_up_to_date(self, copy: OwnSimulation) -> OwnSimulation:
        for at in self._restarts.get(self._steps, ()):
            copy.restart_clock(at)
        copy.env.time = copy.state.scored_to = self.env.time
        return copy

    def _checked_copy(self) -> OwnSimulation:
        copy = self.repeat(Crude())
        if self._steps and (_times_due(copy) != _times_due(self) or copy.failure_due() != self.failure_due()):
            raise went_astray(self.likeness().left_out)
        return copy

    def branch(self, scheduler: Crude, observer: Observer) -> OwnSimulation:
        self.score()
        copy = self._checked_copy()
        copy.state.failures, copy.state.repairs = self.state.failures, self.state.repairs
        copy.hand_over(scheduler, observer)
        copy.run_naturally(False)  # the true path's draws are not the branch's
        for clock in copy.repair_clocks():
            copy.end_repair(clock, clock.delay_at(copy.rng.standard_exponential()))
        if copy.env.time > self.layout.longest_clock:
            copy.restart_clock(copy.env.time)
        return copy
