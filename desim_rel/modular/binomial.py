"""The binomial law for up to 1e12 trials, with the digits of both its tails.

Chances are by case, in a column. Both that of being `down` and that of being `up` are given, since neither
follows from the other where it is tiny.
"""

from __future__ import annotations

import math

import numpy as np
from scipy import special

from desim_rel.distributions.law import Floats


def _stirling_error(counts: Floats) -> Floats:
    small = np.minimum(counts, 100.0)
    direct = special.gammaln(small + 1) - (small + 0.5) * np.log(small) + small - math.log(2 * math.pi) / 2
    return np.where(counts < 100, direct, (1 - 1 / (30 * counts**2)) / (12 * counts))


def _deviance(counts: Floats, means: Floats) -> Floats:
    gap = (counts - means) / (counts + means)
    near = (counts - means) * gap + 2 * counts * sum(gap**power / power for power in (3, 5, 7, 9))
    return np.where(np.abs(gap) < 0.01, near, counts * (np.log(counts) - np.log(means)) + means - counts)


def exactly(counts: Floats, trials: int, down: Floats, up: Floats) -> Floats:
    """By the saddle-point form of Loader (2000), in which no large logarithms cancel."""
    others = trials - counts
    with np.errstate(all="ignore"):
        logs = _stirling_error(np.array(float(trials))) - _stirling_error(counts) - _stirling_error(others)
        logs = logs + np.log(trials / (2 * math.pi * counts * others)) / 2
        logs = logs - _deviance(counts, trials * down) - _deviance(others, trials * up)
        none, every = (
            np.where(rest < 0.5, special.xlog1py(trials, -rest), special.xlogy(trials, own))
            for own, rest in ((up, down), (down, up))
        )
    return np.asarray(np.exp(np.where(counts == 0, none, np.where(others == 0, every, logs))))


def _tails(counts: Floats, trials: int, down: Floats, up: Floats) -> tuple[Floats, Floats]:
    """The chances of fewer than each count, which is from 1 to `trials`, and of at least so many."""
    others, rare = trials - counts + 1, down < up
    first, second, chance = (
        np.where(rare, counts, others),
        np.where(rare, others, counts),
        np.minimum(down, up),
    )
    lower, upper = special.betainc(first, second, chance), special.betaincc(first, second, chance)
    return np.where(rare, upper, lower), np.where(rare, lower, upper)


def in_ranges(firsts: Floats, trials: int, down: Floats, up: Floats) -> Floats:
    """The chance of each range of counts. The ranges begin at `firsts`, which rise from 0."""
    ends, found = np.append(firsts[1:], trials + 1.0), exactly(firsts, trials, down, up)
    for k in np.flatnonzero(ends - firsts > 1):
        fewer, beyond = _tails(firsts[k], trials, down, up) if k else (0.0, 1.0)
        within, more = _tails(ends[k], trials, down, up) if ends[k] <= trials else (1.0, 0.0)
        found[:, k : k + 1] = np.where(within < beyond, within - fewer, beyond - more)
    return np.maximum(found, 0.0)
