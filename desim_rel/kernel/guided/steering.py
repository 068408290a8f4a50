"""How an excursion is steered from the present state, and what a pilot notes along it."""

from __future__ import annotations

import math

from desim_rel.distributions.formulas import EXPONENTIAL, FIXED
from desim_rel.guidance.guide import DECISIVE, IRRELEVANT, LEAST_ESCAPE, RESIDUAL_KNOTS, RESIDUAL_SCALE
from desim_rel.jit.compiler import compiled
from desim_rel.jit.structs import Table, struct
from desim_rel.kernel.containers import move_gauge
from desim_rel.kernel.guided.importance import (
    Importance,
    leading_cut,
    refresh,
    shift,
    value_change,
)
from desim_rel.kernel.guided.injection import Failure
from desim_rel.kernel.journal import edit
from desim_rel.kernel.layout import NONE, ROUND, PlantTables
from desim_rel.kernel.run import EXCEEDS, Run, horizon
from desim_rel.kernel.units import greatest_age
from desim_rel.kernel.work import book_progress, draw_need, time_work

LONGEST_NOTES = 2048
RETILT = 1.25  # work is drawn anew when its tilt is off by this factor


@struct
class Bin:
    """The `Tuning` of a bin of states. Bin 0 holds those in which the path has arrived."""

    rate: float
    shape: float
    tilt: float
    least_tilt: float
    worth: float
    haste: float


@struct
class Sums:
    """In the order of `Lesson`."""

    expected: float
    expected_haste: float
    expected_haste_squared: float
    contribution: float
    contribution_squared: float
    haste: float
    injected: float
    exposure: float
    exposure_squared: float
    injected_exposure: float
    finished: float
    work_exposure: float


@struct
class Note:
    """One stretch of a path between two reviews."""

    bin: int
    haste: float
    injected: float
    exposure: float
    exposure_squared: float
    injected_exposure: float
    finished: float
    work_exposure: float


@struct
class Course:
    """The steering of the present path."""

    stamp: int
    bin: int
    family: int
    arrived: int  # whether the system is down or the leading cut complete
    value: float
    haste: float  # log of how much sooner than usual the work in hand will end
    worth: float
    # The injector's hazard is 1 / (scale + shape × time since it started); `scale` grows with that time.
    scale: float
    shape: float
    exposure: float
    # No more than `escape` of the paths may reach the end of the window without an injected failure.
    window: float
    escape: float
    calm: float  # time until some work in hand becomes slow
    # The planned work that is counted ahead of its time, and the time until more is.
    foreseen_job: int
    foreseen_units: int
    unforeseen: float
    foreseen_in: float
    steps_to_review: int
    notes: int


@struct
class Fork:
    mark: int
    copies: int


@struct
class Guide:
    importance: Importance
    bins: Table[Bin]
    level: float
    density: float
    profile_ends: Table[float]
    profile: Table[float]
    emphasis: float  # the profile where the present branch left the trunk
    next_branch: float
    reached: float  # when the last branch that the limit allows left the trunk
    course: Course
    failure: Failure
    forks: Table[Fork]
    learning: int
    notes: Table[Note]
    sums: Table[Sums]
    families: Table[float]
    survey: Table[float]
    surveyed: int
    branches: float
    unforced_branches: int
    unforced_steps: int
    unforced_squares: float
    branch_steps: int


@compiled
def settle_weight(plant: PlantTables) -> None:
    """Bring the path's weight up to date for all tilted work."""
    for hand in range(plant.hand_count):
        if plant.units[plant.hands[hand].value].tilt != 1.0:
            book_progress(plant, plant.hands[hand].value)


@compiled
def _residual(plant: PlantTables, importance: Importance, index: int) -> float:
    """The expected work left on a unit."""
    unit = plant.units[index]
    law = plant.job_types[unit.job].law
    if law.kind == EXPONENTIAL or (law.kind != FIXED and unit.tilt == 1.0):
        return law.mean
    left = law.mean - unit.done - unit.pace * (plant.now - unit.since)
    if law.kind == FIXED:
        return left
    knot = min(math.sqrt(unit.weighed) * RESIDUAL_SCALE, RESIDUAL_KNOTS - 1.001)
    place = unit.job * RESIDUAL_KNOTS + int(knot)
    low, high = importance.residuals[place], importance.residuals[place + 1]
    return max(left, low + (high - low) * (knot - int(knot)))


@compiled
def retilt(plant: PlantTables, index: int, tilt: float) -> None:
    """Draw the rest of a unit's work anew, under this tilt."""
    book_progress(plant, index)
    draw_need(plant, index, tilt)
    time_work(plant, index)


@compiled
def _mark_slow_work(plant: PlantTables, guide: Guide) -> float:
    """Move the units whose work has become slow to their second gauge; return when the next one's will."""
    calm = math.inf
    # The trunk marks nothing, so with a raised level its base would differ from the branches'.
    for hand in range(0 if guide.level else plant.hand_count):
        unit = plant.units[plant.hands[hand].value]
        threshold, slow = guide.importance.slow_after[unit.job], plant.first_slow_gauge + unit.job
        if threshold < math.inf and (unit.cause == unit.job) | (unit.cause == slow):
            left = (threshold - unit.done) / unit.pace - (plant.now - unit.since)
            fresh = left > 1e-5 * threshold + 1e-15 * plant.now
            calm = min(calm, left) if fresh else calm
            if fresh != (unit.cause == unit.job):
                move_gauge(plant, unit.cause, -1)
                edit(plant, unit).cause = unit.job if fresh else slow
                move_gauge(plant, unit.cause, 1)
                refresh(plant, guide.importance)
    return calm


@compiled
def look_ahead(plant: PlantTables, guide: Guide) -> None:
    """Count the next planned work on its gauge, if it is near. Trunk and branches do so after every event."""
    importance = guide.importance
    if not importance.lead:
        return
    soonest, job, units = math.inf, 0, 0
    for index in range(plant.unit_count):
        unit = plant.units[index]
        plan = plant.sources[unit.source].age_policy
        if plan != NONE and unit.speed and unit.job == NONE and plant.job_types[plan].law.mean:
            left = (plant.job_types[plan].age - greatest_age(plant, index)) / unit.speed
            if left < soonest:
                soonest, job, units = left, plan, 1
    for timer in range(plant.unit_count, plant.timer_count):
        row = plant.timers[timer - plant.unit_count]
        left = plant.agenda[plant.timer_count + timer].due - plant.now
        if row.kind == ROUND and plant.job_types[row.owner].law.mean and left < soonest:
            soonest, job, units = left, row.owner, row.units
    course = edit(plant, guide.course)
    course.foreseen_in, course.unforeseen = soonest, soonest - importance.lead
    if course.unforeseen > 1e-5 * importance.lead + 1e-15 * plant.now:
        units = 0
    else:
        course.unforeseen = math.inf
    if units != course.foreseen_units or (units and job != course.foreseen_job):
        shift(plant, importance, course.foreseen_job, -course.foreseen_units)
        shift(plant, importance, job, units)
        course.foreseen_job, course.foreseen_units, course.steps_to_review = job, units, 0


@compiled
def time_to_foresee(guide: Guide) -> float:
    return guide.course.unforeseen if guide.importance.lead else math.inf


@compiled
def review(run: Run, guide: Guide) -> None:
    """Tilt the work in hand, and set the injector and the path's worth. The weight must be settled."""
    plant, importance = run.plant, guide.importance
    course = edit(plant, guide.course)
    course.calm = _mark_slow_work(plant, guide)
    cut = leading_cut(importance)
    leaf, root = importance.tree[importance.first_leaf + cut], importance.tree[0]
    # An excursion ends at the trunk's level, so what the state is worth beyond that level counts.
    value = root.value * (1.0 - min(0.9, guide.level / root.level)) if guide.level else root.value
    value += importance.least_value
    if run.score == EXCEEDS and plant.system_failures:
        value += importance.base_gain * (horizon(run) - plant.now)
    course.arrived = plant.system_down | importance.state_complete[leaf.state]
    course.family = importance.cut_family[cut]
    number = 0 if course.arrived else importance.state_bin[leaf.state]
    tuning = guide.bins[number]

    course.window, course.escape = horizon(run) - plant.now, LEAST_ESCAPE
    usual, actual = importance.discount, 1.0 / course.window if importance.discount else 0.0
    cause, kept, lowest = NONE, 1.0, 1.0
    plant.tilt = 1.0
    for hand in range(plant.hand_count):
        index = plant.hands[hand].value
        unit = plant.units[index]
        law = plant.job_types[unit.job].law
        if unit.cause != cause:
            cause, kept = unit.cause, max(0.0, 1.0 + value_change(importance, unit.cause, -1) / value)
        tilt = max(tuning.least_tilt, tuning.tilt * (1.0 if course.arrived else kept))
        if kept > IRRELEVANT or tilt > 0.97:
            tilt = 1.0
        if law.kind != FIXED and not unit.tilt / RETILT < tilt < unit.tilt * RETILT:
            retilt(plant, index, tilt)
        plant.tilt, lowest = min(plant.tilt, tilt), min(lowest, kept)
        if kept < 1.0 and law.mean > 0.0:
            mean = importance.slow_mean[unit.job] if unit.cause >= plant.first_slow_gauge else law.mean
            usual += (
                (1.0 - kept)
                * unit.pace
                / (mean if unit.cause >= plant.first_slow_gauge else importance.usual_mean[unit.job])
            )
            actual += (1.0 - kept) * unit.pace / max(_residual(plant, importance, index), kept * mean)
        if kept < DECISIVE and law.upper_end < math.inf:
            left = (law.upper_end - unit.done) / unit.pace - (plant.now - unit.since)
            if left < course.window:
                course.window, course.escape = left, max(LEAST_ESCAPE, kept)
    course.steps_to_review = 1 if lowest < DECISIVE else 1 + plant.hand_count // 5

    rate = root.gain / value
    if course.foreseen_units and not plant.hand_count:  # the failures that count come just before the work
        near = importance.lead_scale
        rate *= importance.lead * near / (0.75 * course.foreseen_in + near) ** 2
        if course.foreseen_in > near:
            course.calm = 0.5 * course.foreseen_in
    other = max(0.0, rate - usual)  # what ends the excursion besides the work in hand
    speed = min(1e12, (actual + other) / (usual + other)) if usual else 1.0
    if number != course.bin or not 0.9 * course.value < value < 1.1 * course.value or lowest >= DECISIVE:
        course.scale, course.shape, course.exposure = 1.0 / (rate * speed * tuning.rate), tuning.shape, 0.0
    course.escape = max(course.escape, importance.state_unforced[leaf.state])
    if course.arrived or not rate:
        course.window = math.inf
    course.bin, course.value, course.haste = number, value, math.log(speed)
    expected = math.exp(plant.log_weight - tuning.haste * course.haste) * value
    course.worth = expected * guide.density * guide.emphasis


@compiled
def open_note(plant: PlantTables, guide: Guide) -> None:
    """Start the pilot's record of a visit to the present bin."""
    course = edit(plant, guide.course)
    sums = guide.sums[course.bin]
    sums.expected += course.worth
    sums.expected_haste += course.worth * course.haste
    sums.expected_haste_squared += course.worth * course.haste * course.haste
    course.notes = min(course.notes + 1, LONGEST_NOTES)
    note = guide.notes[course.notes - 1]
    note.bin, note.haste = course.bin, course.haste
    note.injected = note.exposure = note.exposure_squared = note.injected_exposure = 0.0
    note.finished = note.work_exposure = 0.0


@compiled
def note_injector(guide: Guide, exposure: float, injected: float) -> None:
    course = guide.course
    note = guide.notes[course.notes - 1]
    note.injected += injected
    note.exposure += exposure
    note.exposure_squared += exposure * (course.exposure - 0.5 * exposure)
    note.injected_exposure += injected * course.exposure


@compiled
def note_work(plant: PlantTables, guide: Guide) -> None:
    course = guide.course
    if course.notes:
        guide.notes[course.notes - 1].finished += plant.tilted_finishes
        guide.notes[course.notes - 1].work_exposure += plant.tilted_exposure
    plant.tilted_finishes = plant.tilted_exposure = 0.0


@compiled
def learn(guide: Guide, earned: float) -> None:
    """Credit what a path has just earned to all the stretches that led to it."""
    course, amount = guide.course, abs(earned) * guide.emphasis
    guide.families[
        course.family if course.arrived else guide.importance.cut_family[leading_cut(guide.importance)]
    ] += amount
    for k in range(course.notes):
        note = guide.notes[k]
        sums = guide.sums[note.bin]
        sums.contribution += amount
        sums.contribution_squared += amount * amount
        sums.haste += amount * note.haste
        sums.injected += amount * note.injected
        sums.exposure += amount * note.exposure
        sums.exposure_squared += amount * note.exposure_squared
        sums.injected_exposure += amount * note.injected_exposure
        sums.finished += amount * note.finished
        sums.work_exposure += amount * note.work_exposure
