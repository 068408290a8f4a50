"""The question that a run answers."""

from __future__ import annotations

import attrs

from desim_rel.errors import OptionError, unknown

TRANSIENT = ("unreliability", "point_unavailability", "interval_unavailability", "downtime_exceeds")
TIMELESS = ("unavailability", "failure_frequency", "mtbf", "mttf", "cycle_failure_probability")
EITHER = ("cost_rate", "reward", "crew_utilisation", "waiting_time")
MEASURES = (*TRANSIENT, *TIMELESS, *EITHER)
PROBABILITIES = (*TRANSIENT, "unavailability", "cycle_failure_probability", "crew_utilisation")


@attrs.frozen
class Measure:
    """A measure's name, with its distinct times in rising order (none for the long run) and its level."""

    name: str
    times: tuple[float, ...] = ()
    level: float | None = None

    def __attrs_post_init__(self) -> None:
        if self.name not in MEASURES:
            raise OptionError(unknown("measure", self.name, MEASURES))
        if self.name in TRANSIENT and not self.times:
            raise OptionError(f"{self.name} needs a time")
        if self.name in TIMELESS and self.times:
            raise OptionError(f"{self.name} takes no time; the measures that do are {', '.join(TRANSIENT)}")
        if self.name != "downtime_exceeds" and self.level is not None:
            raise OptionError(f"{self.name} takes no level; only downtime_exceeds does")
        if self.name == "downtime_exceeds" and (self.level is None or not 0 <= self.level < 1):
            raise OptionError("downtime_exceeds needs a level: a share of the time, from 0 to below 1")

    @property
    def outputs(self) -> int:
        """How many results the measure has."""
        return max(1, len(self.times))
