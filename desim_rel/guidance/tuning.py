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
EVEN_SHARE, EVEN_SHARE_FOR_REWARD = 0.05, 0.3
# How far one round may move each parameter: by a factor, or by a step, which for the worth is in its log.
RATE_FACTORS, TILT_FACTORS = (0.05, 20), (0.3, 5)
SHAPE_STEP, HASTE_STEP, WORTH_STEP = 0.3, 0.7, 3
# The ranges that the parameters stay in.
RATES, SHAPES, TILTS = (1e-6, 1e6), (0.02, 1.5), (0.1, 1e4)
# The gaps' tail is kept heavier than its best fit by a margin for each path, shared among its failures.
PATH_MARGIN, MOST_MARGIN = 0.6, 0.12
SHAPE_PRIOR_PATHS = 10
LEAST_HASTE_VARIANCE = 0.02
MOST_UNEVENNESS, UNEVENNESS_POWER = 30.0, 0.7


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


class _Evidence:
    """A round's sums for each bin, and how far they are to be trusted."""

    def __init__(self, lessons: Lessons, earned: float):
        self.sums = dict(zip(Lesson, lessons.bins.T, strict=True))
        contribution = self.sums[Lesson.CONTRIBUTION]
        paths = _ratio(contribution**2, self.sums[Lesson.CONTRIBUTION_SQUARED], 0.0)
        paths *= np.minimum(1.0, earned / np.maximum(contribution, 1e-300))  # a path may visit a bin often
        self.trust: Floats = paths / (paths + HALF_TRUST)
        self.trust_in_all = paths.max() / (paths.max() + HALF_TRUST)
        self.one_path = _ratio(contribution, paths, 0.0)

    def rate(self, count: Lesson, exposure: Lesson) -> Floats:
        """A count over its exposure, with one imagined path that agrees with the present value."""
        return _ratio(self.sums[count] + self.one_path, self.sums[exposure] + self.one_path, 1.0)


def _fit_injection(tuning: Tuning, seen: _Evidence, path_length: int) -> Tuning:
    sums = seen.sums
    faster = np.clip(seen.rate(Lesson.INJECTED, Lesson.EXPOSURE), *RATE_FACTORS)
    heavier = faster**2 * sums[Lesson.EXPOSURE_SQUARED] - faster * sums[Lesson.INJECTED_EXPOSURE]
    heavier = _ratio(heavier, sums[Lesson.INJECTED] + SHAPE_PRIOR_PATHS * seen.one_path, 0.0)
    margin = min(MOST_MARGIN, PATH_MARGIN / path_length)
    shape = tuning.shape + seen.trust * (np.clip(heavier, -SHAPE_STEP, SHAPE_STEP) + margin)
    shape = np.clip(shape, SHAPES[0] + margin / 2, SHAPES[1])
    rate = (
        tuning.rate * (faster * np.exp(np.clip(shape - tuning.shape, -SHAPE_STEP, SHAPE_STEP))) ** seen.trust
    )
    return attrs.evolve(tuning, rate=np.clip(rate, *RATES), shape=shape)


def _fit_tilt(tuning: Tuning, seen: _Evidence) -> Tuning:
    sooner = np.clip(seen.rate(Lesson.FINISHED, Lesson.WORK_EXPOSURE), *TILT_FACTORS) ** seen.trust
    least_tilt = np.clip(tuning.least_tilt * sooner, LEAST_TILT, 1.0)
    least_tilt[0] = tuning.least_tilt[0]
    return attrs.evolve(tuning, tilt=np.clip(tuning.tilt * sooner, *TILTS), least_tilt=least_tilt)


def _fit_splitting(
    tuning: Tuning, seen: _Evidence, lessons: Lessons, path_length: int, effective: float
) -> Tuning:
    sums, trust = seen.sums, seen.trust
    expected, contribution = sums[Lesson.EXPECTED], sums[Lesson.CONTRIBUTION]
    usual_haste = _ratio(sums[Lesson.EXPECTED_HASTE], expected, 0.0)
    variance = _ratio(sums[Lesson.EXPECTED_HASTE_SQUARED], expected, 0.0) - usual_haste**2
    gap = usual_haste - _ratio(sums[Lesson.HASTE], contribution, 0.0)
    step = trust * np.clip(gap / (np.abs(variance) + LEAST_HASTE_VARIANCE), -HASTE_STEP, HASTE_STEP)
    haste = np.clip(tuning.haste + step, 0.0, path_length + 1)
    branches = lessons.branches + lessons.unforced_branches
    # Splitting pays only above the contributions that carry the estimate, which are larger than their mean.
    unevenness = min(MOST_UNEVENNESS, max(1.0, branches / max(effective, 1.0))) ** UNEVENNESS_POWER
    worth = _ratio(contribution * branches / lessons.families.sum() / unevenness, expected, 1.0)
    change = np.log(np.maximum(worth, 1e-300) / tuning.worth) * (contribution > 0)
    # Bins with little to go by follow the rest.
    common = float(change[1:] @ trust[1:] / (trust[1:].sum() or 1.0))
    own = trust * np.clip(change - common, -WORTH_STEP, WORTH_STEP)
    worth = tuning.worth * np.exp(common + own + (haste - tuning.haste) * usual_haste)
    return attrs.evolve(tuning, worth=worth, haste=haste)


def _fit_families(
    tuning: Tuning, seen: _Evidence, shares: Floats, frequencies: Floats, even: float
) -> Tuning:
    before = tuning.family_scale * frequencies
    shares = seen.trust_in_all * shares + (1 - seen.trust_in_all) * before / before.sum()
    shares += even * np.minimum(before / before.sum(), 1 / len(shares))
    return attrs.evolve(tuning, family_scale=_scales(shares, frequencies))


def improve(tuning: Tuning, lessons: Lessons, analysis: Analysis, effective: float, *, even: bool) -> Tuning:
    """The tuning after one round, whose effective sample size is `effective`.

    With `even`, as for a reward, every family keeps more of its share.
    """
    earned = lessons.families.sum()
    if not 0 < earned < np.inf:
        return tuning
    seen = _Evidence(lessons, earned)
    tuning = _fit_injection(tuning, seen, analysis.path_length)
    tuning = _fit_tilt(tuning, seen)
    tuning = _fit_splitting(tuning, seen, lessons, analysis.path_length, effective)
    even_share = EVEN_SHARE_FOR_REWARD if even else EVEN_SHARE
    return _fit_families(tuning, seen, lessons.families / earned, analysis.frequencies, even_share)
