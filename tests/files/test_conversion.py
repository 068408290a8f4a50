"""Models written as model files and as Open-PSA mean what they meant."""

import itertools
import math
import random
from xml.etree import ElementTree

import attrs
import model_texts
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from model_texts import EXAMPLES, FIXTURES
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
)
from random_models import random_model_in_full
from scipy import stats

import desim_rel as dr
from desim_rel.files.conversion import converted
from desim_rel.files.model_writer import model_text
from desim_rel.files.open_psa import structure
from desim_rel.files.wording import Wording, wording_of
from desim_rel.model.syntax import quoted

LIFE = dr.Exponential(mean=1000)


def through_yaml(model, parameters=None):
    return model_texts.read(model_text(wording_of(model)), parameters)


def as_xml(model):
    return converted(model, "tree.xml").decode()


def test_random_models_read_back_equal():
    for seed in range(80):
        model = random_model_in_full(np.random.default_rng(seed), fixed=seed % 2)
        model = attrs.evolve(model, fails_when=model.fails_when and model.fails_when.strip())
        again = through_yaml(model)
        assert again == model
        assert list(again.components) == list(model.components)


@pytest.mark.parametrize(
    "path", [*EXAMPLES.glob("*.yaml"), FIXTURES / "model_format_1.yaml"], ids=lambda p: p.stem
)
def test_a_model_file_keeps_what_its_parameters_do(path):
    model = dr.load(path)
    assert through_yaml(model) == model == model_texts.read(model_text(Wording(model)))
    doubled = {name: f"2 * {value}" for name, value in list(model.parameters.items())[:1]}
    assert through_yaml(model, doubled) == model.with_parameters(doubled)
    assert through_yaml(model.with_parameters(doubled)) == model.with_parameters(doubled)


def test_positions_inspections_common_causes_subsystems_and_every_law():
    laws = [
        dr.Erlang(stages=3, mean=7),
        dr.Gamma(shape=1.5, mean=7),
        dr.Gompertz(rate=0.1, growth=0.2),
        dr.Hyperexponential(probabilities=[0.3, 0.7], means=[1, 3]),
        dr.Loglogistic(shape=3, scale=2),
        dr.Lognormal(mean=8, sd=3),
        dr.Mixture(laws=[[1, 2, 4], dr.Normal(mean=4, sd=3)], probabilities=[0.1, 0.9]),
        dr.Triangular(low=0, mode=1e-20, high=1e20),
        dr.Weibull(shape=2, mean=9, location=1),
        dr.Empirical([k / 7 for k in range(40)]),
    ]
    pump = dr.Component(lifetime=LIFE)
    train = dr.Subsystem(count=2, components={"pump": pump}, works_when="series(pump)")
    model = dr.Model(
        components={"a": pump, "b": pump, "null": dr.Component()}
        | {f"u{k}": dr.Component(lifetime=law, repair=law) for k, law in enumerate(laws)},
        subsystems={"train": train},
        positions={"duty": dr.Position(filled_by=["u0", "train"], switch_back="primary")},
        inspections={"round": dr.GroupInspection(covers=["u1", "null"], interval=laws[0], cost=3)},
        common_causes={"pumps": dr.CommonCause(members=["a", "b"], alpha=[0.9, 0.1])},
        shocks={"idle": dr.Shock(when="down(a) >= 1", hits=[])},
        profiles={"load": dr.Profile(step=1, values=[-1.5, *range(200)])},
        links=[(1, "far end", "up(a, b) > 0")],
        fails_when="priority_and(down(duty) >= 1, not connected(1, 'far end'))",
    )
    assert through_yaml(model) == model
    with pytest.raises(dr.UnsupportedError, match="has been written out"):
        through_yaml(model.expanded)


@pytest.mark.parametrize(
    ("fields", "cause"),
    [
        ({"policies": [print]}, "policies are Python processes"),
        (
            {"components": {"a": dr.Component(lifetime=stats.rayleigh())}},
            "components.a.lifetime: .* no such law",
        ),
        ({"name": " padded "}, "would not be read as the same model"),
    ],
)
def test_what_a_model_file_cannot_hold_is_refused(fields, cause):
    model = dr.Model(**{"components": {"a": dr.Component()}, "fails_when": "down(a) > 0"} | fields)
    with pytest.raises(dr.UnsupportedError, match=cause):
        converted(model, "model.yaml")


SIGNS = [*"'#:-[]{}&*!|>%@`,?<\\ \n\t.~é\u2028\xa0\x01a1", "null", "<<", ": ", " #", "]]>", "---", "&amp;"]
TEXTS = st.lists(st.sampled_from(SIGNS), min_size=1, max_size=4).map("".join).filter(lambda s: s == s.strip())


@settings(derandomize=True, deadline=None, database=None, max_examples=150)
@given(st.lists(TEXTS, min_size=3, max_size=3, unique=True))
def test_any_text_stays_text(texts):
    first, second, name = texts
    model = dr.Model(
        name=name + '"',
        components={first: dr.Component(initially_down=0.1), second: dr.Component(initially_down=0.2)},
        define={name: f"down({quoted(first)}, {quoted(second)}) >= 2"},
        fails_when=quoted(name),
    )
    labelled = Wording(model, labels={("components", first): name, ("define", name): second})
    assert model_texts.read(model_text(labelled, heading=name)) == model
    covered = attrs.evolve(model, inspections={"x": dr.GroupInspection(covers=texts[:2], interval=1)})
    assert through_yaml(covered) == covered
    assert [each.initially_down for each in read(as_xml(model)).components.values()] == [0.1, 0.2]


def test_a_tree_is_readable_and_keeps_its_labels_and_parameters():
    text = tree(
        gate("top", tag("or", *refs("ab"))),
        basic(
            "a", "<label>Pump A\nstops</label>" + tag("GLM", parameter("q"), parameter("worn"), 0.125, TIME)
        ),
        basic("b", tag("exponential", 1 / 3000, TIME)),
        parameter("q", 0.0),
        parameter("rate", 1e-5),
        parameter("worn", tag("mul", parameter("rate"), tag("add", 2.0, parameter("q")))),
    )
    assert converted(read(text), "tree.yaml").decode().splitlines() == [
        "name: T",
        "time_unit: h",
        "parameters:",
        "  q: 0",
        "  rate: 1e-5",
        "  worn: rate * (2 + q)",
        "components:",
        "  a:  # Pump A stops",
        "    lifetime: Exponential(rate=worn)",
        "    repair: Exponential(rate=0.125)",
        "    initially_down: q",
        "  b:",
        "    lifetime: Exponential(mean=3000)",
        "define:",
        "  top: down(a, b) >= 1",
        "fails_when: top",
    ]


P = parameter("p")


@pytest.mark.parametrize(
    "text",
    [
        lone(tag("div", tag("sub", 1.0, P, tag("pow", -0.5, 2.0)), tag("mean", P, 3.0), tag("exp", P))),
        lone(tag("mul", tag("beta-deviate", P, 2.0), tag("lognormal-deviate", -3.0, P))),
        lone(tag("periodic-test", P, P, tag("div", 10.0, P), P, tag("mul", TIME, P))),
        lone(tag("Weibull", 100.0, P, P, TIME)),
        lone(tag("mul", P, TIME)),
        tree(
            gate("top", tag("and", *refs("xy"))), group("beta-factor", "xy", tag("exponential", P, TIME), P)
        ),
    ],
)
def test_a_parameter_does_in_the_model_file_what_it_did_in_the_tree(text):
    text = text.replace("</define-fault-tree>", parameter("p", 0.25) + "</define-fault-tree>")
    assert through_yaml(read(text), {"p": 0.5}) == read(text, {"p": 0.5}) != read(text)


@pytest.mark.parametrize("use", [tag("sin", parameter("q")), tag("exponential", parameter("q"), 24.0)])
def test_a_parameter_that_would_do_nothing_is_left_out(use, caplog):
    values = parameter("p", 0.25), parameter("q", tag("mul", P, 0.1)), parameter("r", 0.5)
    model = read(lone(tag("mul", use, P, parameter("r")), *values))
    again = model_texts.read(converted(model, "tree.yaml"))
    assert again == attrs.evolve(model, parameters={"r": 0.5})
    assert caplog.text.endswith("cannot say what they do: p, q\n")


def assert_is_strict(text):
    """The rules that SCRAM adds to the format's."""
    for each in ElementTree.fromstring(text).iter():
        names = [child.get("name") for child in each]
        if each.tag in ("and", "or", "xor", "atleast"):
            assert len(set(names)) == len(names) >= 2
            assert all(names)
            assert len(names) == 2 or each.tag != "xor"
            assert each.tag != "atleast" or 2 <= int(each.get("min")) < len(names)


def test_random_trees_keep_their_truth_tables():
    for seed in range(80):
        text = tree(*random_gates(random.Random(seed), "abcde"), *(basic(name, 0.1) for name in "abcde"))
        written = as_xml(read(text, top="g0"))
        before, after = truth_of(text), truth_of(written)
        assert all(before(state) == after(state) for state in states("abcde")), text
        assert_is_strict(written)


@pytest.mark.parametrize(
    "condition",
    [
        "k_out_of_n(3, a, b)",
        "down(a) + down(a, c) >= 3",
        "100 * up(a) + 60 * up(b) + 45 * up(c) < 310",
        "down(a) - 2 * down(b) > 0.5",
        "1.5 <= down(a, b) <= 3.5",
        "down(a) == down(b) + 1",
        "down(a) != 1.5 and down(b) > 0",
        "0.1 * up(a) + 0.2 * up(c) <= 0.3",
        "min(up(a), up(b), 2) * max(down(c), 0.5) < 1",
        "up(a) / down(b) + down(c) ** 2 >= 2",
        "(down(a) > 1) + (up(b) > 0) + (not down(a) > 1) == 2",
        "down(a) - down(a) < 1",
        "down(c) > 0",
    ],
)
def test_counts_become_gates_over_units(condition):
    counts = {"a": 3, "b": 2, "c": 1}
    components = {name: dr.Component(count=count, lifetime=LIFE) for name, count in counts.items()}
    for key in ("fails_when", "works_when"):
        model = dr.Model(components=components, **{key: condition})
        text = as_xml(model)
        holds = truth_of(text)
        for state in states(["a_1", "a_2", "a_3", "b_1", "b_2", "c"]):
            failed = {name: sum(down for unit, down in state.items() if unit[0] == name) for name in counts}
            assert holds(state) == is_down(model, failed)
        assert_is_strict(text)


def test_k_of_n_is_one_gate_and_names_are_kept():
    unit = dr.Component(count=2, lifetime=LIFE)
    model = dr.Model(
        components={"fan 1": unit, "fan_1_1": dr.Component(lifetime=LIFE)},
        define={"no-air": "up('fan 1', fan_1_1) < 2"},
        fails_when="'no-air'",
    )
    root = ElementTree.fromstring(as_xml(model))
    (only,) = root.iter("define-gate")
    assert (only.get("name"), only[0].tag, only[0].get("min")) == ("no-air", "atleast", "2")
    labels = {each.get("name"): each.findtext("label") for each in root.iter("define-basic-event")}
    assert labels == {"fan_1_1_2": "fan 1[1]", "fan_1_2": "fan 1[2]", "fan_1_1": None}


TESTS = [dr.Inspection(every=200, stagger=True)]


@pytest.mark.parametrize(
    "fields",
    [
        {"initially_down": 0.1},
        {"lifetime": LIFE, "initial_age": 50},
        {"lifetime": LIFE, "initially_down": 0.1, "repair": dr.Exponential(mean=300)},
        {"lifetime": LIFE, "hidden": True, "repair": 5},
        {"lifetime": dr.Weibull(shape=2, scale=900, location=50)},
        {"lifetime": LIFE, "hidden": True, "repair": 0, "maintenance": TESTS},
        {"lifetime": LIFE, "hidden": True, "repair": dr.Exponential(mean=20), "maintenance": TESTS},
    ],
)
def test_each_law_has_the_same_unavailability(fields):
    train = dr.Subsystem(count=2, components={"a": dr.Component(count=2, **fields)}, fails_when="down(a) > 0")
    model = dr.Model(subsystems={"train": train}, fails_when="up(train) == 0")
    text = as_xml(model)
    # With a number for the time, the reader evaluates the format's formulas. A test falls at this one.
    assert chance(read(text.replace(TIME, '<float value="400"/>'))) == pytest.approx(
        chance(model, 400), rel=1e-3
    )


def test_a_tree_with_tests_comes_back_as_it_was():
    model = read(lone(tag("periodic-test", 1e-4, 0.1, 730.0, 100.0, TIME)))
    assert read(as_xml(model)) == model


@pytest.mark.parametrize(
    ("own", "outer", "named"),
    [
        ({"crew": "team"}, {"crews": {"team": dr.Crew()}}, "components.a.crew"),
        ({"count": 2, "active": 1}, {}, "components.a.active"),
        ({"coverage": 0.9}, {}, "components.a.coverage"),
        ({"needs": "up(b) > 0"}, {}, "components.a.needs"),
        ({"propagates": [dr.Propagation(to="b")]}, {}, "components.a.propagates"),
        ({"maintenance": [dr.AgeReplacement(age=5)]}, {}, r"components.a.maintenance\[0\]"),
        ({"maintenance": [dr.Inspection(every=5, duration=1)]}, {}, r"maintenance\[0\].duration"),
        ({"repair": 8}, {}, "components.a .* no law for lifetime Exponential.*, repair Deterministic"),
        ({"repair": 0}, {}, "no law"),
        ({"lifetime": dr.Erlang(stages=2, rate=1)}, {}, "no law for lifetime Erlang"),
        ({"lifetime": dr.Weibull(shape=2, scale=1), "repair": LIFE}, {}, "no law"),
        ({"lifetime": dr.Weibull(shape=2, scale=1), "initial_age": 1}, {}, "no law .* initial_age"),
        ({"hidden": True, "repair": 0, "initially_down": 0.1, "maintenance": TESTS}, {}, "no law .* a test"),
        ({}, {"shocks": {"fire": dr.Shock(interval=LIFE, hits=[])}}, "shocks.fire"),
        ({}, {"positions": {"duty": dr.Position(filled_by=["a", "b"])}}, "positions.duty"),
        ({}, {"common_causes": {"g": dr.CommonCause(members=["a", "b"], beta=0.1)}}, "common_causes.g"),
        ({}, {"fails_when": "priority_and(down(a) > 0, down(b) > 0)"}, r"priority_and\(\)"),
        ({}, {"links": [(1, 2, "up(a) > 0")], "fails_when": "not connected(1, 2)"}, r"connected\(\)"),
        ({}, {"profiles": {"p": dr.Profile(step=1, values=[1, 2])}, "fails_when": "up(a) < p"}, "a profile"),
    ],
)
def test_what_is_not_static_is_refused_by_name(own, outer, named):
    components = {"a": dr.Component(**{"lifetime": LIFE} | own), "b": dr.Component(lifetime=LIFE)}
    with pytest.raises(dr.UnsupportedError, match=named):
        as_xml(dr.Model(**{"components": components, "fails_when": "down(a, b) >= 2"} | outer))


def test_costs_are_left_out_with_a_notice(caplog):
    unit = dr.Component(lifetime=LIFE, failure_cost=5)
    model = dr.Model(components={"a": unit}, fails_when="down(a) > 0", downtime_cost=1)
    assert chance(read(as_xml(model))) == pytest.approx(1 - math.exp(-1))
    assert "no place for downtime_cost, failure_cost" in caplog.text


def test_the_limit_on_gates_holds(monkeypatch):
    monkeypatch.setattr(structure, "MOST_INPUTS", 2000)
    weights = dict(
        zip(map("".join, itertools.product("abcd", repeat=2)), itertools.count(101, 37), strict=False)
    )
    model = dr.Model(
        components=dict.fromkeys(weights, dr.Component(count=3, lifetime=LIFE)),
        fails_when=" + ".join(f"{weight} * down({name})" for name, weight in weights.items()) + " > 9000",
    )
    with pytest.raises(dr.UnsupportedError, match="beyond the limit of 2,000 inputs"):
        as_xml(model)
