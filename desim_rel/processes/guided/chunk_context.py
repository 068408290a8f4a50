"""What a trunk and its branches share for a chunk: their views of the plant, the earnings and the log."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from desim_rel.analysis.overview import python_zeros
from desim_rel.distributions.law import Floats
from desim_rel.guidance.guide import COLUMNS, Guide, Steps
from desim_rel.guidance.workspace import blank_log
from desim_rel.processes.executive import Chunk
from desim_rel.processes.guided.observation import View
from desim_rel.processes.scoring import Contributions
from desim_rel.sampling.tally import Spread
from desim_rel.sampling.task import LongRun, Task


class Account:
    """A batch's earnings. A sample is what one branch earns with all its copies, or one gain of the trunk."""

    def __init__(self, scores: int):
        self._scores = scores
        self._sample: Floats | None = None
        self.rare_costs = 0.0  # they count in the spread, and are summed in the ledger
        self._sums, self._contributions = np.zeros(scores), Contributions(scores)

    def add(self, weight: float, amounts: Floats, earlier: float) -> None:
        """`earlier` is what the same path has earned so far, unweighted."""
        gains = weight * np.array([amounts, amounts * (2 * earlier + amounts)])
        self._sample = gains if self._sample is None else self._sample + gains

    def close_sample(self) -> None:
        if self._sample is None:
            return
        (weighted, plain_squares), self._sample = self._sample, None
        self._sums += weighted
        self._contributions.add(weighted.tolist(), plain_squares.tolist())

    def close_batch(self, ledger: Sequence[float] | Floats) -> tuple[Floats, Spread]:
        """The scores followed by the ledger, and the scores' spread."""
        self.close_sample()
        sums, spread = np.append(self._sums, ledger), self._contributions.spread()
        if self.rare_costs:
            sums[0], sums[self._scores] = sums[0] - self.rare_costs, sums[self._scores] + self.rare_costs
        self.rare_costs = 0.0
        self._sums, self._contributions = np.zeros(self._scores), Contributions(self._scores)
        return sums, spread


class ChunkContext:
    def __init__(self, task: Task, chunk: Chunk):
        self.task, self.chunk = task, chunk
        self.guide: Guide = task.proposal
        self.times = np.array(task.times)
        self.long_run = isinstance(task.course, LongRun)
        self.trunk_view, self.branch_view = View(task, chunk.layout), View(task, chunk.layout)
        self.account, self.log = Account(len(task.times)), blank_log(self.guide.log_room, python_zeros)
        self.trunk_time, self.trunk_steps, self.branch_steps = 0.0, 0, 0

    def steps(self) -> Steps:
        """What a learning guide has logged."""
        rows, choices = (
            np.array(self.log.rows, float).reshape(-1, COLUMNS),
            np.array(self.log.choices, float).reshape(-1, 3),
        )
        return Steps(
            rows[: self.log.count],
            choices[: self.log.choice_count],
            self.trunk_time,
            self.trunk_steps,
            self.branch_steps,
        )
