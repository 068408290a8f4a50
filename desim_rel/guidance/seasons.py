"""Cuts the profiles' periods into seasons, within each of which the danger is much the same.

A season's class says how high the profile is, and whether a rarer level is about to come, since a unit that
fails shortly before a peak may still be down in it.
"""

from __future__ import annotations

from typing import Any

import numpy as np

from desim_rel.analysis.modules import starts
from desim_rel.model import Model, Profile
from desim_rel.model.formula import Level, walk

MOST_PROFILES, MOST_LEVELS = 3, 6
# Where a profile has more values than levels, the shares of time below the levels' edges.
EDGES = (0.02, 0.25, 0.75, 0.95, 0.995)
LOOK_AHEAD, RARE_LEVEL = 3.0, 0.2  # in usual windows; and a share of the time


def _levels(profile: Profile) -> Any:
    distinct, levels = np.unique(profile.values, return_inverse=True)
    if len(distinct) <= MOST_LEVELS:
        return levels
    edges = np.quantile(profile.values, EDGES, method="lower")
    # The extremes of a profile that is mostly at one value must still stand apart.
    return np.searchsorted(edges, profile.values) - (np.array(profile.values) < edges[0]) + 1


def _seasons(profile: Profile, window: float) -> tuple[list[float], list[int]]:
    """Their ends, and their classes."""
    levels = _levels(profile)
    shares, steps = np.bincount(levels) / len(levels), np.arange(len(levels))
    ahead = LOOK_AHEAD * window / profile.step
    coming = np.zeros(len(levels), int)
    for level in np.argsort(-shares, kind="stable"):
        own = np.flatnonzero(levels == level)
        if 0 < shares[level] < RARE_LEVEL and 0.3 < ahead < len(levels) / 2:
            to_next = np.append(own, own[0] + len(levels))[np.searchsorted(own, steps)] - steps - 1
            coming[(to_next < ahead) & (shares[levels] > shares[level])] = level + 1
    classes = levels * (MOST_LEVELS + 2) + coming
    lasts = np.flatnonzero(np.append(np.diff(classes), 1))
    return ((lasts + 1) * profile.step).tolist(), classes[lasts].tolist()


def season_features(model: Model, window: float) -> dict[str, Any]:
    """The fields of `Features` on profiles. `window` is the usual length of a unit's outage."""
    parts = walk(*model.formulas.roots) if model.profiles else ()
    read, profiles = (
        sorted({part.profile for part in parts if isinstance(part, Level)}),
        list(model.profiles.values()),
    )
    seasons = [_seasons(profiles[index], window) for index in read[:MOST_PROFILES]]
    return {
        "profile_count": len(seasons),
        "profile_season_starts": starts(len(ends) for ends, _ in seasons),
        "season_end": [end for ends, _ in seasons for end in ends],
        "season_class": [
            (MOST_LEVELS + 2) ** 2 * number + each for number, (_, own) in enumerate(seasons) for each in own
        ],
    }
