"""The durations under way, and the weight of one whose hazard is tilted.

Work, call-outs and lead times all begin and end here, which is what lets a scheduler steer them.
"""

from __future__ import annotations

import math

from desim_rel.jit.compiler import compiled
from desim_rel.jit.laws import LawRow, cumulative_hazard, draw
from desim_rel.kernel.agenda import cancel, set_timer
from desim_rel.kernel.containers import move_gauge
from desim_rel.kernel.journal import edit
from desim_rel.kernel.layout import FINISH, Duration, PlantTables


@compiled
def begin_duration(plant: PlantTables, timer: int, number: int, law: LawRow, paused: int) -> None:
    edit(plant, plant.places[timer]).value = plant.duration_count
    row = edit(plant, plant.durations[plant.duration_count])
    row.timer, row.number, row.law, row.began, row.tilt = timer, number, law, plant.now, 1.0
    row.paused = paused
    plant.duration_count += 1
    move_gauge(plant, number, 1 - paused)


@compiled
def elapsed(plant: PlantTables, row: Duration) -> float:
    """How much of a duration is over. Work may go at a pace, and may have begun before a pause."""
    if row.timer >= plant.unit_count:
        return plant.now - row.began
    unit = plant.units[row.timer]
    return unit.done if row.paused else unit.done + unit.pace * (plant.now - unit.since)


@compiled
def _weigh_up_to(plant: PlantTables, row: Duration, reached: float) -> None:
    plant.log_weight -= (1.0 - row.tilt) * (reached - row.weighed)
    edit(plant, row).weighed = reached


@compiled
def weigh_duration(plant: PlantTables, row: Duration) -> None:
    """Bring the path's weight up to now, for a duration that has not ended."""
    if row.tilt != 1.0:
        _weigh_up_to(plant, row, min(row.target, cumulative_hazard(row.law, elapsed(plant, row))))


@compiled
def end_duration(plant: PlantTables, timer: int, completed: int) -> None:
    """Take a duration off the list, because it is `completed` or is broken off."""
    place = plant.places[timer].value
    row = edit(plant, plant.durations[place])
    if completed and row.tilt != 1.0:
        _weigh_up_to(plant, row, row.target)
        plant.log_weight -= math.log(row.tilt)
    else:
        weigh_duration(plant, row)
    move_gauge(plant, row.number, row.paused - 1)
    plant.duration_count -= 1
    last = plant.durations[plant.duration_count]
    row.timer, row.number, row.law, row.began = last.timer, last.number, last.law, last.began
    row.tilt, row.weighed, row.target, row.paused = last.tilt, last.weighed, last.target, last.paused
    edit(plant, plant.places[last.timer]).value = place


@compiled
def begin_wait(plant: PlantTables, timer: int, number: int, law: LawRow) -> None:
    """Set a timer to a random duration that nothing pauses, such as a call-out."""
    set_timer(plant, timer, plant.now + draw(law, plant.stream, 0.0), FINISH)
    if plant.guided:
        begin_duration(plant, timer, number, law, 0)


@compiled
def end_wait(plant: PlantTables, timer: int) -> None:
    cancel(plant, timer)
    if plant.guided:
        end_duration(plant, timer, 1)
