"""Balanced likelihood ratios (Alexopoulos and Shultes 1998), for systems with deep redundancy."""

from __future__ import annotations

from typing import ClassVar

import attrs

from desim_rel.markov.methods.common import CycleMethod
from desim_rel.markov.methods.options import one_of, probability, whole_or_none
from desim_rel.markov.walk.schemes import ALLOCATIONS, BALANCED_RATIOS, CUT_RULES, Scheme
from desim_rel.sampling.experiment import Answer, Experiment, Request


@attrs.frozen(kw_only=True)
class BalancedLikelihoodRatios(CycleMethod):
    """Each repair's likelihood ratio cancels that of a failure, so a long cycle piles up no weight.

    `allocation` shares probability among failures by their "rate", by the "units" that can fail, or "even":
    cases a, b and c of the paper's Theorem 1. `level` is the number of units down at which cycles start. At 0
    they are regenerative, and above it semi-stationary. By default it is the most usual number that is safe.
    """

    name: ClassVar[str] = "blr"
    allocation: str = attrs.field(default="even", validator=one_of(*ALLOCATIONS))
    level: int | None = attrs.field(default=None, validator=whole_or_none(0))

    def prepare(self, request: Request) -> Experiment | Answer:
        scheme = Scheme(BALANCED_RATIOS, allocation=ALLOCATIONS[self.allocation])
        return self._by_cycles(request, scheme, level=self.level)


@attrs.frozen(kw_only=True)
class BalancedRatiosWithCuts(BalancedLikelihoodRatios):
    """Balanced likelihood ratios that favour failures on a minimum cut.

    By the "greedy" `rule`, only those gain. By the "downtime" rule the others gain a little too, because they
    lengthen the outage. "steady" is not the paper's: it is the downtime rule with a floor under both gains.

    A failure's claim falls by the share `focus` for each unit by which its cuts are larger than the minimum.
    The paper has 1, which leaves the paths off the minimum cuts rare but heavy.
    """

    name: ClassVar[str] = "blrc"
    rule: str = attrs.field(default="steady", validator=one_of(*CUT_RULES))
    focus: float = attrs.field(default=0.8, validator=probability)

    def prepare(self, request: Request) -> Experiment | Answer:
        kind = CUT_RULES[self.rule]
        return self._by_cycles(
            request, Scheme(kind, allocation=ALLOCATIONS[self.allocation], focus=self.focus), level=self.level
        )
