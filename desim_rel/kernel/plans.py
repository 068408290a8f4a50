"""Planned work falling due: by age, by the calendar, or because a crew or an inspector is on site."""

from __future__ import annotations

from desim_rel.jit.compiler import compiled, seldom
from desim_rel.kernel.agenda import set_timer
from desim_rel.kernel.containers import pop
from desim_rel.kernel.discounting import discounted
from desim_rel.kernel.journal import edit
from desim_rel.kernel.layout import INSPECTION, NONE, PLANNED, RENEWAL, REPAIR, PlantTables
from desim_rel.kernel.requests import assign, drop_job, enqueue
from desim_rel.kernel.units import greatest_age, schedule
from desim_rel.kernel.work import start


@compiled
def proceed(plant: PlantTables, index: int) -> None:
    """Send on a job that has its part."""
    job = plant.job_types[plant.units[index].job]
    if job.kind == REPAIR or job.crew or job.postpone:
        enqueue(plant, index)
    else:
        start(plant, index)


@compiled
def fall_due(plant: PlantTables, index: int, plan: int) -> None:
    """Ask for planned work on a unit, unless its state rules that out."""
    unit, renewal = plant.units[index], plant.job_types[plan].kind == RENEWAL
    looks_up = unit.up or (unit.fault != NONE and unit.noticed_at > plant.now)
    if not (unit.up if renewal else looks_up):
        return
    if unit.job != NONE:
        if not (renewal and plant.job_types[unit.job].kind == INSPECTION):
            return
        drop_job(plant, index)
    if assign(plant, index, plan):
        proceed(plant, index)
    if unit.up and unit.job != NONE:
        schedule(plant, index)  # a renewal that waits silences the age policy


@seldom
def renew_found(plant: PlantTables) -> None:
    """Ask for the renewal of the units in which inspections have just found a defect."""
    for k in range(plant.found.count):
        index = plant.found.items[k]
        fall_due(plant, index, plant.units[index].renewal)
    while plant.found.count:
        pop(plant.found)


@compiled
def time_round(plant: PlantTables, timer: int) -> None:
    """Set the timer for the next round of a periodic policy."""
    row = plant.timers[timer - plant.unit_count]
    set_timer(plant, timer, row.first + row.turns * row.every - plant.origin, PLANNED)


@compiled
def make_round(plant: PlantTables, timer: int) -> None:
    """Let a periodic policy fall due on the units of this round."""
    row = edit(plant, plant.timers[timer - plant.unit_count])
    row.turns += 1
    time_round(plant, timer)
    for index in range(row.first_unit, row.first_unit + row.units):
        fall_due(plant, index, row.owner)


@seldom
def visit(plant: PlantTables, shock: int) -> None:
    """A group's inspection renews its units that are up, if it is to, and looks at the others."""
    source = plant.sources[shock]
    plant.maintenance_costs += discounted(plant, plant.job_types[source.first_job].cost)
    renews = plant.gates[source.renews].value
    for k in range(source.call_count):
        plan = plant.job_types[source.calls[k]]
        first = plant.sources[plan.source].first_unit
        for index in range(first, first + plant.sources[plan.source].count):
            if renews if plan.kind == RENEWAL else not plant.units[index].up:
                fall_due(plant, index, source.calls[k])


@compiled
def take_opportunities(plant: PlantTables, crew: int) -> None:
    """Let opportunistic replacement fall due on the units that are old enough."""
    for k in range(plant.crews[crew].opportunity_count):
        plan = plant.crews[crew].opportunities[k]
        source = plant.sources[plant.job_types[plan].source]
        for index in range(source.first_unit, source.first_unit + source.count):
            age = greatest_age(plant, index)
            if age > 0.0 and age >= plant.job_types[plan].age:
                fall_due(plant, index, plan)
