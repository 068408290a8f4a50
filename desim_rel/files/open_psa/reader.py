"""Open-PSA files as a model: a component for each basic event, and a definition for each gate."""

from __future__ import annotations

import functools
import itertools
import logging
from collections.abc import Collection, Iterator, Mapping, Sequence

import attrs

from desim_rel.errors import ModelError, Place, unknown
from desim_rel.files.open_psa.arithmetic import Number
from desim_rel.files.open_psa.common_causes import Split, split_of
from desim_rel.files.open_psa.definitions import (
    BASIC,
    EVENTS,
    GATE,
    GROUP,
    HOUSE,
    PARAMETER,
    Definition,
    Definitions,
    in_order,
)
from desim_rel.files.open_psa.elements import Element, parse_xml
from desim_rel.files.open_psa.gates import Conditions, Formula, constant_of, formula_of
from desim_rel.files.open_psa.laws import Curve, Unit, unit_of
from desim_rel.files.open_psa.quantities import Quantities, Quantity, Time, Unsupported, references
from desim_rel.files.wording import Wording, new_name, spelt
from desim_rel.inputs.bulk import in_bulk
from desim_rel.model import Component, Model

MOST_SHARED_EVENTS = 100_000  # that all the CCF groups together stand for
_NOT_IN_HOURS = ("years", "years-1", "fit")

Overrides = Mapping[str, float | str]


def read_open_psa(
    texts: Mapping[str, str], parameters: Overrides | None = None, top: str | None = None
) -> Model:
    """The model in these texts, by file name. Raises ModelError, with the file and the line."""
    with in_bulk():
        tree = _Tree([parse_xml(text, file) for file, text in texts.items()], top)
    model = Recipe(tree, {})({} if parameters is None else parameters)
    for parameter, name in tree.parameters.items():
        element = parameter.element
        if name in model.parameters and (unit := element.attributes.get("unit")) in _NOT_IN_HOURS:
            logging.getLogger("desim_rel").warning(
                "%s:%d: %s has the unit %s, and is not converted to hours",
                element.file,
                element.line,
                name,
                unit,
            )
    return model


class _Tree:
    """All that no parameter can change. `events` has those on which the top depends, from the top down."""

    def __init__(self, roots: Sequence[Element], top: str | None):
        self.file, self.definitions = roots[0].file, Definitions(roots)
        self.formulas: dict[Definition, Formula] = {}
        self.members: dict[Definition, list[Definition]] = {}
        inputs: dict[Definition, list[Definition]] = {}
        for each in self.definitions.all:
            if each.kind == GATE:
                inputs[each] = []
                formula = each.content("formula")
                self.formulas[each] = formula_of(formula, each.scope, self.definitions, inputs[each])
            elif each.kind == HOUSE:
                self.formulas[each] = bool(each.body) and constant_of(each.content("constant"))
            elif each.group:
                self.members.setdefault(each.group, []).append(each)
        in_order({gate: [each for each in used if each.kind == GATE] for gate, used in inputs.items()})
        self.top = self._top(inputs, top)
        self.events: dict[Definition, None] = {}
        waiting = [self.top]
        while waiting:
            if (event := waiting.pop()) not in self.events:
                self.events[event] = None
                waiting += reversed(inputs.get(event, ()))
        self.names = {each.name for each in self.definitions.all if each.kind in EVENTS}
        parameters = self.definitions.of_kind(PARAMETER)
        # A parameter may share an event's name in Open-PSA, but not in a model.
        shared = self.names & {each.name for each in parameters}
        self.names |= {each.name for each in parameters}
        self.parameters = {
            each: new_name(f"{each.name}_parameter", self.names) if each.name in shared else each.name
            for each in parameters
        }

    def _top(self, inputs: Mapping[Definition, list[Definition]], chosen: str | None) -> Definition:
        if not inputs:
            raise ModelError(
                "no gate is defined; if another file has the tree, list that too", file=self.file
            )
        if chosen is not None:
            gates = {gate.name: gate for gate in inputs}
            if chosen not in gates:
                raise ModelError(f"the top is an {unknown('gate', chosen, gates)}", file=self.file)
            return gates[chosen]
        used = set(itertools.chain.from_iterable(inputs.values()))
        tops = [gate for gate in inputs if gate not in used]
        if len(tops) > 1:
            names = ", ".join(gate.name for gate in tops[:10]) + ", ..." * (len(tops) > 10)
            raise tops[1].element.error(
                f"{len(tops)} gates are no other's input ({names}); choose the top event with --top, or top= "
                "in Python"
            )
        return tops[0]

    @property
    def title(self) -> str:
        return self.top.scope.partition(".")[0] or self.definitions.title


@attrs.frozen(eq=False)
class Recipe:
    """A tree with the overrides so far. Called with further ones, it builds the model."""

    tree: _Tree
    overrides: Overrides

    def __call__(self, parameters: Overrides) -> Model:
        if not isinstance(parameters, Mapping):
            raise ModelError(f"parameters must be a mapping from names to numbers, not {parameters!r}")
        recipe = attrs.evolve(self, overrides={**self.overrides, **parameters})
        model = recipe._built(())[0].model
        object.__setattr__(model, "recipe", recipe)
        return model

    def wording(self) -> Wording:
        """Without the parameters whose effect a model file cannot say: setting them would do nothing."""
        wording, fixed = self._built(())
        return self._built(fixed)[0] if fixed else wording

    def _built(self, fixed: Collection[str]) -> tuple[Wording, set[str]]:
        try:
            with in_bulk():
                builder = _Builder(self.tree, self.overrides, fixed)
                return builder.wording(), builder.fixed()
        except ModelError as error:
            if error.file is not None:
                raise
            raise ModelError(error.cause, error.place, self.tree.file) from None


@functools.lru_cache(maxsize=256)
def _down_from_the_start(chance: float) -> Component:
    return Component(initially_down=chance)


class _Builder:
    def __init__(self, tree: _Tree, overrides: Overrides, fixed: Collection[str]):
        self.tree, self.overrides, self._fixed = tree, overrides, fixed
        self.quantities = Quantities(tree.definitions, tree.parameters, overrides, fixed)
        self.calculate, self.names = self.quantities.calculate, set(tree.names)
        self.components: dict[str, Component] = {}
        self.define: dict[str, str] = {}
        self.expressions: dict[Place, str] = {}
        self.causes: dict[Definition, list[str]] = {}  # of each member of a CCF group
        self.shared_events = 0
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
        return (
            part if part.expression else Number(float(f"{part.value:.15g}"))
        )  # 0.08, not 0.08000000000000002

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
                listed = (
                    "all"
                    if size == len(members) > 3
                    else ", ".join(each.element.text("name") for each in failed)
                )
                name = new_name(f"{group.name}[{listed}]".replace('"', "'"), self.names)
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
        names = self.tree.parameters
        direct = [each for each, name in names.items() if name in self.calculate.fixed]
        return {names[each] for each in self._with_sources(direct)}

    def wording(self) -> Wording:
        tree = self.tree
        for event in tree.events:
            if event.group:
                self._add_member(event, event.group)
            elif event.kind == BASIC:
                self._add(event.name, self._chance(event), event)
        self._add_gates()
        labels: dict[Place, str] = {
            ("components" if each.name in self.components else "define", each.name): each.label
            for each in tree.events
            if each.label
        }
        values = {}
        for parameter in self._parameters():
            name, value = tree.parameters[parameter], self.quantities.own[parameter]
            if isinstance(value, Number) and name not in self._fixed:
                values[name], labels["parameters", name] = value.value, parameter.label
                self.expressions["parameters", name] = value.text
        for name in self.overrides:
            if name not in values and name not in self._fixed:
                if name in tree.parameters.values():
                    raise ModelError(f"cannot set {name}, on which the top event does not depend")
                raise ModelError(f"cannot set {unknown('parameter', name, values)}")
        return Wording(self._model(values), self.expressions, labels)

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
