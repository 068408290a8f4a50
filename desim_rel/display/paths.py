"""Picks a path that is worth looking at."""

from __future__ import annotations

from desim_rel.estimation.trace import Trace, trace
from desim_rel.model import Model
from desim_rel.studies.subsystems import parts_in

SEEDS_TRIED = 20
MOST_EVENTS = 20_000  # no further seed is tried after so many


def shortest_life(model: Model) -> float:
    """The least mean lifetime of any unit or shock. Where nothing ages, a time in which something happens."""
    parts = [part for _, part in parts_in(model)]
    components = [component for part in parts for component in part.components.values()]
    lives = [life.mean for each in components if each.has_lifetime for life in each.lifetimes]
    lives += [shock.interval.mean for part in parts for shock in part.shocks.values() if shock.interval]
    others = [fault.repair.mean for each in components for fault in each.faults if fault.repair]
    others += [profile.period for profile in model.profiles.values()]
    return min(lives, default=10 * max(others, default=0.0) or 1.0)


def illustrative_path(
    model: Model,
    time: float | None = None,
    *,
    method: str = "exponential-transformation",
    engine: str = "auto",
    seed: int | None = None,
) -> tuple[Trace, int]:
    """A path and its seed. Without a seed, the first in which the system fails, or else the one with the most
    unit failures. Without a time, it runs for a tenth of the shortest mean lifetime."""
    horizon = shortest_life(model) / 10 if time is None else time
    paths: dict[int, Trace] = {}
    for tried in range(1, SEEDS_TRIED + 1) if seed is None else [seed]:
        paths[tried] = events = trace(model, horizon, method=method, engine=engine, seed=tried)
        if any(event.state == "system down" for event in events):
            return events, tried
        if sum(map(len, paths.values())) > MOST_EVENTS:
            break
    best = max(paths, key=lambda tried: sum(event.state == "failed" for event in paths[tried]))
    return paths[best], best
