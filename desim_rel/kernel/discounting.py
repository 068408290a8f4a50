"""What a cost is worth at time 0."""

from __future__ import annotations

import math

from desim_rel.jit.compiler import inlined, seldom
from desim_rel.kernel.layout import PlantTables


@seldom
def _factor(plant: PlantTables, time: float) -> float:
    return math.exp(-plant.discount_rate * (plant.origin + time))


@inlined
def discounted(plant: PlantTables, cost: float) -> float:
    """For a cost that arises now."""
    return cost * _factor(plant, plant.now) if plant.discount_rate else cost


@seldom
def _integral(plant: PlantTables, start: float, span: float) -> float:
    return _factor(plant, start) * -math.expm1(-plant.discount_rate * span) / plant.discount_rate


@inlined
def discounted_span(plant: PlantTables, start: float, span: float) -> float:
    """For a cost of 1 in each unit of time."""
    return _integral(plant, start, span) if plant.discount_rate else span
