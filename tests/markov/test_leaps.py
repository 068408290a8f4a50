"""Semi-stationary cycles where several units fail or return at once."""

import numpy as np
import pytest
from markov_models import exact

import desim_rel as dr

E = dr.Exponential


def plant(*, spread=0.0, shock=0.0, batch=1, **keys):
    """A cut has four units, and one or two are usually down."""
    work = {"repair": E(rate=1), "crew": "team"}
    victims = [dr.Propagation(to="a", count=3, probability=spread)]
    surge = {"interval": E(rate=shock or 1), "hits": [dr.Propagation(to="a", count=4)]}
    return dr.Model(
        components={
            "a": dr.Component(count=4, lifetime=E(rate=0.05), **work, **keys),
            "b": dr.Component(count=5, lifetime=E(rate=0.2), propagates=victims, **work),
        },
        crews={
            "team": dr.Crew(size=4, order="shared") if batch == 1 else dr.Crew(order="random", batch=batch)
        },
        shocks={"surge": dr.Shock(**surge)} if shock else {},
        fails_when="up(a) == 0",
    )


def check(model, measure, method, within, samples=16_000):
    result, known = dr.estimate(model, measure, method=method, samples=samples), exact(model, measure)
    assert abs(result.value - known) <= 4.5 * result.std_error <= 4.5 * within * known
    assert any("Semi-stationary" in note for note in result.notes)


@pytest.mark.thinned(2)
@pytest.mark.parametrize(
    ("keys", "level"),
    [
        ({"spread": 0.1}, 1),
        ({"spread": 0.1}, None),
        ({"shock": 1e-3}, 3),
        ({"coverage": 0.99}, 2),
        ({"active": 1, "standby_factor": 0.5, "switch_failure": 0.7}, 3),
        ({"batch": 3}, 2),
    ],
)
def test_leaps_over_the_level_are_counted(keys, level):
    measure = "failure_frequency" if "coverage" in keys else "unavailability"
    check(plant(**keys), measure, dr.BalancedRatiosWithCuts(level=level), within=0.06)


@pytest.mark.parametrize("seed", range(3))
def test_random_chains_with_leaps(seed):
    rng = np.random.default_rng(seed)
    rates = np.triu(rng.random((7, 7)) * 1e-3, 2) + np.diag([1, 0.6, 0.2, 0.1, 0.05, 0.02], 1)
    rates += np.tril(rng.random((7, 7)) * 0.1, -2) + np.diag([1.0] * 6, -1)
    chain = dr.Chain(generator=rates, failed=[6], units_down=int)
    check(chain, "mtbf", dr.BalancedLikelihoodRatios(level=1 + seed), within=0.05)
