"""Writes a model's subsystems out, as a model without any.

Each copy gets components, crews and so on of its own, under names such as `host[2].drive`, and its condition
of failure becomes the definition `host[2]`.
"""

from __future__ import annotations

import functools
from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

import attrs

from desim_rel.errors import ModelError, Place, UnsupportedError, inside, unknown
from desim_rel.model.component import Component, Propagation
from desim_rel.model.expressions import BLOCKS, COUNTS, is_diagram, names_of
from desim_rel.model.subsystem import Subsystem
from desim_rel.model.syntax import Call, Dotted, Listing, Name, Node, Number, parse, quoted

if TYPE_CHECKING:
    from desim_rel.model.system import Model

MOST_UNITS, MOST_WRITTEN_OUT = 1_000_000, 100_000  # the latter counts copies, and their components
_GROUPS = ("components", "crews", "stocks", "shocks", "define")
_COUNTABLE = ("components", "subsystems")


@attrs.frozen(kw_only=True)
class Copies(Component):
    """Copies of a subsystem that share nothing, as units: each is down while its own `model` has failed."""

    model: Model | None = None


class _Found(NamedTuple):
    """What a name stands for: the key of its group, its owners, its own name, and any names after it."""

    group: str
    owners: list[_Copy]
    name: str
    rest: tuple[str, ...]
    label: str  # the same wherever this is meant


class _Copy:
    """One copy of a subsystem, or the model itself."""

    def __init__(self, writer: _Writer, part: Any, outer: _Copy | None, name: str, place: Place):
        self.writer, self.part, self.outer, self.name, self.place = writer, part, outer, name, place
        self.prefix = f"{name}." if outer else ""
        self.inner = {key: self._copies(key, subsystem) for key, subsystem in part.subsystems.items()}

    def _copies(self, key: str, subsystem: Subsystem) -> list[_Copy]:
        place = (*self.place, "subsystems", key)
        if subsystem.count == 1 or self.writer.one_of_each:
            names = [key]
        else:
            names = (
                [] if place in self.writer.as_units else [f"{key}[{k + 1}]" for k in range(subsystem.count)]
            )
        return [_Copy(self.writer, subsystem, self, self.prefix + name, place) for name in names]

    @property
    def failure_place(self) -> Place:
        return (*self.place, "fails_when" if self.part.works_when is None else "works_when")

    def outwards(self) -> Iterator[_Copy]:
        copy: _Copy | None = self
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
            meant = found.owners[0]
            for copy in meant.outwards():
                if copy not in self.outwards() and copy.part.count > 1:
                    raise ModelError(
                        f"{name} is in each of {copy.part.count:,} copies, and one must be meant"
                    )
        return meant.prefix + found.name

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
        if function == "connected":
            arguments = [quoted(self.one("node", name.text)) for name in names_of(call)]
        elif function in BLOCKS:
            first = int(function == "k_out_of_n")
            arguments = [self.spelt(argument) for argument in call.arguments[:first]]
            arguments += [each for part in call.arguments[first:] for each in self._block_parts(part)]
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

    def _renamed(self, group: str, item: Any) -> Any:
        if group == "components":
            return self._component(item)
        if group == "crews":
            return attrs.evolve(item, available_when=self.text(item.available_when, "available_when"))
        if group == "shocks":
            return attrs.evolve(item, hits=self._targets(item.hits, "hits"))
        return self.text(item) if group == "define" else item

    def write(self) -> None:
        writer, part = self.writer, self.part
        for group in _GROUPS:
            for name, item in getattr(part, group).items():
                with writer.at(*self.place, group, name):
                    writer.add(group, self.prefix + name, self._renamed(group, item))
        for index, (first, second, works) in enumerate(part.links):
            with writer.at(*self.place, "links", index):
                writer.places["links", len(writer.links)] = writer.place
                writer.links.append((self.prefix + first, self.prefix + second, self.text(works)))
        for name, copies in self.inner.items():
            if not copies:
                copy = writer.model_of_a_copy((*self.place, "subsystems", name), part.subsystems[name])
                writer.add(
                    "components", self.prefix + name, Copies(count=part.subsystems[name].count, model=copy)
                )
            for each in copies:
                each.write()
                failure = each.failure()
                writer.add("define", each.name, f"not not {failure}" if writer.one_of_each else failure)


def _path(name: Any) -> tuple[str, ...]:
    return name.parts if isinstance(name, Dotted) else (name.text,)


class _Writer:
    """Collects the fields of the new model, and where each entry came from.

    With `one_of_each` copy, it only serves to check the model, and finds the subsystems that are `tied` to
    anything outside themselves. Those at the places `as_units` become Copies.
    """

    def __init__(self, model: Model, one_of_each: bool = False, as_units: frozenset[Place] = frozenset()):
        self.model, self.one_of_each, self.as_units = model, one_of_each, as_units
        self.parse = functools.cache(parse)
        self.fields: dict[str, dict[str, Any]] = {group: {} for group in _GROUPS}
        self.links: list[tuple[str, str, str | None]] = []
        self.places: dict[Place, Place] = {}
        self.place: Place = ()
        self.tied: set[Place] = set()
        self._copies: dict[Place, Model] = {}

    def at(self, *place: str | int) -> Any:
        self.place = place
        return inside(*place)

    def add(self, group: str, name: str, item: Any) -> None:
        if name in self.fields[group]:
            raise ModelError(f"{name!r} is also the name that a subsystem's copy gives to one of its own")
        self.fields[group][name], self.places[group, name] = item, self.place

    def shared(self, name: str, expression: str, place: Place = ()) -> str:
        """A sum over copies is defined once, since each copy may read it."""
        if name not in self.fields["define"]:
            self.fields["define"][name], self.places["define", name] = expression, place or self.place
        return quoted(name)

    def model_of_a_copy(self, place: Place, subsystem: Subsystem) -> Model:
        if place not in self._copies:
            own = {field.name: getattr(subsystem, field.name) for field in attrs.fields(Subsystem)}
            del own["count"]
            hidden = {*subsystem.subsystems, *subsystem.define}  # its own names win over the model's
            outer = {
                key: {name: item for name, item in getattr(self.model, key).items() if name not in hidden}
                for key in ("parameters", "profiles")
            }
            self._copies[place] = type(self.model)(**own, **outer, discount_rate=self.model.discount_rate)
        return self._copies[place]

    def written(self) -> Model:
        model, top = self.model, _Copy(self, self.model, None, "", ())
        top.write()
        texts: dict[str, Any] = {}
        for key in ("fails_when", "works_when", "reward"):
            self.place = (key,)
            texts[key] = top.text(getattr(model, key), key)
        try:
            return attrs.evolve(model, subsystems={}, links=self.links, **self.fields, **texts)
        except ModelError as error:
            origin = self.places.get(error.place[:2])
            raise ModelError(error.cause, (*origin, *error.place[2:]) if origin else error.place) from None


def _subsystems(part: Any, place: Place = ()) -> Iterator[tuple[Place, Subsystem]]:
    for name, subsystem in part.subsystems.items():
        yield (*place, "subsystems", name), subsystem
        yield from _subsystems(subsystem, (*place, "subsystems", name))


def units_in(part: Any) -> int:
    """Of a model or of one copy of a subsystem."""
    own: int = sum(component.count for component in part.components.values())
    return own + sum(each.count * units_in(each) for each in part.subsystems.values())


def _written_out(part: Any, as_units: frozenset[Place], place: Place = ()) -> tuple[int, int]:
    """How many units, and how many copies and components of copies."""
    units, entries = sum(each.count for each in part.components.values()), len(part.components) * bool(place)
    for name, subsystem in part.subsystems.items():
        if (own := (*place, "subsystems", name)) in as_units:
            entries += 1
        else:
            inner = _written_out(subsystem, as_units, own)
            units, entries = units + subsystem.count * inner[0], entries + subsystem.count * (1 + inner[1])
    return units, entries


def _is_too_large(model: Model, as_units: frozenset[Place]) -> bool:
    units, entries = _written_out(model, as_units)
    return units > MOST_UNITS or entries > MOST_WRITTEN_OUT


_LIMITS = f"{MOST_UNITS:,} units, or {MOST_WRITTEN_OUT:,} copies and components of copies"


def _independent(model: Model) -> frozenset[Place]:
    """The places of the subsystems with several copies that share nothing. This checks the model too."""
    writer = _Writer(model, one_of_each=True)
    writer.written()
    return frozenset(
        place for place, each in _subsystems(model) if each.count > 1 and place not in writer.tied
    )


def check(model: Model) -> None:
    """Raises ModelError, with the place within the subsystem, for a fault that each copy would have."""
    independent = _independent(model)
    if _is_too_large(model, independent):
        shared = {place: each.count for place, each in _subsystems(model) if place not in independent}
        raise ModelError(
            f"copies that share anything must be written out, and these are beyond the limit of {_LIMITS}",
            (*max(shared, key=shared.__getitem__), "count"),
        )


def expanded(model: Model) -> Model:
    """With every copy written out."""
    if _is_too_large(model, frozenset()):
        raise UnsupportedError(
            f"written out, the subsystems are beyond the limit of {_LIMITS}; only the method 'modular' takes "
            "so many copies"
        )
    return _Writer(model).written()


def with_copies_as_units(model: Model) -> Model:
    """Without subsystems, but with one component, of the class Copies, for copies that share nothing."""
    independent = _independent(model) if model.subsystems else frozenset()
    return _Writer(model, as_units=independent).written() if independent else model.expanded
