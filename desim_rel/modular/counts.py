"""From the state of one unit to the law of how many like units are down, and in which way."""

from __future__ import annotations

import functools
import itertools
import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import attrs
import numpy as np
from scipy import special

from desim_rel.analysis.outcomes import Outcomes
from desim_rel.distributions.law import Floats
from desim_rel.model import Fault
from desim_rel.modular.part_laws import Snapshot

TOO_MANY = "a component has too many units, or too many that take turns"
UNCOVERED = 1  # among the kinds of outage


class UnitState(NamedTuple):
    """By time: the chance of being up and, with a row for each kind of outage, its chance and its rate."""

    up: Floats
    down: Floats
    going: Floats


@attrs.frozen
class Kinds:
    """The outages that the structure tells apart: any other, an uncovered one, then one for each mode."""

    counts_coverage: bool
    modes: tuple[str, ...] = ()

    @property
    def planned(self) -> tuple[float, ...]:
        return (1.0, 0.0, *(0.0 for _ in self.modes))

    def of(self, fault: Fault) -> tuple[float, ...]:
        """The share of each kind in the failures of this mode."""
        covered = fault.coverage if self.counts_coverage else 1.0
        own = [covered * (fault.name == mode) for mode in self.modes]
        return (covered - sum(own), 1 - covered, *own)

    def mixed(self, faults: Sequence[tuple[Fault, float]]) -> Floats:
        """The sum of these modes' shares, each with its weight."""
        shares = np.reshape([self.of(fault) for fault, _ in faults], (-1, len(self.planned)))
        return np.asarray(np.array([weight for _, weight in faults]) @ shares)


class Counts:
    """The ways for up to `count` units to be down in these `kinds`, fewest first, then the uncovered outcome.

    The moves take one more unit down, bring one up, and lead to the uncovered outcome.
    """

    def __init__(self, count: int, uncovered: bool, kinds: Sequence[int] = (0,)):
        self.count, self.uncovered, self.kinds = count, uncovered, list(kinds)
        self.ways, self._raised = _ways(count, len(kinds))

    @staticmethod
    def size(count: int, kinds: int) -> float:
        return float(min(math.comb(count + kinds, kinds), 10**100))

    def shown(self, values: Any) -> list[int]:
        """A value for each of the `ways`, as one for each outcome."""
        return [*values.tolist(), *[0] * self.uncovered]

    @functools.cached_property
    def outcomes(self) -> Outcomes:
        lower, last = np.arange(self._raised.shape[1]), len(self.ways)
        below, above, lost = (
            np.tile(lower, len(self.kinds)),
            self._raised.ravel(),
            lower[: last * self.uncovered],
        )
        return Outcomes(
            size=last + self.uncovered,
            down={0: self.shown(self.ways.sum(axis=1))},
            uncovered=last if self.uncovered else None,
            origins=np.concatenate([below, above, lost]),
            targets=np.concatenate([above, below, np.full(len(lost), last)]),
        )

    def _multinomial(self, state: UnitState, count: int) -> Floats:
        down = state.down[self.kinds]
        if count < 2:
            return np.column_stack([state.up, *down] if count else [np.ones_like(state.up)])
        ways = self.ways[: math.comb(count + len(down), count)]
        rest = count - ways.sum(axis=1)
        logs = special.gammaln(count + 1) - special.gammaln(rest + 1) - special.gammaln(ways + 1).sum(axis=1)
        logs = logs + special.xlogy(rest, state.up[:, None])
        for own, chance in zip(ways.T, down, strict=True):
            logs += special.xlogy(own, chance[:, None])
        return np.asarray(np.exp(logs))

    def _with_one_more(self, law: Floats, state: UnitState) -> Floats:
        raised = self._raised[:, : law.shape[1]]
        found = np.zeros((len(law), raised.max() + 1))
        found[:, : law.shape[1]] = state.up[:, None] * law
        for targets, chance in zip(raised, state.down[self.kinds], strict=True):
            found[:, targets] += chance[:, None] * law
        return found

    def law(self, groups: Sequence[tuple[UnitState, int]]) -> Snapshot:
        """From groups of like units. Units come up as often as they go down, which holds once they settle."""
        (state, count), *others = sorted(groups, key=lambda group: -group[1])
        kinds = [*self.kinds, *[UNCOVERED] * self.uncovered]
        law, rest = self._multinomial(state, count), count * self._multinomial(state, count - 1)
        moves = [state.going[kind][:, None] * rest for kind in kinds]
        for state, count in others:
            for _ in range(count):
                moves = [
                    self._with_one_more(old, state) + state.going[kind][:, None] * law
                    for old, kind in zip(moves, kinds, strict=True)
                ]
                law = self._with_one_more(law, state)
        if self.uncovered:
            covered = sum(special.xlog1py(count, -state.down[UNCOVERED]) for state, count in groups)
            law = np.column_stack([law, -np.expm1(covered)])
        return Snapshot(law, np.hstack([*moves[: len(self.kinds)], *moves]))


def _ways(count: int, kinds: int) -> tuple[Any, Any]:
    """The units of each kind in each way; and by kind, the way that one more of it makes of each."""
    if kinds == 1:
        return np.arange(count + 1)[:, None], np.arange(1, count + 1)[None]
    ways = [
        tuple(after - before - 1 for before, after in itertools.pairwise((-1, *bars, total + kinds - 1)))
        for total in range(count + 1)
        for bars in itertools.combinations(range(total + kinds - 1), kinds - 1)
    ]
    ways.sort(key=lambda way: (sum(way), [-units for units in way]))
    places, lower = {way: k for k, way in enumerate(ways)}, [way for way in ways if sum(way) < count]
    raised = [[places[(*way[:k], way[k] + 1, *way[k + 1 :])] for way in lower] for k in range(kinds)]
    return np.array(ways), np.array(raised)


UP_OR_DOWN = Counts(1, uncovered=False).outcomes


def up_or_down(law: Floats, times: int) -> UnitState:
    """From the law of those two outcomes."""
    up, down = np.broadcast_to(law, (times, 2)).T
    return UnitState(up, np.array([down, 0 * down]), np.zeros((2, times)))
