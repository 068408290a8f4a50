"""Describes a cut as a StandInChain: which gauges it counts, and which faults move it."""

from __future__ import annotations

import itertools
import math
from collections import defaultdict
from collections.abc import Iterable
from typing import Any

import attrs

from desim_rel.analysis.likely_cuts import Cut, CutFinder, size
from desim_rel.analysis.outages import Outage, ageing
from desim_rel.guidance.chains import Axis, Move, StandInChain
from desim_rel.guidance.gauges import gauge_offsets
from desim_rel.guidance.phases import phases
from desim_rel.model import Model

MOST_STATES = 4_000
MOST_WORK = 6e8  # for the solution of one chain: states × bandwidth²
# Ever coarser lumping: whether components may share an axis, and how far their outages may differ in length.
LUMPINGS = ((False, 3.0), (True, 3.0), (True, 10.0), (True, 100.0), (True, math.inf))
# Other users of a crew are counted if they load it this much, or if their long jobs would add this share.
NOTICEABLE_LOAD, NOTICEABLE_HARM = 0.02, 0.002
BUSY = 0.5  # units down at a time

Group = tuple[tuple[int, float], ...]
Outcomes = tuple[tuple[float, tuple[int, ...]], ...]


@attrs.frozen
class StandIn:
    """A cut's chain, and how it hangs on the plant."""

    chain: StandInChain
    gauges: tuple[tuple[int, ...], ...]  # for each axis
    groups: tuple[Group, ...]  # for each injectable move: its jobs and their weights


@attrs.define
class _Lump:
    """An axis in the making: of these jobs, of the slow ones among them, of a stock, or of a crew's call."""

    jobs: list[int]
    cap: int
    within: tuple[int, ...] = ()  # the needs that count it
    slow: bool = False
    stock: str | None = None
    summons: str | None = None


def _rounded(value: float) -> float:
    """Within 5%, so that cuts that are nearly alike share a chain."""
    return math.exp(round(math.log(value) * 10) / 10) if 0 < value < math.inf else value


def _fits(lumps: list[_Lump], room: float = 1.0) -> bool:
    sizes = [lump.cap + 1 for lump in lumps]
    states = math.prod(sizes)
    return len(sizes) == 1 or (
        states <= MOST_STATES * room and states**3 / max(sizes) ** 2 <= MOST_WORK * room
    )


def _extend(lumps: list[_Lump], *more: _Lump) -> bool:
    """Add axes if they fit, with the first one's cap cut if need be."""
    while more[0].cap > 1 and not _fits([*lumps, *more]):
        more[0].cap = more[0].cap * 3 // 4
    if fits := _fits([*lumps, *more]):
        lumps += more
    return fits


class StandIns:
    """Builds the stand-ins of one model's cuts."""

    def __init__(
        self,
        model: Model,
        outages: list[Outage],
        finder: CutFinder,
        horizon: float,
        by_downtime: bool,
        from_all_up: bool,
    ):
        self._model, self._outages, self._finder = model, outages, finder
        self._horizon, self._by_downtime, self._from_all_up = horizon, by_downtime, from_all_up
        self._sources = list(model.sources.values())
        self._index = {name: index for index, name in enumerate(model.components)}
        self._speeds = [float(ageing(source)) for source in self._sources]
        self._jobs: dict[int, list[int]] = defaultdict(list)
        self._causes: dict[int, list[int]] = defaultdict(list)
        self._crew_jobs: dict[str | None, list[int]] = defaultdict(list)
        self._stock_jobs: dict[str | None, list[int]] = defaultdict(list)
        for job, outage in enumerate(outages):
            if not outage.planned or outage.duration > 0:
                self._jobs[outage.source].append(job)
                self._stock_jobs[self._sources[outage.source].stock].append(job)
            if outage.keeps_crew_busy:
                self._crew_jobs[outage.crew].append(job)
            for effect in outage.propagates:
                self._causes[self._index[effect.to]].append(job)
        durations = [outage.duration for outage in outages if 0 < outage.duration < math.inf]
        lives = [law.mean for source in self._sources for law in source.lifetimes]
        self._instant = 1e-3 * min(*durations, *lives, horizon)
        load = self._load(job for job, outage in enumerate(outages) if outage.duration < math.inf)
        self.phases = phases(model, outages, busy=load > BUSY)
        self.offsets = gauge_offsets(model)

    def _flow(self, job: int) -> float:
        return self._outages[job].rate * self._speeds[self._outages[job].source] + 1e-100

    def _duration(self, job: int) -> float:
        return min(max(self._outages[job].duration, self._instant), 1e100)

    def _load(self, jobs: Iterable[int]) -> float:
        return sum(self._flow(job) * self._duration(job) for job in jobs)

    def _owners(self, jobs: Iterable[int]) -> set[int]:
        return {self._outages[job].source for job in jobs}

    def _units(self, jobs: Iterable[int]) -> int:
        return sum(self._sources[source].count for source in self._owners(jobs))

    def _crew_of(self, lump: _Lump) -> str | None:
        outage = self._outages[max(lump.jobs, key=self._flow)] if lump.jobs else None
        return outage.crew if outage and outage.keeps_crew_busy else None

    def _drag(self, lump: _Lump) -> float:
        return max(self.phases[job].slow for job in lump.jobs)

    def _with_slow(self, lump: _Lump) -> list[_Lump]:
        crew = self._model.crews.get(self._crew_of(lump) or "")
        in_hand = max(crew.size, crew.start_at) if crew and crew.order != "shared" else lump.cap
        return (
            [lump, attrs.evolve(lump, slow=True, cap=min(lump.cap, in_hand))] if self._drag(lump) else [lump]
        )

    def _alike(self, jobs: list[int], across: bool, spread: float) -> list[list[int]]:
        groups: list[list[int]] = []
        for job in sorted(
            jobs, key=lambda job: (0 if across else self._outages[job].source, self._duration(job))
        ):
            near = groups and self._duration(job) <= spread * self._duration(groups[-1][0])
            if near and (across or self._outages[job].source == self._outages[groups[-1][0]].source):
                groups[-1].append(job)
            else:
                groups.append([job])
        return groups

    def _core(self, cut: Cut) -> tuple[list[_Lump], list[int]]:
        """The axes that the cut's needs count, and how many units each need takes."""
        members, counts = [set(group) for group, _ in sorted(cut)], [count for _, count in sorted(cut)]
        everyone = tuple(sorted(set().union(*members)))
        regions: dict[tuple[int, ...], list[int]] = defaultdict(list)
        for source in everyone:
            regions[tuple(k for k, group in enumerate(members) if source in group)] += self._jobs[source]
        for across, spread in LUMPINGS:
            lumps = [
                _Lump(jobs, min(self._units(jobs), max(counts[k] for k in within)), within)
                for within, region in regions.items()
                for jobs in self._alike(region, across, spread)
            ]
            if len(lumps) < 30 and _fits(
                lumps, 0.15 if any(map(self._drag, lumps)) and spread < 100 else 0.5
            ):
                for lump in sorted(lumps, key=self._drag, reverse=True):
                    split = [
                        part
                        for other in lumps
                        for part in (self._with_slow(other) if other is lump else [other])
                    ]
                    lumps = split if _fits(split, 0.5) else lumps
                return lumps, counts
        most = sum(self._sources[source].count for source in everyone)
        return self._core(frozenset({(everyone, min(most, size(cut)))}))

    def _add_pauses(self, lumps: list[_Lump]) -> dict[tuple[int, int], int]:
        """For (axis, other axis): the count on the other, added if need be, that alone pauses the repairs."""
        found: dict[tuple[int, int], int] = {}
        for axis, lump in enumerate(list(lumps)):
            owners = self._owners(lump.jobs)
            condition = self._model.formulas.repair_needs[min(owners)]
            for cut in self._finder.making(condition, False).cuts[:2] if condition else ():
                if len(cut) == 1 and not owners & set(min(cut)[0]):
                    jobs = [job for source in min(cut)[0] for job in self._jobs[source]]
                    sharing = [k for k, other in enumerate(lumps) if set(other.jobs) & set(jobs)]
                    if sharing or _extend(lumps, _Lump(jobs, size(cut))):
                        found |= {(axis, other): size(cut) for other in sharing or [len(lumps) - 1]}
        return found

    def _add_others(self, lumps: list[_Lump], name: str, depth: int) -> None:
        """Count the other users of a crew: those whose long jobs would hold it up, then the rest."""
        crew = self._model.crews[name]
        counted = {job for lump in lumps for job in lump.jobs}
        others = [job for job in self._crew_jobs[name] if job not in counted]
        can_queue = self._units(self._crew_jobs[name]) > crew.size
        usual = min(self._duration(job) for job in counted if self._outages[job].crew == name)
        harms = {
            job: self._flow(job) * phase.chance * phase.slow * min(1e3, phase.slow / usual) ** min(depth, 8)
            for job in others
            if (phase := self.phases[job]).slow > 2 * usual
        }
        hogs = [job for job, harm in harms.items() if harm > 0.01 * max(harms.values())]
        if can_queue and sum(harms.values()) > NOTICEABLE_HARM:
            lump = _Lump(hogs, min(self._units(hogs), max(crew.size, crew.start_at)))
            if _extend(lumps, *self._with_slow(lump)):
                others = sorted(set(others) - set(hogs))
        load = self._load(others)
        if others and (crew.start_at > 1 or (can_queue and load > NOTICEABLE_LOAD)):
            reach = crew.start_at + 1 + int(min(40.0, 6 * load + depth * min(1.0, 3 * load)))
            _extend(lumps, _Lump(others, min(self._units(others), reach)))

    def of(self, cut: Cut, with_others: bool) -> StandIn:
        """`with_others` lets the stand-in count the other units that queue for the cut's crews."""
        lumps, counts = self._core(cut)
        pauses = self._add_pauses(lumps)
        crews = [name for name in dict.fromkeys(map(self._crew_of, lumps)) if name]
        for name in dict.fromkeys(self._stock_of(lump.jobs[0]) for lump in lumps):
            if name:
                _extend(lumps, _Lump([], self._model.stocks[name].initial + size(cut), stock=name))
        for name in crews:
            if self._model.crews[name].start_at > 1:
                _extend(lumps, _Lump([], 1, summons=name))
        for name in crews if with_others else ():
            self._add_others(lumps, name, size(cut))
        moves, groups = self._moves(lumps)
        chain = StandInChain(
            tuple(self._axis(lumps, axis, crews, pauses) for axis in range(len(lumps))),
            moves,
            tuple(
                (tuple(axis for axis, lump in enumerate(lumps) if k in lump.within), count)
                for k, count in enumerate(counts)
            ),
            tuple(
                (crew.size, crew.start_at, crew.batch) for crew in (self._model.crews[name] for name in crews)
            ),
            1 / self._horizon,
            self._by_downtime,
            self._from_all_up,
        )
        return StandIn(chain, tuple(self._gauges(lumps, axis) for axis in range(len(lumps))), groups)

    def _stock_of(self, job: int) -> str | None:
        return self._sources[self._outages[job].source].stock

    def _gauges(self, lumps: list[_Lump], axis: int) -> tuple[int, ...]:
        lump = lumps[axis]
        if lump.summons:
            return (self.offsets.first_crew + list(self._model.crews).index(lump.summons),)
        if lump.stock:
            return (self.offsets.first_stock + list(self._model.stocks).index(lump.stock),)
        slow = tuple(self.offsets.first_slow + job for job in lump.jobs if self.phases[job].chance)
        split = axis + 1 < len(lumps) and lumps[axis + 1].slow
        return slow if lump.slow else (*lump.jobs, *(() if split else slow))

    def _axis(
        self, lumps: list[_Lump], axis: int, crews: list[str], pauses: dict[tuple[int, int], int]
    ) -> Axis:
        lump = lumps[axis]
        if lump.summons:
            return Axis(1, _rounded(1e-3 / self._instant), summons=crews.index(lump.summons))
        if lump.stock:
            stock = self._model.stocks[lump.stock]
            store = (stock.initial, max(1, stock.initial - stock.reorder_at), stock.quantity)
            return Axis(lump.cap, _rounded(1 / max(stock.lead_time.mean, self._instant)), store=store)
        pairs = [(self._flow(job), self.phases[job]) for job in lump.jobs]
        flow, dragging = sum(rate for rate, _ in pairs), sum(rate * phase.chance for rate, phase in pairs)
        split = axis + 1 < len(lumps) and lumps[axis + 1].slow
        if lump.slow:
            duration = sum(rate * phase.chance * phase.slow for rate, phase in pairs) / dragging
        elif split:
            duration = sum(rate * min(max(phase.quick, self._instant), 1e100) for rate, phase in pairs) / flow
        else:
            duration = self._load(lump.jobs) / flow
        name = self._crew_of(lump)
        crew = self._model.crews.get(name or "")
        priority = self._outages[lump.jobs[0]].priority
        return Axis(
            lump.cap,
            _rounded(1 / duration),
            crew=crews.index(name) if name in crews else -1,
            stock=next(
                (
                    k
                    for k, other in enumerate(lumps)
                    if other.stock and other.stock == self._stock_of(lump.jobs[0])
                ),
                -1,
            ),
            paused_by=tuple(pauses.get((axis, other), 0) for other in range(len(lumps))),
            drags=min(1.0, _rounded(dragging / flow)) if split else 0.0,
            holds=lump.slow and crew is not None and crew.order != "shared",
            rank=len(
                {
                    self._outages[other.jobs[0]].priority
                    for other in lumps
                    if other.jobs and self._outages[other.jobs[0]].priority < priority
                }
            )
            if crew and crew.preemption != "none"
            else 0,
        )

    def uncovered(self) -> StandIn | None:
        """The cut of one uncovered failure."""
        jobs = [job for job, outage in enumerate(self._outages) if outage.uncovered]
        if not jobs:
            return None
        faults = [(job, self._outages[job]) for job in jobs]
        group = tuple((job, fault.rate * fault.uncovered) for job, fault in faults if fault.injectable)
        rate = sum(self._flow(job) * fault.uncovered for job, fault in faults)
        move = Move(rate, 1, 1, 0.0, (0,), ((1.0, (1,)),), bool(group))
        axis = Axis(1, sum(map(self._flow, jobs)) / self._load(jobs))
        chain = StandInChain((axis,), (move,), (((0,), 1),), (), 1 / self._horizon, self._by_downtime, True)
        return StandIn(chain, ((self.offsets.uncovered,),), (group,) * bool(group))

    def _outcomes(self, job: int, axis_of: dict[int, int], lumps: list[_Lump]) -> Outcomes:
        """How a failure, with its victims and failed switch-overs, moves along the axes."""
        outage = self._outages[job]
        source = self._sources[outage.source]

        def step(struck: int, count: int) -> list[int]:
            stock = self._stock_of(struck)
            return [
                min(count, lump.cap)
                * (axis == axis_of.get(struck) or (stock is not None and lump.stock == stock))
                for axis, lump in enumerate(lumps)
            ]

        choices = [[(1.0, step(job, 1))]]
        for effect in outage.propagates:
            faults = [
                fault for fault in self._jobs[self._index[effect.to]] if not self._outages[fault].planned
            ]
            if any(change := step(max(faults, key=self._flow), effect.count)) and effect.probability:
                choices.append([(effect.probability, change), (1 - effect.probability, [0] * len(lumps))])
        if (chance := source.switch_failure) and (spares := min(4, source.count - source.operating)):
            victim = self._jobs[outage.source][0]
            choices.append(
                [(chance**k * (1 - chance * (k < spares)), step(victim, k)) for k in range(spares + 1)]
            )
        outcomes: dict[tuple[int, ...], float] = defaultdict(float)
        for combination in itertools.product(*choices[:9]):
            total = tuple(map(sum, zip(*(change for _, change in combination), strict=True)))
            outcomes[total] += math.prod(chance for chance, _ in combination)
        return tuple(
            (_rounded(chance), change) for change, chance in outcomes.items() if chance and any(change)
        )

    def _preference(self, job: int) -> float:
        """A longer outage does more harm, though less so in a queue, where others set its length."""
        outage = self._outages[job]
        return outage.rate * float(
            min(self._duration(job), self._horizon, 1e30) ** (0.5 if outage.crew else 1)
        )

    def _moves(self, lumps: list[_Lump]) -> tuple[tuple[Move, ...], tuple[Group, ...]]:
        axis_of = {job: axis for axis, lump in enumerate(lumps) if not lump.slow for job in lump.jobs}
        owners = [self._owners(lump.jobs) for lump in lumps]
        causes = [job for source in sorted(set().union(*owners)) for job in self._causes[source]]
        users = [job for lump in lumps if lump.stock for job in self._stock_jobs[lump.stock]]
        alike: dict[tuple[Any, ...], list[int]] = defaultdict(list)
        for job in dict.fromkeys([*axis_of, *causes, *users]):
            if self._outages[job].rate and (outcomes := self._outcomes(job, axis_of, lumps)):
                alike[axis_of.get(job), self._outages[job].injectable, outcomes].append(job)
        moves, groups = [], []
        for (axis, injectable, outcomes), jobs in alike.items():
            members = self._owners(jobs) if axis is None else owners[axis]
            units = sum(self._sources[source].count for source in members)
            active = sum(self._sources[source].operating for source in members)
            speed = sum(self._speeds[source] for source in members)
            pool = tuple(k for k, others in enumerate(owners) if others & members)
            standby = (speed - active) / (units - active) if units > active else 0.0
            rate = _rounded(sum(map(self._flow, jobs)) / speed)
            moves.append(Move(rate, units, active, standby, pool, outcomes, injectable))
            if injectable:
                if axis is not None and not lumps[axis].within and len(jobs) > 12:
                    # Nearly all of a crew's users: let the cuts share one group, which is cheaper to keep.
                    users = self._crew_jobs[self._crew_of(lumps[axis])]
                    jobs = (
                        [job for job in users if self._outages[job].injectable]
                        if len(users) < 1.3 * len(jobs) and set(jobs) <= set(users)
                        else jobs
                    )
                groups.append(tuple((job, self._preference(job)) for job in jobs))
        return tuple(moves), tuple(groups)
