"""The law of a part that is a small Markov chain, from the exact solver."""

from __future__ import annotations

from collections.abc import Sequence

import attrs
import numpy as np

from desim_rel.analysis.budget import Budget, TooLargeError
from desim_rel.analysis.decision_diagram import TOO_TANGLED
from desim_rel.distributions.law import Floats
from desim_rel.markov.exact.decomposition import PartChain, place_values
from desim_rel.markov.exact.single_chain import chance_of_no_failure, long_run_shares
from desim_rel.markov.exact.space import list_model
from desim_rel.markov.exact.transient import evolve
from desim_rel.markov.rules.search import LEDGER_COSTS
from desim_rel.markov.rules.translate import Translator
from desim_rel.model import Model
from desim_rel.model.formula import Apply, Constant, Formula, InMode, Worn
from desim_rel.modular.counts import UP_OR_DOWN, UnitState, up_or_down
from desim_rel.modular.part_laws import LAST_TIMES, Discount, PartLaw, Snapshot

TOO_LONG = "a part's chain is too large to follow at so many times"
MOST_CONDITIONS = 30


def in_one_number(conditions: Sequence[Formula], readings: Sequence[InMode | Worn]) -> Formula | None:
    """The conditions as binary digits, and above them the readings, which a chain counts only if read."""
    if len(conditions) > MOST_CONDITIONS:
        raise TooLargeError(TOO_TANGLED)
    terms = [*enumerate(conditions), *((len(conditions), each) for each in readings)]
    return Apply("+", tuple(Apply("*", (Constant(2.0**k), each)) for k, each in terms)) if terms else None


def _are_last(times: Floats) -> bool:
    return np.array_equal(times, LAST_TIMES)


class ChainLaw(PartLaw):
    """Its outcomes tell apart the counts of the components that are `read`, the `readings`, and `conditions`.

    The model's reward must be what `in_one_number` makes of the last two.
    """

    method = "by the exact solver"

    def __init__(
        self,
        model: Model,
        read: set[str],
        readings: Sequence[InMode | Worn],
        conditions: int,
        settled: bool,
        counts_coverage: bool,
        budget: Budget,
    ):
        radix = place_values(model, model.components, read, readings)
        space = list_model(Translator(model), list(model.sources), budget, radix=radix)
        self._chain = PartChain.of(model, space, radix, counts_coverage, conditions)
        self.outcomes, self._budget = self._chain.outcomes, budget
        self._shares = long_run_shares(space, budget)[None] if settled else None

    def at(self, times: Floats) -> Snapshot:
        chain, size = self._chain, self.outcomes.size
        if self._shares is not None or _are_last(times):
            shares = (
                long_run_shares(chain.space, self._budget)[None] if self._shares is None else self._shares
            )
            return Snapshot(shares @ chain.membership, shares @ chain.moving)
        columns = size + chain.moving.shape[1]
        self._budget.spend(TOO_LONG, operations=200 * chain.space.size * columns + 50_000 * len(times))
        values = np.hstack([chain.membership.toarray(), chain.moving.toarray()])
        found = evolve(chain.space, values, times, self._budget).at
        return Snapshot(found[:, :size], found[:, size:])

    @property
    def _rates(self) -> Floats:
        return self._chain.space.figures[:, LEDGER_COSTS]

    def cost_rates(self) -> Floats:
        assert self._shares is not None
        return self._shares @ self._rates

    def costs(self, times: Floats, discount: Discount) -> Floats:
        """To discount is to end the chain at that rate."""
        space = attrs.evolve(self._chain.space, leak=self._chain.space.leak + discount.rate)
        return evolve(space, self._rates, times, self._budget).integral


class FirstFailureLaw(PartLaw):
    """Whether the part has failed yet."""

    method, outcomes = ChainLaw.method, UP_OR_DOWN

    def __init__(self, model: Model, budget: Budget):
        self._space = list_model(Translator(model), list(model.sources), budget, until_failure=True)
        self._budget = budget

    def at(self, times: Floats) -> Snapshot:
        space = self._space
        if _are_last(times):
            never = chance_of_no_failure(space, self._budget)
            return Snapshot(np.array([[never, 1 - never]]), np.zeros((1, 2)))
        self._budget.spend(TOO_LONG, operations=50_000 * len(times))
        course = evolve(space, np.column_stack([np.ones(space.size), space.leak]), times, self._budget)
        failed = course.integral[:, 1] + space.failed_at_start
        return Snapshot(np.column_stack([course.at[:, 0], failed]), np.zeros((1, 2)))

    def unit_state(self, times: Floats) -> UnitState:
        return up_or_down(self.at(times).law, len(times))
