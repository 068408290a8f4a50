"""The law of a part that is a small Markov chain, from the exact solver."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from desim_rel.analysis.budget import Budget
from desim_rel.distributions.law import Floats
from desim_rel.markov.exact.decomposition import Subsystem, place_values
from desim_rel.markov.exact.single_chain import averages
from desim_rel.markov.exact.space import list_model
from desim_rel.markov.exact.stationary import long_run
from desim_rel.markov.exact.transient import evolve
from desim_rel.markov.rules.search import CREW_COST, FAILURE_COST, PART_COST
from desim_rel.markov.rules.translate import Translator
from desim_rel.model import Model
from desim_rel.modular.part_laws import PartLaw, Snapshot
from desim_rel.modular.units import count_outcomes
from desim_rel.sampling.measure import Measure

TOO_LONG = "a part's chain is too large to follow at so many times"


class ChainLaw(PartLaw):
    """Its outcomes tell apart the counts of the components that are `read`."""

    method = "by the exact solver"

    def __init__(self, model: Model, read: set[str], settled: bool, counts_coverage: bool, budget: Budget):
        radix = place_values(model, model.components, read)
        space = list_model(Translator(model), list(model.sources), budget, radix=radix)
        self._chain, self._budget = Subsystem.of(model, space, radix, counts_coverage), budget
        self.outcomes = self._chain.outcomes
        self._shares = long_run(space.rates, budget)[None] if settled else None

    def at(self, times: Floats) -> Snapshot:
        chain, size = self._chain, self.outcomes.size
        if self._shares is not None:
            return Snapshot(self._shares @ chain.membership, self._shares @ chain.moving)
        columns = size + chain.moving.shape[1]
        self._budget.spend(TOO_LONG, operations=200 * chain.space.size * columns + 50_000 * len(times))
        values = np.hstack([chain.membership.toarray(), chain.moving.toarray()])
        found = evolve(chain.space, values, times, self._budget).at
        return Snapshot(found[:, :size], found[:, size:])

    def cost_rates(self, times: Sequence[float]) -> Floats:
        space = self._chain.space
        rates = np.insert(space.figures[:, [FAILURE_COST, CREW_COST, PART_COST]], 1, 0.0, axis=1)
        return averages(space, rates, Measure("cost_rate", tuple(times)), self._budget)


class FirstFailureLaw(PartLaw):
    """Whether the part has failed yet."""

    method, outcomes = ChainLaw.method, count_outcomes(1, uncovered=False)

    def __init__(self, model: Model, budget: Budget):
        self._space = list_model(Translator(model), list(model.sources), budget, until_failure=True)
        self._budget = budget

    def at(self, times: Floats) -> Snapshot:
        space = self._space
        self._budget.spend(TOO_LONG, operations=50_000 * len(times))
        course = evolve(space, np.column_stack([np.ones(space.size), space.leak]), times, self._budget)
        return Snapshot(np.column_stack([course.at[:, 0], course.integral[:, 1]]), np.zeros((1, 2)))
