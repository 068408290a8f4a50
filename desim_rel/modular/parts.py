"""The independent parts of a model, down to single units, and what the structure asks of each."""

from __future__ import annotations

from collections import Counter
from collections.abc import Collection, Iterable, Mapping, Sequence

import attrs

from desim_rel.analysis.independent_parts import independent_parts
from desim_rel.markov.rules.support import has_spares
from desim_rel.model import Crew, Model, OpportunisticReplacement
from desim_rel.model.formula import Apply, Constant, Down, Edge, Formula, components_of, is_condition
from desim_rel.modular.submodels import Part, crews_of


def is_on_hand(crew: Crew) -> bool:
    """Whether a free person starts a job at once, and does nothing else."""
    return crew.start_at == crew.batch == 1 and not crew.call_out.mean and crew.shifts is None


def ample_crews(model: Model, with_costs: bool) -> set[str]:
    """Crews with a person for every unit, which are as good as none."""
    units, particular = Counter[str | None](), set[str | None]()
    for component in model.components.values():
        for crew in crews_of(component):
            units[crew] += component.count
        for plan in component.plans:  # a crew changes the order of plans that fall due together
            if len(component.plans) > 1 or isinstance(plan, OpportunisticReplacement):
                particular.add(plan.crew)
    return {
        name
        for name, crew in model.crews.items()
        if is_on_hand(crew) and crew.size >= units[name] and name not in particular
        if not (with_costs and (crew.hourly_cost or crew.call_out_cost))
    }


def parts_of(model: Model, ample: Collection[str], tied: Iterable[set[int]] = ()) -> list[Part]:
    index = {name: k for k, name in enumerate(model.components)}
    return [
        Part(tuple(names), tuple(index[name] for name in names if name in index))
        for names in independent_parts(model, tied, ample)
    ]


def tie(model: Model, part: Part, ample: Collection[str]) -> str:
    """What ties a part's units together, in words; nothing if each lives a life of its own."""
    sources = [model.sources[name] for name in part.names]
    ties = {
        **{f"the crew {name!r}": name not in ample for name in part.crews(model)},
        **{f"the stock {name!r}": True for name in part.stocks(model)},
        "a shock": len(part.indices) < len(part.names),
        "propagation": any(fault.propagates for source in sources for fault in source.faults),
        "a condition": any(source.needs or source.repair_needs for source in sources),
        "standby": any(map(has_spares, sources)),
        "the structure": len(sources) > 1,
    }
    return next((words for words, holds in ties.items() if holds), "")


@attrs.define
class Modules:
    """Finds the conditions through which alone the structure reads a part, and puts one count in their place.

    `views` lists them for each of the `parts`, with None for a count that is read outside any such condition.
    """

    parts: Sequence[Part]
    edges: Sequence[Edge]
    views: Mapping[Part, dict[Formula | None, None]] = attrs.field(init=False)
    _owners: dict[int, Part] = attrs.field(init=False)

    def __attrs_post_init__(self) -> None:
        self.views = {part: {} for part in self.parts}
        self._owners = {index: part for part in self.parts for index in part.indices}

    def _owner(self, formula: Formula) -> Part | None:
        owners = {self._owners.get(index) for index in components_of(formula, self.edges)}
        return owners.pop() if len(owners) == 1 else None

    def replace(self, formula: Formula) -> Formula:
        """The formula with `down(the part's first component) >= 1` for each view."""
        if is_condition(formula) and (part := self._owner(formula)):
            self.views[part][formula] = None
            return flag(part)
        if isinstance(formula, Down):
            for part in filter(None, map(self._owners.get, formula.components)):
                self.views[part][None] = None
        if not isinstance(formula, Apply):
            return formula
        operands = list(formula.operands)
        if formula.operator in ("and", "or"):
            groups: dict[Part | int, list[Formula]] = {}
            for k, operand in enumerate(operands):
                groups.setdefault(self._owner(operand) or k, []).append(operand)
            operands = [joined(formula.operator, group) for group in groups.values()]
        return Apply(formula.operator, tuple(map(self.replace, operands)))


def flag(part: Part) -> Formula:
    return at_least(1, part.indices[0])


def at_least(count: int, index: int) -> Formula:
    return Apply("<=", (Constant(float(count)), Down((index,))))


def joined(operator: str, conditions: Sequence[Formula]) -> Formula:
    if len(conditions) > 1:
        return Apply(operator, tuple(conditions))
    return conditions[0] if conditions else Constant(float(operator == "and"))
