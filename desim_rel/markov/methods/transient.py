"""Methods for transient measures alone. Each takes balanced failure biasing's `bias`."""

from __future__ import annotations

from typing import ClassVar

import attrs

from desim_rel.markov.methods.common import accept
from desim_rel.markov.methods.options import flag, proper_fraction
from desim_rel.markov.walk.schemes import FAILURE_BIASING, Scheme
from desim_rel.sampling.experiment import Answer, Experiment, Request

_LINEAR = ("unreliability", "point_unavailability", "interval_unavailability")


@attrs.frozen(kw_only=True)
class Conditioning:
    """Importance sampling with the time spent all up integrated out (Nasroallah 2000), for short missions.

    With `forcing`, the other holding times of the first cycle are made to end in time. A Chain may have an
    initial distribution.
    """

    name: ClassVar[str] = "conditioning"
    serves: ClassVar[tuple[str, ...]] = (*_LINEAR, "reward_below")
    bias: float = attrs.field(default=0.5, validator=proper_fraction)
    forcing: bool = attrs.field(default=True, validator=flag)

    def prepare(self, request: Request) -> Experiment | Answer:
        context = accept(self.name, request, Scheme(FAILURE_BIASING, self.bias), starts_anywhere=True)
        from desim_rel.markov.estimators.missions import mission_experiment

        return mission_experiment(context, forcing=self.forcing, conditioning=True)


@attrs.frozen(kw_only=True)
class Bounds:
    """Bounds on the unreliability that close in as the time grows (survey, eq. 10 and 11).

    The value is the upper bound, which is much the closer. The breakdown holds both, with their intervals.
    """

    name: ClassVar[str] = "bounds"
    serves: ClassVar[tuple[str, ...]] = ("unreliability",)
    bias: float = attrs.field(default=0.5, validator=proper_fraction)

    def prepare(self, request: Request) -> Experiment | Answer:
        context = accept(self.name, request, Scheme(FAILURE_BIASING, self.bias))
        from desim_rel.markov.estimators.bounds import bounds_experiment

        return bounds_experiment(context)


@attrs.frozen(kw_only=True)
class Laplace:
    """Estimates a measure's Laplace transform from cycles and inverts it (survey, eq. 12), for any time."""

    name: ClassVar[str] = "laplace"
    serves: ClassVar[tuple[str, ...]] = _LINEAR
    bias: float = attrs.field(default=0.5, validator=proper_fraction)

    def prepare(self, request: Request) -> Experiment | Answer:
        context = accept(self.name, request, Scheme(FAILURE_BIASING, self.bias))
        from desim_rel.markov.estimators.transforms import laplace_experiment

        return laplace_experiment(context)
