"""The papers' schedulers: forcing and balanced failure biasing, by exponential transformation or by thinning.

The source is section IV of Nicola, Shahabuddin and Nakayama, "Techniques for fast simulation of models of
highly dependable systems" (2001). `Biasing` says when failures are biased, and to what rate.
"""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

from desim_rel.errors import DesimError
from desim_rel.processes.clocks import Hazards, repair_rate
from desim_rel.processes.scheduler import Crude, inject, time_to_next_event
from desim_rel.processes.state import Job, Unit
from desim_rel.sampling.task import Biasing

if TYPE_CHECKING:
    from desim_rel.processes.simulation import Simulation

# Thinning's pseudo-events come at this multiple of the hazard's bound, which keeps their weights near 1.
_PSEUDO_EVENTS = 6.0
# A hazard this many times above or below the rate that it is to be thinned to is left to a transformed step.
_FAR = 20.0

# A delay, and the place in `Hazards.clocks` of the one that then runs out; or None, if none does.
Step = tuple[float, int | None]


def _balanced_shares(hazards: Hazards, rates: list[float]) -> list[float]:
    """Each clock's chance: a source evenly, one of its ageing units evenly, then a clock by its hazard."""
    units: dict[Unit, list[float]] = {}
    for (unit, *_), rate in zip(hazards.clocks, rates, strict=True):
        units.setdefault(unit, []).append(rate)
    ageing: dict[int, int] = {}
    for unit in units:
        ageing[unit.source.index] = ageing.get(unit.source.index, 0) + unit.count
    shares = []
    for unit, own in units.items():
        share, total = unit.count / (len(ageing) * ageing[unit.source.index]), sum(own)
        shares += [share * rate / total if 0.0 < total < math.inf else share / len(own) for rate in own]
    return shares


class TransformationScheduler(Crude):
    """The time to the next failure is exponential; the weight takes in every clock's survival."""

    is_crude = keeps_true_clocks = False

    def __init__(self, biasing: Biasing, forcing: bool):
        self.biasing, self.forcing = biasing, forcing

    def failure_rate(self, simulation: Simulation) -> float:
        """The biased rate of failures in the present state, or 0 where the true laws run."""
        state, biasing = simulation.state, self.biasing
        if state.system_down or state.failed_in_cycle:
            return 0.0
        if state.down:
            rate = biasing.bias * repair_rate(state) or biasing.waiting_rate
        else:
            rate = biasing.forcing_rate if self.forcing and not state.failures else 0.0
        return rate if rate > biasing.natural_rate else 0.0

    def steer(self, simulation: Simulation, end: float) -> None:
        rate = self.failure_rate(simulation)
        simulation.units.run_naturally(not rate)
        if rate and (hazards := Hazards(simulation)).clocks:
            delay, chosen = self.draw(simulation, hazards, rate, end)
            if chosen is not None:
                unit, clock, _, _ = hazards.clocks[chosen]
                inject(simulation, delay, unit, clock, end)

    def draw(self, simulation: Simulation, hazards: Hazards, rate: float, end: float) -> Step:
        return self.transform(simulation, hazards, rate, 0.0, time_to_next_event(simulation, end))

    def transform(
        self, simulation: Simulation, hazards: Hazards, rate: float, start: float, end: float
    ) -> Step:
        """Cover the stretch between two delays, up to its first failure."""
        failure = start + simulation.draws.exponential() / rate
        reached = min(failure, end)
        self.log_weight += rate * (reached - start) - hazards.exposure(start, reached)
        if failure >= end or self.log_weight == -math.inf:
            return end, None
        return failure, self.pick(simulation, hazards, hazards.rates(failure), rate)

    def pick(self, simulation: Simulation, hazards: Hazards, rates: list[float], biased_rate: float) -> int:
        """Pick who fails, and weigh its true rate against its share of the biased one."""
        shares = _balanced_shares(hazards, rates)
        chosen = simulation.draws.weighted(shares)
        # A pole is hit only by rounding, with no probability to speak of under either law.
        self.weigh(rates[chosen] / (biased_rate * shares[chosen]) if rates[chosen] < math.inf else 0.0)
        return chosen

    def pick_anew(self, simulation: Simulation, unit: Unit, clock: int) -> tuple[Unit, int]:
        balance = self.biasing.balance
        if not balance or unit.source.lifetimes[clock].is_fixed:
            return unit, clock
        hazards = Hazards(simulation)
        rates = hazards.rates(0.0)
        total = sum(rates)
        if not 0.0 < total < math.inf:
            return unit, clock
        # The time is already chosen, so a clock that cannot run out now would only waste the path.
        even = [
            share if rate else 0.0
            for share, rate in zip(_balanced_shares(hazards, rates), rates, strict=True)
        ]
        balance_each = balance / sum(even)
        shares = [
            balance_each * share + (1 - balance) * rate / total
            for share, rate in zip(even, rates, strict=True)
        ]
        chosen = simulation.draws.weighted(shares)
        self.weigh(rates[chosen] / total / shares[chosen])
        simulation.units.wind(unit)
        return hazards.clocks[chosen][:2]


def _check_bound(rate: float, bound: float) -> None:
    if not rate <= bound * (1 + 1e-9):
        raise DesimError(
            f"a hazard of {rate:g} exceeds its bound of {bound:g}, so thinning would give a wrong answer; "
            "use exponential-transformation, which needs no bound"
        )


class ThinningScheduler(TransformationScheduler):
    """Failures are thinned out of a Poisson process, with more of its points accepted than is true.

    With points at rate β, of which failures take α, a pseudo-event weighs (β - h) / (β - α). Their number
    would make the weights' tail heavier, most of all for a small β. So β is taken as infinite, and only as
    many pseudo-events are drawn as are needed to thin the true hazard h. The rest average to exp(α × time).
    """

    def draw(self, simulation: Simulation, hazards: Hazards, rate: float, end: float) -> Step:
        within, start = time_to_next_event(simulation, end), 0.0
        while start < within and self.log_weight > -math.inf:
            window_end = min(within, start + 2.0 / rate)
            bound = hazards.bound(start, window_end)
            if bound > _FAR * rate:
                start, chosen = self.transform(
                    simulation, hazards, rate, start, min(within, start + 0.25 / rate)
                )
            else:
                start, chosen = self._thin(simulation, hazards, rate, bound, start, window_end)
            if chosen is not None:
                return start, chosen
        return within, None

    def _thin(
        self, simulation: Simulation, hazards: Hazards, rate: float, bound: float, delay: float, end: float
    ) -> Step:
        draws, pseudo, start = simulation.draws, _PSEUDO_EVENTS * bound, delay
        points = rate + pseudo
        while (delay := delay + draws.exponential() / points) < end:
            rates = hazards.rates(delay)
            total = sum(rates)
            _check_bound(total, bound)
            if draws.uniform() * points < rate:
                self.log_weight += rate * (delay - start)
                return delay, self.pick(simulation, hazards, rates, rate)
            self.weigh(1.0 - total / pseudo)
        self.log_weight += rate * (end - start)
        return end, None


class FullThinningScheduler(ThinningScheduler):
    """Work in hand is thinned too. Events come at their true rate, and only their kind is biased."""

    def draw(self, simulation: Simulation, hazards: Hazards, rate: float, end: float) -> Step:
        workshop, draws = simulation.workshop, simulation.draws
        jobs = [
            job for crew in simulation.state.crews for job in crew.in_hand if not job.work.duration.is_fixed
        ]
        if not jobs:
            return super().draw(simulation, hazards, rate, end)
        for job in jobs:
            workshop.set_length(job, math.inf)
        delay, winner = self._race(simulation, hazards, jobs, rate, time_to_next_event(simulation, end))
        # The jobs that are still going get true ends again, for whoever has the clocks after this event.
        for job in jobs:
            done = job.done + job.pace * delay
            workshop.set_length(
                job, done if job is winner else job.work.duration.end_from(done, draws.exponential())
            )
        return delay, None if isinstance(winner, Job) else winner

    def _race(
        self, simulation: Simulation, hazards: Hazards, jobs: list[Job], rate: float, within: float
    ) -> tuple[float, Job | int | None]:
        usual = sum(job.pace / job.work.duration.mean for job in jobs)
        start = 0.0
        winner: Job | int | None = None
        while start < within and winner is None and self.log_weight > -math.inf:
            end = min(within, start + 0.5 / usual)
            bound = hazards.bound(start, end) + sum(
                job.pace * job.work.duration.bound(job.done + job.pace * start, job.done + job.pace * end)
                for job in jobs
            )
            # Where work can hardly end, a share of the true rate would leave failures as rare as they are.
            if bound > _FAR * usual or _FAR * sum(_ending_rates(jobs, start)) < usual:
                start, winner = self._transform_beside(
                    simulation, hazards, jobs, rate, start, min(end, start + 0.25 / usual)
                )
            else:
                start, winner = self._thin_all(simulation, hazards, jobs, bound, start, end)
        return start, winner

    def _transform_beside(
        self, simulation: Simulation, hazards: Hazards, jobs: list[Job], rate: float, start: float, end: float
    ) -> tuple[float, Job | int | None]:
        """A transformed step, beside jobs that end by their true laws."""
        first = None
        for job in jobs:
            length = job.work.duration.end_from(job.done + job.pace * start, simulation.draws.exponential())
            if (delay := max(start, (length - job.done) / job.pace)) < end:
                end, first = delay, job
        delay, chosen = self.transform(simulation, hazards, rate, start, end)
        return delay, first if chosen is None else chosen

    def _thin_all(
        self,
        simulation: Simulation,
        hazards: Hazards,
        jobs: list[Job],
        bound: float,
        delay: float,
        end: float,
    ) -> tuple[float, Job | int | None]:
        draws = simulation.draws
        while (delay := delay + draws.exponential() / bound) < end:
            rates, endings = hazards.rates(delay), _ending_rates(jobs, delay)
            failing, ending = sum(rates), sum(endings)
            total = failing + ending
            _check_bound(total, bound)
            if draws.uniform() * bound >= total:
                continue
            share = self.biasing.bias if failing and ending else failing / total
            if draws.uniform() < share:
                return delay, self.pick(simulation, hazards, rates, share * total)
            self.weigh(ending / (total * (1 - share)))
            return delay, jobs[draws.weighted(endings)]
        return end, None


def _ending_rates(jobs: list[Job], delay: float) -> list[float]:
    return [job.pace * job.work.duration.hazard(job.done + job.pace * delay) for job in jobs]


def biased_scheduler(biasing: Biasing, forcing: bool) -> Crude:
    """The scheduler that these settings describe."""
    if not biasing.thinning:
        return TransformationScheduler(biasing, forcing)
    return (FullThinningScheduler if biasing.thin_repairs else ThinningScheduler)(biasing, forcing)
