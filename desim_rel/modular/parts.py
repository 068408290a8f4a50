"""The independent parts of a model, down to single units, and what the structure asks of each."""

from __future__ import annotations

from collections import Counter
from collections.abc import Collection, Iterable, Sequence

from desim_rel.analysis.independent_parts import independent_parts
from desim_rel.markov.rules.support import has_spares
from desim_rel.model import Crew, Model, OpportunisticReplacement
from desim_rel.model.formula import (
    Apply,
    Connected,
    Constant,
    Down,
    Edge,
    Formula,
    components_of,
    is_condition,
    walk,
)
from desim_rel.model.support import Consumer, first_unsupported
from desim_rel.modular.owners import Owners
from desim_rel.modular.part_laws import NotModularError
from desim_rel.modular.submodels import Part, crews_of

SPEED, STRUCTURE = "an ageing speed", "the structure"


def check_support(model: Model, with_costs: bool) -> None:
    if use := first_unsupported(model, Consumer.MODULAR) or first_unsupported(model, Consumer.SPLIT):
        own = use.field == "Model.policies"
        raise NotModularError("the model has policies written in Python" if own else f"the model sets {use}")
    used = {source.stock for source in model.sources.values()}
    for name, stock in model.stocks.items():
        if with_costs and stock.holding_cost and name not in used:
            raise NotModularError(f"the stock {name!r} has a cost, but belongs to no part")


def is_on_hand(crew: Crew) -> bool:
    """Whether a free person starts a job at once, and does nothing else."""
    absences = crew.call_out.mean, crew.shifts, crew.available_when, crew.charter
    return crew.start_at == crew.batch == 1 and not any(absences)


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


def tie(model: Model, part: Part, ample: Collection[str], but_for: Collection[str] = ()) -> str:
    """What else ties a part's units together, in words; nothing if each lives a life of its own."""
    formulas = model.formulas
    fixed = any(isinstance(formulas.needs[index], Constant) for index in part.indices)

    def read_units(controls: Sequence[Formula | None]) -> bool:
        own = filter(None, (controls[index] for index in part.indices))
        return any(components_of(formula, formulas.edges) for formula in own)

    sources = [model.sources[name] for name in part.names]
    ties = {
        **{f"the crew {name!r}": name not in ample for name in part.crews(model)},
        **{f"the stock {name!r}": True for name in part.stocks(model)},
        "a shock": len(part.indices) < len(part.names),
        "propagation": any(fault.propagates for source in sources for fault in source.faults),
        "a condition": read_units(formulas.needs) or fixed or any(source.repair_needs for source in sources),
        SPEED: read_units(formulas.speeds),
        "standby": any(map(has_spares, sources)),
        STRUCTURE: len(sources) > 1,
    }
    return next((words for words, holds in ties.items() if holds and words not in but_for), "")


class Modules:
    """Finds the conditions through which alone the structure reads a part, and puts one count in their place.

    `views` lists them for each of the `parts`, with None for a count that is read outside any such condition.
    `formula` and `edges` have `down(the part's first component) >= 1` for each view.
    """

    def __init__(self, parts: Sequence[Part], formula: Formula, edges: Sequence[Edge]):
        self._parts = parts
        self.views: dict[Part, dict[Formula | None, None]] = {part: {} for part in parts}
        self._numbers = {index: k for k, part in enumerate(parts) for index in part.indices}
        roots = [formula, *(works for _, _, works in edges)]
        self._owners, self._new = Owners(roots, edges, self._numbers), dict[int, Formula]()
        self._reads_links = False
        self.formula = self._replace([formula])[0]
        links = self._replace(roots[1:]) if self._reads_links else []
        self.edges = tuple((a, b, works) for (a, b, _), works in zip(edges, links, strict=False))

    def _is_view(self, piece: Formula) -> bool:
        return is_condition(piece) and self._owners.of(piece) >= 0

    def _view(self, owner: int, condition: Formula) -> Formula:
        self.views[self._parts[owner]][condition] = None
        return flag(self._parts[owner])

    def _replaced(self, piece: Formula) -> Formula:
        if self._is_view(piece):
            return self._view(self._owners.of(piece), piece)
        if isinstance(piece, Apply):
            return self._new[id(piece)]
        self._reads_links |= isinstance(piece, Connected)
        for index in components_of(piece, ()) & self._numbers.keys():
            self.views[self._parts[self._numbers[index]]][None] = None
        return piece

    def _replace(self, roots: Sequence[Formula]) -> list[Formula]:
        for gate in walk(*roots, into=lambda gate: not self._is_view(gate)):
            if not isinstance(gate, Apply) or self._is_view(gate):
                continue
            groups: dict[int, list[Formula]] = {}
            for k, operand in enumerate(gate.operands):
                joins = gate.operator in ("and", "or") and self._is_view(operand)
                groups.setdefault(self._owners.of(operand) if joins else -1 - k, []).append(operand)
            operands = (
                self._view(owner, joined(gate.operator, group)) if owner >= 0 else self._replaced(group[0])
                for owner, group in groups.items()
            )
            self._new[id(gate)] = Apply(gate.operator, tuple(operands))
        return [self._replaced(root) for root in roots]


def flag(part: Part) -> Formula:
    return at_least(1, part.indices[0])


def at_least(count: int, index: int) -> Formula:
    return Apply("<=", (Constant(float(count)), Down((index,))))


def joined(operator: str, conditions: Sequence[Formula]) -> Formula:
    if len(conditions) > 1:
        return Apply(operator, tuple(conditions))
    return conditions[0] if conditions else Constant(float(operator == "and"))
