"""Reads off a plant what the guide's steering needs to see. Ages are not read: they only add speed."""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

from desim_rel.analysis.modules import NONE
from desim_rel.analysis.overview import python_zeros
from desim_rel.analysis.probability import update
from desim_rel.guidance.aggregation import (
    imminent_code,
    is_over,
    locate,
    look_up,
    set_latch,
    set_source,
    time_to_next_imminent_phase,
)
from desim_rel.guidance.gauges import BIT_GAUGES
from desim_rel.guidance.guide import Guide
from desim_rel.guidance.steering import LEAST_TILT
from desim_rel.guidance.workspace import blank_steering
from desim_rel.processes.layout import Duration, Layout, Source, Work
from desim_rel.processes.simulation import Simulation
from desim_rel.processes.state import Unit
from desim_rel.sampling.task import LongRun, Score, Task

# The guide does not know what a user's policy does when work ends, so at least this share of it is let end.
_LEAST_TILT_UNDER_POLICIES = 0.25


class UnderWay(NamedTuple):
    """A duration under way. `redraw` lets it end after so much more cumulative hazard, and says when."""

    number: int
    law: Duration
    done: float
    pace: float
    source: int
    redraw: Callable[[float], float]


def _most_alike(source: Source, work: Work) -> int:
    known = [failure.repair for failure in source.failures if failure.repair and not failure.fault.hidden]
    known += [plan for _, plan in source.plans]
    gaps = {
        other.index: abs(math.log(other.duration.mean / work.duration.mean))
        for other in known
        if other.duration.mean and work.duration.mean
    }
    return min(gaps, key=gaps.__getitem__, default=0)


class View:
    """A steering that follows one plant after another. The trunk has one, and its branches another."""

    def __init__(self, task: Task, layout: Layout):
        guide: Guide = task.proposal
        self.task, self.layout, self.features = task, layout, guide.features
        least_tilt = _LEAST_TILT_UNDER_POLICIES if task.model.policies else LEAST_TILT
        self.steering = blank_steering(guide, 0, python_zeros, least_tilt)
        self.durations: list[UnderWay] = []
        self._wearing = [source for source in layout.sources if source.defects]
        self._seen: list[tuple[Any, ...] | None] = [None] * len(layout.sources)

    def _job_type(self, work: Work) -> int:
        """Work that a user's policy has asked for counts as its source's job of the most similar length."""
        source = self.layout.sources[work.source]
        return source.first_job + (work.index if work.index >= 0 else _most_alike(source, work))

    def _cause(self, simulation: Simulation, unit: Unit) -> int:
        if unit.failure:
            return unit.source.first_job + unit.failure.index
        return self._job_type(simulation.state.jobs[unit.number].work)

    def _under_way(self, simulation: Simulation) -> list[UnderWay]:
        state, now, numbering = simulation.state, simulation.env.time, self.layout.numbering
        found = [
            UnderWay(
                self._job_type(job.work),
                job.work.duration,
                job.done_by(now),
                job.pace,
                job.work.source,
                partial(simulation.workshop.redraw, job),
            )
            for crew in state.crews
            for job in (*crew.in_hand, *crew.queue)
            if (job.pace or job.done) and job.reply is None
        ]
        for team, crew in zip(self.layout.teams, state.crews, strict=True):
            if crew.arrival:
                number = numbering.first_call_out + team.index - 1
                redraw = simulation.queues.crews[team.index].redraw_arrival
                found.append(UnderWay(number, team.call_out, now - crew.arrival.began, 1.0, NONE, redraw))
        for index, (stock, (_, law)) in enumerate(zip(state.stocks, self.layout.stocks, strict=True)):
            for order in stock.deliveries:
                number, redraw = (
                    numbering.first_lead_time + index,
                    partial(simulation.stores.redraw, index, order),
                )
                found.append(UnderWay(number, law, now - order.began, 1.0, NONE, redraw))
        return found

    def _gauge_codes(self, simulation: Simulation, downs: list[float]) -> int:
        state, numbering, codes = simulation.state, self.layout.numbering, self.features.gauge_code
        total = (
            sum(codes[each.number] for each in self.durations) + state.uncovered * codes[numbering.uncovered]
        )
        for source, down in zip(self.layout.sources, downs, strict=True):
            for unit in state.units_of(source) if down else ():
                if not unit.up:
                    total += codes[numbering.first_down + self._cause(simulation, unit)]
        for source in self._wearing:
            for clock, (place, _) in source.defects.items():
                worn = sum(unit.up and clock in unit.onsets for unit in state.units_of(source))
                self.steering.worn[source.first_job + place] = worn
                total += worn * codes[numbering.first_down + source.first_job + place]
        for index, (stock, (terms, _)) in enumerate(zip(state.stocks, self.layout.stocks, strict=True)):
            total += (terms.initial - stock.on_hand + len(stock.line)) * codes[
                numbering.first_shortfall + index
            ]
        for index, (team, crew) in enumerate(zip(self.layout.teams[1:], state.crews[1:], strict=True)):
            called = bool(team.crew.start_at > 1 or team.crew.charter) and (
                crew.present or crew.arrival is not None
            )
            total += called * codes[numbering.first_called + index]
            total += (crew.shift_changes % 2 + 2 * (not crew.available)) * codes[
                numbering.first_off_duty + index
            ]
        circuit, values = self.layout.circuit, state.conditions.values
        for number, bit in enumerate(circuit.bits):
            if bit.shock is None and values[bit.gate] != circuit.gates[bit.gate].value:
                total += codes[numbering.first_bit_gauge + number % BIT_GAUGES]
        return total

    def _next_planned_outage(self, simulation: Simulation) -> tuple[float, int, int]:
        """The time until it, its job type and its units."""
        state, env = simulation.state, simulation.env
        plans = [
            (series.first + rounds * series.every - env.origin - env.time, series.work, len(series.units))
            for series, rounds in zip(self.layout.series, state.rounds, strict=True)
            if series.work.duration.mean
        ]
        for source in self.layout.sources:
            if source.age_policy and source.age_policy[1].duration.mean:
                for unit in state.units_of(source):
                    if unit.speed and unit.number not in state.jobs:
                        left = (source.age_policy[0] - unit.age(env.time)) / unit.speed
                        if left >= -self.steering.rounding:
                            plans.append((left, source.age_policy[1], 1))
        soonest = min((plan[0] for plan in plans), default=math.inf)
        for left, work, units in plans:  # of those that fall due together, rounding must not pick one
            if is_over(left - soonest, self.features.lead, self.steering.rounding):
                return soonest, self._job_type(work), units
        return math.inf, 0, 0

    def _read_sources(self, simulation: Simulation, downs: list[float]) -> None:
        steering, features = self.steering, self.features
        for index, (down, fleet) in enumerate(zip(downs, simulation.state.fleets, strict=True)):
            source = self.layout.sources[index]
            if self._seen[index] == (down, fleet.powered, fleet.speed) and not source.defects:
                continue
            self._seen[index] = down, fleet.powered, fleet.speed
            up = max(0, len(source.units) - int(down))
            operating = min(up, source.operating)
            speed = fleet.speed * (operating + source.component.standby_factor * (up - operating))
            ageing = up if source.component.standby_factor else operating
            ageing *= speed > 0 and (fleet.powered or source.component.dormant_factor > 0)
            set_source(steering, index, len(source.units) - up, up, speed / max(up, 1), ageing)
        for latch in range(features.modules.latch_count):
            bit = self.layout.circuit.bits[features.modules.latch_bits[latch]]
            set_latch(steering, latch, int(simulation.state.conditions.values[bit.gate]))
        if features.uses_structure:
            update(steering.probability)

    def _read_time(self, simulation: Simulation, downtime: float) -> None:
        steering, task, env = self.steering, self.task, simulation.env
        times = task.times if task.score == Score.DOWN_AT else task.times[-1:]
        ahead = [left for time in times if (left := time - env.origin - env.time) > steering.rounding]
        steering.time_left = ahead[0] if ahead else steering.rounding + 1e-300
        if task.score == Score.EXCEEDS:
            steering.downtime_allowed = task.level * task.times[0]
            steering.downtime = downtime + 1e-300 if downtime or simulation.state.system_down else 0.0

    def observe(self, simulation: Simulation, downtime: float) -> None:
        """Fill in the steering, and find its key."""
        steering, state, task = self.steering, simulation.state, self.task
        steering.now, steering.rounding = simulation.env.now, 4e-15 * simulation.env.now
        self._read_time(simulation, downtime)
        durations = self.durations = self._under_way(simulation)
        downs = state.conditions.values[: len(task.model.components)] + [0.0] * len(task.model.shocks)
        steering.codes = self._gauge_codes(simulation, downs)
        soonest, job, units = (
            self._next_planned_outage(simulation) if self.features.lead else (math.inf, 0, 0)
        )
        if ahead := imminent_code(steering, soonest, job):
            downs[self.features.job_source[job]] += units
        self._read_sources(simulation, downs)
        steering.codes += ahead
        steering.units_down, steering.system_down = state.down, int(state.system_down)
        steering.quiet = int(not (state.down or durations or ahead))
        steering.duration_count = len(durations)
        for name, field in (("duration", 0), ("done", 2), ("pace", 3), ("source", 4)):
            setattr(steering, name, [each[field] for each in durations])
        for name in ("phase", "tilt", "slot", "kept"):
            setattr(steering, name, [0] * len(durations))
        locate(steering)
        if task.score == Score.CYCLE_FAILURE:
            steering.at_base = int(not (state.failures or state.system_down))
        elif isinstance(task.course, LongRun) and task.course.whole_cycles:
            steering.at_base = int(not (state.down or state.system_down))
        look_up(steering)
        steering.calm = min(steering.calm, time_to_next_imminent_phase(steering, soonest))
