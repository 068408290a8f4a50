"""How an engine names, to the guide, its counts, its random durations and its random choices.

A mechanism that counts its state on a gauge, and draws its durations and choices under these numbers, is
steered without the guide knowing what it does.
"""

from __future__ import annotations

from typing import NamedTuple

from desim_rel.model import Model

# The choices of a job type, at CHOICES_OF_A_JOB times its number: whether its failure is uncovered or its
# inspection finds one; whether a victim fails in this mode; whether a spare of its source fails to take over;
# whether a further unit of its source is down at time 0.
OUTCOME, MODE, SWITCH_OVER, INITIALLY_DOWN = range(CHOICES_OF_A_JOB := 4)
BIT_GAUGES = 8


class Numbering(NamedTuple):
    """Job types are numbered through the sources: each one's faults, its plans, and its defects.

    Duration j is the work of job type j, and gauge j counts such durations under way. The other gauges
    follow those of the durations.
    """

    first_call_out: int  # a duration for each crew
    first_lead_time: int  # and for each stock
    first_down: int  # a gauge for each job type: the units that are down for it, or up with that defect
    uncovered: int
    first_shortfall: int  # for each stock
    first_called: int  # for each crew: 1 while one with deferred repair or a charter is called
    first_off_duty: int  # for each crew: 1 while its shift is not as at time 0, and 2 more if unavailable
    first_bit_gauge: int  # of BIT_GAUGES, which the bits share: how many are not as at time 0
    gauges: int
    first_effect: int  # a choice for each propagation of each job type, after the job types' own


def numbering(model: Model) -> Numbering:
    jobs = sum(len(source.jobs) for source in model.sources.values())
    crews, stocks = len(model.crews), len(model.stocks)
    ends = [jobs]
    for size in (crews, stocks, jobs, 1, stocks, crews, crews, BIT_GAUGES):
        ends.append(ends[-1] + size)
    return Numbering._make([*ends, CHOICES_OF_A_JOB * jobs])


def duration_names(model: Model) -> list[str]:
    """For messages, in the order of their numbers."""
    names = []
    for name, source in model.sources.items():
        names += [
            f"an outage of {name}" + f" in the mode {fault.name}" * bool(fault.name)
            for fault in source.faults
        ]
        names += [f"planned work on {name}"] * len(source.plans)
        names += [f"a defect of {name}"] * len(source.defects)
    names += [f"a call-out of the crew {name}" for name in model.crews]
    return names + [f"the lead time of the stock {name}" for name in model.stocks]
