"""A branch: an excursion from the base that is steered, split or ended by roulette, and then undone."""

from __future__ import annotations

import math

from desim_rel.distributions.formulas import FIXED
from desim_rel.guidance.branching import (
    close_row,
    copies,
    note_end_of_duration,
    note_next_state,
    note_span,
    open_row,
)
from desim_rel.guidance.guide import STEP
from desim_rel.guidance.steering import draw_gap, gap_hazard, gap_survival, plan
from desim_rel.jit.compiler import compiled
from desim_rel.jit.laws import cumulative_hazard, inverse_cumulative_hazard
from desim_rel.jit.randomness import exponential, uniform
from desim_rel.kernel.agenda import move_to, next_due, next_rank, next_timer, set_timer
from desim_rel.kernel.durations import elapsed, weigh_duration
from desim_rel.kernel.events import failure_is_next, fault_due, fire
from desim_rel.kernel.guided.injection import carry_out, draw_injection, weigh
from desim_rel.kernel.guided.layout import DEEPEST_FORK, GuideTables
from desim_rel.kernel.guided.observation import forget, is_plainly_at_base, observe_plant
from desim_rel.kernel.journal import branch, edit, undo
from desim_rel.kernel.layout import FAILURE, FINISH, PLANNED, PROFILE_STEP, Duration, PlantTables
from desim_rel.kernel.run import Run, close_sample, credit, credit_end, going, horizon
from desim_rel.kernel.work import book_progress, time_work

RETILT = 1.3  # a duration is drawn anew when its tilt is off by this factor


@compiled
def _retilt(plant: PlantTables, frozen: Duration, tilt: float) -> None:
    """Draw the rest of a duration anew. Given what is over of it, that is exact."""
    row = edit(plant, frozen)
    if row.timer < plant.unit_count:
        book_progress(plant, row.timer)
    done = elapsed(plant, row)
    if row.tilt == 1.0:
        row.weighed = min(1e6, cumulative_hazard(row.law, done)) if done else 0.0
    row.tilt, row.target = tilt, row.weighed + exponential(plant.stream) / tilt
    length = max(done, inverse_cumulative_hazard(row.law, row.target))
    if row.timer < plant.unit_count:
        edit(plant, plant.units[row.timer]).need = length
        time_work(plant, row.timer)
    else:
        set_timer(plant, row.timer, plant.now + (length - done), FINISH)


@compiled
def _apply_tilts(plant: PlantTables, guide: GuideTables, afresh: int) -> None:
    """`afresh` draws all anew, so that a copy does not share its future with the others."""
    steering = guide.branch.steering
    for k in range(plant.duration_count):
        row, tilt = plant.durations[k], steering.tilt[k]
        off = not row.tilt / RETILT < tilt < row.tilt * RETILT or (tilt == 1.0 and row.tilt != 1.0)
        if row.law.kind != FIXED and not row.paused and (afresh or off):
            _retilt(plant, row, tilt)


@compiled
def _step(run: Run, guide: GuideTables, before: float) -> int:
    """Go to the next event; say whether the horizon, or the end of all events, came first."""
    plant, steering = run.plant, guide.branch.steering
    gap = draw_gap(steering, uniform(plant.stream))
    due, end = next_due(plant), horizon(run)
    until = min(due, end, plant.now + steering.calm)
    injected = plant.now + gap < until
    if not injected:
        gap = until - plant.now
        if gap == math.inf:
            return 1
    survival = gap_survival(steering, gap)
    plant.log_weight -= math.log(survival)
    move_to(plant, plant.now + gap if injected else until)
    for k in range(plant.duration_count):
        weigh_duration(plant, plant.durations[k])
    if guide.log.room:
        note_span(guide.log, gap, plant.log_weight - before)
    if injected:
        draw_injection(plant, guide, steering)
    elif until < due:
        return 1 if until == end else 0
    elif failure_is_next(plant):
        guide.failure.unit, guide.failure.fault = next_timer(plant), fault_due(plant)
    else:
        if guide.log.room and next_rank(plant) == FINISH:
            note_end_of_duration(guide.log, steering, plant.places[next_timer(plant)].value)
        fire(plant)
        return 0
    weigh(plant, guide, steering, gap_hazard(steering, gap, survival))
    if guide.failure.weight:
        carry_out(plant, guide)
    else:
        plant.log_weight, plant.finished = -math.inf, 1
    return 0


@compiled
def _step_goes_on(plant: PlantTables) -> int:
    """A season begins, and a trigger strikes, within the instant. A state between would pass for another."""
    if next_due(plant) > plant.now:
        return 0
    if plant.bit_count and next_rank(plant) == FAILURE:
        is_shock = plant.sources[plant.units[next_timer(plant)].source].is_shock
        return 1 if is_shock and not failure_is_next(plant) else 0
    return 1 if plant.steering.features.calendar_count and next_rank(plant) in (PROFILE_STEP, PLANNED) else 0


@compiled
def _arrive(run: Run, guide: GuideTables, ended: int, before: float) -> int:
    """Score the path after a step, at whose start its log weight was `before`, and say whether it goes on."""
    plant, steering = run.plant, guide.branch.steering
    earned, row = 0.0, steering.row
    while True:
        earned += abs(credit_end(run) if ended else credit(run))
        alive = (
            0 if ended or plant.spent or not going(run) or is_plainly_at_base(run, steering.features) else 1
        )
        if alive:
            observe_plant(run, guide, guide.branch)
            alive = 1 - steering.at_base
        if not (alive and _step_goes_on(plant)):
            break
        steering.row = row  # the step's own key steers its choices
        move_to(plant, plant.now)
        fire(plant)
    if guide.log.room:
        if alive:
            note_next_state(guide.log, steering)
        close_row(guide.log, before, plant.log_weight, earned)
    return alive


@compiled
def _copies(run: Run, guide: GuideTables, steps: int) -> int:
    """In how many copies the path goes on: none, if it loses at roulette."""
    plant, steering = run.plant, guide.branch.steering
    factor = copies(guide.log, steering, math.exp(plant.log_weight) * guide.emphasis, steps)
    if factor > 1.0 and (plant.depth >= DEEPEST_FORK or plant.journal_top >= plant.journal_room):
        return 1
    if factor != 1.0:
        plant.log_weight -= math.log(factor)
    return int(factor) if factor >= 1.0 else int(uniform(plant.stream) < factor)


@compiled
def explore(run: Run, guide: GuideTables, mark: int) -> None:
    """Follow a branch that has just left the trunk, and all its copies, depth first; then undo it."""
    plant, view, steering = run.plant, guide.branch, guide.branch.steering
    plant.steering, plant.steered, plant.earned = steering, 1, 0.0
    steps, forks, afresh = plant.steps, 0, 0
    alive = _arrive(run, guide, 0, 0.0)
    while True:
        while alive:
            if not afresh:
                count = _copies(run, guide, plant.steps - steps)
                if not count:
                    break
                if count > 1:
                    fork = guide.forks[forks]
                    fork.mark, fork.copies, fork.longest_wait = (
                        branch(plant),
                        count - 1,
                        steering.longest_wait,
                    )
                    forks += 1
            plan(steering)
            _apply_tilts(plant, guide, afresh)
            if guide.log.room:
                open_row(guide.log, steering, STEP)
            before, afresh = plant.log_weight, 0
            alive = _arrive(run, guide, _step(run, guide, before), before)
        if not forks:
            break
        fork = guide.forks[forks - 1]
        undo(plant, fork.mark)
        fork.copies -= 1
        if fork.copies:
            branch(plant)
        else:
            forks -= 1
        alive, afresh, steering.longest_wait = going(run), 1, fork.longest_wait
        forget(view.touched, view, view, 0)
        observe_plant(run, guide, view)
    undo(plant, mark)
    forget(view.touched, view, view, 1)
    close_sample(run)
    guide.branch_steps += plant.steps - steps + 1
    run.samples += run.long_run
