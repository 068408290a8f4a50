"""The numbering of the gauges: the counts that an engine keeps for the guide, and that index its tables."""

from __future__ import annotations

from typing import NamedTuple

from desim_rel.model import Model


class GaugeOffsets(NamedTuple):
    """Gauge j counts the units down for job type j: the sources' in turn, each one's faults, then its plans.

    The other kinds of gauge follow, in the order of these fields.
    """

    uncovered: int  # one, for the uncovered failures
    first_stock: int  # each stock's shortfall
    first_slow: (
        int  # a second one for each job type, to which a branch moves units whose work has become slow
    )
    first_crew: int  # 1 while a crew with deferred repair is called; other crews' stay at 0
    end: int  # the number of gauges


def gauge_offsets(model: Model) -> GaugeOffsets:
    job_types = sum(len(source.faults) + len(source.plans) for source in model.sources.values())
    first_slow = job_types + 1 + len(model.stocks)
    first_crew = first_slow + job_types
    return GaugeOffsets(job_types, job_types + 1, first_slow, first_crew, first_crew + len(model.crews))
