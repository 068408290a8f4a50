"""What a path earns, and how the samples' earnings are spread."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from desim_rel.distributions.formulas import safe_exp
from desim_rel.distributions.law import Floats
from desim_rel.processes.executive import Executive, Observer
from desim_rel.sampling.tally import Spread
from desim_rel.sampling.task import Score, Task

_PENDING_SAMPLES = 4096


class Batch(NamedTuple):
    row: Floats
    spread: Spread
    samples: int


def earning_rate(task: Task, simulation: Executive) -> float:
    """What accrues in a unit of time, with the system as it was last read."""
    state = simulation.state
    return task.per_downtime * state.system_down + task.per_reward * (
        state.reward - simulation.layout.full_reward
    )


class Meter(Observer):
    """Adds up a path's score, `weighted` and `plain`.

    Each gain takes the weight of the moment at which it is known. Any later weight would be right on
    average too, but would add the noise of all that was biased in between.
    """

    def __init__(self, task: Task):
        self.task = task
        self.accrues = task.score == Score.ACCRUAL
        self.weighted = self.plain = 0.0

    def earn(self, simulation: Executive, gain: float) -> None:
        """Add a gain at the path's present weight."""
        self.plain += gain
        self.weighted += gain * safe_exp(simulation.scheduler.log_weight)

    def passed(self, simulation: Executive, span: float) -> None:
        if self.accrues and (rate := earning_rate(self.task, simulation)):
            self.earn(simulation, rate * simulation.discounted_span(simulation.env.time - span, span))

    def system_failed(self, simulation: Executive, first_in_cycle: bool) -> None:
        if self.accrues:
            self.earn(simulation, simulation.discounted(self.task.per_failure))
        elif first_in_cycle:
            self.earn(simulation, 1.0)


class Contributions:
    """Collects samples into a Spread, a block at a time so that memory stays level."""

    def __init__(self, scores: int):
        self._spread = Spread.empty(scores)
        self._weighted: list[Sequence[float]] = []
        self._plain_squares: list[Sequence[float]] = []

    def add(self, weighted: Sequence[float], plain_squares: Sequence[float]) -> None:
        self._weighted.append(weighted)
        self._plain_squares.append(plain_squares)
        if len(self._weighted) >= _PENDING_SAMPLES:
            self.spread()

    def spread(self) -> Spread:
        if self._weighted:
            self._spread += Spread.of(np.array(self._weighted), np.sum(self._plain_squares, axis=0))
            self._weighted, self._plain_squares = [], []
        return self._spread
