"""A failure with all that follows at once: coverage, victims and the switching in of spares."""

from __future__ import annotations

import math

from desim_rel.jit.compiler import compiled, inlined, seldom
from desim_rel.jit.randomness import below, uniform
from desim_rel.kernel.agenda import cancel
from desim_rel.kernel.containers import move_gauge, note, write_record
from desim_rel.kernel.journal import edit
from desim_rel.kernel.layout import INSPECTION, NONE, PlantTables
from desim_rel.kernel.requests import drop_job, request_repair
from desim_rel.kernel.units import catch_up, schedule, switch_in, take_down, wind_clock
from desim_rel.sampling.records import EXPIRED, Happening

FAILED, STRUCK = int(Happening.FAILED), int(Happening.STRUCK)


@inlined
def chance(plant: PlantTables, probability: float, odds: float) -> int:
    """Whether this happens; it is drawn at `odds`, and the weight makes up for it."""
    if odds <= 0.0:
        return 0
    happens = odds >= 1.0 or uniform(plant.stream) < odds
    if odds != probability:
        plant.log_weight += math.log(probability / odds if happens else (1.0 - probability) / (1.0 - odds))
    return 1 if happens else 0


@inlined
def draw_fault(plant: PlantTables, owner: int, clock: int) -> int:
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
    plant.failure_costs += plant.job_types[fault].cost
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
        if chance(plant, source.switch_failure, source.switch_odds):
            break_down(plant, spare, draw_fault(plant, owner, 0), STRUCK)
        else:
            switch_in(plant, spare)


@compiled
def fail(plant: PlantTables, index: int, fault: int) -> None:
    """A unit fails by its own clock, or a shock strikes."""
    job = plant.job_types[fault]
    if plant.sources[job.source].is_shock:
        if plant.detailed:
            _note_expiry(plant, index, fault)
        note(plant, FAILED, index, fault)
        plant.failure_costs += job.cost
        catch_up(plant, index)
        wind_clock(plant, index, 0, 0.0)
        schedule(plant, index)
    else:
        break_down(plant, index, fault, FAILED)
        if chance(plant, job.uncovered, job.uncovered_odds):
            edit(plant, plant.units[index]).uncovered = 1
            plant.uncovered += 1
            move_gauge(plant, plant.uncovered_gauge, 1)
    for k in range(job.effect_count):
        effect = job.effects[k]
        if chance(plant, effect.probability, effect.odds):
            first, census = plant.sources[effect.target].first_unit, plant.census[effect.target]
            everyone = effect.count >= census.up
            cursor = first
            for _ in range(min(effect.count, census.up)):
                if everyone:  # no choice is left, so go in the units' order, as the trace promises
                    while not plant.units[cursor].up:
                        cursor += 1
                else:
                    cursor = plant.roster[first + below(plant.stream, census.up)].value
                break_down(plant, cursor, draw_fault(plant, effect.target, 0), STRUCK)
    fill_in(plant, job.source)
    for k in range(job.effect_count):
        fill_in(plant, job.effects[k].target)
