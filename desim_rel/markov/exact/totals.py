"""What adds up from the start: the system's failures, and costs at their present value."""

from __future__ import annotations

import attrs
import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from desim_rel.analysis.budget import Budget
from desim_rel.distributions.law import Floats
from desim_rel.markov.exact.space import Space
from desim_rel.markov.exact.stationary import stationary
from desim_rel.markov.exact.transient import evolve


def failures(space: Space, times: tuple[float, ...], budget: Budget) -> Floats:
    """By each time. To start in a failed state counts as one."""
    later = evolve(space, space.outage_rate[:, None], np.array(times), budget).integral[:, 0]
    return later + space.first_outages


def present_values(
    space: Space, rates: Floats, times: tuple[float, ...], discount_rate: float, budget: Budget
) -> Floats:
    """Of the columns of `rates`: a row for each time, or one for ever.

    To discount is to end the chain at that rate. For ever, each end leads to a new state 0 and from there
    to the start, so that the long run is made of such lives.
    """
    if times:
        ending = attrs.evolve(space, leak=space.leak + discount_rate)
        return evolve(ending, rates, np.array(times), budget).integral
    entry, ends = space.first_law[None] * discount_rate, np.full((space.size, 1), discount_rate)
    lives = sparse.csr_array(
        sparse.bmat([[None, sparse.csr_array(entry)], [sparse.csr_array(ends), space.rates]])
    )
    reached = csgraph.breadth_first_order(lives, 0, return_predecessors=False)
    shares = stationary(lives[reached][:, reached], budget)[1:]
    return np.atleast_2d(shares @ rates[reached[1:] - 1] / shares.sum() / discount_rate)
