"""Every part of a set-up obeys the run's Stop, and an estimate comes back. No test here reads a clock."""

import math
from contextlib import contextmanager

import numpy as np
import pytest
from markov_models import machines
from plants import group
from scipy import sparse

import desim_rel as dr
from desim_rel.analysis.budget import Budget, OutOfTimeError, obeying
from desim_rel.analysis.smallest_cuts import Cuts
from desim_rel.estimation import design, estimate, time_limit
from desim_rel.estimation.modular import Modular
from desim_rel.markov.exact import stationary, transient
from desim_rel.markov.exact.space import list_chain
from desim_rel.sampling.experiment import Request
from desim_rel.sampling.measure import Measure
from desim_rel.sampling.stop import Stop

LARGE = machines(3000, 4, 1e-5)
WEARING = group(life=dr.Weibull(shape=2, mean=50))


def stopped():
    stop = Stop()
    stop.set()
    return stop


def request(model):
    seed = np.random.SeedSequence(1)
    return Request(model=model, measure=Measure("unavailability"), seed=seed, stop=stopped())


@pytest.fixture
def no_time_to_set_up(monkeypatch):
    @contextmanager
    def setting_up(seconds):
        yield stopped()

    monkeypatch.setattr(estimate, "setting_up", setting_up)
    for module in (design, estimate, time_limit):
        monkeypatch.setattr(module, "LEAST_SECONDS", math.inf)


def endless():
    return dr.Chain(successors=lambda n: {n + 1: 1.0, max(0, n - 1): 2.0}, initial=0, failed=lambda n: n > 9)


@pytest.mark.parametrize("model", [LARGE, endless()], ids=["compiled", "in Python"])
def test_the_listing_of_states_stops(model):
    with pytest.raises(OutOfTimeError):
        dr.Exact().prepare(request(model))


def test_a_small_chain_is_solved_all_the_same():
    assert dr.Exact().prepare(request(machines(3, 2, 1e-3))).values[0] > 0


def test_work_that_was_paid_for_in_advance_stops():
    rates = sparse.csr_array(sparse.diags_array([np.ones(49)] * 2, offsets=[-1, 1]))
    space = list_chain(dr.Chain(generator=rates - sparse.diags_array(rates.sum(axis=1)), failed=[49]))
    budget, entries = Budget.full(), rates.tocoo()
    budget.spend("", operations=1e9)
    step, tick_rate = transient.uniformized(space)
    for work in (
        lambda: stationary._eliminate(entries.row, entries.col, entries.data, 50, 1, budget),
        lambda: transient._square(space, step, tick_rate, space.failed[:, None], np.ones(1), 9, budget),
        lambda: budget.spend("", steps=1),
        lambda: Cuts(LARGE),
    ):
        with obeying(stopped()), pytest.raises(OutOfTimeError):
            work()
        work()


@pytest.mark.parametrize(
    "method", [dr.BalancedFailureBiasing, dr.StratifiedBiasing, dr.BalancedRatiosWithCuts]
)
def test_a_markov_methods_pilot_stops(method):
    with pytest.raises(OutOfTimeError):
        method().prepare(request(machines(3, 2, 1e-3)))


@pytest.mark.parametrize("method", ["exact", "blrc"])
@pytest.mark.usefixtures("no_time_to_set_up")
def test_a_simulation_takes_the_place_of_a_method_that_is_stopped(method):
    weights = np.cumprod([1, *(1e-5 * np.arange(3000, 2980, -1))])
    result = dr.estimate(LARGE, "unavailability", method=method, rel_error=0.05)
    assert abs(result.value - weights[4:].sum() / weights.sum()) < 4 * result.std_error
    assert f"The method {method} ran out of time, so {result.method} took its place." in result.warnings


def test_taking_a_tangled_model_apart_stops():
    names = [f"disk{k}" for k in range(60)]
    groups = [np.random.default_rng(k).choice(names, 3, replace=False) for k in range(300)]
    model = dr.Model(
        components=dict.fromkeys(names, dr.Component(lifetime=dr.Weibull(shape=2, mean=1e4), repair=1)),
        fails_when=" or ".join(f"down({', '.join(group)}) == 3" for group in groups),
    )
    with obeying(stopped()), pytest.raises(dr.UnsupportedError, match="time ran out"):
        Modular().prepare(request(model))


@pytest.mark.usefixtures("no_time_to_set_up")
def test_a_chain_that_is_stopped_gives_a_clear_error():
    with pytest.raises(dr.UnsupportedError, match=r"time ran out.*max_seconds"):
        dr.estimate(endless(), "unavailability")


@pytest.mark.parametrize("method", ["crude", "guided"])
@pytest.mark.parametrize(
    "question", [{"measure": "unavailability"}, {"measure": "unreliability", "time": 50}]
)
@pytest.mark.usefixtures("no_time_to_set_up")
def test_a_run_whose_pilots_had_no_time_still_estimates(method, question):
    result = dr.estimate(WEARING, **question, method=method, samples=3000)
    known = dr.estimate(WEARING, **question, method="crude", samples=6000, seed=2)
    assert abs(result.value - known.value) < 4 * math.hypot(result.std_error, known.std_error)
    assert (time_limit.CUT_SHORT in result.warnings) == (result.method != "crude")


def test_a_limit_that_is_over_before_the_first_batch_gives_one_chunk(monkeypatch):
    class Over(Stop):
        def after(self, seconds, sooner=math.inf):
            self.set()
            return super().after(seconds, sooner)

    monkeypatch.setattr(estimate, "Stop", Over)
    for module in (estimate, time_limit):
        monkeypatch.setattr(module, "LEAST_SECONDS", math.inf)
    result = dr.estimate(WEARING, "unavailability", method="crude", max_seconds=1e-9)
    assert 0 < result.low < result.value < result.high < 1
