"""Cycles, and the walker's entry point. Biasing stops once the system has failed (survey, III-A-3)."""

from __future__ import annotations

from desim_rel.jit.compiler import compiled, entry_point
from desim_rel.jit.randomness import uniform
from desim_rel.jit.structs import pointer_to
from desim_rel.markov.walk.biasing import step
from desim_rel.markov.walk.layout import DONE, ENDLESS, FULL, STOPPED, Cycle, Walk
from desim_rel.markov.walk.missions import mission
from desim_rel.markov.walk.schemes import NATURAL
from desim_rel.markov.walk.steps import go_to, look, remember
from desim_rel.markov.walk.tangents import (
    differentiate_mean_stay,
    differentiate_outage,
    differentiate_outflow,
)
from desim_rel.markov.walk.tuning import count_choices


@compiled
def _is_over(walk: Walk) -> bool:
    order = walk.order
    if order.base == 0:
        return walk.home == 1
    return not walk.failed and (walk.level == order.base if order.trunk else walk.level <= order.base)


@compiled
def _offer_lower(walk: Walk, sample: int, cycle: Cycle, claimed: float) -> int:
    """Let the present state take the place of the one saved, by its share of all that was `claimed`."""
    claim = walk.order.claims[walk.level]
    if claim == 0.0 or uniform(walk.stream) * claimed >= claim:
        return 1
    cycle.lower = 1.0 / claim
    return remember(walk, 2 * sample + 1)


@compiled
def _cycle(walk: Walk, sample: int, cycle: Cycle) -> int:
    """Holding times are replaced by their means, which changes no expectation that is linear in them."""
    order, claimed = walk.order, 0.0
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
        cycle.weight *= step(walk, sample, biased)
        if order.counts_choices and biased:
            count_choices(walk, order.choices[sample])
        if walk.failed and not was_failed:
            differentiate_outage(walk, sample, cycle)
            cycle.hit = 1.0
            cycle.outages += 1.0
        if _is_over(walk):
            break
        if order.trunk and walk.level < order.base and not walk.failed:
            claimed += order.claims[walk.level]
            if not _offer_lower(walk, sample, cycle, claimed):
                return FULL
    cycle.lower *= claimed
    return DONE


_walk_at = pointer_to(Walk)


@entry_point("the Markov methods")
def carry_out(address: int) -> int:
    """Walk the order's samples, and say how that ended."""
    walk = _walk_at(address)
    order = walk.order
    for sample in range(order.samples):
        go_to(walk, order.start_of[sample])
        if order.tuned:
            order.bias, order.focus = (
                order.bias_of[order.start_of[sample]],
                order.focus_of[order.start_of[sample]],
            )
        if order.trunk:  # no lower state yet
            order.keys[2 * sample + 2] = order.keys[2 * sample + 1]
        if order.timed:
            ending = mission(walk, sample)
        else:
            cycle = order.cycles[sample]
            cycle.weight, cycle.hit = 1.0, float(order.hit_before[order.start_of[sample]])
            ending = _cycle(walk, sample, cycle)
        if ending != DONE:
            return ending
        if order.trunk and not remember(walk, 2 * sample + 2):
            return FULL
    return STOPPED if walk.broken else DONE
