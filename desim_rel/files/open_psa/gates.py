"""A gate's formula as a condition of the model."""

from __future__ import annotations

import itertools
from collections.abc import Callable, Sequence
from typing import NamedTuple

from desim_rel.files.open_psa.definitions import EVENTS, Definition, Definitions, unexpected
from desim_rel.files.open_psa.elements import Element
from desim_rel.files.wording import spelt

# How many inputs each takes; () is any number.
_OPERANDS: dict[str, tuple[int, ...]] = {"not": (1,), "iff": (2,), "imply": (2,)}
_OPERANDS |= dict.fromkeys(("and", "or", "nand", "nor", "xor", "atleast", "cardinality"), ())
_BOUNDS = {"atleast": ("min",), "cardinality": ("min", "max")}
_COUNTING = ("xor", *_BOUNDS)
_DEEPEST = 8  # levels in one condition; the model's expressions have a limit of their own


class Connective(NamedTuple):
    operator: str
    inputs: tuple[Formula, ...]
    bounds: tuple[int, ...] = ()


Formula = Definition | Connective | bool


def formula_of(element: Element, scope: str, names: Definitions, used: list[Definition]) -> Formula:
    """Checks the element, and adds the events that it names to `used`."""
    if element.tag == "event" or element.tag in EVENTS:
        used.append(names.find(element, scope))
        return used[-1]
    if element.tag == "constant":
        return constant_of(element)
    if element.tag not in _OPERANDS:
        raise unexpected(element, "formula", [*_OPERANDS, "constant", "event", *EVENTS])
    keys = _BOUNDS.get(element.tag, ())
    element.allow(*keys)
    inputs = [formula_of(each, scope, names, used) for each in element.operands(*_OPERANDS[element.tag])]
    bounds = [element.whole(key) for key in keys]
    if bounds and not 0 <= bounds[0] <= min(len(inputs), bounds[-1]):
        most = "max, and to " * (len(bounds) > 1)
        raise element.error(f"min must be from 0 up to {most}the number of inputs, {len(inputs)}")
    seen: set[Definition] = set()
    kept = []
    for child, each in zip(element.children, inputs, strict=True):
        if isinstance(each, Definition):
            if each in seen and element.tag in _COUNTING:
                raise child.error(f"{each.name} is listed twice in <{element.tag}>, which counts its inputs")
            if each in seen and not _OPERANDS[element.tag]:
                continue
            seen.add(each)
        kept.append(each)
    return Connective(element.tag, tuple(kept), tuple(bounds))


def constant_of(element: Element) -> bool:
    if element.tag not in ("constant", "bool"):
        raise unexpected(element, "Boolean constant", ["constant"])
    element.allow("value")
    element.operands(0)
    return element.flag("value")


class Conditions:
    """Spells formulas. `is_unit` tells the events that are components from those that are definitions.

    `named` makes a definition of a part that lies too deep, and returns its name.
    """

    def __init__(self, is_unit: Callable[[Definition], bool], named: Callable[[str], str], taken: set[str]):
        self.is_unit, self.named = is_unit, named
        self.constants = ("0", "1") if taken & {"true", "false"} else ("false", "true")

    def text(self, formula: Formula, depth: int = 0) -> str:
        if isinstance(formula, bool):
            return self.constants[formula]
        if isinstance(formula, Definition):
            return f"down({spelt(formula.name)}) >= 1" if self.is_unit(formula) else spelt(formula.name)
        if depth >= _DEEPEST:
            return spelt(self.named(self.text(formula)))
        operator, inputs, bounds = formula
        if operator in ("and", "or"):
            return self._joined(operator, inputs, depth)
        if operator in ("nand", "nor"):
            return f"not ({self._joined(operator[1:], inputs, depth)})"
        if operator == "xor" and len(inputs) > 2:  # an odd number of them
            halves = inputs[: len(inputs) // 2], inputs[len(inputs) // 2 :]
            inputs = tuple(Connective("xor", half) if len(half) > 1 else half[0] for half in halves)
        if bounds:
            return self._counted(inputs, bounds, depth)
        terms = [self._term(each, depth) for each in inputs]
        if operator in ("not", "imply"):
            return f"not {' or '.join(terms)}"
        return (" != " if operator == "xor" else " == ").join(terms)

    def _term(self, formula: Formula, depth: int) -> str:
        text = self.text(formula, depth + 1)
        return f"({text})" if isinstance(formula, Connective) or self._is_unit(formula) else text

    def _is_unit(self, formula: Formula) -> bool:
        return isinstance(formula, Definition) and self.is_unit(formula)

    def _joined(self, operator: str, inputs: Sequence[Formula], depth: int) -> str:
        terms = []
        for are_units, run in itertools.groupby(inputs, self._is_unit):
            same = list(run)
            if are_units:
                terms.append(f"{_down(same)} >= {len(same) if operator == 'and' else 1}")
            else:
                terms += [self._term(each, depth) for each in same]
        return f" {operator} ".join(terms)

    def _counted(self, inputs: Sequence[Formula], bounds: Sequence[int], depth: int) -> str:
        if all(map(self._is_unit, inputs)):
            count = _down(inputs)
        elif len(bounds) == 1:
            return f"at_least({bounds[0]}, {', '.join(self.text(each, depth + 1) for each in inputs)})"
        else:
            count = " + ".join(self._term(each, depth) for each in inputs)
        return f"{count} >= {bounds[0]}" if len(bounds) == 1 else f"{bounds[0]} <= {count} <= {bounds[1]}"


def _down(events: Sequence[Formula]) -> str:
    return f"down({', '.join(spelt(each.name) for each in events if isinstance(each, Definition))})"
