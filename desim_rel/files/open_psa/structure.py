"""A condition on counts of failed units, as gates over one event for each unit."""

from __future__ import annotations

import functools
import itertools
import math
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

from desim_rel.errors import UnsupportedError
from desim_rel.model.formula import OPERATORS, Apply, Constant, Down, Formula, is_condition, walk

MOST_INPUTS = 1_000_000  # of all the gates that are tried
_EXACT = 2.0**40  # whole numbers up to here add up without rounding, in any order


class Event(NamedTuple):
    component: int
    unit: int


class Gate:
    """`operator` is a tag of the format, and `least` the bound of an <atleast>. No two are alike."""

    __slots__ = ("inputs", "least", "operator")

    def __init__(self, operator: str, inputs: tuple[Gate | Event, ...], least: int):
        self.operator, self.inputs, self.least = operator, inputs, least


Condition = Gate | Event | bool


class _Sum(NamedTuple):
    """A constant, plus a whole number for each of the conditions that holds."""

    constant: float
    weights: Mapping[Gate | Event, int]

    def times(self, factor: float) -> _Sum:
        weights = {each: int(factor * weight) for each, weight in self.weights.items() if factor}
        return _Sum(factor * self.constant, weights)

    @property
    def is_exact(self) -> bool:
        return self.constant.is_integer() and self.size < _EXACT

    @property
    def size(self) -> float:
        return abs(self.constant) + sum(map(abs, self.weights.values()))


_Cases = dict[float, Condition]  # when a number has each of its values


class Structure:
    """`names` has the gates that stand for `definitions`, and `top` stands for `failure`."""

    def __init__(self, failure: Formula, definitions: Mapping[str, Formula], counts: Sequence[int]):
        self.names: dict[Gate, str] = {}
        self._counts, self._inputs = counts, 0
        self._gates: dict[tuple[str, tuple[Gate | Event, ...], int], Gate] = {}
        self._found: dict[int, Condition | _Sum | _Cases] = {}
        named = {id(formula): name for name, formula in reversed(list(definitions.items()))}
        for part in walk(failure):
            if isinstance(part, Apply):
                found = self._found[id(part)] = self._applied(part)
                if isinstance(found, Gate) and id(part) in named:
                    self.names.setdefault(found, named[id(part)])
        self.top, self.top_name = self._condition(failure), named.get(id(failure))

    def _spend(self, inputs: int) -> None:
        self._inputs += inputs
        if self._inputs > MOST_INPUTS:
            raise UnsupportedError(f"as gates, the condition is beyond the limit of {MOST_INPUTS:,} inputs")

    def _gate(self, operator: str, inputs: Iterable[Gate | Event], least: int = 0) -> Gate:
        key = operator, tuple(inputs), least
        self._spend(len(key[1]))
        return self._gates.setdefault(key, Gate(*key))

    def _not(self, condition: Condition) -> Condition:
        if isinstance(condition, bool):
            return not condition
        if isinstance(condition, Gate) and condition.operator == "not":
            return condition.inputs[0]
        return self._gate("not", [condition])

    def _joined(self, operator: str, conditions: Sequence[Condition]) -> Condition:
        settling = operator == "or"
        if any(each is settling for each in conditions):
            return settling
        inputs = list(dict.fromkeys(each for each in conditions if not isinstance(each, bool)))
        return self._gate(operator, inputs) if len(inputs) > 1 else inputs[0] if inputs else not settling

    def _at_least(self, least: int, inputs: Sequence[Gate | Event]) -> Condition:
        if not 0 < least <= len(inputs):
            return least <= 0
        if least in (1, len(inputs)):
            return self._joined("or" if least == 1 else "and", inputs)
        return self._gate("atleast", inputs, least)

    def _value(self, part: Formula) -> Condition | _Sum | _Cases:
        if isinstance(part, Constant):
            return _Sum(float(part.value), {})
        if isinstance(part, Down):
            self._spend(sum(self._counts[index] for index in part.components))
            return _Sum(0.0, {Event(k, unit): 1 for k in part.components for unit in range(self._counts[k])})
        return self._found[id(part)]

    def _condition(self, part: Formula) -> Condition:
        found = bool(part.value) if isinstance(part, Constant) else self._value(part)
        assert isinstance(found, Condition)
        return found

    def _number(self, part: Formula) -> _Sum | _Cases:
        found = self._value(part)
        if isinstance(found, bool):
            return _Sum(float(found), {})
        return _Sum(0.0, {found: 1}) if isinstance(found, Gate | Event) else found

    def _applied(self, part: Apply) -> Condition | _Sum | _Cases:
        operator = part.operator
        if operator == "not":
            return self._not(self._condition(part.operands[0]))
        if operator in ("and", "or"):
            inputs: list[Condition] = []
            for each in map(self._condition, part.operands):
                is_alike = isinstance(each, Gate) and each.operator == operator and each not in self.names
                inputs += each.inputs if isinstance(each, Gate) and is_alike else [each]
            return self._joined(operator, inputs)
        if operator == "==" and all(map(is_condition, part.operands)):
            pair = {each: None for each in map(self._condition, part.operands) if not isinstance(each, bool)}
            if len(pair) == 2:
                return self._not(self._gate("xor", pair))
        numbers = [self._number(each) for each in part.operands]
        sums = [each for each in numbers if isinstance(each, _Sum)]
        if len(sums) == len(numbers) and (linear := self._linear(operator, sums)) is not None:
            return linear
        cases = self._by_cases(operator, [self._cases(each) for each in numbers])
        return cases.get(1.0, False) if is_condition(part) else cases

    def _linear(self, operator: str, sums: list[_Sum]) -> Condition | _Sum | None:
        """None unless whole numbers do: the model rounds the others in its own order."""
        if operator in ("<", "<=") and not all(each.weights for each in sums):
            side = bool(sums[0].weights)  # of the constant
            if abs(bound := sums[side].constant) < _EXACT:
                rounded = math.ceil(bound) if (operator == "<") == side else math.floor(bound)
                sums[side] = _Sum(float(rounded), {})
        if not all(each.is_exact for each in sums):
            return None
        if operator == "neg":
            return sums[0].times(-1)
        if operator == "+":
            return self._total(sums)
        if operator == "*" and not all(each.weights for each in sums):
            factor, other = sorted(sums, key=lambda each: len(each.weights))
            return other.times(factor.constant) if factor.size * other.size < _EXACT else None
        if operator not in ("<", "<=", "=="):
            return None
        excess = self._total([sums[1], sums[0].times(-1)])
        if operator == "==":
            return self._equals(excess, 0)
        return self._reaches(excess, int(operator == "<"))

    def _total(self, sums: Sequence[_Sum]) -> _Sum:
        weights: Counter[Gate | Event] = Counter()
        for each in sums:
            self._spend(len(each.weights))
            weights.update(each.weights)
        return _Sum(sum(each.constant for each in sums), {key: own for key, own in weights.items() if own})

    def _equals(self, total: _Sum, value: int) -> Condition:
        return self._joined("and", [self._reaches(total, value), self._not(self._reaches(total, value + 1))])

    def _reaches(self, total: _Sum, bound: int) -> Condition:
        """Whether the sum is at the bound or above."""
        if total.weights and max(total.weights.values()) < 0:
            return self._not(self._reaches(total.times(-1), 1 - bound))
        need = bound - int(total.constant)
        literals: Counter[Condition] = Counter()
        for each, weight in total.weights.items():
            literals[each if weight > 0 else self._not(each)] += abs(weight)
            need -= min(weight, 0)
        groups: dict[int, list[Gate | Event]] = {}
        for literal, weight in literals.items():
            assert not isinstance(literal, bool)
            groups.setdefault(weight, []).append(literal)
        return self._weighted(sorted(groups.items(), reverse=True), need)

    def _weighted(self, groups: list[tuple[int, list[Gate | Event]]], need: int) -> Condition:
        """So many of the first group, and the rest of the need from the others: for each such number."""
        rest = sum(weight * len(inputs) for weight, inputs in groups)
        if not 0 < need <= rest:
            return need <= 0
        needs: Iterable[int] = [need]
        choices: list[dict[int, range]] = []
        for weight, inputs in groups:
            rest -= weight * len(inputs)
            choices.append(
                {
                    own: range(max(0, -((rest - own) // weight)), min(len(inputs), -(-own // weight)) + 1)
                    for own in needs
                }
            )
            self._spend(sum(map(len, choices[-1].values())))
            needs = {
                own - k * weight for own, taken in choices[-1].items() for k in taken if own > k * weight
            }
        met: dict[int, Condition] = {}
        for (weight, inputs), chosen in zip(groups[::-1], choices[::-1], strict=True):
            met = {
                own: self._joined(
                    "or",
                    [
                        self._joined("and", [self._at_least(k, inputs), met.get(own - k * weight, True)])
                        for k in taken
                    ],
                )
                for own, taken in chosen.items()
            }
        return met[need]

    def _cases(self, number: _Sum | _Cases) -> _Cases:
        if not isinstance(number, _Sum):
            return number
        if not number.weights:
            return {number.constant: True}
        values = {int(number.constant)}
        for weight in number.weights.values():
            self._spend(len(values))
            values |= {value + weight for value in values}
        return {float(value): self._equals(number, value) for value in sorted(values)}

    def _by_cases(self, operator: str, operands: list[_Cases]) -> _Cases:
        def combined(*together: _Cases) -> _Cases:
            self._spend(math.prod(map(len, together)))
            ways: dict[float, list[Condition]] = {}
            for way in itertools.product(*(each.items() for each in together)):
                value = float(OPERATORS[operator](*(own for own, _ in way)))
                ways.setdefault(value, []).append(self._joined("and", [when for _, when in way]))
            return {value: self._joined("or", each) for value, each in ways.items()}

        return functools.reduce(combined, operands) if len(operands) > 1 else combined(*operands)
