"""An initial distribution: the solver against dense algebra, conditioning against the solver."""

import attrs
import numpy as np
import pytest
from markov_models import exact
from scipy import linalg

import desim_rel as dr
from desim_rel.markov.walk import chains


def queue(rate, initial, by_matrix=True, **keys):
    """Up to three wait, and the system is down at three."""
    rates = np.diag([rate] * 3, 1) + np.diag([1.0] * 3, -1)
    if by_matrix:
        return dr.Chain(generator=rates, failed=[3], reward=[3, 2, 1, 0], initial=initial, **keys)
    functions = {"failed": (3).__eq__, "reward": (3).__sub__}
    return dr.Chain(successors=lambda state: enumerate(rates[state]), initial=initial, **functions, **keys)


def check(chain, measure, time, level=None, samples=20_000):
    result = dr.estimate(chain, measure, time=time, level=level, method="conditioning", samples=samples)
    known = exact(chain, measure, time, level)
    assert abs(result.value - known) <= 4.5 * result.std_error <= 0.3 * known


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("time", [0.7, 3000])
def test_the_solver_against_the_matrix_exponential(seed, time):
    rng = np.random.default_rng(seed)
    rates = rng.random((6, 6)) * (rng.random((6, 6)) < 0.4) + np.diag([0.01] * 5, 1)
    np.fill_diagonal(rates, 0)
    rates[:, 0] *= seed % 2  # so that some starts cannot be reached from others
    law, generator = rng.dirichlet(np.ones(6)), rates - np.diag(rates.sum(axis=1))
    chain = dr.Chain(generator=generator, failed=[5], initial=law)
    working = generator[:5, :5]
    assert exact(chain, "point_unavailability", time) == pytest.approx(
        law @ linalg.expm(generator * time)[:, 5]
    )
    assert exact(chain, "unreliability", time) == pytest.approx(
        1 - (law[:5] @ linalg.expm(working * time)).sum()
    )
    assert exact(chain, "mttf") == pytest.approx(law[:5] @ np.linalg.solve(-working, np.ones(5)))


@pytest.mark.parametrize(
    ("measure", "time", "level"),
    [
        ("interval_unavailability", 5, None),
        ("downtime_exceeds", 5, 0.1),
        ("reward_below", 5, 2),
        ("reward", 5, None),
        ("unavailability", None, None),
    ],
)
def test_the_solver_mixes_its_starts(measure, time, level):
    law = {0: 0.0, 1: 0.6, 2: 0.3, 3: 0.1}
    known = sum(chance * exact(queue(0.1, state), measure, time, level) for state, chance in law.items())
    assert exact(queue(0.1, law, by_matrix=False), measure, time, level) == pytest.approx(known, rel=1e-9)


def test_the_long_run_remembers_a_start_that_it_never_leaves():
    chain = dr.Chain(generator=[[0, 1, 0], [3, 0, 0], [0, 0, 0]], failed=[1, 2], initial=[0, 0.6, 0.4])
    assert dr.estimate(chain, "unavailability").value == pytest.approx(0.6 / 4 + 0.4)
    assert dr.estimate(chain, "mtbf").value == pytest.approx(1 / (0.6 * 3 / 4))


@pytest.mark.parametrize("measure", ["unreliability", "point_unavailability", "interval_unavailability"])
@pytest.mark.parametrize(
    ("rate", "law"), [(0.1, [0.5, 0.2, 0.2, 0.1]), (1e-6, [1 - 1e-5, 1e-5, 1e-11, 0]), (1e-4, [0, 1, 0, 0])]
)
def test_conditioning(measure, rate, law):
    check(queue(rate, law), measure, 8)


@pytest.mark.parametrize("time", [25, 60])
def test_a_system_that_starts_down(time):
    """At first it is down because it has not yet recovered, which is rare; later, because it fails anew."""
    check(queue(1e-4, [0, 0, 0, 1]), "point_unavailability", time, samples=100_000)


def test_the_reward_under_conditioning():
    check(queue(1e-3, {0: 0.99, 1: 0.01}), "reward_below", 8, level=2.5)


def test_a_chain_too_large_to_list(monkeypatch):
    monkeypatch.setattr(chains, "MOST_LISTED", 1)
    check(
        queue(1e-3, {2: 0.001, 0: 0.999}, by_matrix=False, units_down=int), "unreliability", 8, samples=2000
    )


def test_a_checkpoint_knows_the_distribution():
    for by_matrix in (True, False):
        laws = 0, {0: 0.5, 1: 0.5}, {0: 0.4, 1: 0.6}, {0: 0.5, 2: 0.5}, {0: 1.0, 1: 0.0}
        prints = [queue(0.1, law, by_matrix).fingerprint() for law in laws]
        assert len(set(prints)) == 4
        assert prints[0] == prints[-1]


@pytest.mark.parametrize(
    ("measure", "time", "method", "cause"),
    [
        ("unreliability", 1, "bfb", "'bfb' needs one initial state, not a distribution; use method 'exact'"),
        ("mttf", None, "conditioning", "does not estimate mttf; use method 'exact'"),
        ("cycle_failure_probability", None, "exact", "a cycle starts from one state"),
    ],
)
def test_the_other_methods_refuse(measure, time, method, cause):
    with pytest.raises(dr.UnsupportedError, match=cause):
        dr.estimate(queue(0.1, {0: 0.5, 1: 0.5}), measure, time=time, method=method)


@pytest.mark.parametrize(
    ("initial", "cause"),
    [
        ([0.5, 0.5], "initial: there are 2 probabilities for 4 states"),
        ({0: 0.5, 1: 0.4}, "initial: the probabilities add up to 0.9"),
        ({0: 0.5, 7: 0.5}, "initial: there is no state 7"),
        ({0: 1.5, 1: -0.5}, "initial: the probability of state 0 must be"),
    ],
)
def test_a_malformed_distribution_is_named(initial, cause):
    with pytest.raises(dr.ModelError, match=cause):
        attrs.evolve(queue(0.1, 0), initial=initial)
