"""A model with its names resolved to numbers: all that never changes along a path."""

from __future__ import annotations

import itertools
import math
import sys
from functools import partial

import attrs

from desim_rel.distributions import Law, formulas
from desim_rel.guidance.gauges import CHOICES_OF_A_JOB, numbering
from desim_rel.model import (
    AgeReplacement,
    Component,
    Crew,
    Fault,
    Inspection,
    Model,
    OpportunisticReplacement,
    PlannedWork,
    Propagation,
)
from desim_rel.model.circuit import Circuit
from desim_rel.model.maintenance import ByVisit, DefectRenewal, is_periodic, rounds
from desim_rel.processes.environment import BLOCK_DUE, INSPECTION_DUE

# An errand occupies a repair person but no unit; only users' policies ask for one.
REPAIR, RENEWAL, INSPECTION, ERRAND = range(4)
# The queue of the work that needs no crew. It comes first, and the model's crews follow.
NO_CREW = 0
# The clock restarts once it is this many times the shortest mean duration, which keeps nine digits of it.
_LONGEST_CLOCK = 1e7


class Duration:
    """A law's scalar formulas, without the handling of arrays that would double the cost of a call."""

    def __init__(self, law: Law):
        self.mean, self.upper_end = law.mean, law.upper_end
        self.is_fixed, self.constant_rate = law.is_fixed, law.constant_rate
        kind, numbers = law.kind, law.numbers
        # The duration from new, for a standard exponential exposure.
        self.draw = partial(formulas.inverse_cumulative_hazard, kind, numbers)
        self.end_from = partial(formulas.end_from, kind, numbers)
        self.hazard = partial(formulas.hazard, kind, numbers)
        self.cumulative = partial(formulas.cumulative_hazard, kind, numbers)
        self.bound = partial(formulas.hazard_bound, kind, numbers)

    def time_left(self, age: float, exposure: float, within: float = math.inf) -> float:
        """How long a duration that has lasted to `age` takes to meet this much more cumulative hazard.

        Inverting is dear, so a time that is not `within` may be given as infinite.
        """
        reached = self.cumulative(age + within) if within < math.inf else math.inf
        if exposure > reached or (reached < math.inf and exposure + self.cumulative(age) > reached):
            return math.inf
        return self.end_from(age, exposure) - age if age else self.draw(exposure)


@attrs.frozen(kw_only=True, eq=False)
class Work:
    """A kind of job. `index` is its place among the source's faults and plans, as records give it."""

    kind: int
    source: int
    index: int
    duration: Duration
    crew: int
    priority: int
    cost: float = 0.0
    postpone: bool = False
    detection: float = 0.0
    # For an inspection: the modes that it can find, if not all; and what it asks for on finding a defect.
    reveals: tuple[str, ...] | None = None
    renewal: Work | None = None
    # Planned work that takes no time never goes in hand.
    is_instant: bool = attrs.field(init=False)

    @is_instant.default
    def _is_instant(self) -> bool:
        return self.kind != REPAIR and not self.duration.mean


@attrs.frozen(eq=False)
class Failure:
    """A way to fail, with its repair and its propagations, each with its target source and mode."""

    index: int
    fault: Fault
    repair: Work | None
    propagates: tuple[tuple[int, Propagation, int | None], ...]
    first_effect: int  # the number of the first one's choice
    gate: int  # that counts the units down in this way


@attrs.frozen(eq=False)
class Series:
    """The rounds of a periodic policy that fall due together."""

    work: Work
    first: float
    every: float
    units: range
    rank: int


class Source:
    """A component or a shock."""

    def __init__(self, layout: Layout, index: int, name: str, component: Component, first: int):
        self.index, self.name, self.component = index, name, component
        self.is_shock = index >= len(layout.model.components)
        self.units = range(first, first + component.count)
        self.operating = component.operating
        self.first_job = layout.next_job
        layout.next_job += len(component.jobs)
        # How fast an up unit ages, by whether it is a spare and then by whether its `needs` holds.
        self.speeds = [
            (min(speed, component.dormant_factor), speed) for speed in (1.0, component.standby_factor)
        ]
        self.lifetimes = [Duration(law) for law in component.lifetimes]
        self.clocks = list(enumerate(self.lifetimes))
        # For each clock that ends in a defect: that defect's place among the jobs, and its P-F interval.
        first_defect = len(component.jobs) - len(component.defects)
        self.defects = {
            defect.clock: (place, Duration(defect.interval))
            for place, defect in enumerate(component.defects, first_defect)
        }
        self.worn = layout.circuit.worn_gate(index)
        self.speed = -1 if self.is_shock else layout.circuit.speeds[index]
        self.stock = None if component.stock is None else list(layout.model.stocks).index(component.stock)
        self.needs = -1 if self.is_shock else layout.circuit.needs[index]
        self.repair_needs = -1 if self.is_shock else layout.circuit.repair_needs[index]
        self.renews = layout.circuit.renewals[index - len(layout.model.components)] if self.is_shock else -1
        self.failures = [self._failure(layout, *entry) for entry in enumerate(component.faults)]
        self.mode_shares = [fault.probability for fault in component.faults]
        self.draws_mode = len(self.failures) > 1 and not component.competing
        self.plans = [
            (plan, layout.planned(plan, index, place))
            for place, plan in enumerate(component.plans, len(self.failures))
        ]
        for plan, renewal in self.plans.copy():
            if isinstance(plan, DefectRenewal):
                inspection, work = self.plans[plan.inspection]
                self.plans[plan.inspection] = inspection, attrs.evolve(work, renewal=renewal)
        ageing = [(plan.age, work) for plan, work in self.plans if isinstance(plan, AgeReplacement)]
        self.age_policy = ageing[0] if ageing else None

    def _failure(self, layout: Layout, index: int, fault: Fault) -> Failure:
        repair = None
        if fault.repair is not None:
            repair = Work(
                kind=REPAIR,
                source=self.index,
                index=index,
                duration=Duration(fault.repair),
                crew=layout.crew_numbers[fault.crew],
                priority=fault.priority,
            )
        targets = [
            (layout.source_numbers[entry.to], entry, layout.mode_of_victims(entry))
            for entry in fault.propagates
        ]
        layout.next_effect += len(targets)
        gate = layout.circuit.mode_gate(self.index, index)
        return Failure(index, fault, repair, tuple(targets), layout.next_effect - len(targets), gate)

    def choice(self, job: int, kind: int) -> int:
        """The number of a random choice of one of this source's faults and plans."""
        return CHOICES_OF_A_JOB * (self.first_job + job) + kind


class Team:
    """A crew, or the boundless one that does the work which needs none."""

    def __init__(self, index: int, crew: Crew, available: int):
        self.index, self.crew, self.available = index, crew, available
        self.size = sys.maxsize if index == NO_CREW else crew.size
        self.shares_effort = crew.order == "shared"
        self.preempts = crew.preemption != "none"
        self.is_called = crew.is_called
        self.call_out = Duration(crew.call_out)
        self.shift_changes = crew.shifts.changes if crew.shifts else ()
        self.opportunities: list[tuple[float, Work]] = []


class Layout:
    def __init__(self, model: Model):
        self.model = model
        self.circuit = Circuit(model)
        self.full_reward = self.circuit.gates[self.circuit.reward].value if self.circuit.reward >= 0 else 0.0
        self.source_numbers = {name: index for index, name in enumerate(model.sources)}
        self.crew_numbers = {name: index for index, name in enumerate([None, *model.crews])}
        crews = zip([Crew(), *model.crews.values()], [-1, *self.circuit.availability], strict=True)
        self.teams = [Team(index, *entry) for index, entry in enumerate(crews)]
        self.dependent_teams = [team for team in self.teams if team.available >= 0]
        self.stocks = [(stock, Duration(stock.lead_time)) for stock in model.stocks.values()]
        self.firsts = [0, *itertools.accumulate(source.count for source in model.sources.values())]
        self.numbering = numbering(model)
        self.next_job, self.next_effect = 0, self.numbering.first_effect
        self.sources = [
            Source(self, index, name, component, self.firsts[index])
            for index, (name, component) in enumerate(model.sources.items())
        ]
        self.dependent = [
            each for each in self.sources if max(each.needs, each.repair_needs, each.speed) >= 0
        ]
        self.has_initial_failures = any(source.initially_down for source in model.components.values())
        self.first_shock = self.firsts[len(model.components)]
        self.visits: dict[str, list[Work]] = {}  # what falls due when each of these shocks strikes
        self.series: list[Series] = []
        for source in self.sources:
            self._add_plans(source)
        works = [work for source in self.sources for _, work in source.plans]
        works += [failure.repair for source in self.sources for failure in source.failures if failure.repair]
        # Whether a change anywhere in the plant may let a waiting job start.
        self.has_blocked_work = bool(
            model.policies or any(work.postpone for work in works) or max(self.circuit.repair_needs) >= 0
        )
        means = [work.duration.mean for work in works] + [team.call_out.mean for team in self.teams]
        means += [life.mean for source in self.sources for life in source.lifetimes]
        means += [interval.mean for source in self.sources for _, interval in source.defects.values()]
        self.longest_clock = math.inf
        self.fit_clock_to(min(mean for mean in means if mean > 0))

    def fit_clock_to(self, duration: float) -> None:
        """Have the clock restart soon enough for a duration this short to keep its digits."""
        self.longest_clock = min(self.longest_clock, _LONGEST_CLOCK * duration)

    def mode_of_victims(self, entry: Propagation) -> int | None:
        return None if entry.mode is None else self.model.components[entry.to].mode_names.index(entry.mode)

    def planned(self, plan: PlannedWork, source: int, index: int) -> Work:
        return Work(
            kind=INSPECTION if isinstance(plan, Inspection) else RENEWAL,
            source=source,
            index=index,
            duration=Duration(plan.duration),
            crew=self.crew_numbers[plan.crew],
            priority=plan.priority or 0,
            cost=plan.cost,
            postpone=plan.postpone,
            detection=plan.detection if isinstance(plan, Inspection) else 0.0,
            reveals=plan.reveals if isinstance(plan, Inspection) else None,
        )

    def _add_plans(self, source: Source) -> None:
        for plan, work in source.plans:
            if isinstance(plan, OpportunisticReplacement):
                self.teams[work.crew].opportunities.append((plan.age, work))
            elif isinstance(plan, ByVisit):
                self.visits.setdefault(plan.visit, []).append(work)
            elif is_periodic(plan):
                phase = INSPECTION_DUE if work.kind == INSPECTION else BLOCK_DUE
                for first, covered in rounds(plan, len(source.units)):
                    units = source.units[covered.start : covered.stop]
                    self.series.append(Series(work, first, plan.every, units, phase + len(self.series)))
