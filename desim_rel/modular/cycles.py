"""One unit's way from being new to being new again, as flows on a grid, summed over all its cycles."""

from __future__ import annotations

import bisect
import itertools
import math
from typing import NamedTuple

import attrs
import numpy as np

from desim_rel.distributions import Law
from desim_rel.distributions.law import Floats
from desim_rel.model import AgeReplacement, BlockReplacement, Fault, Inspection
from desim_rel.model.maintenance import Periodic
from desim_rel.modular.counts import Kinds
from desim_rel.modular.defects import wear_out
from desim_rel.modular.durations import Remaining
from desim_rel.modular.grid import CALL, TOO_FINE, Flow, Grid, convolved, fast_length

NEGLIGIBLE = 1e-11


@attrs.frozen(kw_only=True)
class Unit:
    """A unit that each repair and each planned outage leaves as good as new.

    `at_start` holds the modes in which it may be down at time 0, with their chances. With a `warning`, the
    P-F interval, its life ends in a defect, and its only planned work is inspections that take no time.
    """

    life: Law
    faults: tuple[Fault, ...]
    by_age: AgeReplacement | None
    initial_age: float
    kinds: Kinds
    at_start: tuple[tuple[Fault, float], ...]
    warning: Law | None

    @property
    def initially_down(self) -> float:
        return min(1.0, sum(chance for _, chance in self.at_start))

    def left(self, age: float = 0.0) -> Remaining:
        limit = max(0.0, self.by_age.age - age) if self.by_age else math.inf
        return Remaining(self.life, age, limit)


class Stay(NamedTuple):
    """Work that keeps the unit down. `law` is None if it never ends; `fresh` if the unit was up before."""

    starts: Flow
    law: Law | None
    shares: tuple[float, ...]  # of the kinds of outage
    fresh: bool = False


@attrs.define(eq=False)
class Cycle:
    """What follows from some births, up to the births that come next.

    `unseen` holds each hidden fault with its failures, the mass found at each round, and the mass that waits
    at position 0. `returns` are the atoms among the births that end an outage before the rounds of that
    instant. `charges` are the times at which planned work is paid for, weighted by its cost. `worn` is the
    time spent up with a defect, in cells.
    """

    births: Flow
    failures: Floats
    charges: Flow
    returns: Flow
    stays: list[Stay] = attrs.Factory(list)
    unseen: list[tuple[Fault, Floats, Floats, float]] = attrs.Factory(list)
    worn: float = 0.0


def carried_out(plans: list[Periodic]) -> list[Periodic]:
    """Of the plans that fall due at one instant: the first that takes time makes the unit skip the rest."""
    last = next((k for k, plan in enumerate(plans) if plan.takes_time), len(plans))
    return plans[: last + 1]


class Cycles:
    """`rounds` maps the positions of the unit's calendar, in order, to the plans that fall due there.

    A round that renews the unit or takes it down is a cut: it ends the cycle of a unit that is up.
    """

    def __init__(self, unit: Unit, grid: Grid, rounds: dict[int, list[Periodic]]):
        self.unit, self.grid, self.rounds = unit, grid, rounds
        self.cuts = [
            position
            for position, plans in rounds.items()
            if any(plan.takes_time or isinstance(plan, BlockReplacement) for plan in plans)
        ]
        if self.cuts:
            ends = [*self.cuts, self.cuts[0] + grid.size] if grid.closed else [0, *self.cuts, grid.size]
            lengths = np.diff(ends)
            grid.budget.spend(TOO_FINE, operations=40 * len(lengths) * lengths.max())
            self._ends, self._lag = ends[1:], lengths[:, None] - 1 - np.arange(lengths.max())
            self._cells = (np.array(ends[1:])[:, None] - 1 - self._lag) % grid.size

    def follow(self, births: Flow, age: float = 0.0, through: int | None = None) -> Cycle:
        """`through` is a cut whose arrivals are left out, and `age` is that of the units at their birth."""
        grid, unit = self.grid, self.unit
        failures, aged, arrivals = self._live(births, unit.left(age))
        arrivals.pop(through, None)
        cycle = Cycle(grid.empty(), failures, grid.empty(), grid.empty())
        if unit.warning and failures.any():
            self._wear_out(cycle, unit.warning)
        for fault in unit.faults:
            own = cycle.failures * fault.probability
            if fault.hidden:
                self._look_for(cycle, fault, own)
            else:
                self._work(cycle, Stay(Flow(own), fault.repair, unit.kinds.of(fault)))
        if plan := unit.by_age:
            cycle.charges += self._work(cycle, self._planned(aged, plan.duration), late=False) * plan.cost
        self.make_rounds(cycle, arrivals)
        grid.budget.spend(TOO_FINE, operations=3 * CALL + 20 * grid.size + 3000 * len(cycle.births.atoms))
        return cycle

    def make_rounds(self, cycle: Cycle, arrivals: dict[int | None, float]) -> None:
        """Carry out the cuts on the units that reach them."""
        starts: dict[Periodic, Flow] = {}
        for position, mass in arrivals.items():
            assert position is not None
            *instant, last = carried_out(self.rounds[position])
            cycle.charges.put(position, mass * sum(plan.cost for plan in instant))
            (starts.get(last) or starts.setdefault(last, self.grid.empty())).put(position, mass)
        for plan, flow in starts.items():
            cycle.charges += self._work(cycle, self._planned(flow, plan.duration)) * plan.cost

    def _planned(self, starts: Flow, duration: Law) -> Stay:
        return Stay(starts, duration, self.unit.kinds.planned, fresh=True)

    def _wear_out(self, cycle: Cycle, warning: Law) -> None:
        """The cycle's lives end in defects, of which the inspections leave only some to become failures."""
        grid, finds = self.grid, dict[Inspection, Flow]()
        grid.budget.spend(TOO_FINE, operations=8000 * len(self.rounds))
        tests = {
            at: [plan for plan in plans if isinstance(plan, Inspection)] for at, plans in self.rounds.items()
        }
        misses = {at: math.prod(1 - plan.detection for plan in plans) for at, plans in tests.items()}
        cycle.failures, inspected, cycle.worn = wear_out(grid, cycle.failures, warning, misses)
        for position, plans in tests.items():
            mass = float(inspected[position])
            for plan in plans:
                (finds.get(plan) or finds.setdefault(plan, grid.empty())).put(position, mass * plan.detection)
                mass *= 1 - plan.detection
        for plan, flow in finds.items():
            cycle.charges += self._work(cycle, self._planned(flow, plan.renewal_duration)) * plan.renewal_cost
            if plan.renewal_duration.mean:  # the unit is no longer among those that are up after the round
                cycle.charges += flow * plan.cost

    def _work(self, cycle: Cycle, stay: Stay, late: bool = True) -> Flow:
        ends = self.grid.after(stay.starts, stay.law, late)
        cycle.stays.append(stay)
        cycle.births += ends
        if stay.law and stay.law.mean:
            cycle.returns += ends
        return ends

    def _live(self, births: Flow, left: Remaining) -> tuple[Floats, Flow, dict[int | None, float]]:
        """The failures, the replacements by age, and the mass that reaches each cut."""
        grid, arrivals = self.grid, dict[int | None, float]()
        failures, aged = np.zeros(grid.size), grid.empty()
        if births.cells.any() and self.cuts:
            failures, aged.cells, survivors = self._between_cuts(births.cells, left)
            for end, mass in zip(self._ends, survivors.tolist(), strict=True):
                if mass > 0 and (grid.closed or end < grid.size):
                    arrivals[end % grid.size] = mass
        elif births.cells.any():
            failures = grid.convolve(births.cells, grid.kernel(left))
            if left.reaches_limit:
                aged.cells = grid.convolve(births.cells, left.reaches_limit * grid.shift(left.limit))
        for (position, late), mass in births.atoms.items():
            cut = self._next_cut(position + (grid.tolerance if late else -grid.tolerance))
            failures = failures + mass * grid.spread(left, position, cut)
            if cut is None or position + left.limit / grid.step <= cut + grid.tolerance:
                if left.reaches_limit:
                    grid.put(aged, position + left.limit / grid.step, mass * left.reaches_limit)
            else:
                survival = math.exp(-left.depth(np.array([max(0.0, cut - position) * grid.step]))[0])
                arrivals[cut % grid.size] = arrivals.get(cut % grid.size, 0.0) + mass * survival
        return failures, aged, arrivals

    def _next_cut(self, position: float) -> int | None:
        if (k := bisect.bisect_left(self.cuts, position)) < len(self.cuts):
            return self.cuts[k]
        return self.cuts[0] + self.grid.size if self.cuts and self.grid.closed else None

    def _between_cuts(self, births: Floats, left: Remaining) -> tuple[Floats, Floats, Floats]:
        grid, inside, longest = self.grid, self._lag >= 0, self._lag.shape[1]
        grid.budget.spend(TOO_FINE, operations=4 * CALL + 120 * self._lag.size)
        born = births[self._cells] * inside
        kernels = [grid.kernel(left, longest)]
        if left.reaches_limit:
            kernels.append(left.reaches_limit * grid.shift(left.limit, longest))
        ended = np.zeros((2, grid.size))
        for row, kernel in zip(ended, kernels, strict=False):
            row[self._cells[inside]] = convolved(born, kernel, fast_length(2 * longest))[inside]
        alive = np.maximum(1 - np.cumsum(np.sum(kernels, axis=0)), 0.0)
        return ended[0], ended[1], (born * alive[np.maximum(self._lag, 0)]).sum(axis=1)

    def _look_for(self, cycle: Cycle, fault: Fault, failures: Floats, waiting: float = 0.0) -> None:
        """Hidden failures wait for the inspection that finds them, and then for their repair."""
        grid, shares = self.grid, self.unit.kinds.of(fault)
        grid.budget.spend(TOO_FINE, operations=CALL + 8000 * len(self.rounds))
        tests = [
            (position, carried_out([plan for plan in plans if isinstance(plan, Inspection)]))
            for position, plans in self.rounds.items()
        ]
        *fresh, rest = (part.sum() for part in np.split(failures, list(self.rounds)))
        misses = [math.prod(1 - _detection(plan, fault) for plan in plans) for _, plans in tests]
        if grid.closed:  # what waits at the end of the period is what waited at its start
            for mass, miss in zip(fresh, misses, strict=True):
                waiting = (waiting + mass) * miss
            waiting = (waiting + rest) / (1 - math.prod(misses))
        found = np.zeros(len(tests))
        cycle.unseen.append((fault, failures, found, waiting))
        tested: dict[Periodic, tuple[Flow, Flow]] = {}
        for k, (position, plans) in enumerate(tests):
            waiting += fresh[k]
            for plan in plans:
                looks, finds = tested.get(plan) or tested.setdefault(plan, (grid.empty(), grid.empty()))
                looks.put(position, waiting)
                finds.put(position, waiting * _detection(plan, fault))
                found[k] += waiting * _detection(plan, fault)
                waiting *= 1 - _detection(plan, fault)
        for plan, (looks, finds) in tested.items():
            if plan.cost:
                cycle.charges += grid.after(looks, plan.duration) * plan.cost
            cycle.stays.append(Stay(finds, plan.duration, shares))
            self._work(cycle, Stay(grid.after(finds, plan.duration), fault.repair, shares))

    def from_new(self, position: float) -> list[Cycle]:
        """The first cycle, and all later ones as one."""
        grid, unit, start = self.grid, self.unit, self.grid.empty()
        start.put(position, 1 - unit.initially_down, late=True)
        first = self.follow(start, unit.initial_age)
        for fault, chance in unit.at_start:
            if fault.hidden:
                self._look_for(first, fault, np.zeros(grid.size), waiting=chance)
            else:
                start = grid.empty()
                start.put(position, chance)
                self._work(first, Stay(start, fault.repair, unit.kinds.of(fault)))
        return [first, self.follow(self._descendants(first.births, float(first.failures.sum())))]

    def _descendants(self, births: Flow, failures: float, through: int | None = None) -> Flow:
        """These births and all that follow from them, as far as they matter beside the failures so far."""
        grid = self.grid
        total, pooled = grid.empty(), np.zeros(grid.size)
        while births.total > NEGLIGIBLE * min(1.0, failures):
            if not self.rounds:
                pooled, births = pooled + births.cells, Flow(0 * pooled, births.atoms)
            total += births
            cycle = self.follow(births, through=through)
            births, failures = cycle.births, failures + float(cycle.failures.sum())
        if pooled.any():  # without a calendar every cell fares alike, so the generations can be doubled
            power = self.follow(Flow(np.eye(1, grid.size)[0])).births.cells
            while power.sum() > NEGLIGIBLE:
                pooled, power = pooled + grid.convolve(pooled, power), grid.convolve(power, power)
        total.cells = total.cells + pooled
        return total

    def settled(self) -> list[Cycle]:
        """The cycles of one period in the long run, up to a common factor.

        With a cut, they are those of one unit that reaches the first cut, until it does so again.
        """
        grid = self.grid
        if self.cuts:
            first = Cycle(grid.empty(), np.zeros(grid.size), grid.empty(), grid.empty())
            self.make_rounds(first, {self.cuts[0]: 1.0})
            later = self._descendants(first.births, 0.0, self.cuts[0])
            return [first, self.follow(later, through=self.cuts[0])]
        births = Flow(np.full(grid.size, 1 / grid.size))
        for turn in itertools.count():
            following = self.follow(births).births
            if turn > 8:  # standing still half the time damps a flow that would circle
                following += births
            following *= 1 / following.total
            keys = following.atoms.keys() | births.atoms.keys()
            change = sum(abs(following.atoms.get(key, 0) - births.atoms.get(key, 0)) for key in keys)
            change, births = change + np.abs(following.cells - births.cells).sum(), following
            if change < NEGLIGIBLE / 10:
                break
        return [self.follow(births)]


def _detection(plan: Periodic, fault: Fault) -> float:
    return plan.chance_to_find(fault.name) if isinstance(plan, Inspection) else 0.0
