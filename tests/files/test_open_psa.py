"""What an Open-PSA file means, against truth tables and formulas that are worked out here."""

import itertools
import math
import pickle
import random

import numpy as np
import pytest
from open_psa_texts import (
    TIME,
    basic,
    chance,
    gate,
    group,
    is_down,
    lone,
    parameter,
    random_gates,
    read,
    refs,
    states,
    tag,
    tree,
    truth_of,
    weight,
)
from scipy.linalg import expm

import desim_rel as dr

CHANCES = {"a": 0.1, "b": 0.25, "c": 0.4, "d": 0.7, "e": 0.03}
EVENTS = [basic(name, value) for name, value in CHANCES.items()]


def test_random_formulas_have_their_truth_tables():
    for seed in range(150):
        text = tree(*random_gates(random.Random(seed), CHANCES), *EVENTS)
        model, holds = read(text, top="g0"), truth_of(text)
        assert all(is_down(model, state) == holds(state) for state in states(CHANCES)), text
        if seed < 15:
            right = sum(weight(state, CHANCES) for state in states(CHANCES) if holds(state))
            assert chance(model) == pytest.approx(right, rel=1e-6), text


def test_each_gate_is_a_definition_of_its_own_name():
    model = read(
        tree(
            gate("top", tag("or", *refs(["a", "b", "both-trains", "and"]))),
            gate("both-trains", tag("and", *refs("cd"))),
            gate("and", tag("atleast", *refs("cde"), min=2)),
            *EVENTS,
            basic("unused", 0.5),
        )
    )
    assert model.fails_when == "top"
    assert model.define == {
        "top": 'down(a, b) >= 1 or "both-trains" or "and"',
        "both-trains": "down(c, d) >= 2",
        "and": "down(c, d, e) >= 2",
    }
    assert model.components == {name: dr.Component(initially_down=value) for name, value in CHANCES.items()}


def test_formulas_may_be_nested_to_the_limit_and_gates_chained_far():
    formula = tag("event", name="a")
    for level in range(95):
        formula = tag("nand", formula, tag("event", name="bc"[level % 2]))
    text = tree(gate("top", formula), *EVENTS)
    model, holds = read(text), truth_of(text)
    assert all(is_down(model, state) == holds(state) for state in states("abc"))

    chain = [gate(f"g{k}", tag("not", tag("gate", name=f"g{k + 1}"))) for k in range(1500)]
    values = [parameter(f"p{k}", parameter(f"p{k + 1}")) for k in range(1500)]
    ends = gate("g1500", tag("event", name="a")), basic("a", parameter("p0")), parameter("p1500", 0.25)
    model = read(tree(*chain, *values, *ends))
    assert [is_down(model, {"a": down}) for down in (0, 1)] == [False, True]
    assert model.components["a"].initially_down == 0.25


@pytest.mark.parametrize(("state", "right"), [("true", 0.1), ("1", 0.1), ("false", 0), (None, 0)])
def test_house_events(state, right):
    house = tag("define-house-event", *[tag("constant", value=state)] * bool(state), name="false")
    top = gate("top", tag("and", tag("house-event", name="false"), tag("constant", value="true"), *refs("a")))
    assert chance(read(tree(top, house, *EVENTS))) == pytest.approx(right)


def test_a_tree_of_constants_alone():
    assert chance(read(tree(gate("top", tag("constant", value="true"))))) == 1


def test_private_names_are_found_in_their_component_first():
    def train(name, value):
        inner = gate("down", tag("or", *refs(["pump", "power"]))), basic("pump", value)
        return tag(
            "define-component", *inner, basic(f"{name}_valve", 0.5, role="public"), name=name, role="private"
        )

    top = gate("top", tag("and", *refs(["A.down", "T.B.down", "pump", "A_valve"])))
    model = read(tree(top, train("A", 0.1), train("B", 0.2), basic("pump", 0.3), basic("power", 0.01)))
    assert list(model.components) == ["T.A.pump", "power", "T.B.pump", "pump", "A_valve"]
    assert chance(model) == pytest.approx((0.01 + 0.99 * 0.1 * 0.2) * 0.3 * 0.5)


def _tested(failure, repair, every, first, time, found=1.0):
    """By the matrix exponential over up, failed unnoticed and in repair."""
    rates = np.array([[-failure, failure, 0], [0, 0, 0], [repair or 0, 0, -(repair or 0)]])
    chances, now = np.array([1.0, 0, 0]), 0.0
    for test in itertools.takewhile(lambda test: test < time, itertools.count(first, every)):
        chances, now = chances @ expm(rates * (test - now)), test
        chances[0 if repair is None else 2] += found * chances[1]
        chances[1] *= 1 - found
    return 1 - (chances @ expm(rates * (time - now)))[0]


def _glm(start, failure, repair, time):
    return (np.array([1 - start, start]) @ expm(np.array([[-failure, failure], [repair, -repair]]) * time))[1]


LAWS = [
    ("exponential", [2e-4], lambda t: 1 - math.exp(-2e-4 * t)),
    ("exponential", [0.0], lambda t: 0),
    ("GLM", [0.2, 1e-3, 4e-3], lambda t: _glm(0.2, 1e-3, 4e-3, t)),
    ("GLM", [0.2, 1e-3, 0.0], lambda t: _glm(0.2, 1e-3, 0, t)),
    ("Weibull", [900.0, 2.5, 100.0], lambda t: 1 - math.exp(-((max(0, t - 100) / 900) ** 2.5))),
    ("periodic-test", [1e-4, 200.0, 0.0], lambda t: _tested(1e-4, None, 200, 0, t)),
    ("periodic-test", [1e-4, 200.0, 450.0], lambda t: _tested(1e-4, None, 200, 450, t)),
    ("periodic-test", [1e-3, 0.02, 200.0, 50.0], lambda t: _tested(1e-3, 0.02, 200, 50, t)),
    (
        "periodic-test",
        [1e-3, 5e-3, 1e-3, 200.0, 50.0, 0.0, 0.0, tag("bool", value="true"), 0.7, 0.0],
        lambda t: _tested(1e-3, 1e-3, 200, 50, t, found=0.7),
    ),
]


@pytest.mark.parametrize(("law", "arguments", "right"), LAWS)
def test_a_law_is_right_at_any_time_and_just_before_a_test(law, arguments, right):
    running, halved = (read(lone(tag(law, *arguments, time))) for time in (TIME, tag("div", TIME, 2.0)))
    for time in (60.0, 600.0, 650.0):
        fixed = read(lone(tag(law, *arguments, time))).components["a"]
        assert fixed.initially_down == pytest.approx(right(time), rel=1e-9)
        assert not fixed.lifetime
    for model, time, own in (
        (running, 60, 60),
        (running, 600, 600),
        (running, 650, 650),
        (halved, 1200, 600),
    ):
        result = dr.estimate(model, "point_unavailability", time=time)
        assert result.std_error <= 1e-3 * result.value
        assert result.value == pytest.approx(right(own), rel=1e-6, abs=4 * result.std_error)


def test_a_tiny_probability_at_a_fixed_time_keeps_its_digits():
    model = read(lone(tag("exponential", 1e-15, 3.0)))
    assert model.components["a"].initially_down == pytest.approx(3e-15, rel=1e-12, abs=0)


@pytest.mark.parametrize(
    ("expression", "right"),
    [
        (tag("mul", 1e-4, TIME), 0.1),
        (tag("mul", tag("exponential", 1e-3, TIME), 0.3), 0.3 * (1 - math.exp(-1))),
        (tag("sub", 1.0, tag("exp", tag("neg", tag("mul", TIME, 2e-3)))), 1 - math.exp(-2)),
        (tag("exponential", 1e-3, parameter("t")), 1 - math.exp(-1)),
        (tag("ite", tag("lt", 2.0, 1.0), 0.5, tag("exponential", 1e-3, TIME)), 1 - math.exp(-1)),
    ],
)
def test_arithmetic_on_the_mission_time(expression, right):
    assert chance(read(lone(expression, parameter("t", TIME)))) == pytest.approx(right)


@pytest.mark.parametrize(
    ("expression", "right"),
    [
        (tag("sub", 0.9, 0.2, 0.3), 0.4),
        (tag("div", tag("int", value=6), 4.0, 3.0), 0.5),
        (tag("add", tag("neg", 0.1), tag("abs", -0.3), tag("mul", 0.5, 0.5, 2.0)), 0.7),
        (tag("pow", 0.5, tag("mod", 11.0, 4.0)), 0.125),
        (tag("mean", tag("min", 0.2, 0.4), tag("max", 0.1, 0.6)), 0.4),
        (tag("sin", tag("div", tag("pi"), 6.0)), 0.5),
        (tag("log10", tag("sqrt", tag("ceil", 9.5))), 0.5),
        (tag("ite", tag("and", tag("geq", 2.0, 2.0), tag("not", tag("df", 1.0, 1.0))), 0.1, 0.2), 0.1),
        (
            tag("switch", tag("case", tag("gt", 1.0, 2.0), 0.1), tag("case", tag("eq", 1.0, 1.0), 0.2), 0.3),
            0.2,
        ),
        (tag("switch", tag("case", tag("bool", value="false"), 0.1), 0.3), 0.3),
        (tag("uniform-deviate", 0.1, 0.3), 0.2),
        (tag("normal-deviate", 0.4, 0.01), 0.4),
        (tag("lognormal-deviate", 0.002, 3.0, 0.95), 0.002),
        (tag("lognormal-deviate", -4.0, 2.0), math.exp(-2)),
        (tag("gamma-deviate", 2.0, 0.05), 0.1),
        (tag("beta-deviate", 1.0, 9.0), 0.1),
        (tag("histogram", 0.0, tag("bin", 0.2, 3.0), tag("bin", 0.8, 1.0)), 0.2),
    ],
)
def test_expressions_and_the_means_of_deviates(expression, right):
    assert read(lone(expression)).components["a"].initially_down == pytest.approx(right)


@pytest.mark.parametrize("total", [0.2, tag("exponential", -math.log(0.8) / 1000, TIME)])
@pytest.mark.parametrize(
    ("model", "factors", "shares"),
    [
        ("beta-factor", [0.1], [0.9, 0, 0.1]),
        ("MGL", [0.2, 0.25], [0.8, 0.2 * 0.75 / 2, 0.2 * 0.25]),
        ("MGL", [tag("factor", 0.25, level=3), tag("factor", 0.2, level=2)], [0.8, 0.075, 0.05]),
        ("MGL", [0.2], [0.8, 0.1, 0]),
        ("alpha-factor", [0.7, 0.2, 0.1], [0.7 / 1.4, 0.2 / 1.4, 0.3 / 1.4]),
        ("phi-factor", [0.7, 0.2, 0.1], [0.7, 0.2, 0.1]),
    ],
)
def test_ccf_groups_split_the_probability(model, factors, shares, total, caplog):
    causes = {
        "".join(failed): 0.2 * share
        for size, share in enumerate(shares, 1)
        for failed in itertools.combinations("xyz", size)
    }
    right = sum(
        weight(state, causes)
        for state in states(causes)
        if len(set("".join(name for name, down in state.items() if down))) >= 2
    )
    text = tree(gate("top", tag("atleast", *refs("xyz"), min=2)), group(model, "xyz", total, *factors))
    assert chance(read(text)) == pytest.approx(right, rel=1e-6)
    assert ("G takes shares of a law's probability" in caplog.text) == (total != 0.2)


def test_events_of_a_ccf_group_are_named_after_their_members():
    for members, last in (("xyz", "G[x, y, z]"), ([name * 100 for name in "xyz"], "G[all]")):
        model = read(tree(gate("top", *refs(members[:1])), group("MGL", members, 0.1, 0.2, 0.3)))
        assert list(model.components)[-1] == last
        assert len(model.components) == 4  # those that fail the first


RATES = tree(
    gate("top", tag("and", *refs(["pump", "rate"]))),
    basic("pump", tag("exponential", parameter("worn"), TIME)),
    basic("rate", parameter("demand")),
    parameter("rate", tag("lognormal-deviate", 1e-4, 3.0, 0.95)),
    parameter("worn", tag("mul", 2.0, parameter("rate"))),
    parameter("demand", 0.1),
    parameter("idle", 1.0),
)


def test_parameters_can_be_set_and_studied():
    model = read(RATES)
    assert model.parameters == {"rate_parameter": 1e-4, "worn": 2e-4, "demand": 0.1}
    changed = read(RATES, {"rate_parameter": "demand / 100"}).with_parameters({"demand": 0.5})
    assert chance(changed) == pytest.approx(0.5 * (1 - math.exp(-10)))
    assert (
        pickle.loads(pickle.dumps(model)).with_parameters({"worn": 1}).components["pump"].lifetime.rate == 1
    )
    study = dr.what_if(model, "point_unavailability", time=1000, sweep={"demand": [0.2, 0.4]})
    assert [each.value for each in study] == pytest.approx([q * (1 - math.exp(-0.2)) for q in (0.2, 0.4)])


@pytest.mark.parametrize(
    ("overrides", "cause"),
    [
        ({"demnad": 1}, "did you mean 'demand'"),
        ({"idle": 2}, "cannot set idle, on which the top event does not depend"),
        ({"demand": 2}, "probability of rate must be from 0 to 1"),
        ({"demand": "2 * wrn"}, "did you mean 'worn'"),
        ({"demand": "1 +"}, "cannot set demand to"),
        ({"rate_parameter": "worn"}, "cycle"),
        ({"demand": math.nan}, "the value given for demand"),
    ],
)
def test_bad_overrides(overrides, cause):
    with pytest.raises(dr.ModelError, match=cause):
        read(RATES, overrides)


def test_a_unit_that_is_not_hours_gets_a_notice(caplog):
    model = read(lone(tag("exponential", parameter("r"), TIME), parameter("r", 0.5, unit="years-1")))
    assert model.components["a"].lifetime.rate == 0.5
    assert "r has the unit years-1, and is not converted" in caplog.text


def test_labels_attributes_namespaces_and_comments_change_nothing():
    plain = lone(0.25)
    about = "<label>Pump &amp; <![CDATA[<valve>]]></label>"
    about += tag("attributes", tag("attribute", name="x", value="y"))
    root = '<opsa-mef xmlns="urn:mef" xmlns:xsi="urn:xsi" xsi:schemaLocation="mef.xsd" name="M">'
    dressed = plain.replace('name="a">', f'name="a">{about}<!-- note -->').replace("<opsa-mef>", root + about)
    assert read(f'\n<?xml version="1.0"?>\n<!DOCTYPE opsa-mef>\n{dressed}') == read(plain)
