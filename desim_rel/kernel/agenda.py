"""The timers, in a tournament tree: each has a leaf of its own, so none can go stale."""

from __future__ import annotations

import math

from desim_rel.jit.compiler import compiled, inlined, seldom
from desim_rel.kernel.journal import edit
from desim_rel.kernel.layout import ENDLESS_INSTANT, PlantTables
from desim_rel.sampling.task import MOST_EVENTS_AT_ONCE

_RANK_SHIFT = 32


@compiled
def set_timer(plant: PlantTables, timer: int, due: float, rank: int) -> None:
    key = (rank << _RANK_SHIFT) | timer
    node = plant.timer_count + timer
    while node:
        if plant.agenda[node].key == key and plant.agenda[node].due == due:
            return
        slot = edit(plant, plant.agenda[node])
        slot.due, slot.key = due, key
        rival = plant.agenda[node ^ 1]
        rival_due, rival_key = rival.due, rival.key
        beaten = (rival_due < due) | ((rival_due == due) & (rival_key < key))
        key = rival_key if beaten else key
        due = min(due, rival_due)
        node >>= 1


@compiled
def cancel(plant: PlantTables, timer: int) -> None:
    set_timer(plant, timer, math.inf, 0)


@compiled
def next_due(plant: PlantTables) -> float:
    return plant.agenda[1].due


@compiled
def next_rank(plant: PlantTables) -> int:
    """The rank within an instant of the timer that is due next."""
    return plant.agenda[1].key >> _RANK_SHIFT


@compiled
def next_timer(plant: PlantTables) -> int:
    return plant.agenda[1].key & ((1 << _RANK_SHIFT) - 1)


@inlined
def others_due(plant: PlantTables, timer: int) -> int:
    """Whether any timer but this one is due now."""
    node, due = plant.timer_count + timer, math.inf
    while node > 1:
        due = min(due, plant.agenda[node ^ 1].due)
        node >>= 1
    return 1 if due <= plant.now else 0


@seldom
def _move_origin(plant: PlantTables) -> None:
    shift = plant.now
    for node in range(1, 2 * plant.timer_count):
        edit(plant, plant.agenda[node]).due -= shift
    for index in range(plant.unit_count):
        unit = edit(plant, plant.units[index])
        unit.since -= shift
        unit.noticed_at -= shift
    for index in range(plant.crew_count):
        edit(plant, plant.duties[index]).since -= shift
    for index in range(plant.stock_count):
        edit(plant, plant.stocks[index]).since -= shift
    for index in range(plant.duration_count):
        edit(plant, plant.durations[index]).began -= shift
    plant.origin += shift
    plant.scored_until -= shift
    plant.now = 0.0


@inlined
def move_to(plant: PlantTables, time: float) -> None:
    """Let time pass. This may move the origin, so times read before it are no longer valid."""
    plant.steps += 1
    if time > plant.now:
        plant.now = time
        plant.at_once = 0
        if time > plant.far:
            _move_origin(plant)
    else:
        plant.at_once += 1
        if plant.at_once > MOST_EVENTS_AT_ONCE + 10 * plant.unit_count:
            plant.status, plant.stalled_at = ENDLESS_INSTANT, plant.origin + plant.now
