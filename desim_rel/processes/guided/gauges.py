"""Reads the guide's gauges off a plant."""

from __future__ import annotations

import itertools
import math
from typing import NamedTuple

from desim_rel.guidance.gauges import gauge_offsets
from desim_rel.guidance.guide import Importance
from desim_rel.processes.layout import Layout, Source, Work
from desim_rel.processes.simulation import Simulation
from desim_rel.processes.state import Unit

# The gauges that are not 0, as (gauge, count) in rising order.
Counts = tuple[tuple[int, int], ...]


class Outlook(NamedTuple):
    """The next planned work that takes time. Its `units` are 0 until it is near, which is in `near_in`."""

    job: int = 0
    units: int = 0
    due_in: float = math.inf
    near_in: float = math.inf


def _is_over(left: float, span: float, simulation: Simulation) -> bool:
    """Whether no more than rounding is left of a span."""
    return left <= 1e-5 * span + 4e-15 * simulation.env.now


class Gauges:
    def __init__(self, layout: Layout, importance: Importance):
        self.layout, self.lead = layout, importance.lead
        self.slow_after: list[float] = importance.slow_after.tolist()
        sizes = [len(source.failures) + len(source.plans) for source in layout.sources]
        self.first_jobs, self.jobs = [0, *itertools.accumulate(sizes[:-1])], sum(sizes)
        self.owners = [
            source for source, size in zip(layout.sources, sizes, strict=True) for _ in range(size)
        ]
        self._offsets = gauge_offsets(layout.model)
        self.uncovered, self.first_slow = self._offsets.uncovered, self._offsets.first_slow
        self._deferring = [team.index for team in layout.teams if team.crew.start_at > 1]
        self._replaced_by_age = [
            (source, *source.age_policy)
            for source in layout.sources
            if source.age_policy and source.age_policy[1].duration.mean
        ]

    def job_of(self, work: Work) -> int:
        """Work that a user's policy has asked for counts as its source's job of the most similar length."""
        index = work.index if work.index >= 0 else _most_alike(self.layout.sources[work.source], work)
        return self.first_jobs[work.source] + index

    def cause(self, simulation: Simulation, unit: Unit) -> int:
        """The job that a unit is down for."""
        if unit.failure:
            return self.first_jobs[unit.source.index] + unit.failure.index
        return self.job_of(simulation.state.jobs[unit.number].work)

    def causes(self, simulation: Simulation) -> dict[int, int]:
        """For the number of each unit that is down, its gauge."""
        state = simulation.state
        return {
            number: self.cause(simulation, state.units[number])
            for fleet, down in zip(
                state.fleets[: len(self.layout.model.components)], state.conditions.values, strict=False
            )
            if down
            for number in fleet.records
            if not state.units[number].up
        }

    def mark_slow_work(self, simulation: Simulation, causes: dict[int, int]) -> float:
        """Move the units whose work has become slow to their second gauge; say how soon the next will."""
        calm = math.inf
        for number, cause in causes.items():
            threshold, job = self.slow_after[cause], simulation.state.jobs.get(number)
            if threshold < math.inf and job and self.job_of(job.work) == cause:
                left = threshold - job.done - job.pace * (simulation.env.time - job.since)
                if _is_over(left, threshold, simulation):
                    causes[number] = self.first_slow + cause
                elif job.pace:
                    calm = min(calm, left / job.pace)
        return calm

    def count(self, simulation: Simulation, causes: dict[int, int]) -> Counts:
        state, counts = simulation.state, dict[int, int]()
        for gauge in causes.values():
            counts[gauge] = counts.get(gauge, 0) + 1
        if state.uncovered:
            counts[self.uncovered] = state.uncovered
        for index, stock in enumerate(state.stocks):
            if shortfall := self.layout.stocks[index][0].initial - stock.on_hand + len(stock.line):
                counts[self._offsets.first_stock + index] = shortfall
        for index in self._deferring:
            if state.crews[index].present or state.crews[index].arrival is not None:
                counts[self._offsets.first_crew + index - 1] = 1
        return tuple(sorted(counts.items()))

    def look_ahead(self, simulation: Simulation) -> Outlook:
        if not self.lead:
            return _NOTHING_AHEAD
        state, env = simulation.state, simulation.env
        plans = [
            (series.first + rounds * series.every - env.origin - env.time, series.work, len(series.units))
            for series, rounds in zip(self.layout.series, state.rounds, strict=True)
            if series.work.duration.mean
        ]
        for source, limit, renewal in self._replaced_by_age:
            for number in state.fleets[source.index].records:
                unit = state.units[number]
                if unit.speed and number not in state.jobs:
                    plans.append(((limit - unit.age(env.time)) / unit.speed, renewal, 1))
        if not plans:
            return _NOTHING_AHEAD
        due_in = min(plan[0] for plan in plans)
        # Of the plans that fall due together, rounding must not decide which is counted.
        _, work, units = next(plan for plan in plans if _is_over(plan[0] - due_in, self.lead, simulation))
        if _is_over(due_in - self.lead, self.lead, simulation):
            return Outlook(self.job_of(work), units, due_in)
        return Outlook(near_in=due_in - self.lead)


_NOTHING_AHEAD = Outlook()


def _most_alike(source: Source, work: Work) -> int:
    known = [failure.repair for failure in source.failures if failure.repair and not failure.fault.hidden]
    known += [plan for _, plan in source.plans]
    gaps = {
        other.index: abs(math.log(other.duration.mean / work.duration.mean))
        for other in known
        if other.duration.mean
    }
    return min(gaps, key=gaps.__getitem__, default=0)
