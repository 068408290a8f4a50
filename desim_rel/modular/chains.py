"""The law of a part that is a small Markov chain, from the exact solver."""

from __future__ import annotations

from collections.abc import Sequence

import attrs
import numpy as np

from desim_rel.analysis.budget import Budget
from desim_rel.distributions.law import Floats
from desim_rel.markov.exact.decomposition import PartChain, place_values
from desim_rel.markov.exact.single_chain import long_run_shares
from desim_rel.markov.exact.space import list_model
from desim_rel.markov.exact.transient import evolve
from desim_rel.markov.rules.search import LEDGER_COSTS
from desim_rel.markov.rules.translate import Translator
from desim_rel.model import Model
from desim_rel.model.formula import Apply, InMode, Worn
from desim_rel.modular.counts import UP_OR_DOWN, UnitState, up_or_down
from desim_rel.modular.part_laws import Discount, PartLaw, Snapshot
from desim_rel.modular.submodels import Part

TOO_LONG = "a part's chain is too large to follow at so many times"


class ChainLaw(PartLaw):
    """Its outcomes tell apart the counts of the components that are `read`, and the `readings`."""

    method = "by the exact solver"

    def __init__(
        self,
        model: Model,
        read: set[str],
        readings: Sequence[InMode | Worn],
        settled: bool,
        counts_coverage: bool,
        budget: Budget,
    ):
        radix = place_values(model, model.components, read, readings)
        if readings:  # the chain counts only those that its model reads
            part = Part(tuple(model.sources), tuple(range(len(model.components))))
            model = part.model(model, reward=Apply("+", tuple(readings)))
        space = list_model(Translator(model), list(model.sources), budget, radix=radix)
        self._chain = PartChain.of(model, space, radix, counts_coverage, states_only=True)
        self.outcomes, self._budget = self._chain.outcomes, budget
        self._shares = long_run_shares(space, budget)[None] if settled else None

    def at(self, times: Floats) -> Snapshot:
        chain, size = self._chain, self.outcomes.size
        if self._shares is not None:
            return Snapshot(self._shares @ chain.membership, self._shares @ chain.moving)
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
        self._budget.spend(TOO_LONG, operations=50_000 * len(times))
        course = evolve(space, np.column_stack([np.ones(space.size), space.leak]), times, self._budget)
        failed = course.integral[:, 1] + space.failed_at_start
        return Snapshot(np.column_stack([course.at[:, 0], failed]), np.zeros((1, 2)))

    def unit_state(self, times: Floats) -> UnitState:
        return up_or_down(self.at(times).law, len(times))
