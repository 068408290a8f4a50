"""Whether to believe a run: how its estimate settled, and how its weights are spread."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np
from matplotlib.artist import Artist

from desim_rel.display.labels import short_labels
from desim_rel.display.plots import canvas
from desim_rel.display.plots.canvas import COLOURS, GREY, Picture
from desim_rel.display.plots.curves import bands
from desim_rel.display.plots.marks import Mark, key
from desim_rel.display.text import counted, measure_title, question_title
from desim_rel.estimation.result import Result
from desim_rel.model import Model
from desim_rel.sampling.tally import LARGEST_KEPT


def _named(results: Sequence[Result]) -> dict[str, Result]:
    names = short_labels(results)
    apart = len(set(names)) == len(names)
    return {
        name if apart else f"{name} #{number}".strip(): result
        for number, (name, result) in enumerate(zip(names, results, strict=True), 1)
    }


def _why_nothing(results: Sequence[Result]) -> str:
    if all(not result.samples and result.std_error < math.inf for result in results):
        return "The value was computed, not simulated, so there are no samples to show."
    if all(not result.samples for result in results):
        return "No batch of samples was completed, so there is nothing to show."
    return "No sample met the event, so there are no weights to show."


def convergence(results: Sequence[Result], model: Model | None) -> Picture:
    """Each estimate and its interval against the samples drawn so far."""
    title = f"Convergence of {question_title(results, model)}"
    curves = {
        name: [
            *(
                (float(samples), Mark.of(part))
                for samples, part in result.history
                if 0 < samples < result.samples
            ),
            (float(result.samples), Mark.of(result)),
        ]
        for name, result in _named(results).items()
        if result.samples
    }
    if not curves:
        return canvas.message(title, _why_nothing(results))
    figure, (axes,) = canvas.panels([2.9])
    samples, marks = zip(*(point for points in curves.values() for point in points), strict=True)
    canvas.scale(axes, "x", "samples", samples, span=10)
    one_measure = len({result.measure for result in results}) == 1
    axis = measure_title(results[0], model) if one_measure else "value"
    canvas.scale(axes, "y", axis, [mark.place for mark in marks])
    figure.headline(title)
    figure.remark([*key(marks, results, "Bands"), *bands(figure, axes, curves)])
    return figure


def _summary(result: Result) -> str:
    found = result.diagnostics
    tail = f", tail shape {found.tail_shape:.2f}" * math.isfinite(found.tail_shape)
    return f"{counted(found.hits, 'hit')} worth {found.effective_samples:,.0f}{tail}"


def weights(results: Sequence[Result], model: Model | None) -> Picture:
    """The upper tail of the hits, which is all that a run keeps of them, and all that can spoil it."""
    title = f"Weights of {question_title(results, model)}"
    having = [(name, r) for name, r in _named(results).items() if r.diagnostics.largest_shares]
    if not having:
        unwatched = any(r.samples and not r.diagnostics.hits and r.std_error < math.inf for r in results)
        reason = "This estimate does not rest on rare hits, so there are no weights to show."
        return canvas.message(title, reason if unwatched else _why_nothing(results))
    figure, (sizes, sums) = canvas.panels([1.9, 1.3], share_x=True)
    entries: list[tuple[Artist, str]] = []
    spread = [1.0]
    for (name, result), colour in zip(having, COLOURS, strict=False):
        shares, hits = np.array(result.diagnostics.largest_shares), result.diagnostics.hits
        ranks = np.arange(1, len(shares) + 1)
        (line,) = sizes.plot(ranks, shares * hits, ".-", color=colour, markersize=4, linewidth=1)
        sums.plot(ranks, shares.cumsum(), ".-", color=colour, markersize=4, linewidth=1)
        spread += [shares[0] * hits, shares[-1] * hits]
        entries.append((line, ": ".join(filter(None, [canvas.shortened(name, 28), _summary(result)]))))
    # The k-th largest of a Pareto law of shape 1/2 is about the largest over the root of k.
    border = max(spread), max(spread) / math.sqrt(LARGEST_KEPT)
    (line,) = sizes.plot([1, LARGEST_KEPT], border, ":", color=GREY, linewidth=1.2)
    entries.append((line, "a steeper fall suggests infinite variance"))
    sizes.axhline(1, color=GREY, linewidth=0.8)
    canvas.scale(sizes, "y", "size over the mean", [*spread, *border], span=1)
    canvas.scale(sums, "x", "the largest hits, by rank", [1, LARGEST_KEPT], span=1)
    canvas.scale(sums, "y", "their joint share")
    sums.set_ylim(bottom=0)
    sums.yaxis.set_major_formatter(lambda share, _: f"{100 * share:g}%")
    canvas.legend(figure, sizes, entries)
    figure.headline(title)
    figure.remark(
        [
            "A hit is one weighted contribution to the estimate.",
            f"The first {len(COLOURS)} of {len(having)} results." * (len(having) > len(COLOURS)),
        ]
    )
    return figure
