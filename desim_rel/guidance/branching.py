"""When a branch is split or meets Russian roulette, and what a learning guide logs. Both engines run this."""

from __future__ import annotations

import math

import attrs

from desim_rel.analysis.modules import NONE
from desim_rel.guidance.aggregation import importance, longest_outlook, may_be_base, optimistic_importance
from desim_rel.guidance.guide import (
    AWAY,
    CHANNEL,
    COLUMNS,
    EARNED,
    GAIN,
    KEPT,
    KEY,
    KIND,
    NEXT_GUESS,
    NEXT_KEY,
    NEXT_LONGEST,
    NEXT_SCALE,
    ON_A_TAIL,
    OPEN_CHANNELS,
    RATIO,
    SCALE,
    SLOT,
    SPAN,
    SPAN_RATIO,
    START,
    STAY,
    STRUCTURAL,
    TIME_FOR_IT,
    UNKNOWN,
    WEIGHT,
    Features,
)
from desim_rel.guidance.steering import Steering, injection_rate, is_on_a_tail, structural_rate
from desim_rel.table import Table

# A path's worth is what it is expected to contribute, as a multiple of what a usual branch does.
SPLIT_ABOVE, ROULETTE_BELOW, MOST_COPIES, LEAST_SURVIVAL = 3.0, 0.2, 200, 0.02
# By the optimistic importance: a path is worth exploring above the first, and following above the second.
WORTH_EXPLORING, WORTH_FOLLOWING = 0.01, 0.003
COPIES_TO_EXPLORE = 3.0
LEAST_QUIET_SURVIVAL = 0.15  # in a quiet plant, any true failure may tell of something unforeseen
# The steps of one branch, with all its copies, after which it is split no more: to explore, or at all.
MOST_STEPS_EXPLORING, MOST_STEPS_SPLITTING = 300, 100_000
COUNTERS = 16_384


@attrs.define(eq=False, kw_only=True)
class Log:
    room: int
    count: int
    rows: Table[float]
    choice_count: int
    choices: Table[float]
    visits: Table[int]  # in this chunk, by the key's remainder


def chance_to_leave(steering: Steering, weight: float) -> float:
    """At roulette, for a failure at the base. Most true ones lose where they far outnumber the injected."""
    least = LEAST_SURVIVAL if steering.policy.base_count else LEAST_QUIET_SURVIVAL
    return min(1.0, max(least, 2.0 - 2.0 * weight))


def _is_new(log: Log, steering: Steering) -> int:
    visits = log.visits[steering.key % COUNTERS]
    visits += steering.policy.visits[steering.row] if steering.row != NONE else 0
    return 1 if visits < 8 + 3 * (steering.features.channel_count + steering.features.choice_count) else 0


def copies(log: Log, steering: Steering, weight: float, steps: int) -> float:
    """Into how many copies to split a path, or if below 1 its chance at roulette, after so many steps."""
    unit, value, factor = weight * steering.density, importance(steering), 1.0
    if unit * value > SPLIT_ABOVE and steps < MOST_STEPS_SPLITTING:
        factor = float(int(min(0.5 * unit * value + 0.5, MOST_COPIES)))
    exploring = log.room and steps < MOST_STEPS_EXPLORING and _is_new(log, steering)
    if exploring or unit * value < ROULETTE_BELOW:
        optimistic = unit * optimistic_importance(steering)
        if exploring and optimistic > WORTH_EXPLORING:
            return max(factor, COPIES_TO_EXPLORE)
        if value == UNKNOWN:
            return 0.3 if optimistic < WORTH_FOLLOWING else 1.0
        if unit * value < ROULETTE_BELOW:  # gently with a path that the pilot may have underrated
            return max(LEAST_SURVIVAL, 0.5 * unit * value / ROULETTE_BELOW, 0.5 * min(1.0, optimistic))
    return factor


def open_row(log: Log, steering: Steering, kind: int) -> None:
    """Begin a row. When the log is full, one spare row is written over."""
    place = log.count * COLUMNS
    for column in range(place, place + COLUMNS):
        log.rows[column] = 0.0
    log.rows[place + KIND], log.rows[place + KEY], log.rows[place + SLOT] = kind, steering.key, NONE
    log.rows[place + SCALE], log.rows[place + GAIN] = steering.scale, steering.gain
    log.rows[place + ON_A_TAIL] = is_on_a_tail(steering)
    for channel in range(1, steering.features.channel_count):
        log.rows[place + OPEN_CHANNELS] += steering.rates[channel] > 0.0
    log.visits[steering.key % COUNTERS] += 1


def note_span(log: Log, span: float, log_ratio: float) -> None:
    log.rows[log.count * COLUMNS + SPAN_RATIO] = math.exp(log_ratio)
    log.rows[log.count * COLUMNS + SPAN] = span


def note_failure(log: Log, steering: Steering, fault: int, rate: float) -> None:
    """`rate` is that at which the fault occurred, truly or by injection."""
    place, injected = log.count * COLUMNS, injection_rate(steering, fault)
    log.rows[place + CHANNEL] = steering.features.job_channel[fault]
    if injected and rate:
        log.rows[place + STRUCTURAL] = structural_rate(steering, fault) / injected
        log.rows[place + TIME_FOR_IT] = injected / steering.rate / rate


def note_end_of_duration(log: Log, steering: Steering, place: int) -> None:
    log.rows[log.count * COLUMNS + SLOT] = steering.slot[place]
    log.rows[log.count * COLUMNS + KEPT] = steering.kept[place]


def note_choice(log: Log, features: Features, choice: int, happened: int) -> None:
    if log.choice_count < log.room and not features.choice_power[choice]:
        place, column = 3 * log.choice_count, features.choice_column[choice]
        log.choices[place], log.choices[place + 1], log.choices[place + 2] = log.count, column, happened
        log.choice_count += 1


def note_next_state(log: Log, steering: Steering) -> None:
    place = log.count * COLUMNS
    log.rows[place + NEXT_KEY], log.rows[place + NEXT_SCALE] = steering.key, steering.scale
    log.rows[place + NEXT_GUESS], log.rows[place + NEXT_LONGEST] = (
        optimistic_importance(steering),
        longest_outlook(steering),
    )


def close_row(log: Log, before: float, after: float, earned: float) -> None:
    """With the path's log weight before and after the step, and what it earned in it, weight included."""
    place, weight = log.count * COLUMNS, math.exp(before)
    log.rows[place + WEIGHT], log.rows[place + RATIO] = weight, math.exp(after - before)
    log.rows[place + EARNED] = earned / weight if earned else 0.0
    log.count = min(log.count + 1, log.room)


def note_stay(log: Log, steering: Steering, start: float, span: float) -> None:
    """A whole row, for a stretch of the trunk."""
    open_row(log, steering, STAY if steering.at_base else AWAY)
    place = log.count * COLUMNS
    log.rows[place + START], log.rows[place + SPAN] = start, span
    log.rows[place + NEXT_KEY] = steering.state if may_be_base(steering) else NONE
    log.count = min(log.count + 1, log.room)
