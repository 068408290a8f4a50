"""Failure biasing and its refinements (Nicola, Shahabuddin and Nakayama 2001, section III)."""

from __future__ import annotations

from typing import ClassVar

import attrs

from desim_rel.markov.methods.common import CycleMethod, accept
from desim_rel.markov.methods.options import flag, proper_fraction
from desim_rel.markov.walk.schemes import BY_RATE, DISTANCE, EVENLY, FAILURE_BIASING, Scheme
from desim_rel.sampling.experiment import Answer, Experiment, Request
from desim_rel.sampling.measure import OF_A_MISSION, OF_CYCLES


@attrs.frozen(kw_only=True)
class _FixedBias(CycleMethod):
    """Until the system fails, failures get the probability `bias`, or their true one if that is more.

    With `separate_cycles`, true cycles give a ratio's time (measure-specific dynamic importance sampling).
    With `forcing`, a mission's first cycle is made to go on before the time asked for.
    """

    serves: ClassVar[tuple[str, ...]] = (*OF_CYCLES, *OF_A_MISSION)
    bias: float = attrs.field(default=0.5, validator=proper_fraction)
    separate_cycles: bool = attrs.field(default=True, validator=flag)
    forcing: bool = attrs.field(default=True, validator=flag)

    def _prepare(self, request: Request, scheme: Scheme) -> Experiment | Answer:
        if request.measure.name in OF_CYCLES:
            return self._by_cycles(request, scheme, separate=self.separate_cycles)
        context = accept(self.name, request, scheme)
        from desim_rel.markov.estimators.missions import mission_experiment

        return mission_experiment(context, forcing=self.forcing, conditioning=False)


@attrs.frozen(kw_only=True)
class SimpleFailureBiasing(_FixedBias):
    """Failures share the `bias` in proportion to their rates. Sound only where those are alike."""

    name: ClassVar[str] = "sfb"

    def prepare(self, request: Request) -> Experiment | Answer:
        return self._prepare(request, Scheme(FAILURE_BIASING, self.bias, BY_RATE))


@attrs.frozen(kw_only=True)
class BalancedFailureBiasing(_FixedBias):
    """Failures share the `bias` evenly, which keeps the relative error bounded as their rates fall."""

    name: ClassVar[str] = "bfb"

    def prepare(self, request: Request) -> Experiment | Answer:
        return self._prepare(request, Scheme(FAILURE_BIASING, self.bias, EVENLY))


@attrs.frozen(kw_only=True)
class FailureDistanceBiasing(_FixedBias):
    """The failures that lead nearest to a system failure get the share `focus` of the `bias`.

    The next nearest get that share of the rest, and so on. Equally near ones share evenly if `balanced`, and
    otherwise in proportion to their rates.
    """

    name: ClassVar[str] = "failure-distance"
    focus: float = attrs.field(default=0.8, validator=proper_fraction)
    balanced: bool = attrs.field(default=True, validator=flag)

    def prepare(self, request: Request) -> Experiment | Answer:
        return self._prepare(
            request, Scheme(DISTANCE, self.bias, EVENLY if self.balanced else BY_RATE, self.focus)
        )
