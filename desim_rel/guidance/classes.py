"""Sorts a large plant's job types into a few classes, so that what is learnt of one serves those like it."""

from __future__ import annotations

import math
from collections.abc import Hashable, Iterable

from desim_rel.analysis.outages import HEAVY, Outage, variation
from desim_rel.model import Model
from desim_rel.model.formula import components_of

MOST_CLASSES = 10
# Ever coarser: the ratio of mean durations that a class may span, and whether crews and stocks set it apart.
_COARSENESS = ((3.0, True), (6.0, True), (6.0, False), (30.0, False), (1000.0, False))


def numbered(labels: Iterable[Hashable]) -> list[int]:
    """Equal labels get equal numbers, from 0 in the order in which they come."""
    numbers: dict[Hashable, int] = {}
    return [numbers.setdefault(label, len(numbers)) for label in labels]


def _band(duration: float, shortest: float, ratio: float) -> float:
    return math.log(duration / shortest) // math.log(ratio) if 0 < duration < math.inf else duration - 1


def needed_components(model: Model) -> set[int]:
    """Those on which the ageing or the repair of any depends."""
    conditions = set(model.formulas.controls)
    return set[int]().union(*(components_of(each, model.formulas.edges) for each in conditions))


def job_classes(model: Model, known: list[Outage]) -> list[int]:
    """Those that others depend on, that have side effects or that may last very long keep apart."""
    sources, needed = list(model.sources.values()), needed_components(model)
    shortest = min((outage.duration for outage in known if outage.duration), default=1.0)
    heavy = {law: variation(law)[0] > HEAVY for law in {outage.work for outage in known} if law and law.mean}
    classes: list[int] = []
    for ratio, by_resource in _COARSENESS:
        classes = numbered(
            (
                outage.planned,
                outage.is_defect,
                _band(outage.duration, shortest, ratio),
                outage.work is not None and heavy.get(outage.work, False),
                outage.source in needed,
                bool(outage.propagates or outage.uncovered),
                (outage.crew, sources[outage.source].stock) if by_resource else None,
            )
            for outage in known
        )
        if max(classes) < MOST_CLASSES:
            break
    return [number % (2 * MOST_CLASSES) for number in classes]
