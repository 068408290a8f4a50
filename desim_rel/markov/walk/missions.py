"""Paths up to a horizon, with forcing (survey, eq. 9) or conditioning (Nasroallah, 3.2), or both.

A path records its spells of trouble. Trouble is a failed state or, for the reward's distribution, having lost
more than the order's allowance against the reward of the initial state. Biasing stops with trouble.
"""

from __future__ import annotations

import math

from desim_rel.jit.compiler import compiled
from desim_rel.jit.randomness import exponential, uniform
from desim_rel.markov.walk.biasing import step
from desim_rel.markov.walk.layout import DONE, ENDLESS, FULL, STOPPED, Walk
from desim_rel.markov.walk.schemes import NATURAL
from desim_rel.markov.walk.steps import look, reward
from desim_rel.markov.walk.tangents import differentiate_drawn_stay, differentiate_outflow

# Conditioning walks on from the initial state with at least this probability.
LEAST_SURVIVAL = 0.1
# A stay that loses reward is stretched in each of two ways with this probability, if the time that it would
# take to lose the allowance is above so many mean stays.
STRETCH_SHARE, LEAST_STRETCH = 0.2, 2.0


@compiled
def _stretched_stay(walk: Walk, needed: float, left: float) -> float:
    """One long stay may lose the allowance, or several together, and true stays would show neither.

    So a stay is a true one, or lies anywhere before the time `needed`, or outlasts that.
    """
    span, outlasting = min(needed, left), STRETCH_SHARE if needed <= left else 0.0
    stay, luck = exponential(walk.stream) / walk.rate, uniform(walk.stream)
    if luck < STRETCH_SHARE:
        stay = span * uniform(walk.stream)
    elif luck < STRETCH_SHARE + outlasting:
        stay += needed
    odds = 1.0 - STRETCH_SHARE - outlasting
    if stay < span:
        odds += STRETCH_SHARE * math.exp(walk.rate * stay) / (walk.rate * span)
    elif outlasting > 0.0:
        odds += outlasting * math.exp(walk.rate * needed)
    walk.weight /= odds
    return stay


@compiled
def _stay(walk: Walk, forcing: int, needed: float, left: float) -> float:
    """Draw a holding time. Staying for the time `needed` would bring trouble, and must remain possible."""
    if needed < math.inf and walk.rate * min(needed, left) > LEAST_STRETCH:
        return _stretched_stay(walk, needed, left)
    if not forcing or walk.exit_count == 0 or needed <= left:
        return exponential(walk.stream) / walk.rate
    in_time = -math.expm1(-walk.rate * left)
    walk.weight *= in_time
    return min(left, -math.log1p(-in_time * uniform(walk.stream)) / walk.rate)


@compiled
def _record(walk: Walk, sample: int, visits: int, start: float, end: float) -> None:
    order = walk.order
    spell = order.spells[order.records]
    spell.sample, spell.visits, spell.weight, spell.home = sample, visits, walk.weight, walk.home
    spell.start, spell.end = start, end
    order.records += 1


@compiled
def _survives(walk: Walk, visits: int, left: float) -> bool:
    """No clock ends a conditioned path, so roulette does, as further stays stop fitting in the time left."""
    survival = min(1.0, max(LEAST_SURVIVAL, walk.rate * left / visits)) if visits > 1 else 1.0
    walk.weight /= survival
    return walk.exit_count > 0 and uniform(walk.stream) <= survival


@compiled
def mission(walk: Walk, sample: int) -> int:
    """With conditioning, `time` leaves out the stays in the initial state."""
    order = walk.order
    time, walk.weight, spare, visits, hit = 0.0, 1.0, order.allowance, 0, 0
    for _ in range(order.most_steps):
        if walk.stop[0] or walk.broken:
            return STOPPED
        if order.records == order.most_records:
            return FULL
        trouble = int(spare < 0.0) if order.of_reward else walk.failed
        # A gain can make up for a loss, and a path that starts away still has its first cycle to come.
        hit = trouble if order.of_reward or visits == 0 else hit | trouble
        biased = 1 if order.scheme != NATURAL and not hit else 0
        look(walk, biased)
        visits += walk.home
        left, stay = order.horizon - time, 0.0
        if order.conditioning and walk.home:
            if trouble:
                _record(walk, sample, visits, time, time)
            if not _survives(walk, visits, left):
                return DONE
        else:
            losing = order.usual_reward - reward(walk) if order.of_reward else 0.0
            # When the allowance runs out, or is won back.
            turn = spare / losing if (losing < 0.0 if trouble else losing > 0.0) else math.inf
            needed = turn if biased else math.inf
            if order.stretches_start and visits == 0:  # only a failed state gains by outlasting the horizon
                needed = left if trouble else 2.0 * left
            stay = _stay(walk, order.forcing if visits <= 1 and not hit else 0, needed, left)
            end = order.horizon if stay > left else time + stay
            if trouble:
                _record(walk, sample, visits, time, min(end, time + turn))
            elif time + turn < end:
                _record(walk, sample, visits, time + turn, end)
            spare -= losing * stay
        if walk.weight == 0.0 or (hit and order.stops_at_hit):
            return DONE
        if order.parameters:
            differentiate_outflow(walk, sample)
            differentiate_drawn_stay(walk, sample, stay, left)
        if stay > left:
            return DONE
        time += stay
        walk.weight *= step(walk, sample, biased if spare >= 0.0 else 0)
    return ENDLESS
