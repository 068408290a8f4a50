"""Defects: a clock with a P-F interval ends in one first, and a repair or a renewal removes it."""

from __future__ import annotations

from desim_rel.jit.compiler import seldom
from desim_rel.kernel.containers import note
from desim_rel.kernel.journal import edit
from desim_rel.kernel.layout import PlantTables
from desim_rel.kernel.units import catch_up, count_defects, schedule, wind_clock
from desim_rel.sampling.records import Happening

WORN = int(Happening.WORN)


@seldom
def wear(plant: PlantTables, index: int, defect: int) -> None:
    """An up unit gets the defect of this job type."""
    note(plant, WORN, index, defect)
    catch_up(plant, index)
    unit, clock = edit(plant, plant.units[index]), plant.job_types[defect].clock
    if unit.defects:
        count_defects(plant, index, -1)
    elif not plant.down_units and not plant.seldom_all_up:
        plant.cycles += 1
    row = edit(plant, plant.clocks[unit.first_clock + clock])
    row.worn, row.onset = 1, row.age
    unit.defects += 1
    count_defects(plant, index, 1)
    wind_clock(plant, index, clock, 0.0)
    schedule(plant, index)


@seldom
def remove_defects(plant: PlantTables, index: int, kept: float, skipped: int) -> None:
    """Each worn clock keeps this share of its age. The caller winds the clock `skipped` itself."""
    unit = edit(plant, plant.units[index])
    if unit.up:
        count_defects(plant, index, -1)
    unit.defects = 0
    for clock in range(plant.sources[unit.source].clock_count):
        row = edit(plant, plant.clocks[unit.first_clock + clock])
        if row.worn:
            row.age, row.onset, row.worn = row.onset + row.age, 0.0, 0
            if clock != skipped:
                wind_clock(plant, index, clock, row.age * kept)
