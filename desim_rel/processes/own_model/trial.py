"""What a user's own SimPy model is given: a trial, its units, and their lives and repairs as events."""

from __future__ import annotations

import functools
from collections.abc import Callable, Generator
from typing import Any, Protocol

import numpy as np
import simpy
from simpy.events import NORMAL, EventPriority, Initialize

from desim_rel.distributions import Law, as_law
from desim_rel.distributions.law import non_negative
from desim_rel.errors import ModelError
from desim_rel.model import SimPyModel
from desim_rel.processes.environment import FIRST, Environment
from desim_rel.processes.layout import Duration
from desim_rel.processes.waiting import WatchedEvent

_duration = functools.lru_cache(maxsize=256)(Duration)


@functools.lru_cache(maxsize=64)
def _tabulated(family: Any, *arguments: float, **keywords: float) -> Law:
    return as_law(family(*arguments, **keywords))


def _as_law(given: Any) -> Law:
    """A law of scipy's is tabulated once, even if the model makes it anew for every life."""
    if not (hasattr(given, "dist") and all(map(np.isscalar, (*given.args, *given.kwds.values())))):
        return as_law(given)
    from scipy import stats

    named = getattr(stats, str(given.dist.name), None)
    return _tabulated(named if type(named) is type(given.dist) else given.dist, *given.args, **given.kwds)


class OwnEnvironment(Environment):
    """Keeps SimPy's own order of events, and a list of the live processes in the order of their starts."""

    _users_rank = FIRST

    def __init__(self) -> None:
        super().__init__()
        self.processes: dict[simpy.Process, None] = {}
        self.on_timeout: Callable[[float], None] | None = None

    def schedule(self, event: Any, priority: EventPriority = NORMAL, delay: float = 0) -> None:
        if delay:
            if self.on_timeout:
                self.on_timeout(delay)
        elif type(event) is Initialize:
            self.processes[event.callbacks[0].__self__] = None  # type: ignore[attr-defined]
        elif isinstance(event, simpy.Process):
            self.processes.pop(event, None)
        super().schedule(event, priority, delay)


class Host(Protocol):
    """Who runs a trial."""

    env: OwnEnvironment
    rng: np.random.Generator

    def add_unit(self, name: str) -> OwnUnit: ...

    def reconsider(self, timer: Timer) -> None:
        """The timer is new, or a wait for it has begun or ended."""


class Timer(WatchedEvent):
    """A life or a repair. It had the `age` at the time `since`, and ends at the age `end` once that is drawn.

    It is `running` unless it has been abandoned, or is the life of a unit that is down.
    """

    def __init__(self, host: Host, unit: OwnUnit, law: Law, is_life: bool, age: float):
        super().__init__(host.env, host.reconsider)
        self.unit, self.law, self.duration, self.is_life = unit, law, _duration(law), is_life
        self.age, self.since, self.created = age, host.env.time, host.env.now
        self.end: float | None = None
        self.running = False
        self.due: simpy.Event | None = None
        host.reconsider(self)

    def age_at(self, time: float) -> float:
        return self.age + (time - self.since) if self.running else self.age

    def _desc(self) -> str:
        return f"{self.unit.name}.{'failure' if self.is_life else 'repair'}({self.law!r})"


class OwnUnit:
    """One unit. `name` is the one that the expressions know it by, and `up` says whether it is."""

    def __init__(self, host: Host, name: str, number: int):
        self._host, self.name, self.number = host, name, number
        self.up = True
        # Those that have neither ended nor been abandoned.
        self.timers: dict[Timer, None] = {}

    def __repr__(self) -> str:
        return f"<unit {self.name}, {'up' if self.up else 'down'}>"

    def failure(self, law: Any, age: float = 0.0) -> simpy.Event:
        """The event of the unit failing, after a life of this law from `age`. Its value is the age reached.

        The unit is up from now, and down from the event.
        """
        timer = self._timer(law, True, age)
        self.up = True
        return timer

    def repair(self, law: Any) -> simpy.Event:
        """The event of the unit being up again, after work of this law. The unit is down until then."""
        timer = self._timer(law, False, 0.0)
        self.up = self.up and not timer.duration.mean
        return timer

    def _timer(self, law: Any, is_life: bool, age: float) -> Timer:
        host = self._host
        try:
            law, age = _as_law(law), non_negative(age, "age") if age else 0.0
        except ModelError as error:
            raise ModelError(error.cause, (self.name, "failure" if is_life else "repair")) from None
        for earlier in self.timers:
            # A life that is polled, not waited for, has no other way to be given up.
            if not earlier.was_awaited and earlier.created < host.env.now:
                earlier.was_awaited = True
                host.reconsider(earlier)
        timer = Timer(host, self, law, is_life, age)
        self.timers[timer] = None
        return timer


class Trial:
    """One path's source of units and of chance."""

    def __init__(self, host: Host):
        self._host, self.has_drawn = host, False

    @property
    def rng(self) -> np.random.Generator:
        """The stream that all of the model's other draws must come from."""
        self.has_drawn = True
        return self._host.rng

    def unit(self, name: str) -> OwnUnit:
        """A further unit of this name. All are made at time 0."""
        if not isinstance(name, str):
            raise ModelError(f"trial.unit takes the name that fails_when knows the unit by, not {name!r:.60}")
        return self._host.add_unit(name)


def set_up(model: SimPyModel, host: Host) -> Trial:
    """Call the model's function. If that is itself a process, start it."""
    trial = Trial(host)
    if isinstance(process := model.setup(host.env, trial), Generator):
        host.env.process(process)
    return trial


class Census:
    """Runs a model until time would pass, with no life or repair ending, to see its units."""

    def __init__(self, model: SimPyModel, rng: np.random.Generator, most_steps: float):
        self.env, self.rng = OwnEnvironment(), rng
        self.units: list[OwnUnit] = []
        set_up(model, self)
        while self.env.next_time() <= 0.0 and (most_steps := most_steps - 1) > 0:
            self.env.step()
        if not self.units:
            raise ModelError(
                "the function made no unit at time 0; call trial.unit(name) for each", ("setup",)
            )

    def add_unit(self, name: str) -> OwnUnit:
        self.units.append(OwnUnit(self, name, len(self.units)))
        return self.units[-1]

    def reconsider(self, timer: Timer) -> None: ...
