"""Models written in Python: validation, conditions and block diagrams."""

import itertools
import pickle

import attrs
import pytest

import desim_rel as dr
from desim_rel.model.expressions import read_number
from desim_rel.model.formula import evaluate
from desim_rel.model.law_text import read_law

LIFE = dr.Exponential(mean=100)


def plant(fails_when="down(a) >= 1", **extra):
    counts = {"a": 2, "b": 1, "c d": 3}
    components = {name: dr.Component(count=count, lifetime=LIFE) for name, count in counts.items()}
    return dr.Model(**{"components": components, "fails_when": fails_when, **extra})


@pytest.mark.parametrize(
    ("fails_when", "failed"),
    [
        (dr.series("a", "b"), lambda a, b, c: a + b > 0),
        (dr.parallel("a", "b"), lambda a, b, c: a + b == 3),
        (dr.k_out_of_n(2, "c d"), lambda a, b, c: c >= 2),
        (dr.series("b", dr.parallel("a")), lambda a, b, c: b == 1 or a == 2),
        (dr.k_out_of_n(3, "a", dr.series("b"), dr.parallel("c d")), lambda a, b, c: a + b + (c == 3) > 1),
        (
            "at_least(2, down(a) > 0, up(b) == 0, down('c d') == 3)",
            lambda a, b, c: (a > 0) + b + (c == 3) > 1,
        ),
        ("NOT 0.5 * up(a) + up(b) >= 1", lambda a, b, c: a > 0 and b == 1),
        ("0 < down(a) < 2", lambda a, b, c: a == 1),
    ],
)
def test_a_condition_means_what_it_says(fails_when, failed):
    failure = plant(fails_when).formulas.failure
    for down in itertools.product(range(3), range(2), range(4)):
        assert evaluate(failure, down) == failed(*down)


@pytest.mark.parametrize(
    ("text", "value"), [("-2**2", -4), ("2**-1", 0.5), ("1 - 2 - 3", -4), ("8/4/2", 1), ("1E-1*lambda", 0.3)]
)
def test_arithmetic_follows_the_usual_precedence(text, value):
    assert read_number(text, {"lambda": 3}) == pytest.approx(value)


def test_a_law_reads_as_in_python():
    assert read_law("weibull(Shape=2, mean=life / 2)", {"life": 10}) == dr.Weibull(shape=2, mean=5)


def test_a_model_is_a_frozen_value():
    model = plant()
    assert pickle.loads(pickle.dumps(model)) == model
    assert hash(attrs.evolve(model)) == hash(model)
    with pytest.raises(attrs.exceptions.FrozenInstanceError):
        model.name = "other"


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: plant("down(aa) > 1"), "fails_when: unknown component 'aa'; did you mean 'a'"),
        (lambda: plant("down(a)"), "expected a condition"),
        (lambda: plant("down(a) = 1"), "write == to compare"),
        (lambda: plant("__import__('os')"), "unknown function"),
        (lambda: plant("connected(1, 3)", links=[(1, 2, "up(b) > 0")]), "unknown node '3'"),
        (
            lambda: plant(components={"a": dr.Component(lifetime=LIFE, crew="x")}),
            "components.a.crew: unknown",
        ),
        (lambda: dr.Component(lifetime=LIFE, count=0), "count must be 1 or more"),
        (lambda: dr.Component(lifetime=LIFE, count=2, active=3), "exceeds count"),
        (lambda: dr.Component(lifetime=0), "lifetime must be above 0"),
        (lambda: dr.Component(lifetime=LIFE, modes=[dr.Mode(name="x", probability=0.7)]), "add up to 0.7"),
        (lambda: dr.Crew(order="fifo"), "unknown order"),
        (lambda: dr.Shifts(period=24, windows=[(22, 30)]), "within the period"),
        (lambda: dr.Stock(initial=10**9, lead_time=1), "100,000 orders"),
        (lambda: dr.Stock(initial=-1, lead_time=1), "initial must be 0 or more"),
    ],
)
def test_a_bad_model_names_the_place_and_the_cause(make, message):
    with pytest.raises(dr.ModelError, match=message):
        make()
