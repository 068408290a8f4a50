"""Describes a cut as a Chain: which gauges it counts, and which faults move it."""

from __future__ import annotations

import itertools
import math
from collections import defaultdict
from collections.abc import Iterable
from typing import Any

import attrs

from desim_rel.guidance.chains import Axis, Chain, Move
from desim_rel.guidance.cuts import Cut, CutFinder, size
from desim_rel.guidance.rates import Outage, ageing
from desim_rel.model import Model

MOST_STATES = 4_000
MOST_WORK = 2e8  # for the solution of one chain: states × bandwidth²
# Ever coarser lumping: whether components may share an axis, and how far their outages may differ in length.
LUMPINGS = ((False, 3.0), (True, 2.0), (True, 10.0), (True, 300.0), (True, math.inf))
NOTICEABLE_LOAD = 0.02


@attrs.frozen
class StandIn:
    chain: Chain
    gauges: tuple[tuple[int, ...], ...]  # for each axis
    groups: tuple[tuple[tuple[int, float], ...], ...]  # for each injectable move: its jobs and their weights


def _rounded(value: float) -> float:
    """Within 5%, so that cuts that are nearly alike share a chain."""
    return math.exp(round(math.log(value) * 10) / 10) if 0 < value < math.inf else value


class StandIns:
    """Builds the stand-ins of one model's cuts."""

    def __init__(
        self, model: Model, outages: list[Outage], finder: CutFinder, horizon: float, from_all_up: bool
    ):
        self._model, self._outages, self._finder = model, outages, finder
        self._discount, self._from_all_up = 1 / horizon, from_all_up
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
        self._instant = 1e-3 * min(
            durations,
            default=1 / max(outage.rate for outage in outages)
            if any(outage.rate for outage in outages)
            else 1.0,
        )

    def _flow(self, job: int) -> float:
        return self._outages[job].rate * self._speeds[self._outages[job].source]

    def _duration(self, job: int) -> float:
        return min(max(self._outages[job].duration, self._instant), 1e200)

    def _mean_duration(self, jobs: list[int]) -> float:
        flows = [self._flow(job) + 1e-100 for job in jobs]
        return sum(flow * self._duration(job) for flow, job in zip(flows, jobs, strict=True)) / sum(flows)

    def _units(self, jobs: Iterable[int]) -> int:
        return sum(self._sources[source].count for source in {self._outages[job].source for job in jobs})

    def _lump(self, jobs: list[int], across: bool, spread: float) -> list[list[int]]:
        lumps: list[list[int]] = []
        for job in sorted(
            jobs, key=lambda job: (0 if across else self._outages[job].source, self._duration(job))
        ):
            alike = lumps and self._duration(job) <= spread * self._duration(lumps[-1][0])
            if alike and (across or self._outages[job].source == self._outages[lumps[-1][0]].source):
                lumps[-1].append(job)
            else:
                lumps.append([job])
        return lumps

    def _core(self, cut: Cut) -> tuple[list[list[int]], list[int], list[tuple[tuple[int, ...], int]]]:
        """The jobs and cap of each axis that the cut's needs count, and the needs in terms of the axes."""
        needs = sorted(cut)
        regions: dict[tuple[int, ...], list[int]] = defaultdict(list)
        members = [set(group) for group, _ in needs]
        for source in sorted(set().union(*members)):
            regions[tuple(k for k, group in enumerate(members) if source in group)] += self._jobs[source]
        for across, spread in LUMPINGS:
            lumps = [
                (within, lump)
                for within, jobs in regions.items()
                for lump in self._lump(jobs, across, spread)
            ]
            caps = [min(self._units(lump), max(needs[k][1] for k in within)) for within, lump in lumps]
            if len(caps) < 30 and math.prod(cap + 1 for cap in caps) <= MOST_STATES / 3:
                break
        else:
            if len(caps) > 1 and math.prod(cap + 1 for cap in caps) > MOST_STATES:
                everyone = tuple(sorted(set().union(*members)))
                most = sum(self._sources[source].count for source in everyone)
                return self._core(frozenset({(everyone, min(most, size(cut)))}))
        sums = [
            (tuple(axis for axis, (within, _) in enumerate(lumps) if k in within), count)
            for k, (_, count) in enumerate(needs)
        ]
        return [lump for _, lump in lumps], caps, sums

    def of(self, cut: Cut, with_others: bool) -> StandIn:
        """`with_others` lets the stand-in count the other units that queue for the cut's crews."""
        lumps, caps, needs = self._core(cut)

        def extend(jobs: list[int], cap: int) -> int:
            so_far = math.prod(other + 1 for other in caps)
            cap = min(cap, MOST_STATES // so_far - 1, int(MOST_WORK / so_far**3) - 1)
            if cap < 1:
                return -1
            lumps.append(jobs)
            caps.append(cap)
            return len(caps) - 1

        own = [{self._outages[job].source for job in lump} for lump in lumps]
        pauses = [self._pauses(sources, lumps, extend) for sources in own]
        stores: dict[str | None, int] = {}
        for name in dict.fromkeys(self._sources[min(sources)].stock for sources in own):
            if stock := self._model.stocks.get(name or ""):
                stores[name] = extend([], stock.initial + size(cut))
        crews = [name for name in dict.fromkeys(map(self._crew_of, lumps)) if name]
        for name in crews if with_others else ():
            counted = set().union(*lumps)
            others = [job for job in self._crew_jobs[name] if job not in counted]
            crew = self._model.crews[name]
            load = sum(self._flow(job) * min(self._duration(job), 1e30) for job in others)
            slowest = max(map(self._duration, others), default=0.0)
            hogged = slowest > 10 * min(self._mean_duration(lump) for lump in lumps if lump)
            if others and (
                crew.start_at > 1
                or ((load > NOTICEABLE_LOAD or hogged) and self._units(self._crew_jobs[name]) > crew.size)
            ):
                extend(
                    others,
                    min(
                        self._units(others),
                        crew.start_at + 1 + int(min(40.0, 6 * load + size(cut) * min(1.0, 3 * load))),
                    ),
                )

        axes, gauges = [], []
        for k, (lump, cap) in enumerate(zip(lumps, caps, strict=True)):
            if lump:
                paused_by = pauses[k] if k < len(pauses) else {}
                axes.append(
                    Axis(
                        cap,
                        _rounded(1 / self._mean_duration(lump)),
                        crews.index(name) if (name := self._crew_of(lump)) else -1,
                        stores.get(self._sources[self._outages[lump[0]].source].stock, -1),
                        tuple(paused_by.get(other, 0) for other in range(len(caps))),
                    )
                )
                gauges.append(tuple(lump))
            else:
                name = next(name for name, axis in stores.items() if axis == k) or ""
                stock = self._model.stocks[name]
                store = (stock.initial, max(1, stock.initial - stock.reorder_at), stock.quantity)
                axes.append(Axis(cap, _rounded(1 / max(stock.lead_time.mean, self._instant)), store=store))
                gauges.append((len(self._outages) + 1 + list(self._model.stocks).index(name),))
        moves, groups = self._moves(lumps, caps, stores)
        rules = tuple(
            (crew.size, crew.start_at, crew.batch) for crew in (self._model.crews[name] for name in crews)
        )
        return StandIn(
            Chain(tuple(axes), moves, tuple(needs), rules, self._discount, self._from_all_up),
            tuple(gauges),
            groups,
        )

    def uncovered(self) -> StandIn | None:
        """The cut of one uncovered failure."""
        jobs = [job for job, outage in enumerate(self._outages) if outage.uncovered]
        if not jobs:
            return None
        group = tuple(
            (job, self._outages[job].rate * self._outages[job].uncovered)
            for job in jobs
            if self._outages[job].injectable
        )
        rate = sum(self._flow(job) * self._outages[job].uncovered for job in jobs)
        move = Move(rate, 1, 1, 0.0, (0,), ((1.0, (1,)),), bool(group))
        chain = Chain(
            (Axis(1, 1 / self._mean_duration(jobs)),), (move,), (((0,), 1),), (), self._discount, True
        )
        return StandIn(chain, ((len(self._outages),),), (group,) * bool(group))

    def _crew_of(self, lump: list[int]) -> str | None:
        outage = self._outages[max(lump, key=self._flow)] if lump else None
        return outage.crew if outage and outage.keeps_crew_busy else None

    def _pauses(self, sources: set[int], lumps: list[list[int]], extend: Any) -> dict[int, int]:
        """The axes, added if need be, whose counts alone can pause the repairs of these sources."""
        condition = self._model.formulas.repair_needs[min(sources)]
        found: dict[int, int] = {}
        for cut in self._finder.making(condition, False).cuts[:2] if condition else ():
            if len(cut) == 1:
                ((group, count),) = cut
                jobs = [job for source in group for job in self._jobs[source]]
                sharing = [k for k, lump in enumerate(lumps) if set(lump) & set(jobs)]
                axis = sharing[0] if sharing else extend(jobs, count)
                if axis >= 0 and not sources & set(group):
                    found[axis] = count
        return found

    def _outcomes(
        self, job: int, axis_of: dict[int, int], caps: list[int], stores: dict[str | None, int]
    ) -> tuple[tuple[float, tuple[int, ...]], ...]:
        """How a failure, with its victims and failed switch-overs, moves along the axes."""
        outage = self._outages[job]
        source = self._sources[outage.source]

        def step(struck: int, count: int) -> list[int]:
            change = [0] * len(caps)
            store = stores.get(self._sources[self._outages[struck].source].stock, -1)
            for axis in (axis_of.get(struck, -1), store):
                if axis >= 0:
                    change[axis] = min(count, caps[axis])
            return change

        choices = [[(1.0, step(job, 1))]]
        for effect in outage.propagates:
            victim = max(
                self._jobs[self._index[effect.to]],
                key=lambda job: (not self._outages[job].planned, self._flow(job)),
            )
            if any(change := step(victim, effect.count)) and effect.probability:
                choices.append([(effect.probability, change), (1 - effect.probability, [0] * len(caps))])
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

    def _moves(
        self, lumps: list[list[int]], caps: list[int], stores: dict[str | None, int]
    ) -> tuple[tuple[Move, ...], tuple[tuple[tuple[int, float], ...], ...]]:
        axis_of = {job: axis for axis, lump in enumerate(lumps) for job in lump}
        sources = [{self._outages[job].source for job in lump} for lump in lumps]
        causes = [job for source in sorted(set().union(*sources)) for job in self._causes[source]]
        users = [job for name, axis in stores.items() if axis >= 0 for job in self._stock_jobs[name]]
        alike: dict[tuple[Any, ...], list[int]] = defaultdict(list)
        for job in dict.fromkeys([*axis_of, *causes, *users]):
            if self._outages[job].rate and (outcomes := self._outcomes(job, axis_of, caps, stores)):
                alike[axis_of.get(job), self._outages[job].injectable, outcomes].append(job)
        moves, groups = [], []
        for (axis, injectable, outcomes), jobs in alike.items():
            members = sources[axis] if axis is not None else {self._outages[job].source for job in jobs}
            units = sum(self._sources[source].count for source in members)
            active = sum(self._sources[source].operating for source in members)
            speed = sum(self._speeds[source] for source in members)
            pool = tuple(k for k, others in enumerate(sources) if others & members)
            standby = (speed - active) / (units - active) if units > active else 0.0
            rate = _rounded(sum(map(self._flow, jobs)) / speed)
            moves.append(Move(rate, units, active, standby, pool, outcomes, injectable))
            if injectable:
                longest = 1 / self._discount if self._discount else 1e30
                groups.append(
                    tuple((job, self._outages[job].rate * min(self._duration(job), longest)) for job in jobs)
                )
        return tuple(moves), tuple(groups)
