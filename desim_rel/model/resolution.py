"""Resolves all the expressions of a model without subsystems into formulas."""

from __future__ import annotations

import graphlib
from collections.abc import Callable, Iterator, Mapping
from typing import TYPE_CHECKING

import attrs

from desim_rel.errors import ModelError, Place, inside
from desim_rel.model.expressions import (
    LARGEST_NUMBER,
    Countable,
    Scope,
    condition_of,
    formula_of,
    is_diagram,
)
from desim_rel.model.formula import (
    Apply,
    Connected,
    Constant,
    Edge,
    Formula,
    InMode,
    Level,
    fold,
    negated,
    walk,
)
from desim_rel.model.profile import Profile
from desim_rel.model.syntax import Node, names_in, parse

if TYPE_CHECKING:
    from desim_rel.model.system import Model

# A speed from here on counts as infinite.
INFINITE_SPEED = 1e100


@attrs.frozen
class Formulas:
    """A model's expressions, resolved.

    `needs`, `repair_needs` and `speeds` have one entry a component, and `availability` one a crew. `modes`
    has each mode that any of them counts.
    """

    failure: Formula
    reward: Formula | None
    needs: tuple[Formula | None, ...]
    repair_needs: tuple[Formula | None, ...]
    speeds: tuple[Formula | None, ...]
    availability: tuple[Formula | None, ...]
    edges: tuple[Edge, ...]
    nodes: tuple[str, ...]
    modes: tuple[InMode, ...] = ()

    @property
    def controls(self) -> list[Formula]:
        """Those through which the state acts on the plant itself."""
        every = (*self.needs, *self.repair_needs, *self.speeds, *self.availability)
        return [formula for formula in every if formula is not None]

    @property
    def roots(self) -> list[Formula]:
        rewards = [] if self.reward is None else [self.reward]
        return [*(works for _, _, works in self.edges), self.failure, *rewards, *self.controls]


def bad_speed(component: str, speed: float, time: float | None = None) -> ModelError:
    """The error for an ageing speed that no unit can have."""
    found = f"{speed:g}" if abs(speed) < INFINITE_SPEED else "infinite, as after a division by 0"
    when = "is" if time is None else f"at time {time:g} becomes"
    return ModelError(
        f"a speed must be finite and 0 or more, but this one {when} {found}",
        ("components", component, "ageing_speed"),
    )


def _level(index: int, profile: Profile) -> Formula:
    distinct = set(profile.values)
    if len(distinct) == 1:
        return Constant(profile.values[0])
    return Level(index, profile.values[0], min(distinct), max(distinct), distinct == {0.0, 1.0})


def _with_poles(speed: Formula) -> Formula:
    """Elsewhere a division by 0 gives 0. In a speed it must show, and not stop the ageing."""

    def strict(part: Apply, operands: list[Formula]) -> Formula:
        same = Apply(part.operator, tuple(operands))
        if part.operator == "/" and not isinstance(operands[1], Constant):
            pole, sign = operands[::-1]
        elif part.operator == "**" and not (isinstance(operands[1], Constant) and operands[1].value >= 0):
            pole, sign = operands[0], Apply("<", (operands[1], Constant(0.0)))
        else:
            return same
        at_pole = Apply("*", (Apply("==", (pole, Constant(0.0))), Constant(LARGEST_NUMBER**0.5)))
        return Apply("+", (same, Apply("*", (at_pole, sign))))

    return fold(speed, lambda leaf: leaf, strict, into=lambda part: part.operator not in ("and", "or", "not"))


def _in_order_of_use(trees: Mapping[str, Node]) -> Iterator[str]:
    mentions = {name: [other for other in names_in(tree) if other in trees] for name, tree in trees.items()}
    try:
        yield from graphlib.TopologicalSorter(mentions).static_order()
    except graphlib.CycleError as error:
        circle = error.args[1][::-1]
        shown = circle if len(circle) < 12 else [*circle[:6], "...", *circle[-3:]]
        raise ModelError(
            f"the names depend on each other in a circle: {' -> '.join(shown)}", ("define", circle[0])
        ) from None


class _Resolver:
    def __init__(self, model: Model):
        self.model = model
        components = {
            name: Countable(index, each.count, each.mode_names, each.has_pf_interval)
            for index, (name, each) in enumerate(model.components.items())
        }
        self.nodes = tuple(dict.fromkeys(node for link in model.links for node in link[:2]))
        self.numbers = {name: index for index, name in enumerate(self.nodes)}
        named = {name: _level(index, each) for index, (name, each) in enumerate(model.profiles.items())}
        self.scope = Scope(model.parameters, components, self.numbers, named)
        self.trees: dict[str, Node] = {}
        name = ""
        try:  # one block for all, as there may be very many
            for name, text in model.define.items():
                self.trees[name] = parse(text)
                named[name] = Constant(0.0)  # so that a misspelling is matched against all the names
            for name in _in_order_of_use(self.trees):
                named[name] = formula_of(self.trees[name], self.scope)
        except ModelError as error:
            raise ModelError(error.cause, error.place or ("define", name)) from None

    def read(self, text: str | None, bind: Callable[[Node, Scope], Formula], place: Place) -> Formula | None:
        if text is None:
            return None
        with inside(*place):
            return bind(parse(text), self.scope)

    def each(
        self, group: str, key: str, bind: Callable[[Node, Scope], Formula]
    ) -> tuple[Formula | None, ...]:
        items = getattr(self.model, group).items()
        return tuple(self.read(getattr(item, key), bind, (group, name, key)) for name, item in items)

    def failure(self) -> Formula:
        model = self.model
        with inside("fails_when" if model.works_when is None else "works_when"):
            tree = parse(model.fails_when or model.works_when or "")
            condition = condition_of(tree, self.scope)
            works = model.works_when is not None or is_diagram(
                tree, lambda name: self.trees.get(getattr(name, "text", ""))
            )
        return negated(condition) if works else condition

    def speeds(self) -> Iterator[Formula | None]:
        speeds = self.each("components", "ageing_speed", formula_of)
        for name, speed in zip(self.model.components, speeds, strict=True):
            if isinstance(speed, Constant) and not 0 <= speed.value < INFINITE_SPEED:
                raise bad_speed(name, speed.value)
            yield speed and _with_poles(speed)

    def edges(self) -> Iterator[Edge]:
        for index, (first, second, text) in enumerate(self.model.links):
            works = self.read(text, condition_of, ("links", index))
            assert works is not None
            if any(isinstance(part, Connected) for part in walk(works)):
                raise ModelError("connected() cannot stand in a link's own condition", ("links", index))
            yield self.numbers[first], self.numbers[second], works


def resolve(model: Model) -> Formulas:
    """Raises ModelError, with the place, if an expression is malformed or a name unknown."""
    resolver = _Resolver(model)
    formulas = Formulas(
        reward=resolver.read(model.reward, formula_of, ("reward",)),
        failure=resolver.failure(),
        needs=resolver.each("components", "needs", condition_of),
        repair_needs=resolver.each("components", "repair_needs", condition_of),
        speeds=tuple(resolver.speeds()),
        availability=resolver.each("crews", "available_when", condition_of),
        edges=tuple(resolver.edges()),
        nodes=resolver.nodes,
    )
    if not any(component.modes for component in model.components.values()):
        return formulas
    modes = dict.fromkeys(part for part in walk(*formulas.roots) if isinstance(part, InMode))
    return attrs.evolve(formulas, modes=tuple(modes))
