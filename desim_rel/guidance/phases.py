"""Cuts a duration into phases, within each of which what is left of it looks much the same.

Harm grows with a power of the time for which something lasts, so it is a high moment of the time left that
must not change much. An exponential law has one phase; a rare long branch, or a fixed end, takes several.
"""

from __future__ import annotations

import functools
import math
from typing import NamedTuple

import numpy as np

from desim_rel.distributions import Law
from desim_rel.distributions.law import Floats
from desim_rel.guidance.guide import MOST_PHASES

MOMENT_RATIO, MEAN_RATIO = 4.0, 2.5  # between one phase and the next
NEGLIGIBLE_SHARE = 5e-4  # of the moment: a tail that holds less needs no phase
LEAST_MOMENT = 5e-3  # of the first: nor does an end that is so near
COMMON_OCCUPANCY = 0.3  # nor a phase that so many durations have reached at a time
LONGEST_EXPONENTIAL_REACH = 2.6  # in means; such a law hides nothing for the pilot to explore
PROBED_HAZARD = 1.5  # cumulative, over a phase, under the tilt that probes it
RISING_MEAN, TAIL_RATIO = 1.1, 1.4
_DEPTHS = np.concatenate([np.linspace(0, 3, 41)[:-1], np.linspace(3, 33, 76), np.arange(34.0, 70)])


class Phase(NamedTuple):
    end: float
    mean_left: float
    reach: float  # the norm of the time left, by the high moment
    probe: float  # a tilt under which it often lasts into the next phase, if a later one reaches further


def _with_heavy_tail(firsts: list[int], done: Floats, means: Floats, allowed: float) -> list[int]:
    """Add phases up to the downtime allowed, where the mean that is left goes on rising."""
    tail = (done < allowed) & (means > RISING_MEAN * np.minimum.accumulate(means)) & (done > done[firsts[-1]])
    firsts, start = list(firsts), max(done[firsts[-1]], means[0])
    stride = max(TAIL_RATIO, (allowed / start) ** (1 / (MOST_PHASES - len(firsts))))
    for k in np.flatnonzero(tail).tolist():
        if done[k] > stride * done[firsts[-1]] and len(firsts) < MOST_PHASES:
            firsts.append(k)
    return firsts


@functools.lru_cache(maxsize=256)
def phases(law: Law, power: int, longest: float, load: float, allowed: float = 0.0) -> tuple[Phase, ...]:
    """Time left beyond `longest` does no more harm. `load` is how many such durations run at a time.

    Where a downtime is `allowed`, a tail matters up to there, however little of the moment it holds.
    """
    if law.constant_rate is not None or not law.mean:
        reach = min(LONGEST_EXPONENTIAL_REACH, math.gamma(power + 1) ** (1 / power))
        return (Phase(math.inf, law.mean, reach * law.mean, 1.0),)
    longest = min(longest, 1e18 * law.mean)  # so that no moment overflows
    chances = -np.diff(np.exp(-_DEPTHS))
    lengths = law.inverse_cumulative_hazard((_DEPTHS[1:] + _DEPTHS[:-1]) / 2)
    done = np.unique(np.concatenate([np.linspace(0, lengths[0], 24)[:-1], lengths[:-8]]))
    done = done[done < lengths[-1] * (1 - 1e-6)]
    left = np.maximum(lengths - done[:, None], 0.0)
    survival = (left > 0) @ chances
    means = left @ chances / survival
    moments = (np.minimum(left, longest) / law.mean) ** power @ chances / survival
    tails = ((left > 0) * (np.minimum(lengths, longest) / law.mean) ** power) @ chances
    useful = (tails > NEGLIGIBLE_SHARE * tails[0]) & (moments > LEAST_MOMENT * moments[0])
    useful &= load * survival * means / law.mean < COMMON_OCCUPANCY
    if load > 1:  # the end of one among many matters little
        useful &= moments > moments[0]
    logs = np.log(moments)
    step = max(math.log(MOMENT_RATIO), np.abs(np.diff(logs[useful])).sum() / (MOST_PHASES - 6))
    firsts = [0]
    for k in np.flatnonzero(useful).tolist():
        changed = abs(logs[k] - logs[firsts[-1]]) > step or means[k] > MEAN_RATIO * means[firsts[-1]]
        if changed and len(firsts) < MOST_PHASES - 1:
            firsts.append(k)
    firsts = _with_heavy_tail(firsts, done, means, allowed)
    ends = [*done[firsts[1:]].tolist(), math.inf]
    highest = [*np.maximum.reduceat(moments, firsts)[:-1], moments[firsts[-1]]]
    reaches = law.mean * np.array(highest) ** (1 / power)
    hazards = np.append(np.diff(law.cumulative_hazard(done[firsts])), 0.0)
    hides_more = np.maximum.accumulate(reaches[::-1])[::-1] > RISING_MEAN * reaches
    probes = PROBED_HAZARD / np.maximum(PROBED_HAZARD, hazards * hides_more)
    return tuple(map(Phase, ends, means[firsts].tolist(), reaches.tolist(), probes.tolist()))
