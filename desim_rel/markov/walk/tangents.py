"""Likelihood-ratio derivatives along a path (survey, III-C).

Every rate and chance is a count times some factors, and the order's `slopes` say how each factor's log moves
with each parameter. A path's score is the derivative of the log of its true likelihood.
"""

from __future__ import annotations

from desim_rel.jit.compiler import compiled
from desim_rel.markov.rules.conditions import holds
from desim_rel.markov.rules.layout import (
    AWAKE,
    CALL_OUT,
    DORMANT,
    FACTOR_KINDS,
    FAILURE,
    NONE,
    OUTCOME,
    REPAIR,
    STAGE,
    ChainTables,
    Move,
)
from desim_rel.markov.walk.layout import Cycle, Exit, Order, Walk


@compiled
def _name_factors(plant: ChainTables, move: Move, way: Exit) -> None:
    way.outcome_factor = NONE
    if move.kind == FAILURE:
        group = plant.pools[move.index].group
        awake = group == NONE or holds(plant.logic, plant.groups[group].needs)
        way.rate_factor = (AWAKE if awake else DORMANT) + FACTOR_KINDS * move.index
        way.outcome_factor = OUTCOME + FACTOR_KINDS * move.outcome
    elif move.kind == REPAIR:
        way.rate_factor = STAGE + FACTOR_KINDS * plant.faults[plant.jobs[move.index].fault].first_stage
    else:  # the simulation methods have no phases and no stocks, so a crew arrives
        way.rate_factor = CALL_OUT + FACTOR_KINDS * move.index


@compiled
def _slope(order: Order, factor: int, parameter: int) -> float:
    return 0.0 if factor == NONE else order.slopes[factor * order.parameters + parameter]


@compiled
def _exit_slope(order: Order, way: Exit, parameter: int) -> float:
    return _slope(order, way.rate_factor, parameter) + _slope(order, way.outcome_factor, parameter)


@compiled
def differentiate_outflow(walk: Walk, sample: int) -> None:
    """Begin a step, in a state that has been looked at."""
    order = walk.order
    for index in range(walk.exit_count):
        way = walk.exits[index]
        if walk.is_listed:
            way.rate_factor, way.outcome_factor = walk.listing.rows[walk.listing.state] + index, NONE
        else:
            _name_factors(walk.plant, walk.plant.moves[index], way)
    for parameter in range(order.parameters):
        total = 0.0
        for index in range(walk.exit_count):
            total += walk.exits[index].probability * _exit_slope(order, walk.exits[index], parameter)
        order.tangents[sample * order.parameters + parameter].outflow = total


@compiled
def differentiate_mean_stay(walk: Walk, sample: int, cycle: Cycle) -> None:
    """A stay takes the weight and the score as they stand. Later ones would only add noise."""
    order = walk.order
    for row in range(sample * order.parameters, (sample + 1) * order.parameters):
        tangent = order.tangents[row]
        change = cycle.weight * (tangent.score - tangent.outflow) / walk.rate
        tangent.length += change
        tangent.life += 0.0 if cycle.hit else change
        tangent.downtime += walk.failed * change


@compiled
def differentiate_drawn_stay(walk: Walk, sample: int, stay: float, left: float) -> None:
    """Of a stay that outlasts the time `left`, only that fact counts."""
    order = walk.order
    factor = -walk.rate * left if stay > left else 1.0 - walk.rate * stay
    for row in range(sample * order.parameters, (sample + 1) * order.parameters):
        order.tangents[row].score += factor * order.tangents[row].outflow


@compiled
def differentiate_move(walk: Walk, sample: int) -> None:
    """Add the exit that was just taken to the score, with the choices that were made on the way."""
    order = walk.order
    for parameter in range(order.parameters):
        tangent = order.tangents[sample * order.parameters + parameter]
        tangent.score += _exit_slope(order, walk.exits[walk.taken], parameter) - tangent.outflow
        for index in range(0 if walk.is_listed else walk.plant.chooser.factor_count):
            tangent.score += _slope(order, walk.plant.chooser.factors[index], parameter)


@compiled
def differentiate_outage(walk: Walk, sample: int, cycle: Cycle) -> None:
    """The system has just failed, which the cycle does not count yet."""
    order = walk.order
    for row in range(sample * order.parameters, (sample + 1) * order.parameters):
        tangent = order.tangents[row]
        tangent.outages += cycle.weight * tangent.score
        tangent.hit += 0.0 if cycle.hit else cycle.weight * tangent.score
