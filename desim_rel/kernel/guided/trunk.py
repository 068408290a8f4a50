"""The trunk: the true path. It earns what is earned at the base; branches stand in for all that leaves it."""

from __future__ import annotations

import math

from desim_rel.guidance.branching import chance_to_leave, note_stay, open_row
from desim_rel.guidance.guide import OPENING
from desim_rel.guidance.steering import plan
from desim_rel.jit.compiler import compiled
from desim_rel.jit.randomness import uniform
from desim_rel.kernel.agenda import move_to, next_due, next_rank, next_timer
from desim_rel.kernel.crude import pass_time
from desim_rel.kernel.events import fail_now, failure_is_next, fault_due, fire
from desim_rel.kernel.guided.branch import explore
from desim_rel.kernel.guided.injection import carry_out, draw_injection, weigh
from desim_rel.kernel.guided.layout import GuideTables
from desim_rel.kernel.guided.observation import forget, observe_plant
from desim_rel.kernel.journal import branch, undo
from desim_rel.kernel.layout import FAILURE, NONE, OUTSET
from desim_rel.kernel.run import (
    CYCLE_FAILURE,
    Run,
    close_sample,
    credit,
    going,
    has_unscored_event,
    observe,
    pause_after_failure,
    true_path_ends,
)


@compiled
def _leave(run: Run, guide: GuideTables) -> int:
    """Begin a branch, whose first event the trunk's steering has in hand; return the mark that undoes it."""
    mark = branch(run.plant)
    run.plant.steering, run.plant.steered = guide.trunk.steering, 1
    guide.branch.steering.longest_wait = 0.0
    if guide.log.room:
        open_row(guide.log, guide.trunk.steering, OPENING)
    return mark


@compiled
def _branch_by_failure(run: Run, guide: GuideTables, time: float) -> None:
    """Start a branch with the guide's failure, true or injected, unless it loses at roulette."""
    plant, steering, failure = run.plant, guide.trunk.steering, guide.failure
    mark = _leave(run, guide)
    if failure.unit == NONE:
        move_to(plant, time)
        observe(run)
    weigh(plant, guide, steering, guide.emphasis)
    chance = chance_to_leave(steering, failure.weight)
    if failure.weight and uniform(plant.stream) < chance:
        failure.weight /= chance
        carry_out(plant, guide)
        explore(run, guide, mark)
    else:
        undo(plant, mark)


@compiled
def _inject_branches(run: Run, guide: GuideTables, end: float) -> None:
    """Start the branches that fall before `end`, evenly spaced in their cumulative rate."""
    plant, steering = run.plant, guide.trunk.steering
    time, cell = plant.now, 0
    while True:
        while guide.profile_ends[cell] - plant.origin <= time and guide.profile_ends[cell] < math.inf:
            cell += 1
        guide.emphasis = guide.profile[cell]
        rate, stop = guide.emphasis * steering.rate, min(end, guide.profile_ends[cell] - plant.origin)
        if guide.log.room and guide.emphasis:
            note_stay(guide.log, steering, plant.origin + time, stop - time)
        while rate and guide.next_branch < rate * (stop - time) and going(run) and run.samples < run.limit:
            time = min(stop, time + guide.next_branch / rate)
            guide.next_branch = 1.0
            draw_injection(plant, guide, steering)
            _branch_by_failure(run, guide, time)
        if run.samples >= run.limit:
            guide.reached = time
            return
        guide.next_branch -= rate * (stop - time)
        if stop >= end:
            return
        time = stop


@compiled
def _is_plainly_away(run: Run, guide: GuideTables) -> int:
    """Whether the trunk is off the base until its next event at least, so that it need not be looked at."""
    steering = guide.trunk.steering
    looks = steering.policy.base_count or not steering.opening_rate or run.score == CYCLE_FAILURE
    return 1 if run.plant.down_units and not looks else 0


@compiled
def _fire_at_base(run: Run, guide: GuideTables) -> int:
    """Let the next event happen; say whether a branch has stood in for it."""
    plant, covered = run.plant, 1 if next_rank(run.plant) in (FAILURE, OUTSET) else 0
    if covered and guide.emphasis and failure_is_next(plant):
        unit, fault = next_timer(plant), fault_due(plant)
        guide.failure.unit, guide.failure.fault = unit, fault
        _branch_by_failure(run, guide, plant.now)
        fail_now(plant, unit, fault)
        return 1
    if covered and guide.emphasis:  # it has no hazard, but may have rare choices
        mark = _leave(run, guide)
        fire(plant)
        explore(run, guide, mark)
    fire(plant)
    return covered


@compiled
def follow_trunk(run: Run, guide: GuideTables) -> None:
    """For one replication, or one stretch of the long run."""
    plant, steering = run.plant, guide.trunk.steering
    steps, active = plant.steps, steering.opening_rate > 0.0
    guide.next_branch, guide.emphasis = uniform(plant.stream), guide.profile[0]
    forget(guide.trunk.touched, guide.trunk, guide.branch, 1)
    guide.ages_due = -math.inf
    left_unseen = not run.long_run  # a replication may start outside the base
    while True:
        at_base, calm = 0, math.inf
        if left_unseen or not _is_plainly_away(run, guide):
            observe_plant(run, guide, guide.trunk)
            at_base, calm = steering.at_base, steering.calm
        if left_unseen and active and (not at_base or has_unscored_event(plant)):
            explore(run, guide, _leave(run, guide))
        pause_after_failure(run, at_base)
        observe(run)
        if not going(run) or run.samples >= run.limit or (run.score == CYCLE_FAILURE and not at_base):
            return
        ended = true_path_ends(run, steps)
        time = run.until - plant.origin if ended else next_due(plant)
        reviewing = plant.now + calm < time < math.inf
        if reviewing:
            time, ended = plant.now + calm, 0
        if time < math.inf:
            guide.trunk_time += max(0.0, time - plant.now)
            if not active:
                note_stay(guide.log, steering, plant.origin + plant.now, max(0.0, time - plant.now))
            elif at_base:
                plan(steering)
                _inject_branches(run, guide, max(time, plant.now))
        if run.samples >= run.limit:
            time, ended = guide.reached, 1
        pass_time(run, time)
        if at_base:
            credit(run)
            close_sample(run)
        if ended:
            return
        observe(run)
        left_unseen = at_base != 0
        if at_base and active and not reviewing:
            left_unseen = not _fire_at_base(run, guide)
        elif not reviewing:
            fire(plant)
