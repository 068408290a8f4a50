"""The guided method's own structs, and how a chunk fills them."""

from __future__ import annotations

from typing import Any

import numpy as np

from desim_rel.guidance.guide import Guide
from desim_rel.guidance.workspace import blank_log, blank_steering
from desim_rel.jit.structs import Memory, struct
from desim_rel.kernel.guided.shared import Log, Steering, laid_out
from desim_rel.kernel.layout import NONE, Pending, pending
from desim_rel.table import Table

DEEPEST_FORK = 200


@struct
class View:
    """A steering, and how far it lags the plant. The trunk has one, and its branches share another.

    No journal undoes it: when the plant goes back, the sources that were `touched` are read again.
    """

    steering: Steering
    stale: Pending
    touched: Pending
    # The planned outage that is counted ahead of its time.
    foreseen_source: int
    foreseen_units: int
    calm: float  # until the features that the engine adds change


@struct
class Failure:
    unit: int
    fault: int
    weight: float


@struct
class Fork:
    mark: int
    copies: int
    longest_wait: float


@struct
class GuideTables:
    trunk: View
    branch: View
    log: Log
    profile_ends: Table[float]
    profile: Table[float]
    emphasis: float  # the profile where the present branch left the trunk
    next_branch: float
    reached: float  # when the last branch that the limit allows left the trunk
    ages_due: float  # when the trunk next looks at the ages
    failure: Failure
    forks: Table[Fork]
    trunk_time: float
    branch_steps: int


def guide_tables(memory: Memory, guide: Guide, timers: int) -> dict[str, Any]:
    """The struct as `guide`, with its `log`, and that log's `rows` and `choices`."""

    def zeros(kind: type, count: int) -> Any:
        return np.zeros(count, kind)

    def view() -> Any:
        sources: Any = guide.features.source_chance
        fields = {
            "steering": laid_out(memory, blank_steering(guide, timers, zeros)),
            "stale": pending(memory, len(sources), full=True),
            "touched": pending(memory, len(sources)),
            "foreseen_source": NONE,
        }
        return memory.filled(View, [fields])

    log = blank_log(guide.log_room, zeros)
    fields = {
        **{name: getattr(guide, name) for name in ("profile_ends", "profile")},
        "trunk": view(),
        "branch": view(),
        "log": laid_out(memory, log),
        "failure": memory.table(Failure, 1),
        "forks": memory.table(Fork, DEEPEST_FORK),
    }
    table = memory.filled(GuideTables, [fields])
    return {"guide": table, "log": fields["log"], "rows": log.rows, "choices": log.choices}
