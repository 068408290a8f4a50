"""The structure's probability on its tree of modules, against a sum over all states."""

import itertools
import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from known_answers import structure
from scipy import stats

import desim_rel as dr
from desim_rel.analysis.modules import modules_of
from desim_rel.analysis.network_cuts import likely_link_cuts
from desim_rel.analysis.overview import blank_probability
from desim_rel.analysis.probability import (
    add_unit,
    chance_of_pick,
    pick_component,
    set_component,
    share_kept,
    update,
)
from desim_rel.model.formula import Connected, evaluate, walk

COUNTS = {"a": 2, "b": 3, "c": 1, "d": 4}
CHANCES = (1e-5, 3e-5, 2e-6, 1e-6)  # so small that the sum which stands for an `or` is right too
ALL_UP = (0, 0, 0, 0)


def model_of(fails_when, links=(), counts=COUNTS, **fields):
    components = {name: dr.Component(count=count, lifetime=1) for name, count in counts.items()}
    return dr.Model(components=components, fails_when=fails_when, links=links, **fields)


def worked_out(model, down=ALL_UP, chances=CHANCES, formula=None, state=None):
    state = state or blank_probability(modules_of(model, formula or model.formulas.failure, chances))
    for index, component in enumerate(model.components.values()):
        state.injectable[index] = 1.0
        set_component(state, index, down[index], component.count - down[index], chances[index])
    update(state)
    return state


def summed(model, down=ALL_UP, chances=CHANCES, formula=None):
    """The mean change of the formula from all units up, if each of those still up fails by itself."""
    formula, edges = formula or model.formulas.failure, model.formulas.edges
    ups = [count - own for count, own in zip(COUNTS.values(), down, strict=True)]
    laws = [stats.binom.pmf(range(up + 1), up, chance) for up, chance in zip(ups, chances, strict=True)]
    return sum(
        math.prod(law[count] for law, count in zip(laws, further, strict=True))
        * abs(evaluate(formula, np.add(down, further).tolist(), edges) - evaluate(formula, ALL_UP, edges))
        for further in itertools.product(*(range(up + 1) for up in ups))
    )


random_models = st.integers(0, 10**6).map(
    lambda seed: model_of(*structure(np.random.default_rng(seed), COUNTS))
)
down_counts = st.tuples(*(st.integers(0, count) for count in COUNTS.values()))


@given(random_models, st.lists(down_counts, min_size=1, max_size=3))
@settings(max_examples=40)
def test_the_value_follows_the_plant_from_state_to_state(model, states):
    state = None
    for down in states:
        state = worked_out(model, down, state=state)
        assert state.value == pytest.approx(summed(model, down), rel=2e-3, abs=0)


@pytest.mark.parametrize(
    "fails_when",
    [
        "not (up(a) >= 1 and up(b) > 1)",
        "up(a, c) == 0 or down(d) != 0",
        "0.25 * up(b) + up(d) / 8 <= 0.5",
        "min(up(a), up(b)) * up(d) < 2",
        "at_least(2, up(a) == 0, down(b) >= 2, down(c) == 1, down(d) >= 3)",
        "down(b) == 2 and up(c) == 1",
        dr.k_out_of_n(3, "a", dr.series("b"), dr.parallel("c", "d")),
    ],
)
def test_written_conditions(fails_when):
    model = model_of(fails_when)
    assert worked_out(model).value == pytest.approx(summed(model), rel=2e-3, abs=0)


def test_conditions_of_one_shape_share_a_diagram_but_not_their_components():
    counts = {"a": 2, "b": 2, "c": 2, "d": 3}
    terms = [f"2 * down({x}) + down({y}) >= 4" for x, y in itertools.permutations(counts, 2)]
    for down in (ALL_UP, (1, 0, 0, 0), (0, 1, 0, 1)):
        apart = sum(worked_out(model_of(term, counts=counts), down).value for term in terms)
        together = worked_out(model_of(" or ".join(terms), counts=counts), down).value
        assert together == pytest.approx(apart, rel=1e-9, abs=0)


def test_a_reward_is_valued_by_its_mean_loss():
    model = model_of("down(a) == 2", reward="min(up(b, d), 5) - 1e9 * (down(a, c) == 3)")
    reward = model.formulas.reward
    assert worked_out(model, formula=reward).value == pytest.approx(summed(model, formula=reward), rel=2e-3)


@given(random_models)
@settings(max_examples=25)
def test_a_component_is_picked_by_the_elasticity_of_the_value(model):
    state, whole = worked_out(model), summed(model)
    raised = [[chance * (1.001 if k == own else 1) for k, chance in enumerate(CHANCES)] for own in range(4)]
    elasticities = np.array([summed(model, chances=each) / whole - 1 for each in raised]) / 0.001
    stated = [chance_of_pick(state, index) for index in range(4)]
    assert state.gain / state.value == pytest.approx(elasticities.sum(), rel=0.01)
    assert stated == pytest.approx(elasticities / elasticities.sum(), abs=0.01)
    # The weights rest on this: the stated chance is the very one with which a component is picked.
    picked = [pick_component(state, uniform) for uniform in (np.arange(2000) + 0.5) / 2000]
    assert np.bincount(picked, minlength=4) / 2000 == pytest.approx(stated, abs=0.003)


def test_the_return_of_a_unit_keeps_the_share_that_does_not_rest_on_it():
    model = model_of("down(a) == 2 or down(b) >= 2")
    kept = share_kept(worked_out(model, (1, 1, 0, 0)), 0)
    assert kept == pytest.approx(summed(model, (0, 1, 0, 0)) / summed(model, (1, 1, 0, 0)), rel=0.01)


def test_units_may_have_chances_of_their_own():
    state = worked_out(model_of("down(b) >= 2"))
    set_component(state, 1, 0, 0, 0.0)
    for chance in (0.1, 0.2, 0.4):
        add_unit(state, 1, chance)
    update(state)
    assert state.value == pytest.approx(0.1 * 0.2 + 0.1 * 0.4 + 0.2 * 0.4 - 2 * 0.1 * 0.2 * 0.4)


def test_a_million_cuts_need_modules_in_step_with_the_components():
    sides = [[f"{side}{k}" for k in range(100)] for side in "abc"]
    counts = dict.fromkeys(itertools.chain(*sides), 2)
    model = model_of(dr.parallel(*(dr.series(*map(dr.parallel, names)) for names in sides)), counts=counts)
    state = worked_out(model, [0] * 300, [1e-4] * 300)
    assert state.value == pytest.approx((100 * 1e-8) ** 3, rel=1e-3, abs=0)
    assert len(state.modules.node_outcomes) < 5 * 300


def test_a_network_s_cuts_come_likeliest_first():
    ends = ["sa", "sb", "ab", "at", "bt"]
    model = model_of(
        "not connected(s, t)", [(*pair, f"up({pair}) == 1") for pair in ends], dict.fromkeys(ends, 1)
    )
    question = next(part for part in walk(model.formulas.failure) if isinstance(part, Connected))
    cuts = likely_link_cuts(question, model.formulas.edges, [0.01, 0.02, 0.03, 0.04, 0.05])
    assert cuts[:4] == [[3, 4], [0, 1], [1, 2, 3], [0, 2, 4]]
