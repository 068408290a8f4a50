"""How a branch is steered from the present state: the injector's rate, the tilts, and what it is worth."""

from __future__ import annotations

import math

from desim_rel.guidance.guide import DECISIVE, IRRELEVANT, LEAST_ESCAPE, RESIDUAL_KNOTS, RESIDUAL_SCALE
from desim_rel.processes.guided.chunk_context import ChunkContext, Position
from desim_rel.processes.layout import REPAIR
from desim_rel.processes.simulation import Simulation
from desim_rel.processes.state import Job

# The guide does not know what a user's policy does when work ends, so at least this share of it is let end.
_POLICY_MARGIN = 0.25


class Steering:
    """The steering up to the next event, or for `calm` at most. `bonus` is added to the state's value.

    `tilts` multiply the hazards of work in hand. No more than `escape` of the paths may reach the end of the
    `window` without an injected failure. `haste` is the log of how much sooner than usual the work will end.
    """

    def __init__(self, context: ChunkContext, simulation: Simulation, position: Position, bonus: float):
        self._context, self._simulation = context, simulation
        guide, gauges, tables = context.guide, context.gauges, context.guide.importance
        causes, outlook, importance = position
        self.calm = outlook.near_in
        if not guide.level:
            slowed = causes.copy()
            self.calm = min(self.calm, gauges.mark_slow_work(simulation, slowed))
            if slowed != causes:
                causes, importance = slowed, context.importance(simulation, slowed, outlook)
        self.importance = importance
        # An excursion ends at the trunk's level, so what the state is worth beyond that level counts.
        beyond = 1.0 - guide.level / max(importance.level, guide.level / 0.9) if guide.level else 1.0
        self.value = importance.value * beyond + tables.least_value + bonus
        self.arrived = simulation.state.system_down or importance.complete
        self.bin = 0 if self.arrived else importance.bin
        self.tuning = context.bins[self.bin]

        env = simulation.env
        self.window, self.escape = simulation.horizon - env.origin - env.time, LEAST_ESCAPE
        self._margin = _POLICY_MARGIN if simulation.state.policies else 0.0
        self.tilts: dict[Job, float] = {}
        self.decisive = False
        # The rates at which the excursion would usually end, and at which it will, given the work done.
        self._usual, self._actual = tables.discount, 1.0 / self.window if tables.discount else 0.0
        jobs = [job for crew in simulation.state.crews for job in crew.in_hand if job.unit in causes]
        for job in jobs:
            self._consider(job, causes[job.unit])
        self.escape = max(self.escape, importance.unforced, self._margin)

        rate = importance.pull / self.value
        if outlook.units and not jobs:  # the failures that count come just before the planned work
            near = tables.lead_scale
            rate *= tables.lead * near / (0.75 * outlook.due_in + near) ** 2
            if outlook.due_in > near:
                self.calm = 0.5 * outlook.due_in
        other = max(0.0, rate - self._usual)  # what ends the excursion besides the work in hand
        speed = min(1e12, (self._actual + other) / (self._usual + other)) if self._usual else 1.0
        self.rate, self.haste = rate * speed * self.tuning.rate, math.log(speed)
        if self.arrived or not rate:
            self.window = math.inf

    def _consider(self, job: Job, gauge: int) -> None:
        """Tilt a job by the share of the importance that would be kept if it ended."""
        gauges, tables = self._context.gauges, self._context.guide.importance
        law, done = job.work.duration, job.done + job.pace * (self._simulation.env.time - job.since)
        kept = max(0.0, 1.0 + self.importance.value_change(gauge, -1) / self.value)
        tilt = max(self._margin, self.tuning.least_tilt, self.tuning.tilt * (1.0 if self.arrived else kept))
        if kept <= IRRELEVANT and tilt <= 0.97 and not law.is_fixed:
            self.tilts[job] = tilt
        if kept < 1.0 and law.mean > 0.0:
            mean = float(tables.slow_mean[gauge - gauges.first_slow]) if gauge > gauges.jobs else law.mean
            foreseen = tables.lead if job.work.kind != REPAIR else 0.0
            self._usual += (1.0 - kept) * job.pace / (mean + foreseen)
            self._actual += (
                (1.0 - kept) * job.pace / max(self._residual(job, done), kept * mean, 1e-12 * mean)
            )
        if kept < DECISIVE:
            self.decisive = True
            if (left := (law.upper_end - done) / job.pace) < self.window:
                self.window, self.escape = left, max(LEAST_ESCAPE, kept)

    def _residual(self, job: Job, done: float) -> float:
        """The expected work left. The guide has no table for the work of a user's policy."""
        law = job.work.duration
        if law.is_fixed:
            return law.mean - done
        if law.constant_rate is not None or job not in self.tilts or job.work.index < 0:
            return law.mean
        knot = min(math.sqrt(law.cumulative(done)) * RESIDUAL_SCALE, RESIDUAL_KNOTS - 1.001)
        place = self._context.gauges.job_of(job.work) * RESIDUAL_KNOTS + int(knot)
        low, high = self._context.guide.importance.residuals[place : place + 2].tolist()
        return float(max(law.mean - done, low + (high - low) * (knot % 1.0)))

    def continues(self, earlier: Steering) -> bool:
        """Whether so little has changed that the injector should run on, rather than start anew."""
        return (
            self.decisive
            and self.bin == earlier.bin
            and 0.9 * earlier.value < self.value < 1.1 * earlier.value
            and bool(self.rate and earlier.rate)
        )
