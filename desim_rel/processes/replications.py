"""Independent paths from new, for the transient measures and those that end by themselves."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator

import numpy as np

from desim_rel.processes.executive import Executive, Observer, Start
from desim_rel.processes.scheduler import Crude
from desim_rel.processes.scoring import Batch, Contributions, Meter, earning_rate
from desim_rel.sampling.records import Happening, Record
from desim_rel.sampling.task import Replications, Score, Task


class _Replication(Meter):
    """Halts the path as soon as its score is settled."""

    def __init__(self, task: Task):
        super().__init__(task)
        self.downtime = self.accrued = 0.0

    def _settle(self, simulation: Executive, gain: float) -> None:
        if not simulation.halted:
            self.earn(simulation, gain)
            simulation.halted = True

    def passed(self, simulation: Executive, span: float) -> None:
        super().passed(simulation, span)
        if self.task.score == Score.ACCRUAL_EXCEEDS:
            self.accrued += earning_rate(self.task, simulation) * span
        if simulation.state.system_down:
            self.downtime += span
            if self.task.score == Score.EXCEEDS and self.downtime > self.task.level * self.task.times[0]:
                self._settle(simulation, 1.0)

    def system_failed(self, simulation: Executive, first_in_cycle: bool) -> None:
        score = self.task.score
        if score == Score.ACCRUAL:
            super().system_failed(simulation, first_in_cycle)
        elif score in (Score.FIRST_FAILURE, Score.CYCLE_FAILURE, Score.LIFETIME):
            self._settle(simulation, simulation.env.now if score == Score.LIFETIME else 1.0)

    def cycle_ended(self, simulation: Executive) -> None:
        if self.task.score == Score.CYCLE_FAILURE and simulation.state.failures:
            self._settle(simulation, 0.0)


def replicate(
    task: Task, start: Start, scheduler: Crude, trace: list[Record] | None = None
) -> tuple[list[float], list[float], Executive]:
    """One path's weighted and plain scores at each time, and the path as it ended."""
    meter = _Replication(task)
    simulation = start(scheduler, meter, trace, task.times[-1])
    if simulation.state.system_down:
        simulation.record(Happening.SYSTEM_DOWN, -1, -1)
        meter.system_failed(simulation, True)
    weighted, plain = [], []
    for column, time in enumerate(task.times):
        reached = simulation.run(time)
        if reached:
            simulation.score()
        if task.score == Score.DOWN_AT:
            meter.weighted = meter.plain = 0.0
            meter.earn(simulation, float(reached and simulation.state.system_down))
        elif task.score == Score.ACCRUAL_EXCEEDS and reached and meter.accrued > task.level * time:
            meter.earn(simulation, 1.0)
        elif task.score == Score.EXCEEDS_EACH:
            meter.weighted = meter.plain = float(meter.downtime > task.levels[column])
        elif task.score == Score.LIFETIME and reached:
            meter.earn(simulation, math.inf)
        weighted.append(meter.weighted)
        plain.append(meter.plain)
    return weighted, plain, simulation


def _ledger(task: Task, start: Start, scored: Executive) -> list[float]:
    """The books of a true path to the last time: the scored one if it is such a path, or else one more."""
    if scored.halted or not scored.scheduler.is_crude:
        scored = start(Crude(), Observer(), None, task.times[-1])
        scored.run(task.times[-1])
    return scored.close_books()


def replication_batches(
    task: Task, course: Replications, start: Start, make_scheduler: Callable[[], Crude], limit: int
) -> Iterator[Batch]:
    """Batches of replications from new, until there have been `limit` of them."""
    scores = len(task.times)
    while limit > 0:
        count = min(limit, course.per_batch)
        limit -= count
        row, contributions = np.zeros(task.columns - task.audit_columns), Contributions(scores)
        row[0] = count
        for _ in range(count):
            weighted, plain, simulation = replicate(task, start, make_scheduler())
            if any(weighted):
                row[1 : 1 + scores] += weighted
                contributions.add(weighted, [a * b for a, b in zip(weighted, plain, strict=True)])
            if task.ledger:
                row[1 + scores :] += _ledger(task, start, simulation)
        yield Batch(row, contributions.spread(), count)
