"""Compares a running model with a fresh copy of it: where each process is, and all that it can reach."""

from __future__ import annotations

import functools
import numbers
import types
from collections import deque
from collections.abc import Iterator
from enum import Enum
from typing import Any

import numpy as np
import simpy
from simpy.events import Condition
from simpy.resources.base import BaseResource

from desim_rel.distributions import Law
from desim_rel.processes.own_model.simulation import OwnSimulation
from desim_rel.processes.own_model.trial import Timer

_PLAIN = (float, int, str, bytes, type(None), Law, Enum, np.generic, numbers.Number, range, frozenset, set)
_RESOURCE_LISTS = ("users", "items", "put_queue", "get_queue")


@functools.lru_cache(maxsize=256)
def _is_plain(kind: Any) -> bool:
    """Whether its values are compared by `==`."""
    return issubclass(kind, _PLAIN)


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


def _attributes(thing: object) -> dict[str, Any]:
    slots = (name for kind in type(thing).__mro__ for name in kind.__dict__.get("__slots__", ()))
    return {name: getattr(thing, name, None) for name in slots if name[:2] != "__"} | getattr(
        thing, "__dict__", {}
    )


def _cell(cell: types.CellType) -> Any:
    try:
        return cell.cell_contents
    except ValueError:
        return None


class Likeness:
    """`obstacle` is the first difference that no copy can be given, if any; `variables` name the others.

    `partners` maps the id of each object of the `fresh` copy to the one that it stands for. Ages and the
    times of pending events are not compared, since a copy can be given them.
    """

    def __init__(self, running: OwnSimulation, fresh: OwnSimulation):
        self.obstacle = ""
        self.variables: set[str] = set()
        self.partners: dict[int, Any] = {
            id(fresh.env): running.env,
            id(fresh.trial): running.trial,
            id(fresh.rng): running.rng,
            **{id(unit): running.units.get(number) for number, unit in fresh.units.items()},
        }
        self.events: list[tuple[Any, Any]] = []
        self._pending: deque[tuple[Any, Any, str]] = deque()
        for number, unit in fresh.units.items():
            if not unit.up:
                self._obstruct(f"a unit of {unit.name} is up, though it is down at the start")
            self._match_timers(list(running.units[number].timers), list(unit.timers), unit.name)
        ours, theirs = _processes(running), _processes(fresh)
        if len(ours) != len(theirs):
            self._obstruct(f"{len(ours)} processes are alive, against {len(theirs)} at the start")
        self._pending += ((a, b, b.name) for a, b in zip(ours, theirs, strict=False))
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
            self._pending += [(a, b, "a timeout"), (a.callbacks, b.callbacks, "a timeout's callback")]

    def _compare_pending(self) -> None:
        while self._pending and not self.obstacle:
            ours, theirs, name = self._pending.popleft()
            if ours is theirs:
                continue
            if plain := _is_plain(type(theirs)) + _is_plain(type(ours)):
                if plain < 2 or ours != theirs:
                    self.variables.add(name)
            elif id(theirs) in self.partners:
                if self.partners[id(theirs)] is not ours:
                    self.variables.add(name)
            elif (
                type(ours).__qualname__ != type(theirs).__qualname__
            ):  # a class may be made anew on each path
                self.variables.add(name)
            else:
                self.partners[id(theirs)] = ours
                self._pending += self._parts(ours, theirs, name)

    def _parts(self, ours: Any, theirs: Any, name: str) -> Iterator[tuple[Any, Any, str]]:
        if isinstance(theirs, simpy.Event):
            yield from self._parts_of_event(ours, theirs, name)
        elif isinstance(theirs, types.GeneratorType):
            yield from self._parts_of_generator(ours, theirs)
        elif isinstance(theirs, BaseResource):
            yield from self._parts_of_resource(ours, theirs, name)
        elif isinstance(theirs, list | tuple | deque | dict):
            if len(ours) != len(theirs):
                self.variables.add(name)
            elif isinstance(theirs, dict):
                yield from ((a, b, name) for a, b in zip(ours, theirs, strict=True))
                yield from ((a, b, name) for a, b in zip(ours.values(), theirs.values(), strict=True))
            else:
                yield from ((a, b, name) for a, b in zip(ours, theirs, strict=True))
        elif isinstance(theirs, np.ndarray):
            if not np.array_equal(ours, theirs):
                self.variables.add(name)
        elif isinstance(theirs, types.FunctionType):
            cells = zip(
                ours.__closure__ or (), theirs.__closure__ or (), theirs.__code__.co_freevars, strict=False
            )
            yield from ((_cell(a), _cell(b), variable) for a, b, variable in cells)
        elif isinstance(theirs, types.MethodType):
            yield ours.__self__, theirs.__self__, name
        elif isinstance(theirs, functools.partial):
            yield from (
                (getattr(ours, key), getattr(theirs, key), name) for key in ("func", "args", "keywords")
            )
        elif not isinstance(theirs, type | types.ModuleType):
            own = _attributes(ours)
            for key, value in _attributes(theirs).items():
                yield own.get(key), value, f"{type(theirs).__name__}.{key}"

    def _parts_of_event(self, ours: Any, theirs: Any, name: str) -> Iterator[tuple[Any, Any, str]]:
        if (ours.triggered, ours.processed) != (theirs.triggered, theirs.processed):
            self.variables.add(name)
        elif isinstance(theirs, Timer):  # one that stands still, to be waited for again
            if (ours.law, ours.unit.number) == (theirs.law, theirs.unit.number) and not theirs.processed:
                self.events.append((ours, theirs))
            else:
                self.variables.add(name)
        elif not theirs.processed:
            self.events.append((ours, theirs))
            if isinstance(theirs, simpy.Process):
                yield ours._generator, theirs._generator, name
                yield ours.target, theirs.target, f"what {theirs.name} waits for"
            elif isinstance(theirs, Condition):
                yield ours._events, theirs._events, name
            elif theirs.triggered:
                yield ours.value, theirs.value, name

    def _parts_of_generator(self, ours: Any, theirs: Any) -> Iterator[tuple[Any, Any, str]]:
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
            yield from ((own.get(key), value, key) for key, value in there.f_locals.items())
            yield ours.gi_yieldfrom, theirs.gi_yieldfrom, theirs.__name__

    def _parts_of_resource(self, ours: Any, theirs: Any, name: str) -> Iterator[tuple[Any, Any, str]]:
        if getattr(ours, "level", 0) != getattr(theirs, "level", 0):
            self._obstruct(f"{name} holds {ours.level:g}, against {theirs.level:g} at the start")
        own = _attributes(ours)
        for key, value in _attributes(theirs).items():
            if key in _RESOURCE_LISTS and len(own[key]) != len(value):
                self._obstruct(f"{name}.{key} has {len(own[key])} entries, against {len(value)} at the start")
            elif not isinstance(value, types.MethodType):
                yield own.get(key), value, f"{name}.{key}"
