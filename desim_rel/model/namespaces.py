"""What a name means within each copy of a subsystem, and how it is spelt once the copies are written out."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

import attrs

from desim_rel.errors import ModelError, Place, inside, unknown
from desim_rel.model.component import Component, Propagation
from desim_rel.model.expressions import BLOCKS, COUNTS, is_diagram, names_of
from desim_rel.model.subsystem import Subsystem
from desim_rel.model.syntax import Call, Dotted, Listing, Name, Node, Number, quoted

if TYPE_CHECKING:
    from desim_rel.model.expansion import Writer

_COUNTABLE = ("components", "subsystems", "positions")


class _Found(NamedTuple):
    """What a name stands for: the key of its group, its owners, its own name, and any names after it."""

    group: str
    owners: list[Namespace]
    name: str
    rest: tuple[str, ...]
    label: str  # the same wherever this is meant


class Namespace:
    """Of one copy of a subsystem, or of the model itself."""

    def __init__(self, writer: Writer, part: Any, outer: Namespace | None, name: str, place: Place):
        self.writer, self.part, self.outer, self.name, self.place = writer, part, outer, name, place
        self.prefix = f"{name}." if outer else ""
        self.inner = {key: self._copies(key, subsystem) for key, subsystem in part.subsystems.items()}

    def _copies(self, key: str, subsystem: Subsystem) -> list[Namespace]:
        place = (*self.place, "subsystems", key)
        if subsystem.count == 1 or self.writer.one_of_each:
            names = [key]
        else:
            names = (
                [] if place in self.writer.as_units else [f"{key}[{k + 1}]" for k in range(subsystem.count)]
            )
        return [Namespace(self.writer, subsystem, self, self.prefix + name, place) for name in names]

    @property
    def failure_place(self) -> Place:
        return (*self.place, "fails_when" if self.part.works_when is None else "works_when")

    def outwards(self) -> Iterator[Namespace]:
        copy: Namespace | None = self
        while copy:
            yield copy
            copy = copy.outer

    def names(self, group: str) -> Any:
        if group == "nodes":
            return {node for link in self.part.links for node in link[:2]}
        return getattr(self.part, group)

    def _descend(self, path: tuple[str, ...], groups: Sequence[str]) -> _Found | None:
        owners, label = [self], self.prefix + ".".join(path)
        while True:
            owner = owners[0]
            for length in range(len(path), 0, -1):  # a name may hold dots itself
                name = ".".join(path[:length])
                for group in groups:
                    if name in owner.names(group) and (length == len(path) or group == "components"):
                        return _Found(group, owners, name, path[length:], label)
            if len(path) == 1 or path[0] not in owner.inner:
                return None
            self.writer.tied.add((*owner.place, "subsystems", path[0]))
            owners, path = [copy for each in owners for copy in each.inner[path[0]]], path[1:]

    def find(self, path: tuple[str, ...], groups: Sequence[str]) -> _Found | None:
        """Inside first, then outside."""
        passed: list[Place] = []
        for copy in self.outwards():
            if found := copy._descend(path, groups):
                self.writer.tied.update(passed)
                return found
            passed.append(copy.place)
        return None

    def require(self, what: str, path: tuple[str, ...], groups: Sequence[str]) -> _Found:
        if found := self.find(path, groups):
            return found
        known = [name for copy in self.outwards() for group in groups for name in copy.names(group)]
        known += [
            f"{key}.{name}"
            for key, subsystem in self.part.subsystems.items()
            for group in groups
            for name in getattr(subsystem, group, ())
        ]
        raise ModelError(unknown(what, ".".join(path), known))

    def one(self, what: str, name: str, *place: str | int) -> str:
        """The new name of the one component, crew, stock or node that is meant."""
        with inside(*place):
            found = self.require(what, tuple(name.split(".")), [f"{what}s"])
            if found.rest:
                raise ModelError(f"name the component alone here, and give `mode: {found.rest[0]}` beside it")
            return self._only_owner(found, name).prefix + found.name

    def _only_owner(self, found: _Found, name: str) -> Namespace:
        for copy in found.owners[0].outwards():
            if copy not in self.outwards() and copy.part.count > 1:
                raise ModelError(f"{name} is in each of {copy.part.count:,} copies, and one must be meant")
        return found.owners[0]

    def own_components(self) -> Iterator[str]:
        """The new names of its own, and of those of its subsystems."""
        yield from (self.prefix + name for name in self.part.components)
        for copies in self.inner.values():
            yield from (name for copy in copies for name in copy.own_components())

    def _keep_written_out(self) -> None:
        self.writer.tied.add(self.place)
        for copies in self.inner.values():
            for copy in copies:
                copy._keep_written_out()

    def _candidates(self, name: str, *place: str | int) -> list[str]:
        """The new names of what may fill a position. A subsystem stands for each of its copies."""
        with inside(*place):
            found = self.require("name", tuple(name.split(".")), (*_COUNTABLE, "define"))
            owner = self._only_owner(found, name)
        if found.group != "subsystems":
            return [".".join((owner.prefix + found.name, *found.rest))]
        copies = {f"works({copy.name})": copy for copy in owner.inner[found.name]}
        for candidate, copy in copies.items():
            copy._keep_written_out()
            self.writer.shared(candidate, f"not {quoted(copy.name)}")
        if place:  # it is listed, and not just asked about
            self.writer.spares |= copies
        return list(copies)

    def _in_each_copy(self, names: Sequence[str], key: str) -> list[str]:
        """The new names of these components, in all the copies that are meant."""
        new = []
        for index, name in enumerate(names):
            with inside(key, index):
                found = self.require("component", tuple(name.split(".")), ["components"])
            new += [".".join((owner.prefix + found.name, *found.rest)) for owner in found.owners]
        return new

    def _definition(self, node: Node) -> Node | None:
        found = self.find(_path(node), ["define"])
        return found and self.writer.parse(found.owners[0].part.define[found.name])

    def failure(self) -> str:
        part = self.part
        with self.writer.at(*self.failure_place):
            tree = self.writer.parse(part.fails_when or part.works_when or "")
            works = part.works_when is not None or is_diagram(tree, self._definition)
            return f"not {self.spelt(tree)}" if works else self.spelt(tree)

    def text(self, expression: str | None, *place: str | int) -> str | None:
        with inside(*place):
            return None if expression is None else self.spelt(self.writer.parse(expression))

    def spelt(self, tree: Node) -> str:
        """The expression with the new names."""
        if isinstance(tree, Number):
            return tree.text
        if isinstance(tree, Name | Dotted):
            return self._value(tree)
        if isinstance(tree, Listing):
            return "[]"
        if isinstance(tree, Call):
            return self._call(tree)
        operands = [self.spelt(operand) for operand in tree.operands]
        if tree.operator in ("neg", "not"):
            return f"({'-' if tree.operator == 'neg' else 'not'} {operands[0]})"
        return f"({f' {tree.operator} '.join(operands)})"

    def _value(self, name: Name | Dotted) -> str:
        found = self.find(_path(name), ["define"])
        if found is None:
            other = name.text not in self.writer.model.parameters and self.find(_path(name), _COUNTABLE)
            if other:
                raise ModelError(f"{name.text!r} is no number; write up({name.text}) or down({name.text})")
            return quoted(name.text)
        terms = [quoted(owner.prefix + found.name) for owner in found.owners]
        return terms[0] if len(terms) == 1 else self.writer.shared(f"sum({found.label})", " + ".join(terms))

    def _call(self, call: Call) -> str:
        function = call.function.lower()
        if call.keywords or not call.arguments:
            return f"{call.function}()"
        if function in COUNTS:
            names = names_of(call)
            if len({name.text for name in names}) < len(names):
                raise ModelError(f"{function}() names a component twice")
            return f"({' + '.join(self._count(function, name) for name in names)})"
        if function == "in_use":
            first, *others = (self._candidates(name.text) for name in names_of(call))
            where = "".join(f", {quoted(other[0])}" for other in others)
            return f"({' or '.join(f'in_use({quoted(each)}{where})' for each in first)})"
        if function == "connected":
            arguments = [quoted(self.one("node", name.text)) for name in names_of(call)]
        elif function in BLOCKS:
            numbers = int(function == "k_out_of_n")
            arguments = [self.spelt(argument) for argument in call.arguments[:numbers]]
            arguments += [each for part in call.arguments[numbers:] for each in self._block_parts(part)]
        else:
            arguments = [self.spelt(argument) for argument in call.arguments]
        return f"{call.function}({', '.join(arguments)})"

    def _members(self, found: _Found) -> tuple[list[str], list[str]]:
        """The components that are meant, and the conditions under which the copies meant have failed."""
        copies = [copy for owner in found.owners for copy in owner.inner.get(found.name, ())]
        if copies:
            return [], [quoted(copy.name) for copy in copies]
        return [".".join(map(quoted, (owner.prefix + found.name, *found.rest))) for owner in found.owners], []

    def _count(self, function: str, name: Node) -> str:
        found = self.require("component", _path(name), _COUNTABLE)
        if found.group == "subsystems" and function == "worn":
            raise ModelError(f"worn() counts units, not copies; name a component, as in {found.name}.pump")
        label = f"{function}({found.label})"
        if label in self.writer.fields["define"]:
            return quoted(label)
        components, failures = self._members(found)
        if len(components) == 1:
            return f"{function}({components[0]})"
        if components:
            return self.writer.shared(label, f"{function}({', '.join(components)})")
        failed = " + ".join(failures) + " + 0"  # a count, even of one copy
        count = failed if function == "down" else f"{len(failures)} - ({failed})"
        return self.writer.shared(label, count, found.owners[0].inner[found.name][0].failure_place)

    def _block_parts(self, part: Node) -> list[str]:
        if not isinstance(part, Name | Dotted | Number):
            return [self.spelt(part)]
        if part.text in self.writer.model.profiles:
            return [quoted(part.text)]
        components, failures = self._members(self.require("component", _path(part), (*_COUNTABLE, "define")))
        return [*components, *(f"not {failure}" for failure in failures)]

    def _with_crew(self, item: Any, *place: str | int) -> Any:
        return item.crew and self.one("crew", item.crew, *place, "crew")

    def _targets(self, propagations: Sequence[Propagation] | None, *place: str | int) -> Any:
        return propagations and [
            attrs.evolve(each, to=self.one("component", each.to, *place, index, "to"))
            for index, each in enumerate(propagations)
        ]

    def _component(self, component: Component) -> Component:
        changes = {
            "crew": self._with_crew(component),
            "stock": component.stock and self.one("stock", component.stock, "stock"),
            "propagates": self._targets(component.propagates, "propagates"),
            "modes": tuple(
                attrs.evolve(
                    mode,
                    crew=self._with_crew(mode, "modes", index),
                    propagates=self._targets(mode.propagates, "modes", index, "propagates"),
                )
                for index, mode in enumerate(component.modes)
            ),
            "maintenance": tuple(
                attrs.evolve(plan, crew=self._with_crew(plan, "maintenance", index))
                for index, plan in enumerate(component.maintenance)
            ),
            **{
                key: self.text(getattr(component, key), key)
                for key in ("needs", "repair_needs", "ageing_speed")
            },
        }
        same = all(getattr(component, key) == value for key, value in changes.items())
        return component if same else attrs.evolve(component, **changes)

    def renamed(self, group: str, item: Any) -> Any:
        if group == "components":
            return self._component(item)
        if group == "crews":
            return attrs.evolve(item, available_when=self.text(item.available_when, "available_when"))
        if group == "shocks":
            return attrs.evolve(
                item, hits=self._targets(item.hits, "hits"), when=self.text(item.when, "when")
            )
        if group == "positions":
            listed = (self._candidates(name, "filled_by", index) for index, name in enumerate(item.filled_by))
            return attrs.evolve(item, filled_by=[name for names in listed for name in names])
        if group == "inspections":
            texts = {key: self.text(getattr(item, key), key) for key in ("when", "renews_when")}
            return attrs.evolve(item, covers=self._in_each_copy(item.covers, "covers"), **texts)
        if group == "common_causes":
            return attrs.evolve(item, members=self._in_each_copy(item.members, "members"))
        return self.text(item) if group == "define" else item


def _path(name: Any) -> tuple[str, ...]:
    return name.parts if isinstance(name, Dotted) else (name.text,)
