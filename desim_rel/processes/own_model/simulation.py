"""One path of a user's own SimPy model: it times the lives and repairs that the model's processes ask for."""

from __future__ import annotations

import functools
import math
from typing import Any

import numpy as np

from desim_rel.analysis.outages import survival_areas
from desim_rel.distributions import Law
from desim_rel.distributions.law import Floats
from desim_rel.errors import ModelError
from desim_rel.model import SimPyModel
from desim_rel.processes.clocks import Clock
from desim_rel.processes.conditions import Conditions
from desim_rel.processes.environment import FIRST, POLICIES_ACT, RankedTimeout
from desim_rel.processes.executive import Chunk, Executive, Observer
from desim_rel.processes.own_model.trial import OwnEnvironment, OwnUnit, Timer, set_up
from desim_rel.processes.scheduler import Crude
from desim_rel.processes.state import SystemState
from desim_rel.sampling.records import Happening, Record


@functools.lru_cache(maxsize=64)
def _settled_ages(law: Law) -> tuple[Floats, Floats]:
    """A unit's age in the long run has the density survival / mean: levels, and the quantiles at them."""
    ages, areas = survival_areas(law, 0.0, math.inf)
    return areas / areas[-1] * 1.0001, ages  # which leaves out the far end, where the hazard may be infinite


class OwnSimulation(Executive):
    """The chunk's layout is that of the probe's outline. If `settled`, the first lives are under way."""

    env: OwnEnvironment

    def __init__(
        self,
        model: SimPyModel,
        chunk: Chunk,
        scheduler: Crude,
        observer: Observer,
        trace: list[Record] | None = None,
        horizon: float = math.inf,
        *,
        rng: np.random.Generator | None = None,
        settled: bool = False,
    ):
        state = SystemState(conditions=Conditions.all_up(chunk.layout.circuit))
        super().__init__(chunk, self.new_environment(), state, scheduler, observer, trace, horizon)
        self.model, self.rng, self.settled = model, rng or chunk.draws.rng, settled
        self.natural = scheduler.keeps_true_clocks
        self.units: dict[int, OwnUnit] = {}
        self._unmade = {source.name: iter(source.units) for source in self.layout.sources}
        # The units that the state counts as down, and the timers to look at once the present step is over.
        self._down: set[OwnUnit] = set()
        self._changed: dict[Timer, None] = {}
        self.trial = set_up(model, self)

    def new_environment(self) -> OwnEnvironment:
        return OwnEnvironment()

    def add_unit(self, name: str) -> OwnUnit:
        number = next(self._unmade.get(name, iter(())), None)
        if number is None or self.env.now:
            raise ModelError(
                f"trial.unit({name!r}) was called at time {self.env.now:g} for a unit that another path did "
                "not make at time 0. Make the same units on every path, at time 0, and use them again",
                ("setup",),
            )
        unit = self.units[number] = OwnUnit(self, name, number)
        return unit

    def reconsider(self, timer: Timer) -> None:
        self._changed[timer] = None

    def run(self, until: float = math.inf, most_steps: float = math.inf) -> bool:
        self.catch_up()
        return super().run(until, most_steps)

    def step(self) -> None:
        self.env.step()
        self.catch_up()

    def catch_up(self) -> None:
        """Start and stop the timers, and count the units, as the model's processes have just left them."""
        while self._changed:
            changed, self._changed = self._changed, {}
            for timer in changed:
                self._start_or_stop(timer)
            for timer in changed:
                if timer.unit.up == (timer.unit in self._down):
                    self.count_unit(timer.unit)
        if self.state.in_cycle and self._is_all_up():
            self.read_system()

    def _is_all_up(self) -> bool:
        """Only once the instant is over: a unit that came straight back may have struck others."""
        return not (self.state.down or self._changed) and self.env.next_time() > self.env.time

    def count_unit(self, unit: OwnUnit) -> None:
        if unit.up:
            self._down.remove(unit)
            self.state.repairs += 1
            self.record(Happening.REPAIRED, unit.number, -1)
        else:
            self._down.add(unit)
        self._changed.update(unit.timers)
        self.state.count_down(self.layout.source_numbers[unit.name], -1 if unit.up else 1)
        self.read_system()

    def _start_or_stop(self, timer: Timer) -> None:
        unit = timer.unit
        if timer.triggered:
            return
        abandoned = timer.is_abandoned
        if abandoned:
            unit.timers.pop(timer, None)
        elif timer not in unit.timers:  # waited for again, so it goes on
            unit.timers[timer] = None
            unit.up = unit.up and (timer.is_life or not timer.duration.mean)
        running = not abandoned and (unit.up or not timer.is_life)
        if running == timer.running:
            return
        timer.age, timer.since, timer.running = timer.age_at(self.env.time), self.env.time, running
        if not timer.is_life:
            if timer.duration.mean:
                self.record(Happening.STARTED if running else Happening.PAUSED, unit.number, -1)
        elif self.settled and not (self.env.now or timer.age or timer.law.is_fixed):
            timer.age = float(np.interp(self.rng.random(), *_settled_ages(timer.law)))
        self._time(timer)

    def _time(self, timer: Timer) -> None:
        """Put the timer's end on the calendar, unless it stands still or the scheduler has its clock."""
        duration = timer.duration
        taken = timer.is_life and not (self.natural or duration.is_fixed)
        if taken:
            timer.end = None
        if taken or not timer.running:
            self.set_due(timer, math.inf)
            return
        if timer.end is None:
            age = timer.age_at(self.env.time)
            timer.end = (
                duration.mean
                if duration.is_fixed
                else duration.end_from(age, self.rng.standard_exponential())
            )
        self.set_due(timer, max(self.env.time, timer.since + (timer.end - timer.age)))

    def set_due(self, timer: Timer, time: float, rank: int = POLICIES_ACT) -> None:
        if timer.due is not None and timer.due.callbacks:
            timer.due.callbacks.clear()
        timer.due = RankedTimeout(self.env, time, rank, timer) if time < math.inf else None
        if timer.due:
            timer.due.callbacks.append(self._expire)

    def _expire(self, due: Any) -> None:
        timer: Timer = due.value
        unit = timer.unit
        self.reconsider(timer)
        if timer.is_abandoned:  # at this very instant
            timer.age, timer.running = timer.age_at(self.env.time), False
            return
        del unit.timers[timer]
        if timer.is_life:
            unit.up = False
            self.state.failures += 1
            self.record(Happening.FAILED, unit.number, -1)
            self.count_unit(unit)
        else:
            # It is counted only after the step, in which its process may begin a further repair.
            unit.up = unit.up or all(other.is_life for other in unit.timers)
        timer.happen(timer.age_at(self.env.time))

    def _timers(self, lives: bool) -> list[tuple[OwnUnit, int, Timer]]:
        """Those that are running, with each one's place among its unit's timers."""
        return [
            (unit, place, timer)
            for _, unit in sorted(self.units.items())
            for place, timer in enumerate(unit.timers)
            if timer.running and timer.is_life == lives
        ]

    def _clocks(self, lives: bool) -> list[Clock]:
        return [
            Clock(unit.name, unit.number, place, timer.age_at(self.env.time), 1.0, timer.duration)
            for unit, place, timer in self._timers(lives)
            if not timer.duration.is_fixed
        ]

    def failure_clocks(self) -> list[Clock]:
        return self._clocks(lives=True)

    def repair_clocks(self) -> list[Clock]:
        return self._clocks(lives=False)

    def repair_rate(self) -> float:
        return sum(1 / timer.duration.mean for _, _, timer in self._timers(lives=False))

    def run_naturally(self, natural: bool) -> None:
        if natural != self.natural:
            self.natural = natural
            for unit in self.units.values():
                for timer in unit.timers:
                    if timer.is_life and not timer.duration.is_fixed:
                        self._time(timer)

    def failure_due(self) -> tuple[int, int] | None:
        event = self.env.next_event()
        timer = event.value if isinstance(event, RankedTimeout) else None
        if not isinstance(timer, Timer) or not timer.is_life or timer.duration.is_fixed:
            return None
        return timer.unit.number, list(timer.unit.timers).index(timer)

    def inject(self, time: float, unit: int, mode: int) -> None:
        self.set_due(list(self.units[unit].timers)[mode], time, FIRST)

    def end_repair(self, clock: Clock, delay: float) -> None:
        timer = list(self.units[clock.unit].timers)[clock.mode]
        timer.end = clock.age + delay
        self._time(timer)

    def restart_clock(self, at: float) -> None:
        super().restart_clock(at)
        for unit in self.units.values():
            for timer in unit.timers:
                timer.since -= at
