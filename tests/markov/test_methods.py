"""Each simulation method and variant against the exact solver."""

import functools
import math
import pickle

import attrs
import numpy as np
import pytest
from markov_models import exact, machines, random_markov_model, two_types

import desim_rel as dr
from desim_rel.markov import METHODS
from desim_rel.markov.walk import schemes
from desim_rel.markov.walk.embedded_chain import ModelChain
from desim_rel.markov.walk.walker import Walker
from desim_rel.papers.balanced_ratios import exact_unavailability
from desim_rel.papers.models import network
from desim_rel.sampling.experiment import UNLIMITED, Request
from desim_rel.sampling.measure import TIMELESS, Measure
from desim_rel.sampling.stop import Stop

BALANCED = two_types(0.02, spread=0.25)
SOUND_WHEN_UNBALANCED = ["bfb", "failure-distance", "blr", "sbfb", "sbfb-d", "zva"]
VARIANTS = [
    *(METHODS[name]() for name in ("sfb", "blrc", *SOUND_WHEN_UNBALANCED)),
    dr.BalancedFailureBiasing(bias=0.7, separate_cycles=False),
    dr.FailureDistanceBiasing(balanced=False, focus=0.6),
    dr.BalancedLikelihoodRatios(allocation="rate"),
    dr.BalancedLikelihoodRatios(allocation="units"),
    dr.BalancedRatiosWithCuts(rule="greedy", focus=1),
    dr.BalancedRatiosWithCuts(rule="downtime", focus=1),
    dr.StratifiedBiasing(steps=1),
    dr.StratifiedBiasing(steps=5, least_mass=0.01),
]


def check(model, measure, method, within, time=None, level=None, samples=40_000, known=None):
    """The estimate is within 4.5 standard errors of the exact value, and those are small enough to tell."""
    result = dr.estimate(model, measure, time=time, level=level, method=method, samples=samples)
    known = exact(model, measure, time, level) if known is None else known
    assert abs(result.value - known) <= 4.5 * result.std_error + 1e-9 * known
    assert result.std_error <= within * known
    return result


@pytest.mark.slow
@pytest.mark.parametrize("method", VARIANTS, ids=repr)
@pytest.mark.parametrize("measure", ["unavailability", "mtbf", "mttf"])
def test_every_variant_on_cycles(method, measure):
    check(BALANCED, measure, method, within=0.04)


@pytest.mark.parametrize("method", ["bfb", "blr", "sbfb"])
@pytest.mark.parametrize("measure", ["failure_frequency", "cycle_failure_probability"])
def test_the_other_cycle_measures(method, measure):
    check(BALANCED, measure, method, within=0.02)


@pytest.mark.thinned(2)
@pytest.mark.slow
@pytest.mark.parametrize("seed", range(12))
def test_random_models(seed):
    model = random_markov_model(seed, rate=1e-3, stocks=False)
    for turn, method in enumerate(SOUND_WHEN_UNBALANCED[seed % 2 :: 2]):
        check(model, TIMELESS[(seed + turn) % 5], method, within=0.1, samples=20_000)


@pytest.mark.slow
@pytest.mark.parametrize("method", SOUND_WHEN_UNBALANCED)
def test_relative_error_stays_bounded_in_an_unbalanced_system(method):
    first, last = (check(two_types(eps, 2, 0.25), "unavailability", method, 0.1) for eps in (1e-3, 1e-9))
    assert last.rel_error < 1.5 * first.rel_error
    assert not last.warnings


@pytest.mark.parametrize("method", ["sfb", "blrc", dr.BalancedLikelihoodRatios(allocation="rate")])
def test_methods_that_lean_on_rates_need_a_balanced_system(method):
    first, last = (check(two_types(eps), "mttf", method, 0.03) for eps in (1e-3, 1e-9))
    assert last.rel_error < 1.5 * first.rel_error
    assert (
        "balanced systems" in dr.estimate(two_types(1e-4, 2), "mttf", method=method, samples=100).warnings[0]
    )


@pytest.mark.parametrize("method", ["bfb", "conditioning"])
def test_relative_error_of_a_short_mission_stays_bounded(method):
    first, last = (check(two_types(e, 2, 0.25), "unreliability", method, 0.05, time=10) for e in (1e-3, 1e-9))
    assert last.rel_error < 1.5 * first.rel_error


def redundant(persons=2):
    """The class of Alexopoulos and Shultes: units fail and return one at a time, and a cut has four."""
    components = {
        name: dr.Component(
            count=count, lifetime=dr.Exponential(rate=rate), repair=dr.Exponential(rate=1), crew="team"
        )
        for name, count, rate in (("a", 4, 0.1), ("b", 5, 0.15), ("c", 3, 0.009))
    }
    crews = {"team": dr.Crew(size=persons, order="random")}
    return dr.Model(components=components, crews=crews, fails_when="up(a) == 0 or up(b) + up(c) < 4")


@pytest.mark.parametrize("kind", [schemes.BALANCED_RATIOS, *schemes.CUT_RULES.values()])
@pytest.mark.parametrize(
    ("model", "allocation"),
    [
        (redundant(), "rate"),
        (redundant(12), "rate"),
        (two_types(1e-3, 2), "units"),
        (two_types(1e-3, 2), "even"),
    ],
)
def test_a_balanced_cycles_likelihood_ratio_is_at_most_1(model, allocation, kind):
    walker = Walker(ModelChain(model, with_cuts=True), np.random.SeedSequence(1), Stop())
    cycles = walker.cycles(
        schemes.Scheme(kind, allocation=schemes.ALLOCATIONS[allocation], focus=1.0), 5000, True
    )
    assert cycles["hit"].mean() > 0.95
    assert cycles["weight"].max() <= 1 + 1e-6


@pytest.mark.thinned(2)
@pytest.mark.slow
@pytest.mark.parametrize("level", [0, 1, 3, None])
@pytest.mark.parametrize("kind", [dr.BalancedLikelihoodRatios, dr.BalancedRatiosWithCuts])
def test_semi_stationary_cycles(kind, level):
    measure = "unavailability" if level != 3 else "failure_frequency"
    result = check(redundant(), measure, kind(level=level), within=0.03, samples=20_000)
    assert any("Semi-stationary" in note for note in result.notes) == (level != 0)


def test_a_fleet_that_is_never_all_up():
    model = machines(400, 45, 0.05, size=400)
    check(model, "unavailability", "blr", within=0.05, samples=6000)
    with pytest.raises(dr.UnsupportedError, match=r"did not end.*'blrc'"):
        dr.estimate(model, "unavailability", method="bfb")


def test_balanced_ratios_end_a_cycle_that_cannot_fail():
    """With the switch down, the pair lies dormant."""
    laws = {"lifetime": dr.Exponential(rate=1e-3), "repair": dr.Exponential(rate=1)}
    components = {
        "switch": dr.Component(count=2, **laws),
        "pair": dr.Component(count=2, needs="down(switch) == 0", **laws),
    }
    check(dr.Model(components=components, fails_when="up(pair) == 0"), "mttf", "blr", 0.02, samples=10_000)


@pytest.mark.slow
@pytest.mark.parametrize(
    "method",
    [
        "sfb",
        "bfb",
        "failure-distance",
        "conditioning",
        "laplace",
        dr.BalancedFailureBiasing(forcing=False),
        dr.Conditioning(forcing=False),
    ],
)
@pytest.mark.parametrize("measure", ["unreliability", "interval_unavailability", "point_unavailability"])
def test_transient_measures(method, measure):
    check(BALANCED, measure, method, within=0.07, time=6)


def test_guaranteed_availability():
    check(two_types(1e-5), "downtime_exceeds", "bfb", within=0.03, time=20, level=0.05)


@pytest.mark.parametrize("method", ["bfb", "conditioning", "laplace"])
def test_times_from_a_sliver_of_a_repair_up(method):
    model, times = machines(3, 3, 1e-4), (0.01, 1.0, 300.0)
    results = dr.estimate(model, "unreliability", time=times, method=method, samples=20_000)
    for result, known in zip(results, exact(model, "unreliability", times), strict=True):
        assert abs(result.value - known) <= 4.5 * result.std_error <= 0.12 * known


def test_a_long_mission_is_for_the_laplace_transform():
    model = two_types(1e-3)
    assert (
        "grows exponentially"
        in dr.estimate(model, "unreliability", time=1e4, method="bfb", samples=50).warnings[0]
    )
    for measure in ("unreliability", "interval_unavailability"):
        assert not check(model, measure, "laplace", within=0.02, time=3e5).warnings


@pytest.mark.parametrize(("eps", "time", "gap"), [(0.01, 30, 0.6), (1e-3, 1e3, 0.2), (1e-7, 1e9, 0.01)])
def test_the_bounds_bracket_the_unreliability(eps, time, gap):
    model = two_types(eps, spread=0.25)
    result = dr.estimate(
        model, "unreliability", time=time, method="bounds", samples=100_000, confidence=0.9999
    )
    lower, upper = result.breakdown["lower"], result.breakdown["upper"]
    assert lower.low <= exact(model, "unreliability", time) <= upper.high
    assert (1 - gap) * upper.value < lower.value < upper.value == result.value
    assert any("upper bound" in warning for warning in result.warnings) == (gap > 0.01)


def test_the_approximate_mttf_counts_whole_cycles():
    """A pair with one repair person: the mean cycle is 1 / (2 λ P(all up)), and fails with λ / (λ + μ)."""
    rate = 0.5
    cycle = (1 + 2 * rate + 2 * rate**2) / (2 * rate)
    method = dr.BalancedLikelihoodRatios(approximate_mttf=True)
    check(machines(2, 2, rate), "mttf", method, within=0.01, known=cycle * (1 + rate) / rate)
    check(machines(2, 2, rate), "mttf", "blr", within=0.01, known=(1 + 3 * rate) / (2 * rate**2))


@pytest.mark.slow
@pytest.mark.parametrize("measure", ["unavailability", "mttf"])
def test_fiellers_interval_covers(measure):
    model, method = machines(3, 3, 0.1), dr.BalancedFailureBiasing(fieller=True, separate_cycles=False)
    prepared = method.prepare(
        Request(model=model, measure=Measure(measure), samples=3200, seed=np.random.SeedSequence(0))
    )
    chunks = [
        prepared.sampler.run(np.random.SeedSequence(seed), UNLIMITED, Stop()).rows for seed in range(200)
    ]
    low, high = np.transpose([prepared.interval(rows, 0, 1.895) for rows in chunks])  # 90%, for 8 batches
    known = exact(model, measure)
    assert 0.83 <= np.mean((low <= known) & (known <= high)) <= 0.96
    run = functools.partial(dr.estimate, model, measure, samples=100_000)
    usual = run(method=attrs.evolve(method, fieller=False))
    assert run(method=method).high - usual.value == pytest.approx(usual.high - usual.value, rel=0.05)


def test_strata_alone_can_finish_every_cycle():
    unit = dr.Component(count=2, lifetime=dr.Exponential(rate=1e-4), repair=dr.Exponential(rate=1))
    model = dr.Model(components={"unit": unit}, fails_when="up(unit) == 0")
    result = dr.estimate(model, "mttf", method="sbfb")
    assert result.value == pytest.approx(exact(model, "mttf"), rel=1e-12)
    assert not result.warnings


@pytest.mark.slow
def test_the_variance_reduction_is_against_crude_cycles():
    """Half of the biased cycles fail with equal weights, so their relative variance is 1."""
    result = dr.estimate(machines(2, 2, 1e-4), "cycle_failure_probability", method="bfb", samples=4_000_000)
    assert result.diagnostics.variance_reduction == pytest.approx(1e4, rel=0.25)


@pytest.mark.parametrize("method", ["zva", "sbfb", "conditioning", "laplace"])
def test_a_chunk_depends_on_its_seed_alone(method):
    measure = Measure("unreliability", (5.0,)) if method in ("conditioning", "laplace") else Measure("mtbf")
    request = Request(model=BALANCED, measure=measure, samples=3200, seed=np.random.SeedSequence(0))
    sampler, seed = METHODS[method]().prepare(request).sampler, np.random.SeedSequence(5)
    first = sampler.run(seed, 555, Stop())
    assert first.samples == 555
    assert (pickle.loads(pickle.dumps(sampler)).run(seed, 555, Stop()).rows == first.rows).all()
    stop = Stop()
    stop.set()
    assert not sampler.run(seed, 555, stop).complete


@pytest.mark.parametrize("name", sorted(METHODS))
def test_a_law_at_fault_is_named(name):
    unit = dr.Component(count=2, lifetime=dr.Exponential(rate=1), repair=dr.Lognormal(mean=1, sigma=1))
    model = dr.Model(components={"pump": unit}, fails_when="up(pump) == 0")
    with pytest.raises(dr.UnsupportedError, match=r"repair of 'pump' is Lognormal.*'guided'"):
        dr.estimate(model, "unreliability", time=1, method=name)


def test_what_has_no_cycles_is_refused():
    life = dr.Exponential(rate=0.1)
    doomed = dr.Model(components={"unit": dr.Component(count=2, lifetime=life)}, fails_when="up(unit) == 0")
    check(doomed, "mttf", "bfb", within=0.01, known=15)
    assert dr.estimate(doomed, "unavailability", method="bfb").value == 1
    backed = dr.Model(
        components={**doomed.components, "backup": dr.Component(lifetime=life, repair=life)},
        fails_when="up(unit, backup) == 0",
    )
    with pytest.raises(dr.UnsupportedError, match="'unit' can fail for good"):
        dr.estimate(backed, "unavailability", method="bfb")
    with pytest.raises(dr.UnsupportedError, match="never leaves"):
        dr.estimate(machines(3, 3, 0.1, start_at=4), "unavailability", method="bfb")
    stocked = dr.Model(
        components={"unit": dr.Component(lifetime=life, repair=life, stock="store")},
        stocks={"store": dr.Stock(initial=1, lead_time=life)},
        fails_when="up(unit) == 0",
    )
    with pytest.raises(dr.UnsupportedError, match="stock 'store'"):
        dr.estimate(stocked, "unavailability", method="blr")
    with pytest.raises(dr.UnsupportedError, match="at most 3 units down"):
        dr.estimate(redundant(), "unavailability", method=dr.BalancedLikelihoodRatios(level=4))
    with pytest.raises(dr.UnsupportedError, match="not estimate unreliability; use method 'bfb'"):
        dr.estimate(BALANCED, "unreliability", time=1, method="zva")


def test_a_chain_that_cannot_fail_needs_no_walk():
    chain = dr.Chain(generator=[[0, 1, 0], [1, 0, 0], [1, 0, 0]], failed=[2])
    assert dr.estimate(chain, "mttf", method="bfb").value == math.inf


@pytest.mark.parametrize(
    ("kind", "keys", "cause"),
    [
        (dr.BalancedFailureBiasing, {"bias": 1.0}, "bias must be above 0 and below 1"),
        (dr.BalancedRatiosWithCuts, {"rule": "gredy"}, "did you mean 'greedy'"),
        (dr.StratifiedBiasing, {"steps": 0}, "steps must be a whole number from 1"),
        (dr.Conditioning, {"forcing": "yes"}, "True or False"),
    ],
)
def test_bad_options_are_named(kind, keys, cause):
    with pytest.raises(dr.OptionError, match=cause):
        kind(**keys)


def test_cuts_are_not_drowned_by_many_components():
    pair = dr.Component(count=2, lifetime=dr.Exponential(rate=1e-7), repair=dr.Exponential(rate=1))
    components = {f"pair{index}": pair for index in range(200)}
    model = dr.Model(components=components, fails_when=" or ".join(f"up({name}) == 0" for name in components))
    check(model, "unavailability", "blrc", within=0.05, samples=3000, known=200e-14)


@pytest.mark.parametrize(("multiplier", "level", "warns"), [(0.751, 2, True), (0.002, 0, False)])
def test_the_greedy_rule_covers_or_warns(multiplier, level, warns):
    method = dr.BalancedRatiosWithCuts(rule="greedy", focus=1.0, allocation="rate", level=level)
    result = dr.estimate(network(multiplier), "unavailability", method=method, samples=2000)
    assert any("greedy rule" in text for text in result.warnings) == warns
    assert warns or abs(result.value - exact_unavailability(multiplier)) < 3 * result.std_error
