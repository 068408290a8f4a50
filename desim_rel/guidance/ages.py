"""Where the ages of a component's units tell much about what is to come, and the tables that say what."""

from __future__ import annotations

import math
from typing import Any

import attrs
import numpy as np

from desim_rel.analysis.modules import starts
from desim_rel.analysis.outages import Outage, renewal_interval, total_rate, variation
from desim_rel.analysis.speeds import usual_speeds
from desim_rel.distributions import Law
from desim_rel.distributions.law import Floats
from desim_rel.guidance.guide import AGES_IN_A_TABLE, Features
from desim_rel.model import Component, Model

# The ages of a component's units matter if they are few, and their hazards vary by so much.
MOST_UNITS_WITH_AGES, TELLING_VARIATION, TELLING_RATIO = 24, 0.2, 1.7
MOST_COMPONENTS_WITH_AGES = 300
YOUNG_HAZARD, MOST_YOUNG_SHARE = 6.0, 0.15
LOOKS_IN_A_LIFE, LOOKS_IN_A_HORIZON = 8, 16


def _ages_matter(source: Component, horizon: float) -> bool:
    def varies(law: Law) -> bool:
        if law.is_fixed or law.constant_rate is not None:
            return False
        if (span := min(horizon, renewal_interval(source))) < 2 * law.mean:
            early, late = (law.hazard(source.initial_age + share * span) for share in (0.3, 0.9))
            if not early / TELLING_RATIO <= late <= early * TELLING_RATIO:
                return True
        return variation(law)[1] > TELLING_VARIATION

    return source.count <= MOST_UNITS_WITH_AGES and not source.defects and any(map(varies, source.lifetimes))


def _youth(source: Component, window: float, rate: float) -> list[float]:
    """The ends of the phases in which a unit that has just been renewed fails far more often than others."""
    law, ends, age = source.lifetimes[0], list[float](), 0.0
    while len(source.lifetimes) == 1 and len(ends) < 4 and not law.is_fixed:
        end = 4 * age or window
        hazard = (law.cumulative_hazard(end) - law.cumulative_hazard(age)) / (end - age)
        if hazard < YOUNG_HAZARD * rate or source.count * rate * end > MOST_YOUNG_SHARE:
            break
        ends.append(age := end)
    return ends


def _candidates(source: Component) -> int:
    """More units are compared, when one is picked by its hazard, the more their hazards differ."""
    if source.count == 1 or source.defects:  # a worn unit must not be missed
        return source.count
    spread = max(variation(law)[1] for law in source.lifetimes) + (0 < source.standby_factor < 1)
    return min(12, 1 + int(25 * spread))


def _table(law: Law, ages: Floats, window: float, span: float) -> list[float]:
    if law.is_fixed:
        return [0.0] * len(ages)
    with np.errstate(invalid="ignore"):
        exposures = np.nan_to_num(law.cumulative_hazard(ages + span) - law.cumulative_hazard(ages), nan=9.0)
    return list((-np.expm1(-exposures) * window / span).tolist())


def age_features(
    model: Model, known: list[Outage], windows: list[float], horizon: float, *, read: bool, is_large: bool
) -> dict[str, Any]:
    """The fields of `Features` on ages. Unless they are to be `read`, none matter."""
    sources, rates = list(model.sources.values()), [0.0] * len(model.sources)
    faults = [outage for outage in known if outage.is_fault]
    for fault in faults:
        rates[fault.source] += fault.rate
    read = read and len(model.components) <= MOST_COMPONENTS_WITH_AGES
    aged = [k for k, source in enumerate(model.components.values()) if read and _ages_matter(source, horizon)]
    speeds = usual_speeds(model)
    lives = [
        min(law.mean / speeds[k], renewal_interval(sources[k])) for k in aged for law in sources[k].lifetimes
    ]
    every = min(min(lives) / LOOKS_IN_A_LIFE, horizon / LOOKS_IN_A_HORIZON) if aged else math.inf
    if is_large and aged:  # a look at all the ages must not cost more than the events in between
        every = max(
            every, min(len(aged) / LOOKS_IN_A_LIFE / (total_rate(model, faults) or 1e-300), horizon / 8)
        )
    youth, tables = ([list[float]() for _ in sources] for _ in range(2))
    scales = [0.0] * len(sources)
    for k in aged:
        source, window = sources[k], windows[k]
        youth[k] = [] if is_large else _youth(source, window, rates[k])
        oldest = max(
            law.inverse_cumulative_hazard(law.cumulative_hazard(source.initial_age) + 30)
            for law in source.lifetimes
        )
        scales[k] = AGES_IN_A_TABLE / math.log1p(
            min(oldest, source.initial_age + horizon * speeds[k]) / window
        )
        ages = window * np.expm1((np.arange(AGES_IN_A_TABLE) + 0.5) / scales[k])
        tables[k] = [x for law in source.lifetimes for x in _table(law, ages, window, max(window, every))]
    return {
        "source_ages": [int(bool(table)) for table in tables],
        "source_candidates": [_candidates(source) for source in sources],
        "source_youth_starts": starts(map(len, youth)),
        "youth_ends": [end for ends in youth for end in ends],
        "ages_every": every,
        "source_table_starts": starts(map(len, tables)),
        "source_table_scale": scales,
        "age_tables": [x for table in tables for x in table],
    }


def without_ages(features: Features) -> Features:
    """The same features, with every unit at its mean rate."""
    none: Any = [0] * len(features.source_ages)
    return attrs.evolve(features, source_ages=none, ages_every=math.inf)
