"""Ranks the methods that apply to a model, on an equal time budget."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from typing import Any

import attrs

from desim_rel import markov
from desim_rel.analysis.budget import Budget
from desim_rel.errors import UnsupportedError
from desim_rel.estimation.choice import method_names
from desim_rel.estimation.estimate import estimate
from desim_rel.estimation.result import Result, Results
from desim_rel.model import Model
from desim_rel.sampling.experiment import Answer, Request
from desim_rel.sampling.measure import COMPLEMENTS

# An estimate this many standard errors from the exact value is wrong, however narrow its interval.
MOST_ERRORS = 4


@attrs.frozen
class _ExactIfSmall:
    """The exact solver cannot be stopped at a time limit, so it takes part only where it needs none."""

    name = "exact"
    serves = markov.Exact.serves

    def prepare(self, request: Request) -> Answer:
        if (answer := markov.solve_if_small(request, Budget.small())) is None:
            raise UnsupportedError("the model is not a small Markov chain; method 'exact' may still solve it")
        return answer


@attrs.frozen
class Ranking:
    """`results` run from best to worst, those with a warning last. `refusals` say why others do not apply."""

    results: Results
    refusals: Mapping[str, str]


def seconds_to_one_percent(result: Result) -> float:
    """The time in which the method would reach ±1%, going by its interval so far."""
    if result.samples == 0 and result.low == result.high:
        return result.seconds
    return result.seconds * (result.rel_error / 0.01) ** 2 if result.rel_error < math.inf else math.inf


def compare(
    model: Model,
    measure: str,
    seconds: float,
    starting: Callable[[float], None] | None = None,
    **question: Any,
) -> Ranking:
    """Run each method for `seconds`. `starting` is told the share done before each.

    `question` holds further arguments of `estimate`, with at most one time and one level.
    """
    methods = {
        name: _ExactIfSmall() if name == "exact" else name for name in method_names() if name != "auto"
    }
    results: dict[str, Result] = {}
    refusals: dict[str, str] = {}
    for index, (name, method) in enumerate(methods.items()):
        if starting:
            starting(index / len(methods))
        try:
            result = estimate(model, measure, method=method, max_seconds=seconds, **question)
        except UnsupportedError as error:
            refusals[name] = str(error)
        else:
            # A method may hand the question to another, which then need not be listed twice.
            results.setdefault(result.method, result)
    if not results:
        raise UnsupportedError(refusals["guided"])
    checked = [_checked(result, results.get("exact")) for result in results.values()]
    checked.sort(
        key=lambda result: (bool(result.warnings), result.method != "exact", seconds_to_one_percent(result))
    )
    return Ranking(Results(checked), refusals)


def _checked(result: Result, exact: Result | None) -> Result:
    if exact is None:
        return result
    rounding = 1e-8 * (1 - exact.value) + 1e-15 if exact.measure in COMPLEMENTS else 1e-8 * abs(exact.value)
    if not abs(result.value - exact.value) > MOST_ERRORS * result.std_error + rounding:
        return result
    warning = f"The estimate is more than {MOST_ERRORS} standard errors from the exact value."
    return attrs.evolve(result, warnings=(*result.warnings, warning))
