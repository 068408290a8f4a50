"""Cuts guided trunks into batches."""

from __future__ import annotations

import itertools
from collections.abc import Iterator

import numpy as np

from desim_rel.processes.cycles import end_cycle
from desim_rel.processes.executive import Observer
from desim_rel.processes.guided.chunk_context import ChunkContext
from desim_rel.processes.guided.trunk import Trunk
from desim_rel.processes.scheduler import Crude
from desim_rel.processes.scoring import Batch
from desim_rel.processes.simulation import Simulation
from desim_rel.processes.state import new_state
from desim_rel.sampling.task import LongRun, Replications


def _replications(context: ChunkContext, course: Replications, limit: int) -> Iterator[Batch]:
    task, start = context.task, new_state(context.chunk.layout)
    while limit > 0:
        count = min(limit, course.per_batch)
        limit -= count
        ledger = np.zeros(task.columns - 1 - len(task.times))
        for _ in range(count):
            trunk = Trunk(context)
            simulation = trunk.start(start.copy())
            if start.system_down:
                trunk.system_failed(simulation, True)
            if start.awaits_initial_failures and not simulation.halted:
                trunk.cover_initial_failures(simulation)
            trunk.run_out(simulation)
            context.account.close_sample()
            if task.ledger:
                ledger += simulation.close_books()
        sums, spread = context.account.close_batch(ledger)
        yield Batch(np.array([count, *sums]), spread, count)


def _long_run(context: ChunkContext, course: LongRun, limit: int) -> Iterator[Batch]:
    """A sample is a branch."""
    task, chunk = context.task, context.chunk
    warm_up, ages = course.draw_start(task.model, chunk.draws.rng)
    simulation = Simulation(chunk, new_state(chunk.layout, ages.tolist(), course.lost), Crude(), Observer())
    simulation.run(warm_up)
    simulation.close_books()
    trunk = Trunk(context, limit)
    trunk.events_covered = warm_up > 0  # an excursion that is under way belongs to the warm-up
    simulation = trunk.start(simulation.snapshot())
    for batch in itertools.count(1):
        before, trunk.exposure = trunk.branches, 0.0
        trunk.shift_branches()
        if simulation.run(warm_up + batch * course.batch) and course.whole_cycles and simulation.state.down:
            trunk.halts_at_base = True
            end_cycle(simulation)
            trunk.halts_at_base = simulation.halted = False
        simulation.score()
        sums, spread = context.account.close_batch(simulation.close_books() if task.ledger else [])
        yield Batch(np.array([trunk.exposure, *sums]), spread, trunk.branches - before)
        if trunk.branches >= limit:
            return


def guided_batches(context: ChunkContext, limit: int) -> Iterator[Batch]:
    course = context.task.course
    if isinstance(course, Replications):
        return _replications(context, course, limit)
    return _long_run(context, course, limit)
