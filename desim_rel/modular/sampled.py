"""The law of a part that only a simulation of its own can give, as a function of the values simulated."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from desim_rel.distributions.law import Floats
from desim_rel.model import Model
from desim_rel.modular.course import UnitState
from desim_rel.modular.part_laws import PartLaw, Snapshot
from desim_rel.modular.units import count_law, count_outcomes
from desim_rel.sampling.measure import Measure


class Need(NamedTuple):
    """A measure of one part, which is called `label` in messages."""

    label: str
    model: Model
    measure: Measure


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
        self.outcomes = count_outcomes(len(chances) * copies, uncovered > 0)

    @property
    def needs(self) -> list[Need]:
        return [*self.chances, *filter(None, (self.frequency, self.cost))]

    def given(self, values: Sequence[Floats]) -> Snapshot:
        """From a value of each of the `needs` for each case."""
        chances = [np.clip(each, 0.0, 1.0) for each in values[: len(self.chances)]]
        if len(chances) != 1:
            bounds = np.column_stack([np.ones_like(values[0]), *chances, np.zeros_like(values[0])])
            return Snapshot(-np.diff(bounds), np.zeros((1, len(self.outcomes.origins))))
        down, lost = chances[0], self._uncovered
        rate = values[1] if self.frequency else 0 * down
        state = UnitState(1 - down, down * (1 - lost), down * lost, rate * (1 - lost), rate * lost)
        return count_law([(state, self.copies)], lost > 0)
