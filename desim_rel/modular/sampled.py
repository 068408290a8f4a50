"""The law of a part that only a simulation of its own can give, as a function of the values simulated."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from desim_rel.distributions.law import Floats
from desim_rel.modular.counts import Counts, UnitState
from desim_rel.modular.part_laws import Need, NotModularError, PartLaw, Snapshot
from desim_rel.sampling.measure import Measure
from desim_rel.sampling.task import LEDGER

AT_A_TIME = ("unreliability", "point_unavailability")


def chance_to_simulate(measure: Measure, reason: str) -> str:
    """The measure of a part that gives its law as this one needs it. Raises NotModularError if none does."""
    if measure.name in AT_A_TIME:
        return measure.name
    if measure.times or measure.name in ("mttf", "present_cost"):
        raise NotModularError(f"{reason}, and {measure.name} needs its law at every time")
    return "unavailability"


class SampledLaw(PartLaw):
    """`chances` are those that the part is at level 1 or above, at level 2 or above, and so on.

    With one level, the part may stand for `copies` like units, `frequency` says how often one goes down, and
    the share `uncovered` of that takes the system down. `cost` is for one copy.
    """

    method = "by simulation"

    def __init__(
        self,
        chances: Sequence[Need],
        frequency: Need | None = None,
        cost: Need | None = None,
        copies: int = 1,
        uncovered: float = 0.0,
    ):
        self.chances, self.frequency, self.cost = chances, frequency, cost
        self.copies, self._uncovered = copies, uncovered
        self._counts = Counts(len(chances) * copies, uncovered > 0)
        self.outcomes = self._counts.outcomes
        self.needs = [*chances, *filter(None, (frequency, cost))]

    def given(self, values: Sequence[Floats]) -> Snapshot:
        values = [each[:, :, 0].ravel() for each in values]
        chances = [np.clip(each, 0.0, 1.0) for each in values[: len(self.chances)]]
        if len(chances) != 1:
            bounds = np.column_stack([np.ones_like(values[0]), *chances, np.zeros_like(values[0])])
            return Snapshot(-np.diff(bounds), np.zeros((1, len(self.outcomes.origins))))
        down, shares = chances[0], [1 - self._uncovered, self._uncovered]
        rate = values[1] if self.frequency else 0 * down
        state = UnitState(1 - down, np.outer(shares, down), np.outer(shares, rate))
        return self._counts.law([(state, self.copies)])

    def cost_rates_given(self, values: Sequence[Floats]) -> Floats:
        return self.copies * values[-1][:, 0, 1 : 1 + len(LEDGER)]
