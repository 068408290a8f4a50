"""The SimPy engine as a sampler: a task in, sums out."""

from __future__ import annotations

import contextlib
import functools
import itertools
from collections.abc import Iterator

import attrs
import numpy as np

from desim_rel.errors import OptionError, UnsupportedError
from desim_rel.guidance.guide import Guide, Steps
from desim_rel.processes.audit import Audit
from desim_rel.processes.biasing import biased_scheduler
from desim_rel.processes.cycles import long_run_batches
from desim_rel.processes.draws import Draws
from desim_rel.processes.executive import Chunk, Start, Stopped
from desim_rel.processes.guided import ChunkContext, guided_batches
from desim_rel.processes.layout import Layout
from desim_rel.processes.policies import can_branch
from desim_rel.processes.replications import replicate, replication_batches
from desim_rel.processes.scheduler import Crude, Scheduler
from desim_rel.processes.scoring import Batch
from desim_rel.processes.simulation import Simulation
from desim_rel.processes.state import new_state
from desim_rel.sampling.experiment import BATCHES_PER_CHUNK, UNLIMITED
from desim_rel.sampling.records import Record
from desim_rel.sampling.stop import Stop
from desim_rel.sampling.tally import Spread, Tally
from desim_rel.sampling.task import Biasing, LongRun, Replications, Task


@attrs.frozen
class SimpySampler:
    task: Task

    def __attrs_post_init__(self) -> None:
        task = self.task
        if isinstance(task.proposal, Guide) and not can_branch(task.model):
            raise UnsupportedError(
                "guided branches paths off a copy of the plant, and a policy that is a generator cannot be "
                "copied; write it as a StatefulPolicy, or use the method crude, or "
                "exponential-transformation for a measure with a time"
            )
        if task.proposal is not None and isinstance(task.course, LongRun) and not can_branch(task.model):
            raise UnsupportedError(
                "importance sampling in the long run branches cycles off a copy of the plant, and a "
                "policy that is a generator cannot be copied; write it as a StatefulPolicy, or use the "
                "method crude"
            )

    def run(self, seed: np.random.SeedSequence, limit: int, stop: Stop) -> Tally:
        chunk = self._chunk(seed, stop)
        return self._tally(chunk, self._batches(chunk, limit))

    def learn(self, seed: np.random.SeedSequence, stop: Stop) -> tuple[Tally, Steps]:
        """Run a chunk under a guide that is learning."""
        context = ChunkContext(self.task, self._chunk(seed, stop))
        tally = self._tally(context.chunk, guided_batches(context, UNLIMITED))
        return tally, context.steps()

    def _chunk(self, seed: np.random.SeedSequence, stop: Stop) -> Chunk:
        chunk = Chunk(Layout(self.task.model), Draws(seed), stop, self.task.most_events)
        chunk.audit = Audit() if self.task.audited else None
        chunk.discount_rate = self.task.discount_rate
        return chunk

    def _start(self, chunk: Chunk, ages: list[float] | None = None) -> Start:
        """From new, or from the ages of a long run."""
        course = self.task.course
        state = new_state(chunk.layout, ages, course.lost if isinstance(course, LongRun) else ())
        return lambda *arguments: Simulation(chunk, state.copy(), *arguments)

    def _tally(self, chunk: Chunk, stream: Iterator[Batch]) -> Tally:
        task, batches, complete = self.task, [], True
        try:
            for batch in itertools.islice(stream, BATCHES_PER_CHUNK):
                audit = chunk.audit.close() if chunk.audit else ()
                batches.append(batch._replace(row=np.append(batch.row, audit)))
        except Stopped:
            complete = False
        return Tally(
            np.array([batch.row for batch in batches]).reshape(len(batches), task.columns),
            functools.reduce(
                Spread.__add__, [batch.spread for batch in batches], Spread.empty(len(task.times))
            ),
            sum(batch.samples for batch in batches),
            chunk.events,
            complete,
        )

    def trace(self, seed: np.random.SeedSequence) -> list[Record]:
        """The events of one replication, as far as its score needs it or `most_events` allows."""
        chunk = self._chunk(seed, Stop())
        records: list[Record] = []
        with contextlib.suppress(Stopped):
            replicate(
                self.task,
                self._start(chunk),
                Crude() if self.task.proposal is None else self._scheduler(),
                records,
            )
        return records

    def _batches(self, chunk: Chunk, limit: int) -> Iterator[Batch]:
        task, proposal = self.task, self.task.proposal
        if isinstance(proposal, Guide):
            return guided_batches(ChunkContext(task, chunk), limit)
        biased = None if proposal is None else self._scheduler
        if isinstance(task.course, Replications):
            return replication_batches(task, task.course, self._start(chunk), biased or Crude, limit)
        warm_up, ages = task.course.draw_start(task.model, chunk.draws.rng)
        return long_run_batches(task, task.course, self._start(chunk, ages.tolist()), warm_up, biased, limit)

    def _scheduler(self) -> Scheduler:
        proposal = self.task.proposal
        if isinstance(proposal, Biasing):
            return biased_scheduler(proposal, forcing=isinstance(self.task.course, Replications))
        scheduler = proposal() if callable(proposal) else None
        if not isinstance(scheduler, Scheduler):
            raise OptionError(
                f"expected a subclass of Scheduler, or a function that makes one, not {proposal!r}"
            )
        return scheduler
