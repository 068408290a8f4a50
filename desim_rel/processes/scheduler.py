"""Schedulers own the failure clocks and carry the log of the likelihood ratio.

Between two events the plant stands still, so one question is enough: does a unit fail before the next event
on the calendar, and if so, when and which? A scheduler answers by a law of its own choosing, and multiplies
the weight by the true likelihood of its answer over the likelihood that it gave it.
"""

from __future__ import annotations

import math
from abc import ABC, abstractmethod

from desim_rel.errors import OptionError
from desim_rel.processes.clocks import Clock, Clocks
from desim_rel.processes.executive import AnyExecutive, Executive
from desim_rel.processes.layout import Source


class Crude:
    """The true laws, and the hooks through which the engine lets any other scheduler depart from them."""

    is_crude = True
    # Whether the random clocks start under their true laws.
    keeps_true_clocks = True
    log_weight = 0.0

    def weigh(self, ratio: float) -> None:
        """Multiply the weight by a ratio of likelihoods, which may be 0."""
        self.log_weight = self.log_weight + math.log(ratio) if ratio != 0.0 else -math.inf

    def steer(self, simulation: AnyExecutive, end: float) -> None:
        """Called whenever time is about to pass, unless `is_crude`. The run stops at the clock time `end`.

        It must leave the weight as it will be at the next event, or halt the simulation.
        """

    def mode(self, simulation: AnyExecutive, source: Source) -> int:
        """The mode in which a unit fails, where its source draws one."""
        return int(simulation.draws.weighted(source.mode_shares))

    def chance(self, simulation: AnyExecutive, choice: int, probability: float) -> bool:
        """Whether something of this true probability happens. `guidance.gauges` numbers the choices."""
        return probability >= 1.0 or (probability > 0.0 and simulation.draws.uniform() < probability)

    def failure_cost(self, simulation: AnyExecutive, fault: int, cost: float) -> float:
        """What goes into the books for a failure of this job type."""
        return cost


def time_to_next_event(simulation: Executive, end: float) -> float:
    """The delay to the next event, or to the clock time `end` if that is sooner."""
    return min(simulation.env.next_time(), end) - simulation.env.time


def inject(simulation: Executive, delay: float, unit: int, mode: int, end: float) -> None:
    """Make a failure the very next event, even where rounding would put another first."""
    env = simulation.env
    simulation.inject(min(env.time + delay, env.next_time(), end), unit, mode)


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

    def takes_repairs(self, clocks: Clocks) -> bool:
        """Whether, in a stretch taken over, `clocks.repairs` end only when `next_failure` gives one."""
        return False

    def first_to_fail(self, clocks: Clocks, delay: float, clock: Clock) -> Clock:
        """All units are up, and by the true laws `clock` runs out after `delay`. Say which does instead.

        Update the weight, if the answer can be another. This also begins each biased cycle of a long run.
        """
        return clock

    def steer(self, simulation: Executive, end: float) -> None:
        clocks = Clocks(simulation)
        biased = self.takes_over(clocks) and bool(clocks.running)
        simulation.run_naturally(not biased)
        if biased:
            self._ask(simulation, clocks, end)
        elif not clocks.down and (due := simulation.failure_due()) and simulation.env.next_time() <= end:
            self.begin_cycle(simulation, simulation.env.next_time(), *due)

    def begin_cycle(self, simulation: Executive, time: float, unit: int, mode: int) -> None:
        """Have the failure that is due at `time` happen, to the clock that `first_to_fail` picks."""
        clocks, before = Clocks(simulation), self.log_weight
        due = next(clock for clock in clocks.running if (clock.unit, clock.mode) == (unit, mode))
        chosen = self.first_to_fail(clocks, time - simulation.env.time, due)
        self._check_weight(clocks)
        if chosen not in clocks.running:
            raise OptionError(
                f"{type(self).__name__}.first_to_fail must give one of `clocks.running`; it gave {chosen!r}"
            )
        if audit := simulation.chunk.audit:
            audit.first_to_fail(self.log_weight - before)
        if chosen is not due or simulation.failure_due() != (unit, mode):
            simulation.run_naturally(False)
            simulation.inject(time, chosen.unit, chosen.mode)

    def _ask(self, simulation: Executive, clocks: Clocks, end: float) -> None:
        repairs = clocks.repairs if self.takes_repairs(clocks) else ()
        for repair in repairs:
            simulation.end_repair(repair, math.inf)
        within, before = time_to_next_event(simulation, end), self.log_weight
        answer = self.next_failure(clocks, within)
        self._check_weight(clocks)
        delay, clock = answer or (within, None)
        ends_work = any(clock is repair for repair in repairs)
        if clock and not (
            0 <= delay <= within and delay < math.inf and (ends_work or clock in clocks.running)
        ):
            raise OptionError(
                f"{type(self).__name__}.next_failure must give a delay from 0 to `within` ({within:g}) and "
                f"one of `clocks.running`, or None; it gave {answer!r}"
            )
        if (audit := simulation.chunk.audit) and not repairs:
            is_last = simulation.env.time + within >= simulation.horizon - simulation.env.origin
            audit.next_failure(clocks, within, bool(answer), self.log_weight - before, is_last)
        # The work that goes on gets true ends again, for whoever has the clocks after this event.
        for repair in repairs if delay < math.inf else ():
            left = 0.0 if repair is clock else simulation.draws.exponential()
            simulation.end_repair(repair, repair.delay_at(left, delay) if left else delay)
        if clock and not ends_work:
            inject(simulation, delay, clock.unit, clock.mode, end)

    def _check_weight(self, clocks: Clocks) -> None:
        if not self.log_weight < math.inf:
            raise OptionError(
                f"{type(self).__name__} made the log weight {self.log_weight} at time {clocks.now:g}"
            )
