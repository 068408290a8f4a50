"""The question that a run answers."""

from __future__ import annotations

import numbers

import attrs

from desim_rel.errors import OptionError, unknown

LEVELLED = ("downtime_exceeds", "reward_below")
OF_REWARD = ("reward", "reward_below")
TRANSIENT = ("unreliability", "point_unavailability", "interval_unavailability", *LEVELLED)
TIMELESS = ("unavailability", "failure_frequency", "mtbf", "mttf", "cycle_failure_probability")
EITHER = ("cost_rate", "reward", "crew_utilisation", "waiting_time")
MEASURES = (*TRANSIENT, *TIMELESS, *EITHER)
PROBABILITIES = (*TRANSIENT, "unavailability", "cycle_failure_probability", "crew_utilisation")
# A mean reward that is this close to the level, as a share of it, differs by rounding alone.
ROUNDING = 1e-12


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
        if self.name not in LEVELLED and self.level is not None:
            raise OptionError(f"{self.name} takes no level; only {' and '.join(LEVELLED)} do")
        is_number = isinstance(self.level, numbers.Real) and not isinstance(self.level, bool)
        if self.name == "reward_below" and not (is_number and abs(self.level or 0) < 1e300):
            raise OptionError("reward_below needs a level: a finite number, in the reward's own unit")
        if self.name == "downtime_exceeds" and (self.level is None or not 0 <= self.level < 1):
            raise OptionError("downtime_exceeds needs a level: a share of the time, from 0 to below 1")

    @property
    def threshold(self) -> float:
        """What the mean reward must be below, for reward_below: a reward of 0.7 + 0.1 is not below 0.8."""
        level = float(self.level or 0)
        return level - ROUNDING * abs(level)

    @property
    def outputs(self) -> int:
        """How many results the measure has."""
        return max(1, len(self.times))
