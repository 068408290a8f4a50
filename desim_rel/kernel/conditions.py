"""What follows when the counts have changed: dormancy, paused repairs and the system's own state."""

from __future__ import annotations

from desim_rel.jit.compiler import compiled, inlined
from desim_rel.kernel.containers import note, note_moved, pop
from desim_rel.kernel.journal import edit
from desim_rel.kernel.layout import IN_HAND, NONE, REPAIR, PlantTables
from desim_rel.kernel.requests import alert
from desim_rel.kernel.structure import is_failed
from desim_rel.kernel.units import set_speed
from desim_rel.kernel.work import pause
from desim_rel.sampling.records import Happening

SYSTEM_DOWN, SYSTEM_UP = int(Happening.SYSTEM_DOWN), int(Happening.SYSTEM_UP)


@compiled
def _unmet(plant: PlantTables, gate: int) -> int:
    return 1 if gate != NONE and not plant.gates[gate].value else 0


@compiled
def apply_needs(plant: PlantTables, owner: int) -> None:
    """Make a source dormant or pause its repairs, or the reverse, as its conditions now say."""
    source, census = plant.sources[owner], edit(plant, plant.census[owner])
    if census.dormant != _unmet(plant, source.needs):
        census.dormant ^= 1
        note_moved(plant, owner)
        for place in range(source.first_unit, source.first_unit + census.up):
            set_speed(plant, plant.roster[place].value)
    if census.blocked != _unmet(plant, source.repair_needs):
        census.blocked ^= 1
        for place in range(source.first_unit + census.up, source.first_unit + source.count):
            index = plant.roster[place].value
            unit = plant.units[index]
            if unit.job != NONE and plant.job_types[unit.job].kind == REPAIR:
                alert(plant, plant.job_types[unit.job].crew)
                if census.blocked and unit.stage >= IN_HAND:
                    pause(plant, index, 0)


@inlined
def update_conditions(plant: PlantTables) -> None:
    """Read the state after an event."""
    while plant.flipped.count:
        apply_needs(plant, pop(plant.flipped))
    if is_failed(plant) != plant.system_down:
        plant.system_down ^= 1
        plant.system_failures += plant.system_down
        note(plant, SYSTEM_DOWN if plant.system_down else SYSTEM_UP, NONE, NONE)
    if plant.postponed:
        for k in range(plant.postponing_count):
            alert(plant, plant.postponing[k])
