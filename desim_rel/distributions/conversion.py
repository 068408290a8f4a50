"""All that may stand for a law."""

from __future__ import annotations

import numbers
from typing import Any

import numpy as np

from desim_rel.distributions.law import Law
from desim_rel.distributions.parametric import Deterministic
from desim_rel.distributions.tabulated import Empirical, tabulate
from desim_rel.errors import ModelError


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
