"""The scheduler of an excursion: it injects failures, tilts what is under way, and splits or gambles."""

from __future__ import annotations

import copy
import math

from desim_rel.distributions.formulas import safe_exp
from desim_rel.distributions.law import Floats
from desim_rel.guidance import branching
from desim_rel.guidance.gauges import CHOICES_OF_A_JOB, MODE
from desim_rel.guidance.guide import OPENING, STEP
from desim_rel.guidance.steering import draw_gap, gap_hazard, gap_survival, plan, steered_chance
from desim_rel.processes.guided.chunk_context import ChunkContext
from desim_rel.processes.guided.injection import Breakdown, draw_injected, draw_true
from desim_rel.processes.guided.path import Path
from desim_rel.processes.layout import Source
from desim_rel.processes.scheduler import inject, time_to_next_event
from desim_rel.processes.simulation import Simulation
from desim_rel.processes.state import State

_MOST_WAITING_COPIES = 2000


class Branch(Path):
    """`emphasis` is the guide's profile where the branch left the trunk."""

    def __init__(self, context: ChunkContext, emphasis: float):
        super().__init__(context)
        self.emphasis, self._log, self._first_step = emphasis, context.log, context.branch_steps
        # It is the trunk's that draws the choices of the first event.
        self._steering = context.trunk_view.steering
        # The copies that are still to be followed. All the copies of a branch share this list.
        self._waiting: list[tuple[Branch, State]] = []
        self._mode: int | None = None
        self._longest_wait = 0.0
        # Of the step under way: the log weight at its start, and its earnings. A new copy has none.
        self._before: float | None = 0.0
        self._step_earnings = 0.0

    def explore(self, state: State, breakdown: Breakdown | None) -> None:
        """Follow the branch and all its copies, depth first. It begins with the breakdown, if any."""
        if self._log.room:
            branching.open_row(self._log, self._steering, OPENING)
        simulation = self.start(state)
        if breakdown:
            self._prepare(breakdown)
            simulation.inject(simulation.env.time, breakdown.unit.number, breakdown.clock)
        self.run_out(simulation)
        while self._waiting:
            original, fork = self._waiting.pop()
            twin = copy.copy(original)
            twin.run_out(twin.start(fork.copy()))

    def run_out(self, simulation: Simulation) -> None:
        super().run_out(simulation)
        self._end_step()

    def survives(self, chance: float) -> bool:
        """Russian roulette."""
        self.weigh(1.0 / chance if self.context.chunk.draws.uniform() < chance else 0.0)
        return self.log_weight > -math.inf

    def _end_step(self) -> None:
        if self._log.room and self._before is not None:
            branching.close_row(self._log, self._before, self.log_weight, self._step_earnings)
        self._before, self._step_earnings = None, 0.0

    def steer(self, simulation: Simulation, end: float) -> None:
        simulation.score()
        if simulation.halted:
            return
        view = self.context.branch_view
        steering = self._steering = view.steering
        self.context.branch_steps += 1
        steering.longest_wait = self._longest_wait
        view.observe(simulation, self.downtime)
        if steering.at_base:
            simulation.halted = True
            return
        is_new_copy = self._before is None
        if self._log.room and not is_new_copy:
            branching.note_next_state(self._log, steering)
        self._end_step()
        if is_new_copy or self._split_or_gamble(simulation):
            self._plan_step(simulation, end)

    def _split_or_gamble(self, simulation: Simulation) -> bool:
        """Keep the path's worth near that of a usual one, and say whether it goes on."""
        steering, steps = self._steering, self.context.branch_steps - self._first_step
        factor = branching.copies(self._log, steering, safe_exp(self.log_weight) * self.emphasis, steps)
        if factor > 1 and len(self._waiting) < _MOST_WAITING_COPIES:
            self.weigh(1.0 / factor)
            self._waiting += [(copy.copy(self), simulation.snapshot())] * (int(factor) - 1)
        return factor >= 1 or self.survives(factor)

    def _plan_step(self, simulation: Simulation, end: float) -> None:
        """Draw the next event, and weigh all that happens up to it."""
        steering, draws = self._steering, simulation.draws
        plan(steering)
        if self._log.room:
            branching.open_row(self._log, steering, STEP)
        self._before, self._mode = self.log_weight, None
        # Given what is over of a duration, drawing its rest anew is exact; so no tilt outlives its step.
        random = [
            (k, each)
            for k, each in enumerate(self.context.branch_view.durations)
            if each.pace and not each.law.is_fixed
        ]
        exposures = [draws.exponential() / steering.tilt[k] for k, _ in random]
        dues = [each.redraw(exposure) for (_, each), exposure in zip(random, exposures, strict=True)]
        self.pause_after(simulation, steering.calm)
        within, gap = time_to_next_event(simulation, end), draw_gap(steering, draws.uniform())
        if (span := min(gap, within)) == math.inf:
            return
        ending = 1.0
        for (k, each), exposure, due in zip(random, exposures, dues, strict=True):
            if due - simulation.env.time <= span:
                ending = steering.tilt[k]
                branching.note_end_of_duration(self._log, steering, k)
            elif steering.tilt[k] != 1.0:
                passed = each.law.cumulative(each.done + each.pace * span) - each.law.cumulative(each.done)
                exposure = min(exposure, passed)
            self.log_weight -= (1.0 - steering.tilt[k]) * exposure
        self.weigh(1.0 / (survival := gap_survival(steering, span)))
        branching.note_span(self._log, span, self.log_weight - self._before)
        self.weigh(1.0 / ending)
        draw = draw_injected if gap < within else draw_true
        if breakdown := draw(simulation, steering, span, gap_hazard(steering, span, survival)):
            self._prepare(breakdown)
            inject(simulation, span, breakdown.unit.number, breakdown.clock, end)
        elif gap < within:
            self.weigh(0.0)

    def _prepare(self, breakdown: Breakdown) -> None:
        self.weigh(breakdown.weight)
        if (fault := breakdown.fault) is not None:
            source, features = breakdown.unit.source, self._steering.features
            place = fault - source.first_job
            self._mode = place if source.draws_mode and place < len(source.failures) else None
            self._longest_wait = max(self._longest_wait, features.job_wait[fault])
            branching.note_failure(self._log, self._steering, fault, breakdown.rate)

    def mode(self, simulation: Simulation, source: Source) -> int:
        """The unit that was picked fails before its victims, in the mode that was weighed."""
        mode, self._mode = self._mode, None
        if mode is not None:
            return mode
        shares = source.mode_shares
        for mode, share in enumerate(shares[:-1]):
            choice = CHOICES_OF_A_JOB * (source.first_job + mode) + MODE
            if self.chance(simulation, choice, share / sum(shares[mode:])):
                return mode
        return len(shares) - 1

    def chance(self, simulation: Simulation, choice: int, probability: float) -> bool:
        if not 0.0 < probability < 1.0:
            return probability > 0.0
        used = steered_chance(self._steering, choice, probability)
        happens = simulation.draws.uniform() < used
        self.weigh(probability / used if happens else (1.0 - probability) / (1.0 - used))
        branching.note_choice(self._log, self._steering.features, choice, happens)
        return happens

    def earn(self, simulation: Simulation, amounts: Floats, in_ledger: bool = False) -> None:
        super().earn(simulation, amounts, in_ledger)
        self._step_earnings += float(abs(amounts).max()) * safe_exp(self.log_weight)
