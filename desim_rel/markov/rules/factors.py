"""The numbers that a plant's rates and chances are made of, apart from its structure."""

from __future__ import annotations

from typing import Any

import attrs
import numpy as np

from desim_rel.distributions.law import Floats
from desim_rel.markov.rules import layout
from desim_rel.markov.rules.layout import FACTOR_KINDS, ChainTables
from desim_rel.markov.rules.translate import table

_FACTORS = ("speed", "dormant_speed", "finish", "share", "call_rate", "probability", "switch_failure")
_COSTS = ("cost", "shock_cost", "call_cost", "hourly_cost")


def factors(plant: ChainTables) -> Floats:
    """All the factors of a plant without phases or stocks, by their numbers. Unused numbers hold 0."""
    pools, faults, hits = table(plant.pools), table(plant.faults), table(plant.hits)
    switches = [plant.groups[fault.group].switch_failure for fault in faults]
    by_kind = {
        layout.AWAKE: [pool.speed * pool.finish for pool in pools],
        layout.DORMANT: [pool.dormant_speed * pool.finish for pool in pools],
        layout.OUTCOME: [outcome.share for outcome in table(plant.outcomes)],
        layout.STAGE: [stage.finish for stage in table(plant.stages)],
        layout.CALL_OUT: [team.call_rate for team in table(plant.teams)],
        layout.VICTIM_MODE: [fault.share for fault in faults],
        layout.HIT_MISSES: [1 - hit.probability for hit in hits],
        layout.HIT_LANDS: [hit.probability for hit in hits],
        layout.SWITCH_WORKS: [1 - chance for chance in switches],
        layout.SWITCH_FAILS: switches,
    }
    found = np.zeros((max(map(len, by_kind.values())), FACTOR_KINDS))
    for kind, values in by_kind.items():
        found[: len(values), kind] = values
    return found.ravel()


def structure(plant: ChainTables) -> dict[str, Any]:
    """Equal for plants that differ only in their factors and costs."""
    return attrs.asdict(plant, filter=lambda field, _: field.name not in (*_FACTORS, *_COSTS, "bad_speed"))
