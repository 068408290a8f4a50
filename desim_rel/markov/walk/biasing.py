"""How each method chooses the next transition, until the system fails.

Each rule turns the exits' true probabilities into chances. An exit that could lead to a failure within the
cycle always keeps a chance above 0, so every rule is unbiased.
"""

from __future__ import annotations

from desim_rel.jit.compiler import compiled
from desim_rel.markov.rules.layout import FAILURE, REPAIR
from desim_rel.markov.walk.layout import FAR, Exit, Walk
from desim_rel.markov.walk.schemes import (
    BALANCED_RATIOS,
    BY_RATE,
    BY_UNITS,
    DISTANCE,
    FAILURE_BIASING,
    GREEDY_CUTS,
    STEADY_CUTS,
    ZERO_VARIANCE,
)
from desim_rel.markov.walk.steps import draw, leave
from desim_rel.markov.walk.tangents import differentiate_move

# A switch-over that fails is a failure like any other, and may be the likeliest way to fail the system.
LEAST_SWITCH_FAILURE = 0.25
# What a repair is slowed by if no failure has left a likelihood ratio for it to cancel.
SPARE_RATIO = 0.5
# A failure whose cuts are farther than this beyond the nearest claims no less for it.
MOST_DETOUR = 4
# Together, such failures claim at most this many times as much as those on the nearest cuts.
MOST_OFF_CUT = 2.0
# A cycle may end after so many attempts, since from some states no failure can be reached without ending it.
MOST_BARRED = 30
# Found by trial on a busy network: the least raise of a failure off the cuts, and the most of its due.
STEADY_RAISE, STEADY_SHARE = 0.3, 0.8


@compiled
def _claim(walk: Walk, way: Exit, nearest: int, farthest: int) -> float:
    if way.kind != FAILURE or not nearest <= way.distance <= farthest:
        return 0.0
    allocation = walk.order.allocation
    return way.probability if allocation == BY_RATE else way.units if allocation == BY_UNITS else 1.0


@compiled
def _allocate(walk: Walk, share: float, nearest: int, farthest: int) -> None:
    """Add `share` to the chances of the failures that lead to these distances."""
    total = 0.0
    for index in range(walk.exit_count):
        total += _claim(walk, walk.exits[index], nearest, farthest)
    for index in range(walk.exit_count):
        walk.exits[index].chance += share * (_claim(walk, walk.exits[index], nearest, farthest) / total)


@compiled
def nearest_beyond(walk: Walk, distance: int) -> int:
    """The least distance above this one to which a failure leads; above FAR if there is none."""
    nearest = FAR + 1
    for index in range(walk.exit_count):
        if walk.exits[index].kind == FAILURE and walk.exits[index].distance > distance:
            nearest = min(nearest, walk.exits[index].distance)
    return nearest


@compiled
def _reserve(walk: Walk, failures: float, others: float) -> float:
    """Shrink the other exits to leave `bias` for the failures, or what they had if that is more."""
    share = max(walk.order.bias, failures) if others > 0.0 else 1.0
    shrink = min(1.0, (1.0 - walk.order.bias) / others)
    for index in range(walk.exit_count):
        way = walk.exits[index]
        way.chance = 0.0 if way.kind == FAILURE else way.probability * shrink
    return share


@compiled
def bias_failures(walk: Walk, failures: float, others: float) -> None:
    """Simple and balanced failure biasing (survey, III-A-1 and 2)."""
    _allocate(walk, _reserve(walk, failures, others), 0, FAR)


@compiled
def bias_by_distance(walk: Walk, failures: float, others: float) -> None:
    """Failure-distance biasing (survey, III-A-5). Each criticality gets `focus` of what is left."""
    left, distance = _reserve(walk, failures, others), nearest_beyond(walk, -1)
    while distance <= FAR:
        following = nearest_beyond(walk, distance)
        share = left * walk.order.focus if following <= FAR else left
        _allocate(walk, share, distance, distance)
        left, distance = left - share, following


@compiled
def approximate_zero_variance(walk: Walk, failures: float, others: float) -> None:
    """Probability times importance (Mao et al., eq. 6) gets `focus`, and balanced biasing the rest."""
    bias_failures(walk, failures, others)
    total = 0.0
    for index in range(walk.exit_count):
        way = walk.exits[index]
        way.importance = 0.0 if way.ends_cycle else way.probability * min(max(way.importance, 0.0), 1.0)
        total += way.importance
    for index in range(walk.exit_count if total > 1e-290 else 0):
        way = walk.exits[index]
        way.chance += walk.order.focus * (way.importance / total - way.chance)


@compiled
def _is_on_cut(walk: Walk, way: Exit) -> int:
    """Whether a failure shortens, or a repair lengthens, the shortest way to a system failure."""
    return 1 if walk.order.scheme == BALANCED_RATIOS or way.distance != walk.distance else 0


@compiled
def _partner(walk: Walk, way: Exit) -> int:
    """The ratio that a repair cancels: the top of its own stack or, if that is empty, of the most alike."""
    best, its_likeness, on_cut = -1, -1, _is_on_cut(walk, way)
    for index in range(walk.ratio_count):
        ratio = walk.ratios[index]
        likeness = 2 * (ratio.magnitude == way.magnitude) + (ratio.on_cut == on_cut)
        if likeness >= its_likeness:
            best, its_likeness = index, likeness
    return best


@compiled
def _slowing(walk: Walk, way: Exit, odds: float) -> float:
    """The factor on the probability of an exit that is no failure; `odds` are the true ones of a failure."""
    if way.ends_cycle:
        return 0.0 if walk.times_barred < MOST_BARRED else 1.0
    partner = _partner(walk, way) if way.kind == REPAIR else -1
    if partner < 0:
        return SPARE_RATIO
    ratio = walk.ratios[partner]
    # A repair off the cuts takes from a ratio on them only what it needs to keep failures likely.
    return max(ratio.value, odds) if ratio.on_cut > _is_on_cut(walk, way) else ratio.value


@compiled
def balance_ratios(walk: Walk, failures: float, others: float) -> None:
    """BLR and BLRC (Alexopoulos and Shultes, 4.1 and 4.2).

    A repair is slowed by the ratio of an earlier failure, so that the two cancel. One that would end the
    cycle without a system failure is barred. The failures share the surplus, so none has a ratio above 1.
    """
    if others == 0.0:
        bias_failures(walk, failures, others)
        return
    odds = min(1.0, failures / others)
    surplus, for_all, barred = 0.0, 0.0, 0
    for index in range(walk.exit_count):
        way = walk.exits[index]
        if way.kind != FAILURE:
            slowing = _slowing(walk, way, odds)
            way.chance = way.probability * slowing
            barred |= way.ends_cycle
            # Where failures are common anyway, any of them serves to keep the cycle going.
            spread = 1.0 if walk.order.scheme == BALANCED_RATIOS else odds * way.ends_cycle
            for_all += way.probability * (1.0 - slowing) * spread
            surplus += way.probability * (1.0 - slowing) * (1.0 - spread)
    walk.times_barred += barred
    _allocate(walk, for_all, 0, FAR)
    if surplus > 0.0:
        nearest = max(nearest_beyond(walk, -1), walk.distance - 1)
        if walk.order.scheme != GREEDY_CUTS:
            surplus = _feed_off_cut(walk, surplus, failures, nearest)
        _feed_cuts(walk, surplus, nearest)


@compiled
def _claim_by_cuts(walk: Walk, way: Exit, nearest: int) -> float:
    claim = _claim(walk, way, 0, FAR)
    for _ in range(min(MOST_DETOUR, way.reach - nearest) if way.distance > nearest else 0):
        claim *= 1.0 - walk.order.focus
    return claim


@compiled
def _feed_cuts(walk: Walk, surplus: float, nearest: int) -> None:
    """With a `focus` of 1 this is the greedy rule (4.2.2): only failures on the nearest cuts gain."""
    near = far = 0.0
    for index in range(walk.exit_count):
        if walk.exits[index].distance > nearest:
            far += _claim_by_cuts(walk, walk.exits[index], nearest)
        else:
            near += _claim_by_cuts(walk, walk.exits[index], nearest)
    # Hundreds of components would otherwise outweigh the cuts by their mere number.
    damping = MOST_OFF_CUT * near / far if far > MOST_OFF_CUT * near else 1.0
    total = near + damping * far
    for index in range(walk.exit_count):
        way = walk.exits[index]
        claim = _claim_by_cuts(walk, way, nearest) * (damping if way.distance > nearest else 1.0)
        way.chance += surplus * (claim / total)


@compiled
def _feed_off_cut(walk: Walk, surplus: float, failures: float, nearest: int) -> float:
    """The expected-downtime rule (4.2.3): with j failures off the cuts, the next has the ratio (j+1) / (j+2).

    It gets no more than it would without cuts. The steady rule keeps the ratio from nearing 1 in a busy
    system, and always leaves some of the surplus to the cuts. Returns what is left.
    """
    earlier = 0
    for index in range(walk.ratio_count):
        earlier += 1 - walk.ratios[index].on_cut
    raised, left = min(1.0 / (earlier + 1), surplus / failures), surplus
    if walk.order.scheme == STEADY_CUTS:
        raised = min(max(1.0 / (earlier + 1), STEADY_RAISE), STEADY_SHARE * surplus / failures)
    for index in range(walk.exit_count):
        way = walk.exits[index]
        if way.kind == FAILURE and way.distance > nearest:
            way.chance += raised * way.probability
            left -= raised * way.probability
    return max(left, 0.0)


@compiled
def _pop(walk: Walk, way: Exit) -> None:
    partner = _partner(walk, way)
    if partner < 0:
        return
    walk.ratios[partner].value *= way.probability / way.chance
    if walk.ratios[partner].value > 1.0 - 1e-9:
        for index in range(partner + 1, walk.ratio_count):
            lower, upper = walk.ratios[index - 1], walk.ratios[index]
            lower.value, lower.magnitude, lower.on_cut = upper.value, upper.magnitude, upper.on_cut
        walk.ratio_count -= 1


@compiled
def _push(walk: Walk, way: Exit, level: int, others: float) -> None:
    """Stack a ratio for each unit that went down from `level`, but for the first of a regenerative cycle."""
    for unit in range(max(level, 1), min(walk.level, level + walk.most_ratios - walk.ratio_count)):
        ratio = walk.ratios[walk.ratio_count]
        # Victims, and failures that raced no repair, have no ratio of their own.
        ratio.value = way.probability / way.chance if unit == level and others > 0.0 else SPARE_RATIO
        ratio.magnitude, ratio.on_cut = way.magnitude, _is_on_cut(walk, way)
        walk.ratio_count += 1


@compiled
def _biased_step(walk: Walk) -> float:
    """Leave the state, which has been looked at, by the order's scheme. Returns the likelihood ratio."""
    scheme, failures, others = walk.order.scheme, 0.0, 0.0
    for index in range(walk.exit_count):
        if walk.exits[index].kind == FAILURE:
            failures += walk.exits[index].probability
        else:
            others += walk.exits[index].probability
    if failures == 0.0:
        pass
    elif scheme == FAILURE_BIASING:
        bias_failures(walk, failures, others)
    elif scheme == DISTANCE:
        bias_by_distance(walk, failures, others)
    elif scheme == ZERO_VARIANCE:
        approximate_zero_variance(walk, failures, others)
    else:
        balance_ratios(walk, failures, others)
    index, level = draw(walk), walk.level
    ratio = leave(walk, index, LEAST_SWITCH_FAILURE)
    if scheme != FAILURE_BIASING and scheme != DISTANCE and scheme != ZERO_VARIANCE and not walk.failed:
        if walk.exits[index].kind == REPAIR:
            _pop(walk, walk.exits[index])
        else:
            _push(walk, walk.exits[index], level, others)
    return ratio


@compiled
def step(walk: Walk, sample: int, biased: int) -> float:
    """Leave the state by the order's scheme or by the true chances. Returns the likelihood ratio."""
    ratio = _biased_step(walk) if biased else leave(walk, draw(walk), 0.0)
    differentiate_move(walk, sample)
    return ratio
