"""The flat event records that an engine writes when it is asked for a trace."""

from __future__ import annotations

import enum
from typing import NamedTuple

from desim_rel.errors import ModelError


class Happening(enum.IntEnum):
    FAILED = 0  # by its own clock; for a shock's unit, the shock strikes
    STRUCK = 1  # failed by propagation, by a shock, or on being switched in
    NOTICED = 2  # an inspection found the hidden failure
    STARTED = 3  # work that takes the unit down, or repairs it, begins or resumes
    PAUSED = 4
    REPAIRED = 5
    RENEWED = 6
    INSPECTED = 7
    SYSTEM_DOWN = 8
    SYSTEM_UP = 9


class Record(NamedTuple):
    """`unit` is numbered through the model's sources, and is -1 for the system.

    `job` indexes the source's faults followed by its plans, and is -1 for the system.
    """

    time: float
    happening: Happening
    unit: int
    job: int
    log_weight: float


def endless_instant(time: float) -> ModelError:
    """The error for a path on which time has stopped."""
    return ModelError(
        f"events that take no time repeat without end at time {time:g}; look for a unit that is repaired "
        "in no time without getting younger, at the end of a fixed or bounded lifetime"
    )
