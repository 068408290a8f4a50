"""The guided method: a true trunk, and biased excursions that branch off it. docs/guided.md explains it."""

from __future__ import annotations

import math

from desim_rel.guidance.guide import (
    LEAST_SURVIVAL,
    MOST_COPIES,
    ROULETTE_BELOW,
    SPLIT_ABOVE,
    SURVEYED_STEPS,
)
from desim_rel.jit.compiler import compiled
from desim_rel.jit.randomness import exponential, uniform
from desim_rel.kernel.agenda import move_to, next_due, next_timer
from desim_rel.kernel.crude import pass_time
from desim_rel.kernel.events import fail_now, failure_is_next, fault_due, fire
from desim_rel.kernel.guided.importance import level_change, pick_fault, refresh
from desim_rel.kernel.guided.injection import carry_out, weigh
from desim_rel.kernel.guided.steering import (
    Guide,
    learn,
    look_ahead,
    note_injector,
    note_work,
    open_note,
    retilt,
    review,
    settle_weight,
    time_to_foresee,
)
from desim_rel.kernel.journal import branch, edit, undo
from desim_rel.kernel.layout import NONE
from desim_rel.kernel.run import (
    CYCLE_FAILURE,
    EXCEEDS,
    Run,
    close_sample,
    credit,
    credit_end,
    going,
    horizon,
    observe,
    owes,
    pause_after_failure,
    true_path_ends,
)

DEEPEST_FORK = 200


@compiled
def _at_base(run: Run, guide: Guide) -> int:
    plant = run.plant
    if plant.system_down:
        return 0
    if run.score == CYCLE_FAILURE:
        return 0 if plant.unit_failures else 1
    if run.whole_cycles:
        return 0 if plant.down_units else 1
    return 1 if guide.importance.tree[0].level <= guide.level else 0


@compiled
def _step(run: Run, guide: Guide) -> int:
    """Go to the excursion's next event; say whether the horizon, or the end of all events, came first."""
    plant, course = run.plant, edit(run.plant, guide.course)
    scale, shape, window = course.scale, course.shape, course.window
    gap = scale * math.expm1(shape * exponential(plant.stream)) / shape
    # A second injector, uniform over the window, takes up the paths that would escape the first.
    forced = 0.0
    if 0.0 < window < math.inf:
        forced = max(0.0, 1.0 - course.escape * (1.0 + shape * window / scale) ** (1.0 / shape))
        draw = uniform(plant.stream)
        if draw < forced:
            gap = min(gap, window * draw / forced)
    due, end = next_due(plant), horizon(run)
    until = min(due, end, plant.now + min(course.calm, time_to_foresee(guide)))
    injected = plant.now + gap < until
    if not injected:
        gap = until - plant.now
        if gap == math.inf:
            return 1
    exposure, steady = math.log1p(shape * gap / scale) / shape, 1.0 / (scale + shape * gap)
    rate = steady
    plant.log_weight += exposure
    if forced:
        plant.log_weight -= math.log1p(-forced * gap / window)
        rate += forced / (window - forced * gap)
    course.scale, course.window, course.exposure = (
        scale + shape * gap,
        window - gap,
        course.exposure + exposure,
    )
    if guide.learning:
        note_injector(guide, exposure, steady / rate if injected else 0.0)
    course.calm -= gap
    move_to(plant, plant.now + gap if injected else until)
    if not injected and until < due:
        course.steps_to_review = 0
        return 1 if until == end else 0
    if not injected and not failure_is_next(plant):
        fire(plant)
        refresh(plant, guide.importance)
        return 0
    if injected:
        guide.failure.unit, guide.failure.fault = NONE, pick_fault(plant, guide.importance)
    else:
        guide.failure.unit, guide.failure.fault = next_timer(plant), fault_due(plant)
    weigh(plant, guide.importance, guide.failure, rate)
    if guide.failure.weight:
        carry_out(plant, guide.importance, guide.failure)
    else:
        plant.log_weight, plant.finished = -math.inf, 1
    return 0


@compiled
def _book(run: Run, guide: Guide, ended: int) -> int:
    """Score the path after an event, and say whether it goes on."""
    plant, course = run.plant, edit(run.plant, guide.course)
    course.steps_to_review -= 1
    look_ahead(plant, guide)
    recovered = plant.was_down and not plant.system_down
    if plant.was_down != plant.system_down or ended:
        course.steps_to_review = 0
    if course.steps_to_review <= 0 or owes(run):
        settle_weight(plant)
        if guide.learning:
            note_work(plant, guide)
    earned = credit_end(run) if ended else credit(run)
    if earned and guide.learning:
        learn(guide, earned)
    if ended or plant.spent or not going(run):
        return 0
    if run.score == EXCEEDS and plant.system_failures:  # its downtime counts towards any later outage
        return _survives(run, 0.5) if recovered else 1
    return 1 - _at_base(run, guide)


@compiled
def _survives(run: Run, chance: float) -> int:
    run.plant.log_weight -= math.log(chance)
    return 1 if uniform(run.plant.stream) < chance else 0


@compiled
def _copies(run: Run, guide: Guide, spared: int) -> int:
    """Review the path, and say in how many copies it goes on: none, if it loses at roulette."""
    plant, course = run.plant, edit(run.plant, guide.course)
    review(run, guide)
    worth, copies, factor = course.worth * guide.bins[course.bin].worth, 1, 1.0
    if course.arrived or (run.score == EXCEEDS and plant.system_failures):
        return 1
    if worth < ROULETTE_BELOW and not spared:
        factor = max(LEAST_SURVIVAL, 0.5 * worth / ROULETTE_BELOW)
        copies = _survives(run, factor)
    elif worth > SPLIT_ABOVE and plant.depth < DEEPEST_FORK and plant.journal_top < plant.journal_room:
        factor = float(int(min(0.5 * worth + 0.5, MOST_COPIES)))
        copies = int(factor)
        plant.log_weight -= math.log(factor)
    course.worth /= factor
    return copies


@compiled
def _explore(run: Run, guide: Guide, mark: int, spared_at: int) -> None:
    """Follow a branch that has just left the trunk, and all its copies, depth first; then undo it.

    It is spared the roulette while its count of failures is `spared_at`: an overlap of planned work that the
    trunk happens to meet is too rare to gamble with.
    """
    plant = run.plant
    last = run.columns[run.column_count - 1]
    steps, squares, forks = plant.steps, last.squares, 0
    course = edit(plant, guide.course)
    course.bin, course.steps_to_review, course.notes, course.arrived = NONE, 0, 0, 0
    plant.earned = 0.0
    alive = _book(run, guide, 0)
    while True:
        while alive:
            if course.steps_to_review <= 0:
                copies = _copies(run, guide, plant.unit_failures == spared_at)
                if not copies:
                    break
                if copies > 1:
                    guide.forks[forks].mark, guide.forks[forks].copies = branch(plant), copies - 1
                    forks += 1
                if guide.learning:
                    open_note(plant, guide)
            alive = _book(run, guide, _step(run, guide))
        if not forks:
            break
        fork = guide.forks[forks - 1]
        undo(plant, fork.mark)
        fork.copies -= 1
        if fork.copies:
            branch(plant)
        else:
            forks -= 1
        alive = going(run)
        for hand in range(plant.hand_count):  # so that the copies do not share their future
            index = plant.hands[hand].value
            retilt(plant, index, plant.units[index].tilt)
        if guide.learning:
            open_note(plant, guide)
    undo(plant, mark)
    close_sample(run)
    if spared_at == NONE:
        guide.branch_steps += plant.steps - steps + 1
    else:
        guide.unforced_branches += 1
        guide.unforced_steps += plant.steps - steps
        guide.unforced_squares += last.squares - squares
    run.samples += run.long_run


@compiled
def _branch(run: Run, guide: Guide, time: float, rate: float) -> None:
    """Start a branch with the guide's failure, true or injected, unless it loses at roulette.

    It has little chance if it seems to stay below a raised level, or if true failures far outnumber branches.
    """
    plant, importance, failure = run.plant, guide.importance, guide.failure
    if failure.fault == NONE or not guide.emphasis:
        return
    chance, root = 1.0, importance.tree[0]
    plain = guide.level and plant.job_types[failure.fault].is_plain and not importance.lead
    if plain and root.level + level_change(importance, failure.fault) <= guide.level:
        chance = LEAST_SURVIVAL
        if uniform(plant.stream) >= chance:
            return
    mark = branch(plant)
    if failure.unit == NONE:
        move_to(plant, time)
        observe(run)
    weigh(plant, importance, failure, rate)
    least = LEAST_SURVIVAL if guide.level else 0.5  # in a quiet plant, a burst of true failures is telling
    if not failure.weight or not _survives(run, min(1.0, max(least, 2.0 - 2.0 * failure.weight))):
        undo(plant, mark)
        return
    failure.weight /= chance
    plant.tilt = 1.0 if guide.level else guide.bins[1].least_tilt
    carry_out(plant, importance, failure)
    _explore(run, guide, mark, NONE)


@compiled
def _inject_branches(run: Run, guide: Guide, end: float) -> float:
    """Start the branches that fall before `end`, evenly spaced in their cumulative rate; return that rate."""
    plant = run.plant
    time, cell = plant.now, 0
    while True:
        while guide.profile_ends[cell] - plant.origin <= time and guide.profile_ends[cell] < math.inf:
            cell += 1
        guide.emphasis = guide.profile[cell]
        rate = guide.density * guide.emphasis * guide.importance.tree[0].gain
        stop = min(end, guide.profile_ends[cell] - plant.origin)
        while rate and guide.next_branch < rate * (stop - time) and going(run) and run.samples < run.limit:
            time = min(stop, time + guide.next_branch / rate)
            guide.branches += guide.next_branch
            guide.next_branch = 1.0
            guide.failure.unit, guide.failure.fault = NONE, pick_fault(plant, guide.importance)
            _branch(run, guide, time, rate)
        if run.samples >= run.limit:
            guide.reached = time
            return rate
        if rate:
            guide.branches += rate * (stop - time)
            guide.next_branch -= rate * (stop - time)
        if stop >= end:
            return rate
        time = stop


@compiled
def _survey(run: Run, guide: Guide, end: float) -> None:
    if guide.surveyed < SURVEYED_STEPS and end < math.inf:
        root, place = guide.importance.tree[0], 3 * guide.surveyed
        guide.survey[place], guide.survey[place + 1] = root.level, root.gain
        guide.survey[place + 2] = max(0.0, end - run.plant.now)
        guide.surveyed += 1


@compiled
def follow_trunk(run: Run, guide: Guide) -> None:
    """The true path. It earns what is earned at the base; branches stand in for all that leaves it."""
    plant, failure = run.plant, guide.failure
    steps, active = plant.steps, guide.density > 0.0
    refresh(plant, guide.importance)
    guide.next_branch, guide.emphasis = uniform(plant.stream), guide.profile[0]
    left_unseen = not run.long_run  # a replication may start outside the base
    while True:
        look_ahead(plant, guide)
        at_base = _at_base(run, guide)
        if left_unseen and active and (not at_base or plant.system_failures != plant.failures_scored):
            _explore(run, guide, branch(plant), plant.unit_failures)
        pause_after_failure(run, at_base)
        observe(run)
        if not going(run) or run.samples >= run.limit or (run.score == CYCLE_FAILURE and not at_base):
            return
        ended = true_path_ends(run, steps)
        time = run.until - plant.origin if ended else next_due(plant)
        foreseeing = plant.now + time_to_foresee(guide) < time
        if foreseeing:
            time, ended = plant.now + time_to_foresee(guide), 0
        if guide.learning:
            _survey(run, guide, time)
        rate = _inject_branches(run, guide, time) if at_base and active and time < math.inf else 0.0
        if run.samples >= run.limit:
            time, ended = guide.reached, 1
        pass_time(run, time)
        if at_base:
            credit(run)
            close_sample(run)
        if ended:
            return
        observe(run)
        left_unseen = at_base != 0 and (foreseeing or not failure_is_next(plant))
        if foreseeing:
            continue
        if at_base and active and not left_unseen:
            unit, fault = next_timer(plant), fault_due(plant)
            failure.unit, failure.fault = unit, fault
            _branch(run, guide, plant.now, rate)
            fail_now(plant, unit, fault)
        else:
            fire(plant)
        refresh(plant, guide.importance)
