"""The true path. It earns what is earned at the base; branches stand in for all that leaves it."""

from __future__ import annotations

import math

from desim_rel.distributions.law import Floats
from desim_rel.guidance.branching import chance_to_leave, note_stay
from desim_rel.guidance.steering import plan
from desim_rel.processes.guided.branch import Branch
from desim_rel.processes.guided.chunk_context import ChunkContext
from desim_rel.processes.guided.injection import Breakdown, draw_injected, draw_true
from desim_rel.processes.guided.path import Path
from desim_rel.processes.scheduler import time_to_next_event
from desim_rel.processes.simulation import Simulation
from desim_rel.sampling.task import Score


class Trunk(Path):
    """Biases nothing: its `steer` only starts branches. It halts when `most_branches` have left."""

    def __init__(self, context: ChunkContext, most_branches: float = math.inf):
        super().__init__(context)
        self.guide, self.steering = context.guide, context.trunk_view.steering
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

    def _observe(self, simulation: Simulation) -> tuple[bool, float]:
        """Whether the trunk is at the base, and for how long that holds at most."""
        guide = self.guide
        looks = guide.policy.base_count or not guide.opening_rate or self.task.score == Score.CYCLE_FAILURE
        if simulation.state.down and self.events_covered and not looks:
            return False, math.inf
        self.context.trunk_view.observe(simulation, self.downtime)
        return bool(self.steering.at_base), self.steering.calm

    def steer(self, simulation: Simulation, end: float) -> None:
        context, score = self.context, self.task.score
        simulation.score()
        context.account.close_sample()
        at_base, calm = self._observe(simulation)
        if not (at_base or self.events_covered or self.spent or self._is_full):
            self._branch(simulation, 0.0, None)
        self._time_covered = self.events_covered = not at_base
        self.spent = self.spent and not at_base
        # For these scores, the branches go on to the end in the trunk's place.
        relieved = score == Score.CYCLE_FAILURE or (score == Score.EXCEEDS and simulation.state.system_down)
        if self._is_full or (self.halts_at_base if at_base else relieved):
            simulation.halted = True
            return
        context.trunk_steps += 1
        self.pause_after(simulation, calm)
        if (within := time_to_next_event(simulation, end)) == math.inf:
            return
        context.trunk_time += within
        if not self.guide.opening_rate:
            note_stay(context.log, self.steering, simulation.env.now, within)
        elif at_base:
            plan(self.steering)
            self._branch_off_stretch(simulation, within)

    def cover_initial_failures(self, simulation: Simulation) -> None:
        """They come before any time passes, so a branch must leave at once to steer them."""
        self._observe(simulation)
        self._branch(simulation, 0.0, None)
        self.events_covered = True

    @property
    def _is_full(self) -> bool:
        return self.branches >= self.most_branches

    def _branch_off_stretch(self, simulation: Simulation, within: float) -> None:
        """Start the injected branches that fall before the next event, and one if that is a true failure."""
        context, now, delay = self.context, simulation.env.now, 0.0
        for cell_end, emphasis in self._profile:
            if cell_end <= now:
                continue
            rate, stop = emphasis * self.steering.rate, min(within, cell_end - now)
            if context.log.room and emphasis:
                note_stay(context.log, self.steering, now + delay, stop - delay)
            while self._next_branch < rate * (stop - delay):
                delay, self._next_branch = min(stop, delay + self._next_branch / rate), 1.0
                context.chunk.steps += 1
                context.chunk.poll()
                if breakdown := draw_injected(simulation, self.steering, delay, emphasis):
                    self._branch(simulation, delay, breakdown, emphasis)
                if self._is_full:
                    self.pause_after(simulation, delay)
                    return
            self._next_branch -= rate * (stop - delay)
            delay = stop
            if delay >= within:
                break
        if breakdown := draw_true(simulation, self.steering, within, emphasis):
            self.events_covered = True
            self._branch(simulation, within, breakdown, emphasis)

    def _branch(
        self, simulation: Simulation, delay: float, breakdown: Breakdown | None, emphasis: float | None = None
    ) -> None:
        if emphasis is None:
            emphasis = next(rate for end, rate in self._profile if end > simulation.env.now)
        if not (self.guide.opening_rate and emphasis):
            return
        branch = Branch(self.context, emphasis)
        by_hazard = breakdown is not None and breakdown.fault is not None
        if breakdown and by_hazard and not branch.survives(chance_to_leave(self.steering, breakdown.weight)):
            return
        branch.explore(simulation.snapshot(delay), breakdown)
        self.context.account.close_sample()
        self.branches += 1

    def passed(self, simulation: Simulation, span: float) -> None:
        if not self.spent:
            self.exposure += span
        covered, self.events_covered = self.events_covered, self._time_covered
        super().passed(simulation, span)
        self.events_covered = covered

    def earn(self, simulation: Simulation, amounts: Floats, in_ledger: bool = False) -> None:
        if not self.events_covered:
            self.earned = 0.0
            super().earn(simulation, amounts, in_ledger)

    def spend(self, simulation: Simulation) -> None:
        """In the long run, counting goes on once the trunk is back at the base."""
        self.spent, simulation.halted = True, not self.context.long_run
