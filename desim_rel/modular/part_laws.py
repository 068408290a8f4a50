"""What the combination asks of a part, whichever way its law is found."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from desim_rel.analysis.outcomes import Outcomes
from desim_rel.distributions.law import Floats
from desim_rel.errors import UnsupportedError
from desim_rel.model import Model
from desim_rel.sampling.measure import Measure

if TYPE_CHECKING:
    from desim_rel.modular.counts import UnitState

NO_TIMES: Floats = np.zeros(0)
# So late that what is the same at both is so for ever. A law may answer for them with its limit.
LAST_TIMES: Floats = np.array([1e100, 1e200])


class NotModularError(UnsupportedError):
    def __init__(self, reason: str):
        super().__init__(reason)

    def __str__(self) -> str:
        return f"method 'modular' cannot serve, because {self.args[0]}; use the method 'guided' or 'crude'"


class Snapshot(NamedTuple):
    """The chance of each outcome, and the rate of each move. A row for each time, or one for all."""

    law: Floats
    flows: Floats


class Need(NamedTuple):
    """A measure of one part that must be simulated. The part is called `label` in messages."""

    label: str
    model: Model
    measure: Measure


class Discount(NamedTuple):
    """With `for_ever`, the times asked for are so late that a law may answer for all time instead."""

    rate: float = 0.0
    for_ever: bool = False

    def factors(self, times: Floats) -> Floats:
        return np.exp(-self.rate * times)


class PartLaw:
    """The law of a part's outcomes. Its `outcomes` number the part's components from 0.

    `period` is that of its calendar in the long run, or 0 if its law settles. A law that is `on_grid` has a
    numerical error, which falls with the level of `refine`. One that has `needs` is known only by `given`.
    """

    outcomes: Outcomes
    method = "in closed form"
    copies = 1  # of the independent units that it counts
    period = 0.0
    on_grid = False
    is_averaged = False  # whether it keeps time, though only its time average is known
    needs: Sequence[Need] = ()

    def refine(self, level: int, horizon: float) -> None:
        """Get ready for times up to the horizon, which is infinite for the long run."""

    def at(self, times: Floats) -> Snapshot:
        """For integrals over time. In the long run the times are phases of the calendar."""
        raise NotImplementedError

    def exactly_at(self, times: Floats) -> Floats | None:
        """The law, with the events of that instant; None if the grid is too coarse to tell."""
        return self.at(times).law

    def breaks(self) -> Floats:
        """Times around which the law changes quickly, and which a quadrature must therefore know."""
        return NO_TIMES

    def jumps(self) -> Floats:
        """The instants at which units go down with a chance, rather than at a rate."""
        return NO_TIMES

    def around(self, times: Floats) -> tuple[Floats, Floats]:
        """The law before such units go down, though after the work that ends then, and the law after."""
        law = self.at(times).law
        return law, law

    def at_start(self) -> Floats:
        """The law at time 0, before even a repair that takes no time."""
        return self.at(np.zeros(1)).law

    def unit_state(self, times: Floats) -> UnitState | None:
        """Of each of the `copies`, where they are alike and that is known without a grid."""
        return None

    def cost_rates(self) -> Floats:
        """The part's own in the long run, as a row with the columns of the ledger."""
        raise NotImplementedError

    def costs(self, times: Floats, discount: Discount) -> Floats:
        """The part's own from new: such a row for each of these rising times."""
        raise NotImplementedError

    def given(self, values: Sequence[Floats]) -> Snapshot:
        """From each need's values, by case, output and breakdown: a row for each case and output."""
        raise NotImplementedError

    def cost_rates_given(self, values: Sequence[Floats]) -> Floats:
        """From the same: a row for each case."""
        raise NotImplementedError
