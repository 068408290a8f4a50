"""The long run: one true path cut into batches, with biased A-cycles branching off it if there is a bias.

A cycle begins when a unit goes down while all are up, and ends when all are up again. The true path gives
the cycles' starting states their right law, so a weight never spans more than one cycle.
"""

from __future__ import annotations

import itertools
import math
from collections.abc import Callable, Iterator

import numpy as np

from desim_rel.errors import UnsupportedError
from desim_rel.processes.executive import Executive, Start
from desim_rel.processes.scheduler import Crude, Scheduler
from desim_rel.processes.scoring import Batch, Contributions, Meter
from desim_rel.sampling.experiment import UNLIMITED
from desim_rel.sampling.task import SPLITS, Biasing, LongRun, Score, Task

MOST_CYCLE_EVENTS = 300_000


def end_cycle(simulation: Executive) -> None:
    """Run until the observer halts at the end of the cycle."""
    simulation.run(most_steps=MOST_CYCLE_EVENTS)
    if not simulation.halted:
        raise UnsupportedError(
            f"a cycle did not come back to all units up within {MOST_CYCLE_EVENTS:,} events, or never can; "
            "use the method guided or crude, which need no such return"
        )


class _Branch(Meter):
    def system_failed(self, simulation: Executive, first_in_cycle: bool) -> None:
        super().system_failed(simulation, first_in_cycle)
        simulation.halted = not self.accrues

    def cycle_ended(self, simulation: Executive) -> None:
        simulation.score()
        simulation.halted = True


class _TruePath(Meter, Crude):
    """Scores the true path, and keeps the exposure and the count of samples."""

    def __init__(self, task: Task, course: LongRun):
        super().__init__(task)
        self.course = course
        self.contributions = Contributions(1)
        self.exposure = self.total = 0.0
        self.cycles, self.most_cycles = 0, UNLIMITED
        self.halts_when_all_up = False
        self._leaves_out_failed = task.score == Score.FIRST_FAILURE

    def passed(self, simulation: Executive, span: float) -> None:
        if not (self._leaves_out_failed and simulation.state.failed_in_cycle):
            self.exposure += span
        super().passed(simulation, span)

    def cycle_began(self, simulation: Executive) -> None:
        self.cycles += 1

    def system_restored(self, simulation: Executive) -> None:
        self.contribute()

    def cycle_ended(self, simulation: Executive) -> None:
        if simulation.state.failed_in_cycle:
            simulation.score()
        if self.weighted:
            self.contribute()
        if self.halts_when_all_up or self.cycles >= self.most_cycles:
            simulation.halted = True

    def contribute(self, branches: float = 0.0, squares: float = 0.0) -> None:
        """Make one contribution of what the path has earned since the last, and of its branches' mean."""
        if earned := self.weighted + branches:
            self.total += earned
            self.contributions.add((earned,), (self.plain * (self.plain + 2 * branches) + squares,))
        self.weighted = self.plain = 0.0

    def resume(self, simulation: Executive) -> None:
        """Called between events, after a halt."""
        simulation.halted = False

    def samples(self, simulation: Executive) -> int:
        return simulation.state.outages if self.course.seldom_all_up else self.cycles

    def is_full(self, simulation: Executive) -> bool:
        if self.course.seldom_all_up:
            return simulation.state.outages >= simulation.most_outages
        return self.cycles >= self.most_cycles and not simulation.state.in_cycle

    def open_batch(self, simulation: Executive, most_samples: int) -> None:
        self.contributions = Contributions(1)
        self.exposure = self.total = self.weighted = self.plain = 0.0
        self.cycles = simulation.state.outages = 0
        if self.course.seldom_all_up:
            simulation.most_outages = most_samples
        else:
            self.most_cycles = most_samples


class _Trunk(_TruePath):
    """A true path that leaves the scoring of each cycle to biased branches."""

    is_crude = False

    def __init__(self, task: Task, course: LongRun, make_scheduler: Callable[[], Scheduler], splits: int):
        super().__init__(task, course)
        self.make_scheduler, self.splits = make_scheduler, splits
        self.warm = self.branched = False

    def earn(self, simulation: Executive, gain: float) -> None:
        if not self.branched:
            super().earn(simulation, gain)

    def steer(self, simulation: Executive, end: float) -> None:
        """Biases nothing. It branches just before the failure that ends a spell of all units up."""
        env = simulation.env
        if simulation.state.in_cycle:
            return
        self.branched = False  # a shock may have missed
        if self.warm and self.is_full(simulation):
            simulation.halted = True
            return
        failing = simulation.failure_due() if self.warm and env.next_time() <= end else None
        if failing:
            env.time = env.next_time()
            simulation.score()
        simulation.prepare_to_branch(soon=bool(failing))
        if failing:
            self._branch(simulation, failing)

    def cycle_began(self, simulation: Executive) -> None:
        if self.warm and not self.branched:
            # Planned work or a fixed life began this one; branch once the event is over.
            simulation.halted = True

    def cycle_ended(self, simulation: Executive) -> None:
        simulation.score()
        super().cycle_ended(simulation)
        self.branched = False

    def resume(self, simulation: Executive) -> None:
        super().resume(simulation)
        if not simulation.state.in_cycle:
            self.branched = False
        elif self.warm and not self.branched:
            self._branch(simulation, None)

    def open_batch(self, simulation: Executive, most_samples: int) -> None:
        # A cycle left over from the warm-up is not scored, but its branches show whether it can end.
        self.warm = True
        self.resume(simulation)
        super().open_batch(simulation, most_samples)

    def _branch(self, trunk: Executive, failing: tuple[int, int] | None) -> None:
        weighted = squares = 0.0
        for _ in range(self.splits):
            meter, scheduler = _Branch(self.task), self.make_scheduler()
            branch = trunk.branch(scheduler, meter)
            if failing:
                scheduler.begin_cycle(branch, branch.env.time, *failing)
                branch.finish_instant()
            branch.halted |= not branch.state.in_cycle or scheduler.log_weight == -math.inf
            end_cycle(branch)
            weighted += meter.weighted
            squares += meter.weighted * meter.plain
        self.contribute(weighted / self.splits, squares / self.splits)
        self.cycles += 1
        self.branched = True


def _run_batch(simulation: Executive, path: _TruePath, until: float) -> None:
    while not simulation.run(until):
        path.resume(simulation)
        if path.is_full(simulation):
            break
    if path.course.whole_cycles and simulation.state.in_cycle:
        path.halts_when_all_up = True
        end_cycle(simulation)
        path.halts_when_all_up = False
        path.resume(simulation)
    simulation.score()
    path.contribute()


def long_run_batches(
    task: Task,
    course: LongRun,
    start: Start,
    warm_up: float,
    make_scheduler: Callable[[], Scheduler] | None,
    limit: int,
) -> Iterator[Batch]:
    """With no scheduler, the true path is scored itself."""
    splits = task.proposal.splits if isinstance(task.proposal, Biasing) else SPLITS
    path = _Trunk(task, course, make_scheduler, splits) if make_scheduler else _TruePath(task, course)
    simulation = start(path, path, None, math.inf)
    _run_batch(simulation, path, warm_up)
    simulation.close_books()
    for batch in itertools.count(1):
        path.open_batch(simulation, limit)
        _run_batch(simulation, path, warm_up + batch * course.batch)
        ledger = simulation.close_books() if task.ledger else []
        samples = min(limit, path.samples(simulation))
        yield Batch(np.array([path.exposure, path.total, *ledger]), path.contributions.spread(), samples)
        limit -= samples
        if limit <= 0:
            return
