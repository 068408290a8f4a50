"""The laws that a model file can name. All take keywords only, so that shape and scale cannot be swapped."""

from __future__ import annotations

import functools
import math
from collections.abc import Iterable
from typing import Any, ClassVar

import attrs

from desim_rel.distributions import formulas
from desim_rel.distributions.law import Law, adding_to_one, finite, fraction, non_negative, positive, whole
from desim_rel.errors import ModelError


def _one_of(law: str, **choices: Any) -> tuple[str, Any]:
    given = [(name, value) for name, value in choices.items() if value is not None]
    if len(given) != 1:
        raise ModelError(f"{law} takes exactly one of {' and '.join(choices)}")
    return given[0]


def _store(law: Law, **fields: object) -> None:
    for name, value in fields.items():
        object.__setattr__(law, name, value)
    if not law.mean <= 1e300:
        raise ModelError(f"the mean of {law!r} is too large to compute with")


@attrs.frozen(init=False)
class Deterministic(Law):
    """A fixed duration; 0 is allowed."""

    kind: ClassVar[int] = formulas.FIXED
    value: float

    def __init__(self, *, value: float):
        _store(self, value=non_negative(value, "a fixed duration"))

    @property
    def numbers(self) -> tuple[float, ...]:
        return (self.value,)

    @property
    def mean(self) -> float:
        return self.value

    @property
    def upper_end(self) -> float:
        return self.value


@attrs.frozen(init=False)
class Exponential(Law):
    """Constant hazard, given by `rate` or `mean`."""

    kind: ClassVar[int] = formulas.EXPONENTIAL
    rate: float

    def __init__(self, *, rate: float | None = None, mean: float | None = None):
        name, value = _one_of("Exponential", rate=rate, mean=mean)
        _store(self, rate=positive(value, name) if name == "rate" else 1 / positive(value, name))

    @property
    def numbers(self) -> tuple[float, ...]:
        return (self.rate,)

    @property
    def mean(self) -> float:
        return 1 / self.rate

    @property
    def tail_rate(self) -> float:
        return self.rate

    @property
    def constant_rate(self) -> float:
        return self.rate


@attrs.frozen(init=False)
class Weibull(Law):
    """Survival exp(-((t - location) / scale) ** shape). A given `mean` includes the location."""

    kind: ClassVar[int] = formulas.WEIBULL
    shape: float
    scale: float
    location: float

    def __init__(
        self, *, shape: float, scale: float | None = None, mean: float | None = None, location: float = 0
    ):
        shape, location = positive(shape, "shape"), non_negative(location, "location")
        if shape < 0.01:
            raise ModelError(f"a Weibull shape must be 0.01 or more, not {shape:g}")
        name, value = _one_of("Weibull", scale=scale, mean=mean)
        value = positive(value, name)
        if name == "mean":
            value = positive(value - location, "mean minus location") / math.gamma(1 + 1 / shape)
        _store(self, shape=shape, scale=positive(value, "scale"), location=location)

    @property
    def numbers(self) -> tuple[float, ...]:
        return (self.shape, self.scale, self.location)

    @property
    def mean(self) -> float:
        return self.location + self.scale * math.gamma(1 + 1 / self.shape)

    @property
    def tail_rate(self) -> float:
        return 1 / self.scale if self.shape == 1 else (math.inf if self.shape > 1 else 0.0)

    @property
    def constant_rate(self) -> float | None:
        return 1 / self.scale if self.shape == 1 and self.location == 0 else None


class _GammaFamily(Law):
    kind: ClassVar[int] = formulas.GAMMA

    @property
    def mean(self) -> float:
        return self.numbers[0] * self.numbers[1]

    @property
    def tail_rate(self) -> float:
        return 1 / self.numbers[1]

    @property
    def constant_rate(self) -> float | None:
        return self.tail_rate if self.numbers[0] == 1 else None


@attrs.frozen(init=False)
class Gamma(_GammaFamily):
    """The gamma law, given by `shape` and by `scale` or `mean`."""

    shape: float
    scale: float

    def __init__(self, *, shape: float, scale: float | None = None, mean: float | None = None):
        shape = positive(shape, "shape")
        name, value = _one_of("Gamma", scale=scale, mean=mean)
        value = positive(value, name) / (shape if name == "mean" else 1)
        _store(self, shape=shape, scale=positive(value, "scale"))

    @property
    def numbers(self) -> tuple[float, ...]:
        return (self.shape, self.scale, math.lgamma(self.shape))


@attrs.frozen(init=False)
class Erlang(_GammaFamily):
    """A sum of exponential stages. `rate` is that of one stage; `mean` is that of the sum."""

    stages: int
    rate: float

    def __init__(self, *, stages: int, mean: float | None = None, rate: float | None = None):
        stages = whole(stages, "stages", least=1)
        name, value = _one_of("Erlang", mean=mean, rate=rate)
        value = positive(value, name)
        _store(self, stages=stages, rate=positive(value if name == "rate" else stages / value, "rate"))

    @property
    def numbers(self) -> tuple[float, ...]:
        return (float(self.stages), 1 / self.rate, math.lgamma(self.stages))


def _listed(name: str, values: object) -> list[object]:
    if isinstance(values, str) or not isinstance(values, Iterable):
        raise ModelError(f"{name} must be a list of numbers, such as [0.3, 0.7]")
    return list(values)


@attrs.frozen(init=False)
class Hyperexponential(Law):
    """A mixture of exponential laws, given by their `probabilities` and their `means` or `rates`."""

    kind: ClassVar[int] = formulas.HYPEREXPONENTIAL
    probabilities: tuple[float, ...]
    rates: tuple[float, ...]

    def __init__(
        self,
        *,
        probabilities: Iterable[float],
        means: Iterable[float] | None = None,
        rates: Iterable[float] | None = None,
    ):
        name, given = _one_of("Hyperexponential", means=means, rates=rates)
        values = [positive(value, name) for value in _listed(name, given)]
        shares = [fraction(share, "probabilities") for share in _listed("probabilities", probabilities)]
        if len(shares) != len(values):
            raise ModelError(f"Hyperexponential has {len(shares)} probabilities but {len(values)} {name}")
        _store(
            self,
            probabilities=tuple(adding_to_one("the probabilities", shares)),
            rates=tuple(value if name == "rates" else 1 / value for value in values),
        )

    @functools.cached_property
    def numbers(self) -> tuple[float, ...]:
        phases = sorted(pair for pair in zip(self.rates, self.probabilities, strict=True) if pair[1] > 0)
        return (float(len(phases)), *(share for _, share in phases), *(rate for rate, _ in phases))

    @property
    def mean(self) -> float:
        return sum(share / rate for share, rate in zip(self.probabilities, self.rates, strict=True))

    @property
    def tail_rate(self) -> float:
        return self.numbers[int(self.numbers[0]) + 1]

    @property
    def constant_rate(self) -> float | None:
        return self.tail_rate if self.tail_rate == self.numbers[-1] else None


@functools.lru_cache(maxsize=1024)
def _lognormal_peak(sigma: float) -> float:
    """The standard score at which the hazard peaks: there the normal hazard exceeds it by sigma."""
    low, high = -sigma - 1, 1 / sigma + 1
    for _ in range(80):
        z = min((low + high) / 2, 700.0)
        normal_hazard = formulas.hazard(formulas.LOGNORMAL, (0.0, 1.0), math.exp(z)) * math.exp(z)
        low, high = (z, high) if normal_hazard > z + sigma else (low, z)
    return low


@attrs.frozen(init=False)
class Lognormal(Law):
    """The log of the duration is normal with `mu` and `sigma`. `mean` and `median` are the duration's own."""

    kind: ClassVar[int] = formulas.LOGNORMAL
    mu: float
    sigma: float

    def __init__(
        self, *, sigma: float, mu: float | None = None, mean: float | None = None, median: float | None = None
    ):
        sigma = positive(sigma, "sigma")
        name, value = _one_of("Lognormal", mu=mu, mean=mean, median=median)
        centre = finite(value, name) if name == "mu" else math.log(positive(value, name))
        if sigma > 20 or abs(centre) > 400:
            raise ModelError(
                "Lognormal's mu and sigma belong to the log of the duration; these are too large"
            )
        _store(self, mu=centre - sigma**2 / 2 if name == "mean" else centre, sigma=sigma)

    @functools.cached_property
    def numbers(self) -> tuple[float, ...]:
        return (self.mu, self.sigma, math.exp(self.mu + self.sigma * _lognormal_peak(self.sigma)))

    @property
    def mean(self) -> float:
        return math.exp(self.mu + self.sigma**2 / 2)

    @property
    def tail_rate(self) -> float:
        return 0.0


@attrs.frozen(init=False)
class Uniform(Law):
    """Equally likely anywhere between `low` and `high`."""

    kind: ClassVar[int] = formulas.UNIFORM
    low: float
    high: float

    def __init__(self, *, low: float, high: float):
        low, high = non_negative(low, "low"), finite(high, "high")
        if high <= low:
            raise ModelError(f"high ({high:g}) must be above low ({low:g}); a fixed time is a bare number")
        _store(self, low=low, high=high)

    @property
    def numbers(self) -> tuple[float, ...]:
        return (self.low, self.high)

    @property
    def mean(self) -> float:
        return (self.low + self.high) / 2

    @property
    def upper_end(self) -> float:
        return self.high
