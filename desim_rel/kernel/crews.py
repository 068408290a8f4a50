"""How crews come, go, and choose their work."""

from __future__ import annotations

from desim_rel.jit.compiler import compiled, seldom
from desim_rel.jit.randomness import below
from desim_rel.kernel.agenda import cancel, set_timer
from desim_rel.kernel.conditions import update_conditions
from desim_rel.kernel.containers import move_gauge
from desim_rel.kernel.discounting import discounted
from desim_rel.kernel.durations import begin_wait
from desim_rel.kernel.journal import edit
from desim_rel.kernel.layout import (
    AWAY,
    COMING,
    FCFS,
    IN_BATCH,
    IN_HAND,
    LCFS,
    NO_PREEMPTION,
    NONE,
    PLANNED,
    PRESENT,
    RANDOM_COMPONENT,
    REPAIR,
    RESTART,
    SHARED,
    PlantTables,
)
from desim_rel.kernel.plans import take_opportunities
from desim_rel.kernel.requests import alert, dequeue
from desim_rel.kernel.structure import change_count, is_failed
from desim_rel.kernel.work import book_progress, change_load, pause, pause_all, start, take_in_hand, time_work

NO_PRIORITY = 2**62


@compiled
def _priority(plant: PlantTables, index: int) -> int:
    return plant.job_types[plant.units[index].job].priority


@compiled
def _can_start(plant: PlantTables, index: int) -> int:
    unit = plant.units[index]
    job = plant.job_types[unit.job]
    if job.kind == REPAIR:
        return 1 - plant.census[unit.source].blocked
    if unit.begun or not job.postpone or job.law.mean == 0.0:
        return 1
    worn = plant.sources[unit.source].worn if unit.defects else NONE
    change_count(plant, unit.source, float(unit.up))
    change_count(plant, worn, -float(unit.up))
    failed = is_failed(plant)
    change_count(plant, worn, float(unit.up))
    change_count(plant, unit.source, -float(unit.up))
    return 1 - failed


@compiled
def _pick(plant: PlantTables, number: int) -> int:
    """The queued job that the crew would take next, or NONE."""
    crew = plant.crews[number]
    chosen, candidates = NONE, 0
    plant.visits += 1
    index = plant.links[crew.queue].next
    while index != crew.queue and (chosen == NONE or _priority(plant, index) == _priority(plant, chosen)):
        source = plant.sources[plant.units[index].source]
        if (crew.order != RANDOM_COMPONENT or source.visit != plant.visits) and _can_start(plant, index):
            if crew.order == FCFS:
                return index
            source.visit = plant.visits
            candidates += 1
            if crew.order == LCFS or below(plant.stream, candidates) == 0:
                chosen = index
        index = plant.links[index].next
    return chosen


@compiled
def _least_urgent(plant: PlantTables, number: int) -> int:
    head = plant.crews[number].in_hand
    chosen = index = plant.links[head].next
    while index != head:
        ahead = _priority(plant, chosen) - _priority(plant, index)
        later = ahead < 0 or (ahead == 0 and plant.units[index].ticket > plant.units[chosen].ticket)
        if later and plant.units[index].stage == IN_HAND:
            chosen = index
        index = plant.links[index].next
    return chosen


@compiled
def _take_on(plant: PlantTables, number: int, index: int) -> None:
    crew, unit = plant.crews[number], plant.units[index]
    is_repair, resumed = plant.job_types[unit.job].kind == REPAIR, unit.begun
    dequeue(plant, index)
    start(plant, index)
    if not is_repair:
        update_conditions(plant)
        return
    room, other = crew.batch - 1, plant.links[crew.queue].next
    while room and other != crew.queue:
        following = plant.links[other].next
        if plant.job_types[plant.units[other].job].kind == REPAIR and _can_start(plant, other):
            resumed &= plant.units[other].begun
            dequeue(plant, other)
            take_in_hand(plant, other, IN_BATCH)
            room -= 1
        other = following
    if crew.opportunity_count and not resumed:
        take_opportunities(plant, number)


@compiled
def _next_priority(plant: PlantTables, head: int, after: int) -> int:
    least, index = NO_PRIORITY, plant.links[head].next
    while index != head:
        if after < _priority(plant, index) < least:
            least = _priority(plant, index)
        index = plant.links[index].next
    return least


@compiled
def _share_among(plant: PlantTables, number: int, priority: int, persons: int) -> int:
    """Give persons to the jobs of one priority, and return how many are left."""
    crew = plant.crews[number]
    index = plant.links[crew.queue].next
    while persons and plant.duties[number].on_duty and index != crew.queue:
        if _priority(plant, index) == priority and _can_start(plant, index):
            _take_on(plant, number, index)
            alert(plant, number)  # a priority that now has work in hand may take more persons
            index = crew.queue  # starting a job can change the queue
        index = plant.links[index].next
    jobs, index = 0, plant.links[crew.in_hand].next
    while index != crew.in_hand:
        jobs += _priority(plant, index) == priority
        index = plant.links[index].next
    index = plant.links[crew.in_hand].next
    while index != crew.in_hand:
        following, pace = plant.links[index].next, min(1.0, persons / jobs)
        if _priority(plant, index) == priority and not persons:
            pause(plant, index, crew.preemption == RESTART)
        elif _priority(plant, index) == priority and plant.units[index].pace != pace:
            book_progress(plant, index)
            edit(plant, plant.units[index]).pace = pace
            time_work(plant, index)
        index = following
    return max(0, persons - jobs)


@compiled
def _share_effort(plant: PlantTables, number: int) -> None:
    crew = plant.crews[number]
    persons = crew.size
    for in_hand_first in range(1 if crew.preemption == NO_PREEMPTION else 0, -1, -1):
        priority = -NO_PRIORITY
        while True:
            in_hand = _next_priority(plant, crew.in_hand, priority)
            priority = in_hand if in_hand_first else min(in_hand, _next_priority(plant, crew.queue, priority))
            if priority == NO_PRIORITY:
                break
            if in_hand_first or crew.preemption != NO_PREEMPTION or priority != in_hand:
                persons = _share_among(plant, number, priority, persons)


@compiled
def _note_call(plant: PlantTables, number: int, change: int) -> None:
    if plant.crews[number].start_at > 1 or plant.crews[number].charter:
        move_gauge(plant, plant.first_called + number - 1, change)  # row 0 is no crew


@seldom
def arrive(plant: PlantTables, number: int) -> None:
    """The crew is there, and its charter begins if it has one."""
    crew = plant.crews[number]
    if crew.charter:
        change_load(plant, number, 0)
        set_timer(plant, crew.departure, plant.now + crew.charter, PLANNED)
    edit(plant, plant.duties[number]).presence = PRESENT


@seldom
def end_charter(plant: PlantTables, number: int) -> None:
    """The crew leaves, busy or not."""
    cancel(plant, plant.crews[number].departure)
    pause_all(plant, number)
    change_load(plant, number, 0)
    edit(plant, plant.duties[number]).presence = AWAY
    _note_call(plant, number, -1)
    alert(plant, number)


@compiled
def choose(plant: PlantTables, number: int) -> None:
    """Call the crew if enough jobs wait, and let it take on work."""
    crew, duty = plant.crews[number], edit(plant, plant.duties[number])
    if duty.presence == AWAY and duty.waiting >= crew.start_at:
        plant.crew_costs += discounted(plant, crew.call_out_cost)
        _note_call(plant, number, 1)
        if crew.call_out.mean > 0.0:
            duty.presence = COMING
            begin_wait(plant, crew.timer, plant.first_call_out + number - 1, crew.call_out)
        elif crew.charter:
            arrive(plant, number)
        else:
            duty.presence = PRESENT
    if duty.presence != PRESENT:
        return
    if crew.order == SHARED:
        _share_effort(plant, number)
    while crew.order != SHARED and duty.waiting and duty.on_duty:
        full = duty.working >= crew.size
        if full and crew.preemption == NO_PREEMPTION:
            break
        index = _pick(plant, number)
        if index == NONE:
            break
        if full:
            displaced = _least_urgent(plant, number)
            if _priority(plant, displaced) <= _priority(plant, index):
                break
            pause(plant, displaced, crew.preemption == RESTART)
        _take_on(plant, number, index)
    if not (duty.waiting or duty.working or crew.charter):
        duty.presence = AWAY
        _note_call(plant, number, -1)


@compiled
def time_shift(plant: PlantTables, timer: int) -> None:
    """Set the timer for the crew's next change of shift."""
    number = plant.timers[timer - plant.unit_count].owner
    crew = plant.crews[number]
    periods, change = divmod(plant.duties[number].changes_made, crew.change_count)
    set_timer(plant, timer, periods * crew.period + crew.changes[change] - plant.origin, PLANNED)


@compiled
def change_shift(plant: PlantTables, timer: int) -> None:
    number = plant.timers[timer - plant.unit_count].owner
    crew, duty = plant.crews[number], edit(plant, plant.duties[number])
    duty.on_shift ^= 1
    duty.on_duty = 0 if duty.unavailable else duty.on_shift
    duty.changes_made += 1
    move_gauge(plant, plant.first_off_duty + number - 1, 1 if duty.changes_made & 1 else -1)
    time_shift(plant, timer)
    if duty.waiting:
        alert(plant, number)
    if not (duty.on_shift or crew.overtime):
        pause_all(plant, number)
