"""A model in the making, and the conditions under which a tree's events and gates have failed."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from types import MappingProxyType
from typing import Any

from desim_rel.errors import ModelError
from desim_rel.files.galileo.tree import Element, Tree, fault
from desim_rel.files.wording import spelt, unused
from desim_rel.model import Component, Crew, GroupInspection, Model, Position, Shock

ALWAYS = "1"

_NOTHING: Mapping[str, str] = MappingProxyType({})
_CLASSES: Mapping[str, Any] = {
    "components": Component,
    "positions": Position,
    "shocks": Shock,
    "inspections": GroupInspection,
    "crews": Crew,
}


def listed(names: Iterable[str]) -> str:
    return ", ".join(map(spelt, names))


class Draft:
    """The model's parts by name, each as the keys of its class.

    An event is a component and a spare gate a position. Any other gate is a definition of its failure, and so
    is an event that nothing of its own can fail.
    """

    def __init__(self, tree: Tree, dialect: str):
        self.tree, self.dialect = tree, dialect
        self.components: dict[str, dict[str, Any]] = {}
        self.positions: dict[str, dict[str, Any]] = {}
        self.shocks: dict[str, dict[str, Any]] = {}
        self.inspections: dict[str, dict[str, Any]] = {}
        self.crews: dict[str, dict[str, Any]] = {}
        self.define: dict[str, str] = {}
        self.masks: dict[str, str] = {}  # the definition that a dependant's parents read in its place
        self.repaired: dict[str, None] = {}  # the events and gates that may work again after failing
        self.origins: dict[str, Element] = dict(tree.elements)
        self.notices: dict[str, list[Element]] = {}
        self.never = "0" if "false" in tree.elements else "false"

    def fresh(self, element: Element, suffix: str) -> str:
        """A name for something more that the element needs."""
        name = unused(f"{element.name}_{suffix}", self.origins)
        self.origins[name] = element
        return name

    def named(self, element: Element, suffix: str, condition: str) -> str:
        """Defines the condition, and gives its name as an expression holds it."""
        name = self.fresh(element, suffix)
        self.define[name] = condition
        return spelt(name)

    def notice(self, element: Element, text: str) -> None:
        self.notices.setdefault(text, []).append(element)

    def speed_by(self, name: str, factor: str) -> None:
        keys = self.components[name]
        keys["ageing_speed"] = f"({keys['ageing_speed']}) * ({factor})" if "ageing_speed" in keys else factor

    def _has_count(self, name: str) -> bool:
        return name in self.components or self.tree.is_spare_gate(name)

    def failed_itself(self, name: str) -> str:
        return f"down({spelt(name)}) >= 1" if self._has_count(name) else spelt(name)

    def failed(self, name: str) -> str:
        """As its parents see it."""
        return spelt(self.masks[name]) if name in self.masks else self.failed_itself(name)

    def at_least(self, least: int, names: Sequence[str], instead: Mapping[str, str] = _NOTHING) -> str:
        """That so many have failed. `instead` has a definition's name, or ALWAYS, to read for some."""
        counted, conditions = [], []
        for name in names:
            if instead.get(name) == ALWAYS:
                least -= 1
            elif name in instead or name in self.masks or not self._has_count(name):
                conditions.append(instead.get(name) or self.failed(name))
            else:
                counted.append(name)
        total = len(counted) + len(conditions)
        if not 0 < least <= total:
            return self.never if least > 0 else ALWAYS
        counts = [f"down({listed(counted)})"] if counted else []
        if least == 1:
            return " or ".join([f"{count} >= 1" for count in counts] + conditions)
        if least == total:
            return " and ".join([f"{count} >= {len(counted)}" for count in counts] + conditions)
        return f"{' + '.join(counts + conditions)} >= {least}"

    def differences(self, other: Draft) -> list[Element]:
        """The events and gates that the two do not write alike, in the order of the file."""
        found = {
            (element := first.origins[name]).name: element
            for first, second in ((self, other), (other, self))
            for group in (*_CLASSES, "define")
            for name, part in getattr(first, group).items()
            if getattr(second, group).get(name) != part
        }
        return sorted(found.values(), key=lambda element: element.line)

    def model(self) -> Model:
        """Raises ModelError, with the line, for what is beyond the limits of a model."""
        parts: dict[str, Any] = {group: {} for group in _CLASSES}
        made: dict[object, object] = {}  # a large tree has few kinds of event
        for group, kind in _CLASSES.items():
            for name, keys in getattr(self, group).items():
                try:
                    key = (group, *keys.items())
                    parts[group][name] = made[key] = made.get(key) or kind(**keys)
                except ModelError as error:
                    raise fault(self.origins[name], error.cause) from None
        try:
            return Model(**parts, define=self.define, fails_when=self.failed(self.tree.top))
        except ModelError as error:
            place = (self.origins[key] for key in error.place[1:2] if key in self.origins)
            raise fault(next(place, self.tree.elements[self.tree.top]), error.cause) from None
