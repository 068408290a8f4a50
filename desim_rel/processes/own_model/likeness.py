"""Compares a running model with a fresh copy of it: where each process is, and all that it can reach."""

from __future__ import annotations

import contextlib
import functools
import types
from collections import deque
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
import simpy
from simpy.events import Condition
from simpy.resources.base import BaseResource, Get, Put

from desim_rel.processes.own_model.objects import attributes, is_value
from desim_rel.processes.own_model.simulation import OwnSimulation
from desim_rel.processes.own_model.trial import Timer

_RESOURCE_LISTS = ("users", "items", "put_queue", "get_queue")
_FIXED = object()  # the key of a part that cannot be set
# Two parts that should be alike, the running model's first; their name; and their key in their holders.
Pair = tuple[Any, Any, str, Any]


class Difference(NamedTuple):
    """A value that can be set. The holder is the fresh copy's, and is given by its id."""

    holder: int
    key: Any
    running: Any
    fresh: Any


def _waiters(event: simpy.Event) -> Iterator[simpy.Process]:
    """The processes that wait for the event, each followed by those that wait for it in turn."""
    for callback in event.callbacks or ():
        owner = getattr(callback, "__self__", None)
        if isinstance(owner, simpy.Process):
            yield owner
        if isinstance(owner, simpy.Process | Condition) and owner is not event:
            yield from _waiters(owner)


def _processes(simulation: OwnSimulation) -> list[simpy.Process]:
    """By their units first, since a model may start a new process for each life."""
    timers = (timer for _, unit in sorted(simulation.units.items()) for timer in unit.timers)
    found = dict.fromkeys(process for timer in timers for process in _waiters(timer))
    return list(found | simulation.env.processes)


class Likeness:
    """`obstacle` is the first difference in the processes and resources, if any.

    `variables` name the other differences; a copy can be given the `differences`, but not those `left_out`.
    `partners` maps the id of each object of the `fresh` copy to the one that it stands for. Ages and the
    times of pending events are not compared, since a copy can be given them.
    """

    def __init__(self, running: OwnSimulation, fresh: OwnSimulation):
        self.obstacle = ""
        self.variables, self.left_out, self.differences = set[str](), set[str](), list[Difference]()
        self.partners: dict[int, Any] = {
            id(fresh.env): running.env,
            id(fresh.trial): running.trial,
            id(fresh.rng): running.rng,
            **{id(unit): running.units.get(number) for number, unit in fresh.units.items()},
        }
        self.events: list[tuple[Any, Any]] = []
        self._pending: deque[tuple[int, Pair]] = deque()
        for number, unit in fresh.units.items():
            if not unit.up:
                self._obstruct(f"a unit of {unit.name} is up, though it is down at the start")
            self._match_timers(list(running.units[number].timers), list(unit.timers), unit.name)
        ours, theirs = _processes(running), _processes(fresh)
        if len(ours) != len(theirs):
            self._obstruct(f"{len(ours)} processes are alive, against {len(theirs)} at the start")
        self._pending += ((0, (a, b, b.name, _FIXED)) for a, b in zip(ours, theirs, strict=False))
        self._compare_pending()
        self._match_callback_events(running, fresh)
        self._compare_pending()

    def _obstruct(self, obstacle: str) -> None:
        self.obstacle = self.obstacle or obstacle

    def _match_timers(self, ours: list[Timer], theirs: list[Timer], name: str) -> None:
        unmatched = theirs.copy()
        for timer in ours:
            alike = (
                other
                for other in unmatched
                if (other.law, other.is_life, other.running) == (timer.law, timer.is_life, timer.running)
            )
            if (partner := next(alike, None)) is None:
                self._obstruct(f"{timer._desc()} is under way, which it is not at the start")
                return
            unmatched.remove(partner)
            self.partners[id(partner)] = timer
            self.events.append((timer, partner))
        if unmatched:
            self._obstruct(f"a unit of {name} is not ageing, though it is at the start")

    def _match_callback_events(self, running: OwnSimulation, fresh: OwnSimulation) -> None:
        """Events on the calendar that no process can reach, but that call a function, pair off in order."""
        known = {id(ours) for ours, _ in self.events} | {id(theirs) for _, theirs in self.events}
        ours, theirs = (
            [
                event
                for _, _, _, event in sorted(each.env.calendar, key=lambda entry: entry[2])
                if id(event) not in known
                and not isinstance(event._value, Timer)
                and any(
                    not isinstance(getattr(call, "__self__", None), Condition) for call in event.callbacks
                )
            ]
            for each in (running, fresh)
        )
        if len(ours) != len(theirs):
            self._obstruct(
                f"{len(ours)} timeouts with a callback are pending, against {len(theirs)} at the start"
            )
        for a, b in zip(ours, theirs, strict=False):
            self._pending += [
                (0, (*pair, "a timeout with a callback", _FIXED))
                for pair in ((a, b), (a.callbacks, b.callbacks))
            ]

    def _leave_out(self, name: str) -> None:
        self.variables.add(name)
        self.left_out.add(name)

    def _compare_pending(self) -> None:
        while self._pending and not self.obstacle:
            holder, (ours, theirs, name, key) = self._pending.popleft()
            if ours is theirs:
                continue
            values = is_value(ours) + is_value(theirs)
            if values == 2 and ours == theirs:
                continue
            if values == 2 and key is not _FIXED:
                self.variables.add(name)
                self.differences.append(Difference(holder, key, ours, theirs))
            elif id(theirs) in self.partners:
                if self.partners[id(theirs)] is not ours:
                    self._leave_out(name)
            # By name, since a class may be made anew on each path.
            elif values or type(ours).__qualname__ != type(theirs).__qualname__:
                self._leave_out(name)
            else:
                self.partners[id(theirs)] = ours
                self._pending += [(id(theirs), pair) for pair in self._parts(ours, theirs, name)]

    def _parts(self, ours: Any, theirs: Any, name: str) -> Iterator[Pair]:
        if isinstance(theirs, simpy.Event):
            yield from self._parts_of_event(ours, theirs, name)
        elif isinstance(theirs, types.GeneratorType):
            yield from self._parts_of_generator(ours, theirs)
        elif isinstance(theirs, BaseResource):
            self._compare_contents(ours, theirs, name)
            yield from _attribute_pairs(ours, theirs, name)
        elif isinstance(theirs, list | tuple | deque | dict):
            yield from self._items(ours, theirs, name)
        elif isinstance(theirs, np.ndarray | set):
            if not (ours == theirs if isinstance(theirs, set) else np.array_equal(ours, theirs)):
                self._leave_out(name)
        elif isinstance(theirs, types.FunctionType):
            cells = (ours.__closure__ or (), theirs.__closure__ or (), theirs.__code__.co_freevars)
            yield from ((a, b, variable, _FIXED) for a, b, variable in zip(*cells, strict=False))
        elif isinstance(theirs, types.CellType):
            with contextlib.suppress(ValueError):  # it is not set yet
                yield ours.cell_contents, theirs.cell_contents, name, "cell_contents"
        elif isinstance(theirs, types.MethodType):
            yield ours.__self__, theirs.__self__, name, _FIXED
        elif isinstance(theirs, functools.partial):
            for part in ("func", "args", "keywords"):
                yield getattr(ours, part), getattr(theirs, part), name, _FIXED
        elif not isinstance(theirs, type | types.ModuleType):
            yield from _attribute_pairs(ours, theirs, type(theirs).__name__)

    def _items(self, ours: Any, theirs: Any, name: str) -> Iterator[Pair]:
        if len(ours) != len(theirs):
            self._leave_out(name)
            return
        is_mutable = isinstance(theirs, list | deque)
        for place, (a, b) in enumerate(zip(ours, theirs, strict=True)):
            yield a, b, name, place if is_mutable else _FIXED
            if isinstance(theirs, dict):
                yield ours[a], theirs[b], name, b if is_value(b) and a == b else _FIXED

    def _parts_of_event(self, ours: Any, theirs: Any, name: str) -> Iterator[Pair]:
        if (ours.triggered, ours.processed) != (theirs.triggered, theirs.processed):
            self._leave_out(name)
            return
        if isinstance(theirs, Timer):  # one that stands still, to be waited for again
            if (ours.law, ours.unit.number) != (theirs.law, theirs.unit.number):
                self._leave_out(name)
                return
        elif isinstance(theirs, Put | Get):
            yield from _attribute_pairs(ours, theirs, "a request")
        if theirs.processed:
            return
        self.events.append((ours, theirs))
        if isinstance(theirs, simpy.Process):
            yield ours._generator, theirs._generator, name, _FIXED
            yield ours.target, theirs.target, f"what {theirs.name} waits for", _FIXED
        elif isinstance(theirs, Condition):
            yield ours._events, theirs._events, name, _FIXED
        elif theirs.triggered:
            yield ours.value, theirs.value, name, "_value"

    def _parts_of_generator(self, ours: Any, theirs: Any) -> Iterator[Pair]:
        here, there = ours.gi_frame, theirs.gi_frame
        if here is None or there is None:
            if here is not there:
                self._obstruct(f"{ours.__name__} has {'ended' if here is None else 'not ended'}")
        elif here.f_code is not there.f_code or here.f_lasti != there.f_lasti:
            self._obstruct(
                f"{ours.__name__} waits at line {here.f_lineno}, where at the start {theirs.__name__} waits "
                f"at line {there.f_lineno}"
            )
        else:
            # A variable that the fresh copy has not set yet will be set before it is read.
            own = here.f_locals
            yield from ((own.get(key), value, key, key) for key, value in there.f_locals.items())
            yield ours.gi_yieldfrom, theirs.gi_yieldfrom, theirs.__name__, _FIXED

    def _compare_contents(self, ours: Any, theirs: Any, name: str) -> None:
        if getattr(ours, "level", 0) != getattr(theirs, "level", 0):
            self._obstruct(f"{name} holds {ours.level:g}, against {theirs.level:g} at the start")
        for key in _RESOURCE_LISTS:
            now, then = (len(getattr(each, key, ())) for each in (ours, theirs))
            if now != then:
                self._obstruct(f"{name}.{key} has {now} entries, against {then} at the start")


def _attribute_pairs(ours: Any, theirs: Any, name: str) -> Iterator[Pair]:
    own = attributes(ours)
    for key, value in attributes(theirs).items():
        if key != "callbacks" and getattr(value, "__self__", None) is not theirs:
            yield own.get(key), value, f"{name}.{key}", key
