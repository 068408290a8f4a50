"""Laws on another scale of time."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from typing import Any

import attrs

from desim_rel import distributions as laws
from desim_rel.distributions import Law

# By law, the power of the speed by which each of its numbers is multiplied.
_POWERS: Mapping[type, Mapping[str, int]] = {
    laws.Deterministic: {"value": -1},
    laws.Exponential: {"rate": 1},
    laws.Weibull: {"scale": -1, "location": -1},
    laws.Gamma: {"scale": -1},
    laws.Erlang: {"rate": 1},
    laws.Uniform: {"low": -1, "high": -1},
    laws.Triangular: {"low": -1, "mode": -1, "high": -1},
    laws.Gompertz: {"rate": 1, "growth": 1},
    laws.Loglogistic: {"scale": -1},
}
_CHANGES: Mapping[type, Callable[[Any, float], Law]] = {
    laws.Lognormal: lambda law, speed: attrs.evolve(law, mu=law.mu - math.log(speed)),
    laws.Hyperexponential: lambda law, speed: attrs.evolve(law, rates=[speed * rate for rate in law.rates]),
    laws.Normal: lambda law, speed: attrs.evolve(law, mean=law.centre / speed, sd=law.sd / speed),
    laws.Mixture: lambda law, speed: attrs.evolve(law, laws=[sped_up(each, speed) for each in law.laws]),
}


def sped_up(law: Any, speed: float) -> Any:
    """The law of a duration that passes at this speed. Raises KeyError for one that is a table."""
    if law is None:
        return None
    if change := _CHANGES.get(type(law)):
        return change(law, speed)
    powers = _POWERS[type(law)]
    return attrs.evolve(law, **{key: getattr(law, key) * speed**power for key, power in powers.items()})
