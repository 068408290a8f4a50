"""What follows when the counts have changed: speeds, paused work and the system's own state."""

from __future__ import annotations

from desim_rel.guidance.gauges import BIT_GAUGES
from desim_rel.jit.compiler import compiled, inlined, seldom
from desim_rel.kernel.containers import move_gauge, note, note_moved, pop
from desim_rel.kernel.journal import edit
from desim_rel.kernel.layout import BAD_SPEED, IN_HAND, NONE, REPAIR, PlantTables
from desim_rel.kernel.plans import renew_found
from desim_rel.kernel.requests import alert
from desim_rel.kernel.structure import is_failed, set_input
from desim_rel.kernel.units import catch_up, schedule, set_speed
from desim_rel.kernel.work import pause, pause_all
from desim_rel.model.resolution import INFINITE_SPEED
from desim_rel.sampling.records import Happening

SYSTEM_DOWN, SYSTEM_UP = int(Happening.SYSTEM_DOWN), int(Happening.SYSTEM_UP)


@compiled
def _unmet(plant: PlantTables, gate: int) -> int:
    return 1 if gate != NONE and not plant.gates[gate].value else 0


@compiled
def _speed(plant: PlantTables, owner: int) -> float:
    gate = plant.sources[owner].speed
    speed = 1.0 if gate == NONE else plant.gates[gate].value
    if 0.0 <= speed < INFINITE_SPEED:
        return speed
    if plant.census[owner].up:
        plant.status, plant.stalled_at = BAD_SPEED, plant.origin + plant.now
        plant.bad_source, plant.bad_speed = owner, speed
    return 0.0


@seldom
def apply_availability(plant: PlantTables, number: int) -> None:
    """Let a crew go off duty or come back, as its `available_when` now says."""
    duty = edit(plant, plant.duties[number])
    if duty.unavailable != _unmet(plant, plant.crews[number].available):
        duty.unavailable ^= 1
        duty.on_duty = 0 if duty.unavailable else duty.on_shift
        move_gauge(plant, plant.first_off_duty + number - 1, 2 if duty.unavailable else -2)
        if duty.unavailable:
            pause_all(plant, number)
        else:
            alert(plant, number)


@compiled
def apply_needs(plant: PlantTables, owner: int) -> None:
    """Set a source's speeds, and pause its repairs or let them go on, as its expressions now say."""
    source, census = plant.sources[owner], edit(plant, plant.census[owner])
    dormant, speed = _unmet(plant, source.needs), _speed(plant, owner)
    if census.dormant != dormant or census.speed != speed:
        census.dormant, census.speed = dormant, speed
        census.is_still = 1 if (dormant and source.dormant_factor == 0.0) or speed == 0.0 else 0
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


@seldom
def _settle_bits(plant: PlantTables) -> None:
    """Those that may have to change are among the flipped watchers, where they stay."""
    while True:
        first = NONE
        for k in range(plant.flipped.count):
            number = plant.flipped.items[k] - plant.first_bit
            if number >= 0 and (first == NONE or number < first):
                bit = plant.bits[number]
                first = number if plant.gates[bit.gate].value != plant.gates[bit.next].value else first
        if first == NONE:
            return
        bit = plant.bits[first]
        set_input(plant, bit.gate, plant.gates[bit.next].value)
        if bit.shock == NONE:  # until it is back, the plant is not as it was, even with all units up
            change = -1 if plant.gates[bit.gate].value == bit.first else 1
            plant.down_units += change
            move_gauge(plant, plant.first_bit_gauge + first % BIT_GAUGES, change)
        elif plant.gates[bit.gate].value:
            catch_up(plant, bit.shock)
            clock = edit(plant, plant.clocks[plant.units[bit.shock].first_clock])
            clock.life = clock.age
            schedule(plant, bit.shock)


@seldom
def _act_on_changes(plant: PlantTables) -> None:
    if plant.found.count:
        renew_found(plant)
    if plant.bit_count:
        _settle_bits(plant)
    while plant.flipped.count:
        watcher = pop(plant.flipped)
        if watcher < plant.source_count:
            apply_needs(plant, watcher)
        elif watcher < plant.first_bit:
            apply_availability(plant, watcher - plant.source_count)


@inlined
def update_conditions(plant: PlantTables) -> None:
    """Read the state after an event."""
    if plant.flipped.count:
        _act_on_changes(plant)
    if is_failed(plant) != plant.system_down:
        plant.system_down ^= 1
        plant.system_failures += plant.system_down
        note(plant, SYSTEM_DOWN if plant.system_down else SYSTEM_UP, NONE, NONE)
    if plant.postponed:
        for k in range(plant.postponing_count):
            alert(plant, plant.postponing[k])
