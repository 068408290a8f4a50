"""What the papers' schedulers read of a plant: sums over running clocks, and the even pick of a unit."""

from __future__ import annotations

from desim_rel.distributions.formulas import EXPONENTIAL, FIXED
from desim_rel.jit.compiler import compiled
from desim_rel.jit.laws import LawRow, cumulative_hazard, hazard, hazard_bound
from desim_rel.jit.randomness import below
from desim_rel.kernel.layout import NONE, PlantTables
from desim_rel.kernel.units import age_now, ageing_units, law_of

HAZARD, EXPOSURE, BOUND = range(3)


@compiled
def of_clock(law: LawRow, what: int, age: float, speed: float, span: float) -> float:
    """A clock's hazard now, or its cumulative hazard or its greatest hazard over the coming `span`."""
    if law.kind == FIXED or speed == 0.0:
        return 0.0
    if what == HAZARD or (what == BOUND and law.kind == EXPONENTIAL):
        return speed * hazard(law, age)
    if what == BOUND:
        return speed * hazard_bound(law, age, age + speed * span)
    if law.kind == EXPONENTIAL:
        return speed * span / law.mean
    return cumulative_hazard(law, age + speed * span) - cumulative_hazard(law, age)


@compiled
def of_unit(plant: PlantTables, index: int, what: int, span: float) -> float:
    """The same, summed over a unit's failure clocks."""
    unit = plant.units[index]
    source, total = plant.sources[unit.source], 0.0
    for clock in range(source.clock_count):
        total += of_clock(law_of(plant, index, clock), what, age_now(plant, index, clock), unit.speed, span)
    return total


@compiled
def of_failures(plant: PlantTables, what: int, span: float) -> float:
    """The same, summed over all units that are up."""
    total = 0.0
    for owner in range(plant.source_count):
        source = plant.sources[owner]
        age, speed, term, several = -1.0, 0.0, 0.0, source.law_count > 1
        for place in range(source.first_unit, source.first_unit + plant.census[owner].up):
            index = plant.roster[place].value
            own_age, own_speed = age_now(plant, index, 0), plant.units[index].speed
            if several or own_age != age or own_speed != speed:  # new units are all alike
                age, speed = own_age, own_speed
                term = (
                    of_unit(plant, index, what, span)
                    if several
                    else of_clock(source.lifetimes[0], what, age, speed, span)
                )
            total += term
    return total


@compiled
def of_job(plant: PlantTables, index: int, what: int, span: float) -> float:
    """The same, for the work on a unit."""
    unit = plant.units[index]
    done = unit.done + unit.pace * (plant.now - unit.since)
    return of_clock(plant.job_types[unit.job].law, what, done, unit.pace, span)


@compiled
def of_work(plant: PlantTables, what: int, span: float) -> float:
    """The same, summed over the work in hand."""
    total = 0.0
    for hand in range(plant.duration_count):
        total += of_job(plant, plant.durations[hand].timer, what, span)
    return total


@compiled
def can_be_picked(plant: PlantTables, owner: int) -> int:
    """How many units of a source a biased failure can strike."""
    source = plant.sources[owner]
    for clock in range(source.law_count):
        if source.lifetimes[clock].kind != FIXED:
            return ageing_units(plant, owner)
    return 0


@compiled
def even_chance(plant: PlantTables, index: int) -> float:
    """The chance that `pick_evenly` gives this unit."""
    sources = 0
    for owner in range(plant.source_count):
        sources += can_be_picked(plant, owner) > 0
    return 1.0 / (sources * can_be_picked(plant, plant.units[index].source))


@compiled
def pick_evenly(plant: PlantTables) -> int:
    """A source evenly, then one of its ageing units; NONE if there is none."""
    sources = 0
    for owner in range(plant.source_count):
        sources += can_be_picked(plant, owner) > 0
    skip = below(plant.stream, sources)
    for owner in range(plant.source_count):
        units = can_be_picked(plant, owner)
        if units and not skip:
            return plant.roster[plant.sources[owner].first_unit + below(plant.stream, units)].value
        skip -= units > 0
    return NONE
