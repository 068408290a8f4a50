"""The papers' schedulers, as `sampling.task.Biasing` describes them.

The true clocks stay drawn. While failures are biased, a clock that would run out is set aside and drawn anew
from the age that it has reached, which leaves it a valid draw for when the true laws take over again.
"""

from __future__ import annotations

import math

from desim_rel.distributions.formulas import FIXED
from desim_rel.jit.compiler import compiled
from desim_rel.jit.laws import draw
from desim_rel.jit.randomness import exponential, uniform
from desim_rel.jit.structs import struct
from desim_rel.kernel.agenda import cancel, move_to, next_due, next_timer
from desim_rel.kernel.containers import pop, push
from desim_rel.kernel.crude import cycles_left, pass_time
from desim_rel.kernel.events import fail_now, failure_is_next, finish_now, fire
from desim_rel.kernel.failures import defect_due, draw_fault
from desim_rel.kernel.hazards import (
    BOUND,
    EXPOSURE,
    HAZARD,
    can_be_picked,
    even_chance,
    of_clock,
    of_failures,
    of_job,
    of_unit,
    of_work,
    pick_evenly,
)
from desim_rel.kernel.journal import branch, edit, undo
from desim_rel.kernel.layout import (
    BOUND_VIOLATED,
    IN_HAND,
    NO_RETURN,
    NONE,
    RATE_TOO_LOW,
    Pending,
    PlantTables,
)
from desim_rel.kernel.run import (
    LONGEST_CYCLE,
    Run,
    close_sample,
    credit,
    credit_end,
    going,
    horizon,
    observe,
    pause_after_failure,
    true_path_ends,
)
from desim_rel.kernel.units import age_now, catch_up, expiring_clock, law_of, schedule, wind_clock
from desim_rel.kernel.work import book_progress, time_work
from desim_rel.sampling.task import EARLY_SHARE, PSEUDO_EVENTS, STEEP_STEP, STEEPEST_BOUND, WINDOW


@struct
class Biasing:
    thinning: int
    thin_repairs: int
    poisson_rate: float
    bias: float
    forcing_rate: float
    waiting_rate: float
    natural_rate: float
    base_rate: float
    balance: float
    splits: int
    set_aside: Pending


@compiled
def _weigh(plant: PlantTables, ratio: float) -> None:
    plant.log_weight += math.log(ratio) if ratio > 0.0 else -math.inf


@compiled
def _strike(plant: PlantTables, index: int) -> None:
    """Fail a unit, by a clock picked in proportion to its hazard."""
    unit = plant.units[index]
    source = plant.sources[unit.source]
    chosen, total = 0, 0.0
    for clock in range(source.clock_count if source.clock_count > 1 else 0):
        rate = of_clock(law_of(plant, index, clock), HAZARD, age_now(plant, index, clock), unit.speed, 0.0)
        total += rate
        if uniform(plant.stream) * total < rate:
            chosen = clock
    defect = defect_due(plant, index, chosen)
    fail_now(plant, index, defect if defect != NONE else draw_fault(plant, unit.source, chosen))


@compiled
def _strike_evenly(plant: PlantTables, rate: float) -> None:
    index = pick_evenly(plant)
    own = of_unit(plant, index, HAZARD, 0.0) if index != NONE else 0.0
    if 0.0 < own < math.inf:
        _weigh(plant, own / (rate * even_chance(plant, index)))
        _strike(plant, index)
    else:
        plant.log_weight = -math.inf


@compiled
def _pick_anew(plant: PlantTables, biasing: Biasing) -> None:
    """Let the failure that is due now strike a unit picked with the balanced mixture."""
    due = index = next_timer(plant)
    total = of_failures(plant, HAZARD, 0.0)
    if not 0.0 < total < math.inf:
        fire(plant)
        return
    if uniform(plant.stream) < biasing.balance:
        index = pick_evenly(plant)
    share = of_unit(plant, index, HAZARD, 0.0) / total
    mixture = biasing.balance * even_chance(plant, index) + (1.0 - biasing.balance) * share
    _weigh(plant, share / mixture)
    clock = expiring_clock(plant, due)
    catch_up(plant, due)
    wind_clock(plant, due, clock, age_now(plant, due, clock))
    schedule(plant, due)
    _strike(plant, index)


@compiled
def _set_aside(plant: PlantTables, biasing: Biasing, until: float, work_too: int) -> float:
    """Silence the random clocks that would run out by `until`; return when the step must end."""
    while next_due(plant) <= until and next_due(plant) < math.inf:
        index = next_timer(plant)
        if failure_is_next(plant):
            clock = plant.units[index].first_clock + expiring_clock(plant, index)
            edit(plant, plant.clocks[clock]).life = math.inf
            schedule(plant, index)
        elif work_too and index < plant.unit_count and not plant.units[index].up:
            if plant.job_types[plant.units[index].job].law.kind == FIXED:
                break
            edit(plant, plant.units[index]).need = math.inf
            cancel(plant, index)
        else:
            break
        push(biasing.set_aside, index)
    return min(until, next_due(plant))


@compiled
def _draw_anew(plant: PlantTables, biasing: Biasing) -> None:
    while biasing.set_aside.count:
        index = pop(biasing.set_aside)
        unit = plant.units[index]
        if unit.up:
            catch_up(plant, index)
            # All its clocks: a life is also infinite where it was found to outlast the horizon, and to draw
            # only such lives anew would give them a second chance to end.
            for clock in range(plant.sources[unit.source].clock_count):
                wind_clock(plant, index, clock, age_now(plant, index, clock))
            schedule(plant, index)
        elif unit.stage == IN_HAND:
            book_progress(plant, index)
            edit(plant, unit).need = draw(plant.job_types[unit.job].law, plant.stream, unit.done)
            time_work(plant, index)


@compiled
def _finish_by_hazard(plant: PlantTables, total: float) -> None:
    left, index = uniform(plant.stream) * total, NONE
    for hand in range(plant.duration_count):
        rate = of_job(plant, plant.durations[hand].timer, HAZARD, 0.0)
        if rate > 0.0 and left >= 0.0:
            index, left = plant.durations[hand].timer, left - rate
    finish_now(plant, index)


@compiled
def _thin_failures(plant: PlantTables, rate: float, candidates: float, averaged: float, bound: float) -> None:
    """A candidate is a failure or a pseudo-event. Those not drawn weigh exp(`averaged` × time)."""
    if uniform(plant.stream) * candidates < rate:
        _strike_evenly(plant, rate)
        return
    failing = of_failures(plant, HAZARD, 0.0)
    if failing > 1.001 * bound:
        plant.status = BOUND_VIOLATED
    else:
        _weigh(plant, (candidates - averaged - failing) / (candidates - rate))


@compiled
def _least_rate(plant: PlantTables, biasing: Biasing) -> float:
    """While a repair can hardly end yet, a share of the true rate would leave failures as rare as ever."""
    rate = 0.0
    for hand in range(0 if biasing.poisson_rate else plant.duration_count):
        unit = plant.units[plant.durations[hand].timer]
        law = plant.job_types[unit.job].law
        if law.kind != FIXED and unit.done + unit.pace * (plant.now - unit.since) < law.mean:
            rate += unit.pace / law.mean
    return EARLY_SHARE * biasing.bias * rate


@compiled
def _thin_all(plant: PlantTables, biasing: Biasing, candidates: float) -> None:
    """A candidate is an event at the true total rate, and only its kind is biased."""
    failing, ending = of_failures(plant, HAZARD, 0.0), of_work(plant, HAZARD, 0.0)
    total, drawn = failing + ending, uniform(plant.stream) * candidates
    share = 0.0 if failing == 0.0 else (biasing.bias if ending > 0.0 else 1.0)
    biased_failing = max(share * total, _least_rate(plant, biasing)) if failing > 0.0 else 0.0
    biased_ending = (1.0 - share) * total
    if total > candidates * (1.0 + 1e-9):
        plant.status = BOUND_VIOLATED
    elif drawn < biased_failing:
        _strike_evenly(plant, biased_failing)
    elif drawn < biased_failing + biased_ending:
        _weigh(plant, ending / biased_ending)
        _finish_by_hazard(plant, ending)
    else:
        _weigh(plant, (candidates - total) / (candidates - biased_failing - biased_ending))


@compiled
def _biased_step(run: Run, biasing: Biasing, rate: float) -> int:
    """Go to the next event, or candidate; say whether the horizon came first."""
    plant, given = run.plant, biasing.poisson_rate
    window, candidates, averaged, bound, thinning, work_too = math.inf, rate, rate, 0.0, 0, 0
    if biasing.thinning:
        window = WINDOW / rate
        reach = min(window, horizon(run) - plant.now)
        bound = of_failures(plant, BOUND, reach)
        thinning = 1 if given or bound <= STEEPEST_BOUND * rate else 0
        work = of_work(plant, BOUND, reach) if thinning and biasing.thin_repairs else 0.0
        work_too = 1 if 0.0 < work < math.inf else 0
        if given and (given < bound + work or (given <= rate and not work_too)):
            plant.status = RATE_TOO_LOW
            return 0
        if given:
            candidates, averaged = given, 0.0
        elif work_too:
            candidates, averaged = bound + work + 2.0 * _least_rate(plant, biasing), 0.0
        elif thinning:
            candidates = rate + PSEUDO_EVENTS * max(bound, 1e-9 * rate)
        else:
            window = STEEP_STEP / rate
    candidate = plant.now + exponential(plant.stream) / candidates
    end = horizon(run)
    time = _set_aside(plant, biasing, min(candidate, plant.now + window, end), work_too)
    is_due, is_candidate, is_end = time == next_due(plant), time == candidate, time == end
    span = time - plant.now
    plant.log_weight += averaged * span - (0.0 if thinning else of_failures(plant, EXPOSURE, span))
    move_to(plant, time)
    _draw_anew(plant, biasing)
    if not plant.log_weight > -math.inf:
        plant.log_weight = -math.inf
    elif is_due:
        fire(plant)
    elif is_candidate and work_too:
        _thin_all(plant, biasing, candidates)
    elif is_candidate and thinning:
        _thin_failures(plant, rate, candidates, averaged, bound)
    elif is_candidate:
        _strike_evenly(plant, rate)
    return 1 if is_end and not is_due else 0


@compiled
def _failure_rate(run: Run, biasing: Biasing, system_failed: int) -> float:
    """α, or 0 where the true laws run."""
    plant, rate = run.plant, 0.0
    if plant.down_units and not system_failed:
        for hand in range(plant.duration_count):
            unit = plant.units[plant.durations[hand].timer]
            rate += biasing.bias * unit.pace / plant.job_types[unit.job].law.mean
        rate = rate if plant.duration_count else biasing.waiting_rate
    elif not (system_failed or plant.unit_failures or run.long_run):
        rate = biasing.forcing_rate
    rate = rate if biasing.natural_rate < rate < math.inf else biasing.base_rate
    for owner in range(plant.source_count if rate else 0):
        if can_be_picked(plant, owner):
            return rate
    return 0.0


@compiled
def follow_biased(run: Run, biasing: Biasing) -> None:
    """A whole replication; or, in the long run, the rest of a cycle."""
    plant = run.plant
    steps, failures = plant.steps, plant.failures_scored
    credit(run)
    while going(run) and plant.log_weight > -math.inf:
        if run.long_run and (plant.spent or not plant.down_units):
            return
        if run.long_run and (plant.steps - steps > LONGEST_CYCLE or next_due(plant) == math.inf):
            plant.status = NO_RETURN
            return
        if not plant.down_units:
            failures = plant.system_failures
        rate = _failure_rate(run, biasing, 1 if plant.system_failures != failures else 0)
        if rate > 0.0:
            ended = _biased_step(run, biasing, rate)
        else:
            ended = 1 if next_due(plant) > horizon(run) or next_due(plant) == math.inf else 0
            if not ended or horizon(run) < math.inf:
                move_to(plant, min(next_due(plant), horizon(run)))
            if not ended and not plant.down_units and failure_is_next(plant):
                _pick_anew(plant, biasing)
            elif not ended:
                fire(plant)
        if ended:
            credit_end(run)
            return
        credit(run)


@compiled
def _split_cycle(run: Run, biasing: Biasing, before_failure: int) -> None:
    plant = run.plant
    for _ in range(biasing.splits):
        mark = branch(plant)
        plant.log_weight = -math.log(biasing.splits)
        if before_failure:
            _pick_anew(plant, biasing)
        follow_biased(run, biasing)
        undo(plant, mark)
    close_sample(run)


@compiled
def follow_cycles(run: Run, biasing: Biasing) -> None:
    """The true path of a long run, with biased cycles split off each of its own."""
    plant = run.plant
    steps = plant.steps
    while going(run) and cycles_left(run):
        ended, all_up = true_path_ends(run, steps), not plant.down_units
        pass_time(run, run.until - plant.origin if ended else next_due(plant))
        if all_up:
            credit(run)
            plant.earned = 0.0
        if ended:
            break
        split = all_up and failure_is_next(plant)
        if split:
            _split_cycle(run, biasing, 1)
        fire(plant)
        if all_up and not split and plant.down_units:
            _split_cycle(run, biasing, 0)
        elif all_up and not split:  # a profile's step may fail the system by itself
            credit(run)
        pause_after_failure(run, not plant.down_units)
        observe(run)
    close_sample(run)
