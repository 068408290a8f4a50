"""The profiles as one SimPy process, so that the steps of one instant are one event."""

from __future__ import annotations

from typing import TYPE_CHECKING

from desim_rel.model import Profile
from desim_rel.processes.environment import PROFILES_STEP, Process
from desim_rel.sampling.task import SAME_STEP

if TYPE_CHECKING:
    from desim_rel.processes.simulation import Simulation


def _next_change(profile: Profile, made: int) -> tuple[float, float]:
    periods, change = divmod(made, len(profile.changes))
    time, value = profile.changes[change]
    return periods * profile.period + time, value


def follow_profiles(simulation: Simulation) -> Process:
    """Wait until a profile's value changes, and give it to the expressions that read it."""
    env, state, profiles = simulation.env, simulation.state, simulation.layout.circuit.profiles
    while True:
        coming = [
            _next_change(each, made) for (each, _), made in zip(profiles, state.profile_changes, strict=True)
        ]
        soonest = min(time for time, _ in coming)
        yield env.timeout_at(max(soonest - env.origin, env.time), PROFILES_STEP)
        for index, (time, value) in enumerate(coming):
            if time <= soonest * (1.0 + SAME_STEP):
                state.conditions.set(profiles[index][1], value)
                state.profile_changes[index] += 1
        simulation.changed = True
