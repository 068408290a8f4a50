"""Random numbers for one chunk of work, drawn in blocks because numpy is slow at one at a time."""

from __future__ import annotations

import itertools
from collections.abc import Callable, Sequence

import numpy as np

from desim_rel.distributions.law import Floats

_BLOCK = 512


def _stream(block: Callable[[int], Floats]) -> Callable[[], float]:
    return itertools.chain.from_iterable(block(_BLOCK).tolist() for _ in itertools.count()).__next__


def weighted_index(uniform: float, weights: Sequence[float]) -> int:
    """An index, in proportion to weights of which at least one is above 0."""
    left, chosen = uniform * sum(weights), 0
    for index, weight in enumerate(weights):
        if weight > 0:
            chosen = index
            left -= weight
            if left < 0:
                break
    return chosen


class Draws:
    def __init__(self, seed: np.random.SeedSequence):
        self.rng = np.random.default_rng(seed)
        self.uniform = _stream(self.rng.random)
        self.exponential = _stream(self.rng.standard_exponential)

    def below(self, count: int) -> int:
        """A whole number from 0 to `count` - 1, each with the same chance."""
        return int(self.uniform() * count)

    def weighted(self, weights: Sequence[float]) -> int:
        return weighted_index(self.uniform(), weights)
