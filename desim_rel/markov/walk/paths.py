"""Cycles and missions. Biasing stops once the system has failed (survey, III-A-3)."""

from __future__ import annotations

import math

from desim_rel.jit.compiler import compiled, entry_point
from desim_rel.jit.randomness import exponential, uniform
from desim_rel.jit.structs import pointer_to
from desim_rel.markov.walk.biasing import biased_step
from desim_rel.markov.walk.layout import DONE, ENDLESS, FULL, STOPPED, Cycle, Walk
from desim_rel.markov.walk.schemes import NATURAL
from desim_rel.markov.walk.steps import draw, go_to, leave, look, remember
from desim_rel.markov.walk.tangents import (
    differentiate_drawn_stay,
    differentiate_mean_stay,
    differentiate_move,
    differentiate_outage,
    differentiate_outflow,
)

# Conditioning walks on from the initial state with at least this probability.
LEAST_SURVIVAL = 0.1


@compiled
def _step(walk: Walk, sample: int, biased: int) -> float:
    ratio = biased_step(walk) if biased else leave(walk, draw(walk), 0.0)
    differentiate_move(walk, sample)
    return ratio


@compiled
def _is_over(walk: Walk) -> bool:
    order = walk.order
    if order.base == 0:
        return walk.home == 1
    return walk.level == order.base if order.trunk else walk.level <= order.base


@compiled
def _cycle(walk: Walk, sample: int, cycle: Cycle) -> int:
    """Holding times are replaced by their means, which changes no expectation that is linear in them."""
    order = walk.order
    while not (cycle.hit and order.stops_at_hit):
        if walk.stop[0] or walk.broken:
            return STOPPED
        if cycle.steps >= order.most_steps:
            return ENDLESS
        biased = 1 if order.scheme != NATURAL and not cycle.hit else 0
        look(walk, biased)
        if walk.exit_count == 0:
            order.dead_ends += 1
            break
        if order.most_records > 0:
            if order.records == order.most_records:
                return FULL
            visit = order.visits[order.records]
            visit.rate, visit.failed, visit.level = walk.rate, walk.failed, walk.level
            order.records += 1
        if order.parameters:
            differentiate_outflow(walk, sample)
            differentiate_mean_stay(walk, sample, cycle)
        was_failed, stay = walk.failed, 1.0 / walk.rate
        cycle.steps += 1
        cycle.length += stay
        cycle.life += 0.0 if cycle.hit else stay
        cycle.downtime += was_failed * stay
        cycle.weight *= _step(walk, sample, biased)
        if walk.failed and not was_failed:
            differentiate_outage(walk, sample, cycle)
            cycle.hit = 1.0
            cycle.outages += 1.0
        if _is_over(walk):
            break
    return DONE


@compiled
def _mission(walk: Walk, sample: int) -> int:
    """One path up to the horizon, with forcing (survey, eq. 9) or conditioning (Nasroallah, 3.2), or both."""
    order = walk.order
    time, weight, visits, hit, forcing = 0.0, 1.0, 0, 0, order.forcing
    for steps in range(order.most_steps):
        if walk.stop[0] or walk.broken:
            return STOPPED
        hit |= walk.failed
        biased = 1 if order.scheme != NATURAL and not hit else 0
        look(walk, biased)
        if hit or (walk.home and steps > 0):
            forcing = 0
        left = order.horizon - time
        if order.conditioning and walk.home:
            # No clock ends such a path, so roulette does, as further stays stop fitting in the time left.
            visits += 1
            survival = min(1.0, max(LEAST_SURVIVAL, walk.rate * left / visits)) if visits > 1 else 1.0
            if walk.exit_count == 0 or uniform(walk.stream) > survival:
                return DONE
            stay, weight = 0.0, weight / survival
        elif forcing and walk.exit_count > 0:
            in_time = -math.expm1(-walk.rate * left)
            stay = min(left, -math.log1p(-in_time * uniform(walk.stream)) / walk.rate)
            weight *= in_time
        else:
            stay = exponential(walk.stream) / walk.rate
        if walk.failed:
            if order.records == order.most_records:
                return FULL
            spell = order.spells[order.records]
            spell.sample, spell.visits, spell.weight = sample, visits, weight
            spell.start, spell.end = time, order.horizon if stay > left else time + stay
            order.records += 1
        if weight == 0.0 or (hit and order.stops_at_hit):
            return DONE
        if order.parameters:
            differentiate_outflow(walk, sample)
            differentiate_drawn_stay(walk, sample, stay, left)
        if stay > left:
            return DONE
        time += stay
        weight *= _step(walk, sample, biased)
    return ENDLESS


_walk_at = pointer_to(Walk)


@entry_point("the Markov methods")
def carry_out(address: int) -> int:
    """Walk the order's samples, and say how that ended."""
    walk = _walk_at(address)
    order = walk.order
    for sample in range(order.samples):
        go_to(walk, order.start_of[sample])
        if order.timed:
            ending = _mission(walk, sample)
        else:
            cycle = order.cycles[sample]
            cycle.weight, cycle.hit = 1.0, float(order.hit_before[order.start_of[sample]])
            ending = _cycle(walk, sample, cycle)
        if ending != DONE:
            return ending
        if order.trunk and not remember(walk, sample + 1):
            return FULL
    return STOPPED if walk.broken else DONE
