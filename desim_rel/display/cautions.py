"""What is allowed in a model, but more often a slip than meant."""

from __future__ import annotations

from collections.abc import Iterator

from desim_rel.analysis.never_failing import never_failing
from desim_rel.analysis.ranges import starts_failed, unit_counts, value_range
from desim_rel.display.text import listing
from desim_rel.model import Component, Inspection, Model
from desim_rel.model.expansion import Copies
from desim_rel.model.formula import Worn, walk
from desim_rel.model.maintenance import ByVisit
from desim_rel.studies.subsystems import flat_models, shared_name


def _of_the_condition(model: Model, what: str) -> Iterator[str]:
    formulas, counts = model.formulas, unit_counts(model)
    key, state = ("fails_when", "down") if model.works_when is None else ("works_when", "up")
    covered = all(fault.coverage == 1 for each in model.components.values() for fault in each.faults)
    if starts_failed(model):
        yield f"{what} is down with every unit up; {key} should say when it is {state}"
    elif covered and not value_range(formulas.failure, counts, counts, formulas.edges)[1]:
        yield f"{what} is up even with every unit down; check {key}"


def _unfound(name: str, component: Component) -> list[str]:
    """The component, if none of its failures is ever found; or else the modes that are not."""
    hidden = [fault for fault in component.faults if fault.hidden]
    unfound = [f"{name}.{fault.name}" for fault in hidden if not component.chance_to_notice(fault)]
    return [name] if unfound and len(unfound) == len(component.faults) else unfound


def _findings(model: Model) -> dict[str, list[str]]:
    components = {name: each for name, each in model.components.items() if not isinstance(each, Copies)}
    crews = {fault.crew for each in components.values() for fault in each.faults}
    crews |= {plan.crew for each in components.values() for plan in each.plans}
    stocks = {each.stock for each in components.values()}
    inspected = {
        name for name, each in components.items() if any(isinstance(p, Inspection) for p in each.plans)
    }
    renewed = {name for name, each in components.items() if any(isinstance(p, ByVisit) for p in each.plans)}
    worn = {name for name, each in components.items() if each.defects}
    names = list(model.components)
    watched = (
        {names[part.component] for part in walk(*model.formulas.roots) if isinstance(part, Worn)}
        if worn
        else set()
    )
    hidden = {name for name, each in components.items() if any(fault.hidden for fault in each.faults)}
    return {
        "no component names the crew": [name for name in model.crews if name not in crews],
        "no component names the stock": [name for name in model.stocks if name not in stocks],
        "no inspection ever finds the hidden failures of": [
            text for name in sorted(hidden) for text in _unfound(name, components[name])
        ],
        "inspections find nothing, since no failure is hidden, in": sorted(
            inspected - hidden - worn - renewed
        ),
        "no inspection looks for the defects of": sorted(worn - inspected - watched),
    }


def cautions(model: Model) -> Iterator[str]:
    found = {"there is no lifetime, and nothing else can fail the units, of": never_failing(model)}
    texts: list[str] = []
    for prefix, flat in flat_models(model):
        texts += _of_the_condition(
            flat, f"a copy of {shared_name(model, prefix)[:-1]}" if prefix else "the system"
        )
        for finding, names in _findings(flat).items():
            found.setdefault(finding, []).extend(shared_name(model, prefix + name) for name in names)
    yield from dict.fromkeys(texts)
    yield from (f"{finding} {listing(names)}" for finding, names in found.items() if names)
