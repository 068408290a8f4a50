"""The scheduler of an excursion: it injects failures, slows the work that matters, and splits or gambles."""

from __future__ import annotations

import copy
import math
from collections import deque

from desim_rel.distributions.formulas import safe_exp
from desim_rel.distributions.law import Floats
from desim_rel.guidance.guide import LEAST_SURVIVAL, MOST_COPIES, ROULETTE_BELOW, SPLIT_ABOVE
from desim_rel.processes.guided.chunk_context import ChunkContext, Stretch
from desim_rel.processes.guided.importance import StateImportance
from desim_rel.processes.guided.injection import (
    Breakdown,
    Injector,
    draw_injected,
    draw_true,
    side_effect_odds,
)
from desim_rel.processes.guided.path import Path
from desim_rel.processes.guided.steering import Steering
from desim_rel.processes.layout import Source
from desim_rel.processes.scheduler import inject, time_to_next_event
from desim_rel.processes.simulation import Simulation
from desim_rel.processes.state import Job, State
from desim_rel.sampling.task import Score

_MOST_WAITING_COPIES = 2000
_MOST_STRETCHES = 512


class Branch(Path):
    """`emphasis` is the guide's profile where the branch left the trunk."""

    def __init__(self, context: ChunkContext, emphasis: float):
        super().__init__(context)
        self.emphasis = emphasis
        # The copies that are still to be followed. All the copies of a branch share this list.
        self._waiting: list[tuple[Branch, State]] = []
        self._stretches: deque[Stretch] = deque(maxlen=_MOST_STRETCHES)
        self._steering: Steering | None = None
        self._injector = Injector()
        self._tilted: list[Job] = []
        self._mode: int | None = None
        self._odds: dict[tuple[int, int], float] = {}
        self._spared_at: int | None = None
        self._just_split = self._was_down = False

    def explore(self, state: State, importance: StateImportance, breakdown: Breakdown | None) -> None:
        """Follow the branch and all its copies, depth first. It begins with the breakdown, if there is one.

        Otherwise it is spared the roulette until a unit fails: an overlap of planned work that the trunk
        happens to meet is too rare to gamble with.
        """
        simulation = self.start(state)
        if breakdown:
            self._prepare(importance, breakdown)
            simulation.units.fail(state.units[breakdown.unit.number], breakdown.failure.fault.clock)
            simulation.settle()
        else:
            self._spared_at = state.failures
        self.run_out(simulation)
        while self._waiting:
            original, fork = self._waiting.pop()
            twin = original._copy()
            twin.run_out(twin.start(fork.copy()))

    def start(self, state: State) -> Simulation:
        simulation = super().start(state)
        self._tilted = list(state.jobs.values())  # so that it does not share their ends with its origin
        return simulation

    def _copy(self) -> Branch:
        twin = copy.copy(self)
        twin._stretches = self._stretches.copy()
        return twin

    def survives(self, chance: float) -> bool:
        """Russian roulette."""
        self.weigh(1.0 / chance if self.context.chunk.draws.uniform() < chance else 0.0)
        return self.log_weight > -math.inf

    def steer(self, simulation: Simulation, end: float) -> None:
        context, state = self.context, simulation.state
        simulation.score()
        if simulation.halted:
            return
        context.statistics.steps += 1
        position, bonus = context.locate(simulation), 0.0
        # Downtime counts towards any later outage, so a path that has had some goes on to the horizon.
        stays = self.task.score == Score.EXCEEDS and (state.system_down or self.downtime > 0.0)
        if stays:
            recovered, self._was_down = self._was_down and not state.system_down, state.system_down
            if recovered and not self.survives(0.5):
                return
            bonus = context.guide.importance.base_gain * (end - simulation.env.time)
        elif context.is_base(simulation, position):
            simulation.halted = True
            return
        steering = Steering(context, simulation, position, bonus)
        if not (self._steering and steering.continues(self._steering)):
            self._injector = (
                Injector(1.0 / steering.rate, steering.tuning.shape) if steering.rate else Injector()
            )
        self._steering = steering
        if stays or steering.arrived or self._just_split or self._split_or_gamble(simulation, steering):
            self._just_split = False
            self._plan_stretch(simulation, steering, end)

    def _worth(self, steering: Steering) -> float:
        weight = safe_exp(self.log_weight - steering.tuning.haste * steering.haste)
        return weight * steering.value * self.context.guide.density * self.emphasis

    def _split_or_gamble(self, simulation: Simulation, steering: Steering) -> bool:
        """Keep the path's worth near that of a usual one, and say whether it goes on."""
        worth = self._worth(steering) * steering.tuning.worth
        if worth < ROULETTE_BELOW and simulation.state.failures != self._spared_at:
            return self.survives(max(LEAST_SURVIVAL, 0.5 * worth / ROULETTE_BELOW))
        if worth > SPLIT_ABOVE and len(self._waiting) < _MOST_WAITING_COPIES:
            copies = int(min(0.5 * worth + 0.5, MOST_COPIES))
            self.weigh(1.0 / copies)
            self._just_split = True
            self._waiting += [(self._copy(), simulation.snapshot())] * (copies - 1)
        return True

    def _plan_stretch(self, simulation: Simulation, steering: Steering, end: float) -> None:
        """Draw the next event, and weigh all that happens up to it."""
        context, stretch = self.context, Stretch(steering.bin, steering.haste)
        if context.guide.learning:
            context.statistics.expect(stretch, self._worth(steering))
            self._stretches.append(stretch)
        self._mode, self._odds = None, {}
        targets = self._redraw_work(simulation, steering.tilts)
        self.pause_after(simulation, steering.calm)
        injector = self._injector.forcing(steering.window, steering.escape)
        within = time_to_next_event(simulation, end)
        gap = injector.draw_gap(simulation.draws) if steering.rate else math.inf
        injected, span = gap < within, min(gap, within)
        if span == math.inf:
            return
        self._weigh_work(simulation, steering.tilts, targets, span, stretch)
        self.log_weight -= injector.log_survival(span)
        self._injector, rate = injector.after(span), injector.rate(span)
        stretch.exposure = injector.exposure_over(span)
        stretch.exposure_squared = stretch.exposure * (injector.exposure + 0.5 * stretch.exposure)
        if injected:
            stretch.injected = injector.steady_rate(span) / rate
            stretch.injected_exposure = stretch.injected * self._injector.exposure
        draw = draw_injected if injected else draw_true
        if breakdown := draw(context, simulation, steering.importance, span, rate):
            self._prepare(steering.importance, breakdown)
            inject(simulation, span, breakdown.unit, breakdown.failure.fault.clock, end)
        elif injected:
            self.weigh(0.0)

    def _redraw_work(self, simulation: Simulation, tilts: dict[Job, float]) -> list[float]:
        """Give the tilted jobs new ends, and true ones to those that were tilted.

        Given the work done, a redraw is exact. Returns the true cumulative hazard that each tilted job has
        left to go.
        """
        workshop, draws = simulation.workshop, simulation.draws
        for job in self._tilted:
            if job.pace and job not in tilts and not job.work.duration.is_fixed:
                workshop.redraw(job, draws.exponential())
            elif not job.pace:
                job.length = None
        self._tilted = list(tilts)
        targets = [draws.exponential() / tilt for tilt in tilts.values()]
        for job, target in zip(tilts, targets, strict=True):
            workshop.redraw(job, target)
        return targets

    def _weigh_work(
        self,
        simulation: Simulation,
        tilts: dict[Job, float],
        targets: list[float],
        span: float,
        stretch: Stretch,
    ) -> None:
        for (job, tilt), exposure in zip(tilts.items(), targets, strict=True):
            if job.due - simulation.env.time <= span:
                self.weigh(1.0 / tilt)
                stretch.finished += 1.0
            else:
                law = job.work.duration
                exposure = min(
                    exposure, law.cumulative(job.done + job.pace * span) - law.cumulative(job.done)
                )
            self.log_weight -= (1.0 - tilt) * exposure
            stretch.work_exposure += tilt * exposure

    def _prepare(self, importance: StateImportance, breakdown: Breakdown) -> None:
        self.weigh(breakdown.weight)
        self._mode = breakdown.failure.index if breakdown.unit.source.draws_mode else None
        self._odds = side_effect_odds(self.context, importance, breakdown)

    def mode(self, simulation: Simulation, source: Source) -> int:
        """The unit that was picked fails before its victims, in the mode that was weighed."""
        mode, self._mode = self._mode, None
        return super().mode(simulation, source) if mode is None else mode

    def chance(self, simulation: Simulation, draw: int, subject: int, probability: float) -> bool:
        odds = self._odds.get((draw, subject))
        if odds is None or not 0.0 < probability < 1.0:
            return super().chance(simulation, draw, subject, probability)
        happens = simulation.draws.uniform() < odds
        self.weigh(probability / odds if happens else (1.0 - probability) / (1.0 - odds))
        return happens

    def earn(self, simulation: Simulation, amounts: Floats) -> None:
        super().earn(simulation, amounts)
        context, steering = self.context, self._steering
        if context.guide.learning:
            importance = (
                steering.importance
                if steering and steering.arrived
                else context.locate(simulation).importance
            )
            amount = float(abs(amounts).max()) * safe_exp(self.log_weight) * self.emphasis
            context.statistics.credit(self._stretches, importance.family, amount)
