"""Formulas: expressions whose names are resolved, leaving only the state of the plant open.

A condition is a formula whose value is 0 or 1.
"""

from __future__ import annotations

import math
import operator
from collections.abc import Callable, Iterator, Mapping, Sequence

import attrs


@attrs.frozen
class Constant:
    value: float


@attrs.frozen
class Down:
    """How many units of these components, given by index, are down."""

    components: tuple[int, ...]


@attrs.frozen
class Connected:
    """Whether working links join two nodes, given by index."""

    source: int
    target: int


@attrs.frozen(cache_hash=True)
class Apply:
    """One of OPERATORS applied to formulas."""

    operator: str
    operands: tuple[Formula, ...]


Formula = Constant | Down | Connected | Apply
Edge = tuple[int, int, Formula]


def divide(numerator: float, denominator: float) -> float:
    """Division in a formula of the state gives 0 where the divisor is 0, as for a share of no units."""
    return numerator / denominator if denominator != 0.0 else 0.0


def power(base: float, exponent: float) -> float:
    """A power in a formula of the state gives 0 where it is undefined, and stays finite."""
    if base == 0.0:
        return 1.0 if exponent == 0.0 else 0.0
    if base < 0.0 and exponent != math.floor(exponent):
        return 0.0
    return math.pow(base, exponent) if exponent * math.log(abs(base)) < 690.0 else 1e300


OPERATORS: Mapping[str, Callable[..., float]] = {
    "+": lambda *terms: sum(terms),
    "neg": operator.neg,
    "*": operator.mul,
    "/": divide,
    "**": power,
    "min": lambda *terms: min(terms),
    "max": lambda *terms: max(terms),
    "<": operator.lt,
    "<=": operator.le,
    "==": operator.eq,
    "not": operator.not_,
    "and": lambda *terms: all(terms),
    "or": lambda *terms: any(terms),
}
LOGICAL = frozenset({"<", "<=", "==", "not", "and", "or"})


def is_condition(formula: Formula) -> bool:
    """Whether the formula's only values are 0 and 1."""
    if isinstance(formula, Constant):
        return formula.value in (0, 1)
    return isinstance(formula, Connected) or (isinstance(formula, Apply) and formula.operator in LOGICAL)


def walk(formula: Formula) -> Iterator[Formula]:
    """The formula and all its parts."""
    yield formula
    if isinstance(formula, Apply):
        for operand in formula.operands:
            yield from walk(operand)


def alternatives(formula: Formula) -> Iterator[Formula]:
    """The conditions of which any one makes this one hold: its terms in series."""
    if isinstance(formula, Apply) and formula.operator == "or":
        for operand in formula.operands:
            yield from alternatives(operand)
    else:
        yield formula


def components_of(formula: Formula, edges: Sequence[Edge]) -> set[int]:
    """The components on which a formula's value can depend."""
    parts = list(walk(formula))
    if any(isinstance(part, Connected) for part in parts):
        parts += [part for edge in edges for part in walk(edge[2])]
    return {index for part in parts if isinstance(part, Down) for index in part.components}


def evaluate(formula: Formula, down: Sequence[int], edges: Sequence[Edge] = ()) -> float:
    """The value for given numbers of down units, from scratch. The engines keep theirs incrementally."""
    if isinstance(formula, Constant):
        return formula.value
    if isinstance(formula, Down):
        return float(sum(down[index] for index in formula.components))
    if isinstance(formula, Apply):
        return float(OPERATORS[formula.operator](*(evaluate(part, down, edges) for part in formula.operands)))
    neighbours: dict[int, list[int]] = {}
    for first, second, works in edges:
        if evaluate(works, down):
            neighbours.setdefault(first, []).append(second)
            neighbours.setdefault(second, []).append(first)
    reached, frontier = {formula.source}, [formula.source]
    while frontier:
        fresh = set(neighbours.get(frontier.pop(), ())) - reached
        reached |= fresh
        frontier += fresh
    return float(formula.target in reached)
