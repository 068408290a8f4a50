"""A diagram must give what its formula gives, in every state."""

import itertools
import random

import pytest

import desim_rel as dr
from desim_rel.analysis.budget import Budget, TooLargeError
from desim_rel.analysis.decision_diagram import END, DecisionDiagram, linear_terms
from desim_rel.model.formula import Down, evaluate

COUNTS = {"a": 3, "b": 2, "c": 1, "d": 2}


def random_number(rng, depth):
    if not depth:
        names = ", ".join(rng.sample(list(COUNTS), rng.randint(1, 2)))
        return rng.choice([f"down({names})", f"up({names})", str(rng.choice([1, 2, 0.5]))])
    left, right = random_number(rng, depth - 1), random_number(rng, depth - 1)
    forms = [f"({left} + {right})", f"({left} - {right})", f"{left} * {right}", f"min({left}, {right})"]
    return rng.choice([*forms, f"{left} / 4", f"({random_condition(rng, depth - 1)})"])


def random_condition(rng, depth):
    if not depth or rng.random() < 0.4:
        comparison = f"{random_number(rng, depth)} {rng.choice(['<', '<=', '==', '>='])} {rng.randint(0, 3)}"
        return rng.choice([comparison, comparison, "connected(0, 4)"])
    left, right = random_condition(rng, depth - 1), random_condition(rng, depth - 1)
    return rng.choice([f"({left} and {right})", f"({left} or {right})", f"(not ({left}))"])


def build(model, formula, budget):
    counts = [component.count for component in model.components.values()]
    diagram = DecisionDiagram(budget)

    def leaves(part):
        if isinstance(part, Down) and len(part.components) == 1:
            return diagram.variable(part.components[0], range(counts[part.components[0]] + 1))
        return None

    return diagram, diagram.of(formula, model.formulas.edges, leaves)


@pytest.mark.parametrize("seed", range(60))
def test_a_diagram_agrees_with_its_formula(seed):
    rng = random.Random(seed)
    pairs = [(0, 1), (3, 4), *(rng.sample(range(5), 2) for _ in range(5))]
    model = dr.Model(
        components={name: dr.Component(count=count, lifetime=1) for name, count in COUNTS.items()},
        links=[(a, b, f"down({rng.choice(list(COUNTS))}) < {rng.randint(1, 2)}") for a, b in pairs],
        fails_when=random_condition(rng, 3),
        reward=random_number(rng, 3),
    )
    for formula in (model.formulas.failure, model.formulas.reward):
        diagram, root = build(model, formula, Budget.full())
        for down in itertools.product(*(range(count + 1) for count in COUNTS.values())):
            node = root
            while diagram.levels[node] != END:
                node = diagram.children[node][down[diagram.levels[node]]]
            assert diagram.values[node] == pytest.approx(evaluate(formula, down, model.formulas.edges))


def test_a_vote_grows_in_step_with_its_size_and_stops_at_its_budget():
    names = [f"u{k}" for k in range(2000)]
    model = dr.Model(
        components=dict.fromkeys(names, dr.Component(lifetime=1)), fails_when=f"down({', '.join(names)}) >= 3"
    )
    diagram, root = build(model, model.formulas.failure, Budget.full())
    assert len(diagram.reachable(root)) == 3 * 1998 + 2
    with pytest.raises(TooLargeError):
        build(model, model.formulas.failure, Budget(steps=1000, operations=0, may_compile=False))


def test_a_chain_of_shared_gates_is_neither_written_out_nor_rebuilt():
    depth = 1200
    gates = {
        f"g{k}": f"(g{k - 1} and down(u{k}) == 1) or (g{k - 1} and down(u{k}) == 0)" for k in range(1, depth)
    }
    model = dr.Model(
        components={f"u{k}": dr.Component(lifetime=1) for k in range(depth)},
        define={"g0": "down(u0) == 1", **gates},
        fails_when=f"g{depth - 1}",
    )
    diagram, root = build(model, model.formulas.failure, Budget(steps=2e5, operations=0, may_compile=False))
    assert (diagram.levels[root], diagram.children[root]) == (0, (diagram.false, diagram.true))


def test_a_shared_sum_is_weighed_once():
    sums = {f"s{k}": f"(s{k - 1} + 3 * s{k - 1}) / 4 + 1" for k in range(1, 1200)}
    model = dr.Model(
        components=dict.fromkeys("ab", dr.Component(lifetime=1)),
        define={"s0": "down(a, b) - 3 * down(b)", **sums},
        fails_when="s1199 > 0",
        reward="s1199",
    )
    assert linear_terms(model.formulas.reward) == (1199, {Down((0,)): 1, Down((1,)): -2})
