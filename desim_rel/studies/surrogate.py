"""A smooth surface through noisy estimates: a Gaussian process on the unit cube."""

from __future__ import annotations

import attrs
import numpy as np
from scipy import linalg, optimize

from desim_rel.distributions.law import Floats

_LEAST_NOISE = 1e-5  # of the values' spread; keeps the matrices regular where values are exact


def _covariance(first: Floats, second: Floats, logs: Floats) -> Floats:
    """Matérn's 5/2. `logs` holds the logs of the amplitude, of the roughness, and of each axis's length."""
    gaps = (first[:, None] - second[None]) / np.exp(logs[2:])
    reach = np.sqrt(5 * (gaps**2).sum(axis=-1))
    return np.asarray(np.exp(2 * logs[0]) * (1 + reach + reach**2 / 3) * np.exp(-reach))


def _factor(points: Floats, errors: Floats, logs: Floats) -> Floats:
    noise = errors**2 + np.exp(2 * logs[1]) + 1e-12 * np.exp(2 * logs[0])
    return np.asarray(linalg.cholesky(_covariance(points, points, logs) + np.diag(noise), lower=True))


@attrs.frozen(eq=False)
class Surface:
    _points: Floats
    _values: Floats
    _errors: Floats
    _logs: Floats
    _centre: float
    _spread: float

    @classmethod
    def fit(cls, points: Floats, values: Floats, errors: Floats) -> Surface:
        """Takes the likeliest smoothness, under weak priors that matter only while points are few."""
        centre = float(values.mean())
        spread = float(max(values.std(), np.median(errors))) or 1.0
        values, errors = (values - centre) / spread, errors / spread
        prior = np.array([0.7, np.log(_LEAST_NOISE), *[0.0] * points.shape[1]])
        widths = np.array([1.5, 6.0, *[1.0] * points.shape[1]])

        def misfit(logs: Floats) -> float:
            factor = _factor(points, errors, logs)
            residuals = linalg.solve_triangular(factor, values, lower=True)
            surprise = residuals @ residuals + (((logs - prior) / widths) ** 2).sum()
            return float(surprise / 2 + np.log(np.diag(factor)).sum())

        bounds = [(-3, 5), (np.log(_LEAST_NOISE), 0), *[(-3, 3)] * points.shape[1]]
        starts = [prior, np.array([0.0, -3.0, *[-1.0] * points.shape[1]])]
        best = min(
            (optimize.minimize(misfit, start, bounds=bounds) for start in starts), key=lambda fit: fit.fun
        )
        return cls(points, values, errors, best.x, centre, spread)

    def _conditioned(self, places: Floats) -> tuple[Floats, Floats]:
        factor = _factor(self._points, self._errors, self._logs)
        known = linalg.solve_triangular(factor, _covariance(self._points, places, self._logs), lower=True)
        return known.T @ linalg.solve_triangular(factor, self._values, lower=True), known

    def at(self, places: Floats) -> tuple[Floats, Floats]:
        """The mean and the standard deviation."""
        mean, known = self._conditioned(places)
        variance = np.maximum(np.exp(2 * self._logs[0]) - (known**2).sum(axis=0), 0.0)
        return self._centre + self._spread * mean, self._spread * np.sqrt(variance)

    def draws(self, places: Floats, count: int, rng: np.random.Generator) -> Floats:
        """Surfaces that the estimates allow, a row for each."""
        mean, known = self._conditioned(places)
        sizes, axes = linalg.eigh(_covariance(places, places, self._logs) - known.T @ known)
        noise = rng.standard_normal((count, len(places))) * np.sqrt(np.maximum(sizes, 0.0))
        return np.asarray(self._centre + self._spread * (mean + noise @ axes.T))
