"""Short runs of a user's own model, which show its units, laws and pace, and whether it can be repeated."""

from __future__ import annotations

import functools
import inspect
import math
import random
import traceback
from collections import Counter, defaultdict
from collections.abc import Iterator
from typing import Any

import numpy as np

from desim_rel.distributions import Deterministic, Exponential, Law
from desim_rel.errors import ModelError
from desim_rel.model import Component, Crew, Mode, Model, SimPyModel
from desim_rel.processes.draws import Draws
from desim_rel.processes.executive import Chunk, Observer
from desim_rel.processes.layout import Layout
from desim_rel.processes.own_model.branching import fresh_copy
from desim_rel.processes.own_model.chances import WatchedGenerator
from desim_rel.processes.own_model.copy_check import Exploring, drifting_variables, traces_differ
from desim_rel.processes.own_model.likeness import Likeness
from desim_rel.processes.own_model.simulation import OwnSimulation
from desim_rel.processes.own_model.trial import Census, OwnUnit, Timer
from desim_rel.processes.scheduler import Crude
from desim_rel.sampling.records import Record
from desim_rel.sampling.stop import Stop

_STEPS, _STEPS_FOR_EACH_UNIT, _MOST_PATHS = 1000, 4, 30
_MOST_LAWS = 8  # of one component's repairs, in the outline
_NEVER = Exponential(mean=1e100)


def _global_streams() -> object:
    _, keys, position, *_ = np.random.get_state()
    return random.getstate(), bytes(keys), position  # type: ignore[arg-type]


def _users_line() -> str:
    """Where the model's own code is, for a message."""
    for frame, line in traceback.walk_stack(inspect.currentframe()):
        if frame.f_globals.get("__name__", "").partition(".")[0] not in ("simpy", "desim_rel"):
            return f"{frame.f_code.co_name}, line {line},"
    return "the model"


class _Sightings:
    """What the probe's paths have shown. Laws are counted by the units' name."""

    def __init__(self) -> None:
        self.lives: defaultdict[str, Counter[Law]] = defaultdict(Counter)
        self.repairs: defaultdict[str, Counter[Law]] = defaultdict(Counter)
        self.failed, self.returned, self.unforced = set[str](), set[str](), set[str]()
        # The delays of the model's own timeouts, by where they are made.
        self.timeouts: defaultdict[str, list[float]] = defaultdict(list)
        # Spells in which a unit is down and no repair is under way.
        self.waits, self.waiting_time = 0, 0.0
        self.draws = self.stalls = False
        # The least likely outcome that the model has drawn for, and where.
        self.rarest = (1.0, "")

    def note_chance(self, probability: float) -> None:
        if 0.0 < (rarer := min(probability, 1.0 - probability)) < self.rarest[0]:
            self.rarest = (rarer, _users_line())


class _WatchedPath(OwnSimulation):
    def __init__(self, seen: _Sightings, model: SimPyModel, chunk: Chunk, scheduler: Crude):
        self._seen, self._waiting = seen, False
        # Whether the present instant began with the end of a random life, or of a repair.
        self._explained = False
        rng = WatchedGenerator(chunk.draws.rng, seen.note_chance)
        super().__init__(model, chunk, scheduler, Observer(), [], rng=rng)

    def new_environment(self) -> Any:
        env = super().new_environment()
        env.on_timeout = self._timeout_made
        return env

    def _timeout_made(self, delay: float) -> None:
        self._seen.timeouts[_users_line()].append(delay)

    def reconsider(self, timer: Timer) -> None:
        super().reconsider(timer)
        (self._seen.lives if timer.is_life else self._seen.repairs)[timer.unit.name][timer.law] += 1
        if timer.duration.mean:
            self.layout.fit_clock_to(timer.duration.mean)

    def step(self) -> None:
        if (span := self.env.next_time() - self.env.time) > 0.0:
            timer = getattr(self.env.next_event(), "value", None)
            self._explained = isinstance(timer, Timer) and not (timer.is_life and timer.duration.is_fixed)
            waiting = bool(self.state.down) and not self.repair_rate()
            self._seen.waits += waiting and not self._waiting
            self._seen.waiting_time += span * waiting
            self._waiting = waiting
        super().step()

    def count_unit(self, unit: OwnUnit) -> None:
        super().count_unit(unit)
        (self._seen.returned if unit.up else self._seen.failed).add(unit.name)
        if not (unit.up or self._explained):
            self._seen.unforced.add(unit.name)


class Probe:
    """`outline` is a Model with the same units and the laws that were seen, by which a run is sized.

    Raises ModelError if the model's paths do not follow from the seed. No path goes beyond the `horizon`.
    """

    def __init__(self, model: SimPyModel, seed: np.random.SeedSequence, horizon: float):
        self.model, self._seed, self._horizon, self.seen = model, seed, horizon, _Sightings()
        self._streams = _global_streams()
        census = Census(model, np.random.default_rng(seed), most_steps=1e6)
        self._counts = Counter(unit.name for unit in census.units)
        self._steps = _STEPS + _STEPS_FOR_EACH_UNIT * len(census.units)
        self._layout = Layout(self._outline())
        self._check_streams()
        true_paths = list(self._paths(Crude, self._steps))
        self.events = sum(path.state.failures + path.state.repairs for path in true_paths)
        span = sum(path.env.now for path in true_paths)
        self.step_rate = sum(path.steps for path in true_paths) / span if span else 0.0
        explored = [path.trace for path in self._paths(Exploring, self._steps)]
        self._check_repeats(explored[0])
        self.outline = self._outline()

    def _chunk(self) -> Chunk:
        return Chunk(self._layout, Draws(self._seed), Stop())

    def _paths(self, scheduler: type[Crude], steps: float) -> Iterator[_WatchedPath]:
        chunk = self._chunk()
        for _ in range(_MOST_PATHS):
            path = _WatchedPath(self.seen, self.model, chunk, scheduler())
            ended = path.run(self._horizon, most_steps=steps - chunk.steps)
            self.seen.stalls |= ended and self._horizon == math.inf and bool(path.state.down)
            self.seen.draws |= path.trial.has_drawn
            self._check_streams()
            if len(path.units) < self._counts.total() and path.env.now:
                raise ModelError("some paths make fewer units than others; make the same on each", ("setup",))
            yield path
            if chunk.steps >= steps:
                return

    def _check_streams(self) -> None:
        if _global_streams() != self._streams:
            raise ModelError(
                "the model draws from the global stream of `random` or of `numpy.random`, so its paths would "
                "not follow from the seed; draw from trial.rng",
                ("setup",),
            )

    def _check_repeats(self, trace: list[Record] | None) -> None:
        if traces_differ(next(self._paths(Exploring, self._steps)).trace or [], trace or []):
            raise ModelError(
                "two paths with the same seed went different ways. Keep all of the model's state inside the "
                "function, and draw only from trial.rng",
                ("setup",),
            )
        one, other = (fresh_copy(self.model, self._chunk()) for _ in range(2))
        streams = (random.Random, np.random.Generator, np.random.RandomState)
        if any(
            isinstance(each, streams) and each is not one.rng
            for each in Likeness(one, other).partners.values()
        ):
            raise ModelError(
                "the function makes a random generator of its own, which would give every path the same "
                "draws; draw from trial.rng",
                ("setup",),
            )

    def _outline(self) -> Model:
        model, seen = self.model, self.seen
        wait = seen.waiting_time / seen.waits if seen.waits else 0.0
        return Model(
            components={name: self._component(name, count) for name, count in self._counts.items()},
            crews={"anyone": Crew(size=self._counts.total(), call_out=wait)},
            fails_when=model.fails_when,
            reward=model.reward,
            parameters=model.parameters,
            name=model.name,
            time_unit=model.time_unit,
            policies=[model.setup],  # so that nothing is assumed of what the processes do
        )

    def _component(self, name: str, count: int) -> Component:
        seen = self.seen
        lives = [law for law in seen.lives[name] if law.mean]
        life = min(lives, key=lambda law: (law.is_fixed, law.mean), default=_NEVER)
        if name in seen.failed and name not in seen.returned and self._horizon == math.inf:
            return Component(count=count, lifetime=life)
        # Those with the heaviest tails first, since they decide whether the weights' variance is finite.
        repairs = sorted(seen.repairs[name], key=lambda law: law.tail_rate * (law.mean or 1.0))[:_MOST_LAWS]
        shares = [seen.repairs[name][law] for law in repairs] or [1]
        modes = [
            Mode(name=f"repair_{k}", probability=share / sum(shares), repair=law)
            for k, (share, law) in enumerate(zip(shares, repairs or [Deterministic(value=0)], strict=True))
        ]
        return Component(count=count, lifetime=life, modes=modes, crew="anyone")

    @functools.cached_property
    def drifting_variables(self) -> frozenset[str]:
        """Those that never return to their first values. Raises UnsupportedError if copies go astray."""
        return drifting_variables(self.model, self._chunk, self._steps)
