"""A measure over time, over a sweep, or over the points of a search."""

from __future__ import annotations

import itertools
import math
from collections.abc import Sequence

from matplotlib import ticker
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from desim_rel.display.labels import labels, question_labels, varied
from desim_rel.display.plots import canvas
from desim_rel.display.plots.canvas import BLUE, COLOURS, GREY, RED, Picture
from desim_rel.display.plots.marks import Mark, key, put, reach
from desim_rel.display.text import (
    counted,
    in_time_unit,
    measure_title,
    number_or_blank,
    question_title,
    sentence,
)
from desim_rel.estimation.result import Result
from desim_rel.files.findings import Labelled
from desim_rel.model import Model
from desim_rel.studies.outcomes import Optimum, WhatIf, settings_text

_DASHES = ("-", "--", ":")
MOST_CURVES = len(COLOURS) * len(_DASHES)


def bands(figure: Picture, axes: Axes, curves: dict[str, list[tuple[float, Mark]]]) -> list[str]:
    """Each named curve in its band. Returns small print, if there are too many."""
    shown = {name: sorted(points, key=lambda point: point[0]) for name, points in curves.items()}
    shown = dict(itertools.islice(shown.items(), MOST_CURVES))
    lows, highs = map(iter, reach(axes, [mark for points in shown.values() for _, mark in points]))
    entries: list[tuple[Artist, str]] = []
    for (name, points), (dash, colour) in zip(
        shown.items(), itertools.product(_DASHES, COLOURS), strict=False
    ):
        positions, marks = [position for position, _ in points], [mark for _, mark in points]
        low, high = (list(itertools.islice(ends, len(points))) for ends in (lows, highs))
        axes.fill_between(positions, low, high, color=colour, alpha=0.18, linewidth=0)
        axes.vlines(positions, low, high, color=colour, alpha=0.35, linewidth=1)  # a lone point has no band
        values = [mark.value if mark.is_point else math.nan for mark in marks]
        entries.append((axes.plot(positions, values, dash, color=colour, linewidth=1.4)[0], name))
        put(axes, positions, marks, colour)
    if len(entries) > 1:
        canvas.legend(figure, axes, entries)
    return [f"The first {MOST_CURVES} of {len(curves)} curves."] * (len(curves) > MOST_CURVES)


def _position_scale(axes: Axes, title: str, positions: Sequence[float]) -> None:
    """Logarithmic where the positions rise by factors rather than by steps."""
    distinct = sorted(set(positions))
    by_factors = (
        len(distinct) > 2 and distinct[len(distinct) // 2 - (len(distinct) + 1) % 2] < distinct[-1] / 4
    )
    if not canvas.scale(axes, "x", title, distinct * by_factors, span=15) and all(
        float(position).is_integer() for position in distinct
    ):
        axes.xaxis.set_major_locator(ticker.MaxNLocator(nbins=6, integer=True, steps=[1, 2, 5, 10]))


def _curves(
    results: Sequence[Result], positions: list[float], names: list[str], axis: str, model: Model | None
) -> Picture:
    figure, (axes,) = canvas.panels([2.9])
    marks = [Mark.of(result) for result in results]
    curves: dict[str, list[tuple[float, Mark]]] = {}
    for name, position, mark in zip(names, positions, marks, strict=True):
        curves.setdefault(name, []).append((position, mark))
    _position_scale(axes, axis, positions)
    canvas.scale(axes, "y", measure_title(results[0], model), [mark.place for mark in marks])
    figure.headline(sentence(question_title(results, model)))
    figure.remark([*key(marks, results, "Bands"), *bands(figure, axes, curves)])
    return figure


def over_time(results: Sequence[Result], model: Model | None) -> Picture:
    """The results against their times."""
    times = [result.time or 0.0 for result in results]
    return _curves(results, times, labels(results, with_time=False), in_time_unit("time", model), model)


def swept_parameter(results: Sequence[Result]) -> str | None:
    """The varied parameter with the most values, if the parameters tell all the models apart."""
    if isinstance(results, Labelled):
        return None
    names = [name for name in varied(results) if all(name in result.parameters for result in results)]
    if isinstance(results, WhatIf):
        names = [name for name in results.varied if name in names]
        if len({tuple(r.parameters[name] for name in names) for r in results}) < len(set(results.labels)):
            return None
    return max(names, key=lambda name: len({result.parameters[name] for result in results}), default=None)


def over_sweep(results: Sequence[Result], model: Model | None) -> Picture:
    """The results against the swept parameter."""
    swept = swept_parameter(results)
    assert swept is not None
    positions = [result.parameters[swept] for result in results]

    def follows(name: str) -> bool:
        pairs = {(result.parameters[swept], result.parameters.get(name)) for result in results}
        return len(pairs) == len(set(positions))

    named = results.varied if isinstance(results, WhatIf) else varied(results)
    others = [name for name in named if not follows(name)]
    several_times = len({result.time for result in results}) > 1
    names = [
        ", ".join(
            words
            + [f"{name}={number_or_blank(result.parameters.get(name))}" for name in others]
            + [f"time {number_or_blank(result.time)}"] * several_times
        )
        for result, words in zip(results, question_labels(results), strict=True)
    ]
    return _curves(results, positions, names, swept, model)


def search(best: Optimum, model: Model | None) -> Picture:
    """For each tuned parameter, the points tried and the one chosen."""
    figure, column = canvas.panels([2.9 if len(best.tuned) == 1 else 1.8] * len(best.tuned))
    trials = [trial for trial in best.trials if Mark.of(trial.result).is_point]
    kept = [trial.result for trial in trials if trial.feasible]
    broke = [trial.result for trial in trials if not trial.feasible]
    chosen: list[Result] = [best]
    groups = [(broke, GREY, "tried, outside the limits"), (kept, BLUE, "tried"), (chosen, RED, "chosen")]
    results = [result for group, _, _ in groups for result in group]
    # Trials are short runs, so their warnings say little.
    marks = [Mark(mark.value, mark.low, mark.high) for mark in map(Mark.of, results[:-1])] + [Mark.of(best)]
    for name, axes in zip(best.tuned, column, strict=True):
        positions = [result.parameters[name] for result in results]
        _position_scale(axes, name, positions)
        canvas.scale(axes, "y", measure_title(best, model), [mark.place for mark in marks])
        lows, highs = reach(axes, marks)
        start = 0
        for group, colour, _ in groups:
            own, start = slice(start, start + len(group)), start + len(group)
            axes.vlines(positions[own], lows[own], highs[own], color=colour, linewidth=1, alpha=0.6)
            put(axes, positions[own], marks[own], colour)
        axes.axvline(best.parameters[name], color=RED, linewidth=0.8, linestyle=":")
    entries = [
        (Line2D([], [], marker="o", linestyle="", color=hue), text) for group, hue, text in groups if group
    ]
    canvas.legend(figure, column[0], entries[::-1])
    point = settings_text({name: best.parameters[name] for name in best.tuned})
    figure.headline(f"{sentence(question_title([best], model))}: best at {point}")
    others = "The other parameters differ from point to point." * (len(best.tuned) > 1)
    lost = len(best.trials) - len(trials)
    missing = f"{counted(lost, 'trial')} gave no estimate." * bool(lost)
    figure.remark([*key(marks, results, "Lines"), others, missing])
    return figure
