"""Work that drags on. A chain of means would miss the paths on which one very long repair does the harm.

So a job that has been in hand beyond a threshold is counted apart, as *slow*: it will take longer than a
fresh one, and it is known to hold a repair person.
"""

from __future__ import annotations

import functools
import math

import attrs
import numpy as np

from desim_rel.analysis.outages import Outage, survival_areas, variation
from desim_rel.distributions import Law
from desim_rel.model import Model

HEAVY = 2.2  # squared coefficient of variation
SLOW_SHARE = 0.35  # of a heavy law's mean that lies beyond its threshold
LONG = 3.0  # times the shortest job of the same crew


@attrs.frozen
class Phases:
    """A job is fresh for a mean of `quick`; then, with probability `chance`, slow for a mean of `slow`."""

    threshold: float
    quick: float
    chance: float = 0.0
    slow: float = 0.0


@functools.lru_cache(maxsize=4096)
def _split(law: Law, threshold: float | None) -> Phases:
    ages, areas = survival_areas(law)
    if threshold is None:
        threshold = float(np.interp((1 - SLOW_SHARE) * areas[-1], areas, ages))
    chance = law.survival(threshold)
    slow = float(survival_areas(law, threshold)[1][-1]) if chance else 0.0
    return Phases(threshold, float(survival_areas(law, 0.0, threshold)[1][-1]), chance, slow)


def phases(model: Model, known: list[Outage], busy: bool) -> list[Phases]:
    """One for each job. In a `busy` plant no job is split: the trunk meets long repairs by itself."""
    shortest: dict[str | None, float] = {}
    for outage in known:
        if outage.keeps_crew_busy and outage.duration:
            shortest[outage.crew] = min(shortest.get(outage.crew, math.inf), outage.duration)
    found = []
    for outage in known:
        law, whole = outage.work, Phases(math.inf, outage.duration)
        if busy or law is None or not law.mean > 0.5 * outage.duration:
            found.append(whole)
        elif variation(law)[0] > HEAVY:
            found.append(_split(law, None))
        elif (
            outage.crew
            and model.crews[outage.crew].order != "shared"
            and law.mean > LONG * shortest[outage.crew]
        ):
            found.append(_split(law, 0.2 * shortest[outage.crew]))
        else:
            found.append(whole)
    return found
