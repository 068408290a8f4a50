"""Laws held as tables, so that both engines can run them: observed data, and any frozen scipy law."""

from __future__ import annotations

import functools
import math
from collections.abc import Iterable
from typing import Any, ClassVar

import attrs
import numpy as np

from desim_rel.distributions import formulas
from desim_rel.distributions.law import Floats, Law, non_negative
from desim_rel.distributions.single import stretch, unstretch
from desim_rel.errors import ModelError

TABLE_TOLERANCE = 1e-6  # relative error of the tabulated cumulative hazard
MOST_KNOTS = 50_000


def _observations(data: Iterable[float]) -> tuple[float, ...]:
    values = tuple(sorted(non_negative(value, "an observed duration") for value in data))
    if len(set(values)) < 2:
        raise ModelError("empirical data need at least two different durations")
    return values


@attrs.frozen(repr=False)
class Empirical(Law):
    """Observed durations, each spread evenly up to the midpoints to its neighbours.

    The spreading gives the law a hazard, which importance sampling needs, and keeps the data's mean and
    range.
    """

    kind: ClassVar[int] = formulas.HISTOGRAM
    data: tuple[float, ...] = attrs.field(converter=_observations)

    def __repr__(self) -> str:
        return f"Empirical({len(self.data)} durations, mean {self.mean:g})"

    @functools.cached_property
    def numbers(self) -> tuple[float, ...]:
        data = np.array(self.data)
        edges = np.concatenate([data[:1], (data[1:] + data[:-1]) / 2, data[-1:]])
        # Tied observations would give cells of no width, and so no finite hazard.
        ramp = np.arange(len(edges)) * 1e-6 * self.mean / len(edges)
        return (float(len(edges)), *(np.maximum.accumulate(edges - ramp) + ramp).tolist())

    @property
    def mean(self) -> float:
        return math.fsum(self.data) / len(self.data)

    @property
    def upper_end(self) -> float:
        return self.numbers[-1]


@attrs.frozen(repr=False, cache_hash=True)
class Tabulated(Law):
    """A frozen scipy law, as a table of its cumulative hazard."""

    kind: ClassVar[int] = formulas.TABULATED
    label: str
    table: tuple[float, ...]
    expectation: float

    def __repr__(self) -> str:
        return self.label

    @property
    def numbers(self) -> tuple[float, ...]:
        return self.table

    @property
    def mean(self) -> float:
        return self.expectation

    @property
    def upper_end(self) -> float:
        return self.table[2]

    @property
    def tail_rate(self) -> float:
        if self.upper_end < math.inf:
            return math.inf
        near, far = (self.hazard(self.inverse_cumulative_hazard(depth)) for depth in (15.0, 30.0))
        return far if far > 0.99 * near else 0.0


def _log_cumulative_hazard(frozen: Any, low: float, high: float, x: Floats) -> Floats:
    ages = np.array([unstretch(low, high, value) for value in x.tolist()])
    with np.errstate(all="ignore"):
        below = frozen.cdf(ages)
        return np.asarray(np.log(np.where(below < 0.5, -np.log1p(-below), -frozen.logsf(ages))))


def tabulate(frozen: Any) -> Tabulated:
    """Tabulate a frozen continuous scipy law, halving cells until the interpolation is accurate."""
    arguments = [*map(repr, frozen.args), *(f"{key}={value!r}" for key, value in frozen.kwds.items())]
    label = f"scipy.stats.{frozen.dist.name}({', '.join(arguments)})"
    if not hasattr(frozen, "pdf"):
        raise ModelError(f"{label} is discrete; a duration needs a continuous law")
    low, high = (float(end) for end in frozen.support())
    if not low >= 0:
        raise ModelError(f"{label} can be negative or has invalid parameters; truncate it at 0")
    if not math.isfinite(mean := float(frozen.mean())):
        raise ModelError(f"{label} has no finite mean")

    centre = stretch(low, high, float(frozen.median()))
    x = centre + np.sinh(np.linspace(-15.5, 15.5, 621)) * 1e-4
    ages = np.array([unstretch(low, high, value) for value in x.tolist()])
    x = x[(ages - low > 1e-9 * low) & (ages < high * (1 - 1e-9))]  # closer, an age has too few digits
    y = _log_cumulative_hazard(frozen, low, high, x)
    usable = (y > -200) & (y < 6.55)
    x, y = x[usable], y[usable]
    while len(x) < MOST_KNOTS:
        middles = (x[1:] + x[:-1]) / 2
        values = _log_cumulative_hazard(frozen, low, high, middles)
        off = np.abs(values - (y[1:] + y[:-1]) / 2) > TABLE_TOLERANCE
        rough = np.flatnonzero(off & np.isfinite(values) & (np.diff(x) > 1e-7))
        if not len(rough):
            break
        x, y = np.insert(x, rough + 1, middles[rough]), np.insert(y, rough + 1, values[rough])
    if len(x) < 2:
        raise ModelError(f"{label} could not be tabulated: scipy gives no usable distribution function")
    y = np.maximum.accumulate(y) + np.arange(len(y)) * 1e-14  # strictly rising, so that it can be inverted
    return Tabulated(label, (float(len(x)), low, high, *x.tolist(), *y.tolist()), mean)
