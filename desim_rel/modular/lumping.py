"""Takes components that nothing tells apart as one with a count, which makes a chain far smaller."""

from __future__ import annotations

from collections import Counter
from collections.abc import Hashable

import attrs

from desim_rel.analysis.coherence import is_coherent
from desim_rel.model import Component, Model
from desim_rel.model.formula import Apply, Down, Formula, InMode, Worn, walk
from desim_rel.modular.submodels import Part


def _places(model: Model) -> list[Counter[Hashable]]:
    """For each component: where it is counted. All that one sum counts in the same way have one place."""
    places = [Counter[Hashable]() for _ in model.components]
    gates = [each for each in walk(*model.formulas.roots) if isinstance(each, Apply)]
    readers: list[tuple[int | None, tuple[Formula, ...]]] = [(None, tuple(model.formulas.roots))]
    readers += [(id(gate) if gate.operator == "+" else None, gate.operands) for gate in gates]
    for in_sum, operands in readers:
        for leaf in operands:
            if isinstance(leaf, Down):
                for index in leaf.components:
                    places[index][in_sum or leaf] += 1
            elif isinstance(leaf, InMode | Worn):
                places[leaf.component][(in_sum, attrs.evolve(leaf, component=0)) if in_sum else leaf] += 1
    return places


def _is_plain(component: Component) -> bool:
    """Whether it makes no difference that its units are numbered together, or in which order."""
    has_spares = component.active is not None or component.switch_failure
    is_staggered = any(getattr(plan, "stagger", False) for plan in component.plans)
    has_one_fault = len(component.faults) == 1 and component.faults[0].coverage == 1
    return type(component) is Component and has_one_fault and not (has_spares or is_staggered)


def _alike(model: Model) -> list[list[int]]:
    formulas, components = model.formulas, list(model.components.values())
    faults = [fault for source in model.sources.values() for fault in source.faults]
    victims = {hit.to for fault in faults for hit in fault.propagates}
    # What happens at one instant goes in the order of the components, which only neighbours would keep.
    reacting = (model.crews, model.stocks, formulas.memory, any(formulas.triggers), victims)
    order_matters = any(reacting) or not is_coherent(model)
    groups: dict[Hashable, list[int]] = {}
    run, last = 0, None
    for index, (name, places) in enumerate(zip(model.components, _places(model), strict=True)):
        is_own = name in victims or not _is_plain(components[index])
        key = index if is_own else (components[index], frozenset(places.items()))
        run, last = run + (key != last and order_matters), key
        groups.setdefault((key, run), []).append(index)
    return list(groups.values())


def lumped(model: Model) -> Model:
    """The same system for every measure of the whole. It must be written out."""
    by_component = any(crew.order == "random_component" for crew in model.crews.values())
    if model.policies or by_component or len(groups := _alike(model)) == len(model.components):
        return model
    names, formulas = list(model.components), model.formulas
    firsts = tuple(group[0] for group in groups)
    kept = Part((*(names[index] for index in firsts), *model.shocks), firsts)
    own = kept.model(model, formulas.failure, formulas.reward, leaving_out=set(range(len(names))) - {*firsts})
    counts = (sum(model.components[names[index]].count for index in group) for group in groups)
    components = {
        name: attrs.evolve(each, count=count)
        for (name, each), count in zip(own.components.items(), counts, strict=True)
    }
    unchanged = {key: getattr(model, key) for key in ("stocks", "downtime_cost", "outage_cost")}
    return attrs.evolve(own, components=components, **unchanged)
