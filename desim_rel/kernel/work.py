"""Work on a unit: starting, pausing and finishing it."""

from __future__ import annotations

from desim_rel.guidance.gauges import CHOICES_OF_A_JOB, OUTCOME
from desim_rel.jit.compiler import compiled, inlined, seldom
from desim_rel.jit.laws import draw
from desim_rel.kernel.agenda import cancel, set_timer
from desim_rel.kernel.containers import insert_before, note, push, unlink, write_record
from desim_rel.kernel.defects import remove_defects
from desim_rel.kernel.discounting import discounted, discounted_span
from desim_rel.kernel.durations import begin_duration, end_duration
from desim_rel.kernel.failures import chance, fill_in
from desim_rel.kernel.journal import edit
from desim_rel.kernel.layout import (
    FINISH,
    IN_BATCH,
    IN_HAND,
    INSTANT_REPAIR,
    NONE,
    PRESENT,
    RENEWAL,
    REPAIR,
    PlantTables,
)
from desim_rel.kernel.requests import alert, enqueue, request_repair
from desim_rel.kernel.units import bring_up, catch_up, schedule, take_down, wind_clock
from desim_rel.sampling.records import COMPLETED, WORKED, Happening

NOTICED, STARTED, PAUSED = int(Happening.NOTICED), int(Happening.STARTED), int(Happening.PAUSED)
REPAIRED, RENEWED, INSPECTED = int(Happening.REPAIRED), int(Happening.RENEWED), int(Happening.INSPECTED)


@seldom
def _book_wages(plant: PlantTables, number: int) -> None:
    crew, duty = plant.crews[number], edit(plant, plant.duties[number])
    persons = crew.size * (duty.presence == PRESENT) if crew.charter else min(duty.working, crew.size)
    duty.paid += persons * discounted_span(plant, duty.since, plant.now - duty.since)


@inlined
def change_load(plant: PlantTables, crew: int, change: int) -> None:
    """Book a crew's person-time so far, and change its number of jobs in hand."""
    duty = edit(plant, plant.duties[crew])
    duty.busy += min(duty.working, plant.crews[crew].size) * (plant.now - duty.since)
    if plant.keeps_wages:
        _book_wages(plant, crew)
    duty.since = plant.now
    duty.working += change


@compiled
def book_progress(plant: PlantTables, index: int) -> None:
    """Bring the work done on a unit up to now."""
    unit = edit(plant, plant.units[index])
    done = min(unit.need, unit.done + unit.pace * (plant.now - unit.since))
    if plant.detailed and done > unit.done:
        write_record(plant, WORKED, index, unit.job - plant.sources[unit.source].first_job, unit.done, done)
    unit.done, unit.since = done, plant.now


@inlined
def time_work(plant: PlantTables, index: int) -> None:
    """Set a unit's timer for the end of its work, at the present pace."""
    unit = plant.units[index]
    left = unit.need - unit.done
    set_timer(
        plant,
        index,
        unit.since + (left if unit.pace == 1.0 else left / unit.pace),
        FINISH if left > 0.0 else INSTANT_REPAIR,
    )


@seldom
def _look_for_defects(plant: PlantTables, index: int, inspection: int) -> None:
    job, unit = plant.job_types[inspection], edit(plant, plant.units[index])
    if chance(plant, CHOICES_OF_A_JOB * inspection + OUTCOME, job.detection):
        unit.renewal = job.renewal
        push(plant.found, index)
        push(plant.flipped, unit.source)  # so that the end of the event need look in one place only


@compiled
def _conclude(plant: PlantTables, index: int) -> None:
    """Let a job take effect."""
    unit = edit(plant, plant.units[index])
    number, job = unit.job, plant.job_types[unit.job]
    unit.job = NONE
    catch_up(plant, index)
    if job.kind == REPAIR:
        note(plant, REPAIRED, index, number)
        plant.events += 1
        unit.has_part = 0
        if unit.defects:
            remove_defects(plant, index, 1.0 - job.restoration, job.clock)
        age = plant.clocks[unit.first_clock + job.clock].age
        wind_clock(plant, index, job.clock, age * (1.0 - job.restoration))
    else:
        note(plant, RENEWED if job.kind == RENEWAL else INSPECTED, index, number)
        plant.maintenance_costs += discounted(plant, job.cost)
        if job.kind == RENEWAL:
            unit.has_part = 0
            if unit.defects:
                remove_defects(plant, index, 0.0, NONE)
            for clock in range(plant.sources[unit.source].clock_count):
                wind_clock(plant, index, clock, 0.0)
        elif unit.fault != NONE:
            cancel(plant, index)
            detection = job.finds[unit.fault - plant.sources[unit.source].first_job]
            if chance(plant, CHOICES_OF_A_JOB * number + OUTCOME, detection):
                note(plant, NOTICED, index, unit.fault)
                request_repair(plant, index)
            return
    if unit.up:
        schedule(plant, index)
    else:
        bring_up(plant, index)
    if unit.defects:
        _look_for_defects(plant, index, number)


@inlined
def take_in_hand(plant: PlantTables, index: int, stage: int) -> None:
    unit = edit(plant, plant.units[index])
    job = plant.job_types[unit.job]
    note(plant, STARTED, index, unit.job)
    if unit.is_listed_paused:
        unit.is_listed_paused = 0
        end_duration(plant, index, 0)
    if job.kind == REPAIR and not unit.begun:
        duty = edit(plant, plant.duties[job.crew])
        duty.waited += plant.now - unit.noticed_at
        duty.begun += 1.0
    unit.stage, unit.begun = stage, 1
    insert_before(plant, plant.crews[job.crew].in_hand, index)


@compiled
def start(plant: PlantTables, index: int) -> None:
    """Start or resume a unit's job, which is in no queue."""
    unit = edit(plant, plant.units[index])
    job = plant.job_types[unit.job]
    if job.kind != REPAIR and job.law.mean == 0.0:
        _conclude(plant, index)
        return
    take_in_hand(plant, index, IN_HAND)
    if unit.up:
        take_down(plant, index, unit.job)
        fill_in(plant, unit.source)
    change_load(plant, job.crew, 1)
    unit.since, unit.pace = plant.now, 1.0
    if unit.need < 0.0:
        unit.need = draw(job.law, plant.stream, unit.done)
    time_work(plant, index)
    if plant.watching:
        begin_duration(plant, index, unit.job, job.law, 0)


@inlined
def _release(plant: PlantTables, index: int) -> int:
    """Take a job out of hand, and return the link that came after it."""
    unit = edit(plant, plant.units[index])
    following = plant.links[index].next
    unlink(plant, index)
    if unit.stage == IN_HAND:
        change_load(plant, plant.job_types[unit.job].crew, -1)
    return following


@compiled
def _in_batch(plant: PlantTables, link: int) -> int:
    """A batch stands right after its first job in the crew's list."""
    return 1 if link < plant.unit_count and plant.units[link].stage == IN_BATCH else 0


@compiled
def pause(plant: PlantTables, index: int, lose_work: int) -> None:
    """Put a job back in the queue, with the batch that it leads."""
    unit = edit(plant, plant.units[index])
    leads = unit.stage == IN_HAND
    if leads:
        book_progress(plant, index)
        cancel(plant, index)
        if plant.watching:
            end_duration(plant, index, 0)
        if lose_work or plant.steered:  # a tilted draw must not outlive its tilt
            unit.need = -1.0
        if lose_work:
            unit.done = 0.0
        elif plant.guided:
            unit.is_listed_paused = 1
            begin_duration(plant, index, unit.job, plant.job_types[unit.job].law, 1)
    while True:
        note(plant, PAUSED, index, plant.units[index].job)
        following = _release(plant, index)
        enqueue(plant, index)
        if not (leads and _in_batch(plant, following)):
            return
        index = following


@compiled
def pause_all(plant: PlantTables, crew: int) -> None:
    """Put all of a crew's work in hand back in its queue."""
    while plant.duties[crew].working:
        pause(plant, plant.links[plant.crews[crew].in_hand].next, 0)


@compiled
def finish(plant: PlantTables, index: int) -> None:
    """Finish a job in hand, with the batch that it leads."""
    unit = plant.units[index]
    if plant.detailed:
        book_progress(plant, index)
        job = unit.job - plant.sources[unit.source].first_job
        write_record(plant, COMPLETED, index, job, unit.done, unit.done)
    if plant.watching:
        end_duration(plant, index, 1)
    crew = plant.job_types[unit.job].crew
    if crew and (plant.duties[crew].waiting or not plant.crews[crew].is_plain):
        alert(plant, crew)
    while True:
        following = _release(plant, index)
        _conclude(plant, index)
        if not _in_batch(plant, following):
            return
        index = following
