"""A tree as a model: a component for each basic event, and a definition for each gate."""

from __future__ import annotations

import functools
import itertools
from collections.abc import Collection, Iterator, Mapping, Sequence

from desim_rel.errors import ModelError, Place, unknown
from desim_rel.files.open_psa.arithmetic import Number
from desim_rel.files.open_psa.common_causes import Split, split_of
from desim_rel.files.open_psa.definitions import BASIC, GROUP, LONGEST_NAME, Definition
from desim_rel.files.open_psa.gates import Conditions
from desim_rel.files.open_psa.laws import Curve, Unit, unit_of
from desim_rel.files.open_psa.quantities import Quantities, Quantity, Time, Unsupported, references
from desim_rel.files.open_psa.tree import Tree
from desim_rel.files.wording import new_name, spelt
from desim_rel.model import Component, Model

MOST_SHARED_EVENTS = 100_000  # that all the CCF groups together stand for


@functools.lru_cache(maxsize=256)
def _down_from_the_start(chance: float) -> Component:
    return Component(initially_down=chance)


def _cause_name(group: Definition, failed: Sequence[Definition], members: Sequence[Definition]) -> str:
    """The group, with the members that fail together: by name, or by number where that is too long."""
    listed = ", ".join(each.name.rpartition(".")[2] for each in failed)
    if len(listed) > LONGEST_NAME and len(failed) > 1:
        numbers = (str(members.index(each) + 1) for each in failed)
        listed = "all" if len(failed) == len(members) else ", ".join(numbers)
    return f"{group.name}[{listed}]".replace('"', "'")


class Translation:
    """Makes the `model`. The parameters that are `fixed` stand in it as plain numbers.

    `shared_laws` has the events and groups that take only a share of a law.
    """

    def __init__(self, tree: Tree, overrides: Mapping[str, float | str], fixed: Collection[str]):
        self.tree, self.overrides, self._fixed = tree, overrides, fixed
        self.quantities = Quantities(tree.definitions, tree.parameters, overrides, fixed)
        self.calculate, self.names = self.quantities.calculate, set(tree.names)
        self.components: dict[str, Component] = {}
        self.define: dict[str, str] = {}
        self.expressions: dict[Place, str] = {}
        self.causes: dict[Definition, list[str]] = {}  # of each member of a CCF group
        self.shared_events = 0
        self.shared_laws: list[Definition] = []
        # What the top does not depend on is checked too.
        self.splits: dict[Definition, Split] = {}
        self.chances: dict[Definition, Number | Curve | Unsupported] = {}
        for each in tree.definitions.all:
            if each.kind == GROUP:
                self.splits[each] = split_of(each, len(tree.members.get(each, ())), self.quantities)
                self.chances[each] = self._probability(each, self.splits[each].total)
            elif each.kind == BASIC and each.body and not each.group:
                value = self.quantities.of(each.content("expression"), each.scope)
                self.chances[each] = self._probability(each, value)
        for event in tree.events:
            if event.group:
                self._add_member(event, event.group)
            elif event.kind == BASIC:
                self._add(event.name, self._chance(event), event)
        self._add_gates()
        self.labels: dict[Place, str] = {
            ("components" if each.name in self.components else "define", each.name): each.label
            for each in tree.events
        }
        self.model = self._model(self._parameter_values())

    def _probability(self, owner: Definition, value: Quantity) -> Number | Curve | Unsupported:
        if isinstance(value, Number) and not 0 <= value.value <= 1:
            raise owner.element.error(
                f"the probability of {owner.name} must be from 0 to 1, not {value.value:g}"
            )
        if isinstance(value, Time) and value.factor.value >= 0:
            return Curve("linear", {"failure rate": value.factor})
        if isinstance(value, Number | Unsupported):
            return value
        if isinstance(value, Curve) and (value.share is None or 0 <= value.share.value <= 1):
            return value
        cause = f"the probability of {owner.name} depends on the mission time as no component's law does"
        return Unsupported(owner.element.error(f"{cause}, which is not supported"))

    def _chance(self, owner: Definition) -> Number | Curve:
        if owner not in self.chances:
            raise owner.element.error(f"the basic event {owner.name} has no probability")
        if isinstance(chance := self.chances[owner], Unsupported):
            raise chance.error
        return chance

    def _add(self, name: str, chance: Number | Curve, owner: Definition) -> None:
        """An event, as a component; or as a definition, if it has only a share of a law."""
        if isinstance(chance, Number):
            expressions: dict[Place, str] = {("initially_down",): chance.text} if chance.expression else {}
            unit = Unit(_down_from_the_start(chance.value), expressions)
        elif chance.share:
            self.shared_laws.append(owner)
            both = [new_name(f"{name} {part}", self.names) for part in ("law", "share")]
            self._add(both[0], chance._replace(share=None), owner)
            self._add(both[1], chance.share, owner)
            self.define[name] = f"down({', '.join(map(spelt, both))}) >= 2"
            return
        else:
            try:
                unit = unit_of(chance, self.calculate)
            except ModelError as error:
                raise owner.element.error(f"{owner.name}: {error.cause}") from None
        self.components[name] = unit.component
        self.expressions |= {("components", name, *key): text for key, text in unit.expressions.items()}

    def _part(self, share: Number, whole: Number | None) -> Number:
        part = share if whole is None else self.calculate("mul", share, whole)
        # Rounded, so that a model file has 0.08 and not 0.08000000000000002.
        return part if part.expression else Number(float(f"{part.value:.15g}"))

    def _add_group(self, group: Definition) -> None:
        members, total = self.tree.members[group], self._chance(group)
        self.causes |= {member: [] for member in members}
        for size, share in self.splits[group].shares.items():
            if isinstance(total, Number):
                chance: Number | Curve = self._part(share, total)
            else:
                chance = total._replace(share=self._part(share, total.share))
            for failed in itertools.combinations(members, size):
                if not any(member in self.tree.events for member in failed):
                    continue
                self.shared_events += 1
                if self.shared_events > MOST_SHARED_EVENTS:
                    limit = f"the limit of {MOST_SHARED_EVENTS:,} events in all"
                    raise group.element.error(f"the CCF groups are beyond {limit}")
                name = new_name(_cause_name(group, failed, members), self.names)
                self._add(name, chance, group)
                for member in failed:
                    self.causes[member].append(name)

    def _add_member(self, member: Definition, group: Definition) -> None:
        if member not in self.causes:
            self._add_group(group)
        names = [spelt(name) for name in self.causes[member]]
        are_units = self.causes[member][0] in self.components
        self.define[member.name] = f"down({', '.join(names)}) >= 1" if are_units else " or ".join(names)

    def _add_gates(self) -> None:
        parts: dict[str, str] = {}

        def named(text: str) -> str:
            name = new_name(f"part {len(parts) + 1}", self.names)
            parts[name] = text
            return name

        conditions = Conditions(lambda event: event.name in self.components, named, self.names)
        formulas = self.tree.formulas
        gates = {each.name: conditions.text(formulas[each]) for each in self.tree.events if each in formulas}
        self.define = gates | parts | self.define

    def _parameters(self) -> Iterator[Definition]:
        """Those on which the top depends."""
        owners = dict.fromkeys(each.group or each for each in self.tree.events if each.kind == BASIC)
        find = self.tree.definitions.find
        waiting = [
            find(reference, owner.scope)
            for owner in (owners if self.tree.parameters else ())
            for part in owner.body
            for reference in references(part)
        ]
        needed = self._with_sources(waiting)
        return (each for each in self.tree.parameters if each in needed)

    def _with_sources(self, parameters: list[Definition]) -> set[Definition]:
        found = set()
        while parameters:
            if (parameter := parameters.pop()) not in found:
                found.add(parameter)
                parameters += self.quantities.uses[parameter]
        return found

    def fixed(self) -> set[str]:
        """The parameters whose effect `expressions` does not say in full."""
        names = self.tree.parameters
        direct = [each for each, name in names.items() if name in self.calculate.fixed]
        return {names[each] for each in self._with_sources(direct)}

    def _parameter_values(self) -> dict[str, float]:
        tree = self.tree
        values = {}
        for parameter in self._parameters():
            name, value = tree.parameters[parameter], self.quantities.own[parameter]
            if isinstance(value, Number) and name not in self._fixed:
                values[name], self.labels["parameters", name] = value.value, parameter.label
                self.expressions["parameters", name] = value.text
        for name in self.overrides:
            if name not in values and name not in self._fixed:
                if name in tree.parameters.values():
                    raise ModelError(f"cannot set {name}, on which the top event does not depend")
                raise ModelError(f"cannot set {unknown('parameter', name, values)}")
        return values

    def _model(self, parameters: Mapping[str, float]) -> Model:
        try:
            return Model(
                name=self.tree.title,
                time_unit="h",
                parameters=parameters,
                # A tree of constants alone has no basic event, and a model needs a component.
                components=self.components or {new_name("nothing", self.names): Component()},
                define=self.define,
                fails_when=spelt(self.tree.top.name),
            )
        except ModelError as error:
            named = (each for each in self.tree.events if (each.name,) == error.place[1:2])
            raise next(named, self.tree.top).element.error(error.cause) from None
