"""The ways to draw a batch of cycles for a ratio.

A row holds the number of biased cycles and their weighted score, then the number of true cycles and their
time.
"""

from __future__ import annotations

import math
from typing import Protocol

import attrs
import numpy as np

from desim_rel.distributions.law import Floats
from desim_rel.markov.estimators.context import Batch, forbid_dead_ends
from desim_rel.markov.walk.schemes import Scheme
from desim_rel.markov.walk.walker import Records, Walker

WARM_UP_CYCLES = 500
# The fields of a cycle that do not change after a system failure.
UNTIL_HIT = ("hit", "life")


class Scores(Protocol):
    @property
    def scheme(self) -> Scheme: ...

    @property
    def score(self) -> str: ...

    def draw(self, walker: Walker, count: int) -> tuple[Floats, float]:
        """The weighted scores of cycles, and the sum of weight × score²."""


@attrs.frozen
class WholeCycles:
    scheme: Scheme
    score: str

    def draw(self, walker: Walker, count: int) -> tuple[Floats, float]:
        return _weighted(walker.cycles(self.scheme, count, self.score in UNTIL_HIT), self.score)


def _weighted(cycles: Records, score: str) -> tuple[Floats, float]:
    contributions = cycles["weight"] * cycles[score]
    return contributions, float((contributions * cycles[score]).sum())


@attrs.frozen
class _Ratio:
    """`time` is the field of a cycle that the score is set against, and None for a probability per cycle."""

    method: str
    measure: str
    time: str | None
    shape = (4, 1)

    @property
    def inverted(self) -> bool:
        """Whether the measure is the time over the score."""
        return self.measure in ("mttf", "mtbf")

    def _batch(self, walker: Walker, scores: tuple[Floats, float], times: Floats) -> Batch:
        if self.time is not None:
            forbid_dead_ends(walker, self.method, self.measure)
        contributions, plain_squares = scores
        row = np.array([len(contributions), contributions.sum(), len(times), times.sum()])
        return Batch(row, contributions[:, None], np.array([plain_squares]))


@attrs.frozen
class SeparateCycles(_Ratio):
    """Measure-specific dynamic importance sampling: true cycles, which need no help, give the time."""

    biased: Scores
    true: Scores
    plain_share: float

    @property
    def scheme(self) -> Scheme:
        return self.biased.scheme

    @property
    def score(self) -> str:
        return self.biased.score

    @property
    def draws_whole_cycles(self) -> bool:
        return isinstance(self.biased, WholeCycles)

    def _times(self, walker: Walker, samples: int) -> Floats:
        if self.time is None:
            return np.ones(samples)
        return self.true.draw(walker, math.ceil(samples * self.plain_share))[0]

    def batch(self, walker: Walker, samples: int) -> Batch:
        times = self._times(walker, samples)
        return self._batch(walker, self.biased.draw(walker, samples), times)

    def batch_of(self, walker: Walker, cycles: Records) -> Batch:
        """The batch of these biased cycles."""
        return self._batch(walker, _weighted(cycles, self.score), self._times(walker, len(cycles)))


@attrs.frozen
class SharedCycles(_Ratio):
    """The same biased cycles give both the score and the time."""

    scheme: Scheme
    score: str
    draws_whole_cycles = True

    def batch(self, walker: Walker, samples: int) -> Batch:
        return self.batch_of(walker, walker.cycles(self.scheme, samples, self.time != "length"))

    def batch_of(self, walker: Walker, cycles: Records) -> Batch:
        """The batch of these biased cycles."""
        times = np.ones(len(cycles)) if self.time is None else cycles["weight"] * cycles[self.time]
        return self._batch(walker, _weighted(cycles, self.score), times)


@attrs.frozen(eq=False)
class SemiStationaryCycles(_Ratio):
    """A true path gives the time between visits of a level, and the states that biased cycles start from.

    The biased ones only go above the level. Where several units fail at once, the true path can also leap
    over it from below. So each of its cycles hands on one lower state, for a biased cycle that stands for all
    such leaps. `claims` has each lower level's weight in that choice, and is 0 where no leap is possible.
    """

    scheme: Scheme
    score: str
    claims: Floats
    plain_share: float

    def batch(self, walker: Walker, samples: int) -> Batch:
        count = math.ceil(samples * self.plain_share)
        true, starts = walker.trunk(count, self.claims, WARM_UP_CYCLES)

        def walk(start_of: Records) -> Records:
            return walker.cycles(self.scheme, len(start_of), False, starts, start_of, base=len(self.claims))

        own = np.arange(samples) % count
        contributions, squares = _weighted(walk(2 * own), self.score)
        if len(leaping := np.flatnonzero(true["lower"][own])):
            leaps = walk(2 * own[leaping] + 1)
            leaps["weight"] *= true["lower"][own[leaping]]
            more, more_squares = _weighted(leaps, self.score)
            contributions[leaping] += more
            squares += more_squares
        return self._batch(walker, (contributions, squares), true["length"])
