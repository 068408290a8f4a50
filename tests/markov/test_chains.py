"""Chains given directly, as a generator or as a successor function."""

import numpy as np
import pytest
from scipy import sparse

import desim_rel as dr
from desim_rel.markov.walk import chains

RHO, FULL = 0.01, 4
# A queue with arrivals at rate RHO and service at rate 1.
OVERFLOW = RHO**FULL
FIRST_OVERFLOW = sum(sum(RHO**j for j in range(k + 1)) / RHO ** (k + 1) for k in range(FULL))


def queue_moves(waiting):
    return [(waiting + 1, RHO), *([(waiting - 1, 1.0)] if waiting else [])]


def queue_generator(size=30):
    rates = sparse.diags_array([[RHO] * (size - 1), [1.0] * (size - 1)], offsets=[1, -1]).toarray()
    return rates - np.diag(rates.sum(axis=1))


def endless_queue(**keys):
    return dr.Chain(successors=queue_moves, failed=lambda waiting: waiting >= FULL, **keys)


@pytest.fixture
def few_listed(monkeypatch):
    monkeypatch.setattr(chains, "MOST_LISTED", 100)


def test_auto_solves_a_chain():
    chain = dr.Chain(
        generator=sparse.csr_matrix(queue_generator()), failed=range(FULL, 30), reward=np.arange(30)
    )
    assert dr.estimate(chain, "unavailability").value == pytest.approx(OVERFLOW, rel=1e-10)
    assert dr.estimate(chain, "reward").value == pytest.approx(RHO / (1 - RHO), rel=1e-10)
    assert dr.estimate(endless_queue(), "mttf").value == pytest.approx(FIRST_OVERFLOW, rel=1e-10)


def test_a_chain_may_start_anywhere():
    chain = dr.Chain(generator=queue_generator()[::-1, ::-1], failed=np.arange(30) <= 29 - FULL, initial=29)
    assert dr.estimate(chain, "mttf").value == pytest.approx(FIRST_OVERFLOW, rel=1e-10)


@pytest.mark.thinned(3)
@pytest.mark.slow
@pytest.mark.parametrize("method", ["bfb", "failure-distance", "blr", "blrc", "sbfb", "sbfb-d", "zva"])
@pytest.mark.parametrize("listed", [True, False])
def test_simulation_on_a_chain(method, listed, few_listed):
    chain = endless_queue(units_down=int, distance=lambda waiting: max(0, FULL - waiting))
    if listed:
        chain = dr.Chain(generator=queue_generator(), failed=lambda waiting: waiting >= FULL)
    result = dr.estimate(chain, "unavailability", method=method, samples=4000)
    assert abs(result.value - OVERFLOW) <= 4.5 * result.std_error <= 0.3 * OVERFLOW


@pytest.mark.parametrize("method", ["bfb", "conditioning", "laplace"])
def test_a_mission_on_an_absorbing_chain(method):
    moves = {"new": {"worn": 2e-4}, "worn": {"new": 1, "dead": 1e-4}, "dead": {}}
    chain = dr.Chain(successors=moves.get, initial="new", failed="dead".__eq__)
    known = dr.estimate(chain, "unreliability", time=50).value
    result = dr.estimate(chain, "unreliability", time=50, method=method, samples=20_000)
    assert abs(result.value - known) <= 4.5 * result.std_error <= 0.05 * known


def test_a_chain_too_large_to_list_must_say_what_is_down(few_listed):
    with pytest.raises(dr.UnsupportedError, match="needs its units_down and distance"):
        dr.estimate(endless_queue(), "mttf", method="zva")


def test_an_error_in_the_users_function_comes_through_a_walk(few_listed):
    def units_down(waiting):
        return {0: 0, 1: 1, 2: 2}[waiting]

    with pytest.raises(KeyError):
        dr.estimate(endless_queue(units_down=units_down), "mttf", method="bfb")


def test_a_checkpoint_belongs_to_one_chain(tmp_path):
    options = {"method": "bfb", "samples": 1000, "checkpoint": tmp_path / "run.json"}
    first = dr.estimate(dr.Chain(generator=queue_generator(), failed=[3]), "mttf", **options)
    assert dr.estimate(dr.Chain(generator=queue_generator(), failed=[3]), "mttf", **options) == first
    with pytest.raises(dr.OptionError, match="model"):
        dr.estimate(dr.Chain(generator=queue_generator(), failed=[4]), "mttf", **options)


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ({"generator": [[0, 1, 2], [1, 0, 3]]}, "square"),
        ({"generator": "rates"}, "square"),
        ({"generator": [[0, -1], [1, 0]]}, "from state 0 to state 1 is negative"),
        ({"generator": [[0, np.nan], [1, 0]]}, "finite"),
        ({"generator": [[-1, 2], [1, -2]]}, "row 0 does not add up to 0"),
        ({"generator": [[0, 1], [1, 0]], "failed": [2]}, "failed: there is no state 2"),
        ({"generator": [[0, 1], [1, 0]], "failed": [True]}, "1 entries for 2 states"),
        ({"generator": [[0, 1], [1, 0]], "reward": [1]}, "1 rewards for 2 states"),
        ({}, "exactly one of"),
        ({"successors": queue_moves}, "failed: expected a function"),
        ({"successors": lambda state: [(1, -2)], "failed": bool}, "in state 0, a rate must be 0 or more"),
        ({"successors": lambda state: [1, 2], "failed": bool}, "state 0 does not give"),
    ],
)
def test_a_malformed_chain_is_named(keys, cause):
    with pytest.raises(dr.ModelError, match=cause):
        dr.estimate(dr.Chain(**{"failed": [1], **keys}), "mttf")
