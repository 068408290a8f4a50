"""`desim-rel trace`."""

from __future__ import annotations

import math
from typing import Annotated

import typer

import desim_rel as dr
from desim_rel.cli import terminal
from desim_rel.cli.options import Engine, Source, number
from desim_rel.cli.tables import table

SEEDS_TRIED = 10


def trace(
    source: Source,
    time: Annotated[
        float | None,
        typer.Option(
            metavar="T", parser=number, help="The horizon; by default a tenth of the shortest mean lifetime."
        ),
    ] = None,
    method: Annotated[
        str, typer.Option(metavar="NAME", help="What biases the path; crude for nothing.")
    ] = "exponential-transformation",
    engine: Engine = "auto",
    seed: Annotated[
        int | None, typer.Option(metavar="N", help="Which path; by default the first in which a unit fails.")
    ] = None,
) -> None:
    """Print one biased path, with each factor of its weight."""
    model = source.load()
    if time is None:
        time = min(life.mean for component in model.components.values() for life in component.lifetimes) / 10
    for path in range(1, SEEDS_TRIED + 1) if seed is None else [seed]:
        events = dr.trace(model, time, method=method, engine=engine, seed=path)
        if any(event.state == "failed" for event in events):
            break
    rows, log_weight = [], 0.0
    for event in events:
        component = model.components.get(event.component)
        unit = f"[{event.unit}]" if component and component.count > 1 else ""
        factor = "" if event.log_weight == log_weight else _from_log(event.log_weight - log_weight)
        log_weight = event.log_weight
        subject, state = event.component + unit or "system", event.state.removeprefix("system ")
        rows.append([f"{event.time:.8g}", subject, state, event.detail, factor, _from_log(log_weight)])
    title = f"One path to time {time:g} {model.time_unit}".rstrip() + f", by {method}, with seed {path}"
    header = ["time", "unit", "state", "detail", "factor", "weight"]
    nothing = "Nothing happens; try another --seed or a longer --time."
    terminal.show(f"{title}\n\n{table(header, rows) if rows else nothing}")


def _from_log(logarithm: float) -> str:
    """A weight, which on a long path can be beyond the range of a float."""
    if abs(logarithm) < 700 or not math.isfinite(logarithm):
        return f"{math.exp(logarithm):.4g}"
    exponent, rest = divmod(logarithm / math.log(10), 1)
    return f"{10**rest:.4g}e{exponent:+.0f}"
