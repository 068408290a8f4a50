"""What a reproduction is, and what it yields."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from typing import Any

import attrs

from desim_rel.estimation.estimate import estimate
from desim_rel.estimation.result import Result
from desim_rel.markov import Exact
from desim_rel.model import Model

LEAST_SAMPLES = 200


@attrs.frozen
class Row:
    """`published` is the paper's figure with its error, and `reduction` its gain over crude simulation."""

    case: str
    published: str
    exact: float | None
    result: Result
    reduction: str = ""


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
