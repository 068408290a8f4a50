"""The papers' schedulers, written on the public protocol: forcing and balanced failure biasing, three ways.

Equations and sections are those of the survey: Nicola, Shahabuddin and Nakayama, "Techniques for fast
simulation of models of highly dependable systems" (2001). As there, λ is a true rate of failures and μ of
repairs, and a prime marks a biased one. `sampling.task.Biasing` says when failures are biased, and to what
total rate α.
"""

from __future__ import annotations

import itertools
import math
import operator
from collections.abc import Iterator, Sequence

from desim_rel.processes.clocks import Clock, Clocks
from desim_rel.processes.draws import weighted_index
from desim_rel.processes.scheduler import Scheduler
from desim_rel.sampling.task import (
    EARLY_SHARE,
    PSEUDO_EVENTS,
    STEEP_STEP,
    STEEPEST_BOUND,
    WINDOW,
    Biasing,
    rate_too_low,
    violated_bound,
)

Answer = tuple[float, Clock] | None


def _grouped(clocks: Sequence[Clock], field: str) -> list[list[Clock]]:
    return [list(group) for _, group in itertools.groupby(clocks, operator.attrgetter(field))]


def _pick_evenly(clocks: Clocks) -> int:
    """A component, and then one of its ageing units."""
    components = _grouped(clocks.running, "component")
    units = _grouped(components[int(clocks.rng.random() * len(components))], "unit")
    return units[int(clocks.rng.random() * len(units))][0].unit


def _even_chance(clocks: Clocks, unit: int) -> tuple[float, list[Clock]]:
    """The unit's chance q of being picked so, and its clocks."""
    components = _grouped(clocks.running, "component")
    units = _grouped(next(each for each in components if each[0].unit <= unit <= each[-1].unit), "unit")
    return 1 / (len(components) * len(units)), next(each for each in units if each[0].unit == unit)


def _by_hazard(clocks: Clocks, among: Sequence[Clock], delay: float) -> tuple[float, Clock]:
    """Their total hazard, and one of them in proportion to its own."""
    hazards = [clock.hazard(delay) for clock in among]
    return sum(hazards), among[weighted_index(clocks.rng.random(), hazards)]


class BalancedBiasing(Scheduler):
    """What the three share: the rate α, and who fails (IV-A, the analogue of BFB with forcing)."""

    rate = 0.0

    def __init__(self, biasing: Biasing, forcing: bool):
        self.biasing, self.forcing = biasing, forcing

    def takes_over(self, clocks: Clocks) -> bool:
        biasing = self.biasing
        if clocks.system_failed:
            rate = 0.0
        elif clocks.down:
            rate = biasing.bias * clocks.repair_rate or biasing.waiting_rate
        else:
            rate = biasing.forcing_rate if self.forcing and not clocks.failures else 0.0
        self.rate = rate if rate > biasing.natural_rate else biasing.base_rate
        return self.rate > 0.0

    def fail(self, clocks: Clocks, delay: float, rate: float) -> Answer:
        """Pick the unit i that fails, where failures come at `rate`. Its factor is λᵢ / λᵢ′ (eq. 15)."""
        q, own = _even_chance(clocks, _pick_evenly(clocks))
        hazard, clock = _by_hazard(clocks, own, delay)
        # A pole is hit only by rounding, with no probability to speak of under either law.
        self.weigh(hazard / (rate * q) if hazard < math.inf else 0.0)
        return delay, clock

    def first_to_fail(self, clocks: Clocks, delay: float, clock: Clock) -> Clock:
        """Evenly with the chance `balance`, and otherwise the true one."""
        balance, total = self.biasing.balance, clocks.hazard(delay)
        if not (balance and 0.0 < total < math.inf):
            return clock
        q, own = _even_chance(clocks, _pick_evenly(clocks) if clocks.rng.random() < balance else clock.unit)
        hazard, clock = _by_hazard(clocks, own, delay)
        self.weigh(hazard / (balance * q * total + (1 - balance) * hazard))
        return clock


class Transformation(BalancedBiasing):
    """Exponential transformation (IV-A, after eq. 15): the time to the next failure is exponential."""

    def next_failure(self, clocks: Clocks, within: float) -> Answer:
        return self.transform(clocks, 0.0, within)

    def transform(self, clocks: Clocks, start: float, end: float) -> Answer:
        delay = start + clocks.rng.standard_exponential() / self.rate
        reached = min(delay, end)
        # In place of eq. 14's L_P: the true chance of no failure so far, over the biased one.
        self.log_weight += self.rate * (reached - start) - clocks.exposure(reached, start)
        return self.fail(clocks, delay, self.rate) if delay < end else None


class Thinning(Transformation):
    """Uniformization of the failures alone (IV-A): L = L_F × L_P, and repairs keep their laws.

    Of the points of a Poisson process at the rate β, the share α / β are failures. Each other point is a
    pseudo-event, and adds (β − λ) / (β − α) to L_P.
    """

    def next_failure(self, clocks: Clocks, within: float) -> Answer:
        start, answer = 0.0, None
        while start < within and answer is None and self.log_weight > -math.inf:
            end = min(within, start + WINDOW / self.rate)
            bound = clocks.bound(end, start)
            if self.biasing.poisson_rate or bound <= STEEPEST_BOUND * self.rate:
                answer = self.thin(clocks, start, end, bound)
            else:
                end = min(end, start + STEEP_STEP / self.rate)
                answer = self.transform(clocks, start, end)
            start = end
        return answer

    def thin(self, clocks: Clocks, start: float, end: float, bound: float) -> Answer:
        alpha, beta = self.rate, self.biasing.poisson_rate
        if beta and (beta <= alpha or beta < bound):
            raise rate_too_low()
        # With no β given it is infinite, which gives the lightest tail. Only the pseudo-events that thin λ
        # are then drawn; the weight of all the others averages to exp(α × time).
        beta, averaged = (beta, 0.0) if beta else (alpha + PSEUDO_EVENTS * bound, alpha)
        delay = start
        while (delay := delay + clocks.rng.standard_exponential() / beta) < end:
            if clocks.rng.random() < alpha / beta:
                self.log_weight += averaged * (delay - start)
                return self.fail(clocks, delay, alpha)
            true_rate = _within(clocks.hazard(delay), bound)
            self.weigh((beta - averaged - true_rate) / (beta - alpha))
        self.log_weight += averaged * (end - start)
        return None


class ThinningOfAll(Thinning):
    """Uniformization of failures and repairs (eq. 14): L = L_F × L_R × L_P.

    Real events keep their total rate λ + μ, and failures get the share `bias` of it.
    """

    def takes_repairs(self, clocks: Clocks) -> bool:
        return True

    def thin(self, clocks: Clocks, start: float, end: float, bound: float) -> Answer:
        work_bound = sum(repair.bound(end, start) for repair in clocks.repairs)
        if not work_bound:
            return super().thin(clocks, start, end, bound)
        beta = self.biasing.poisson_rate or bound + work_bound + 2 * self._least_rate(clocks, start)
        if beta < bound + work_bound:
            raise rate_too_low()
        if beta == math.inf:
            return self.transform(clocks, start, end)
        delay = start
        while (delay := delay + clocks.rng.standard_exponential() / beta) < end:
            ending, repair = _by_hazard(clocks, clocks.repairs, delay)
            failing, ending = _within(clocks.hazard(delay), bound), _within(ending, work_bound)
            share = self.biasing.bias if failing and ending else float(failing > 0)
            biased_failing = max(
                share * (failing + ending), self._least_rate(clocks, delay) if failing else 0.0
            )
            biased_ending = (1 - share) * (failing + ending)
            point = clocks.rng.random() * beta
            if point < biased_failing:
                return self.fail(clocks, delay, biased_failing)
            if point < biased_failing + biased_ending:
                self.weigh(ending / biased_ending)
                return delay, repair
            self.weigh((beta - failing - ending) / (beta - biased_failing - biased_ending))
        return None

    def _least_rate(self, clocks: Clocks, delay: float) -> float:
        """While a repair can hardly end yet, a share of λ + μ would leave failures as rare as ever."""
        early = (
            each.speed / each.mean for each in clocks.repairs if each.age + each.speed * delay < each.mean
        )
        return 0.0 if self.biasing.poisson_rate else EARLY_SHARE * self.biasing.bias * sum(early)

    def transform(self, clocks: Clocks, start: float, end: float) -> Answer:
        """Beside repairs that end by their true laws."""
        first = None
        for repair in clocks.repairs:
            if (delay := repair.delay_at(clocks.rng.standard_exponential(), start)) < end:
                end, first = delay, (delay, repair)
        return super().transform(clocks, start, end) or first


class Acceleration(BalancedBiasing):
    """Each failure is rescheduled from an accelerated law (the opening of IV).

    The survey leaves that law free. Here it is the clock's own, with the hazard multiplied by a factor that
    gives the clock its share of α over a short window; after that, all are rescheduled again.
    """

    def next_failure(self, clocks: Clocks, within: float) -> Answer:
        start, window = 0.0, WINDOW / self.rate
        while start < within:
            end = min(within, start + window)
            accelerated = list(self._factors(clocks, start, end))
            delays = [
                clock.delay_at(clocks.rng.standard_exponential() / k, start) for clock, k in accelerated
            ]
            reached = min([end, *delays])
            # The ratio of the survival functions; and of the hazards, for the clock that runs out.
            self.log_weight += sum(
                (k - 1) * clock.exposure(reached, start) for clock, k in accelerated if k > 1
            )
            if reached < end:
                clock, factor = accelerated[delays.index(reached)]
                self.weigh(1 / factor)
                return reached, clock
            start, window = end, WINDOW / self.rate if accelerated else 2 * window
        return None

    def _factors(self, clocks: Clocks, start: float, end: float) -> Iterator[tuple[Clock, float]]:
        """Each clock that can run out in the window, with the factor on its hazard."""
        components = _grouped(clocks.running, "component")
        share = min(self.rate * (end - start), WINDOW) / len(components)
        for units in (_grouped(each, "unit") for each in components):
            for own in units:
                if (exposure := sum(clock.exposure(end, start) for clock in own)) > 1e-300:
                    yield from ((clock, max(1.0, share / len(units) / exposure)) for clock in own)


def _within(total: float, bound: float) -> float:
    if not total <= bound * (1 + 1e-9):
        raise violated_bound()
    return min(total, bound)


def biased_scheduler(biasing: Biasing, forcing: bool) -> Scheduler:
    """The scheduler that these settings describe."""
    if biasing.thinning:
        return (ThinningOfAll if biasing.thin_repairs else Thinning)(biasing, forcing)
    return (Acceleration if biasing.rescheduling else Transformation)(biasing, forcing)
