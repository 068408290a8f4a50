"""A model laid out for people, and the likely slips in it."""

from __future__ import annotations

import textwrap
from collections.abc import Iterable, Iterator, Sequence

from desim_rel.display.sheets import Table
from desim_rel.display.text import counted, in_time_unit, number_or_blank
from desim_rel.distributions import Law
from desim_rel.model import Component, Inspection, Model
from desim_rel.model.formula import evaluate
from desim_rel.model.maintenance import POLICIES

MOST_ROWS = 40


def size_of(model: Model) -> str:
    return f"{counted(model.units, 'unit')} in {counted(len(model.components), 'component')}"


def tables_of(model: Model) -> list[Table]:
    """A table for each kind of thing that the model has: components, crews, stocks and so on."""
    life, repair, lead, interval = (
        in_time_unit(f"mean {what}", model) for what in ("life", "repair", "lead time", "interval")
    )
    contents: dict[Sequence[str], list[list[str]]] = {
        ("component", "units", life, repair, "crew", "maintenance"): [
            _component_row(*item) for item in model.components.items()
        ],
        ("crew", "size", "order", "preemption"): [
            [name, str(crew.size), crew.order, crew.preemption] for name, crew in model.crews.items()
        ],
        ("stock", "initial", "reorder at", lead): [
            [name, str(stock.initial), str(stock.reorder_at), _mean(stock.lead_time)]
            for name, stock in model.stocks.items()
        ],
        ("shock", interval, "hits"): [
            [name, _mean(shock.interval), _listing(hit.to for hit in shock.hits)]
            for name, shock in model.shocks.items()
        ],
        ("parameter", "value"): [[name, number_or_blank(value)] for name, value in model.parameters.items()],
    }
    return [
        Table(header, rows[:MOST_ROWS], len(rows[MOST_ROWS:])) for header, rows in contents.items() if rows
    ]


def structure_of(model: Model) -> list[str]:
    """Lines that say when the system fails, and how large its network is."""
    links = f"{counted(len(model.links), 'link')} between {counted(len(model.formulas.nodes), 'node')}"
    condition = f"fails when {textwrap.shorten(model.fails_when, 500, placeholder=' ...')}"
    return [links, condition] if model.links else [condition]


def _mean(law: Law | None) -> str:
    return "never" if law is None else f"{law.mean:.6g}"


def _listing(texts: Iterable[str]) -> str:
    distinct = list(dict.fromkeys(texts))
    return ", ".join(distinct[:10]) + f" and {len(distinct) - 10:,} more" * (len(distinct) > 10)


def _component_row(name: str, component: Component) -> list[str]:
    policies = {kind: policy for policy, kind in POLICIES.items()}
    return [
        name,
        str(component.count) + f" ({component.active} active)" * (component.operating < component.count),
        ", ".join(map(_mean, component.lifetimes)),
        _listing(_mean(fault.repair) for fault in component.faults),
        _listing(fault.crew for fault in component.faults if fault.crew),
        _listing(policies[type(plan)] for plan in component.maintenance),
    ]


def cautions(model: Model) -> Iterator[str]:
    """What is allowed, but more often a slip than meant."""
    components, formulas = model.components, model.formulas
    faults = {name: component.faults for name, component in components.items()}
    covered = all(fault.coverage == 1 for own in faults.values() for fault in own)
    if evaluate(formulas.failure, [0] * len(components), formulas.edges):
        yield "the system is down with every unit up; fails_when should say when it is down"
    elif covered and not evaluate(
        formulas.failure, [item.count for item in components.values()], formulas.edges
    ):
        yield "the system is up even with every unit down; check fails_when"

    crews = {fault.crew for own in faults.values() for fault in own}
    crews |= {plan.crew for component in components.values() for plan in component.plans}
    stocks = {component.stock for component in components.values()}
    hidden = {name for name in components if any(fault.hidden for fault in faults[name])}
    inspected = {
        name for name, item in components.items() if any(isinstance(plan, Inspection) for plan in item.plans)
    }
    findings = {
        "no component names the crew": [name for name in model.crews if name not in crews],
        "no component names the stock": [name for name in model.stocks if name not in stocks],
        "no inspection ever finds the hidden failures of": sorted(hidden - inspected),
        "inspections find nothing, since no failure is hidden, in": sorted(inspected - hidden),
    }
    yield from (f"{finding} {_listing(names)}" for finding, names in findings.items() if names)
