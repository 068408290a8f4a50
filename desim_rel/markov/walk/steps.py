"""Looking at a state and leaving it, on a plant or on a chain given directly."""

from __future__ import annotations

from desim_rel.jit.compiler import compiled
from desim_rel.jit.randomness import uniform
from desim_rel.jit.structs import call_at
from desim_rel.markov.rules.jobs import restore, save
from desim_rel.markov.rules.layout import FAILURE, NONE, REPAIR, Move
from desim_rel.markov.rules.moves import list_moves, make_move
from desim_rel.markov.walk.distances import measure_exits
from desim_rel.markov.walk.layout import Exit, Walk
from desim_rel.markov.walk.schemes import DISTANCE

# What a lister returns for the present state.
AWAY_FROM_HOME, AT_HOME, BROKEN = range(3)


@compiled
def _arrive(walk: Walk) -> None:
    if not walk.is_listed:
        walk.level, walk.failed = walk.plant.down, walk.plant.failed
        walk.home = 1 if walk.level == 0 else 0
        return
    listing = walk.listing
    walk.home = 1 if listing.state == 0 else 0
    if listing.lister:
        answer = call_at(listing.lister, listing.state)
        walk.home, listing.state = 1 if answer == AT_HOME else 0, 0
        if answer == BROKEN:
            walk.broken = 1
    walk.level, walk.failed = listing.levels[listing.state], listing.failed[listing.state]


@compiled
def reward(walk: Walk) -> float:
    if walk.is_listed:
        return walk.listing.rewards[walk.listing.state]
    return walk.plant.logic.gates[walk.plant.logic.reward].value


@compiled
def go_to(walk: Walk, key: int) -> None:
    """Put the walk in the starting state of this number."""
    order = walk.order
    if walk.is_listed:
        walk.listing.state = order.words[order.keys[key]]
    else:
        restore(walk.plant, order.words, order.keys[key], order.keys[key + 1])
    walk.ratio_count = walk.times_barred = 0
    _arrive(walk)


@compiled
def remember(walk: Walk, key: int) -> int:
    """Save the present state as the next key. Returns 0 if there is no room."""
    order, start = walk.order, walk.order.keys[key]
    if start + (1 if walk.is_listed else walk.plant.longest_key) > order.most_words:
        return 0
    if walk.is_listed:
        order.words[start] = walk.listing.state
    order.keys[key + 1] = start + 1 if walk.is_listed else save(walk.plant, order.words, start)
    return 1


@compiled
def _describe(walk: Walk, move: Move, way: Exit) -> None:
    plant = walk.plant
    way.change, way.magnitude = 0, 0
    if move.kind == FAILURE:
        pool = plant.pools[move.index]
        way.units = plant.tally[move.index] / (pool.end_outcome - pool.first_outcome)
        way.change = 1
        if pool.group != NONE:
            way.magnitude = walk.magnitudes[pool.group]
    elif move.kind == REPAIR:
        way.change = -1
        way.magnitude = walk.magnitudes[plant.faults[plant.jobs[move.index].fault].group]


@compiled
def look(walk: Walk, biased: int) -> None:
    """List the exits with their true probabilities and, if they are to be `biased`, all that that needs."""
    listing, total = walk.listing, 0.0
    if walk.is_listed:
        first = listing.rows[listing.state]
        walk.exit_count = listing.rows[listing.state + 1] - first
        walk.distance = listing.distances[listing.state]
        for index in range(walk.exit_count):
            way, target = walk.exits[index], listing.targets[first + index]
            way.probability, way.change = listing.rates[first + index], listing.levels[target] - walk.level
            way.kind, way.units = REPAIR if way.change < 0 else FAILURE, 1.0
            way.distance, way.importance = listing.distances[target], listing.importances[target]
            way.reach = way.distance
            total += way.probability
    else:
        walk.exit_count = list_moves(walk.plant)
        for index in range(walk.exit_count):
            way, move = walk.exits[index], walk.plant.moves[index]
            way.kind, way.probability = move.kind, move.rate
            total += move.rate
            if biased:
                _describe(walk, move, way)
        if biased and walk.order.scheme >= DISTANCE:
            measure_exits(walk)
    walk.rate = total
    for index in range(walk.exit_count):
        way = walk.exits[index]
        way.chance = way.probability = way.probability / total
        way.ends_cycle = 1 if walk.level + way.change <= walk.order.base else 0


@compiled
def draw(walk: Walk) -> int:
    """The index of an exit, by the chances."""
    left, last = uniform(walk.stream), 0
    for index in range(walk.exit_count):
        if walk.exits[index].chance > 0.0:
            left, last = left - walk.exits[index].chance, index
            if left < 0.0:
                break
    return last


@compiled
def leave(walk: Walk, index: int, least_switch_failure: float) -> float:
    """Take an exit, and return the step's likelihood ratio."""
    ratio = walk.exits[index].probability / walk.exits[index].chance
    if walk.is_listed:
        walk.listing.state = walk.listing.targets[walk.listing.rows[walk.listing.state] + index]
    else:
        chooser = walk.plant.chooser
        chooser.least_switch_failure = least_switch_failure
        make_move(walk.plant, walk.plant.moves[index])
        ratio *= chooser.weight
        for used in range(chooser.made):
            chooser.luck[used] = uniform(walk.stream)
    walk.taken = index
    walk.order.steps += 1
    _arrive(walk)
    return ratio
