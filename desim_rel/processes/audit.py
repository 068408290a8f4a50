"""Checks a user's scheduler: weighted, each kind of its answers must add up to its true probability.

The mean of a path's weight would miss a wrong factor on the failures, which carry almost none of it.
"""

from __future__ import annotations

import math

import numpy as np

from desim_rel.distributions.formulas import safe_exp
from desim_rel.distributions.law import Floats
from desim_rel.processes.clocks import Clocks
from desim_rel.sampling.task import AUDITED

FAILURE_WHILE_ALL_UP, FURTHER_FAILURE, NO_FAILURE, FIRST_TO_FAIL = range(len(AUDITED))


class Audit:
    def __init__(self) -> None:
        self._sums = [[0.0, 0.0] for _ in AUDITED]

    def _add(self, kind: int, ratio: float, probability: float) -> None:
        self._sums[kind][0] += ratio
        self._sums[kind][1] += probability

    def next_failure(
        self, clocks: Clocks, within: float, failed: bool, log_ratio: float, is_last: bool
    ) -> None:
        ratio, exposure = safe_exp(log_ratio), clocks.exposure(within)
        kind = FURTHER_FAILURE if clocks.down else FAILURE_WHILE_ALL_UP
        self._add(kind, ratio if failed else 0.0, -math.expm1(-exposure))
        # A path that stays all up to its horizon earns nothing, so forcing may give it no chance.
        if clocks.down or clocks.system_failed or not is_last:
            self._add(NO_FAILURE, 0.0 if failed else ratio, math.exp(-exposure))

    def first_to_fail(self, log_ratio: float) -> None:
        self._add(FIRST_TO_FAIL, safe_exp(log_ratio), 1.0)

    def close(self) -> Floats:
        """For each kind, the sums of the ratios and of the probabilities since it was last closed."""
        sums, self._sums = np.ravel(self._sums), [[0.0, 0.0] for _ in AUDITED]
        return sums
