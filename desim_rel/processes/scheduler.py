"""Schedulers own the failure clocks and carry the log of the likelihood ratio.

Between two events the plant stands still, so one question is enough: does a unit fail before the next event
on the calendar, and if so, when and which? A scheduler answers by a law of its own choosing, and multiplies
the weight by the true likelihood of its answer over the likelihood that it gave it.
"""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from typing import TYPE_CHECKING

from desim_rel.errors import OptionError
from desim_rel.processes.clocks import Clock, Clocks
from desim_rel.processes.environment import AT_ONCE
from desim_rel.processes.layout import Source
from desim_rel.processes.state import Unit

if TYPE_CHECKING:
    from desim_rel.processes.simulation import Simulation


class Crude:
    """The true laws, and the hooks through which the engine lets any other scheduler depart from them."""

    is_crude = True
    # Whether the random clocks start under their true laws.
    keeps_true_clocks = True
    log_weight = 0.0

    def weigh(self, ratio: float) -> None:
        """Multiply the weight by a ratio of likelihoods, which may be 0."""
        self.log_weight = self.log_weight + math.log(ratio) if ratio != 0.0 else -math.inf

    def steer(self, simulation: Simulation, end: float) -> None:
        """Called whenever time is about to pass, unless `is_crude`. The run stops at the clock time `end`.

        It must leave the weight as it will be at the next event, or halt the simulation.
        """

    def pick_anew(self, simulation: Simulation, unit: Unit, clock: int) -> tuple[Unit, int]:
        """A true clock has run out while all units are up; say which fails in its place."""
        return unit, clock

    def mode(self, simulation: Simulation, source: Source) -> int:
        """The mode in which a unit fails, where its source draws one."""
        return simulation.draws.weighted(source.mode_shares)

    def chance(self, simulation: Simulation, choice: int, probability: float) -> bool:
        """Whether something of this true probability happens. `guidance.gauges` numbers the choices."""
        return probability >= 1.0 or (probability > 0.0 and simulation.draws.uniform() < probability)

    def failure_cost(self, simulation: Simulation, fault: int, cost: float) -> float:
        """What goes into the books for a failure of this job type."""
        return cost


def time_to_next_event(simulation: Simulation, end: float) -> float:
    """The delay to the next event, or to the clock time `end` if that is sooner."""
    return min(simulation.env.next_time(), end) - simulation.env.time


def inject(simulation: Simulation, delay: float, unit: Unit, clock: int, end: float) -> None:
    """Make a failure the very next event, even where rounding would put another first."""
    env = simulation.env
    simulation.units.alarms[unit.number].set(min(env.time + delay, env.next_time(), end), AT_ONCE, clock)


class Scheduler(Crude, ABC):
    """Subclass this to bias failures in a way of your own. Each path gets a new instance.

    `log_weight` starts at 0. Add to it, or call `weigh`.
    """

    is_crude = keeps_true_clocks = False

    @abstractmethod
    def takes_over(self, clocks: Clocks) -> bool:
        """Whether to bias the stretch up to the next event. If not, the true laws run."""

    @abstractmethod
    def next_failure(self, clocks: Clocks, within: float) -> tuple[float, Clock] | None:
        """Draw the next failure as (delay, clock), or None if the next event, `within` away, is first.

        Update the weight for either answer. `clocks.running` is never empty, and `within` may be infinite.
        """

    def steer(self, simulation: Simulation, end: float) -> None:
        clocks = Clocks(simulation)
        biased = self.takes_over(clocks) and bool(clocks.running)
        simulation.units.run_naturally(not biased)
        if not biased:
            return
        within = time_to_next_event(simulation, end)
        failure = self.next_failure(clocks, within)
        name = type(self).__name__
        if not self.log_weight < math.inf:
            raise OptionError(f"{name} made the log weight {self.log_weight} at time {clocks.now:g}")
        if failure is not None:
            delay, clock = failure
            if not 0 <= delay <= within or delay == math.inf or clock not in clocks.running:
                raise OptionError(
                    f"{name}.next_failure must give a delay from 0 to `within` ({within:g}) and one of "
                    f"`clocks.running`, or None; it gave {failure!r}"
                )
            source = simulation.layout.sources[simulation.layout.source_numbers[clock.component]]
            inject(simulation, delay, simulation.units.get(source, clock.unit), clock.mode, end)
