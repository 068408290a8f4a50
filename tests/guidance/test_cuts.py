"""The cuts of a condition, against a search through all states."""

import itertools

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from known_answers import structure

import desim_rel as dr
from desim_rel.analysis.likely_cuts import CutFinder
from desim_rel.model.formula import evaluate

COUNTS = {"a": 2, "b": 3, "c": 1, "d": 4}


def assert_cuts_are_the_condition(fails_when, links=()):
    components = {
        name: dr.Component(count=count, lifetime=dr.Exponential(mean=1)) for name, count in COUNTS.items()
    }
    model = dr.Model(components=components, fails_when=fails_when, links=links)
    ways = CutFinder(model, [0.1] * len(COUNTS)).making(model.formulas.failure)
    for down in itertools.product(*(range(count + 1) for count in COUNTS.values())):
        covered = any(all(sum(down[k] for k in group) >= count for group, count in cut) for cut in ways.cuts)
        assert covered == evaluate(model.formulas.failure, down, model.formulas.edges), down


@given(st.integers(0, 10**6))
@settings(max_examples=40)
def test_random_structures(seed):
    assert_cuts_are_the_condition(*structure(np.random.default_rng(seed), COUNTS))


@pytest.mark.parametrize(
    "fails_when",
    [
        "not (up(a) >= 1 and up(b) > 1)",
        "up(a, c) == 0 or down(d) != 0",
        "0.25 * up(b) + up(d) / 8 <= 0.5",
        "min(up(a), up(b)) * up(d) < 2",
        "at_least(2, up(a) == 0, down(b) >= 2, down(c) == 1, down(d) >= 3)",
        dr.k_out_of_n(3, "a", dr.series("b"), dr.parallel("c", "d")),
    ],
)
def test_written_conditions(fails_when):
    assert_cuts_are_the_condition(fails_when)


def test_cuts_that_do_not_fit_are_owned_up_to():
    pair = dr.Component(count=2, lifetime=dr.Weibull(shape=2, mean=1e4), repair=1)
    sides = [[f"{side}{k}" for k in range(60)] for side in "ab"]
    fails_when = dr.parallel(*(dr.series(*map(dr.parallel, names)) for names in sides))
    model = dr.Model(components=dict.fromkeys(itertools.chain(*sides), pair), fails_when=fails_when)
    finder = CutFinder(model, [1e-4] * 120)
    ways = finder.making(model.formulas.failure)
    assert ways.dropped > 0
    assert ways.dropped + finder.mass(ways) == pytest.approx(3600 * 1e-16, rel=1e-6, abs=0)
