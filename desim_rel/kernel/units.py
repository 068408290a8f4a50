"""A unit's age, its own timer, and its moves between operating, spare and down."""

from __future__ import annotations

import math

from desim_rel.jit.compiler import compiled, inlined, seldom
from desim_rel.jit.laws import LawRow, draw
from desim_rel.kernel.agenda import set_timer
from desim_rel.kernel.containers import insert_before, move_gauge, note_moved, push, unlink, write_record
from desim_rel.kernel.journal import edit
from desim_rel.kernel.layout import FAILURE, INSPECTION, NONE, PLANNED, PlantTables
from desim_rel.kernel.structure import change_count
from desim_rel.sampling.records import AGED


@inlined
def age_now(plant: PlantTables, index: int, clock: int) -> float:
    unit = plant.units[index]
    return plant.clocks[unit.first_clock + clock].age + unit.speed * (plant.now - unit.since)


@inlined
def law_of(plant: PlantTables, index: int, clock: int) -> LawRow:
    """What a unit's clock runs through: its lifetime, or after a defect its P-F interval."""
    unit = plant.units[index]
    source = plant.sources[unit.source]
    is_worn = unit.defects and plant.clocks[unit.first_clock + clock].worn
    return source.lifetimes[clock + source.clock_count if is_worn else clock]


@compiled
def greatest_age(plant: PlantTables, index: int) -> float:
    age = 0.0
    for clock in range(plant.sources[plant.units[index].source].clock_count):
        onset = plant.clocks[plant.units[index].first_clock + clock].onset
        age = max(age, onset + age_now(plant, index, clock))
    return age


@inlined
def catch_up(plant: PlantTables, index: int) -> None:
    """Bring a unit's ages up to now."""
    unit = edit(plant, plant.units[index])
    passed = unit.speed * (plant.now - unit.since)
    unit.since = plant.now
    if passed > 0.0:
        for clock in range(plant.sources[unit.source].clock_count):
            row = edit(plant, plant.clocks[unit.first_clock + clock])
            if plant.detailed:
                write_record(plant, AGED, index, clock, row.age, row.age + passed)
            row.age += passed


@inlined
def expiring_clock(plant: PlantTables, index: int) -> int:
    """Which of a unit's clocks runs out first."""
    unit = plant.units[index]
    first, least = 0, math.inf
    for clock in range(plant.sources[unit.source].clock_count):
        row = plant.clocks[unit.first_clock + clock]
        if row.life - row.age < least:
            first, least = clock, row.life - row.age
    return first


@inlined
def _schedule(plant: PlantTables, index: int) -> None:
    """Set an up unit's timer to its failure or its age replacement, whichever comes first."""
    unit = plant.units[index]
    source = plant.sources[unit.source]
    left, oldest, rank = math.inf, 0.0, FAILURE
    for clock in range(source.clock_count):
        row = plant.clocks[unit.first_clock + clock]
        left, oldest = min(left, row.life - row.age), max(oldest, row.onset + row.age)
    if source.age_policy != NONE and (unit.job == NONE or plant.job_types[unit.job].kind == INSPECTION):
        planned = plant.job_types[source.age_policy].age - oldest
        if planned <= left:
            left, rank = planned, PLANNED
    if left <= 0.0:
        due = plant.now
    elif unit.speed == 1.0:
        due = max(plant.now, unit.since + left)
    else:
        due = max(plant.now, unit.since + left / unit.speed) if unit.speed > 0.0 else math.inf
    set_timer(plant, index, due, rank)


@compiled
def schedule(plant: PlantTables, index: int) -> None:
    """Set a unit's own timer."""
    _schedule(plant, index)


@inlined
def set_speed(plant: PlantTables, index: int) -> None:
    """Let an up unit age at the speed that its state calls for."""
    catch_up(plant, index)
    unit = edit(plant, plant.units[index])
    source = plant.sources[unit.source]
    unit.speed = source.standby_factor if unit.spare else 1.0
    if plant.census[unit.source].dormant:
        unit.speed = min(unit.speed, source.dormant_factor)
    unit.speed *= plant.census[unit.source].speed
    _schedule(plant, index)


@inlined
def wind_clock(plant: PlantTables, index: int, clock: int, age: float) -> None:
    """Set a clock's age and draw its life anew. The unit's ages must be up to date."""
    unit = plant.units[index]
    row = edit(plant, plant.clocks[unit.first_clock + clock])
    row.age = age
    row.life = draw(law_of(plant, index, clock), plant.stream, age)


@seldom
def count_defects(plant: PlantTables, index: int, change: int) -> None:
    """Add a unit that is up with defects to all that counts such units, or take it off."""
    unit = plant.units[index]
    source = plant.sources[unit.source]
    for clock in range(source.clock_count):
        if plant.clocks[unit.first_clock + clock].worn:
            edit(plant, plant.worn_units[source.defects[clock]]).value += change
            move_gauge(plant, plant.first_down + source.defects[clock], change)
    plant.down_units += change
    change_count(plant, source.worn, float(change))
    note_moved(plant, unit.source)


@inlined
def _swap_to(plant: PlantTables, index: int, place: int) -> None:
    unit = edit(plant, plant.units[index])
    if unit.place != place:
        other = plant.roster[place].value
        edit(plant, plant.roster[unit.place]).value = other
        edit(plant, plant.units[other]).place = unit.place
        edit(plant, plant.roster[place]).value = index
        unit.place = place


@inlined
def take_down(plant: PlantTables, index: int, cause: int) -> None:
    """The caller sets the unit's timer, and lets a spare take over."""
    catch_up(plant, index)
    unit = edit(plant, plant.units[index])
    census = edit(plant, plant.census[unit.source])
    first = plant.sources[unit.source].first_unit
    if unit.spare:
        unlink(plant, plant.unit_count + index)
    else:
        census.operating -= 1
        _swap_to(plant, index, first + census.operating)
    census.up -= 1
    _swap_to(plant, index, first + census.up)
    unit.up, unit.spare, unit.speed, unit.cause = 0, 0, 0.0, cause
    if not plant.down_units or plant.seldom_all_up:
        plant.cycles += 1
    plant.down_units += 1
    change_count(plant, unit.source, 1.0)
    if unit.defects:
        count_defects(plant, index, -1)
    move_gauge(plant, plant.first_down + cause, 1)
    note_moved(plant, unit.source)


@compiled
def switch_in(plant: PlantTables, index: int) -> None:
    """Let a spare operate."""
    unit = edit(plant, plant.units[index])
    census = edit(plant, plant.census[unit.source])
    unlink(plant, plant.unit_count + index)
    _swap_to(plant, index, plant.sources[unit.source].first_unit + census.operating)
    census.operating += 1
    unit.spare = 0
    set_speed(plant, index)


@seldom
def _update_readings(plant: PlantTables, index: int) -> None:
    """For a unit that is about to come up."""
    unit = plant.units[index]
    if unit.fault != NONE:
        change_count(plant, plant.job_types[unit.fault].gate, -1.0)
    if unit.defects:
        count_defects(plant, index, 1)
    if plant.sources[unit.source].speed != NONE:  # it need be valid only while a unit is up
        push(plant.flipped, unit.source)


@inlined
def bring_up(plant: PlantTables, index: int) -> None:
    unit = edit(plant, plant.units[index])
    census = edit(plant, plant.census[unit.source])
    source = plant.sources[unit.source]
    _swap_to(plant, index, source.first_unit + census.up)
    census.up += 1
    if census.operating < source.active:  # then there are no spares to pass
        census.operating += 1
    else:
        unit.spare = 1
        insert_before(plant, source.spares, plant.unit_count + index)
    if unit.uncovered:
        plant.uncovered -= 1
        move_gauge(plant, plant.uncovered_gauge, -1)
    if source.has_readings:
        _update_readings(plant, index)
    unit.up, unit.fault, unit.uncovered = 1, NONE, 0
    plant.down_units -= 1
    change_count(plant, unit.source, -1.0)
    move_gauge(plant, plant.first_down + unit.cause, -1)
    note_moved(plant, unit.source)
    set_speed(plant, index)


@compiled
def ageing_units(plant: PlantTables, owner: int) -> int:
    """How many units, from the start of a source's roster, age at all."""
    source, census = plant.sources[owner], plant.census[owner]
    if census.is_still:
        return 0
    return census.up if source.standby_factor > 0.0 else census.operating
