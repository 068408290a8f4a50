"""From what an engine sees of a plant to its key and its importance. Both engines run this.

At each step an engine fills in a `Steering`, and calls `locate` and `look_up`. Nothing here may depend on a
draw that has not yet shown itself.
"""

from __future__ import annotations

import math

from desim_rel.analysis.modules import NONE
from desim_rel.analysis.probability import (
    add_unit,
    set_component,
    update,
)
from desim_rel.guidance.guide import (
    CODES_OF_A_KIND,
    DOWNTIME,
    DOWNTIME_CELLS,
    FLAG,
    HORIZON,
    IMMINENT,
    LEVEL,
    MOST_PHASES,
    PHASE,
    SEASON,
    TIME_CELLS,
    TIME_CELLS_IN_AN_E,
    UNKNOWN,
    Features,
)
from desim_rel.guidance.steering import Steering
from desim_rel.table import Table

LEVEL_RATIO = 3.0  # between the structure's probabilities at two levels
TRUST_IN_THE_TABLE = 0.8  # an exponent: the table of downtime knows no rare delay, so optimism goes beyond it
UNUSUAL_OUTLOOK = 2.0  # in usual windows
IMMINENT_PHASES, IMMINENT_RATIO = 3, 3.0


def code(features: Features, kind: int, number: int) -> int:
    return features.codes[kind * CODES_OF_A_KIND + number % CODES_OF_A_KIND]


def is_over(left: float, span: float, rounding: float) -> int:
    """Whether no more than rounding is left of a span."""
    return 1 if left <= 1e-6 * span + rounding else 0


def is_waiting(features: Features, source: int, ageing: int) -> int:
    """Whether it does not age yet, and the structure holds its own failures as an event."""
    return 0 if ageing or features.source_waiting_chance[source] == UNKNOWN else 1


def set_source(steering: Steering, source: int, down: int, up: int, speed: float, ageing: int) -> None:
    """So many units are down and up; those up have this mean speed, and `ageing` of them age at all."""
    features = steering.features
    usual = features.source_chance[source]
    chance = min(0.5, usual * speed / features.source_speed[source]) + 1e-300
    if is_waiting(features, source, ageing):
        usual = chance = features.source_waiting_chance[source]
    same = steering.ageing[source] == ageing and steering.chance[source] == chance
    worn_chance, worn = features.source_worn_chance[source], 0
    if same and steering.probability.down[source] == down and not worn_chance:  # as after most branches
        return
    for job in range(
        features.source_job_starts[source], features.source_job_starts[source + 1] * (worn_chance > 0)
    ):
        worn = min(up, worn + steering.worn[job])
    steering.ageing[source], steering.chance[source] = ageing, chance
    steering.probability.injectable[source] = features.source_injectable[source] if ageing else 0.0
    set_component(steering.probability, source, down, up - worn, chance)
    longer = max(1.0, features.long_window / features.source_window[source])
    set_component(steering.held_up, source, down, up - worn, min(0.5, usual * longer))
    for _ in range(worn):
        add_unit(steering.probability, source, worn_chance)
        add_unit(steering.held_up, source, worn_chance)


def set_latch(steering: Steering, latch: int, is_set: int) -> None:
    event = steering.features.modules.latch_events[latch]
    if steering.probability.down[event] != is_set:
        set_component(steering.probability, event, is_set, 1 - is_set, 0.0)
        set_component(steering.held_up, event, is_set, 1 - is_set, 0.0)


def _find(keys: Table[int], count: int, key: int) -> int:
    low, high = 0, count
    while low < high:
        middle = (low + high) >> 1
        if keys[middle] < key:
            low = middle + 1
        else:
            high = middle
    return low if low < count and keys[low] == key else NONE


def _phase_codes(steering: Steering) -> int:
    """Find each duration's phase, and the two that are furthest along, whose codes go into the key."""
    features = steering.features
    first = second = NONE
    first_rank = second_rank = steering.running = 0
    for k in range(steering.duration_count):
        steering.running += steering.pace[k] > 0.0
        start = phase = features.duration_phase_starts[steering.duration[k]]
        while features.phase_end[phase] < math.inf:
            left = features.phase_end[phase] - steering.done[k]
            if not is_over(left, features.phase_end[phase], steering.rounding):
                steering.calm = (
                    min(steering.calm, left / steering.pace[k]) if steering.pace[k] else steering.calm
                )
                break
            phase += 1
        steering.phase[k] = phase
        if phase > start:
            rank = (phase - start) * CODES_OF_A_KIND + features.duration_class[steering.duration[k]]
            if rank > first_rank:
                first, first_rank, second, second_rank = k, rank, first, first_rank
            elif rank > second_rank:
                second, second_rank = k, rank
    steering.first_lead, steering.second_lead = first, second
    total = 0
    for rank in (first_rank, second_rank):
        if rank:
            total += code(features, PHASE, rank % CODES_OF_A_KIND * MOST_PHASES + rank // CODES_OF_A_KIND)
    return total


def _imminent_phase(steering: Steering, soonest: float) -> int:
    phase, lead = 0, steering.features.lead
    while phase < IMMINENT_PHASES and is_over(soonest - lead, lead, steering.rounding):
        phase, lead = phase + 1, lead / IMMINENT_RATIO
    return phase


def imminent_code(steering: Steering, soonest: float, job: int) -> int:
    """For the next planned outage, which is of this job type and `soonest` away; 0 unless that is near."""
    features, phase = steering.features, _imminent_phase(steering, soonest)
    return code(features, IMMINENT, features.duration_class[job] * MOST_PHASES + phase) if phase else 0


def time_to_next_imminent_phase(steering: Steering, soonest: float) -> float:
    """The last phase ends with the outage itself. The time given for it only sets the pace of exploration."""
    phase = _imminent_phase(steering, soonest)
    lead = steering.features.lead / IMMINENT_RATIO**phase
    return soonest - lead if phase < IMMINENT_PHASES else soonest + lead


def _downtime_code(steering: Steering) -> int:
    width = steering.downtime_allowed / steering.features.downtime_bins
    number = int(steering.downtime / width) if width else 0
    if steering.system_down and width:
        steering.calm = min(steering.calm, (number + 1.0001) * width - steering.downtime + steering.rounding)
    return code(steering.features, DOWNTIME, number)


def _outages_to_come(steering: Steering) -> float:
    return min(1.0, steering.features.outage_rate * steering.time_left)


def _chance_of_exceeding(steering: Steering, extra: float) -> float:
    """By the table, if an outage began now, on top of so much `extra` downtime."""
    features, table = steering.features, steering.features.exceeding
    across = max(0.0, 1.0 - (steering.downtime + extra) / steering.downtime_allowed) * DOWNTIME_CELLS
    down = max(0.0, min(TIME_CELLS, math.log(features.horizon / steering.time_left) * TIME_CELLS_IN_AN_E))
    column, row = min(int(across), DOWNTIME_CELLS - 1), min(int(down), TIME_CELLS - 1)
    first = row * (DOWNTIME_CELLS + 1) + column
    second = first + DOWNTIME_CELLS + 1
    earlier = table[first] + (across - column) * (table[first + 1] - table[first])
    later = table[second] + (across - column) * (table[second + 1] - table[second])
    return math.exp(earlier + (down - row) * (later - earlier))


def may_be_base(steering: Steering) -> int:
    """Not during an outage, unless it is a reward that counts; nor once downtime has begun to add up."""
    return 0 if (steering.system_down and steering.features.of_failure) or steering.downtime else 1


def locate(steering: Steering) -> None:
    """Find the aggregated state, and whether it belongs to the base. The engine may overrule the latter."""
    features, probability = steering.features, steering.probability
    steering.calm, steering.scale, steering.gain = math.inf, 1.0, 0.0
    state = steering.codes + _phase_codes(steering) + steering.system_down * code(features, FLAG, 0)
    if features.uses_structure:
        known = steering.system_down and features.of_failure
        steering.scale = (1.0 if known else probability.value) + features.least_scale
        steering.gain = probability.gain / steering.scale
    if features.is_large:
        state += code(features, LEVEL, int(700.0 - math.log(steering.scale) / math.log(LEVEL_RATIO)))
    if features.outage_rate:
        if features.uses_structure:
            steering.scale += _outages_to_come(steering)
            steering.gain = probability.gain / steering.scale
        steering.scale *= _chance_of_exceeding(steering, 0.0)
    if steering.downtime:
        state += _downtime_code(steering)
    steering.state, steering.at_base = state, 0
    if may_be_base(steering):
        in_base = steering.quiet or _find(steering.policy.base, steering.policy.base_count, state) != NONE
        steering.at_base = 1 if in_base else 0


def _season_codes(steering: Steering) -> int:
    features, total = steering.features, 0
    for calendar in range(features.calendar_count):
        first, last = (
            features.calendar_season_starts[calendar],
            features.calendar_season_starts[calendar + 1] - 1,
        )
        margin = 1e-9 * features.season_end[first] + 2.0 * steering.rounding + 4e-15 * steering.now
        phase = (steering.now + margin) % features.season_end[last]
        while first < last:
            middle = (first + last) >> 1
            if features.season_end[middle] <= phase:
                first = middle + 1
            else:
                last = middle
        # The calendar's own event ends most seasons, so the review must not come a hair before it.
        steering.calm = min(steering.calm, features.season_end[first] - phase + 2.0 * margin)
        total += code(features, SEASON, features.season_class[first])
    return total


def look_up(steering: Steering) -> None:
    """Complete the key, and find its row."""
    features, number = steering.features, 0
    while features.horizon_ends[number] and is_over(
        steering.time_left - features.horizon_ends[number], features.horizon_ends[number], steering.rounding
    ):
        number += 1
    steering.calm = min(steering.calm, steering.time_left - features.horizon_ends[number])
    steering.horizon_bin = number
    steering.key = (
        steering.state + code(features, HORIZON, number) + steering.at_base * code(features, FLAG, 1)
    )
    steering.key += _season_codes(steering)
    steering.row = _find(steering.policy.keys, steering.policy.key_count, steering.key)


def importance(steering: Steering) -> float:
    """What a branch is expected to earn from here; UNKNOWN if the pilot cannot say."""
    if steering.row == NONE or steering.policy.value[steering.row] == UNKNOWN:
        return UNKNOWN
    return steering.policy.value[steering.row] * steering.scale


def _longest(steering: Steering, by_phase: Table[float]) -> float:
    longest = max(steering.longest_wait, steering.features.usual_window)
    for k in range(steering.duration_count):
        longest = max(longest, by_phase[steering.phase[k]])
    return longest


def longest_outlook(steering: Steering) -> float:
    """The longest that anything now pending may well go on."""
    return _longest(steering, steering.features.phase_reach)


def optimistic_importance(steering: Steering) -> float:
    """As if the longest thing pending held up every repair that it could.

    The log of the structure's probability is convex in the log of that time, so the chord lies above it.
    """
    features, longest = steering.features, _longest(steering, steering.features.phase_delay)
    update(steering.probability)
    chance = steering.probability.value + 1e-300
    exponent = features.head_start if steering.units_down and not steering.running else 0.0
    if longest > features.usual_window:
        update(steering.held_up)
        along = math.log(longest / features.usual_window) / math.log(
            features.long_window / features.usual_window
        )
        exponent += min(along, 1.5) * math.log(max(1.0, steering.held_up.value / chance))
    # A unit that stays down without holding up others gives them that many more chances to fail meanwhile.
    lasting = longest_outlook(steering) / longest
    chance = math.exp(min(math.log(chance * lasting) + exponent, 300.0)) + features.least_scale
    if features.of_failure:
        chance = 1.0 if steering.system_down else min(1.0, chance)
    if features.outage_rate:
        outlook = longest_outlook(steering)
        exceeding: float = _chance_of_exceeding(steering, outlook) ** TRUST_IN_THE_TABLE
        if outlook > UNUSUAL_OUTLOOK * features.usual_window:  # it may use up the downtime by itself
            left = steering.downtime_allowed - steering.downtime
            exceeding = max(exceeding, math.exp(min(0.0, 1.0 - left / outlook)))
        return (chance + _outages_to_come(steering)) * exceeding
    return chance * (
        features.per_failure + features.per_time * longest * (lasting if steering.system_down else 1.0)
    )
