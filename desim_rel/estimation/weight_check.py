"""Warns of a user's scheduler whose weights do not have the mean that a likelihood ratio must."""

from __future__ import annotations

import math

import attrs

from desim_rel.distributions.law import Floats
from desim_rel.sampling.columns import on_columns
from desim_rel.sampling.experiment import Experiment
from desim_rel.sampling.task import AUDITED

LEAST_ROWS = 16
# The check is repeated as a run goes on, and skewed weights read low, so it takes this many standard errors.
STANDARD_ERRORS = 6.0
LEAST_DEPARTURE = 1e-3
# An answer that is never given is missed once the true laws would have given it this often.
LEAST_MISSED = 100


def _warnings(rows: Floats) -> tuple[str, ...]:
    found = []
    for kind, answer in enumerate(AUDITED if len(rows) >= LEAST_ROWS else ()):
        weighted, true = rows[:, 2 * kind], rows[:, 2 * kind + 1]
        if not (true.sum() > 0 and weighted.any()):
            if true.sum() > LEAST_MISSED:
                found.append((math.inf, 0.0, answer))
            continue
        mean = weighted.sum() / true.sum()
        error = (weighted - mean * true).std(ddof=1) * math.sqrt(len(rows)) / true.sum()
        # Far off, the error grows with the mean; so what counts is the distance between their logs.
        if not abs(math.log(mean)) <= max(STANDARD_ERRORS * error / mean, LEAST_DEPARTURE):
            found.append((abs(math.log(mean)), mean, answer))
    if not found:
        return ()
    _, mean, answer = max(found)
    return (
        f"The mean of the scheduler's weights is not 1: where it answers with {answer}, they add up to "
        f"{mean:.3g} times the true probability. A factor of the likelihood ratio is missing or wrong"
        + (", or its tail is too heavy to be met" if mean < 1 else "")
        + ", so neither the value nor the interval can be trusted.",
    )


def with_weights_checked(experiment: Experiment, columns: int) -> Experiment:
    """For an experiment whose rows end with so many `columns` of the audit."""
    own = on_columns(experiment, slice(0, -columns))

    def review(rows: Floats) -> tuple[str, ...]:
        return (*(own.review(rows) if own.review else ()), *_warnings(rows[:, -columns:]))

    return attrs.evolve(own, review=review)
