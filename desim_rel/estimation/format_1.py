"""Reads the estimate out of a checkpoint of format 1, which says neither its sampler nor its columns.

The layouts that wrote that format are spelt out here, and must not follow the methods as those change. One
counts as recognised only if it gives back the last estimate in the file's history. If none does, that
estimate itself is taken, which rests on four fifths of the samples or more.
"""

from __future__ import annotations

import functools
import math
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import attrs
import numpy as np

from desim_rel.distributions.law import Floats
from desim_rel.estimation.batches import Batches
from desim_rel.estimation.checkpoints import Progress
from desim_rel.estimation.diagnostics import Finding, data_warnings, spread_diagnostics
from desim_rel.estimation.result import Diagnostics, Part
from desim_rel.estimation.stages import Stage, least_error
from desim_rel.model import Model
from desim_rel.model.formula import evaluate
from desim_rel.sampling.measure import Measure

COST_PARTS = ("failures", "maintenance", "crews", "parts", "downtime")
WITH_LEDGER = ("cost_rate", "crew_utilisation", "waiting_time")
FIRST_CREW_COLUMN, CREW_COLUMNS = 6, 3
# In standard errors. Once rows have merged, none need end just where the history's estimate did.
TOLERANCE = 0.3


class _Layout(NamedTuple):
    """A stretch of columns. `readout` gives its outputs, which its last scores carry, then their parts."""

    columns: int
    scores: int
    outputs: int
    readout: Callable[[Floats], Floats]
    parts: tuple[str, ...] = ()


def _means(sums: Floats) -> Floats:
    return sums[..., 1:] / sums[..., :1]


def _after_transient(sums: Floats) -> Floats:
    """Short replications score the first stretch of time, and long ones what comes after it."""
    return _means(sums[..., :2]) + (sums[..., 4:] - sums[..., 3:4]) / sums[..., 2:3]


def _ledger_layout(model: Model, name: str, span: float) -> _Layout:
    sizes = np.array([crew.size for crew in model.crews.values()])

    def with_total(parts: Floats) -> Floats:
        return np.concatenate([parts.sum(axis=-1, keepdims=True), parts], axis=-1)

    def readout(sums: Floats) -> Floats:
        time = sums[..., :1] * span
        if name == "cost_rate":
            return with_total(sums[..., [2, 3, 4, 5, 1]] / time)
        busy, waited, begun = (sums[..., FIRST_CREW_COLUMN + k :: CREW_COLUMNS] for k in range(CREW_COLUMNS))
        top, bottom = (waited, begun) if name == "waiting_time" else (busy, time * sizes)
        return with_total(top) / with_total(bottom)

    parts = COST_PARTS if name == "cost_rate" else tuple(model.crews)
    return _Layout(FIRST_CREW_COLUMN + CREW_COLUMNS * len(sizes), 1, 1, readout, parts)


def _layouts(model: Any, measure: Measure, first: int) -> Iterator[_Layout]:
    """Those that can hold the outputs from `first` on, the widest first."""
    name, times = measure.name, measure.times[first:] or (1.0,)
    if name in WITH_LEDGER:
        yield _ledger_layout(model, name, times[0])
        return
    usual = 0.0
    if name == "reward":
        usual = evaluate(model.formulas.reward, [0] * len(model.components), model.formulas.edges)

    def value(means: Callable[[Floats], Floats], spans: Floats | float, sums: Floats) -> Floats:
        return usual + means(sums) / spans

    for count in range(len(times), 0, -1):
        # The engines sum downtime, and the Markov methods its share of the time.
        for spans in (np.array(times[:count]), 1.0):
            yield _Layout(count + 4, count + 2, count, functools.partial(value, _after_transient, spans))
            yield _Layout(count + 1, count, count, functools.partial(value, _means, spans))
    if not measure.times:
        yield _Layout(4, 1, 1, lambda sums: _means(sums[..., :2]) / _means(sums[..., 2:]))
        yield _Layout(4, 1, 1, lambda sums: _means(sums[..., 2:]) / _means(sums[..., :2]))
        yield _Layout(2, 1, 1, lambda sums: 1 / _means(sums))


def _gives(layout: _Layout, sums: Floats, known: list[Part]) -> bool:
    """Whether one of the lines of `sums` gives the known estimates."""
    if sums.shape[1] < layout.columns:
        return False
    values, errors = np.array([(part.value, part.std_error) for part in known[: layout.outputs]]).T
    with np.errstate(all="ignore"):
        gaps = np.abs(layout.readout(sums[:, : layout.columns])[:, : layout.outputs] - values)
    margin = TOLERANCE * np.nan_to_num(errors, posinf=0.0) + 1e-12 * np.abs(values)
    return bool((gaps <= margin).all(axis=1).any())


def _recognised(progress: Progress, model: Any, measure: Measure) -> list[_Layout] | None:
    """The layouts that stand side by side in the rows."""
    batches, (samples, known) = progress.batches, progress.history[-1]
    row = round(len(batches.rows) * samples / batches.samples) if batches.samples else len(batches.rows)
    sums = np.cumsum(batches.rows, axis=0)[max(0, row - 3) : row + 2]
    layouts, first = list[_Layout](), 0
    while first < measure.outputs:
        fitting = (each for each in _layouts(model, measure, first) if _gives(each, sums, known[first:]))
        if (layout := next(fitting, None)) is None:
            return None
        layouts.append(layout)
        sums, first = sums[:, layout.columns :], first + layout.outputs
    return None if sums.size else layouts


def _finding(batches: Batches, score: int | None, estimate: Part, degrees: int, **more: Any) -> Finding:
    diagnostics, warnings, steady = Diagnostics(), list[str](), True
    if score is not None:
        diagnostics = spread_diagnostics(batches.spread, score)
        rel_error = estimate.std_error / (abs(estimate.value) or 1.0)
        warnings, steady = data_warnings(diagnostics, False, rel_error)
    has_hits = score is None or diagnostics.hits > 0
    return Finding(
        estimate=estimate if has_hits else attrs.evolve(estimate, std_error=math.inf),
        diagnostics=diagnostics,
        degrees=degrees,
        warnings=tuple(warnings),
        steady=steady,
        has_hits=has_hits,
        **more,
    )


def _from_columns(progress: Progress, measure: Measure, layouts: list[_Layout]) -> Iterator[Finding]:
    batches, (samples, known) = progress.batches, progress.history[-1]
    # The history's errors allow for what the rows could not show, so they set a floor.
    floors = (least_error(part) * math.sqrt(samples / max(1, batches.samples)) for part in known)
    column = score = 0
    for layout in layouts:
        own = attrs.evolve(batches, rows=[row[column : column + layout.columns] for row in batches.rows])
        figures = own.figures(layout.readout, layout.outputs, dependent=not measure.times)
        column, score = column + layout.columns, score + layout.scores
        parts = [
            Part(v, e, v, v) for v, e in zip(figures.values.tolist(), figures.errors.tolist(), strict=True)
        ]
        for k, part in enumerate(parts[: layout.outputs]):
            floor = next(floors)
            yield _finding(
                batches,
                None if measure.name in WITH_LEDGER else score - layout.outputs + k,
                attrs.evolve(part, std_error=max(part.std_error, floor if floor < math.inf else 0.0)),
                int(figures.degrees[k]),
                breakdown=dict(zip(layout.parts, parts[layout.outputs :], strict=True)),
            )


def _from_history(progress: Progress, measure: Measure) -> Iterator[Finding]:
    batches, (samples, known) = progress.batches, progress.history[-1]
    scores = len(batches.spread.hits) if batches.spread else 0
    # Whole chunks may have taken the place of batches, and they are the fewer.
    independent = len(batches.rows) if measure.times else min(batches.chunks, len(batches.rows))
    degrees = max(1, round(independent * samples / max(1, batches.samples)) - 1)
    for k, part in enumerate(known):
        score = None if measure.name in WITH_LEDGER else max(0, scores - len(known) + k)
        yield _finding(batches, score, part, degrees)


def stage_of(progress: Progress, model: Any, measure: Measure) -> Stage:
    """All that the checkpoint's samples found."""
    batches, layouts = progress.batches, _recognised(progress, model, measure)
    findings = _from_columns(progress, measure, layouts) if layouts else _from_history(progress, measure)
    return Stage(
        sampler=None,
        confidence=None,
        chunks=batches.chunks,
        samples=batches.samples,
        events=batches.events,
        findings=tuple(findings),
    )
