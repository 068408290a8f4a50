"""Formulas: expressions whose names are resolved, leaving only the state of the plant open.

A condition is a formula whose value is 0 or 1. Named expressions are shared, so a formula is a graph that may
be deeper than Python's stack and, written out, larger than any memory: go through it by `walk` or `fold`.
"""

from __future__ import annotations

import math
import operator
from collections.abc import Callable, Iterator, Mapping, Sequence
from types import MappingProxyType
from typing import TypeVar

import attrs

T = TypeVar("T")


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


@attrs.frozen
class InMode:
    """How many units of a component are down with the fault of this index."""

    component: int
    mode: int


@attrs.frozen
class Worn:
    """How many units of a component are up with a defect."""

    component: int


@attrs.frozen
class Level:
    """The present value of a profile, given by index, with its values at time 0, at least and at most."""

    profile: int
    first: float
    low: float
    high: float
    is_condition: bool


@attrs.frozen
class Memory:
    """One bit of a plant's state, by its number, with its value at time 0. See `model.memory`."""

    number: int
    first: float


class Apply:
    """One of OPERATORS applied to formulas. It never changes.

    `height` is its depth, and `size` its number of terms if all that is shared were written out.
    """

    __slots__ = ("_hash", "height", "operands", "operator", "size")

    def __init__(self, operator: str, operands: tuple[Formula, ...]):
        self.operator, self.operands = operator, operands
        height, size = 0, 1.0 + len(operands)
        for operand in operands:
            if isinstance(operand, Apply):
                height, size = max(height, operand.height), size + operand.size - 1.0
        self.height: int = height + 1
        self.size: float = size
        self._hash = hash((operator, operands))

    def __hash__(self) -> int:
        return self._hash

    def __eq__(self, other: object) -> bool:
        pairs, compared = [(self, other)], set()
        while pairs:
            first, second = pairs.pop()
            if first is second or (id(first), id(second)) in compared:
                continue
            if not isinstance(second, Apply) or first._shape != second._shape:
                return False
            compared.add((id(first), id(second)))
            for own, others in zip(first.operands, second.operands, strict=True):
                if isinstance(own, Apply):
                    pairs.append((own, others))
                elif own != others:
                    return False
        return True

    @property
    def _shape(self) -> tuple[int, str, int]:
        return self._hash, self.operator, len(self.operands)

    def __reduce__(self) -> tuple[type[Apply], tuple[str, tuple[Formula, ...]]]:
        return Apply, (self.operator, self.operands)  # another process hashes text otherwise

    def __repr__(self) -> str:
        return f"Apply({self.operator!r}, {self.operands if self.size < 200 else '...'})"


# What a formula may read of the plant, besides how many units are down.
Reading = InMode | Worn | Level | Memory
Formula = Constant | Down | Connected | Reading | Apply
Edge = tuple[int, int, Formula]
FALSE, TRUE = Constant(0.0), Constant(1.0)
NO_READINGS: Mapping[Reading, float] = MappingProxyType({})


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
    "priority_and": lambda first, second: bool(first and second),
    "priority_or": lambda first, other: first,
    "latched": lambda condition, reset: bool(condition and not reset),
    **dict.fromkeys(("vacant", "uses"), lambda slot, at_once, reads: at_once),
}
# These depend on the past. OPERATORS has their values only for a state that was reached in one step.
REMEMBERING = frozenset({"priority_and", "priority_or", "latched", "vacant", "uses"})
LOGICAL = frozenset({"<", "<=", "==", "not", "and", "or", *REMEMBERING})


def is_condition(formula: Formula) -> bool:
    """Whether the formula's only values are 0 and 1."""
    if isinstance(formula, Apply):
        return formula.operator in LOGICAL
    if isinstance(formula, Constant):
        return formula.value in (0, 1)
    return isinstance(formula, Connected | Memory) or (isinstance(formula, Level) and formula.is_condition)


def _joined(operator: str, conditions: Sequence[Formula], neutral: Constant) -> Formula:
    if (settled := Constant(1.0 - neutral.value)) in conditions:
        return settled
    kept = tuple(each for each in conditions if each != neutral)
    return Apply(operator, kept) if len(kept) > 1 else kept[0] if kept else neutral


def all_of(conditions: Sequence[Formula]) -> Formula:
    return _joined("and", conditions, TRUE)


def any_of(conditions: Sequence[Formula]) -> Formula:
    return _joined("or", conditions, FALSE)


def opposite(condition: Formula) -> Formula:
    if isinstance(condition, Constant):
        return Constant(1.0 - condition.value)
    if isinstance(condition, Apply) and condition.operator == "not":
        return condition.operands[0]
    if isinstance(condition, Apply) and condition.operator in ("<", "<="):
        return Apply("<=" if condition.operator == "<" else "<", condition.operands[::-1])
    return Apply("not", (condition,))


def walk(*formulas: Formula, into: Callable[[Apply], bool] | None = None) -> Iterator[Formula]:
    """The formulas and all their parts, each after its operands. A shared Apply comes once.

    An Apply that `into` turns down comes without its parts.
    """
    seen: set[int] = set()
    waiting: list[tuple[Formula, bool]] = [(formula, False) for formula in reversed(formulas)]
    while waiting:
        part, is_ready = waiting.pop()
        if is_ready or not isinstance(part, Apply):
            yield part
        elif id(part) not in seen:
            seen.add(id(part))
            waiting.append((part, True))
            if into is None or into(part):
                waiting += [(operand, False) for operand in reversed(part.operands)]


def fold(
    formula: Formula,
    leaf: Callable[[Formula], T],
    combine: Callable[[Apply, list[T]], T],
    into: Callable[[Apply], bool] | None = None,
) -> T:
    """Work something out from the leaves up, once for each shared part. `into` is as for `walk`."""
    if not isinstance(formula, Apply):
        return leaf(formula)
    found: dict[int, T] = {}
    for part in walk(formula, into=into):
        if not isinstance(part, Apply):
            continue
        if into is None or into(part):
            operands = [found[id(each)] if isinstance(each, Apply) else leaf(each) for each in part.operands]
            found[id(part)] = combine(part, operands)
        else:
            found[id(part)] = leaf(part)
    return found[id(formula)]


def substituted(formula: Formula, leaf: Callable[[Formula], Formula]) -> Formula:
    """The formula with what `leaf` gives in place of each part that is no Apply."""

    def rebuilt(part: Apply, operands: list[Formula]) -> Formula:
        same = all(map(operator.is_, operands, part.operands))
        return part if same else Apply(part.operator, tuple(operands))

    return fold(formula, leaf, rebuilt)


def negated(condition: Formula) -> Formula:
    """The opposite condition, with the negation carried inwards so that its terms in series show."""
    duals = {"and": "or", "or": "and"}
    return fold(
        condition,
        opposite,
        lambda part, operands: Apply(duals[part.operator], tuple(operands)),
        into=lambda part: part.operator in duals,
    )


def remembering(*formulas: Formula) -> Iterator[Apply]:
    """The outermost parts whose values depend on the past."""
    parts = walk(*formulas, into=lambda part: part.operator not in REMEMBERING)
    return (part for part in parts if isinstance(part, Apply) and part.operator in REMEMBERING)


def at_once(formula: Formula) -> Formula:
    """With no memory: as if all that has failed had done so in one step."""

    def plain(part: Apply, operands: list[Formula]) -> Formula:
        if part.operator not in REMEMBERING:
            return (
                part
                if all(map(operator.is_, operands, part.operands))
                else Apply(part.operator, (*operands,))
            )
        if part.operator in ("priority_and", "latched"):
            return all_of([operands[0], opposite(operands[1]) if part.operator == "latched" else operands[1]])
        return operands[part.operator != "priority_or"]

    return fold(formula, lambda leaf: leaf, plain)


def alternatives(formula: Formula) -> Iterator[Formula]:
    """The conditions of which any one makes this one hold: its terms in series."""
    parts = walk(formula, into=lambda part: part.operator == "or")
    return (part for part in parts if not (isinstance(part, Apply) and part.operator == "or"))


def leaves_of(formula: Formula, edges: Sequence[Edge]) -> set[Formula]:
    """The counts, readings and constants on which a formula's value can depend."""
    leaves: set[Formula] = {part for part in walk(formula) if not isinstance(part, Apply)}
    if any(isinstance(part, Connected) for part in leaves):
        leaves |= {part for part in walk(*(edge[2] for edge in edges)) if not isinstance(part, Apply)}
    return leaves


def components_of(formula: Formula, edges: Sequence[Edge]) -> set[int]:
    """The components on which a formula's value can depend."""
    found: set[int] = set()
    for leaf in leaves_of(formula, edges):
        if isinstance(leaf, Down):
            found.update(leaf.components)
        elif isinstance(leaf, InMode | Worn):
            found.add(leaf.component)
    return found


def evaluate(
    formula: Formula,
    down: Sequence[int],
    edges: Sequence[Edge] = (),
    readings: Mapping[Reading, float] = NO_READINGS,
) -> float:
    """The value for given numbers of down units, from scratch. The engines keep theirs incrementally.

    A reading that is left out is as at time 0. That of a mode must be given once any of its units are down.
    """

    def leaf(part: Formula) -> float:
        if isinstance(part, Constant):
            return part.value
        if isinstance(part, Down):
            return float(sum(down[index] for index in part.components))
        if isinstance(part, Connected):
            return _is_joined(part, [edge for edge in edges if evaluate(edge[2], down, (), readings)])
        if isinstance(part, InMode):
            return readings[part] if down[part.component] else 0.0
        assert not isinstance(part, Apply)
        return readings.get(part, part.first if isinstance(part, Level | Memory) else 0.0)

    return fold(formula, leaf, lambda part, values: float(OPERATORS[part.operator](*values)))


def _is_joined(question: Connected, working: Sequence[Edge]) -> float:
    neighbours: dict[int, list[int]] = {}
    for first, second, _ in working:
        neighbours.setdefault(first, []).append(second)
        neighbours.setdefault(second, []).append(first)
    reached, frontier = {question.source}, [question.source]
    while frontier:
        fresh = set(neighbours.get(frontier.pop(), ())) - reached
        reached |= fresh
        frontier += fresh
    return float(question.target in reached)
