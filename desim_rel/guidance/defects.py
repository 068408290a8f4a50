"""How the guide sees defects: each is a job type that can be injected, as can the failure that follows it."""

from __future__ import annotations

from typing import Any

from desim_rel.analysis.modules import NONE, starts
from desim_rel.analysis.outages import Outage, defect_outlook
from desim_rel.analysis.speeds import usual_speeds
from desim_rel.model import Model


def defect_features(model: Model, known: list[Outage], shares: list[float]) -> dict[str, Any]:
    """The fields of `Features` on defects. `shares` has the chance that a unit of each source is down."""
    sources, speeds = list(model.sources.values()), usual_speeds(model)
    defects, substitutes, worn_chances = [NONE] * len(known), [NONE] * len(known), [0.0] * len(sources)
    firsts = starts(len(source.jobs) for source in sources)
    for index, source in enumerate(sources):
        for job, defect in enumerate(source.defects, firsts[index + 1] - len(source.defects)):
            defects[job] = job
            for fault, own in enumerate(source.faults, firsts[index]):
                if own.clock == defect.clock:
                    defects[fault], substitutes[fault] = job, job if known[job].injectable else NONE
                    substitutes[job] = fault if known[fault].injectable else substitutes[job]
            missed = defect_outlook(source, defect, speeds[index])[0]
            worn_chances[index] = min(0.5, max(worn_chances[index], missed, shares[index]))
    return {
        "has_defects": int(any(worn_chances)),
        "job_defect": defects,
        "job_substitute": substitutes,
        "source_worn_chance": worn_chances,
    }
