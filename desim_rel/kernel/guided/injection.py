"""Failures injected on top of the true ones, and the weight of a failure of either kind.

With injection at rate α, a fault that is picked with probability π occurs at its true rate h plus απ. Each
occurrence, injected or not, weighs h / (h + απ). No other clock enters the weight, however many there are.
"""

from __future__ import annotations

import math

from desim_rel.jit.compiler import compiled
from desim_rel.jit.laws import hazard
from desim_rel.jit.randomness import below, uniform
from desim_rel.jit.structs import struct
from desim_rel.kernel.events import fail_now
from desim_rel.kernel.guided.importance import Importance, chance_of_fault, refresh, shift, value_change
from desim_rel.kernel.layout import NONE, PlantTables
from desim_rel.kernel.units import age_now, ageing_units

HIGHEST_ODDS = 0.97


@struct
class Failure:
    unit: int
    fault: int
    weight: float


@compiled
def weigh(plant: PlantTables, importance: Importance, failure: Failure, rate: float) -> None:
    """Pick the unit, if it is still open, by its hazard among a few neighbours in the roster.

    Their mean hazard stands in for that of all the source's units. For a true failure the neighbours are
    drawn around its unit, which makes the weight exact for the pair of unit and neighbours.
    The weight is 0 if the failure could not truly happen.
    """
    if failure.fault == NONE or not rate:
        failure.weight = 0.0 if failure.unit == NONE else 1.0
        return
    job = plant.job_types[failure.fault]
    source, count = plant.sources[job.source], ageing_units(plant, job.source)
    few, first, is_open = min(count, importance.candidates[job.source]), 0, failure.unit == NONE
    if few < count and is_open:
        first = below(plant.stream, count)
    elif few < count:
        first = (plant.units[failure.unit].place - source.first_unit - below(plant.stream, few)) % count
    total = 0.0
    for k in range(first, first + few):
        index = plant.roster[source.first_unit + (k if k < count else k - count)].value
        own = plant.units[index].speed * hazard(source.lifetimes[job.clock], age_now(plant, index, job.clock))
        total += own
        if is_open and own > 0.0 and (own == total or uniform(plant.stream) * total <= own):
            failure.unit = index
    if total > 0.0:
        true_rate = job.probability * total * count / few
        failure.weight = 1.0 / (1.0 + rate * chance_of_fault(importance, failure.fault) / true_rate)
    else:  # a true failure without hazard can only come of rounding, and is never injected
        failure.weight = 0.0 if is_open else 1.0


@compiled
def _odds(probability: float, rise: float, expected: float) -> float:
    """For a side effect that would add `rise` to the importance, which is `expected` to be so in all."""
    if not 0.0 < probability < HIGHEST_ODDS:
        return probability
    return max(probability, min(HIGHEST_ODDS, probability * (1.0 + (1.0 - probability) * rise / expected)))


@compiled
def _lean(plant: PlantTables, importance: Importance, fault: int) -> None:
    job = plant.job_types[fault]
    source = plant.sources[job.source]
    shift(plant, importance, fault, 1)
    uncovered = max(0.0, value_change(importance, plant.uncovered_gauge, 1))
    stuck = max(0.0, value_change(importance, source.first_job, 1)) if source.switch_failure else 0.0
    expected = importance.tree[0].value + importance.least_value
    expected += job.uncovered * uncovered + source.switch_failure * stuck
    for k in range(job.effect_count):
        effect = job.effects[k]
        effect.odds = max(0.0, value_change(importance, plant.sources[effect.target].first_job, effect.count))
        expected += effect.probability * effect.odds
    shift(plant, importance, fault, -1)
    job.uncovered_odds = _odds(job.uncovered, uncovered, expected)
    source.switch_odds = _odds(source.switch_failure, stuck, expected)
    for k in range(job.effect_count):  # until now, `odds` held the effect's rise
        job.effects[k].odds = _odds(job.effects[k].probability, job.effects[k].odds, expected)


@compiled
def carry_out(plant: PlantTables, importance: Importance, failure: Failure) -> None:
    """Let the failure happen, with its side effects drawn in proportion to the importance that they bring."""
    job = plant.job_types[failure.fault]
    source = plant.sources[job.source]
    plant.log_weight += math.log(failure.weight)
    leans = job.effect_count or job.uncovered or source.switch_failure
    if leans:
        _lean(plant, importance, failure.fault)
    fail_now(plant, failure.unit, failure.fault)
    if leans:
        job.uncovered_odds, source.switch_odds = job.uncovered, source.switch_failure
        for k in range(job.effect_count):
            job.effects[k].odds = job.effects[k].probability
    refresh(plant, importance)
