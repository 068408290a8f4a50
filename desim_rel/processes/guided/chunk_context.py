"""What a trunk and its branches share for a chunk: the guide, the earnings, and the pilot's statistics."""

from __future__ import annotations

import operator
from collections.abc import Collection
from typing import NamedTuple

import attrs
import numpy as np

from desim_rel.distributions.law import Floats
from desim_rel.guidance.guide import SURVEYED_STEPS, Guide, Lesson, Lessons, Tuning
from desim_rel.processes.guided.gauges import Gauges, Outlook
from desim_rel.processes.guided.importance import ImportanceFunction, StateImportance
from desim_rel.processes.scoring import Contributions
from desim_rel.processes.simulation import Chunk, Simulation
from desim_rel.sampling.tally import Spread
from desim_rel.sampling.task import LongRun, Score, Task


class Bin(NamedTuple):
    """The `Tuning` of a bin of states. Bin 0 holds those in which the path has arrived."""

    rate: float
    shape: float
    tilt: float
    least_tilt: float
    worth: float
    haste: float


@attrs.define
class Stretch:
    """One stretch of a path between two events. From `haste` on, the fields are in the order of `Lesson`."""

    bin: int
    haste: float
    injected: float = 0.0
    exposure: float = 0.0
    exposure_squared: float = 0.0
    injected_exposure: float = 0.0
    finished: float = 0.0
    work_exposure: float = 0.0


_sums = operator.attrgetter(*(field.name for field in attrs.fields(Stretch)[1:]))


class PilotStatistics:
    """Collects the `Lessons`."""

    def __init__(self, tuning: Tuning):
        self._bins = np.zeros((len(tuning.rate), len(Lesson)))
        self._families = np.zeros(len(tuning.family_scale))
        self._levels: list[tuple[float, float, float]] = []
        self.branches = self.unforced_squares = 0.0
        self.trunk_steps = self.branch_steps = self.unforced_steps = self.unforced_branches = 0
        self.steps = 0  # of the branch that is being followed

    def record_level(self, importance: StateImportance, duration: float) -> None:
        if len(self._levels) < SURVEYED_STEPS:
            self._levels.append((importance.level, importance.gain, duration))

    def expect(self, stretch: Stretch, worth: float) -> None:
        self._bins[stretch.bin, : Lesson.CONTRIBUTION] += (
            worth,
            worth * stretch.haste,
            worth * stretch.haste**2,
        )

    def credit(self, stretches: Collection[Stretch], family: int, amount: float) -> None:
        """Credit what a path has just earned to all the stretches that led to it."""
        self._families[family] += amount
        if rows := [(1.0, amount, *_sums(stretch)) for stretch in stretches]:
            bins = [stretch.bin for stretch in stretches]
            np.add.at(self._bins[:, Lesson.CONTRIBUTION :], bins, amount * np.array(rows))

    def lessons(self) -> Lessons:
        return Lessons(
            bins=self._bins,
            families=self._families,
            survey=np.array(self._levels).reshape(-1, 3),
            branches=self.branches,
            trunk_steps=self.trunk_steps,
            branch_steps=self.branch_steps,
            unforced_branches=self.unforced_branches,
            unforced_steps=self.unforced_steps,
            unforced_squares=self.unforced_squares,
        )


class Account:
    """A batch's earnings. A sample is what one branch earns with all its copies, or one gain of the trunk."""

    def __init__(self, scores: int):
        self._scores = scores
        self._sample: Floats | None = None
        self._sums, self._contributions = np.zeros(scores), Contributions(scores)

    def add(self, weight: float, amounts: Floats, earlier: float) -> None:
        """`earlier` is what the same path has earned so far, unweighted."""
        gains = weight * np.array([amounts, amounts * (2 * earlier + amounts)])
        self._sample = gains if self._sample is None else self._sample + gains

    def close_sample(self) -> float:
        """Return its last score."""
        if self._sample is None:
            return 0.0
        (weighted, plain_squares), self._sample = self._sample, None
        self._sums += weighted
        self._contributions.add(weighted.tolist(), plain_squares.tolist())
        return float(weighted[-1])

    def close_batch(self) -> tuple[Floats, Spread]:
        self.close_sample()
        sums, spread = self._sums, self._contributions.spread()
        self._sums, self._contributions = np.zeros(self._scores), Contributions(self._scores)
        return sums, spread


class Position(NamedTuple):
    """Where a path stands. `causes` gives the gauge of each unit that is down."""

    causes: dict[int, int]
    outlook: Outlook
    importance: StateImportance


class ChunkContext:
    """What all the paths of one chunk share."""

    def __init__(self, task: Task, chunk: Chunk):
        self.task, self.chunk = task, chunk
        self.guide: Guide = task.proposal
        self.times = np.array(task.times)
        self.long_run = isinstance(task.course, LongRun)
        self.whole_cycles = isinstance(task.course, LongRun) and task.course.whole_cycles
        self.gauges = Gauges(chunk.layout, self.guide.importance)
        self.importance_function = ImportanceFunction(self.guide, self.gauges)
        columns = [getattr(self.guide.tuning, name).tolist() for name in Bin._fields]
        self.bins = [Bin(*row) for row in zip(*columns, strict=True)]
        self.account, self.statistics = Account(len(task.times)), PilotStatistics(self.guide.tuning)

    def locate(self, simulation: Simulation) -> Position:
        causes, outlook = self.gauges.causes(simulation), self.gauges.look_ahead(simulation)
        return Position(causes, outlook, self.importance(simulation, causes, outlook))

    def importance(self, simulation: Simulation, causes: dict[int, int], outlook: Outlook) -> StateImportance:
        return self.importance_function.at(self.gauges.count(simulation, causes), outlook[:2])

    def is_base(self, simulation: Simulation, position: Position) -> bool:
        """Where branches leave the trunk, and where they end."""
        state = simulation.state
        if state.system_down:
            return False
        if self.task.score == Score.CYCLE_FAILURE:
            return not state.failures
        return not state.down if self.whole_cycles else position.importance.level <= self.guide.level
