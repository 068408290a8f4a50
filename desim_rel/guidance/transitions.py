"""The steps of a pilot's rounds, as weighted samples of the true transitions between keys."""

from __future__ import annotations

from typing import Any

import numpy as np

from desim_rel.distributions.law import Floats
from desim_rel.guidance import guide
from desim_rel.guidance.guide import OPENING, STAY, STEP, Steps

TELLING_SHORTFALL = 1.5


def ratio(top: Floats, bottom: Floats, otherwise: float = 0.0) -> Floats:
    """With a value for where the bottom is not above 0, or so near it that the ratio would overflow."""
    sound = bottom > np.maximum(0.0, 1e-300 * np.abs(top))
    return np.asarray(np.divide(top, bottom, out=np.full(np.shape(top), otherwise), where=sound))


class Round:
    """One round's log, by columns, with what need be worked out only once."""

    def __init__(self, steps: Steps):
        self.size, self.trunk_time = len(steps.rows), steps.trunk_time
        self.columns = np.ascontiguousarray(steps.rows.T)
        self.choices = steps.choices[steps.choices[:, 0] < self.size].astype(np.int64)
        keys = self.columns[[guide.KEY, guide.NEXT_KEY]]
        self.keys = np.unique(keys)
        self.numbers = np.searchsorted(self.keys, keys)  # twice as fast as `return_inverse`
        # A step's likelihood ratio is taken to grow evenly over its span.
        logs = np.log(np.maximum(self.columns[guide.SPAN_RATIO], 1e-300))
        means = np.divide(np.expm1(logs), logs, out=np.ones(len(logs)), where=np.abs(logs) > 1e-6)
        self.true_spans = self.columns[guide.SPAN] * means


class Transitions:
    """All the rounds' rows, with their keys numbered."""

    def __init__(self, rounds: list[Round]):
        self.columns = np.concatenate([each.columns for each in rounds], axis=1)
        offsets = np.cumsum([0, *(each.size for each in rounds)])
        self.choices = np.concatenate(
            [each.choices + np.array([offset, 0, 0]) for each, offset in zip(rounds, offsets, strict=False)]
        )
        kind, self.scale, self.next_scale = self.columns[[guide.KIND, guide.SCALE, guide.NEXT_SCALE]]
        self.step, self.opening, self.stay = kind == STEP, kind == OPENING, kind == STAY
        self.keys = np.unique(np.concatenate([each.keys for each in rounds]))
        numbers = [np.searchsorted(self.keys, each.keys)[each.numbers] for each in rounds]
        self.here, self.next = np.concatenate(numbers, axis=1)
        self.count = len(self.keys)
        self.visits = self.by_key(self.step)
        # The time that would truly have been spent at each key, over all its visits.
        self.time = self.by_key(np.concatenate([each.true_spans for each in rounds]) * self.step)
        correction = self._correction(self._failures_corrected())
        self.ratio, self.earned = self.columns[[guide.RATIO, guide.EARNED]] * correction

    def by_key(self, amounts: Any, rows: Any = slice(None)) -> Floats:
        return np.bincount(self.here[rows], amounts, self.count).astype(float)

    def by_key_and(self, column: Any, width: int, amounts: Any, rows: Any) -> Floats:
        cells = self.here[rows] * width + column
        return np.bincount(cells, amounts, self.count * width).astype(float).reshape(-1, width)

    def _failures_corrected(self) -> Floats:
        """Failures injected far too soon stand for too little of that time, until a late one comes."""
        stands_for = self.columns[guide.TIME_FOR_IT] * self.columns[guide.SPAN_RATIO] * self.step
        shortfall = ratio(self.time, self.by_key(stands_for), 1.0)
        return np.where(stands_for > 0, np.maximum(1.0, shortfall / TELLING_SHORTFALL)[self.here], 1.0)

    def _correction(self, first: Floats) -> Floats:
        """A key's ratios should average 1. The large ones, which are the least certain, make up the gap."""
        own, factor = self.columns[guide.RATIO] * first * self.step, np.ones(len(self.step))
        for _ in range(2):
            weights = own * factor
            slope = ratio(self.visits - self.by_key(weights), self.by_key(weights * weights))
            factor = np.minimum(factor * np.exp(np.clip(slope[self.here] * weights, -1.0, 1.0)), 1.3)
        excess = np.maximum(1.0, ratio(self.by_key(own * factor), self.visits))
        return np.where(self.step, first * factor / excess[self.here], 1.0)

    def arrivals_mean(self, amounts: Floats) -> Floats:
        arriving = self.next_scale > 0
        sums = np.bincount(self.next[arriving], amounts[arriving], self.count).astype(float)
        return ratio(sums, np.bincount(self.next[arriving], minlength=self.count).astype(float))
