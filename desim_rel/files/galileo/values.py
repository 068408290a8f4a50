"""The numbers and laws that a Galileo file gives to its events and gates."""

from __future__ import annotations

import functools
import re
from collections.abc import Callable, Mapping

from desim_rel.distributions import Erlang, Exponential, Law, Lognormal, Uniform, Weibull
from desim_rel.distributions.law import finite, fraction, non_negative, positive, whole
from desim_rel.errors import ModelError, unknown
from desim_rel.model.expressions import LARGEST_NUMBER

MOST_PHASES = 1_000_000

_NUMBER = re.compile(r"[-+]?([0-9]++\.?+[0-9]*+|\.[0-9]++)(?:[eE][-+]?[0-9]++)?")
_CALL = re.compile(r"(\w+)\s*\((.*)\)")


def number(text: str, what: str) -> float:
    match = _NUMBER.fullmatch(text)
    if not match:
        hint = "; write it with a decimal point and no comma" * ("," in text)
        raise ModelError(f"{what} must be a number, not {text[:40]!r}{hint}")
    value, is_zero = float(text), not match[1].strip("0.")
    if not (is_zero or 1 / LARGEST_NUMBER <= abs(value) <= LARGEST_NUMBER):
        raise ModelError(f"{what} is beyond the limits of {1 / LARGEST_NUMBER:g} and {LARGEST_NUMBER:g}")
    return value + 0.0  # not -0


def _phases(value: float, what: str, least: int = 1) -> int:
    if value > MOST_PHASES:
        raise ModelError(f"{what} is beyond the limit of {MOST_PHASES:,}")
    return whole(value, what, least=least)


@functools.lru_cache(maxsize=1024)  # a large tree has few rates
def stages(count: float, rate: float) -> Law:
    """So many exponential stages, each at this rate."""
    return Exponential(rate=rate) if count == 1 else Erlang(stages=_phases(count, "stages"), rate=rate)


def _only_one(value: float, what: str) -> float:
    if value != 1:
        raise ModelError(f"{what}={value:g} is not supported; only {what}=1 is, which changes nothing")
    return value


NUMBER_KEYS: Mapping[str, Callable[[float, str], float]] = {
    **dict.fromkeys(("lambda", "dorm", "repair"), non_negative),
    **dict.fromkeys(("prob", "res"), fraction),
    **dict.fromkeys(("rate", "shape", "stddev"), positive),
    **dict.fromkeys(("cov", "repl"), _only_one),
    "mean": finite,
    "phases": _phases,
    "interval": lambda value, what: _phases(value, what, least=0),
}
LAW_KEYS = {key.lower(): key for key in ("EXT_failPDF", "EXT_repairPDF", "EXT_dormPDF")}

_LAWS: Mapping[str, tuple[tuple[str, ...], Callable[..., Law]]] = {
    "exponential": (("rate",), lambda rate: Exponential(rate=rate)),
    "erlang": (("stages", "rate"), stages),
    "weibull": (("shape", "scale"), lambda shape, scale: Weibull(shape=shape, scale=scale)),
    "lognormal": (("mu", "sigma"), lambda mu, sigma: Lognormal(mu=mu, sigma=sigma)),
    "uniform": (("low", "high"), lambda low, high: Uniform(low=low, high=high)),
}


def law(text: str, what: str) -> Law:
    """One in Kepler's notation, such as `erlang(2,0.5)`."""
    call = _CALL.fullmatch(text)
    if not call:
        raise ModelError(f"{what} must be a law, such as exponential(0.5), not {text[:40]!r}")
    if call[1].lower() not in _LAWS:
        raise ModelError(f"{what} has an {unknown('law', call[1][:40], _LAWS)}")
    (names, make), given = _LAWS[call[1].lower()], call[2].split(",")
    if len(given) != len(names):
        raise ModelError(f"{what} must be written {call[1].lower()}({','.join(names)}), not {text[:40]!r}")
    return make(*(number(each.strip(), name) for each, name in zip(given, names, strict=True)))
