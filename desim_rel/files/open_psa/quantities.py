"""The values of expressions and parameters: numbers, or else functions of the mission time."""

from __future__ import annotations

from collections.abc import Collection, Iterator, Mapping
from typing import NamedTuple

from desim_rel.distributions.law import finite
from desim_rel.errors import ModelError
from desim_rel.files.open_psa import laws
from desim_rel.files.open_psa.arithmetic import OPERATIONS, Calculator, Number
from desim_rel.files.open_psa.definitions import PARAMETER, Definition, Definitions, in_order, unexpected
from desim_rel.files.open_psa.elements import Element
from desim_rel.files.open_psa.gates import constant_of
from desim_rel.files.open_psa.laws import Curve
from desim_rel.files.wording import spelt
from desim_rel.model.expressions import read_number
from desim_rel.model.syntax import names_in, parse

_TIME = "system-mission-time"
_ONE = Number(1.0)


class Time(NamedTuple):
    """The mission time, times a factor."""

    factor: Number


class Survival(NamedTuple):
    """exp(-rate × the mission time)."""

    rate: Number


class Unsupported(NamedTuple):
    """What is valid but has no match in a model. It is refused once the top event depends on it."""

    error: ModelError


Quantity = Number | Time | Survival | Curve | Unsupported


def references(element: Element) -> Iterator[Element]:
    """The parameters that an expression names."""
    elements = [element]
    for each in elements:
        if each.tag == PARAMETER:
            yield each
        else:
            elements += each.children


class Quantities:
    """`names` has what each parameter is called in the model. Those that are `fixed` are plain numbers."""

    def __init__(
        self,
        definitions: Definitions,
        names: Mapping[Definition, str],
        overrides: Mapping[str, float | str],
        fixed: Collection[str],
    ):
        self.definitions, self.names, self.overrides = definitions, names, overrides
        self.calculate = Calculator()
        self._by_name = {name: each for each, name in names.items()}
        self.uses = {each: self._uses(each) for each in names}
        self.own: dict[Definition, Quantity] = {}  # as each is defined
        self._read: dict[Definition, Quantity] = {}  # as others read it
        for parameter in in_order(self.uses):
            name, value = names[parameter], self._parameter(parameter)
            self.own[parameter] = value
            if isinstance(value, Number):
                live = Number(value.value, spelt(name), frozenset([name]))
                value = Number(value.value) if name in fixed else live
            self._read[parameter] = value

    def _uses(self, parameter: Definition) -> list[Definition]:
        expression = parameter.content("expression")
        used = [self.definitions.find(each, parameter.scope) for each in references(expression)]
        if isinstance(text := self.overrides.get(name := self.names[parameter]), str):
            try:
                used += [self._by_name[each] for each in names_in(parse(text)) if each in self._by_name]
            except ModelError as error:
                raise ModelError(f"cannot set {name} to {text!r}: {error.cause}") from None
        return used

    def _parameter(self, parameter: Definition) -> Quantity:
        name, value = self.names[parameter], self.of(parameter.content("expression"), parameter.scope)
        if name not in self.overrides:
            return value
        if not isinstance(value, Number):
            raise parameter.element.error(f"cannot set {name}, which depends on the mission time")
        if not isinstance(given := self.overrides[name], str):
            return Number(finite(given, f"the value given for {name}"))
        read = {self.names[each]: self._read[each] for each in self.uses[parameter]}
        numbers = {key: each for key, each in read.items() if isinstance(each, Number)}
        self.calculate.fix(*(numbers[other] for other in names_in(parse(given)) if other in numbers))
        # All the names are in scope, so that a misspelling is matched against them.
        values = dict.fromkeys(self._by_name.keys() - read.keys(), 0.0)
        try:
            return Number(read_number(given, values | {key: each.value for key, each in numbers.items()}))
        except ModelError as error:
            raise ModelError(f"cannot set {name} to {given!r}: {error.cause}") from None

    def of(self, element: Element, scope: str) -> Quantity:
        tag = element.tag
        if tag in ("float", "int"):
            element.allow("value")
            element.operands(0)
            return Number(element.number("value") if tag == "float" else float(element.whole("value")))
        if tag in ("bool", "constant"):
            return Number(float(constant_of(element)))
        if tag == PARAMETER:
            parameter = self.definitions.find(element, scope)
            _check_unit(element, parameter.name, parameter.element.attributes.get("unit"))
            return self._read[parameter]
        if tag == _TIME:
            element.allow("unit")
            element.operands(0)
            _check_unit(element, "the mission time", "hours")
            return Time(_ONE)
        operands = [self.of(each, scope) for each in _operands(element)]
        for each in operands:
            if isinstance(each, Unsupported):
                return each
        try:
            value = self._law(element, operands) if tag in laws.ARGUMENTS else self._operation(tag, operands)
        except ModelError as error:
            raise element.error(error.cause) from None
        return value or Unsupported(
            element.error(
                f"this use of the mission time in <{tag}> is not supported, as no law follows it; "
                f"write a number in place of <{_TIME}>"
            )
        )

    def _law(self, element: Element, operands: list[Quantity]) -> Quantity | None:
        *given, time = operands
        numbers = [each for each in given if isinstance(each, Number)]
        if len(numbers) < len(given):
            return None
        names = next(names for names in laws.ARGUMENTS[element.tag] if len(names) == len(numbers))
        curve = Curve(element.tag, dict(zip(names, numbers, strict=True)))
        laws.check(curve)
        if reason := laws.lack_of_match(curve, self.calculate):
            return Unsupported(element.error(reason))
        if isinstance(time, Number):
            return laws.value_at(curve, time, self.calculate)
        if isinstance(time, Time) and time.factor.value > 0:
            return laws.at_speed(curve, time.factor, self.calculate)
        return None

    def _operation(self, name: str, operands: list[Quantity]) -> Quantity | None:
        numbers = [each for each in operands if isinstance(each, Number)]
        if len(numbers) == len(operands):
            return self.calculate(name, *numbers)
        if name in ("ite", "switch"):
            conditions = [each for each in operands[:-1:2] if isinstance(each, Number)]
            if 2 * len(conditions) + 1 < len(operands):
                return None
            holding = [2 * k + 1 for k, holds in enumerate(self.calculate.fix(*conditions)) if holds]
            return operands[[*holding, -1][0]]
        varying, *others = (each for each in operands if not isinstance(each, Number))
        if others:
            return None
        if name in ("mul", "neg") or (name == "div" and varying is operands[0]):
            if isinstance(varying, Time):
                return Time(self._scaled(name, varying.factor, numbers))
            if isinstance(varying, Curve):
                return varying._replace(share=self._scaled(name, varying.share or _ONE, numbers))
        if name == "exp" and isinstance(varying, Time) and varying.factor.value <= 0:
            return Survival(self.calculate("neg", varying.factor))
        if name == "sub" and isinstance(varying, Survival) and operands == [_ONE, varying]:
            return Curve("exponential", {"failure rate": varying.rate})
        return None

    def _scaled(self, name: str, factor: Number, numbers: list[Number]) -> Number:
        if name == "mul" and factor == _ONE and numbers:
            return self.calculate(name, *numbers) if len(numbers) > 1 else numbers[0]
        return self.calculate(name, factor, *numbers)


def _operands(element: Element) -> list[Element]:
    """With the pairs in a histogram's bins, and in a switch's cases, laid side by side."""
    tag = element.tag
    if tag not in OPERATIONS and tag not in laws.ARGUMENTS:
        known = ["float", "int", "bool", PARAMETER, _TIME, *laws.ARGUMENTS, *OPERATIONS]
        raise unexpected(element, "expression", known)
    element.allow()
    if tag in laws.ARGUMENTS:
        return element.operands(*(len(names) + 1 for names in laws.ARGUMENTS[tag]))
    children = element.operands(*OPERATIONS[tag].counts)
    if tag not in ("histogram", "switch"):
        return children
    pairs, kind = (children[1:], "bin") if tag == "histogram" else (children[:-1], "case")
    if tag == "histogram" and not pairs:
        raise element.error("<histogram> takes a lower bound and then bins")
    for pair in pairs:
        if pair.tag != kind:
            raise unexpected(pair, f"element in <{tag}>", [kind])
        pair.allow()
    flat = [each for pair in pairs for each in pair.operands(2)]
    return [children[0], *flat] if tag == "histogram" else [*flat, children[-1]]


def _check_unit(reference: Element, what: str, unit: str | None) -> None:
    if unit and reference.attributes.get("unit", unit).strip() != unit.strip():
        raise reference.error(
            f"{what} has the unit {unit}, not {reference.attributes['unit']}; none is converted"
        )
