"""Lifetime and repair laws: hazard, cumulative hazard, its inverse, and sampling from a given age."""

from __future__ import annotations

import numbers
from collections.abc import Mapping
from typing import Any

import numpy as np

from desim_rel.distributions.law import Law
from desim_rel.distributions.parametric import (
    Deterministic,
    Erlang,
    Exponential,
    Gamma,
    Hyperexponential,
    Lognormal,
    Uniform,
    Weibull,
)
from desim_rel.distributions.tabulated import Empirical, tabulate
from desim_rel.errors import ModelError

__all__ = [
    "Deterministic",
    "Empirical",
    "Erlang",
    "Exponential",
    "Gamma",
    "Hyperexponential",
    "Law",
    "Lognormal",
    "Uniform",
    "Weibull",
    "as_law",
]


# Those that a model file can name, by their names in lower case.
NAMED_LAWS: Mapping[str, type[Law]] = {
    law.__name__.lower(): law
    for law in (Deterministic, Erlang, Exponential, Gamma, Hyperexponential, Lognormal, Uniform, Weibull)
}


def as_law(value: Any) -> Law:
    """Take a law, a number (a fixed duration), a sequence of observations or a frozen scipy law."""
    if isinstance(value, Law):
        return value
    if isinstance(value, numbers.Real):
        return Deterministic(value=value)  # type: ignore[arg-type]
    if hasattr(value, "dist") and hasattr(value, "logsf"):
        return tabulate(value)
    if isinstance(value, list | tuple) or hasattr(value, "__array__"):
        return Empirical(np.asarray(value, dtype=object).ravel().tolist())
    raise ModelError(f"expected a law such as Exponential(mean=8), or a number, not {value!r}")
