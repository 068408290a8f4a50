"""The blank tables in which an engine steers one chunk."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from desim_rel.analysis.overview import blank_probability
from desim_rel.guidance.branching import COUNTERS, Log
from desim_rel.guidance.guide import COLUMNS, Guide
from desim_rel.guidance.steering import LEAST_TILT, Steering

# Makes a table of so many zeros, which are ints or floats.
Zeros = Callable[[type, int], Any]


def blank_steering(guide: Guide, durations: int, zeros: Zeros, least_tilt: float = LEAST_TILT) -> Steering:
    """`durations` is the most that can be under way at once."""
    features = guide.features
    fields: dict[str, Any] = {
        **dict.fromkeys(Steering.__annotations__, 0),
        **{name: zeros(int, durations) for name in ("duration", "source", "phase", "slot")},
        **{name: zeros(float, durations) for name in ("done", "pace", "tilt", "kept")},
        **{
            name: getattr(guide, name)
            for name in ("policy", "density", "opening_rate", "exploration", "shape")
        },
        "features": features,
        **{name: blank_probability(features.modules, zeros) for name in ("probability", "held_up")},
        "least_tilt": least_tilt,
        "ageing": zeros(int, len(features.source_chance)),
        "chance": zeros(float, len(features.source_chance)),
        "worn": zeros(int, len(features.job_source)),
        "rates": zeros(float, features.channel_count),
    }
    return Steering(**fields)


def blank_log(room: int, zeros: Zeros) -> Log:
    return Log(
        room=room,
        count=0,
        rows=zeros(float, (room + 1) * COLUMNS),
        choice_count=0,
        choices=zeros(float, 3 * room),
        visits=zeros(int, COUNTERS * bool(room)),
    )
