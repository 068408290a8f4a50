"""One path: what each unit and each crew does, when the system is down, and the running weight."""

from __future__ import annotations

import itertools
import math
import statistics
from collections.abc import Sequence

import attrs
import numpy as np
from matplotlib import ticker
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from desim_rel.display.labels import unit_name
from desim_rel.display.plots import canvas
from desim_rel.display.plots.canvas import BLUE, GREEN, GREY, INK, ORANGE, PALE, PURPLE, RED, SKY, Picture
from desim_rel.display.text import from_log, in_time_unit
from desim_rel.errors import OptionError
from desim_rel.estimation.trace import Event, Trace
from desim_rel.model import Model

MOST_EVENTS, MOST_UNITS, MOST_TICKS = 80, 24, 10
WAITING, UNNOTICED, REPAIR, PLANNED = "down, waiting", "failed unnoticed", "in repair", "planned work"
SYSTEM_DOWN, AT_WORK = "system down", "crew at work"
_SHADES = {WAITING: ORANGE, UNNOTICED: PURPLE, REPAIR: BLUE, PLANNED: SKY, SYSTEM_DOWN: RED, AT_WORK: GREEN}
_INSTANTS = {"failed": "x", "struck": "+", "renewed": "|", "inspected": ".", "worn": "v"}


@attrs.frozen
class Span:
    """A stretch in which a unit, or the system, is down. `crew` is who works on it then."""

    component: str
    unit: int
    state: str
    start: float
    end: float = math.inf
    crew: str | None = None


def spans(events: Sequence[Event], model: Model) -> list[Span]:
    """The stretches that the events imply. One that has not ended lasts for ever."""
    done: list[Span] = []
    current: dict[tuple[str, int], Span] = {}
    failed: dict[tuple[str, int], str] = {}  # what each failed unit is while nobody works on it
    for event in events:
        who, component = (event.component, event.unit), model.components.get(event.component)
        if event.state == "worn":  # the unit works on
            continue
        state, crew = None, None
        if component is None:  # the system, or a shock, which is never down
            state = SYSTEM_DOWN if event.state == "system down" else None
        else:
            if event.state in ("failed", "struck", "noticed"):
                hidden = any(fault.hidden for fault in component.faults if fault.name == event.detail)
                state = failed[who] = UNNOTICED if hidden and event.state != "noticed" else WAITING
            elif event.state == "started":
                state, crew = PLANNED if event.planned else REPAIR, event.crew or None
            elif event.state in ("paused", "inspected"):
                state = failed.get(who, WAITING if event.state == "paused" else None)
            else:
                failed.pop(who, None)
        if who in current:
            done.append(attrs.evolve(current.pop(who), end=event.time))
        if state:
            current[who] = Span(*who, state, event.time, crew=crew)
    return [*done, *current.values()]


def _window(events: Sequence[Event]) -> slice:
    """As many events as can be told apart: the first, or those around the first system failure."""
    failure = next((index for index, event in enumerate(events) if event.state == "system down"), 0)
    first = max(0, min(failure - 3 * MOST_EVENTS // 4, len(events) - MOST_EVENTS))
    return slice(first, first + MOST_EVENTS)


class _TimeAxis:
    """Time, with the long stretches without an event shrunk. Else a repair would be thinner than a line."""

    def __init__(self, times: Sequence[float], lengths: Sequence[float]):
        self.times = sorted(set(times))
        gaps = np.diff(self.times)
        usual = statistics.median(lengths) if lengths else float(gaps.max())
        self.shrunk = gaps > 6 * usual
        if gaps[self.shrunk].sum() < 2 * gaps[~self.shrunk].sum():
            self.shrunk[:] = False
        room = max(gaps[~self.shrunk].sum(), usual) / max(5, 2 * self.shrunk.sum())
        self.places = np.concatenate([[0.0], np.where(self.shrunk, room, gaps).cumsum()])

    def __call__(self, time: float) -> float:
        return float(np.interp(time, self.times, self.places))

    def draw(self, column: Sequence[Axes], title: str) -> None:
        for axes, index in itertools.product(column, np.flatnonzero(self.shrunk)):
            hatching = {"hatch": "////", "facecolor": "none", "edgecolor": PALE, "linewidth": 0, "zorder": 0}
            axes.axvspan(self.places[index], self.places[index + 1], **hatching)  # type: ignore[arg-type]
        column[-1].set_xlabel(canvas.shortened(title), fontsize=9.5, color=INK)
        column[-1].set_xlim(-0.01 * self.places[-1], 1.01 * self.places[-1])
        ticks: list[float] = []
        for time in self.times:
            if not ticks or self(time) - self(ticks[-1]) >= self.places[-1] / MOST_TICKS:
                ticks.append(time)
        decimals = max(0, 1 - math.floor(math.log10(min(np.diff(ticks)))))
        texts = [f"{time:,.{decimals}f}" if decimals < 7 and time < 1e9 else f"{time:.8g}" for time in ticks]
        column[-1].set_xticks([self(time) for time in ticks], texts, fontsize=8)


def _bars(axes: Axes, row: int, stretches: Sequence[Span], place: _TimeAxis) -> None:
    axes.hlines(row, 0, place.places[-1], color=GREY, linewidth=0.6, zorder=1)
    for state in dict.fromkeys(span.state for span in stretches):
        own = [(place(s.start), place(s.end) - place(s.start)) for s in stretches if s.state == state]
        # The edge keeps a system failure that takes no time in sight.
        axes.broken_barh(
            own, (row - 0.3, 0.6), color=_SHADES[state], linewidth=float(state == SYSTEM_DOWN), zorder=2
        )


def _jobs_in_hand(axes: Axes, row: int, jobs: Sequence[Span], place: _TimeAxis) -> int:
    """A bar whose height follows the number of jobs. Returns the most at once."""
    times = sorted({time for job in jobs for time in (job.start, job.end)})
    counts = np.array([sum(job.start <= time < job.end for job in jobs) for time in times])
    most = max(1, int(counts.max()))
    axes.hlines(row + 0.3, 0, place.places[-1], color=GREY, linewidth=0.6, zorder=1)
    tops = row + 0.3 - 0.6 * counts / most
    axes.fill_between(
        [place(t) for t in times], row + 0.3, tops, step="post", color=GREEN, linewidth=0, zorder=2
    )
    return most


def _weight(axes: Axes, before: float, events: Sequence[Event], place: _TimeAxis) -> None:
    """Drawn as logarithms, since a weight can be beyond the range of a float."""
    logs = np.array([before, *(event.log_weight for event in events), events[-1].log_weight]) / math.log(10)
    places = [0.0, *(place(event.time) for event in events), place.places[-1]]
    axes.step(places, logs, where="post", color=INK, linewidth=1.2)
    finite = logs[np.isfinite(logs)]
    if len(finite) < len(logs):
        axes.annotate(
            "0 from here", (places[len(finite)], 0.06), xycoords=axes.get_xaxis_transform(), fontsize=8.5
        )
    low, high = math.floor(finite.min(initial=0.0) - 0.05), math.ceil(finite.max(initial=0.0) + 0.05)
    axes.set_ylim(low, high)
    axes.yaxis.set_major_locator(ticker.MaxNLocator(nbins=4, integer=True))
    axes.yaxis.set_major_formatter(
        lambda power, _: f"{10**power:g}" if abs(power) < 4 else f"1e{power:.0f}".replace("-", "−")
    )
    axes.set_ylabel("weight", fontsize=9.5, color=INK)


def timeline(path: Trace, model: Model | None) -> Picture:
    """A trace as bars along a time axis."""
    if model is None:
        raise OptionError("a timeline of part of a trace needs the model that was traced: give it as `model`")
    model = model.expanded
    if not path:
        return canvas.message("One path", "Nothing happens on this path.")
    window = _window(path)
    events, cut = path[window], window.stop < len(path)
    start = events[0].time if window.start else 0.0
    end = events[-1].time if cut else path.horizon or 1.05 * events[-1].time
    end = end if end > start else start + max(1.0, start) / 100
    stretches = [span for span in spans(path[: window.stop], model) if span.end >= start]
    lengths = [span.end - span.start for span in stretches if span.component]
    place = _TimeAxis(
        [start, *(event.time for event in events), end], [t for t in lengths if 0 < t < math.inf]
    )

    # Where there are too many units, those that are down when the system fails come first.
    failure = next((span.start for span in stretches if span.state == SYSTEM_DOWN), math.inf)
    guilty = [span for span in stretches if span.start <= failure <= span.end]
    everyone: list[Span | Event] = [*guilty, *stretches, *events]
    involved = list(dict.fromkeys((each.component, each.unit) for each in everyone if each.component))
    sources = {name: index for index, name in enumerate(model.sources)}
    if unknown := [name for name, _ in involved if name not in sources]:
        raise OptionError(f"this trace is of another model, which has a component {unknown[0]!r}")
    units = sorted(involved[:MOST_UNITS], key=lambda who: (sources[who[0]], who[1]))
    crews = [name for name in model.crews if any(span.crew == name for span in stretches)][:MOST_UNITS]

    rows = {who: row for row, who in enumerate([("", -1), *units])}
    figure, (plant, weight) = canvas.panels(
        [0.27 * (len(rows) + len(crews)) + 0.2, 1.1], width=8.5, share_x=True
    )
    names = [canvas.shortened(unit_name(*who, model), 26) for who in rows]
    for who, row in rows.items():
        _bars(plant, row, [span for span in stretches if (span.component, span.unit) == who], place)
    for row, crew in enumerate(crews, len(rows)):
        most = _jobs_in_hand(plant, row, [span for span in stretches if span.crew == crew], place)
        names.append(canvas.shortened(crew, 20) + f" (up to {most} jobs)" * (most > 1))
    used = {span.state for span in stretches if span.end > span.start or not span.component} | (
        {AT_WORK} if crews else set()
    )
    entries: list[tuple[Artist, str]] = [
        (Patch(color=hue), state) for state, hue in _SHADES.items() if state in used
    ]
    for state, shape in _INSTANTS.items():
        if own := [e for e in events if e.state == state and (e.component, e.unit) in rows]:
            points = [place(e.time) for e in own], [rows[e.component, e.unit] for e in own]
            plant.plot(*points, shape, color=INK, markersize=6, zorder=3)
            entries.append((Line2D([], [], linestyle="", marker=shape, color=INK), state))
    plant.set_yticks(range(len(names)), names)
    plant.set_ylim(len(names) - 0.4, -0.6)
    plant.tick_params(axis="y", length=0)
    plant.grid(False, axis="y")
    _weight(weight, path[window.start - 1].log_weight if window.start else 0.0, events, place)
    place.draw([plant, weight], in_time_unit("time", model))
    canvas.legend(figure, plant, entries)
    figure.headline(f"One path, of weight {from_log(path[-1].log_weight)} at its last event")
    figure.remark(
        [
            "Hatched stretches are shrunk: nothing happens in them." * bool(place.shrunk.any()),
            f"Events {window.start + 1:,} to {window.start + len(events):,} of {len(path):,}."
            * (len(events) < len(path)),
            f"{len(involved) - MOST_UNITS:,} more units have events." * (len(involved) > MOST_UNITS),
            "Units without an event are left out." * (len(involved) < model.units),
        ]
    )
    return figure
