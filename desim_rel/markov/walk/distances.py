"""How near to failure each transition of a plant leads, judged by the model's cuts."""

from __future__ import annotations

from desim_rel.jit.compiler import compiled
from desim_rel.markov.rules.layout import FAILURE, NONE, REPAIR, ChainTables, Move
from desim_rel.markov.walk.layout import FAR, CutTable, Walk
from desim_rel.markov.walk.schemes import DISTANCE, ZERO_VARIANCE


@compiled
def _shift(table: CutTable, group: int, units: int, with_importance: int) -> int:
    """Count more units of a component as down. Returns the distance of the nearest cut that holds it."""
    nearest = FAR
    table.counted[group] += units
    for index in range(table.starts[group], table.starts[group + 1]):
        term = table.terms[table.terms_of[index]]
        cut = table.cuts[term.cut]
        before = min(term.down, term.needed)
        term.down += units
        after = min(term.down, term.needed)
        cut.missing -= after - before
        nearest = min(nearest, cut.missing)
        if with_importance:
            table.importance -= cut.importance
            cut.importance *= (
                table.completion_chances[term.first_chance + after]
                / table.completion_chances[term.first_chance + before]
            )
            table.importance += cut.importance
    return nearest


@compiled
def _reach(table: CutTable, group: int) -> int:
    """What `_shift` would return for one more unit, at half the cost of shifting there and back."""
    nearest = FAR
    for index in range(table.starts[group], table.starts[group + 1]):
        term = table.terms[table.terms_of[index]]
        nearest = min(nearest, table.cuts[term.cut].missing - (1 if term.down < term.needed else 0))
    return nearest


@compiled
def _nearest(table: CutTable) -> int:
    nearest = FAR
    for index in range(table.cut_count):
        nearest = min(nearest, table.cuts[index].missing)
    return nearest


@compiled
def _weigh_cuts(table: CutTable) -> float:
    for index in range(table.cut_count):
        table.cuts[index].importance = 1.0
    for index in range(table.term_count):
        term = table.terms[index]
        table.cuts[term.cut].importance *= table.completion_chances[
            term.first_chance + min(term.down, term.needed)
        ]
    total = 0.0
    for index in range(table.cut_count):
        total += table.cuts[index].importance
    return total


@compiled
def _suppose(table: CutTable, plant: ChainTables, move: Move, with_importance: int) -> int:
    """Count a failure and its victims as down."""
    outcome, cause = plant.outcomes[move.outcome], plant.pools[move.index].group
    if outcome.first_hit == outcome.end_hit and not with_importance:
        return _reach(table, cause)
    nearest = FAR if cause == NONE else _shift(table, cause, 1, with_importance)
    for index in range(outcome.first_hit, outcome.end_hit):
        hit = plant.hits[index]
        if hit.probability == 1.0:
            victims = min(hit.count, plant.groups[hit.group].count - table.counted[hit.group])
            nearest = min(nearest, _shift(table, hit.group, victims, with_importance))
    return nearest


@compiled
def _catch_up(table: CutTable, plant: ChainTables, group: int, with_importance: int) -> None:
    if group != NONE and table.counted[group] != plant.groups[group].down:
        _shift(table, group, plant.groups[group].down - table.counted[group], with_importance)


@compiled
def measure_exits(walk: Walk) -> None:
    """Set the state's distance to failure, and each exit's distance and importance."""
    table, plant, scheme = walk.cuts, walk.plant, walk.order.scheme
    with_importance = 1 if scheme == ZERO_VARIANCE else 0
    for group in range(plant.group_count):
        _catch_up(table, plant, group, 0)
    walk.distance = _nearest(table)
    importance = _weigh_cuts(table) if with_importance else 0.0
    for index in range(walk.exit_count):
        move, way = plant.moves[index], walk.exits[index]
        way.distance = walk.distance
        way.importance = table.importance = importance
        if move.kind == FAILURE:
            outcome = plant.outcomes[move.outcome]
            way.reach = _suppose(table, plant, move, with_importance)
            way.distance = min(walk.distance, way.reach)
            way.importance = table.importance
            if outcome.fault != NONE and plant.faults[outcome.fault].uncovered:
                way.distance, way.reach, way.importance = 0, 0, 1.0
            _catch_up(table, plant, plant.pools[move.index].group, with_importance)
            for hit in range(outcome.first_hit, outcome.end_hit):
                _catch_up(table, plant, plant.hits[hit].group, with_importance)
        elif move.kind == REPAIR and scheme != DISTANCE:
            group = plant.faults[plant.jobs[move.index].fault].group
            _shift(table, group, -1, with_importance)
            way.distance, way.importance = _nearest(table), table.importance
            _shift(table, group, 1, with_importance)
