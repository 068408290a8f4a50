"""What a scheduler sees of the plant: the failure clocks that are running, at one moment."""

from __future__ import annotations

import functools
import math
from typing import TYPE_CHECKING

import attrs
import numpy as np

from desim_rel.processes.layout import Duration
from desim_rel.processes.state import State, Unit

if TYPE_CHECKING:
    from desim_rel.processes.simulation import Simulation


@attrs.frozen
class Clock:
    """One failure clock of one unit. `mode` is 0 unless the component has competing modes."""

    component: str
    unit: int
    mode: int
    age: float
    speed: float
    _life: Duration = attrs.field(repr=False)

    def hazard(self, delay: float = 0.0) -> float:
        """The true rate at which this clock runs out, `delay` from now."""
        return self.speed * self._life.hazard(self.age + self.speed * delay)


# A clock of a unit's record, which may stand for several units: (record, mode, lifetime, age).
RunningClock = tuple[Unit, int, Duration, float]


def repair_rate(state: State) -> float:
    """The sum of pace / mean duration over the work in hand."""
    return sum(job.pace / job.work.duration.mean for crew in state.crews for job in crew.in_hand)


class Hazards:
    """The running clocks that are random, as functions of the delay from now."""

    def __init__(self, simulation: Simulation):
        now = simulation.env.time
        self.clocks: list[RunningClock] = [
            (unit, mode, life, unit.ages[mode] + unit.speed * (now - unit.since))
            for unit in simulation.state.units.values()
            if unit.speed and unit.count
            for mode, life in unit.source.clocks
            if not life.is_fixed
        ]

    def rates(self, delay: float) -> list[float]:
        """For each clock, the hazard of all its units together."""
        return [
            unit.count * unit.speed * life.hazard(age + unit.speed * delay)
            for unit, _, life, age in self.clocks
        ]

    def bound(self, start: float, end: float) -> float:
        """No sum of the rates between two delays exceeds this."""
        return sum(
            unit.count * unit.speed * life.bound(age + unit.speed * start, age + unit.speed * end)
            for unit, _, life, age in self.clocks
        )

    def exposure(self, start: float, end: float) -> float:
        """The integral of the rates between two delays."""
        total = 0.0
        for unit, _, life, age in self.clocks:
            if life.constant_rate is not None:
                total += unit.count * life.constant_rate * unit.speed * (end - start)
            elif (reached := life.cumulative(age + unit.speed * end)) < math.inf:
                total += unit.count * (reached - life.cumulative(age + unit.speed * start))
            else:
                return math.inf
        return total


class Clocks:
    """The plant between two events. Clocks with a fixed lifetime are left out: they run on by themselves."""

    def __init__(self, simulation: Simulation):
        self._simulation = simulation

    @property
    def now(self) -> float:
        return self._simulation.env.now

    @property
    def rng(self) -> np.random.Generator:
        """The stream that all of a scheduler's draws must come from."""
        return self._simulation.draws.rng

    @property
    def down(self) -> int:
        """How many units are down."""
        return self._simulation.state.down

    @property
    def failures(self) -> int:
        """How many unit failures the path has had."""
        return self._simulation.state.failures

    @property
    def system_failed(self) -> bool:
        """Whether the system is down, or has been since all units were last up."""
        state = self._simulation.state
        return state.system_down or state.failed_in_cycle

    @property
    def repair_rate(self) -> float:
        """The sum of pace / mean duration over the work in hand."""
        return repair_rate(self._simulation.state)

    @functools.cached_property
    def running(self) -> tuple[Clock, ...]:
        """The clocks of the units that are ageing."""
        own = self._simulation.state.units
        return tuple(
            Clock(unit.source.name, number, mode, age, unit.speed, life)
            for unit, mode, life, age in self._hazards.clocks
            for number in (
                [unit.number] if unit.number >= 0 else (n for n in unit.source.units if n not in own)
            )
        )

    def exposure(self, delay: float) -> float:
        """Minus the log of the true probability that no running clock runs out within `delay`."""
        return self._hazards.exposure(0.0, delay)

    @functools.cached_property
    def _hazards(self) -> Hazards:
        return Hazards(self._simulation)
