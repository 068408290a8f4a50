"""Cuts the periods of profiles and of shifts into seasons, within each of which the danger is much the same.

A season's class says how high the profile is, and whether a rarer level is about to come, since a unit that
fails shortly before a peak may still be down in it.
"""

from __future__ import annotations

from typing import Any

import numpy as np

from desim_rel.analysis.modules import starts
from desim_rel.analysis.outages import Outage
from desim_rel.model import Model, Profile, Shifts
from desim_rel.model.formula import Level, walk

MOST_CALENDARS, MOST_LEVELS = 3, 6
_CLASSES = (MOST_LEVELS + 2) ** 2
# Where a profile has more values than levels, the shares of time below the levels' edges.
EDGES = (0.02, 0.25, 0.75, 0.95, 0.995)
LOOK_AHEAD, RARE_LEVEL = 3.0, 0.2  # in usual windows; and a share of the time
EVE, LONG_SEASON = 3.0, 4.0  # in mean repairs; and in eves

Seasons = tuple[list[float], list[int]]  # their ends, and their classes


def _levels(profile: Profile) -> Any:
    distinct, levels = np.unique(profile.values, return_inverse=True)
    if len(distinct) <= MOST_LEVELS:
        return levels
    edges = np.quantile(profile.values, EDGES, method="lower")
    # The extremes of a profile that is mostly at one value must still stand apart.
    return np.searchsorted(edges, profile.values) - (np.array(profile.values) < edges[0]) + 1


def _seasons(profile: Profile, window: float) -> Seasons:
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


def _of_shifts(shifts: Shifts, eve: float) -> Seasons | None:
    """Only where a break is so long that a job which just misses the shift is far worse than the others."""
    ends = sorted({*shifts.changes, shifts.period})
    off_duty = [int((k % 2 == 0) != shifts.starts_open) for k in range(len(ends))]
    breaks = np.diff(ends, prepend=0.0) * off_duty
    return (ends, off_duty) if breaks.max() > LONG_SEASON * eve else None


def _with_eves(seasons: Seasons, eve: float) -> Seasons:
    """The end of a long season stands apart, since an outage that begins in it lasts into the next."""
    ends, classes = [0.0], []
    for end, own, following in zip(*seasons, [*seasons[1][1:], seasons[1][0]], strict=True):
        if eve and following != own and end - ends[-1] > LONG_SEASON * eve:
            ends.append(end - eve)
            classes += [own, own + MOST_CALENDARS * _CLASSES * (1 + following % 3)]
        else:
            classes.append(own)
        ends.append(end)
    return ends[1:], classes


def season_features(model: Model, known: list[Outage], window: float) -> dict[str, Any]:
    """The fields of `Features` on calendars. `window` is the usual length of a unit's outage."""
    parts = walk(*model.formulas.roots) if model.profiles else ()
    read = sorted({part.profile for part in parts if isinstance(part, Level)})
    profiles, crews = list(model.profiles.values()), model.crews.values()
    works = [(each.rate + 1e-300, each.work.mean) for each in known if each.is_fault and each.work]
    work = sum(rate * mean for rate, mean in works) / sum(rate for rate, _ in works) if works else 0.0
    eve = EVE * (work + max((crew.call_out.mean for crew in crews), default=0.0))
    calendars = [_of_shifts(shifts, eve) for shifts in dict.fromkeys(crew.shifts for crew in crews) if shifts]
    calendars += [_seasons(profiles[index], window) for index in read[:MOST_CALENDARS]]
    seasons = [_with_eves(each, eve) for each in calendars if each][:MOST_CALENDARS]
    return {
        "calendar_count": len(seasons),
        "calendar_season_starts": starts(len(ends) for ends, _ in seasons),
        "season_end": [end for ends, _ in seasons for end in ends],
        "season_class": [_CLASSES * number + each for number, (_, own) in enumerate(seasons) for each in own],
    }
