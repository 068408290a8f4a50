"""`trace`: one path, event by event, with its running weight."""

from __future__ import annotations

import math
from typing import Any

import attrs
import numpy as np

from desim_rel.errors import OptionError, UnsupportedError
from desim_rel.estimation.choice import as_method
from desim_rel.estimation.engines import check_engine
from desim_rel.estimation.estimate import read_times
from desim_rel.estimation.methods import Crude, ExponentialTransformation, OwnScheduler
from desim_rel.estimation.runner import Options
from desim_rel.model import Component, Model
from desim_rel.model.maintenance import POLICIES
from desim_rel.sampling.experiment import Request
from desim_rel.sampling.measure import Measure


@attrs.frozen
class Event:
    """`component` is empty for the system as a whole. `detail` names the mode or the policy."""

    time: float
    component: str
    unit: int
    state: str
    detail: str
    log_weight: float

    @property
    def weight(self) -> float:
        return math.exp(min(self.log_weight, 709.0))


def _job_names(source: Component) -> list[str]:
    policies = {kind: name for name, kind in POLICIES.items()}
    return [*(fault.name for fault in source.faults), *(policies[type(plan)] for plan in source.plans)]


def trace(
    model: Model,
    time: float,
    *,
    method: Any = "exponential-transformation",
    engine: str = "auto",
    seed: int = 1,
) -> list[Event]:
    """The events of one path from new up to `time`, and at most a million of them."""
    check_engine(engine)
    chosen, times = as_method(method), read_times(time)
    if len(times) != 1 or not times[0]:
        raise OptionError("a trace needs one time above 0")
    if not isinstance(chosen, Crude | ExponentialTransformation | OwnScheduler):
        raise UnsupportedError(
            f"{chosen.name} does not follow a single path; trace 'crude', 'exponential-transformation' or "
            "'uniformization'"
        )
    stream = np.random.SeedSequence(Options(seed=seed).seed)
    request = Request(
        model=model, measure=Measure("interval_unavailability", times), engine=engine, seed=stream
    )
    sampler: Any = chosen.prepare(request).sampler
    units = [
        (name, unit, _job_names(source))
        for name, source in model.sources.items()
        for unit in range(source.count)
    ]
    events = []
    for record in sampler.trace(stream):
        name, unit, jobs = units[record.unit] if record.unit >= 0 else ("", -1, [])
        detail = jobs[record.job] if 0 <= record.job < len(jobs) else ""
        events.append(
            Event(
                record.time,
                name,
                unit,
                record.happening.name.lower().replace("_", " "),
                detail,
                record.log_weight,
            )
        )
    return events
