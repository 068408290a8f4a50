"""What the guide's tables say of a reading of the gauges. Readings recur, so each is worked out once."""

from __future__ import annotations

import functools

import numpy as np

from desim_rel.distributions.law import Floats
from desim_rel.guidance.guide import DEFENSIVE_SHARE, Guide, Ints
from desim_rel.processes.guided.gauges import Counts, Gauges

_REMEMBERED = 2048


class StateImportance:
    """The importance of one state. `level` is its `value` without the scales that the pilot changes.

    `foreseen` is the (job, units) of planned work that is counted ahead of its time.
    """

    def __init__(self, function: ImportanceFunction, counts: Counts, foreseen: tuple[int, int]):
        self._function, self._counts, self._foreseen = function, counts, foreseen
        tables, states = function.tables, function.states((*counts, foreseen))
        levels = tables.state_value[states]
        values = function.scales * levels
        self.level, self.value = float(levels.sum()), float(values.sum())
        self.gain = float(function.scales @ tables.state_gain[states])
        leading = int(values.argmax())
        self.family = int(tables.cut_family[leading])
        self.bin = int(tables.state_bin[states[leading]])
        self.complete = bool(tables.state_complete[states[leading]])
        self.unforced = float(tables.state_unforced[states[leading]])
        self._neighbours: dict[tuple[int, int], StateImportance] = {}

    def shifted(self, gauge: int, change: int) -> StateImportance:
        if (gauge, change) not in self._neighbours:
            counts = dict(self._counts)
            counts[gauge] = counts.get(gauge, 0) + change
            moved = tuple(sorted(entry for entry in counts.items() if entry[1]))
            self._neighbours[gauge, change] = self._function.at(moved, self._foreseen)
        return self._neighbours[gauge, change]

    def value_change(self, gauge: int, change: int) -> float:
        return self.shifted(gauge, change).value - self.value

    @functools.cached_property
    def chances(self) -> list[float]:
        """For each job, the probability that an injected failure is that fault. All 0 if none can be."""
        function = self._function
        ageing = function.ageing(self._counts)
        gains = function.gains(function.states((*self._counts, self._foreseen)), ageing)
        possible = function.injectable * (ageing > 0)
        chances = possible * (
            (1 - DEFENSIVE_SHARE) * gains / (gains.sum() or 1.0) + DEFENSIVE_SHARE / (possible.sum() or 1.0)
        )
        return list((chances / (chances.sum() or 1.0)).tolist())

    @functools.cached_property
    def pull(self) -> float:
        """The gain, if there is a fault to inject."""
        return self.gain if any(self.chances) else 0.0


class ImportanceFunction:
    """`at` gives the `StateImportance` of a reading of the gauges."""

    def __init__(self, guide: Guide, gauges: Gauges):
        tables = self.tables = guide.importance
        self._gauges = gauges
        self.scales = guide.tuning.family_scale[tables.cut_family]
        self.injectable = np.bincount(tables.injectable, minlength=gauges.jobs)
        self.at = functools.lru_cache(_REMEMBERED)(functools.partial(StateImportance, self))
        self._first_states = tables.family_states[tables.cut_family]
        self._sources = np.array([source.index for source in gauges.owners])
        self._count, self._operating, self._standby = np.array(
            [
                (len(source.units), source.operating, source.component.standby_factor)
                for source in gauges.owners
            ]
        ).T
        # A move's gain in a state of its cut stands at `_move_starts` + state × `_move_strides`.
        cuts = tables.move_cut
        self._move_strides = np.diff(tables.cut_move_starts)[cuts]
        self._move_starts = (
            tables.family_gains[tables.cut_family[cuts]]
            + np.arange(len(cuts))
            - tables.cut_move_starts[cuts]
            - self._first_states[cuts] * self._move_strides
        )

    def states(self, counts: Counts) -> Ints:
        """The state of each cut."""
        tables = self.tables
        dimensions = np.zeros(len(tables.dimension_cut), dtype=np.int64)
        for gauge, count in counts:
            dimensions[
                tables.gauge_dimensions[tables.gauge_starts[gauge] : tables.gauge_starts[gauge + 1]]
            ] += count
        steps = np.minimum(np.maximum(dimensions, 0), tables.dimension_cap) * tables.dimension_stride
        offsets = np.bincount(tables.dimension_cut, steps, len(tables.cut_family))
        return self._first_states + offsets.astype(np.int64)

    def ageing(self, counts: Counts) -> Floats:
        """For each job, the summed speed of its source's units."""
        gauges = self._gauges
        down = np.zeros(len(gauges.first_jobs))
        for gauge, count in counts:
            job = gauge if gauge < gauges.jobs else gauge - gauges.first_slow
            if 0 <= job < gauges.jobs:
                down[self._sources[job]] += count
        up = self._count - down[self._sources]
        operating = np.minimum(up, self._operating)
        return np.asarray(operating + self._standby * (up - operating))

    def gains(self, states: Ints, ageing: Floats) -> Floats:
        """For each job, its share of the gain of the moves that it can make."""
        tables, cuts, groups = self.tables, self.tables.move_cut, len(self.tables.group_starts) - 1
        by_move = self.scales[cuts] * tables.move_gain[self._move_starts + states[cuts] * self._move_strides]
        by_group = np.bincount(tables.move_group, by_move, groups)[tables.member_group]
        weights = tables.member_weight * ageing[tables.member_job]
        totals = np.bincount(tables.member_group, weights, groups)[tables.member_group]
        shares = weights / np.where(totals > 0, totals, 1.0)
        return np.asarray(np.bincount(tables.member_job, by_group * shares, len(ageing)), dtype=float)
