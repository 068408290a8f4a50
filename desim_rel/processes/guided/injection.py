"""Failures injected on top of the true ones, and the weight of a failure of either kind.

With injection at rate α, a fault that is picked with probability π occurs at its true rate h plus απ. Each
occurrence, injected or not, weighs h / (h + απ). No other clock enters the weight.
"""

from __future__ import annotations

import math
from typing import NamedTuple

from desim_rel.distributions.formulas import safe_exp
from desim_rel.processes.draws import Draws
from desim_rel.processes.guided.chunk_context import ChunkContext
from desim_rel.processes.guided.importance import StateImportance
from desim_rel.processes.layout import Failure, Source
from desim_rel.processes.scheduler import COVERAGE, PROPAGATION, SWITCH_OVER
from desim_rel.processes.simulation import Simulation
from desim_rel.processes.state import Unit

_HIGHEST_ODDS = 0.97


class Injector(NamedTuple):
    """A source of failures whose hazard is 1 / (`scale` + `shape` × delay), so that its gaps are Pareto.

    A second source, uniform over the `window`, takes up the share `forced` of the paths.
    `exposure` is the first one's cumulative hazard since it started.
    """

    scale: float = math.inf
    shape: float = 1.0
    exposure: float = 0.0
    window: float = math.inf
    forced: float = 0.0

    def forcing(self, window: float, escape: float) -> Injector:
        """Let no more than `escape` of the paths reach the end of the window without an injected failure."""
        forced = 0.0
        if 0.0 < window < math.inf:
            forced = max(0.0, 1.0 - escape * safe_exp(self.exposure_over(window)))
        return Injector(self.scale, self.shape, self.exposure, window if forced else math.inf, forced)

    def draw_gap(self, draws: Draws) -> float:
        gap = self.scale * math.expm1(self.shape * draws.exponential()) / self.shape
        if self.forced and (draw := draws.uniform()) < self.forced:
            return min(gap, self.window * draw / self.forced)
        return gap

    def exposure_over(self, span: float) -> float:
        return math.log1p(self.shape * span / self.scale) / self.shape

    def log_survival(self, span: float) -> float:
        return math.log1p(-self.forced * span / self.window) - self.exposure_over(span)

    def steady_rate(self, delay: float) -> float:
        return 1.0 / (self.scale + self.shape * delay)

    def rate(self, delay: float) -> float:
        return self.steady_rate(delay) + self.forced / (self.window - self.forced * delay)

    def after(self, span: float) -> Injector:
        return Injector(self.scale + self.shape * span, self.shape, self.exposure + self.exposure_over(span))


class Breakdown(NamedTuple):
    """A failure that is about to happen. `unit` may be a record that several units share."""

    unit: Unit
    failure: Failure
    weight: float


def _hazards(simulation: Simulation, source: Source, clock: int, delay: float) -> dict[Unit, float]:
    state, life, time = simulation.state, source.lifetimes[clock], simulation.env.time + delay
    return {
        unit: unit.count * unit.speed * life.hazard(unit.ages[clock] + unit.speed * (time - unit.since))
        for number in state.fleets[source.index].records
        if (unit := state.units[number]).speed and unit.count
    }


def _weight(source: Source, failure: Failure, hazard: float, injected: float) -> float:
    true = hazard * (failure.fault.probability if source.draws_mode else 1.0)
    return 1.0 / (1.0 + injected / true) if true else 0.0


def draw_injected(
    context: ChunkContext, simulation: Simulation, importance: StateImportance, delay: float, rate: float
) -> Breakdown | None:
    """A fault by the gain that it brings, then a unit by its hazard. None if it could not truly happen."""
    gauges, draws = context.gauges, simulation.draws
    job = draws.weighted(importance.chances)
    source = gauges.owners[job]
    failure = source.failures[job - gauges.first_jobs[source.index]]
    hazards = _hazards(simulation, source, failure.fault.clock, delay)
    weight = _weight(source, failure, sum(hazards.values()), rate * importance.chances[job])
    return (
        Breakdown(list(hazards)[draws.weighted(list(hazards.values()))], failure, weight) if weight else None
    )


def draw_true(
    context: ChunkContext, simulation: Simulation, importance: StateImportance, delay: float, rate: float
) -> Breakdown | None:
    """The next event, if it is a failure with a hazard and `delay` away."""
    env, due = simulation.env, simulation.units.random_failure_due()
    if due is None or env.next_time() - env.time > delay:
        return None
    unit, clock = due
    source = unit.source
    failure = source.failures[simulation.draws.weighted(source.mode_shares) if source.draws_mode else clock]
    injected = rate and rate * importance.chances[context.gauges.first_jobs[source.index] + failure.index]
    # A true failure without hazard can only come of rounding, and is never injected.
    hazard = injected and sum(_hazards(simulation, source, clock, delay).values())
    return Breakdown(unit, failure, _weight(source, failure, hazard, injected) if hazard else 1.0)


def side_effect_odds(
    context: ChunkContext, importance: StateImportance, breakdown: Breakdown
) -> dict[tuple[int, int], float]:
    """The chances to give a failure's side effects: in proportion to the importance that they bring."""
    gauges, source, failure = context.gauges, breakdown.unit.source, breakdown.failure
    first_job = gauges.first_jobs[source.index]
    effects = {
        (PROPAGATION, entry): (probability, gauges.first_jobs[target], count)
        for entry, (target, count, probability) in enumerate(failure.propagates)
    }
    if failure.fault.coverage < 1.0:
        effects[COVERAGE, source.index] = (1.0 - failure.fault.coverage, gauges.uncovered, 1)
    if source.component.switch_failure:
        effects[SWITCH_OVER, source.index] = (source.component.switch_failure, first_job, 1)
    if not effects:
        return {}
    after = importance.shifted(first_job + failure.index, 1)
    rises = {
        key: (probability, max(0.0, after.value_change(gauge, count)))
        for key, (probability, gauge, count) in effects.items()
    }
    expected = after.value + context.guide.importance.least_value
    expected += sum(probability * rise for probability, rise in rises.values())
    return {
        key: min(_HIGHEST_ODDS, probability * (1.0 + (1.0 - probability) * rise / expected))
        for key, (probability, rise) in rises.items()
        if 0.0 < probability < _HIGHEST_ODDS
    }
