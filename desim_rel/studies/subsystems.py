"""A model with subsystems as the studies and the displays see it: by its kinds of copy, not copy by copy."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator

from desim_rel.model import Model, Subsystem
from desim_rel.model.expansion import Copies, with_copies_as_units


def parts_in(part: Model | Subsystem, prefix: str = "") -> Iterator[tuple[str, Model | Subsystem]]:
    """The model and each of its subsystems, with the prefix of its names, such as `rack.host.`."""
    yield prefix, part
    for name, subsystem in part.subsystems.items():
        yield from parts_in(subsystem, f"{prefix}{name}.")


def flat_models(model: Model, prefix: str = "") -> Iterator[tuple[str, Model]]:
    """Without subsystems, and small: the model itself, and one of any copies that share nothing."""
    flat = with_copies_as_units(model)
    yield prefix, flat
    for name, component in flat.components.items():
        if isinstance(component, Copies) and component.model:
            yield from flat_models(component.model, f"{prefix}{name}.")


def has_independent_copies(model: Model) -> bool:
    return any(isinstance(each, Copies) for each in with_copies_as_units(model).components.values())


def _path(part: Model | Subsystem, name: str) -> list[tuple[str, str]]:
    """Each subsystem in a written-out name with the number of its copy, if any, and last the rest."""
    for key, subsystem in () if name in part.components or name in part.shocks else part.subsystems.items():
        if found := re.match(re.escape(key) + r"(?:\[(\d+)\])?\.", name):
            return [(key, found[1] or ""), *_path(subsystem, name[found.end() :])]
    return [(name, "")]


def shared_name(model: Model, name: str) -> str:
    """`host.drive` for `host[2].drive`."""
    return ".".join(key for key, _ in _path(model, name))


def renumbered(model: Model, names: Iterable[str]) -> list[str]:
    """With the copies numbered in the order in which they come up, since one is as good as another."""
    numbers: dict[str, dict[str, int]] = {}
    found = []
    for name in names:
        new = ""
        for key, copy in _path(model, name):
            new += "." * bool(new) + key
            if copy:
                seen = numbers.setdefault(new, {})
                new += f"[{seen.setdefault(copy, len(seen) + 1)}]"
        found.append(new)
    return found
