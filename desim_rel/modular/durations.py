"""A law as a set of weighted points, fine enough to stand for it in a convolution or a mean."""

from __future__ import annotations

import functools
import math

import attrs
import numpy as np
from scipy import special

from desim_rel.distributions import Law, formulas
from desim_rel.distributions.law import Floats
from desim_rel.distributions.mixture import parts_of

# Cumulative hazards: beyond the last, a duration is too unlikely to move any mean.
DEPTHS = np.concatenate([np.geomspace(1e-12, 0.5, 14), np.arange(1.0, 8), np.arange(8.0, 45, 4)])
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(2)
_SMOOTH = (
    formulas.EXPONENTIAL,
    formulas.GAMMA,
    formulas.HYPEREXPONENTIAL,
    formulas.LOGNORMAL,
    formulas.WEIBULL,
    formulas.NORMAL,
    formulas.GOMPERTZ,
    formulas.LOGLOGISTIC,
)


def cumulative_hazard(law: Law, ages: Floats) -> Floats:
    """As the law's own, which takes an array one number at a time."""
    kind, p = law.kind, law.numbers
    with np.errstate(all="ignore"):
        if kind == formulas.EXPONENTIAL:
            return p[0] * ages
        if kind == formulas.WEIBULL:
            return np.asarray((np.maximum(ages - p[2], 0) / p[1]) ** p[0])
        if kind == formulas.LOGNORMAL:
            return np.asarray(-special.log_ndtr((p[0] - np.log(ages)) / p[1]))
        if kind == formulas.LOGLOGISTIC:
            return np.asarray(np.logaddexp(0.0, p[0] * np.log(ages / p[1])))
        if kind == formulas.GOMPERTZ:
            return np.asarray(p[0] * ages * special.exprel(p[1] * ages))
        if kind == formulas.NORMAL:
            depths = np.asarray(-special.log_ndtr((p[0] - ages) / p[1]) - p[2])
            short = depths < 1e-3 * p[2]  # the difference has lost digits
            depths[short] = law.cumulative_hazard(ages[short])
            return depths
        if kind == formulas.MIXTURE:
            shares = np.array([share for share, _ in parts_of(law)])
            logs = -np.stack([cumulative_hazard(part, ages) for _, part in parts_of(law)], axis=-1)
            ended = -np.expm1(logs) @ shares
            deep = -np.logaddexp.reduce(logs + np.log(shares), -1)
            return np.asarray(np.where(ended < 0.5, -np.log1p(-ended), deep))
        if kind == formulas.TRIANGULAR:
            low, mode, high = p
            rise, fall = np.clip(ages, low, mode), np.clip(ages, mode, high)
            up, down = (rise - low) / (mode - low or 1.0), (high - fall) / (high - mode or 1.0)
            ended = ((rise - low) * up + (fall - mode) * (1 + down)) / (high - low)
            left = ((high - fall) * down + (mode - rise) * (1 + up)) / (high - low)
        elif kind == formulas.GAMMA and ages.max(initial=0) < 500 * p[1]:
            ended, left = special.gammainc(p[0], ages / p[1]), special.gammaincc(p[0], ages / p[1])
        elif kind == formulas.HYPEREXPONENTIAL and ages.max(initial=0) * law.tail_rate < 500:
            shares, rates = np.reshape(p[1:], (2, -1))
            exponents = -np.multiply.outer(ages, rates)
            ended, left = -np.expm1(exponents) @ shares, np.exp(exponents) @ shares
        elif kind in (formulas.UNIFORM, formulas.HISTOGRAM):
            edges = corners(law)
            shares = np.linspace(0, 1, len(edges))
            ended, left = np.interp(ages, edges, shares), np.interp(ages, edges, shares[::-1])
        else:
            return law.cumulative_hazard(ages)
        return np.asarray(np.where(ended < 0.5, -np.log1p(-ended), -np.log(left)))


def corners(law: Law) -> Floats:
    """The durations above 0 at which the density or its slope may jump."""
    if law.kind == formulas.MIXTURE:
        return np.unique(np.concatenate([corners(part) for _, part in parts_of(law)]))
    p = law.numbers
    found = {
        formulas.FIXED: p,
        formulas.UNIFORM: p,
        formulas.TRIANGULAR: p,
        formulas.HISTOGRAM: p[1:],
        formulas.WEIBULL: [age for age in p[2:] if age],
        formulas.TABULATED: [age for age in p[1:3] if 0 < age < math.inf],
    }
    return np.array(found.get(law.kind, ()), float)


@attrs.frozen(cache_hash=True)
class Remaining:
    """What is left of a duration that has lasted until `age`. Beyond `limit` more, something else ends it."""

    law: Law
    age: float = 0.0
    limit: float = math.inf

    def depth(self, spans: Floats) -> Floats:
        """Minus the log of the chance of lasting so much longer, whatever the limit."""
        used = self.law.cumulative_hazard(self.age) if self.age else 0.0
        return np.clip(cumulative_hazard(self.law, self.age + spans) - used, 0.0, 740.0)

    def quantiles(self, depths: Floats) -> Floats:
        used = self.law.cumulative_hazard(self.age) if self.age else 0.0
        return np.maximum(self.law.inverse_cumulative_hazard(used + depths) - self.age, 0.0)

    @functools.cached_property
    def reaches_limit(self) -> float:
        if self.law.is_fixed:  # planned work goes before a failure of the same instant
            return float(self.age + self.limit <= self.law.mean)
        return math.exp(-self.depth(np.array([self.limit]))[0]) if self.limit < math.inf else 0.0

    @property
    def knots(self) -> Floats:
        """Between two neighbours the density is close to straight. The last is as far as the law reaches."""
        return _knots(self)

    @functools.cached_property
    def width(self) -> float:
        """Between the quartiles; for a mixture, at most that of any part which makes a peak."""
        peaks = [part.width for part in self.parts if part.width < part.law.mean]
        return min([float(np.diff(self.quantiles(np.log([4 / 3, 4.0])))[0]), *peaks])

    @property
    def parts(self) -> list[Remaining]:
        """What may be left of each of a mixture's laws. Other laws have none."""
        laws = [law for _, law in parts_of(self.law) if law is not self.law]
        return [Remaining(law, self.age, self.limit) for law in laws if law.cumulative_hazard(self.age) < 700]

    @property
    def smooth_beyond(self) -> float:
        """In units of any span: from there on, the density changes little within that span."""
        if parts := self.parts:
            return max(part.smooth_beyond for part in parts)
        located = self.law.kind == formulas.WEIBULL and self.law.numbers[2] > 0
        if located or self.limit < math.inf or self.law.kind not in _SMOOTH:
            return math.inf
        return max(8.0, 4 * float(self.quantiles(np.log([4.0]))[0]) / (self.width or 1e-300))

    def lumps(self, knots: Floats) -> tuple[Floats, Floats]:
        """For each interval between rising knots: the mean of the durations within it, and their chance."""
        depths, widths = self.depth(knots), np.diff(knots)
        shares = -np.expm1(np.minimum(depths[:-1] - depths[1:], 0.0))
        inner = self.depth(knots[:-1] + np.multiply.outer((1 + _NODES) / 2, widths))
        left = np.exp(np.minimum(depths[:-1] - inner, 0.0)) * -np.expm1(np.minimum(inner - depths[1:], 0.0))
        centres = np.clip(_WEIGHTS / 2 @ left / np.maximum(shares, 1e-300), 1e-6, 1 - 1e-6)
        return knots[:-1] + centres * widths, np.exp(-depths[:-1]) * shares

    def excess(self, spans: Floats) -> Floats:
        """The mean of what lies beyond each span."""
        knots = np.union1d(self.knots, np.linspace(spans.min(), spans.max(), 257))
        points, chances = self.lumps(knots)
        beyond = np.append(np.cumsum(chances[::-1])[::-1], 0.0)
        areas = chances * (points - knots[:-1]) + beyond[1:] * np.diff(knots)
        return np.asarray(np.interp(spans, knots, np.append(np.cumsum(areas[::-1])[::-1], 0.0)))

    @functools.cached_property
    def mean(self) -> float:
        """Of the duration as the limit cuts it short."""
        if self.law.is_fixed or (self.limit == math.inf and not self.age):
            return min(self.law.mean - self.age, self.limit)
        knots = np.interp(np.arange(4 * len(self.knots) - 3) / 4, range(len(self.knots)), self.knots)
        points, chances = self.lumps(knots)
        return float(points @ chances + (self.reaches_limit and self.reaches_limit * self.limit))


@functools.lru_cache(maxsize=512)
def _knots(left: Remaining) -> Floats:
    if parts := left.parts:
        return np.unique(np.concatenate([part.knots for part in parts]))
    quantiles, edges = left.quantiles(DEPTHS), corners(left.law) - left.age
    start = max(0.0, float(edges[0])) if len(edges) else 0.0
    end = min(left.limit, float(quantiles[-1]))
    if not end > start:
        return np.array([0.0, end])
    between = np.interp(np.arange(8 * len(quantiles)) / 8, range(len(quantiles)), quantiles)
    first = min(max(quantiles[0] - start, 1e-12 * left.width, 1e-300), 1e-3 * (end - start))
    graded = start + np.geomspace(first, end - start, 500)
    return np.unique(np.clip(np.concatenate([[0.0, end], edges, between, graded]), 0.0, end))
