"""What a scheduler sees of the plant: the clocks that are running, at one moment."""

from __future__ import annotations

import functools
import itertools
import math
import operator
from typing import TYPE_CHECKING

import attrs
import numpy as np

from desim_rel.processes.layout import Duration

if TYPE_CHECKING:
    from desim_rel.processes.executive import Executive

# Over less than this share of its age, a clock's cumulative hazards would differ by rounding alone.
_SHORT = 1e-7
_state_of = operator.attrgetter("_law", "age", "speed")


# Not frozen, which would double the cost of the many that each event makes.
@attrs.define(unsafe_hash=True)
class Clock:
    """One failure clock of one unit, or the clock of the work on it. All times are delays from now.

    `mode` is 0 unless the component has competing modes.
    """

    component: str
    unit: int
    mode: int
    age: float
    speed: float
    _law: Duration = attrs.field(repr=False)

    @property
    def mean(self) -> float:
        """The mean of the law, from age 0."""
        return self._law.mean

    def hazard(self, delay: float = 0.0) -> float:
        """The true rate at which this clock runs out, `delay` from now."""
        return self.speed * self._law.hazard(self.age + self.speed * delay)

    def bound(self, delay: float, start: float = 0.0) -> float:
        """The greatest hazard from `start` to `delay`."""
        return self.speed * self._law.bound(self.age + self.speed * start, self.age + self.speed * delay)

    def exposure(self, delay: float, start: float = 0.0) -> float:
        """The integral of the hazard from `start` to `delay`."""
        law, age, span = self._law, self.age + self.speed * start, self.speed * (delay - start)
        if law.constant_rate is not None:
            return law.constant_rate * span
        if 0.0 < span < _SHORT * age:
            return law.hazard(age) * span
        reached = law.cumulative(age + span)
        return reached - law.cumulative(age) if reached < math.inf else math.inf

    def delay_at(self, exposure: float, start: float = 0.0) -> float:
        """When the exposure since `start` reaches this. A standard exponential one makes it a true draw."""
        law, age = self._law, self.age + self.speed * start
        if age and exposure < _SHORT * age * (hazard := law.hazard(age)) < math.inf:
            return start + exposure / hazard / self.speed
        return start + law.time_left(age, exposure) / self.speed


class Clocks:
    """The plant between two events. Clocks with a fixed duration are left out: they run on by themselves."""

    def __init__(self, simulation: Executive):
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
        """How many units are down, or up with a defect."""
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
        return self._simulation.repair_rate()

    @functools.cached_property
    def running(self) -> tuple[Clock, ...]:
        """The failure clocks of the units that are ageing, in the order of the units."""
        return tuple(self._simulation.failure_clocks())

    @functools.cached_property
    def repairs(self) -> tuple[Clock, ...]:
        """The clocks of the work in hand. Their `age` is the work done, and their `speed` its pace."""
        return tuple(self._simulation.repair_clocks())

    def hazard(self, delay: float = 0.0) -> float:
        """The true rate at which any running clock runs out, `delay` from now."""
        return sum([count * clock.hazard(delay) for clock, count in self._alike])

    def bound(self, delay: float, start: float = 0.0) -> float:
        """That rate does not exceed this from `start` to `delay`."""
        return sum([count * clock.bound(delay, start) for clock, count in self._alike])

    def exposure(self, delay: float, start: float = 0.0) -> float:
        """Minus the log of the true probability that no running clock runs out from `start` to `delay`."""
        return sum([count * clock.exposure(delay, start) for clock, count in self._alike])

    @functools.cached_property
    def _alike(self) -> list[tuple[Clock, int]]:
        """One of each run of equal clocks, as those of new units are, with their count."""
        runs = (list(run) for _, run in itertools.groupby(self.running, _state_of))
        return [(run[0], len(run)) for run in runs]
