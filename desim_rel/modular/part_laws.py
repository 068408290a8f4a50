"""What the combination asks of a part, whichever way its law is found."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from desim_rel.analysis.combination import Outcomes
from desim_rel.distributions.law import Floats
from desim_rel.errors import UnsupportedError

NO_TIMES: Floats = np.zeros(0)


class NotModularError(UnsupportedError):
    def __init__(self, reason: str):
        super().__init__(reason)

    def __str__(self) -> str:
        return f"method 'modular' cannot serve, because {self.args[0]}; use the method 'guided' or 'crude'"


class Snapshot(NamedTuple):
    """The chance of each outcome, and the rate of each move. A row for each time, or one for all."""

    law: Floats
    flows: Floats


class PartLaw:
    """The law of a part's outcomes. Its `outcomes` number the part's components from 0.

    `period` is that of its calendar in the long run, or 0 if its law settles. A law that is `on_grid` has a
    numerical error, which falls with the level of `refine`.
    """

    outcomes: Outcomes
    method = "in closed form"
    copies = 1  # of the independent units that it counts
    period = 0.0
    on_grid = False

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

    def cost_rates(self, times: Sequence[float]) -> Floats:
        """The part's own, by the columns of the ledger: a row for each time, or one for the long run."""
        raise NotImplementedError
