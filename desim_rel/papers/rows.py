"""What a reproduction is, and what it yields."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping
from typing import Any

import attrs

from desim_rel.estimation.estimate import estimate, pose
from desim_rel.estimation.result import Result
from desim_rel.estimation.runner import Options
from desim_rel.markov import Exact
from desim_rel.model import Model
from desim_rel.sampling.experiment import Experiment
from desim_rel.sampling.stop import Stop

LEAST_SAMPLES = 200
GAIN_IN_TRANSITIONS = "gain in transitions, not CPU time"
TRUE_CYCLES_BY_PILOT = "a pilot sets the true cycles"


@attrs.frozen
class Row:
    """`published` is the paper's figure with its error, and `reduction` its gain over crude simulation.

    `departures` name, in a few words each, every way in which this row's run is not the paper's. `others`
    holds further figures by their names: the published one, and ours.
    """

    case: str
    published: str
    exact: float | None
    result: Result
    reduction: str = ""
    departures: tuple[str, ...] = attrs.field(default=(), kw_only=True)
    others: Mapping[str, tuple[str, float]] = attrs.field(factory=dict, kw_only=True)


@attrs.frozen
class Bench:
    """Runs estimates at a paper's confidence, with `scale` times the usual samples."""

    confidence: float
    scale: float
    seed: int

    def options(self, samples: int) -> dict[str, Any]:
        """The keywords of `estimate` for a run that usually takes this many samples."""
        scaled = max(LEAST_SAMPLES, round(samples * self.scale))
        return {"samples": scaled, "confidence": self.confidence, "seed": self.seed}

    def run(self, model: Model, measure: str, method: Any, samples: int, time: float | None = None) -> Result:
        return estimate(model, measure, time=time, method=method, **self.options(samples))

    def pilot_events(self, model: Model, measure: str, method: Any, samples: int) -> int:
        """How many of that run's events are its pilot's. The seed fixes them."""
        reply = pose(model, measure, Options(**self.options(samples)), method=method).prepare(Stop())
        return reply.pilot_events if isinstance(reply, Experiment) else 0


def sample_size(result: Result, published: int) -> tuple[str, ...]:
    """The departure, if any, of a run from the paper's number of samples."""
    return (f"{result.samples:,} samples, not {published:,}",) * (result.samples != published)


def solved(model: Model, measure: str, time: float | None = None, most_down: int | None = None) -> float:
    """The measure's value by the exact solver."""
    return estimate(model, measure, time=time, method=Exact(most_down=most_down)).value


@attrs.frozen(kw_only=True)
class Reproduction:
    """`remarks` say where the set-up or the paper's figures cannot be taken at face value."""

    name: str
    title: str
    confidence: float
    experiment: Callable[[Bench], Iterator[Row]]
    remarks: tuple[str, ...] = ()

    def rows(self, scale: float = 1.0, seed: int = 1) -> Iterator[Row]:
        return self.experiment(Bench(self.confidence, scale, seed))
