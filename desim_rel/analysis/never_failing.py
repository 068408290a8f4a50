"""Components that nothing can fail, which most often means that a lifetime was forgotten."""

from __future__ import annotations

from collections.abc import Iterator

from desim_rel.model import Model, Subsystem


def _parts(part: Model | Subsystem, prefix: str = "") -> Iterator[tuple[str, Model | Subsystem]]:
    yield prefix, part
    for name, subsystem in part.subsystems.items():
        yield from _parts(subsystem, f"{prefix}{name}.")


def never_failing(model: Model) -> list[str]:
    """Those without a lifetime that are never down at the start, as a victim or on being switched in."""
    parts = list(_parts(model))
    idle = [
        (prefix, name)
        for prefix, part in parts
        for name, each in part.components.items()
        if not (each.has_lifetime or each.initially_down or each.switch_failure)
    ]
    if not idle:
        return []
    hits = [hit for _, part in parts for shock in part.shocks.values() for hit in shock.hits]
    components = (each for _, part in parts for each in part.components.values())
    hits += [hit for each in components for fault in each.faults for hit in fault.propagates]
    struck = {name for hit in hits for name in (hit.to, hit.to.rpartition(".")[2])}
    return [prefix + name for prefix, name in idle if name not in struck]
