"""Static fault trees by modules and compiled diagrams, against enumeration and closed forms."""

import itertools
import math

import numpy as np
import pytest
from random_trees import random_tree

import desim_rel as dr
from desim_rel.analysis import binary_diagrams, combination
from desim_rel.analysis.budget import Budget, OutOfTimeError, TooLargeError, obeying
from desim_rel.analysis.combination import Combination
from desim_rel.analysis.gates import Gates
from desim_rel.analysis.outcomes import Outcomes, PartsDiagram
from desim_rel.analysis.tree_modules import modules_of
from desim_rel.model.formula import Apply, Constant, Down, evaluate
from desim_rel.sampling.stop import Stop


@pytest.fixture(autouse=True)
def _even_small_trees_go_by_modules(monkeypatch):
    monkeypatch.setattr(combination, "FEW_STEPS", 0)


def failed(k):
    return Apply("<=", (Constant(1.0), Down((k,))))


def events(count):
    return [Outcomes(2, {k: [0, 1]}, None, [0, 1], [1, 0]) for k in range(count)]


def model_of(names, fails_when, **define):
    return dr.Model(components=dict.fromkeys(names, dr.Component()), fails_when=fails_when, define=define)


@pytest.mark.parametrize("seed", range(60))
def test_means_and_frequencies_are_those_of_all_the_states(seed):
    model = random_tree(seed, events=6, gates=3 + seed % 6, most_units=1 + seed % 2, linked=seed % 3 == 0)
    rng, formulas = np.random.default_rng(seed), model.formulas
    counts = [component.count for component in model.components.values()]
    states = [list(itertools.product(range(counts[0] + 1), range(counts[1] + 1)))]  # two that are tied
    states += [[(down,) for down in range(count + 1)] for count in counts[2:]]
    parts = []
    for k, own in enumerate(states):
        down = dict(enumerate(zip(*own, strict=True), k + (k > 0)))
        origins, targets = np.array(list(itertools.permutations(range(len(own)), 2))).T
        parts.append(Outcomes(len(own), down, 1 if k == 4 and seed % 5 == 0 else None, origins, targets))
    laws = [rng.dirichlet(np.ones(part.size), size=1 + k % 2) for k, part in enumerate(parts)]
    flows = [rng.random((1, len(part.origins))) for part in parts]

    fails = {}
    for outcomes in itertools.product(*(range(part.size) for part in parts)):
        down = [units for own, outcome in zip(states, outcomes, strict=True) for units in own[outcome]]
        fails[outcomes] = (
            evaluate(formulas.failure, down, formulas.edges) or outcomes[4] == parts[4].uncovered
        )
    mean, frequency = np.zeros(2), np.zeros(2)
    for outcomes, is_failed in fails.items():
        chances = [law[:, outcome] for law, outcome in zip(laws, outcomes, strict=True)]
        mean += is_failed * math.prod(chances)
        for k, part in enumerate(() if is_failed else parts):
            moves = zip(part.origins, part.targets, flows[k][0], strict=True)
            rate = sum(
                r * fails[*outcomes[:k], b, *outcomes[k + 1 :]] for a, b, r in moves if a == outcomes[k]
            )
            frequency += rate * math.prod(chances[:k] + chances[k + 1 :])

    for whole in (False, True):
        found = Combination(formulas.failure, formulas.edges, parts, Budget.full(), True, whole)
        assert found.mean(laws) == pytest.approx(mean, rel=1e-11, abs=0)
        assert found.mean(laws, negated=True) == pytest.approx(1 - mean, abs=1e-12)
        assert found.frequency(laws, flows) == pytest.approx(frequency, rel=1e-11, abs=0)


@pytest.mark.parametrize("seed", range(25))
def test_a_tree_with_many_modules_agrees_with_its_one_plain_diagram(seed, monkeypatch):
    formula, rng = random_tree(seed, events=60, gates=20).formulas.failure, np.random.default_rng(seed)
    laws, flows = list(rng.dirichlet([1, 1], size=(60, 1))), list(rng.random((60, 1, 2)))
    by_modules = Combination(formula, (), events(60), Budget.full(), with_moves=True)
    monkeypatch.setattr(combination, "FEW_STEPS", 1e9)
    plain = Combination(formula, (), events(60), Budget.full(), with_moves=True)
    assert by_modules.mean(laws) == pytest.approx(plain.mean(laws), rel=1e-11, abs=0)
    assert by_modules.frequency(laws, flows) == pytest.approx(plain.frequency(laws, flows), rel=1e-11, abs=0)


def test_events_that_stand_together_and_gates_that_share_only_with_each_other_become_modules():
    model = model_of(
        "abcdefgh",
        "(x and y) or (down(e, f) >= 2) or (down(f, g) >= 2) or down(h) >= 1",
        x="down(a, b, c) >= 1",
        y="down(a, b, d) >= 1",
    )
    modules = modules_of(Gates(model.formulas.failure, PartsDiagram(events(8), (), Budget.full())), 8)
    parts = sorted(sorted(k for k in module.inputs if k < 8) for module in modules)
    assert [own for own in parts if own] == [[0, 1], [2, 3], [4, 5, 6], [7]]


def test_tiny_chances_keep_their_digits_through_negated_modules():
    model = model_of("abcd", "not (x or y)", x="not down(a, b) >= 1", y="(down(c) >= 1) == (down(d) >= 1)")
    found = Combination(model.formulas.failure, (), events(4), Budget.full())
    assert found.mean([np.array([[1.0, 1e-90]])] * 4) == pytest.approx(4e-180, rel=1e-12, abs=0)


def test_a_chain_of_gates_deeper_than_any_stack_is_solved():
    """Two neighbours in a row of events, negated at the top so that the package recurses through them all."""
    count, chance = 6000, 0.01
    top = failed(0)
    for k in range(1, count):
        top = Apply("or", (top, Apply("and", (failed(k - 1), failed(k)))))
    found = Combination(Apply("not", (top,)), (), events(count), Budget.full())
    step = np.array([[1 - chance, chance], [1 - chance, 0]])
    expected = (1 - chance) * np.linalg.matrix_power(step, count - 1)[0].sum()
    assert found.mean([np.array([[1 - chance, chance]])] * count) == pytest.approx(expected, rel=1e-10)


def crossed_pairs(count):
    """Any pair fails, and not all of the first members do. Visiting that gate first is ruinous."""
    pairs = [Apply("and", (failed(k), failed(count + k))) for k in range(count)]
    firsts = Apply("and", tuple(map(failed, range(count))))
    return Apply("and", (Apply("not", (firsts,)), Apply("or", tuple(pairs))))


def test_another_order_is_tried_when_one_is_ruinous(monkeypatch):
    count, orders = 30, binary_diagrams.variable_orders

    def worst_first(nodes):
        good = next(orders(nodes))
        return iter([good[::2] + good[1::2], good])

    monkeypatch.setattr(binary_diagrams, "variable_orders", worst_first)
    budget = Budget.full()
    found = Combination(crossed_pairs(count), (), events(2 * count), budget)
    expected = 1 - 0.75**count - 0.5**count * (1 - 0.5**count)
    assert found.mean([np.array([[0.5, 0.5]])] * 2 * count) == pytest.approx(expected, rel=1e-12)
    assert Budget.full().operations - budget.operations > 1e7


@pytest.fixture(scope="module")
def tangle():
    pairs = np.random.default_rng(1).integers(200, size=(900, 2)).tolist()
    return Apply("or", tuple(Apply("and", (failed(a), failed(b))) for a, b in pairs))


def test_a_hopeless_tree_ends_with_its_budget(tangle):
    with pytest.raises(TooLargeError, match="too many ways"):
        Combination(tangle, (), events(200), Budget(steps=1e5, operations=6e7, may_compile=False))


def test_a_hopeless_tree_ends_with_the_run(tangle, monkeypatch):
    stop, orders = Stop(), binary_diagrams.variable_orders
    monkeypatch.setattr(binary_diagrams, "variable_orders", lambda nodes: stop.set() or orders(nodes))
    with obeying(stop), pytest.raises(OutOfTimeError):
        Combination(tangle, (), events(200), Budget.full())


def test_a_gate_that_remembers_is_refused():
    model = model_of("abc", "down(a) >= 1 or priority_and(down(b) >= 1, down(c) >= 1)")
    with pytest.raises(TooLargeError, match="order of events"):
        Combination(model.formulas.failure, (), events(3), Budget.full())


@pytest.mark.parametrize(
    ("measure", "time", "repair", "crew"),
    [
        ("unavailability", None, 0.1, None),
        ("failure_frequency", None, 0.1, None),
        ("failure_frequency", None, 0.1, "fitter"),
        ("unreliability", [0.3, 1.0], None, None),
        ("mttf", None, None, None),
    ],
)
def test_every_measure_goes_through_the_modules(measure, time, repair, crew, monkeypatch):
    tree = random_tree(3, events=14, gates=8, coherent=True)
    units = {
        name: dr.Component(
            lifetime=dr.Weibull(shape=1.5, mean=2 + k),
            repair=repair and dr.Exponential(mean=repair),
            crew=crew,
        )
        for k, name in enumerate(tree.components)
    }
    crews = {crew: dr.Crew(size=1)} if crew else {}
    model = dr.Model(components=units, define=tree.define, fails_when=tree.fails_when, crews=crews)
    values = []
    for steps in (0, 1e9):
        monkeypatch.setattr(combination, "FEW_STEPS", steps)
        found = dr.estimate(model, measure, time=time, method="modular")
        values.append([each.value for each in found] if time else found.value)
    assert values[0] == pytest.approx(values[1], rel=1e-9)
