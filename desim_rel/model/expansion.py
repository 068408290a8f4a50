"""Writes a model's subsystems out, as a model without any.

Each copy gets components, crews and so on of its own, under names such as `host[2].drive`, and its condition
of failure becomes the definition `host[2]`.
"""

from __future__ import annotations

import functools
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

import attrs

from desim_rel.errors import ModelError, Place, UnsupportedError, inside
from desim_rel.model.component import Component
from desim_rel.model.namespaces import Namespace
from desim_rel.model.shorthand import dormant_unless_in_use
from desim_rel.model.subsystem import Subsystem
from desim_rel.model.syntax import parse, quoted

if TYPE_CHECKING:
    from desim_rel.model.system import Model

MOST_UNITS, MOST_WRITTEN_OUT = 1_000_000, 100_000  # the latter counts copies, and their components
_GROUPS = ("components", "crews", "stocks", "shocks", "define", "positions", "inspections", "common_causes")


@attrs.frozen(kw_only=True)
class Copies(Component):
    """Copies of a subsystem that share nothing, as units: each is down while its own `model` has failed."""

    model: Model | None = None


class Writer:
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
        # The copies that may fill a position, by their names as candidates.
        self.spares: dict[str, Namespace] = {}
        self._copies: dict[Place, Model] = {}

    def at(self, *place: str | int) -> Any:
        self.place = place
        return inside(*place)

    def _add(self, group: str, name: str, item: Any) -> None:
        if name in self.fields[group]:
            raise ModelError(f"{name!r} is also the name that a subsystem's copy gives to one of its own")
        self.fields[group][name], self.places[group, name] = item, self.place

    def shared(self, name: str, expression: str, place: Place = ()) -> str:
        """A sum over copies is defined once, since each copy may read it."""
        if name not in self.fields["define"]:
            self.fields["define"][name], self.places["define", name] = expression, place or self.place
        return quoted(name)

    def _model_of_a_copy(self, place: Place, subsystem: Subsystem) -> Model:
        if place not in self._copies:
            own = {field.name: getattr(subsystem, field.name) for field in attrs.fields(Subsystem)}
            del own["count"]
            # Its own names win over the model's.
            hidden = {*subsystem.subsystems, *subsystem.define, *subsystem.positions}
            outer = {
                key: {name: item for name, item in getattr(self.model, key).items() if name not in hidden}
                for key in ("parameters", "profiles")
            }
            self._copies[place] = type(self.model)(**own, **outer, discount_rate=self.model.discount_rate)
        return self._copies[place]

    def _write(self, copy: Namespace) -> None:
        part = copy.part
        for group in _GROUPS:
            for name, item in getattr(part, group).items():
                with self.at(*copy.place, group, name):
                    self._add(group, copy.prefix + name, copy.renamed(group, item))
        for index, (first, second, works) in enumerate(part.links):
            with self.at(*copy.place, "links", index):
                self.places["links", len(self.links)] = self.place
                self.links.append((copy.prefix + first, copy.prefix + second, copy.text(works)))
        for name, copies in copy.inner.items():
            if not copies:
                one = self._model_of_a_copy((*copy.place, "subsystems", name), part.subsystems[name])
                self._add(
                    "components", copy.prefix + name, Copies(count=part.subsystems[name].count, model=one)
                )
            for each in copies:
                self._write(each)
                failure = each.failure()
                self._add("define", each.name, f"not not {failure}" if self.one_of_each else failure)

    def written(self) -> Model:
        model, top = self.model, Namespace(self, self.model, None, "", ())
        self._write(top)
        texts: dict[str, Any] = {}
        for key in ("fails_when", "works_when", "reward"):
            self.place = (key,)
            texts[key] = top.text(getattr(model, key), key)
        components = self.fields["components"]
        for candidate, copy in self.spares.items():
            for name in copy.own_components():
                components[name] = dormant_unless_in_use(components[name], candidate)
        try:
            return attrs.evolve(model, subsystems={}, links=self.links, **self.fields, **texts).expanded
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
    writer = Writer(model, one_of_each=True)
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
    return Writer(model).written()


def with_copies_as_units(model: Model) -> Model:
    """Without subsystems, but with one component, of the class Copies, for copies that share nothing."""
    independent = _independent(model) if model.subsystems else frozenset()
    return Writer(model, as_units=independent).written() if independent else model.expanded
