"""Failures injected on top of the true ones, and the weight of a failure of either kind.

With injection at rate α, a fault that is picked with probability π occurs at its true rate h plus απ. Each
occurrence, injected or not, weighs h / (h + απ). No other clock enters the weight.
"""

from __future__ import annotations

from typing import NamedTuple

from desim_rel.guidance.steering import Steering, injection_rate, pick_fault
from desim_rel.processes.layout import Source
from desim_rel.processes.simulation import Simulation
from desim_rel.processes.state import Unit


class Breakdown(NamedTuple):
    """A failure that is about to happen.

    `fault` is its job type, or None if its mode is still to be drawn. It occurs at `rate`, truly or not.
    """

    unit: Unit
    clock: int
    fault: int | None
    weight: float = 1.0
    rate: float = 0.0


def _hazards(simulation: Simulation, source: Source, clock: int, delay: float) -> dict[Unit, float]:
    state, life, time = simulation.state, source.lifetimes[clock], simulation.env.time + delay
    return {
        unit: unit.speed * life.hazard(unit.clock_age(clock, time))
        for unit in state.units_of(source)
        if unit.speed
    }


def _weighed(steering: Steering, unit: Unit, fault: int, hazard: float, factor: float) -> Breakdown:
    source = unit.source
    mode = source.failures[fault - source.first_job].fault
    true = hazard * (mode.probability if source.draws_mode else 1.0)
    rate = true + factor * injection_rate(steering, fault)
    return Breakdown(
        unit, mode.clock, fault, true / rate if true else 1.0, rate
    )  # no hazard can only come of rounding


def draw_injected(
    simulation: Simulation, steering: Steering, delay: float, factor: float
) -> Breakdown | None:
    """A fault by the steering, whose rates count `factor` times, then a unit by its hazard.

    None if that fault could not truly happen.
    """
    draws = simulation.draws
    fault = pick_fault(steering, draws.uniform(), draws.uniform())
    source = simulation.layout.sources[steering.features.job_source[fault]]
    hazards = _hazards(simulation, source, source.failures[fault - source.first_job].fault.clock, delay)
    if not (total := sum(hazards.values())):
        return None
    return _weighed(steering, list(hazards)[draws.weighted(list(hazards.values()))], fault, total, factor)


def draw_true(simulation: Simulation, steering: Steering, delay: float, factor: float) -> Breakdown | None:
    """The next event, if it is a failure and `delay` away."""
    env, due = simulation.env, simulation.units.failure_due()
    if due is None or env.next_time() - env.time > delay:
        return None
    unit, clock = due
    source = unit.source
    if source.lifetimes[clock].is_fixed:
        return Breakdown(unit, clock, None)
    fault = source.first_job + (simulation.draws.weighted(source.mode_shares) if source.draws_mode else clock)
    return _weighed(steering, unit, fault, sum(_hazards(simulation, source, clock, delay).values()), factor)
