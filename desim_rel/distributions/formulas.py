"""Hazard, cumulative hazard and its inverse, as scalar functions of a law's kind and its numbers.

The SimPy engine calls these functions and the kernel compiles them, so they use nothing but `math`, three
special functions and indexing. They never raise: ages outside the support give 0 or infinity. The compiled
code cannot recurse, so the laws that a mixture is made of are in `single`, and mixtures in `mixed`.
"""

from desim_rel.distributions import mixed, single
from desim_rel.distributions.mixed import MIXTURE
from desim_rel.distributions.single import (
    EXPONENTIAL,
    FIXED,
    GAMMA,
    GOMPERTZ,
    HISTOGRAM,
    HYPEREXPONENTIAL,
    LOGLOGISTIC,
    LOGNORMAL,
    NORMAL,
    TABULATED,
    TRIANGULAR,
    UNIFORM,
    WEIBULL,
    Numbers,
    safe_exp,
)

__all__ = [
    "EXPONENTIAL",
    "FIXED",
    "GAMMA",
    "GOMPERTZ",
    "HISTOGRAM",
    "HYPEREXPONENTIAL",
    "LOGLOGISTIC",
    "LOGNORMAL",
    "MIXTURE",
    "NORMAL",
    "TABULATED",
    "TRIANGULAR",
    "UNIFORM",
    "WEIBULL",
    "Numbers",
    "cumulative_hazard",
    "end_from",
    "hazard",
    "hazard_bound",
    "inverse_cumulative_hazard",
    "safe_exp",
]


def cumulative_hazard(kind: int, p: Numbers, age: float) -> float:
    """Minus the log of the probability of lasting beyond `age`."""
    return mixed.cumulative_hazard(p, age) if kind == MIXTURE else single.cumulative_hazard(kind, p, age)


def hazard(kind: int, p: Numbers, age: float) -> float:
    """The rate of ending at `age`, given survival so far. A fixed duration has none before its end."""
    return mixed.hazard(p, age) if kind == MIXTURE else single.hazard(kind, p, age)


def inverse_cumulative_hazard(kind: int, p: Numbers, target: float) -> float:
    """The age at which the cumulative hazard reaches `target`."""
    if kind == MIXTURE:
        return mixed.inverse_cumulative_hazard(p, target)
    return single.inverse_cumulative_hazard(kind, p, target)


def end_from(kind: int, p: Numbers, age: float, exposure: float) -> float:
    """The age at which something that has lasted until `age` has met `exposure` more cumulative hazard.

    With a standard exponential exposure this is a draw from the law, given survival to `age`.
    """
    if kind == EXPONENTIAL:
        return age + exposure / p[0]
    if age > 0.0:
        exposure += cumulative_hazard(kind, p, age)
    return max(age, inverse_cumulative_hazard(kind, p, exposure))


def hazard_bound(kind: int, p: Numbers, start: float, end: float) -> float:
    """The largest hazard between two ages, or for a mixture somewhat more; infinite around a pole."""
    return mixed.hazard_bound(p, start, end) if kind == MIXTURE else single.hazard_bound(kind, p, start, end)
