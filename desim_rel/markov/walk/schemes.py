"""The ways of choosing the next transition, as plain data for `biasing` to act on."""

from __future__ import annotations

import attrs

# From DISTANCE on, a scheme needs to know how far each state is from failure.
NATURAL, FAILURE_BIASING, BALANCED_RATIOS, DISTANCE, ZERO_VARIANCE = range(5)
GREEDY_CUTS, DOWNTIME_CUTS, STEADY_CUTS = range(5, 8)
CUT_RULES = {"greedy": GREEDY_CUTS, "downtime": DOWNTIME_CUTS, "steady": STEADY_CUTS}
BY_RATE, BY_UNITS, EVENLY = range(3)
ALLOCATIONS = {"rate": BY_RATE, "units": BY_UNITS, "even": EVENLY}


@attrs.frozen
class Scheme:
    """`bias` is the probability given to failures, and `allocation` says how they share it."""

    kind: int = NATURAL
    bias: float = 0.5
    allocation: int = EVENLY
    focus: float = 0.0

    @property
    def balances_ratios(self) -> bool:
        return self.kind in (BALANCED_RATIOS, *CUT_RULES.values())
