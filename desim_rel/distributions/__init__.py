"""Lifetime and repair laws: hazard, cumulative hazard, its inverse, and sampling from a given age."""

from __future__ import annotations

from collections.abc import Mapping

from desim_rel.distributions.conversion import as_law
from desim_rel.distributions.law import Law
from desim_rel.distributions.mixture import Mixture
from desim_rel.distributions.parametric import (
    Deterministic,
    Erlang,
    Exponential,
    Gamma,
    Gompertz,
    Hyperexponential,
    Loglogistic,
    Lognormal,
    Normal,
    Triangular,
    Uniform,
    Weibull,
)
from desim_rel.distributions.tabulated import Empirical

__all__ = [
    "Deterministic",
    "Empirical",
    "Erlang",
    "Exponential",
    "Gamma",
    "Gompertz",
    "Hyperexponential",
    "Law",
    "Loglogistic",
    "Lognormal",
    "Mixture",
    "Normal",
    "Triangular",
    "Uniform",
    "Weibull",
    "as_law",
]

# Those that a model file can name, by their names in lower case.
NAMED_LAWS: Mapping[str, type[Law]] = {
    law.__name__.lower(): law
    for law in (
        Deterministic,
        Erlang,
        Exponential,
        Gamma,
        Gompertz,
        Hyperexponential,
        Loglogistic,
        Lognormal,
        Mixture,
        Normal,
        Triangular,
        Uniform,
        Weibull,
    )
}
