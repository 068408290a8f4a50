"""An independent part as a model of its own, and the key by which equal parts are known."""

from __future__ import annotations

from collections.abc import Hashable, Mapping, Sequence
from typing import Any

import attrs

from desim_rel.distributions import Law
from desim_rel.model import Component, Model
from desim_rel.model.formula import Connected, Constant, Down, Formula, walk

NEVER = Constant(0.0)
_NAMING = {"to": "source", "crew": "crew", "stock": "stock"}


def _quoted(name: str) -> str:
    return f"'{name}'" if '"' in name else f'"{name}"'


def spelt(formula: Formula, names: Mapping[int, str] | Sequence[str], nodes: Sequence[str]) -> str:
    """The text that reads back as this formula."""
    if isinstance(formula, Constant):
        return f"({formula.value!r})"
    if isinstance(formula, Down):
        return f"down({', '.join(_quoted(names[index]) for index in formula.components)})"
    if isinstance(formula, Connected):
        return f"connected({_quoted(nodes[formula.source])}, {_quoted(nodes[formula.target])})"
    operator, operands = formula.operator, [spelt(each, names, nodes) for each in formula.operands]
    if operator in ("min", "max"):
        return f"{operator}({', '.join(operands)})"
    if operator in ("neg", "not"):
        return f"({'-' if operator == 'neg' else 'not'} {operands[0]})"
    return f"({f' {operator} '.join(operands)})"


def crews_of(source: Component) -> set[str]:
    return set(
        filter(None, [*(fault.crew for fault in source.faults), *(plan.crew for plan in source.plans)])
    )


@attrs.frozen
class Part:
    """Sources that bear on each other: their names, and the indices of the components among them."""

    names: tuple[str, ...]
    indices: tuple[int, ...]

    def __str__(self) -> str:
        return ", ".join(map(repr, self.names[:3])) + f" and {len(self.names) - 3} more" * (
            len(self.names) > 3
        )

    def crews(self, model: Model) -> list[str]:
        used = {crew for name in self.names for crew in crews_of(model.sources[name])}
        return sorted(used, key=list(model.crews).index) if len(used) > 1 else list(used)

    def stocks(self, model: Model) -> list[str]:
        return list(dict.fromkeys(filter(None, (model.sources[name].stock for name in self.names))))

    def _conditions(self, model: Model) -> list[Formula | None]:
        formulas = model.formulas
        return [each[index] for index in self.indices for each in (formulas.needs, formulas.repair_needs)]

    def _reads_links(self, model: Model, failure: Formula) -> bool:
        conditions = filter(None, [failure, *self._conditions(model)])
        return any(isinstance(each, Connected) for condition in conditions for each in walk(condition))

    def model(self, whole: Model, failure: Formula = NEVER, **changes: Any) -> Model:
        """`failure` reads this part alone. `changes` are made to every component, and to its modes."""
        components = {name: whole.components[name] for name in self.names if name in whole.components}
        for name, component in components.items() if changes else ():
            modes = [attrs.evolve(mode, **dict.fromkeys(changes)) for mode in component.modes]
            components[name] = attrs.evolve(component, modes=modes, **changes)
        named = [each.crew for component in components.values() for each in component.modes]
        crews = {*self.crews(whole), *named, *(component.crew for component in components.values())}
        return Model(
            components=components,
            fails_when=spelt(failure, dict(zip(self.indices, components, strict=True)), whole.formulas.nodes),
            crews={name: crew for name, crew in whole.crews.items() if name in crews},
            stocks={name: whole.stocks[name] for name in self.stocks(whole)},
            shocks={name: whole.shocks[name] for name in self.names if name in whole.shocks},
            links=whole.links if self._reads_links(whole, failure) else (),
            parameters=whole.parameters,
        )

    def key(self, whole: Model, failure: Formula = NEVER) -> Hashable:
        """Equal for parts that differ in their names alone."""
        if self._reads_links(whole, failure):
            return self, failure
        crews, stocks = self.crews(whole), self.stocks(whole)
        lists = {"source": self.names, "crew": crews, "stock": stocks}
        numbers = {(kind, name): k for kind, names in lists.items() for k, name in enumerate(names)}

        def plain(item: Any, field: str = "") -> Any:
            if field in _NAMING:
                return numbers.get((_NAMING[field], item))
            if isinstance(item, tuple):
                return tuple(map(plain, item))
            if not attrs.has(type(item)) or isinstance(item, Law):
                return item
            fields = (each.name for each in attrs.fields(type(item)) if not each.name.endswith("needs"))
            return type(item), *(plain(getattr(item, name), name) for name in fields)

        places = {index: str(k) for k, index in enumerate(self.indices)}
        return (
            tuple(plain(whole.components.get(name) or whole.shocks[name]) for name in self.names),
            tuple(each and spelt(each, places, ()) for each in (failure, *self._conditions(whole))),
            tuple(whole.crews[name] for name in crews),
            tuple(whole.stocks[name] for name in stocks),
        )
