"""The true path. It earns what is earned at the base; branches stand in for all that leaves it."""

from __future__ import annotations

import math

from desim_rel.distributions.law import Floats
from desim_rel.guidance.guide import LEAST_SURVIVAL
from desim_rel.processes.guided.branch import Branch
from desim_rel.processes.guided.chunk_context import ChunkContext
from desim_rel.processes.guided.importance import StateImportance
from desim_rel.processes.guided.injection import Breakdown, draw_injected, draw_true
from desim_rel.processes.guided.path import Path
from desim_rel.processes.scheduler import time_to_next_event
from desim_rel.processes.simulation import Simulation
from desim_rel.sampling.task import Score


class Trunk(Path):
    """Biases nothing: its `steer` only starts branches. It halts when `most_branches` have left."""

    def __init__(self, context: ChunkContext, most_branches: float = math.inf):
        super().__init__(context)
        self.guide, self.statistics = context.guide, context.statistics
        self.branches, self.most_branches = 0, most_branches
        self.exposure = 0.0
        self.halts_at_base = False
        # Whether branches stand in for the time that is passing, and for the events that end it.
        self._time_covered = self.events_covered = False
        self._profile = list(zip(self.guide.profile_ends.tolist(), self.guide.profile.tolist(), strict=True))
        self.shift_branches()

    def shift_branches(self) -> None:
        """Branches are evenly spaced in their cumulative rate, from a random start."""
        self._next_branch = self.context.chunk.draws.uniform()

    def steer(self, simulation: Simulation, end: float) -> None:
        context, score = self.context, self.task.score
        simulation.score()
        context.account.close_sample()
        position = context.locate(simulation)
        at_base = context.is_base(simulation, position)
        if not (at_base or self.events_covered or self.spent or self._is_full):
            self._branch(simulation, position.importance, 0.0, None)
        self._time_covered = self.events_covered = not at_base
        self.spent = self.spent and not at_base
        # For these scores, the branches go on to the end in the trunk's place.
        relieved = score == Score.CYCLE_FAILURE or (score == Score.EXCEEDS and simulation.state.system_down)
        if self._is_full or (self.halts_at_base if at_base else relieved):
            simulation.halted = True
            return
        self.statistics.trunk_steps += 1
        self.pause_after(simulation, position.outlook.near_in)
        within = time_to_next_event(simulation, end)
        if self.guide.learning and within < math.inf:
            self.statistics.record_level(position.importance, within)
        if at_base and self.guide.density and within < math.inf:
            self._branch_off_stretch(simulation, position.importance, within)

    @property
    def _is_full(self) -> bool:
        return self.branches >= self.most_branches

    def _branch_off_stretch(self, simulation: Simulation, importance: StateImportance, within: float) -> None:
        """Start the injected branches that fall before the next event, and one if that is a true failure."""
        context, now = self.context, simulation.env.now
        delay = rate = 0.0
        for cell_end, emphasis in self._profile:
            if cell_end <= now:
                continue
            rate, stop = self.guide.density * emphasis * importance.pull, min(within, cell_end - now)
            while self._next_branch < rate * (stop - delay):
                delay = min(stop, delay + self._next_branch / rate)
                self.statistics.branches += self._next_branch
                self._next_branch = 1.0
                context.chunk.steps += 1
                context.chunk.poll()
                if breakdown := draw_injected(context, simulation, importance, delay, rate):
                    self._branch(simulation, importance, delay, breakdown, emphasis)
                if self._is_full:
                    self.pause_after(simulation, delay)
                    return
            self.statistics.branches += rate * (stop - delay)
            self._next_branch -= rate * (stop - delay)
            delay = stop
            if delay >= within:
                break
        if breakdown := draw_true(context, simulation, importance, within, rate):
            self.events_covered = True
            self._branch(simulation, importance, within, breakdown, emphasis)

    def _branch(
        self,
        simulation: Simulation,
        importance: StateImportance,
        delay: float,
        breakdown: Breakdown | None,
        emphasis: float | None = None,
    ) -> None:
        if not self.guide.density:
            return
        if emphasis is None:
            emphasis = next(rate for end, rate in self._profile if end > simulation.env.now)
        branch, statistics = Branch(self.context, emphasis), self.statistics
        # Where branches are rarer than true failures, only some of those start one.
        if (
            breakdown
            and breakdown.weight > 0.5
            and not branch.survives(max(LEAST_SURVIVAL, 2.0 - 2.0 * breakdown.weight))
        ):
            return
        statistics.steps = 0
        branch.explore(simulation.snapshot(delay), importance, breakdown)
        gain = self.context.account.close_sample()
        self.branches += 1
        if breakdown:
            statistics.branch_steps += statistics.steps + 1
        else:
            statistics.unforced_branches += 1
            statistics.unforced_steps += statistics.steps
            statistics.unforced_squares += gain * gain

    def passed(self, simulation: Simulation, span: float) -> None:
        if not self.spent:
            self.exposure += span
        covered, self.events_covered = self.events_covered, self._time_covered
        super().passed(simulation, span)
        self.events_covered = covered

    def earn(self, simulation: Simulation, amounts: Floats) -> None:
        if not self.events_covered:
            self.earned = 0.0
            super().earn(simulation, amounts)
            self.statistics.unforced_squares += float(amounts[-1]) ** 2

    def spend(self, simulation: Simulation) -> None:
        """In the long run, counting goes on once the trunk is back at the base."""
        self.spent, simulation.halted = True, not self.context.long_run
