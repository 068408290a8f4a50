"""The law of a part that is a small Markov chain, from the exact solver."""

from __future__ import annotations

import math
from collections.abc import Sequence

import attrs
import numpy as np

from desim_rel.analysis.budget import Budget, TooLargeError
from desim_rel.analysis.decision_diagram import TOO_TANGLED
from desim_rel.distributions.law import Floats
from desim_rel.markov.exact.decomposition import Subsystem, place_values
from desim_rel.markov.exact.single_chain import averages
from desim_rel.markov.exact.space import Space, list_model
from desim_rel.markov.exact.stationary import long_run
from desim_rel.markov.exact.transient import evolve
from desim_rel.markov.rules.search import CREW_COST, FAILURE_COST, PART_COST, REWARD
from desim_rel.markov.rules.translate import Translator
from desim_rel.model import Model
from desim_rel.model.formula import Apply, Constant, InMode, Worn
from desim_rel.modular.counts import UP_OR_DOWN, UnitState, up_or_down
from desim_rel.modular.part_laws import Discount, PartLaw, Snapshot
from desim_rel.modular.submodels import Part
from desim_rel.sampling.measure import Measure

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
        radix, counts = (
            place_values(model, model.components, read),
            [c.count for c in model.components.values()],
        )
        # The solver numbers the plain counts. The readings are written as one number too, as its reward.
        bases = [counts[reading.component] + 1 for reading in readings]
        places = [math.prod(bases[:k]) for k in range(len(bases))]
        first = 2 * math.prod(model.components[name].count + 1 for name in read)
        if readings and first * math.prod(bases) > 2**52:
            raise TooLargeError(TOO_TANGLED)
        if readings:
            terms = (Apply("*", (Constant(float(k)), each)) for k, each in zip(places, readings, strict=True))
            model = Part(tuple(model.sources), tuple(range(len(counts)))).model(
                model, reward=Apply("+", (*terms,))
            )
        space = list_model(Translator(model), list(model.sources), budget, radix=radix)
        codes = np.rint(space.figures[:, REWARD]).astype(np.int64) * bool(readings)
        space = attrs.evolve(space, outcomes=space.outcomes + first * codes)
        self._chain, self._budget = Subsystem.of(model, space, radix, counts_coverage), budget
        examples = codes[np.asarray(self._chain.membership.argmax(axis=0)).ravel()]
        shown = {
            each: (examples // k % base).tolist()
            for each, k, base in zip(readings, places, bases, strict=True)
        }
        self.outcomes = self._chain.outcomes._replace(readings=shown)
        self._shares = _long_run(space, budget)[None] if settled else None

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
        return np.insert(self._chain.space.figures[:, [FAILURE_COST, CREW_COST, PART_COST]], 1, 0.0, axis=1)

    def cost_rates(self) -> Floats:
        assert self._shares is not None
        return self._shares @ self._rates

    def costs(self, times: Floats, discount: Discount) -> Floats:
        """To discount is to end the chain at that rate."""
        space = attrs.evolve(self._chain.space, leak=self._chain.space.leak + discount.rate)
        return evolve(space, self._rates, times, self._budget).integral


def _long_run(space: Space, budget: Budget) -> Floats:
    if space.start is None:
        return long_run(space.rates, budget)
    budget.spend(TOO_LONG, operations=float(space.size) ** 2)
    return np.asarray(averages(space, np.eye(space.size), Measure("unavailability"), budget)[0])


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
        failed = course.integral[:, 1] + max(0.0, 1 - space.first_law.sum())
        return Snapshot(np.column_stack([course.at[:, 0], failed]), np.zeros((1, 2)))

    def unit_state(self, times: Floats) -> UnitState:
        return up_or_down(self.at(times).law, len(times))
