"""The steps of the profiles. One timer serves them all, so that those of one instant are one event."""

from __future__ import annotations

import math

from desim_rel.jit.compiler import compiled, seldom
from desim_rel.kernel.agenda import set_timer
from desim_rel.kernel.journal import edit
from desim_rel.kernel.layout import PROFILE_STEP, PlantTables, ProfileRow
from desim_rel.kernel.structure import set_input
from desim_rel.sampling.task import SAME_STEP


@compiled
def _next_change(profile: ProfileRow) -> float:
    periods, change = divmod(profile.turns, profile.count)
    return periods * profile.period + profile.times[change]


@compiled
def _soonest(plant: PlantTables) -> float:
    soonest = math.inf
    for k in range(plant.profile_count):
        soonest = min(soonest, _next_change(plant.profiles[k]))
    return soonest


@seldom
def time_profiles(plant: PlantTables, timer: int) -> None:
    set_timer(plant, timer, max(plant.now, _soonest(plant) - plant.origin), PROFILE_STEP)


@seldom
def step_profiles(plant: PlantTables, timer: int) -> None:
    latest = _soonest(plant) * (1.0 + SAME_STEP)
    for k in range(plant.profile_count):
        profile = plant.profiles[k]
        if _next_change(profile) <= latest:
            set_input(plant, profile.gate, profile.values[profile.turns % profile.count])
            edit(plant, profile).turns += 1
    time_profiles(plant, timer)
