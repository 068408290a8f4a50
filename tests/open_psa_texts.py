"""Small Open-PSA files for tests, and random trees whose truth tables are known."""

import itertools
import math
from xml.etree import ElementTree

import desim_rel as dr
from desim_rel.files.open_psa.reader import read_open_psa
from desim_rel.model.formula import evaluate

TIME = "<system-mission-time/>"


def tag(name, /, *children, **attributes):
    """A number among the children is a <float>. Each element has its own line."""
    start = " ".join([name, *(f'{key}="{value}"' for key, value in attributes.items())])
    inner = [each if isinstance(each, str) else f'<float value="{each!r}"/>' for each in children]
    return "\n".join([f"<{start}>", *inner, f"</{name}>"]) if inner else f"<{start}/>"


def refs(names):
    return [tag("event", name=name) for name in names]


def gate(name, formula, **attributes):
    return tag("define-gate", formula, name=name, **attributes)


def basic(name, expression, **attributes):
    return tag("define-basic-event", expression, name=name, **attributes)


def parameter(name, expression=None, **attributes):
    """Its definition, or without an expression a reference to it."""
    if expression is None:
        return tag("parameter", name=name, **attributes)
    return tag("define-parameter", expression, name=name, **attributes)


def group(model, members, total, *factors):
    listed = tag("members", *(tag("basic-event", name=name) for name in members))
    factors = [each if str(each).startswith("<factor") else tag("factor", each) for each in factors]
    parts = listed, tag("distribution", total), tag("factors", *factors)
    return tag("define-CCF-group", *parts, name="G", model=model)


def tree(*definitions):
    return tag("opsa-mef", tag("define-fault-tree", *definitions, name="T"))


def lone(expression, *definitions):
    """A tree whose top is one basic event."""
    return tree(gate("top", tag("event", name="a")), basic("a", expression), *definitions)


def read(text, parameters=None, top=None):
    return read_open_psa({"tree.xml": text}, parameters, top)


def chance(model, time=1000):
    result = dr.estimate(model, "point_unavailability", time=time)
    assert not result.samples
    return result.value


def is_down(model, failed):
    """`failed` has the numbers of units that are down, by component."""
    return bool(evaluate(model.formulas.failure, [failed.get(name, 0) for name in model.components]))


def states(names):
    return (dict(zip(names, each, strict=True)) for each in itertools.product((0, 1), repeat=len(names)))


def weight(state, chances):
    return math.prod(chances[name] if down else 1 - chances[name] for name, down in state.items())


MEANINGS = {
    "and": lambda values, _: all(values),
    "or": lambda values, _: any(values),
    "nand": lambda values, _: not all(values),
    "nor": lambda values, _: not any(values),
    "xor": lambda values, _: sum(values) % 2 == 1,
    "not": lambda values, _: not values[0],
    "iff": lambda values, _: values[0] == values[1],
    "imply": lambda values, _: values[0] <= values[1],
    "atleast": lambda values, bounds: sum(values) >= int(bounds["min"]),
    "cardinality": lambda values, bounds: int(bounds["min"]) <= sum(values) <= int(bounds["max"]),
}


def truth_of(text):
    """Whether the first gate holds in a state, straight from the XML. All names must be public."""
    gates = {each.get("name"): each[-1] for each in ElementTree.fromstring(text).iter("define-gate")}

    def holds(element, state):
        if element.tag == "constant":
            return element.get("value") == "true"
        if name := element.get("name"):
            return holds(gates[name], state) if name in gates else bool(state[name])
        return MEANINGS[element.tag]([holds(each, state) for each in element], element.attrib)

    return lambda state: holds(next(iter(gates.values())), state)


def random_gates(rng, events, count=4):
    """Gates of every kind, nested and shared, from g0 down. `rng` is a random.Random."""

    def formula(names, depth):
        kind = rng.choice(list(MEANINGS))
        size = {"not": 1, "iff": 2, "imply": 2}.get(kind) or rng.randint(1, 4)
        inputs = [
            formula(names, depth - 1) if depth and rng.random() < 0.3 else tag("event", name=name)
            for name in rng.sample(names, size)
        ]
        if rng.random() < 0.05:
            inputs[0] = tag("constant", value=rng.choice(["true", "false"]))
        least = rng.randint(0, size)
        bounds = {"atleast": {"min": least}, "cardinality": {"min": least, "max": rng.randint(least, size)}}
        return tag(kind, *inputs, **bounds.get(kind, {}))

    names = [f"g{number}" for number in range(count)]
    return [gate(name, formula([*events, *names[k + 1 :]], 2)) for k, name in enumerate(names)]
