"""One path of a plant: its processes, started from a state."""

from __future__ import annotations

import math

from desim_rel.processes.clocks import Clock
from desim_rel.processes.environment import Environment
from desim_rel.processes.executive import Chunk, Executive, Observer
from desim_rel.processes.planner import Planner
from desim_rel.processes.policies import Policies
from desim_rel.processes.profiles import follow_profiles
from desim_rel.processes.queues import Queues
from desim_rel.processes.scheduler import Crude
from desim_rel.processes.state import Costs, State, Unit
from desim_rel.processes.stores import Stores
from desim_rel.processes.units import Units
from desim_rel.processes.workshop import Workshop
from desim_rel.sampling.records import Happening, Record


class Simulation(Executive):
    state: State

    def __init__(
        self,
        chunk: Chunk,
        state: State,
        scheduler: Crude,
        observer: Observer,
        trace: list[Record] | None = None,
        horizon: float = math.inf,
    ):
        env = Environment(state.origin, state.time)
        super().__init__(chunk, env, state, scheduler, observer, trace, horizon)
        # Whether anything that an expression can read has changed since the system was last read.
        self.changed = False
        with env.at_once:
            self.units = Units(self)
            self.workshop = Workshop(self)
            self.queues = Queues(self)
            self.planner = Planner(self)
            self.stores = Stores(self)
            self.policies = Policies(self)
            if state.profile_changes:
                env.process(follow_profiles(self))
        state.started = True

    def step(self) -> None:
        self.env.step()
        if self.changed:
            self.settle()

    def settle(self) -> None:
        """End an event: act on the conditions that have changed, and read the system."""
        if not self.changed:
            return
        if self.planner.found:
            self.planner.renew_found()
        if self.layout.circuit.bits:
            self._settle_bits()
        self.changed = False
        if self.layout.dependent or self.layout.dependent_teams:
            self._follow_dependencies()
        if self.layout.has_blocked_work:
            self.queues.wake_all()
        self.read_system()

    def _settle_bits(self) -> None:
        """Positions choose, orders are remembered, and shocks are triggered."""
        state, conditions = self.state, self.state.conditions
        while bit := conditions.unsettled_bit():
            conditions.set(bit.gate, value := conditions.values[bit.next])
            if bit.shock is None:
                state.down += -1 if value == conditions.circuit.gates[bit.gate].value else 1
            elif value:
                self.units.trigger(state.units[self.layout.first_shock + bit.shock])

    def _follow_dependencies(self) -> None:
        conditions = self.state.conditions
        for source in self.layout.dependent:
            fleet = self.state.fleets[source.index]
            powered, speed = conditions.holds(source.needs), self.state.ageing_speed(source, self.env.now)
            if powered != fleet.powered or speed != fleet.speed:
                self.units.set_speeds(source, powered, speed)
            if conditions.holds(source.repair_needs) != fleet.repairable:
                fleet.repairable = not fleet.repairable
                if not fleet.repairable:
                    self.workshop.pause_repairs(source.index)
        for team in self.layout.dependent_teams:
            if (available := conditions.holds(team.available)) != self.state.crews[team.index].available:
                self.queues.crews[team.index].set_available(available)

    def stays_up_without(self, unit: Unit) -> bool:
        """Whether the system would be up if this unit were down."""
        conditions, index = self.state.conditions, unit.source.index
        worn = unit.source.worn if unit.onsets else -1
        conditions.add(index, unit.up)
        conditions.add(worn, -unit.up)
        failed = conditions.holds(self._failure_gate)
        conditions.add(worn, unit.up)
        conditions.add(index, -unit.up)
        return not failed and not self.state.uncovered

    def record(self, happening: Happening, unit: int, job: int) -> None:
        """The policies that watch for the event are told too."""
        if self.trace is not None:
            super().record(happening, unit, job)
        if self.state.policies:
            self.policies.announce(Record(self.env.now, happening, unit, job, self.scheduler.log_weight))

    def snapshot(self, delay: float = 0.0) -> State:
        """A copy of the state with empty books, as it will be after a `delay` without events.

        Take it between events; the instant may be unfinished.
        """
        self.score()
        twin = self.state.copy()
        twin.origin = self.env.origin
        twin.time = twin.scored_to = self.env.time + delay
        if twin.time > self.layout.longest_clock:
            twin.restart_clock(twin.time)
            twin.origin, twin.time = twin.origin + twin.time, 0.0
        return twin

    def branch(self, scheduler: Crude, observer: Observer) -> Simulation:
        return Simulation(self.chunk, self.snapshot(), scheduler, observer)

    def failure_clocks(self) -> list[Clock]:
        now = self.env.time
        return [
            Clock(unit.source.name, unit.number, mode, unit.clock_age(mode, now), unit.speed, life)
            for unit in self.state.units
            if unit.speed
            for mode, life in unit.clocks
            if not life.is_fixed
        ]

    def repair_clocks(self) -> list[Clock]:
        now, sources = self.env.time, self.layout.sources
        return [
            Clock(sources[job.work.source].name, job.unit, 0, job.done_by(now), job.pace, job.work.duration)
            for crew in self.state.crews
            for job in crew.in_hand
            if not (job.work.duration.is_fixed or job.reply)
        ]

    def repair_rate(self) -> float:
        return sum(job.pace / job.work.duration.mean for crew in self.state.crews for job in crew.in_hand)

    def run_naturally(self, natural: bool) -> None:
        self.units.run_naturally(natural)

    def failure_due(self) -> tuple[int, int] | None:
        due = self.units.failure_due()
        if due is None or due.unit.clocks[due.clock][1].is_fixed:
            return None
        return due.unit.number, due.clock

    def inject(self, time: float, unit: int, mode: int) -> None:
        self.units.inject(time, self.state.units[unit], mode)

    def end_repair(self, clock: Clock, delay: float) -> None:
        self.workshop.set_length(self.state.jobs[clock.unit], clock.age + clock.speed * delay)

    def close_books(self) -> list[float]:
        state = self.state
        for index in range(len(state.stocks)):
            self.stores.book(index)
        costs, state.costs = state.costs, Costs()
        wages, columns = 0.0, []
        for team, crew in zip(self.layout.teams[1:], state.crews[1:], strict=True):
            for job in crew.in_hand:
                self.workshop.book(job)
            self.queues.crews[team.index].book_charter()
            wages += team.crew.hourly_cost * crew.paid
            columns += [crew.busy, crew.waited, crew.begun]
            crew.busy, crew.paid, crew.waited, crew.begun = 0.0, 0.0, 0.0, 0
        return [costs.failures, costs.maintenance, costs.call_outs + wages, costs.parts, *columns]
