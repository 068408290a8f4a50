"""One event of the plant, and the state from which all paths start."""

from __future__ import annotations

import math

from desim_rel.distributions.formulas import FIXED
from desim_rel.jit.compiler import compiled, inlined
from desim_rel.kernel.agenda import cancel, next_due, next_rank, next_timer, others_due, set_timer
from desim_rel.kernel.conditions import apply_availability, apply_needs, update_conditions
from desim_rel.kernel.containers import insert_before, move_gauge, unlink
from desim_rel.kernel.crews import arrive, change_shift, choose, end_charter, time_shift
from desim_rel.kernel.defects import wear
from desim_rel.kernel.durations import end_wait
from desim_rel.kernel.failures import (
    FAILED,
    defect_due,
    draw_fault,
    draw_true_fault,
    fail,
    fail_initially,
    mark_failed,
)
from desim_rel.kernel.journal import edit
from desim_rel.kernel.layout import (
    ARRIVAL,
    DEFECT,
    DEPARTURE,
    FAILURE,
    INITIAL_FAILURES,
    INSTANT_REPAIR,
    NEEDS_PART,
    NONE,
    OUTSET,
    PLANNED,
    PROFILES,
    ROUND,
    SHIFT,
    PlantTables,
)
from desim_rel.kernel.plans import fall_due, make_round, proceed, time_round, visit
from desim_rel.kernel.profiles import step_profiles, time_profiles
from desim_rel.kernel.requests import alert, assign, charge_holding, give_part, take_ticket
from desim_rel.kernel.units import catch_up, expiring_clock, law_of, set_speed
from desim_rel.kernel.work import finish, start
from desim_rel.table import Table


@compiled
def _deliver(plant: PlantTables, timer: int) -> None:
    number = plant.timers[timer - plant.unit_count].owner
    charge_holding(plant, number)
    stock = edit(plant, plant.stocks[number])
    end_wait(plant, timer)
    insert_before(plant, stock.free_timers, 2 * plant.unit_count + timer)
    stock.on_hand += stock.quantity
    move_gauge(plant, plant.first_shortfall + number, -stock.quantity)
    while stock.on_hand and plant.links[stock.line].next != stock.line:
        index = plant.links[stock.line].next - 2 * plant.unit_count
        unlink(plant, 2 * plant.unit_count + index)
        give_part(plant, number, index)
        if plant.units[index].job != NONE and plant.units[index].stage == NEEDS_PART:
            proceed(plant, index)


@compiled
def _let_crews_choose(plant: PlantTables) -> None:
    while plant.first_alerted != NONE:
        number = plant.first_alerted
        duty = edit(plant, plant.duties[number])
        plant.first_alerted, duty.alerted = duty.next_alerted, 0
        choose(plant, number)


@inlined
def _settle(plant: PlantTables) -> None:
    """Read the state, and let the crews choose if nothing else is due before they do."""
    update_conditions(plant)
    if plant.first_alerted != NONE and (next_due(plant) > plant.now or next_rank(plant) == INSTANT_REPAIR):
        _let_crews_choose(plant)


@inlined
def _starts_at_once(plant: PlantTables, index: int, fault: int) -> int:
    """Whether the repair would only pass through an empty queue: by far the commonest case."""
    job = plant.job_types[fault]
    duty = plant.duties[job.crew]
    if not job.is_plain or duty.waiting or duty.working >= plant.crews[job.crew].size or not duty.on_duty:
        return 0
    quiet = plant.units[index].job == NONE and plant.first_alerted == NONE and not plant.postponed
    return 1 if quiet and not others_due(plant, index) else 0


@compiled
def fail_now(plant: PlantTables, index: int, fault: int) -> None:
    """A unit fails, or gets a defect, whether or not its clock has run out."""
    if _starts_at_once(plant, index, fault):
        mark_failed(plant, index, fault, FAILED)
        update_conditions(plant)
        edit(plant, plant.units[index]).noticed_at = plant.now
        assign(plant, index, fault)
        take_ticket(plant, index)
        start(plant, index)
    elif plant.job_types[fault].kind == DEFECT:
        wear(plant, index, fault)
    else:
        fail(plant, index, fault)
        if plant.sources[plant.job_types[fault].source].call_count:
            visit(plant, plant.job_types[fault].source)
    _settle(plant)


@compiled
def finish_now(plant: PlantTables, index: int) -> None:
    """A job in hand finishes, whether or not its time has come."""
    finish(plant, index)
    _settle(plant)


@inlined
def fault_due(plant: PlantTables) -> int:
    """Draw the fault, or the defect, of the failure that is due now."""
    index = next_timer(plant)
    clock = expiring_clock(plant, index)
    catch_up(plant, index)
    row = edit(plant, plant.clocks[plant.units[index].first_clock + clock])
    row.age = row.life  # exactly, whatever the rounding of the time
    owner, defect = plant.units[index].source, defect_due(plant, index, clock)
    if defect != NONE:
        return defect
    if plant.sources[owner].fault_count == 1:
        return plant.sources[owner].first_job
    # The modes of a failure with a hazard are steered by injection.
    is_fixed = law_of(plant, index, clock).kind == FIXED
    return draw_fault(plant, owner, clock) if is_fixed else draw_true_fault(plant, owner, clock)


@compiled
def failure_is_next(plant: PlantTables) -> int:
    """Whether the next event is a failure with a hazard, which a scheduler can bring about or weigh."""
    if next_rank(plant) != FAILURE:
        return 0
    index = next_timer(plant)
    return 1 if law_of(plant, index, expiring_clock(plant, index)).kind != FIXED else 0


@compiled
def fire(plant: PlantTables) -> None:
    """Carry out the next event, whose time has come."""
    timer, rank = next_timer(plant), next_rank(plant)
    if timer >= plant.unit_count:
        row = plant.timers[timer - plant.unit_count]
        if row.kind == ROUND:
            make_round(plant, timer)
        elif row.kind == SHIFT:
            change_shift(plant, timer)
        elif row.kind == ARRIVAL:
            end_wait(plant, timer)
            arrive(plant, row.owner)
            alert(plant, row.owner)
        elif row.kind == PROFILES:
            step_profiles(plant, timer)
        elif row.kind == DEPARTURE:
            end_charter(plant, row.owner)
        elif row.kind == INITIAL_FAILURES:
            cancel(plant, timer)
            fail_initially(plant)
        else:
            _deliver(plant, timer)
    elif rank == FAILURE:
        fail_now(plant, timer, fault_due(plant))
        return
    elif rank == PLANNED:
        fall_due(plant, timer, plant.sources[plant.units[timer].source].age_policy)
    else:
        finish(plant, timer)
    _settle(plant)


@compiled
def set_up(plant: PlantTables, ages: Table[float], first: int) -> None:
    """Start the calendars, and the units at the ages from `first` on. The caller draws the random lives."""
    for index in range(plant.unit_count):
        unit = plant.units[index]
        source = plant.sources[unit.source]
        for clock in range(source.clock_count):
            row, law = edit(plant, plant.clocks[unit.first_clock + clock]), source.lifetimes[clock]
            row.age = ages[first + unit.first_clock + clock]
            row.life = law.mean if law.kind == FIXED else math.inf
        set_speed(plant, index)
    for owner in range(plant.source_count):
        apply_needs(plant, owner)
    for number in range(plant.crew_count):
        apply_availability(plant, number)
    for timer in range(plant.unit_count, plant.timer_count):
        kind = plant.timers[timer - plant.unit_count].kind
        if kind == ROUND:
            time_round(plant, timer)
        elif kind == SHIFT:
            time_shift(plant, timer)
        elif kind == PROFILES:
            time_profiles(plant, timer)
        elif kind == INITIAL_FAILURES:
            set_timer(plant, timer, 0.0, OUTSET)
    update_conditions(plant)
