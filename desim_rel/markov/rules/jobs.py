"""The list of down units, and the form in which a state is saved.

Two states that can never behave differently get the same key: identical units are counted, and jobs are
sorted wherever their order of joining cannot matter.
"""

from __future__ import annotations

from desim_rel.markov.rules.conditions import read_state
from desim_rel.markov.rules.layout import AWAITING_PART, IN_HAND, LOST, NONE, QUEUED, ChainTables, JobGroup
from desim_rel.table import Table


def _job_key(job: JobGroup) -> int:
    """All that tells one job from another, as one word."""
    return ((job.fault << 10 | job.phase) << 10 | job.batch) << 3 | job.status


def _copy(source: JobGroup, target: JobGroup) -> None:
    target.fault, target.phase, target.status = source.fault, source.phase, source.status
    target.batch, target.count, target.place = source.batch, source.count, source.place


def add_job(plant: ChainTables, fault: int, status: int) -> None:
    job = plant.jobs[plant.job_count]
    job.fault, job.phase, job.status, job.batch, job.count = fault, 0, status, 0, 1
    plant.job_count += 1


def single_out(plant: ChainTables, index: int, last: int) -> int:
    """Give the first or the `last` unit of an entry its own entry, and return that one's index."""
    if plant.jobs[index].count == 1:
        return index
    for later in range(plant.job_count, index, -1):
        _copy(plant.jobs[later - 1], plant.jobs[later])
    plant.job_count += 1
    plant.jobs[index + last].count = 1
    plant.jobs[index + 1 - last].count -= 1
    return index + last


def drop_empty(plant: ChainTables) -> None:
    kept = 0
    for index in range(plant.job_count):
        if plant.jobs[index].count > 0:
            if kept < index:
                _copy(plant.jobs[index], plant.jobs[kept])
            kept += 1
    plant.job_count = kept


def _keeps_place(plant: ChainTables, job: JobGroup) -> bool:
    fault = plant.faults[job.fault]
    if fault.line == NONE or job.status >= LOST:
        return False
    return job.status == QUEUED or plant.teams[fault.crew].puts_back == 1


def _place(plant: ChainTables, job: JobGroup) -> int:
    fault = plant.faults[job.fault]
    if job.status == AWAITING_PART:
        return (plant.lanes + fault.stock) << 43
    return fault.lane << 43 | ((1 << 42) + fault.line if _keeps_place(plant, job) else _job_key(job))


def tidy(plant: ChainTables) -> None:
    """Sort the jobs, stably, and join neighbours with the same key."""
    jobs = plant.jobs
    held = jobs[plant.job_count]
    for index in range(plant.job_count):
        jobs[index].place = _place(plant, jobs[index])
        if index > 0 and jobs[index - 1].place > jobs[index].place:
            _copy(jobs[index], held)
            gap = index
            while gap > 0 and jobs[gap - 1].place > held.place:
                _copy(jobs[gap - 1], jobs[gap])
                gap -= 1
            _copy(held, jobs[gap])
    for index in range(plant.job_count - 1, 0, -1):
        job, before = jobs[index], jobs[index - 1]
        if job.fault == before.fault and _job_key(job) == _job_key(before):
            # If it can be put back, it matters which of two neighbours in hand moves on a phase.
            apart = job.status == IN_HAND and plant.faults[job.fault].stages > 1 and _keeps_place(plant, job)
            if not apart:
                before.count += job.count
                job.count = 0
    drop_empty(plant)


def save(plant: ChainTables, words: Table[int], start: int) -> int:
    """Write the state's key from `start` on, and return where it ends. Tallies are the negative words."""
    end = start
    for index in range(plant.tally_size):
        if plant.tally[index] != plant.tally_when_new[index]:
            words[end] = -1 - (index << 32 | plant.tally[index])
            end += 1
    for index in range(plant.job_count):
        words[end + index] = _job_key(plant.jobs[index]) << 20 | plant.jobs[index].count
    return end + plant.job_count


def load(plant: ChainTables, words: Table[int], start: int, end: int) -> None:
    """Put the plant in a saved state, but for its conditions. An empty key is the new plant."""
    for index in range(plant.tally_size):
        plant.tally[index] = plant.tally_when_new[index]
    for index in range(plant.group_count):
        plant.groups[index].down = 0
    for index in range(plant.counter_count):
        plant.counters[index].units = 0
    plant.job_count = plant.down = plant.uncovered = 0
    for index in range(start, end):
        word = words[index]
        if word < 0:
            plant.tally[(-1 - word) >> 32] = (-1 - word) & 0xFFFFFFFF
            continue
        job = plant.jobs[plant.job_count]
        plant.job_count += 1
        job.count, job.status, job.batch = word & 0xFFFFF, word >> 20 & 7, word >> 23 & 1023
        job.phase, job.fault = word >> 33 & 1023, word >> 43
        count_down(plant, job.fault, job.count)


def count_down(plant: ChainTables, fault: int, units: int) -> None:
    """Add units that are down with this fault to the down counts."""
    plant.groups[plant.faults[fault].group].down += units
    plant.down += units
    plant.uncovered += units * plant.faults[fault].uncovered
    if plant.faults[fault].counter != NONE:
        plant.counters[plant.faults[fault].counter].units += units


def restore(plant: ChainTables, words: Table[int], start: int, end: int) -> None:
    """Put the plant in a saved state, conditions included."""
    load(plant, words, start, end)
    read_state(plant)
