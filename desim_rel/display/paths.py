"""Picks a path that is worth looking at."""

from __future__ import annotations

from desim_rel.estimation.trace import Trace, trace
from desim_rel.model import Model

SEEDS_TRIED = 20
MOST_EVENTS = 20_000  # no further seed is tried after so many


def shortest_life(model: Model) -> float:
    """The least mean lifetime of any unit or shock."""
    return min(life.mean for source in model.sources.values() for life in source.lifetimes)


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
