"""The distribution of the mean reward up to a time, by Sericola's recursion.

The distinct rewards cut the range into bands. Given n ticks of the uniformized chain, the chance that the
mean lies below a point of a band is a polynomial of degree n in that point. Its Bernstein coefficients follow
from those of n - 1 ticks as weighted means, so nothing is subtracted.
"""

from __future__ import annotations

import math

import numpy as np
from scipy import signal, special

from desim_rel.analysis.budget import Budget
from desim_rel.distributions.law import Floats
from desim_rel.errors import UnsupportedError
from desim_rel.markov.exact.space import Space
from desim_rel.markov.exact.stationary import CALL, NEGLIGIBLE
from desim_rel.markov.exact.transient import TOO_LONG, poisson, uniformized
from desim_rel.markov.rules.search import REWARD

MOST_COEFFICIENTS = 5e7
FILTER_CALL = 12 * CALL


def _smoothed(first: Floats, inputs: Floats, share: float) -> Floats:
    """Along each row, start from `first`, and move by this share of the way to each input in turn."""
    rest, _ = signal.lfilter([share], [1.0, share - 1], inputs, zi=(1 - share) * first[:, None])
    return np.column_stack([first, rest])


def _after_a_tick(moved: Floats, losses: Floats, own: int) -> Floats:
    """The coefficients of the states whose loss is number `own`, from those that one tick leads them to."""
    states, bands, ticks = moved.shape
    found, widths = np.empty((states, bands, ticks + 1)), np.diff(losses)
    edge = np.ones(states)
    for band in range(own):
        found[:, band] = _smoothed(edge, moved[:, band], widths[band] / (losses[own] - losses[band]))
        edge = found[:, band, -1]
    edge = np.zeros(states)
    for band in range(bands - 1, own - 1, -1):
        share = widths[band] / (losses[band + 1] - losses[own])
        found[:, band, ::-1] = _smoothed(edge, moved[:, band, ::-1], share)
        edge = found[:, band, 0]
    return found


def reward_below(space: Space, level: float, time: float, budget: Budget) -> float:
    """P(the mean reward is below `level`), worked out as P(the mean loss is above minus that)."""
    losses, kinds = np.unique(-space.figures[:, REWARD], return_inverse=True)
    if not np.isfinite(losses).all():
        raise UnsupportedError("method 'exact' needs a reward that is finite in every state; use 'crude'")
    bands, band = len(losses) - 1, int(np.searchsorted(losses, -level, side="right")) - 1
    if not 0 <= band < bands:
        return float(band < 0)
    place = (-level - losses[band]) / (losses[band + 1] - losses[band])
    step, tick_rate = uniformized(space)
    mean, members = tick_rate * time, [np.flatnonzero(kinds == kind) for kind in range(len(losses))]
    cost, calls = bands * (step.nnz + 12 * space.size), FILTER_CALL * len(losses) * (bands + 2)
    # Fail before starting if the ticks that must be taken are already too many.
    if cost * mean**2 / 2 + calls * mean > budget.operations:
        budget.spend(TOO_LONG, operations=math.inf)
    coefficients = (kinds[:, None, None] > np.arange(bands)[:, None]).astype(float)
    total, ticks, basis, first = 0.0, 0, np.ones(1), space.first_law
    while ticks <= mean or special.gammainc(ticks, mean) > 1e-13 * total + NEGLIGIBLE:
        fits = coefficients.size <= MOST_COEFFICIENTS
        budget.spend(TOO_LONG, operations=cost * (ticks + 1) + calls if fits else math.inf)
        total += float(poisson(ticks, mean) * (first @ coefficients[:, band] @ basis))
        moved = (step.T @ coefficients.reshape(space.size, -1)).reshape(coefficients.shape)
        ticks, basis = ticks + 1, np.convolve(basis, [1 - place, place])
        coefficients = np.empty((space.size, bands, ticks + 1))
        for kind, states in enumerate(members):
            coefficients[states] = _after_a_tick(moved[states], losses, kind)
    return total
