"""Failures that no clock brings: of victims, of spares that are to take over, and at time 0."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

from desim_rel.guidance.gauges import INITIALLY_DOWN, SWITCH_OVER
from desim_rel.model import Propagation
from desim_rel.processes.environment import FIRST, Process
from desim_rel.processes.layout import Failure, Source
from desim_rel.processes.state import Unit

if TYPE_CHECKING:
    from desim_rel.processes.simulation import Simulation


def propagate(simulation: Simulation, source: Source, failure: Failure) -> Process:
    """Try each of the failure's propagations in turn."""
    sources = simulation.layout.sources
    for choice, (target, entry, mode) in enumerate(failure.propagates, failure.first_effect):
        if simulation.scheduler.chance(simulation, choice, entry.probability):
            for victim in _victims(simulation, sources[target], entry):
                simulation.units.strike(victim, mode)
            yield simulation.env.timeout(0)  # they go down before the next are picked
    yield from switch_over(simulation, source)
    for target, *_ in failure.propagates:
        yield from switch_over(simulation, sources[target])


def switch_over(simulation: Simulation, source: Source) -> Process:
    """Spares take the places of the operating units that have gone down."""
    fleet = simulation.state.fleets[source.index]
    choice, switch_failure = source.choice(0, SWITCH_OVER), source.component.switch_failure
    while fleet.spares and fleet.operating < source.operating:
        spare = simulation.state.units[fleet.spares[0]]
        if simulation.scheduler.chance(simulation, choice, switch_failure):
            simulation.units.strike(spare)
            yield simulation.env.timeout(0)
        else:
            del fleet.spares[0]
            fleet.operating += 1
            spare.spare = False
            simulation.units.set_speed(spare, fleet.speed_of(source, spare=False))


def fail_initially(simulation: Simulation) -> Process:
    """Fail the units that are down at time 0. One choice finds each next one, however many there are."""
    yield simulation.env.timeout_at(simulation.env.time, FIRST)
    simulation.state.awaits_initial_failures = False
    for source in simulation.layout.sources:
        chance, choice = source.component.initially_down, source.choice(0, INITIALLY_DOWN)
        exposure, left = -math.log1p(-chance) if chance < 1.0 else math.inf, source.units
        while left and exposure:
            some = -math.expm1(-exposure * len(left))
            if not simulation.scheduler.chance(simulation, choice, some):
                break
            spared = min(len(left) - 1, int(-math.log1p(-simulation.draws.uniform() * some) / exposure))
            unit, left = simulation.state.units[left[spared]], left[spared + 1 :]
            if unit.up:
                simulation.units.strike(unit)
                yield simulation.env.timeout(0)
        yield from switch_over(simulation, source)


def _victims(simulation: Simulation, source: Source, entry: Propagation) -> list[Unit]:
    """The source's units that are picked, with equal chances, and are up."""
    units = [unit for unit in simulation.state.units_of(source) if unit.up or entry.among == "all"]
    if entry.count < len(units):
        units = [units.pop(simulation.draws.below(len(units))) for _ in range(entry.count)]
    return [unit for unit in units if unit.up]
