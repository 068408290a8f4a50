"""A failure with all that follows at once: coverage, victims and the switching in of spares."""

from __future__ import annotations

import math

from desim_rel.guidance.branching import note_choice
from desim_rel.guidance.gauges import CHOICES_OF_A_JOB, INITIALLY_DOWN, MODE, OUTCOME, SWITCH_OVER
from desim_rel.guidance.steering import steered_chance
from desim_rel.jit.compiler import compiled, inlined, seldom
from desim_rel.jit.randomness import below, uniform
from desim_rel.kernel.agenda import cancel
from desim_rel.kernel.containers import move_gauge, note, write_record
from desim_rel.kernel.discounting import discounted
from desim_rel.kernel.journal import edit
from desim_rel.kernel.layout import INSPECTION, NONE, PlantTables
from desim_rel.kernel.requests import drop_job, request_repair
from desim_rel.kernel.structure import change_count
from desim_rel.kernel.units import catch_up, schedule, switch_in, take_down, wind_clock
from desim_rel.sampling.records import EXPIRED, Happening

FAILED, STRUCK = int(Happening.FAILED), int(Happening.STRUCK)


@seldom
def _steered_choice(plant: PlantTables, choice: int, probability: float) -> int:
    used = steered_chance(plant.steering, choice, probability)
    happens = 1 if uniform(plant.stream) < used else 0
    plant.log_weight += math.log(probability / used if happens else (1.0 - probability) / (1.0 - used))
    note_choice(plant.log, plant.steering.features, choice, happens)
    return happens


@inlined
def chance(plant: PlantTables, choice: int, probability: float) -> int:
    """Whether this happens. Each random choice is drawn here under its number, so that it can be steered."""
    if not 0.0 < probability < 1.0:
        return 1 if probability > 0.0 else 0
    if plant.steered:
        return _steered_choice(plant, choice, probability)
    return 1 if uniform(plant.stream) < probability else 0


@seldom
def _steered_mode(plant: PlantTables, first: int, last: int) -> int:
    for job in range(first, last):
        left = 0.0
        for other in range(job, last + 1):
            left += plant.job_types[other].probability
        if chance(plant, CHOICES_OF_A_JOB * job + MODE, plant.job_types[job].probability / left):
            return job
    return last


@inlined
def draw_true_fault(plant: PlantTables, owner: int, clock: int) -> int:
    """The fault, as a job type, with which a unit of this source fails when this clock runs out."""
    source = plant.sources[owner]
    job = source.first_job
    if source.fault_count == source.clock_count:
        return job + clock
    left = uniform(plant.stream)
    while job < source.first_job + source.fault_count - 1 and left >= plant.job_types[job].probability:
        left -= plant.job_types[job].probability
        job += 1
    return job


@inlined
def draw_fault(plant: PlantTables, owner: int, clock: int) -> int:
    """The same, as a choice that a branch steers."""
    source = plant.sources[owner]
    if plant.steered and source.fault_count != source.clock_count:
        return _steered_mode(plant, source.first_job, source.first_job + source.fault_count - 1)
    return draw_true_fault(plant, owner, clock)


@inlined
def defect_due(plant: PlantTables, index: int, clock: int) -> int:
    """The job type of the defect in which this clock ends; NONE if it ends in a failure."""
    unit = plant.units[index]
    source = plant.sources[unit.source]
    is_sound = source.has_defects and not plant.clocks[unit.first_clock + clock].worn
    return source.defects[clock] if is_sound else NONE


@inlined
def _charge(plant: PlantTables, fault: int) -> None:
    if plant.job_types[fault].cost:
        plant.failure_costs += discounted(plant, plant.job_types[fault].cost)
        if plant.guided:
            plant.rare_costs += discounted(plant, plant.rare_cost[fault])


@seldom
def _note_expiry(plant: PlantTables, index: int, fault: int) -> None:
    catch_up(plant, index)
    clock = plant.job_types[fault].clock
    age = plant.clocks[plant.units[index].first_clock + clock].age
    write_record(plant, EXPIRED, index, clock, age, age)


@inlined
def mark_failed(plant: PlantTables, index: int, fault: int, happening: int) -> None:
    """Take a unit down and book its failure, without asking for a repair."""
    if plant.detailed and happening == FAILED:
        _note_expiry(plant, index, fault)
    note(plant, happening, index, fault)
    take_down(plant, index, fault)
    unit = edit(plant, plant.units[index])
    unit.fault, unit.noticed_at = fault, math.inf
    change_count(plant, plant.job_types[fault].gate, 1.0)
    _charge(plant, fault)
    plant.unit_failures += 1
    plant.events += 1


@compiled
def break_down(plant: PlantTables, index: int, fault: int, happening: int) -> None:
    """Fail one unit and ask for its repair, and nothing else."""
    job, unit = plant.job_types[fault], plant.units[index]
    mark_failed(plant, index, fault, happening)
    cancel(plant, index)
    if unit.job != NONE and not (job.hidden and plant.job_types[unit.job].kind == INSPECTION):
        drop_job(plant, index)
    if not job.hidden:
        request_repair(plant, index)


@compiled
def fill_in(plant: PlantTables, owner: int) -> None:
    """Let spares take over from operating units that went down."""
    source, census = plant.sources[owner], plant.census[owner]
    while census.operating < min(source.active, census.up):
        spare = plant.links[source.spares].next - plant.unit_count
        if chance(plant, CHOICES_OF_A_JOB * source.first_job + SWITCH_OVER, source.switch_failure):
            break_down(plant, spare, draw_fault(plant, owner, 0), STRUCK)
        else:
            switch_in(plant, spare)


@seldom
def fail_initially(plant: PlantTables) -> None:
    """Fail the units that are down at time 0. One choice finds each next one, however many there are."""
    for owner in range(plant.source_count):
        source = plant.sources[owner]
        index, end = source.first_unit, source.first_unit + source.count
        exposure = -math.log1p(-source.initially_down) if source.initially_down < 1.0 else math.inf
        while index < end and exposure:
            some = -math.expm1(-exposure * (end - index))
            if not chance(plant, CHOICES_OF_A_JOB * source.first_job + INITIALLY_DOWN, some):
                break
            index = min(end - 1, index + int(-math.log1p(-uniform(plant.stream) * some) / exposure))
            if plant.units[index].up:
                break_down(plant, index, draw_fault(plant, owner, 0), STRUCK)
            index += 1
        fill_in(plant, owner)


@seldom
def _up_among(plant: PlantTables, owner: int, picked: int) -> int:
    """How many are up of so many units of a source, picked at random."""
    units, up, found = plant.sources[owner].count, plant.census[owner].up, 0
    for k in range(min(picked, units)):
        found += 1 if below(plant.stream, units - k) < up - found else 0
    return found


@compiled
def fail(plant: PlantTables, index: int, fault: int) -> None:
    """A unit fails by its own clock, or a shock strikes."""
    job = plant.job_types[fault]
    if plant.sources[job.source].is_shock:
        if plant.detailed:
            _note_expiry(plant, index, fault)
        note(plant, FAILED, index, fault)
        if not plant.sources[job.source].call_count:
            _charge(plant, fault)
        catch_up(plant, index)
        wind_clock(plant, index, 0, 0.0)
        schedule(plant, index)
    else:
        break_down(plant, index, fault, FAILED)
        if chance(plant, CHOICES_OF_A_JOB * fault + OUTCOME, job.uncovered):
            edit(plant, plant.units[index]).uncovered = 1
            plant.uncovered += 1
            move_gauge(plant, plant.uncovered_gauge, 1)
    for k in range(job.effect_count):
        effect = job.effects[k]
        if chance(plant, effect.choice, effect.probability):
            first, census = plant.sources[effect.target].first_unit, plant.census[effect.target]
            victims = _up_among(plant, effect.target, effect.count) if effect.among_all else effect.count
            everyone = victims >= census.up
            cursor = first
            for _ in range(min(victims, census.up)):
                if everyone:  # no choice is left, so go in the units' order, as the trace promises
                    while not plant.units[cursor].up:
                        cursor += 1
                else:
                    cursor = plant.roster[first + below(plant.stream, census.up)].value
                mode = effect.fault if effect.fault != NONE else draw_fault(plant, effect.target, 0)
                break_down(plant, cursor, mode, STRUCK)
    fill_in(plant, job.source)
    for k in range(job.effect_count):
        fill_in(plant, job.effects[k].target)
