"""`desim-rel check`."""

from __future__ import annotations

import textwrap
from collections.abc import Iterable, Iterator, Sequence

import desim_rel as dr
from desim_rel.cli import terminal
from desim_rel.cli.options import Source
from desim_rel.cli.tables import counted, table

MOST_ROWS = 40


def check(source: Source) -> None:
    """Validate a model file, summarise it, and point out likely slips."""
    model = source.load()
    unit = f" ({model.time_unit})" if model.time_unit else ""
    size = f"{counted(model.units, 'unit')} in {counted(len(model.components), 'component')}"
    blocks = [
        f"{source.model} is valid: {model.name + ', ' if model.name else ''}{size}",
        _shortened(
            ["component", "units", f"mean life{unit}", f"mean repair{unit}", "crew", "maintenance"],
            [_component_row(*item) for item in model.components.items()],
        ),
        _shortened(
            ["crew", "size", "order", "preemption"],
            [[name, str(crew.size), crew.order, crew.preemption] for name, crew in model.crews.items()],
        ),
        _shortened(
            ["stock", "initial", "reorder at", f"mean lead time{unit}"],
            [
                [name, str(stock.initial), str(stock.reorder_at), _mean(stock.lead_time)]
                for name, stock in model.stocks.items()
            ],
        ),
        _shortened(
            ["shock", f"mean interval{unit}", "hits"],
            [
                [name, _mean(shock.interval), _listing(hit.to for hit in shock.hits)]
                for name, shock in model.shocks.items()
            ],
        ),
        _shortened(
            ["parameter", "value"], [[name, f"{value:.10g}"] for name, value in model.parameters.items()]
        ),
        f"{counted(len(model.links), 'link')} between {counted(len(model.formulas.nodes), 'node')}"
        * bool(model.links),
        f"fails when {textwrap.shorten(model.fails_when, 500, placeholder=' ...')}",
        "\n".join(f"caution: {caution}" for caution in _cautions(model)),
    ]
    terminal.show("\n\n".join(block for block in blocks if block))


def _shortened(header: Sequence[str], rows: Sequence[Sequence[str]]) -> str:
    rest = f"\n... and {len(rows) - MOST_ROWS:,} more" * (len(rows) > MOST_ROWS)
    return table(header, rows[:MOST_ROWS]) + rest if rows else ""


def _mean(law: dr.Law | None) -> str:
    return "never" if law is None else f"{law.mean:.6g}"


def _listing(texts: Iterable[str]) -> str:
    distinct = list(dict.fromkeys(texts))
    return ", ".join(distinct[:10]) + f" and {len(distinct) - 10:,} more" * (len(distinct) > 10)


def _component_row(name: str, component: dr.Component) -> list[str]:
    from desim_rel.model.maintenance import POLICIES

    policies = {kind: policy for policy, kind in POLICIES.items()}
    return [
        name,
        str(component.count) + f" ({component.active} active)" * (component.operating < component.count),
        ", ".join(map(_mean, component.lifetimes)),
        _listing(_mean(fault.repair) for fault in component.faults),
        _listing(fault.crew for fault in component.faults if fault.crew),
        _listing(policies[type(plan)] for plan in component.maintenance),
    ]


def _cautions(model: dr.Model) -> Iterator[str]:
    """What is allowed, but more often a slip than meant."""
    from desim_rel.model.formula import evaluate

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
        name
        for name, item in components.items()
        if any(isinstance(plan, dr.Inspection) for plan in item.plans)
    }
    findings = {
        "no component names the crew": [name for name in model.crews if name not in crews],
        "no component names the stock": [name for name in model.stocks if name not in stocks],
        "no inspection ever finds the hidden failures of": sorted(hidden - inspected),
        "inspections find nothing, since no failure is hidden, in": sorted(inspected - hidden),
    }
    yield from (f"{finding} {_listing(names)}" for finding, names in findings.items() if names)
