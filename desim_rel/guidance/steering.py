"""How a path is steered from its key: injections, tilts and choices. Both engines run this."""

from __future__ import annotations

import math

import attrs

from desim_rel.analysis.modules import NONE
from desim_rel.analysis.probability import (
    Probability,
    chance_of_pick,
    pick_component,
    share_kept,
)
from desim_rel.guidance.guide import (
    LEADING_SLOTS,
    UNKNOWN,
    Features,
    Policy,
)
from desim_rel.table import Table

CRITICAL = 0.9  # a unit is, if its return would keep less than this share of the structure's probability
USUAL_TILT, LEAST_TILT, GREATEST_TILT = 0.4, 0.02, 0.8
STRUCTURAL_SHARE = 0.8  # of the injections in a state that the pilot does not know
USUAL_SHARE = 0.3  # of the rate in an unknown state, which exploration adds to what is learnt
LEAST_ODDS_SHARE, MOST_RAISED_CHANCE = 0.05, 0.95
PROBING = 8.0  # times the exploration: how far a tilt goes to its probe. Each key must find a tail itself.


@attrs.define(eq=False, kw_only=True)
class Steering:
    features: Features
    policy: Policy
    probability: Probability
    held_up: Probability  # the same if all outages lasted for the long window; worked out only when asked
    density: float
    opening_rate: float
    exploration: float
    shape: float
    least_tilt: float

    # What the engine sees. `codes` sums those of the gauges, of planned outages ahead and of young units.
    codes: int
    quiet: int  # whether no unit is down and nothing is pending
    units_down: int
    system_down: int
    now: float
    time_left: float
    downtime: float  # above 0 from the first outage on, if the measure is whether it exceeds
    downtime_allowed: float
    longest_wait: float  # among the outages that the branch has met
    rounding: float  # of times on the engine's clock
    ageing: Table[int]  # for each source: how many of its units age
    chance: Table[float]  # and the chance that one fails within its window
    worn: Table[int]  # for each job type that is a defect: the up units that have it
    # For each duration under way: its number, the work done, its pace, and the source of its unit if any.
    # Work that is paused has a pace of 0.
    duration_count: int
    running: int
    duration: Table[int]
    done: Table[float]
    pace: Table[float]
    source: Table[int]

    # What `locate` finds. The steering holds for the time `calm` at most.
    state: int  # the key without the time left
    key: int
    row: int
    at_base: int
    calm: float
    scale: float
    gain: float
    horizon_bin: int
    phase: Table[int]
    first_lead: int
    second_lead: int

    # What `plan` decides.
    spread: float  # the exploration, with more for a key that is little known
    rate: float
    rates: Table[float]
    tilt: Table[float]
    slot: Table[int]
    kept: Table[float]


def _plan_tilts(steering: Steering) -> float:
    """Tilt the durations, and return the rate at which they would end the state that matters."""
    features, policy = steering.features, steering.policy
    source, kept, ending = NONE, 1.0, 0.0
    probing = min(1.0, PROBING * steering.exploration)
    for k in range(steering.duration_count):
        if features.is_large and steering.source[k] != source:
            source = steering.source[k]
            kept = share_kept(steering.probability, source) if source != NONE else 1.0
        critical = 1 if kept < CRITICAL else 0
        slot = LEADING_SLOTS + 2 * features.duration_class[steering.duration[k]] + critical
        if k == steering.first_lead or k == steering.second_lead:
            slot = 0 if k == steering.first_lead else 1
        factor = max(kept, 0.1) if critical else 1.0
        usual = factor if features.is_large and (critical or slot >= LEADING_SLOTS) else USUAL_TILT
        tilt = policy.tilts[steering.row * features.slot_count + slot] if steering.row != NONE else UNKNOWN
        tilt = usual if tilt == UNKNOWN else min(1.0, tilt * factor)
        tilt += steering.spread * max(0.0, 0.6 - tilt)
        if features.phase_probe[steering.phase[k]] < tilt:
            tilt *= (features.phase_probe[steering.phase[k]] / tilt) ** probing
        steering.tilt[k] = 1.0 if tilt > GREATEST_TILT else max(tilt, steering.least_tilt)
        steering.slot[k], steering.kept[k] = slot, factor
        ending += steering.pace[k] * features.phase_pace[steering.phase[k]] * (1.05 - min(usual, tilt))
    return ending


def _can_happen(steering: Steering, job: int) -> int:
    """A failure that follows a defect needs a unit that has one, and a defect a unit that has none."""
    defect = steering.features.job_defect[job]
    if defect == job:
        return 1 if steering.worn[job] < steering.ageing[steering.features.job_source[job]] else 0
    return 1 if defect == NONE or steering.worn[defect] else 0


def _in_effect(steering: Steering, job: int) -> int:
    """What is injected when this job type is picked."""
    substitute = steering.features.job_substitute[job]
    return job if substitute == NONE or _can_happen(steering, job) else substitute


def _is_open(steering: Steering, channel: int) -> int:
    if not channel:
        return 1 if steering.gain > 0.0 and steering.features.channel_source[0] != NONE else 0
    features, source = steering.features, steering.features.channel_source[channel]
    if source != NONE and not steering.ageing[source]:
        return 0
    for k in range(features.channel_job_starts[channel], features.channel_job_starts[channel + 1]):
        if not features.has_defects or _can_happen(steering, features.channel_jobs[k]):
            return 1
    return 0


def is_on_a_tail(steering: Steering) -> int:
    """Whether the duration that is furthest along will reach further still in its next phase."""
    if steering.first_lead == NONE:
        return 0
    features, phase = steering.features, steering.phase[steering.first_lead]
    is_last = features.phase_end[phase] == math.inf
    return 0 if is_last or features.phase_reach[phase + 1] <= features.phase_reach[phase] else 1


def plan(steering: Steering) -> None:
    """Set the rates of injection, and the tilts. At the base the rates are those at which branches leave."""
    features, policy, rates = steering.features, steering.policy, steering.rates
    first = steering.row * features.channel_count
    known = steering.row != NONE and policy.rates[first] != UNKNOWN
    steering.spread = steering.exploration
    if known:
        steering.spread = min(
            0.6, steering.spread + 2.0 * features.channel_count / policy.visits[steering.row]
        )
    if steering.at_base:
        usual = steering.opening_rate * features.horizon_emphasis[steering.horizon_bin]
        factor = steering.density * steering.scale
    else:
        usual, factor = _plan_tilts(steering) + 0.7 / steering.calm, 1.0
        if not steering.running:
            waiting = (
                0.0
                if features.head_start
                else steering.units_down / max(steering.longest_wait, features.usual_window)
            )
            usual += waiting + features.failure_rate
    learnt, channels = 0.0, 0
    for channel in range(features.channel_count):
        rates[channel] = 0.0
        if _is_open(steering, channel):
            channels += 1
            if known:
                rates[channel] = factor * policy.rates[first + channel] * (1.0 if channel else steering.gain)
                learnt += rates[channel]
    share = steering.spread if known else 1.0
    spread = share * (learnt + usual * (1.0 if steering.at_base else USUAL_SHARE) if known else usual)
    structural = STRUCTURAL_SHARE * _is_open(steering, 0) * features.is_large * (not known)
    steering.rate = 0.0
    for channel in range(features.channel_count):
        if _is_open(steering, channel):
            rates[channel] *= 1.0 - share
            rates[channel] += spread * ((1.0 - structural) / channels + structural * (not channel))
            steering.rate += rates[channel]


def draw_gap(steering: Steering, uniform: float) -> float:
    """The time to the next injection. It is Pareto, but now and then infinite, which bounds the weight."""
    never, shape = 0.5 * steering.spread, steering.shape
    if uniform <= never or not steering.rate:
        return math.inf
    exposure = -math.log((uniform - never) / (1.0 - never))
    return math.expm1(shape * exposure) / (shape * (1.0 + shape) * steering.rate)


def gap_survival(steering: Steering, span: float) -> float:
    """The chance that `draw_gap` gives more than `span`."""
    never, shape = 0.5 * steering.spread, steering.shape
    pareto: float = (1.0 + shape * (1.0 + shape) * steering.rate * span) ** (-1.0 / shape)
    return never + (1.0 - never) * pareto


def gap_hazard(steering: Steering, span: float, survival: float) -> float:
    """The rate of injection after `span`, as a multiple of the steering's rates."""
    pareto = (1.0 + steering.shape) / (1.0 + steering.shape * (1.0 + steering.shape) * steering.rate * span)
    return pareto * max(0.0, 1.0 - 0.5 * steering.spread / survival)


def pick_fault(steering: Steering, first: float, second: float) -> int:
    """The job type of an injected failure, from two uniform numbers."""
    features, left, chosen = steering.features, first * steering.rate, 0
    for channel in range(features.channel_count):
        if steering.rates[channel] > 0.0:
            chosen, first = channel, left / steering.rates[channel]
            left -= steering.rates[channel]
            if left < 0.0:
                break
    if chosen:
        low, high = features.channel_job_starts[chosen], features.channel_job_starts[chosen + 1] - 1
        while low < high:
            middle = (low + high) >> 1
            if features.channel_cumulative[middle] < second:
                low = middle + 1
            else:
                high = middle
        return _in_effect(steering, features.channel_jobs[low])
    source, fault = pick_component(steering.probability, second), NONE
    for job in range(features.source_job_starts[source], features.source_job_starts[source + 1]):
        if features.job_share_of_source[job] > 0.0:
            fault, first = job, first - features.job_share_of_source[job]
            if first < 0.0:
                break
    return _in_effect(steering, fault)


def structural_rate(steering: Steering, fault: int) -> float:
    """The rate at which channel 0 injects a fault."""
    if not steering.rates[0]:
        return 0.0
    picked = chance_of_pick(steering.probability, steering.features.job_source[fault])
    return steering.rates[0] * picked * steering.features.job_share_of_source[fault]


def _picking_rate(steering: Steering, job: int) -> float:
    features = steering.features
    by_class = steering.rates[features.job_channel[job]] * features.job_share_of_channel[job]
    return by_class + structural_rate(steering, job)


def injection_rate(steering: Steering, fault: int) -> float:
    """The rate at which all channels together inject a fault, or a defect."""
    features, rate = steering.features, 0.0
    if features.job_defect[fault] == NONE:
        return _picking_rate(steering, fault)
    source = features.job_source[fault]
    for job in range(features.source_job_starts[source], features.source_job_starts[source + 1]):
        if _in_effect(steering, job) == fault:
            rate += _picking_rate(steering, job)
    return rate


def steered_chance(steering: Steering, choice: int, probability: float) -> float:
    """The probability with which to draw a choice whose true one is strictly between 0 and 1."""
    features, odds = steering.features, UNKNOWN
    if features.choice_power[choice]:
        return min(
            max(probability, MOST_RAISED_CHANCE),
            -math.expm1(features.choice_power[choice] * math.log1p(-probability)),
        )
    if steering.row != NONE:
        odds = steering.policy.odds[steering.row * features.choice_count + features.choice_column[choice]]
    if odds == UNKNOWN:
        return probability + (0.5 - probability) * min(1.0, 0.3 + 2.0 * steering.exploration)
    best = probability * odds / (probability * odds + 1.0 - probability)
    return best + (0.5 - best) * max(steering.spread, LEAST_ODDS_SHARE)
