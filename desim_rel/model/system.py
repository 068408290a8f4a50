"""The model: an immutable description of a system, checked as a whole when it is made."""

from __future__ import annotations

import functools
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import attrs

from desim_rel.distributions.law import finite, non_negative
from desim_rel.errors import ModelError, Place, inside, unknown
from desim_rel.model.component import Component, Propagation, Shock
from desim_rel.model.expressions import Scope, read_condition, read_formula
from desim_rel.model.fields import checked, instance, map_of, text, tuple_of
from desim_rel.model.formula import Edge, Formula
from desim_rel.model.resources import Crew, Stock

MOST_UNITS = 1_000_000


def _link(value: object, name: str) -> tuple[str, str, str]:
    if isinstance(value, str) or not isinstance(value, Sequence) or len(value) != 3:
        raise ModelError("a link is [node, node, condition]; quote a condition that holds a comma")
    first, second = (str(node) if isinstance(node, int) else text(node, "a node") for node in value[:2])
    return first, second, text(value[2], "a link's condition")


def _process(value: object, name: str) -> object:
    if not callable(value):
        raise ModelError(f"a policy is a generator function of the plant, or a StatefulPolicy, not {value!r}")
    return value


@attrs.frozen
class Formulas:
    """A model's conditions and reward, resolved. `needs` and `repair_needs` have one entry a component."""

    failure: Formula
    reward: Formula | None
    needs: tuple[Formula | None, ...]
    repair_needs: tuple[Formula | None, ...]
    edges: tuple[Edge, ...]
    nodes: tuple[str, ...]


@attrs.frozen(kw_only=True, field_transformer=checked, slots=False)
class Model:
    """A repairable system. The fields are the top-level keys of a model file, and `policies`.

    `policies` holds users' own SimPy processes; a model that has any runs on the SimPy engine.
    Raises ModelError if a name is unknown or a condition is malformed.
    """

    components: Mapping[str, Component] = attrs.field(
        converter=map_of, metadata={"each": instance(Component)}
    )
    fails_when: str = attrs.field(converter=text)
    crews: Mapping[str, Crew] = attrs.field(factory=dict, converter=map_of, metadata={"each": instance(Crew)})
    stocks: Mapping[str, Stock] = attrs.field(
        factory=dict, converter=map_of, metadata={"each": instance(Stock)}
    )
    shocks: Mapping[str, Shock] = attrs.field(
        factory=dict, converter=map_of, metadata={"each": instance(Shock)}
    )
    links: tuple[tuple[str, str, str], ...] = attrs.field(
        default=(), converter=tuple_of, metadata={"each": _link}
    )
    reward: str | None = attrs.field(default=None, converter=text)
    downtime_cost: float = attrs.field(default=0.0, converter=non_negative)
    outage_cost: float = attrs.field(default=0.0, converter=non_negative)
    policies: tuple[Any, ...] = attrs.field(default=(), converter=tuple_of, metadata={"each": _process})
    parameters: Mapping[str, float] = attrs.field(factory=dict, converter=map_of, metadata={"each": finite})
    name: str = attrs.field(default="", converter=text)
    time_unit: str = attrs.field(default="", converter=text)
    formulas: Formulas = attrs.field(init=False, eq=False, repr=False)
    # Set by the file reader: builds the model anew from overridden parameters.
    recipe: Callable[[Mapping[str, float]], Model] | None = attrs.field(
        default=None, init=False, eq=False, repr=False
    )

    def __attrs_post_init__(self) -> None:
        if not self.components:
            raise ModelError("a model needs at least one component", ("components",))
        if self.units > MOST_UNITS:
            raise ModelError(f"{self.units:,} units are beyond the limit of {MOST_UNITS:,}", ("components",))
        for name, component in self.components.items():
            with inside("components", name):
                self._check_names(component)
        for name, shock in self.shocks.items():
            if name in self.components:
                raise ModelError("a shock cannot share a component's name", ("shocks", name))
            self._check_targets(shock.hits, ("shocks", name, "hits"))
        object.__setattr__(self, "formulas", self._resolve())

    @property
    def units(self) -> int:
        return sum(component.count for component in self.components.values())

    @functools.cached_property
    def sources(self) -> Mapping[str, Component]:
        """All that has a failure clock: the components, then the shocks. Units are numbered in this order."""
        return {**self.components, **{name: shock.source for name, shock in self.shocks.items()}}

    def with_parameters(self, parameters: Mapping[str, float]) -> Model:
        """The same model file with other values for some of its parameters."""
        if self.recipe is None:
            raise ModelError(
                "only a model read from a file can be rebuilt with other parameters; "
                "for one written in Python, use a function that builds it"
            )
        return self.recipe(parameters)

    def _check_targets(self, propagations: Sequence[Propagation], place: Place) -> None:
        for index, propagation in enumerate(propagations):
            if propagation.to not in self.components:
                raise ModelError(unknown("component", propagation.to, self.components), (*place, index, "to"))

    def _check_names(self, component: Component) -> None:
        crews: list[tuple[Place, str | None]] = [((), component.crew)]
        crews += [(("modes", index), mode.crew) for index, mode in enumerate(component.modes)]
        crews += [(("maintenance", index), plan.crew) for index, plan in enumerate(component.maintenance)]
        for place, crew in crews:
            if crew is not None and crew not in self.crews:
                raise ModelError(unknown("crew", crew, self.crews), (*place, "crew"))
        if component.stock is not None and component.stock not in self.stocks:
            raise ModelError(unknown("stock", component.stock, self.stocks), ("stock",))
        self._check_targets(component.propagates, ("propagates",))
        for index, mode in enumerate(component.modes):
            self._check_targets(mode.propagates or (), ("modes", index, "propagates"))

    def _resolve(self) -> Formulas:
        counts = {name: (index, item.count) for index, (name, item) in enumerate(self.components.items())}
        names = tuple(dict.fromkeys(node for link in self.links for node in link[:2]))
        nodes = {name: index for index, name in enumerate(names)}
        scope, link_scope = Scope(self.parameters, counts, nodes), Scope(self.parameters, counts)

        def condition(source: str, within: Scope, *place: str | int) -> Formula:
            with inside(*place):
                return read_condition(source, within)

        def per_component(key: str) -> tuple[Formula | None, ...]:
            sources = {name: getattr(component, key) for name, component in self.components.items()}
            return tuple(
                None if source is None else condition(source, scope, "components", name, key)
                for name, source in sources.items()
            )

        with inside("reward"):
            reward = None if self.reward is None else read_formula(self.reward, scope)
        return Formulas(
            failure=condition(self.fails_when, scope, "fails_when"),
            reward=reward,
            needs=per_component("needs"),
            repair_needs=per_component("repair_needs"),
            edges=tuple(
                (nodes[first], nodes[second], condition(works, link_scope, "links", index))
                for index, (first, second, works) in enumerate(self.links)
            ),
            nodes=names,
        )
