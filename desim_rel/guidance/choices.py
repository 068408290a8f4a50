"""The random choices of a model, as the guide steers them. `gauges` numbers them."""

from __future__ import annotations

import math
from typing import Any

from desim_rel.analysis.modules import starts
from desim_rel.analysis.outages import Outage
from desim_rel.analysis.overview import Structure
from desim_rel.guidance.classes import numbered
from desim_rel.guidance.gauges import CHOICES_OF_A_JOB, INITIALLY_DOWN
from desim_rel.model import Component, Inspection, Model

MOST_COLUMNS = 24
EVEN_SHARE = 0.3  # of the units that are forced down at time 0; the rest are picked by the structure


def _initial_powers(sources: list[Component], structure: Structure) -> dict[int, float]:
    """For each source, such that about half of the units that an outage takes are down from the start.

    Learnt odds would not do: the same choice is made again and again in one state, and would fail them all.
    """
    picks = {k: structure.picks[k] + 1e-300 for k, each in enumerate(sources) if 0 < each.initially_down < 1}
    total, powers = sum(picks.values()), {}
    for index, pick in picks.items():
        share = (1 - EVEN_SHARE) * pick / total + EVEN_SHARE / len(picks)
        raised = min(0.5, share * max(1.0, structure.depth / 2) / sources[index].count)
        powers[index] = max(1.0, math.log1p(-raised) / math.log1p(-sources[index].initially_down))
    return powers


def choice_features(
    model: Model, known: list[Outage], classes: list[int], structure: Structure
) -> dict[str, Any]:
    """The fields of `Features` on choices. Those of one class of job types share a column."""
    sources = list(model.sources.values())
    own: list[Any] = []
    effects: list[Any] = []
    jobs = ((source, job) for source in sources for job in source.jobs)
    for (source, job), outage, number in zip(jobs, known, classes, strict=True):
        outcome = job.detection if isinstance(job, Inspection) else outage.uncovered
        chances = (outcome, getattr(job, "probability", 1.0), source.switch_failure, 0.0)
        own += [(number, kind) if 0 < chance < 1 else None for kind, chance in enumerate(chances)]
        effects += [
            (number, "effect", entry) if 0 < effect.probability < 1 else None
            for entry, effect in enumerate(outage.propagates)
        ]
    columns = [max(0, number - 1) % MOST_COLUMNS for number in numbered([None, *own, *effects])[1:]]
    powers, firsts = [0.0] * len(columns), starts(len(source.jobs) for source in sources)
    for index, power in _initial_powers(sources, structure).items():
        powers[CHOICES_OF_A_JOB * firsts[index] + INITIALLY_DOWN] = power
    return {"choice_column": columns, "choice_count": max(columns) + 1, "choice_power": powers}
