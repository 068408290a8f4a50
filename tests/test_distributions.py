"""The laws against mpmath, far into both tails."""

import itertools
import math

import mpmath as mp
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import integrate, stats

import desim_rel as dr
from desim_rel.distributions import as_law, formulas

mp.mp.dps = 80


def gamma_survival(shape, scale):
    return lambda t: mp.gammainc(shape, t / scale, mp.inf, regularized=True)


SURVIVALS = [
    (dr.Exponential(mean=4), lambda t: mp.exp(-t / 4)),
    (dr.Weibull(shape=0.4, scale=30), lambda t: mp.exp(-((t / 30) ** mp.mpf(0.4)))),
    (dr.Weibull(shape=7, scale=1e5), lambda t: mp.exp(-((t / 10**5) ** 7))),
    (dr.Erlang(stages=2, rate=0.5), gamma_survival(2, 2)),
    (dr.Erlang(stages=8, mean=8), gamma_survival(8, 1)),
    (dr.Gamma(shape=0.3, scale=5), gamma_survival(0.3, 5)),
    (dr.Gamma(shape=140.5, scale=2), gamma_survival(140.5, 2)),
    (dr.Lognormal(mu=1, sigma=0.1), lambda t: mp.ncdf((1 - mp.log(t)) / mp.mpf(0.1))),
    (dr.Lognormal(median=1, sigma=2), lambda t: mp.ncdf(-mp.log(t) / 2)),
    (
        dr.Hyperexponential(probabilities=[0.125, 0.875], means=[1024, 1]),
        lambda t: (mp.exp(-t / 1024) + 7 * mp.exp(-t)) / 8,
    ),
]
LAWS = [law for law, _ in SURVIVALS] + [
    dr.Uniform(low=2, high=5),
    dr.Weibull(shape=1.5, mean=10, location=4),
    dr.Empirical([1, 2, 2.5, 7, 11]),
    as_law(stats.fisk(3, scale=2)),
    as_law(stats.beta(2, 3, loc=1, scale=4)),
]


@pytest.mark.parametrize(("law", "survival"), SURVIVALS, ids=[repr(law) for law, _ in SURVIVALS])
@pytest.mark.parametrize("depth", [1e-30, 1e-12, 1e-4, 0.01, 0.69, 3.0, 40.0, 500.0, 900.0])
def test_formulas_hold_in_both_tails(law, survival, depth):
    age = law.inverse_cumulative_hazard(depth)

    def exact(log_age):
        return -mp.log(survival(mp.exp(log_age)))

    assert float(exact(mp.log(age))) == pytest.approx(depth, rel=1e-9, abs=0)
    assert law.cumulative_hazard(age) == pytest.approx(depth, rel=1e-9, abs=0)
    slope = mp.diff(exact, mp.log(age), h=mp.mpf(10) ** -20) / age
    assert law.hazard(age) == pytest.approx(float(slope), rel=1e-6, abs=0)


@pytest.mark.parametrize("law", LAWS, ids=repr)
def test_the_mean_is_the_area_under_the_survival_curve(law):
    edges = [0.0, *law.inverse_cumulative_hazard(np.geomspace(1e-8, 60, 200))]
    area = sum(integrate.quad(law.survival, *cell, epsrel=1e-6)[0] for cell in itertools.pairwise(edges))
    assert area == pytest.approx(law.mean, rel=1e-5)


@pytest.mark.parametrize("law", LAWS, ids=repr)
def test_sampling_from_an_age_follows_the_conditional_law(law):
    rng = np.random.default_rng(1)
    age = law.inverse_cumulative_hazard(1.2)
    draws = np.array([law.sample(rng, age) for _ in range(3000)])
    assert stats.kstest(draws, lambda t: 1 - law.survival(t) / law.survival(age)).pvalue > 1e-3


@given(st.sampled_from(LAWS), st.floats(1e-6, 6), st.floats(1e-6, 4))
def test_the_hazard_bound_holds_throughout_its_window(law, depth, further):
    start, end = law.inverse_cumulative_hazard(np.array([depth, depth + further]))
    bound = formulas.hazard_bound(law.kind, law.numbers, start, end)
    assert law.hazard(np.linspace(start, end, 50)).max() <= bound * (1 + 1e-9) < math.inf


@pytest.mark.parametrize("frozen", [stats.lognorm(1.5, scale=3), stats.rayleigh(scale=7), stats.gamma(0.5)])
def test_a_scipy_law_keeps_its_cumulative_hazard(frozen):
    ages = np.concatenate([frozen.ppf([1e-30, 1e-9, 0.1]), frozen.isf([0.3, 1e-9, 1e-100])])
    below = frozen.cdf(ages)
    exact = np.where(below < 0.5, -np.log1p(-np.minimum(below, 0.5)), -frozen.logsf(ages))
    assert as_law(frozen).cumulative_hazard(ages) == pytest.approx(exact, rel=1e-5, abs=0)


def test_tied_observations_keep_their_share():
    law = dr.Empirical([1, 4, 4, 4, 4, 4, 9])
    assert law.survival(3.999) - law.survival(4.001) == pytest.approx(3 / 7, abs=1e-3)


def test_a_pole_has_no_bound():
    law = dr.Weibull(shape=0.5, scale=1, location=2)
    assert formulas.hazard_bound(law.kind, law.numbers, 1.0, 3.0) == math.inf


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: dr.Exponential(rate=1, mean=1), "exactly one of rate and mean"),
        (lambda: dr.Weibull(shape=-1, scale=1), "shape must be above 0"),
        (lambda: dr.Erlang(stages=1.5, mean=1), "whole number"),
        (lambda: dr.Lognormal(mean=math.nan, sigma=1), "NaN"),
        (lambda: dr.Uniform(low=3, high=3), "must be above low"),
        (lambda: dr.Hyperexponential(probabilities=[0.5, 0.4], means=[1, 2]), "add up to 0.9"),
        (lambda: as_law(stats.norm(10, 1)), "can be negative"),
        (lambda: as_law(stats.poisson(3)), "discrete"),
        (lambda: as_law(stats.pareto(0.9)), "no finite mean"),
    ],
)
def test_a_bad_law_names_its_fault(make, message):
    with pytest.raises(dr.ModelError, match=message):
        make()
