"""The state of a plant as plain data. Generators cannot be copied, but the processes can all start from this.

Times are on the environment's own clock. No failure time is kept: clocks are drawn anew from the ages.
"""

from __future__ import annotations

import copy
import math
from collections import deque
from collections.abc import Iterator, Mapping, Sequence
from types import MappingProxyType
from typing import Any

import attrs

from desim_rel.model.resolution import INFINITE_SPEED, bad_speed
from desim_rel.processes.conditions import Conditions
from desim_rel.processes.layout import Duration, Failure, Layout, Source, Work
from desim_rel.sampling.records import Happening

NO_PART, AWAITS_PART, HAS_PART = range(3)


@attrs.define(eq=False)
class Unit:
    """A unit, whose `ages` were read at the time `since` and have run at `speed` from then on.

    A clock that has ended in a defect runs through its P-F interval from age 0; `onsets` has its age before.
    """

    number: int
    source: Source
    ages: list[float]
    since: float
    speed: float
    up: bool = True
    spare: bool = False
    failure: Failure | None = None
    hidden: bool = False
    uncovered: bool = False
    part: int = NO_PART
    onsets: Mapping[int, float] = MappingProxyType({})  # replaced, never changed, so copies can share it
    triggered: bool = False  # a shock that is to strike at this instant

    @property
    def greatest_age(self) -> float:
        """At the last reading."""
        if self.onsets:
            return max(self.onsets.get(clock, 0.0) + age for clock, age in enumerate(self.ages))
        return max(self.ages)

    @property
    def clocks(self) -> list[tuple[int, Duration]]:
        """Each clock's number, with the law that it runs through."""
        if not self.onsets:
            return self.source.clocks
        return [
            (k, self.source.defects[k][1] if k in self.onsets else life) for k, life in self.source.clocks
        ]

    def defect_due(self, clock: int) -> int | None:
        """The place among the source's jobs of the defect in which this clock ends, if not in a failure."""
        defect = self.source.defects.get(clock)
        return defect[0] if defect and clock not in self.onsets else None

    def age(self, time: float) -> float:
        return self.greatest_age + self.speed * (time - self.since)

    def clock_age(self, clock: int, time: float) -> float:
        return self.ages[clock] + self.speed * (time - self.since)

    def time_at_age(self, left: float, now: float) -> float:
        """When the unit is `left` older than at the last reading, by the same digits in every branch."""
        if self.up and left <= 0.0:  # even if it has just stopped ageing
            return now
        return max(now, self.since + left / self.speed) if self.speed else math.inf

    def read_ages(self, now: float) -> None:
        gained = self.speed * (now - self.since)
        self.ages, self.since = [age + gained for age in self.ages], now

    def renew(self, now: float) -> None:
        self.ages, self.since = [0.0] * len(self.ages), now

    def copy(self) -> Unit:
        return Unit(
            self.number,
            self.source,
            self.ages.copy(),
            self.since,
            self.speed,
            self.up,
            self.spare,
            self.failure,
            self.hidden,
            self.uncovered,
            self.part,
            self.onsets,
            self.triggered,
        )


@attrs.define(eq=False)
class Fleet:
    """The units of one source, with the numbers of the spares in the order of waiting."""

    spares: list[int]
    operating: int
    powered: bool = True
    repairable: bool = True
    speed: float = 1.0  # the value of its `ageing_speed`

    def speed_of(self, source: Source, spare: bool) -> float:
        return source.speeds[spare][self.powered] * self.speed


@attrs.define(eq=False)
class Job:
    """Work on a unit. `done` of its `length` was done at the time `since`, and it goes on at `pace`."""

    unit: int
    work: Work
    since: float
    # (priority, turn of joining) once the job has joined a queue.
    place: tuple[int, int] = (0, -1)
    begun: bool = False
    length: float | None = None
    done: float = 0.0
    pace: float = 0.0
    # Where its end comes among the events of an instant.
    rank: int = 0
    # The units whose repairs this one has taken along.
    followers: tuple[int, ...] = ()
    # For an errand: which policy to tell when it ends, and what.
    reply: tuple[int, Any] | None = None

    @property
    def is_requested(self) -> bool:
        """Whether it has asked for a person; until then it waits for a part."""
        return self.begun or self.place[1] >= 0

    def done_by(self, time: float) -> float:
        return self.done + self.pace * (time - self.since)

    @property
    def due(self) -> float:
        """When a job in hand will end."""
        assert self.length is not None
        left = self.length - self.done
        return self.since + left / self.pace if left > 0.0 else self.since


@attrs.define(eq=False)
class Wait:
    """A call-out, a charter or an order that is under way."""

    began: float
    due: float

    def copy(self) -> Wait:
        return Wait(self.began, self.due)

    def redraw(self, law: Duration, now: float, exposure: float) -> float:
        """Let it end once it has met this much more cumulative hazard, and say when."""
        self.due = max(now, self.began + law.end_from(now - self.began, exposure))
        return self.due


@attrs.define(eq=False)
class CrewState:
    """`busy` is the person-time of work that is no longer in hand, or whose pace has changed since.

    `paid` is the person-time that has been paid for, discounted. Of a `charter`, that part has been cut off.
    """

    queue: list[Job] = attrs.Factory(list)
    in_hand: list[Job] = attrs.Factory(list)
    present: bool = True
    arrival: Wait | None = None
    on_shift: bool = True
    shift_changes: int = 0
    available: bool = True
    charter: Wait | None = None
    paid: float = 0.0
    busy: float = 0.0
    waited: float = 0.0
    begun: int = 0


@attrs.define(eq=False)
class StockState:
    """`line` holds the units that wait for a part; `deliveries` the orders, the first due first."""

    on_hand: int
    line: deque[int] = attrs.Factory(deque)
    deliveries: list[Wait] = attrs.Factory(list)
    since: float = 0.0


@attrs.define(eq=False)
class PolicyState:
    """A user's policy, what it watches, and its messages as (time, turn, message) in rising order."""

    policy: Any
    watched: frozenset[tuple[Happening, int | None]] = frozenset()
    messages: list[tuple[float, int, Any]] = attrs.Factory(list)


@attrs.define(eq=False)
class Costs:
    failures: float = 0.0
    maintenance: float = 0.0
    call_outs: float = 0.0
    parts: float = 0.0


@attrs.define(eq=False, kw_only=True)
class SystemState:
    """What the scoring and the schedulers read, of a plant and of a user's own SimPy model alike."""

    conditions: Conditions
    # Units that are down or worn, apart from those lost from the start, with the bits of memory that are not
    # as at time 0; and the units that are uncovered.
    down: int = 0
    uncovered: int = 0
    # Running counts: unit failures, finished repairs, and units going down for any reason.
    failures: int = 0
    repairs: int = 0
    outages: int = 0
    # The system as it was last read, and the time up to which that has been scored.
    system_down: bool = attrs.field()
    reward: float = attrs.field()
    in_cycle: bool = False
    failed_in_cycle: bool = False
    scored_to: float = 0.0

    @system_down.default
    def _system_down(self) -> bool:
        return self.conditions.holds(self.conditions.circuit.failure)

    @reward.default
    def _reward(self) -> float:
        gate = self.conditions.circuit.reward
        return self.conditions.values[gate] if gate >= 0 else 0.0

    def count_down(self, source: int, change: int) -> None:
        """One unit of the source more is down, or one fewer."""
        self.down += change
        self.outages += change > 0
        self.conditions.set(source, self.conditions.values[source] + change)

    def restart_clock(self, at: float) -> None:
        """Count all times from `at`."""
        self.scored_to -= at


@attrs.define(eq=False, kw_only=True)
class State(SystemState):
    units: list[Unit]
    fleets: list[Fleet]
    jobs: dict[int, Job]
    crews: list[CrewState]
    stocks: list[StockState]
    # How many rounds of each periodic series have fallen due.
    rounds: list[int]
    # How often each profile has changed its value.
    profile_changes: list[int]
    policies: list[PolicyState]
    costs: Costs
    origin: float = 0.0
    time: float = 0.0
    started: bool = False
    awaits_initial_failures: bool = False
    turns: int = 0

    def units_of(self, source: Source) -> list[Unit]:
        return self.units[source.units.start : source.units.stop]

    def ageing_speed(self, source: Source, time: float) -> float:
        """The value of the source's expression. It need be valid only while a unit is up."""
        speed = self.conditions.values[source.speed] if source.speed >= 0 else 1.0
        if 0.0 <= speed < INFINITE_SPEED:
            return speed
        if self.conditions.values[source.index] < len(source.units):
            raise bad_speed(source.name, speed, time)
        return 0.0

    def copy(self) -> State:
        twin = State(**{name: getattr(self, name) for name in _FIELDS})
        twin.units = [unit.copy() for unit in self.units]
        twin.fleets = [
            Fleet(fleet.spares.copy(), fleet.operating, fleet.powered, fleet.repairable, fleet.speed)
            for fleet in self.fleets
        ]
        jobs = twin.jobs = {number: attrs.evolve(job) for number, job in self.jobs.items()}
        twin.crews = [
            CrewState(
                [jobs[job.unit] for job in crew.queue],
                [jobs[job.unit] for job in crew.in_hand],
                crew.present,
                crew.arrival and crew.arrival.copy(),
                crew.on_shift,
                crew.shift_changes,
                crew.available,
                crew.charter and crew.charter.copy(),
            )
            for crew in self.crews
        ]
        twin.stocks = [
            StockState(
                stock.on_hand, stock.line.copy(), [order.copy() for order in stock.deliveries], stock.since
            )
            for stock in self.stocks
        ]
        twin.rounds, twin.profile_changes = self.rounds.copy(), self.profile_changes.copy()
        twin.conditions = self.conditions.copy()
        twin.policies = copy.deepcopy(self.policies) if self.policies else []
        twin.costs = Costs()
        return twin

    def restart_clock(self, at: float) -> None:
        super().restart_clock(at)
        for unit in self.units:
            unit.since -= at
        for job in self.jobs.values():
            job.since -= at
        waits = [wait for crew in self.crews for wait in (crew.arrival, crew.charter) if wait]
        for stock in self.stocks:
            stock.since -= at
            waits += stock.deliveries
        for wait in waits:
            wait.began, wait.due = wait.began - at, wait.due - at
        for policy in self.policies:
            policy.messages = [(time - at, turn, message) for time, turn, message in policy.messages]


_FIELDS = [field.name for field in attrs.fields(State)]


def new_state(
    layout: Layout, ages: Sequence[float] | None = None, lost: Sequence[tuple[int, int]] = ()
) -> State:
    """The plant at time 0; `ages` and `lost` are as a LongRun gives them."""
    conditions = Conditions.all_up(layout.circuit)
    for source_index, mode in lost:
        source = layout.sources[source_index]
        for gate in (source_index, source.failures[mode].gate):
            conditions.add(gate, len(source.units))
    state = State(
        units=[],
        fleets=[],
        jobs={},
        crews=[
            CrewState(
                present=not team.is_called,
                on_shift=not team.crew.shifts or team.crew.shifts.starts_open,
                available=conditions.holds(team.available),
            )
            for team in layout.teams
        ],
        stocks=[StockState(stock.initial) for stock, _ in layout.stocks],
        rounds=[0] * len(layout.series),
        profile_changes=[0] * len(layout.circuit.profiles),
        awaits_initial_failures=layout.has_initial_failures,
        conditions=conditions,
        policies=[PolicyState(copy.deepcopy(policy)) for policy in layout.model.policies],
        costs=Costs(),
    )
    given, faults = None if ages is None else iter(ages), dict(lost)
    for source in layout.sources:
        fleet = Fleet(
            [],
            0 if source.index in faults else source.operating,
            conditions.holds(source.needs),
            conditions.holds(source.repair_needs),
            state.ageing_speed(source, 0.0),
        )
        units = list(_new_units(source, fleet, given, faults.get(source.index)))
        fleet.spares += [unit.number for unit in units if unit.spare]
        state.units += units
        state.fleets.append(fleet)
    return state


def _new_units(
    source: Source, fleet: Fleet, ages: Iterator[float] | None, lost: int | None
) -> Iterator[Unit]:
    for place, number in enumerate(source.units):
        own = [source.component.initial_age if ages is None else next(ages) for _ in source.lifetimes]
        if lost is None:
            spare = place >= source.operating
            yield Unit(number, source, own, 0.0, fleet.speed_of(source, spare), spare=spare)
        else:
            failure = source.failures[lost]
            yield Unit(number, source, own, 0.0, 0.0, up=False, failure=failure, hidden=failure.fault.hidden)
