"""Failures injected on top of the true ones, and the weight of a failure of either kind.

With injection at rate α, a fault that is picked with probability π occurs at its true rate h plus απ. Each
occurrence, injected or not, weighs h / (h + απ). No other clock enters the weight, however many there are.
"""

from __future__ import annotations

import math

from desim_rel.guidance.branching import note_failure
from desim_rel.guidance.steering import injection_rate, pick_fault
from desim_rel.jit.compiler import compiled
from desim_rel.jit.laws import hazard
from desim_rel.jit.randomness import below, uniform
from desim_rel.kernel.events import fail_now
from desim_rel.kernel.guided.layout import GuideTables
from desim_rel.kernel.guided.shared import Steering
from desim_rel.kernel.layout import NONE, PlantTables
from desim_rel.kernel.units import age_now, ageing_units


@compiled
def draw_injection(plant: PlantTables, guide: GuideTables, steering: Steering) -> None:
    """Pick the fault of the guide's failure, and leave its unit open."""
    first, second = uniform(plant.stream), uniform(plant.stream)
    guide.failure.unit, guide.failure.fault = NONE, pick_fault(steering, first, second)


@compiled
def weigh(plant: PlantTables, guide: GuideTables, steering: Steering, factor: float) -> None:
    """Weigh the guide's failure, given that injections come at `factor` times the steering's rates.

    Its unit, if still open, is picked by hazard among a few neighbours in the roster. Their mean hazard
    stands in for that of all the source's units. For a true failure the neighbours are drawn around its unit,
    which makes the weight exact for the pair of unit and neighbours. It is 0 if the failure could not truly
    happen.
    """
    failure, job = guide.failure, plant.job_types[guide.failure.fault]
    injected = injection_rate(steering, failure.fault)
    source, count = plant.sources[job.source], ageing_units(plant, job.source)
    few, first, is_open = min(count, steering.features.source_candidates[job.source]), 0, failure.unit == NONE
    if few < count and is_open:
        first = below(plant.stream, count)
    elif few < count:
        first = (plant.units[failure.unit].place - source.first_unit - below(plant.stream, few)) % count
    total, law = 0.0, source.lifetimes[job.clock + source.clock_count * job.follows_defect]
    for k in range(first, first + few):
        index = plant.roster[source.first_unit + (k if k < count else k - count)].value
        if plant.clocks[plant.units[index].first_clock + job.clock].worn != job.follows_defect:
            continue
        own = plant.units[index].speed * hazard(law, age_now(plant, index, job.clock))
        total += own
        if is_open and own > 0.0 and (own == total or uniform(plant.stream) * total <= own):
            failure.unit = index
    true = job.probability * total * count / max(few, 1)
    # A true failure without hazard can only come of rounding, and is never injected.
    failure.weight = 1.0 / (1.0 + factor * injected / true) if true else 0.0 if is_open else 1.0
    if guide.log.room:
        note_failure(guide.log, steering, failure.fault, true + factor * injected)


@compiled
def carry_out(plant: PlantTables, guide: GuideTables) -> None:
    """Let the guide's failure happen."""
    failure, steering = guide.failure, guide.branch.steering
    plant.log_weight += math.log(failure.weight)
    steering.longest_wait = max(steering.longest_wait, steering.features.job_wait[failure.fault])
    fail_now(plant, failure.unit, failure.fault)
