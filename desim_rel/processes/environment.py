"""The SimPy environment that a plant lives in.

It adds three things to SimPy's own: events at one instant happen in a fixed order, a process can wait on an
alarm that others move, and the clock can be set back to 0 so that short repairs keep their digits late in a
long run.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Generator
from heapq import heapify, heappop, heappush
from typing import Any, cast

import simpy
from simpy.events import NORMAL, EventPriority

Process = Generator[simpy.Event, Any, None]

# The order within an instant (docs/mechanisms.md). A unit's or a crew's number is added to break ties.
(
    AT_ONCE,
    WORK_ENDS,
    CREW_ARRIVES,
    PARTS_ARRIVE,
    AGE_REACHED,
    BLOCK_DUE,
    INSPECTION_DUE,
    SHIFT_CHANGES,
    UNIT_FAILS,
    CREWS_CHOOSE,
    INSTANT_REPAIR_ENDS,
    POLICIES_ACT,
) = range(0, 12 << 40, 1 << 40)

_UNSET = -1


class Alarm(simpy.Event):
    """An event that can be set, moved and cancelled, and that one process waits on again and again.

    A SimPy timeout cannot be moved, and an interrupt arrives only after its sender has gone on. An alarm
    changes at once, so a timer is never stale. `process(alarm, *arguments)` starts when the alarm first
    rings: a unit that never fails never costs a process.
    """

    env: Environment

    def __init__(self, env: Environment, process: Callable[..., Process], *arguments: Any):
        self.env, self.callbacks, self._ok, self._value = env, [], True, None
        self.process, self.arguments = process, arguments
        self.ticket = _UNSET

    def set(self, time: float, rank: int, value: Any = None) -> None:
        """Ring at `time` on the environment's own clock, in place of any earlier setting."""
        env = self.env
        self._value = value
        self.ticket = env.tickets = ticket = env.tickets + 1
        heappush(env.agenda, (time, rank, ticket, self))

    def cancel(self) -> None:
        self.ticket = _UNSET


class Environment(simpy.Environment):
    """`time` is the clock that alarms are set by; `now`, the plant's time, is `origin` + `time`."""

    def __init__(self, origin: float = 0.0, time: float = 0.0):
        super().__init__()
        self.origin, self.time = origin, time
        self.agenda: list[tuple[float, int, int, Any]] = []
        self.tickets = 0
        self._tidy_size = 64

    @property
    def now(self) -> float:
        return self.origin + self.time

    def schedule(self, event: Any, priority: EventPriority = NORMAL, delay: float = 0) -> None:
        """Ordinary SimPy events come after the plant's own, unless they are urgent."""
        if isinstance(event, simpy.Process) and not event.ok and not event.callbacks:
            raise cast(BaseException, event.value)  # at once, so that nothing runs on a half-changed plant
        if not delay >= 0:
            raise ValueError(f"a delay must be 0 or more, not {delay}")
        event.ticket = self.tickets = ticket = self.tickets + 1
        heappush(
            self.agenda, (self.time + delay, AT_ONCE if priority < NORMAL else POLICIES_ACT, ticket, event)
        )

    def next_time(self) -> float:
        """The `time` of the next event, or infinity. Settings that were replaced are dropped on the way."""
        agenda = self.agenda
        while agenda:
            entry = agenda[0]
            if entry[2] == entry[3].ticket:
                return entry[0]
            heappop(agenda)
        return math.inf

    def next_event(self) -> simpy.Event | None:
        return self.agenda[0][3] if self.next_time() < math.inf else None

    def peek(self) -> float:
        return self.origin + self.next_time()

    def step(self) -> None:
        """Process the event that `next_time` has just found."""
        self.time, _, _, event = heappop(self.agenda)
        if type(event) is not Alarm:
            super().schedule(event)
            super().step()
            return
        if not event.callbacks:
            self.process(event.process(event, *event.arguments))
            self.step()  # the process's own start is urgent; it runs to its first `yield alarm`
        event.callbacks.pop()(event)

    def restart_clock(self, at: float) -> None:
        """Count `time` from `at`."""
        self.origin += at
        self.time -= at
        self.agenda[:] = [(time - at, *rest) for time, *rest in self.agenda]  # type: ignore[misc]
        heapify(self.agenda)

    def tidy(self) -> None:
        """Drop replaced settings in the far future, which would otherwise pile up."""
        if len(self.agenda) > 2 * self._tidy_size:
            self.agenda[:] = [entry for entry in self.agenda if entry[2] == entry[3].ticket]
            heapify(self.agenda)
            self._tidy_size = max(64, len(self.agenda))


class Alarms(dict[int, Alarm]):
    """An alarm for each number, made on first use; it wakes `process(alarm, *arguments, number)`."""

    def __init__(self, env: Environment, process: Callable[..., Process], *arguments: Any):
        self._env, self._process, self._arguments = env, process, arguments

    def __missing__(self, number: int) -> Alarm:
        alarm = self[number] = Alarm(self._env, self._process, *self._arguments, number)
        return alarm
