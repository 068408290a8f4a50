"""Turns a pilot's sums into a better Tuning, by the cross-entropy method.

The paths that contributed, weighted by what they contributed, are a sample of the ideal proposal. Each
parameter is moved towards its maximum-likelihood value on that sample, as far as the sample's size warrants.
"""

from __future__ import annotations

import attrs
import numpy as np

from desim_rel.distributions.law import Floats
from desim_rel.guidance.guide import Lesson, Lessons, Tuning
from desim_rel.guidance.importance import Analysis

LEAST_TILT = 0.02
# Paths, in effective number, at which a bin's lesson counts half.
HALF_TRUST = 15.0
# The share of the effort that is spread evenly over the families, whatever they seem to be worth.
EVEN_SHARE = 0.05


def _scales(shares: Floats, frequencies: Floats) -> Floats:
    return np.asarray(shares / shares.sum() * frequencies.sum() / frequencies)


def first_tuning(analysis: Analysis, scores_downtime: bool) -> Tuning:
    """The stand-ins know only means, so families that they rate low get more than their share at first."""
    ones = np.ones(analysis.bin_count)
    tilt, least_tilt = ones.copy(), LEAST_TILT * ones
    tilt[0], least_tilt[0] = 0.6 if scores_downtime else 1.0, 0.1
    shares = analysis.frequencies / analysis.frequencies.max()
    return Tuning(
        family_scale=_scales(shares**0.5 + np.where(shares > 1e-12, 0.02, 0), analysis.frequencies),
        rate=ones,
        shape=ones * min(0.4, 2 / analysis.path_length),
        tilt=tilt,
        least_tilt=least_tilt,
        worth=ones,
        haste=ones,
    )


def _ratio(top: Floats, bottom: Floats, otherwise: float) -> Floats:
    return np.asarray(np.divide(top, bottom, out=np.full(len(top), otherwise), where=bottom > 0))


def improve(tuning: Tuning, lessons: Lessons, analysis: Analysis, effective: float, *, even: bool) -> Tuning:
    """`effective` is the round's effective sample. With `even`, as for a reward, families keep more share."""
    sums = dict(zip(Lesson, lessons.bins.T, strict=True))
    earned, contribution = lessons.families.sum(), sums[Lesson.CONTRIBUTION]
    if not 0 < earned < np.inf:
        return tuning
    paths = _ratio(contribution**2, sums[Lesson.CONTRIBUTION_SQUARED], 0.0)
    paths *= np.minimum(1.0, earned / np.maximum(contribution, 1e-300))  # a path may visit a bin many times
    trust = paths / (paths + HALF_TRUST)

    # Counts over exposures, with one imagined path that agrees with the present value.
    prior = _ratio(contribution, paths, 0.0)
    injected, exposure = sums[Lesson.INJECTED], sums[Lesson.EXPOSURE]
    faster = np.clip(_ratio(injected + prior, exposure + prior, 1.0), 0.05, 20)
    heavier = faster**2 * sums[Lesson.EXPOSURE_SQUARED] - faster * sums[Lesson.INJECTED_EXPOSURE]
    heavier = np.clip(_ratio(heavier, injected + 10 * prior, 0.0), -0.3, 0.3)
    margin = min(0.12, 0.6 / analysis.path_length)
    shape = np.clip(tuning.shape + trust * (heavier + margin), 0.02 + margin / 2, 1.5)
    rate = tuning.rate * (faster * np.exp(np.clip(shape - tuning.shape, -0.3, 0.3))) ** trust
    sooner = (
        np.clip(_ratio(sums[Lesson.FINISHED] + prior, sums[Lesson.WORK_EXPOSURE] + prior, 1.0), 0.3, 5)
        ** trust
    )
    least_tilt = np.clip(tuning.least_tilt * sooner, LEAST_TILT, 1.0)
    least_tilt[0] = tuning.least_tilt[0]

    expected = sums[Lesson.EXPECTED]
    usual_haste = _ratio(sums[Lesson.EXPECTED_HASTE], expected, 0.0)
    variance = _ratio(sums[Lesson.EXPECTED_HASTE_SQUARED], expected, 0.0) - usual_haste**2
    step = trust * np.clip(
        (usual_haste - _ratio(sums[Lesson.HASTE], contribution, 0.0)) / (np.abs(variance) + 0.02), -0.7, 0.7
    )
    haste = np.clip(tuning.haste + step, 0.0, analysis.path_length + 1)
    branches = lessons.branches + lessons.unforced_branches
    # Splitting pays only above the contributions that carry the estimate, which are larger than their mean.
    unevenness = min(30.0, max(1.0, branches / max(effective, 1.0))) ** 0.7
    worth = _ratio(contribution * branches / earned / unevenness, expected, 1.0)
    change = np.log(np.maximum(worth, 1e-300) / tuning.worth) * (contribution > 0)
    common = float(
        change[1:] @ trust[1:] / (trust[1:].sum() or 1.0)
    )  # bins with little to go by follow the rest
    worth = tuning.worth * np.exp(
        common + trust * np.clip(change - common, -3, 3) + (haste - tuning.haste) * usual_haste
    )

    shares = lessons.families / earned
    before = tuning.family_scale * analysis.frequencies
    known = paths.max() / (paths.max() + HALF_TRUST)
    shares = known * shares + (1 - known) * before / before.sum()
    shares += (0.3 if even else EVEN_SHARE) * np.minimum(before / before.sum(), 1 / len(shares))
    return attrs.evolve(
        tuning,
        family_scale=_scales(shares, analysis.frequencies),
        rate=np.clip(rate, 1e-6, 1e6),
        shape=shape,
        tilt=np.clip(tuning.tilt * sooner, 0.1, 1e4),
        least_tilt=least_tilt,
        worth=worth,
        haste=haste,
    )
