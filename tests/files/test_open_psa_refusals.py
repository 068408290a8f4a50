"""A bad Open-PSA file gets one error, with its file and line, and never any other exception."""

import random
import re

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from open_psa_texts import TIME, basic, gate, group, lone, parameter, random_gates, read, refs, tag, tree

import desim_rel as dr
from desim_rel.files.conversion import converted
from desim_rel.files.open_psa import elements, translation
from desim_rel.files.open_psa.arithmetic import OPERATIONS

HERE = "<!--here-->"
A, B = refs("ab")
EVENTS = basic("a", 0.1), basic("b", 0.2)


def top(formula, *others):
    return tree(gate("top", formula), *EVENTS, *others)


def ccf(model, members, *factors):
    return tree(gate("top", tag("or", *refs(members))), HERE + group(model, members, 0.1, *factors))


def beside(element):
    return lone(0.1).replace("</opsa-mef>", f"{HERE}{element}\n</opsa-mef>")


BAD = [
    (top(HERE + tag("gate", name="tpo")), "unknown gate 'tpo'; did you mean 'top'"),
    (tree(gate("top", HERE + A)), "unknown event 'a'; did you mean|unknown event 'a'; choose"),
    (tree(gate("top", HERE + tag("basic-event", name="a"))), "if another file defines it"),
    (top(HERE + tag("gate", name="a")), "a is a basic event, not a gate"),
    (top(HERE + tag("event", name="a", type="house-event")), "not a house event"),
    (top(A, HERE + gate("a", B)), "a is defined twice; it first stands on line 6"),
    (top(A, HERE + gate("other", B)), r"2 gates are no other's input \(top, other\); choose .* --top"),
    (top(A, HERE + gate("g", *refs("h")), gate("h", *refs("g"))), "the gates form a cycle: g -> h -> g"),
    (lone(0.1, HERE + parameter("p", tag("neg", parameter("p")))), "the parameters form a cycle: p -> p"),
    (top(A, HERE + gate("g" * 300, B)), "beyond the limit of 250 characters"),
    (top(HERE + tag("pand", A, B)), "unknown formula 'pand'"),
    (top(HERE + tag("not", A, B)), "<not> takes 1 element, not 2"),
    (top(HERE + tag("or")), "takes 1 or more elements"),
    (top(HERE + tag("atleast", A, B)), "needs the attribute 'min'"),
    (top(HERE + tag("atleast", A, B, min=3)), "min must be from 0 up to the number of inputs, 2"),
    (top(HERE + tag("cardinality", A, B, min=2, max=1)), "min must be from 0 up to max"),
    (top(HERE + tag("or", A, B, min=2)), "<or> has no attribute 'min'"),
    (top(tag("atleast", A, B, HERE + A, min=2)), "a is listed twice"),
    (top(tag("or", A, HERE + "b", B)), "holds the text 'b'"),
    (tree(HERE + tag("define-gate", A, B, name="top"), *EVENTS), "top must have one formula, not 2"),
    (tree(gate("top", A), HERE + tag("define-basic-event", name="a")), "a has no probability"),
    (lone(0.1, HERE + basic("unused", 1.5)), "the probability of unused must be from 0 to 1, not 1.5"),
    (lone(HERE + '<float value="0,1"/>'), "decimal point and no comma"),
    (lone(HERE + '<float value="NaN"/>'), "must be a finite number"),
    (lone(HERE + '<float value="1e999"/>'), "beyond the limit"),
    (lone(HERE + tag("exp", 1e5)), "beyond the limit"),
    (lone(HERE + tag("div", 1.0, 0.0)), "<div> is undefined for 1, 0"),
    (lone(HERE + tag("exponential", -1.0, TIME)), "the failure rate must be 0 or more, not -1"),
    (lone(HERE + tag("periodic-test", 1e-3, 0.0, 0.0, TIME)), "test interval must be above 0"),
    (lone(HERE + tag("periodic-test", 1e-3, 10.0, TIME)), "takes 4 or 5 or 11 elements, not 3"),
    (lone(HERE + tag("periodic-test", *[0.5] * 10, TIME)), "a chance of failure by a test above 0 is not"),
    (lone(HERE + tag("beta-deviate", 0.0, 1.0)), "two shapes above 0"),
    (lone(HERE + tag("sqrt", TIME)), "this use of the mission time in <sqrt> is not supported"),
    (lone(HERE + tag("exponential", TIME, TIME)), "this use of the mission time"),
    (
        tree(gate("top", A), HERE + basic("a", tag("mul", 2.0, tag("exponential", 1.0, TIME)))),
        "no component's",
    ),
    (lone(HERE + parameter("p", unit="fit"), parameter("p", 0.1, unit="hours-1")), "unit hours-1, not fit"),
    (lone(HERE + tag("system-mission-time", unit="years")), "unit hours, not years"),
    (lone(HERE + tag("extern-function", name="f")), "external functions are not supported"),
    (beside(tag("define-event-tree", name="E")), "event trees are not supported"),
    (beside(tag("define-substitution", name="S")), "substitutions are not supported"),
    (beside(tag("define-alignment", name="S")), "alignments are not supported"),
    (beside(tag("define-extern-library", name="L", path="lib")), "external functions are not supported"),
    (beside(tag("define-fault-tree", name="T")), "T is defined twice"),
    (beside(tag("model-data", basic("p", 0.1, role="private")).replace("\n", "")), "cannot be private"),
    (beside(tag("define-gaet", name="g")), "did you mean 'define-gate'"),
    (ccf("beta-factor", "x", 0.1), "needs two <members> or more"),
    (ccf("beta", "xy", 0.1), "did you mean 'beta-factor'"),
    (ccf("phi-factor", "xy", 0.5, 0.1), "must add up to 1, not 0.6"),
    (ccf("MGL", "xyz", tag("factor", 0.1, level=3)), "no factor for the level 2"),
    (ccf("alpha-factor", [f"m{k}" for k in range(30)], *[0.1] * 10), "over 5,000 ways"),
    (
        ccf("MGL", "xy", 0.1, 0.1).replace(HERE, "").replace("</factor>\n", f"</factor>\n{HERE}", 1),
        "must be 2",
    ),
    (HERE + "<html>a page</html>", "its root is <html>"),
    (lone(0.1).replace("</define-gate>", HERE + "</gate>"), "<define-gate> on line 3 is not closed"),
    (lone(0.1).replace('<float value="0.1"', HERE + '<float value="&q;"'), "undefined entity"),
    (top(HERE + "<not>" * 5000 + A + "</not>" * 5000), "nested beyond the limit of 100 levels"),
]


@pytest.mark.parametrize(("text", "cause"), BAD, ids=[cause[:40] for _, cause in BAD])
def test_the_error_has_the_cause_and_the_line(text, cause):
    with pytest.raises(dr.ModelError, match=cause) as caught:
        read(text)
    assert (caught.value.file, caught.value.line) == ("tree.xml", text.count("\n", 0, text.index(HERE)) + 1)


def test_a_law_without_a_match_is_no_fault_where_the_top_does_not_depend_on_it():
    assert read(lone(0.1, basic("other", tag("sqrt", TIME)))) == read(lone(0.1))


@pytest.mark.parametrize(
    ("head", "inside"),
    [
        ('<!DOCTYPE opsa-mef [<!ENTITY e SYSTEM "{uri}">]>', "<label>&e;</label>"),
        ('<!DOCTYPE opsa-mef [<!ENTITY % e SYSTEM "{uri}"> %e;]>', ""),
        ('<!DOCTYPE opsa-mef SYSTEM "{uri}">', ""),
        ('<!DOCTYPE opsa-mef [<!ENTITY d "x"><!ENTITY e "&d;&d;">]>', "<label>&e;</label>"),
        ('<!DOCTYPE opsa-mef [<!ATTLIST float value CDATA "1">]>', ""),
        ("", '<xi:include xmlns:xi="http://www.w3.org/2001/XInclude" href="{uri}"/>'),
        ("", '<include file="{uri}"/>'),
    ],
)
def test_entities_and_external_references_are_refused(head, inside, tmp_path):
    other = tmp_path / "other.xml"
    other.write_text("<model-data/>")
    text = lone(0.1).replace("<opsa-mef>", f"\n{head}<opsa-mef>{inside}".format(uri=other.as_uri()))
    (tmp_path / "tree.xml").write_text(text)
    with pytest.raises(dr.ModelError, match=r"tree\.xml:2: .*refused"):
        dr.load(tmp_path / "tree.xml")


def test_the_limits_on_size_hold(monkeypatch):
    monkeypatch.setattr(translation, "MOST_SHARED_EVENTS", 6)
    with pytest.raises(dr.ModelError, match="beyond the limit of 6 events"):
        read(ccf("MGL", "xyz", 0.1, 0.1))
    monkeypatch.setattr(elements, "MOST_ELEMENTS", 5)
    with pytest.raises(dr.ModelError, match=r"tree\.xml:7: the file is beyond the limit of 5 elements"):
        read(lone(0.1))


SEED = tree(
    gate("top", tag("or", *refs(["g0", "x", "h", "C.own"]))),
    *random_gates(random.Random(3), "abcd", 1),
    tag("define-house-event", tag("constant", value="false"), name="h"),
    tag("define-component", gate("own", A), basic("a", parameter("p")), name="C", role="private"),
    basic("a", tag("GLM", parameter("p"), 1e-3, 0.1, TIME)),
    basic("b", tag("periodic-test", parameter("p"), 0.1, 100.0, 0.0, TIME)),
    basic("c", tag("Weibull", 100.0, 2.0, 0.0, 50.0)),
    basic("d", tag("histogram", 0.0, tag("bin", 0.1, 2.0))),
    group("MGL", "xyz", tag("exponential", 1e-3, TIME), parameter("p"), tag("factor", 0.5, level=3)),
    parameter("p", tag("lognormal-deviate", 1e-3, 3.0, 0.95)),
)
PIECES = re.findall(r'"[^"]*"|[\w-]+|.', SEED, re.DOTALL)
VALUES = ['""', '"0"', '"-1"', '"1e300"', '"1e-320"', '"a.b"', '"not"', '"&apos;&quot;"', '"&#10;"', '"1"']
FUZZ = settings(derandomize=True, deadline=None, database=None, max_examples=250)


def _is_read_or_refused(text):
    """What is read can also be written as a model file, which checks that it reads back the same."""
    try:
        model = read(text)
    except dr.ModelError as error:
        place = error.file, error.line or "no gate" in error.cause
    else:
        return bool(converted(model, "tree.yaml"))
    return all(place)


@FUZZ
@given(st.randoms(use_true_random=True))
def test_a_damaged_file_is_read_or_refused(rng):
    pieces = list(PIECES)
    values = [index for index, piece in enumerate(pieces) if piece[0] == '"']
    for _ in range(rng.randint(1, 2)):
        if rng.random() < 0.6:
            pieces[rng.choice(values)] = rng.choice([rng.choice(VALUES), PIECES[rng.choice(values)]])
        elif rng.random() < 0.3:
            pieces[rng.randrange(len(pieces))] = rng.choice(["", *PIECES])
    lines = "".join(pieces).split("\n")
    if rng.random() < 0.5:
        leaves = [index for index, line in enumerate(lines) if line.endswith("/>")]
        lines[rng.choice(leaves)] = rng.choice(["", lines[rng.choice(leaves)]])
    assert _is_read_or_refused("\n".join(lines))


def _applications(operands):
    names = [*OPERATIONS, "exponential", "GLM", "Weibull", "periodic-test", "bin", "case"]
    return st.builds(
        lambda name, own: tag(name, *own), st.sampled_from(names), st.lists(operands, max_size=5)
    )


LEAVES = st.sampled_from([0.0, 1.0, 0.5, -2.0, 1e-300, 1e300, TIME, parameter("p")])


@FUZZ
@given(st.recursive(LEAVES, _applications, max_leaves=8))
def test_any_expression_is_read_or_refused(expression):
    assert _is_read_or_refused(lone(expression, parameter("p", 0.25)))
