"""Reads off the plant what the guide's steering needs to see."""

from __future__ import annotations

import math

from desim_rel.analysis.probability import add_unit, set_component, update
from desim_rel.distributions.formulas import FIXED
from desim_rel.guidance.aggregation import (
    code,
    imminent_code,
    is_over,
    is_waiting,
    locate,
    look_up,
    set_latch,
    set_source,
    time_to_next_imminent_phase,
)
from desim_rel.guidance.guide import AGES_IN_A_TABLE, YOUTH, Features
from desim_rel.jit.compiler import compiled
from desim_rel.jit.laws import cumulative_hazard, hazard
from desim_rel.kernel.containers import pop, push
from desim_rel.kernel.durations import elapsed
from desim_rel.kernel.guided.layout import GuideTables, View
from desim_rel.kernel.layout import NONE, ROUND, Pending, PlantTables
from desim_rel.kernel.run import CYCLE_FAILURE, DOWN_AT, EXCEEDS, Run, horizon
from desim_rel.kernel.units import age_now, ageing_units, greatest_age

LEAST_AGED_SHARE = 0.01  # of a unit's usual chance, so that no age rules a failure out


@compiled
def _aged_chance(plant: PlantTables, features: Features, index: int) -> float:
    """That a unit fails within its source's window. A spare may be switched in, so it counts a little.

    The trunk looks further ahead, and reads a table; a branch needs the very hazard.
    """
    owner, exposure = plant.units[index].source, 0.0
    window, first = features.source_window[owner], features.source_table_starts[owner]
    for clock in range(plant.sources[owner].clock_count):
        law, age = plant.sources[owner].lifetimes[clock], age_now(plant, index, clock)
        if not plant.steered:
            place = min(
                AGES_IN_A_TABLE - 1, int(math.log(1.0 + age / window) * features.source_table_scale[owner])
            )
            exposure += features.age_tables[first + clock * AGES_IN_A_TABLE + place]
        elif law.kind != FIXED and 4.0 * window < min(age, law.upper_end - age):
            exposure += window * hazard(law, age + 0.5 * window)
        elif law.kind != FIXED and age + window < law.upper_end:
            exposure += cumulative_hazard(law, age + window) - cumulative_hazard(law, age)
        elif law.kind != FIXED:
            exposure += 1.0
    return exposure * max(plant.units[index].speed, 0.1)


@compiled
def _read_source(plant: PlantTables, view: View, owner: int) -> None:
    features, probability = view.steering.features, view.steering.probability
    source, census = plant.sources[owner], plant.census[owner]
    up = max(0, census.up - (view.foreseen_units if owner == view.foreseen_source else 0))
    speed = (census.operating + source.standby_factor * (census.up - census.operating)) / max(census.up, 1)
    for clock in range(source.clock_count * source.has_defects):
        if source.defects[clock] != NONE:
            view.steering.worn[source.defects[clock]] = plant.worn_units[source.defects[clock]].value
    ageing = ageing_units(plant, owner)
    set_source(view.steering, owner, source.count - up, up, speed * census.speed, ageing)
    if not features.source_ages[owner] or is_waiting(features, owner, ageing):
        return
    least = features.source_chance[owner] * max(LEAST_AGED_SHARE, 1.0 - features.source_injectable[owner])
    set_component(probability, owner, source.count - up, 0, 0.0)
    for place in range(source.first_unit, source.first_unit + up):
        chance = _aged_chance(plant, features, plant.roster[place].value)
        add_unit(probability, owner, min(0.5, chance + least))


@compiled
def _youth_codes(plant: PlantTables, view: View) -> int:
    features, total = view.steering.features, 0
    for owner in range(plant.source_count if features.source_youth_starts[plant.source_count] else 0):
        source = plant.sources[owner]
        first, end = features.source_youth_starts[owner], features.source_youth_starts[owner + 1]
        for place in range(source.first_unit, source.first_unit + ageing_units(plant, owner)):
            index = plant.roster[place].value
            age = age_now(plant, index, 0)
            for phase in range(first, end if first < end and age < features.youth_ends[end - 1] else 0):
                left = (features.youth_ends[phase] - age) / plant.units[index].speed
                if not is_over(left, features.youth_ends[phase], view.steering.rounding):
                    view.calm, total = min(view.calm, left), total + code(features, YOUTH, phase)
                    break
    return total


@compiled
def _imminent_code(plant: PlantTables, view: View) -> int:
    """Count the next planned outage as begun, if it is near."""
    features = view.steering.features
    soonest, job, units = math.inf, 0, 0
    for index in range(plant.unit_count):
        unit = plant.units[index]
        plan = plant.sources[unit.source].age_policy
        if plan != NONE and unit.speed and unit.job == NONE and plant.job_types[plan].law.mean:
            left = (plant.job_types[plan].age - greatest_age(plant, index)) / unit.speed
            if -view.steering.rounding <= left < soonest:  # an imperfect repair may leave it overdue
                soonest, job, units = left, plan, 1
    for timer in range(plant.unit_count, plant.timer_count):
        row = plant.timers[timer - plant.unit_count]
        left = plant.agenda[plant.timer_count + timer].due - plant.now
        if row.kind == ROUND and plant.job_types[row.owner].law.mean and left < soonest:
            soonest, job, units = left, row.owner, row.units
    ahead = imminent_code(view.steering, soonest, job)
    view.calm = min(view.calm, time_to_next_imminent_phase(view.steering, soonest))
    owner, units = features.job_source[job], units if ahead else 0
    if units != view.foreseen_units or (units and owner != view.foreseen_source):
        push(view.stale, max(view.foreseen_source, 0))
        push(view.stale, owner)
        view.foreseen_source, view.foreseen_units = owner, units
    return ahead


@compiled
def _mark(view: View, other: View, owner: int) -> None:
    push(view.stale, owner)
    push(view.touched, owner)
    push(other.stale, owner)


@compiled
def forget(touched: Pending, view: View, other: View, for_good: int) -> None:
    """The plant has gone back, so what was touched since must be read again."""
    for k in range(touched.count):
        push(view.stale, touched.items[k])
        push(other.stale, touched.items[k])
    while for_good and touched.count:
        pop(touched)


@compiled
def _time_left(run: Run, rounding: float) -> float:
    for column in range(run.column_count - 1 if run.score == DOWN_AT else 0):
        left = run.columns[column].time - run.plant.origin - run.plant.now
        if left > rounding:
            return left
    return max(horizon(run) - run.plant.now, rounding + 1e-300)


@compiled
def is_plainly_at_base(run: Run, features: Features) -> int:
    """Whether the plant is quiet, so far as that shows without `observe_plant`."""
    plant = run.plant
    if plant.down_units or plant.duration_count or plant.system_down or run.score in (EXCEEDS, CYCLE_FAILURE):
        return 0
    return 0 if features.lead or features.source_youth_starts[plant.source_count] else 1


@compiled
def observe_plant(run: Run, guide: GuideTables, view: View) -> None:
    """Fill in a view's steering, and find its key."""
    plant, steering, features = run.plant, view.steering, view.steering.features
    steering.rounding = 4e-15 * (plant.now + (0.0 if run.long_run else plant.origin))
    steering.now = plant.origin + plant.now
    steering.time_left, view.calm = _time_left(run, steering.rounding), math.inf
    while plant.moved.count:
        _mark(view, guide.branch, pop(plant.moved))
    if features.ages_every < math.inf:
        due = not plant.steered and plant.origin + plant.now >= guide.ages_due - steering.rounding
        for owner in range(plant.source_count if due or not features.is_large else 0):
            if features.source_ages[owner]:
                _mark(view, guide.branch, owner)
                plant.steps += due and owner & 3 == 3
        if due or not (plant.steered or features.is_large):
            guide.ages_due = plant.origin + plant.now + features.ages_every
    ahead = _youth_codes(plant, view) + (_imminent_code(plant, view) if features.lead else 0)
    while view.stale.count:
        _read_source(plant, view, pop(view.stale))
    for latch in range(features.modules.latch_count):
        set_latch(
            steering, latch, int(plant.gates[plant.bits[features.modules.latch_bits[latch]].gate].value)
        )
    if features.uses_structure:
        update(steering.probability)
    steering.codes, steering.system_down = plant.codes + ahead, plant.system_down
    steering.units_down = plant.down_units
    steering.quiet = 0 if plant.down_units or plant.duration_count or ahead else 1
    steering.downtime = plant.downtime + 1e-300 if run.score == EXCEEDS and plant.system_failures else 0.0
    steering.downtime_allowed = run.level * run.until if run.score == EXCEEDS else 0.0
    steering.duration_count = plant.duration_count
    for k in range(plant.duration_count):
        row = plant.durations[k]
        is_work = row.timer < plant.unit_count
        steering.duration[k], steering.done[k] = row.number, elapsed(plant, row)
        steering.pace[k] = 0.0 if row.paused else plant.units[row.timer].pace if is_work else 1.0
        steering.source[k] = plant.units[row.timer].source if is_work else NONE
    locate(steering)
    if run.score == CYCLE_FAILURE:
        steering.at_base = 0 if plant.unit_failures or plant.system_down else 1
    elif run.whole_cycles:
        steering.at_base = 0 if plant.down_units or plant.system_down else 1
    look_up(steering)
    steering.calm = min(steering.calm, view.calm)
    if steering.at_base and features.ages_every < math.inf:
        steering.calm = min(steering.calm, max(guide.ages_due - plant.origin - plant.now, 0.0))
