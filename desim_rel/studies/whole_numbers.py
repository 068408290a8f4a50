"""Tells the parameters that count or set a threshold from those that may take any value."""

from __future__ import annotations

from typing import Any

from desim_rel.model import Model
from desim_rel.model.formula import LOGICAL, Apply, Formula, Level, walk
from desim_rel.studies.families import Family, Point
from desim_rel.studies.subsystems import flat_models


def _thresholds(model: Model) -> list[Formula]:
    """The conditions on the units. One that reads a profile may turn at any value."""
    formulas = model.formulas
    conditions = (
        *formulas.needs,
        *formulas.repair_needs,
        *formulas.availability,
        *formulas.triggers,
        *formulas.renewals,
    )
    roots = [formulas.failure, *(works for _, _, works in formulas.edges), *filter(None, conditions)]
    speeds = walk(*filter(None, formulas.speeds))  # whose factors may take any value too
    roots += [part for part in speeds if isinstance(part, Apply) and part.operator in ("<", "<=")]
    if not model.profiles:
        return roots
    timed: set[int] = set()
    found: list[Formula] = []
    for part in walk(*roots):
        if isinstance(part, Level) or (
            isinstance(part, Apply) and timed.intersection(map(id, part.operands))
        ):
            timed.add(id(part))
        elif isinstance(part, Apply) and part.operator in LOGICAL:
            found.append(part)
    return found


def _all_thresholds(model: Any) -> object:
    return [_thresholds(flat) for _, flat in flat_models(model)] if isinstance(model, Model) else None


def is_whole(family: Family, point: Point, name: str) -> bool:
    """Whether only whole values of the parameter mean anything."""
    value = point[name]
    if value != round(value) or abs(value) > 1e12:
        return False
    nearby = ({**point, name: value + step} for step in (1e-3, -1e-3))
    near = next(filter(family.allows, nearby), None)
    return near is None or _all_thresholds(family.at(near)) != _all_thresholds(family.at(point))
