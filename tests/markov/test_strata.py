"""SBFB-D with a proposal for each stratum."""

import numpy as np
import pytest
from markov_models import exact, machines, random_markov_model

import desim_rel as dr
from desim_rel.sampling.experiment import Request
from desim_rel.sampling.measure import TIMELESS, Measure


def check(model, measure, per_stratum=True):
    method = dr.StratifiedDistanceBiasing(per_stratum=per_stratum)
    result, known = dr.estimate(model, measure, method=method, samples=10_000), exact(model, measure)
    assert abs(result.value - known) <= 4.5 * result.std_error + 1e-9 * known <= 0.25 * known
    return result


def test_own_proposals_pay_where_the_way_is_long():
    shared, own = (check(machines(8, 6, 1e-3), "unavailability", each) for each in (False, True))
    assert own.std_error < shared.std_error / 3


def test_each_stratum_learns_its_own_way():
    """From 1 the system fails straight on. From 2 it must first be repaired to 3, or goes astray to 4."""
    rates = np.zeros((7, 7))
    rates[0, [1, 2]] = rates[[1, 3, 4, 5, 6], 0] = rates[2, 3] = 1
    rates[1, 5] = rates[5, 6] = rates[3, 6] = rates[2, 4] = 1e-4
    chain = dr.Chain(generator=rates, failed=[6], units_down=[0, 1, 2, 1, 3, 2, 3].__getitem__)
    request = Request(model=chain, measure=Measure("mttf"), seed=np.random.SeedSequence(1))
    cycles = dr.StratifiedDistanceBiasing(steps=1).prepare(request).sampler.design.biased
    assert sorted(cycles.proposals[0]) == pytest.approx([0.5, 0.9], abs=0.02)
    check(chain, "mttf")


@pytest.mark.parametrize("seed", [0, 3, 4])
def test_random_models(seed):
    check(random_markov_model(seed, rate=3e-3, stocks=False), TIMELESS[seed])
