"""How one estimate is marked. What is no estimate must not look like one."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence

import attrs
from matplotlib.axes import Axes

from desim_rel.estimation.result import Part, Result
from desim_rel.sampling.measure import COMPLEMENTS


@attrs.frozen
class Mark:
    value: float
    low: float
    high: float
    warned: bool = False

    @classmethod
    def of(cls, estimate: Result | Part, warned: bool = False) -> Mark:
        """Without a hit, the value is no estimate and only the interval holds."""
        of_complement = estimate.measure in COMPLEMENTS if isinstance(estimate, Result) else estimate.low > 0
        unmet = (1, math.inf) if of_complement else (0, math.inf)
        empty = estimate.std_error == math.inf and estimate.value in unmet
        warned |= isinstance(estimate, Result) and bool(estimate.warnings)
        if empty:
            return cls(math.nan, estimate.low, estimate.high, warned)
        # With no error estimate, a probability's interval ends at 1, which would dwarf all beside it.
        vacuous = estimate.std_error == math.inf and estimate.high == 1
        return cls(estimate.value, estimate.low, math.inf if vacuous else estimate.high, warned)

    @property
    def is_point(self) -> bool:
        return math.isfinite(self.value)

    @property
    def bound(self) -> float | None:
        """Where there is no value, the end of the interval that says something."""
        if self.is_point:
            return None
        if self.low == 0 and 0 < self.high < math.inf and self.high != 1:
            return self.high
        return self.low if 0 < self.low < self.high and self.high in (1, math.inf) else None

    @property
    def place(self) -> float:
        return self.value if self.is_point else self.bound or math.nan

    @property
    def word(self) -> str:
        """What stands in for a mark that has no place."""
        return "infinite" if math.isinf(self.value) else "no estimate"


def put(
    axes: Axes, positions: Sequence[float], marks: Sequence[Mark], colour: str, *, across: bool = False
) -> None:
    """The marks, at these positions on the x axis; or, with values running `across`, on the y axis."""
    groups: dict[tuple[str, bool], list[tuple[float, float]]] = {}
    for position, mark in zip(positions, marks, strict=True):
        if math.isnan(mark.place):
            spot = (0.02, position) if across else (position, 0.03)
            axes.update_datalim([(position, position)], updatex=not across, updatey=across)
            axes.annotate(
                mark.word,
                spot,
                xycoords=axes.get_yaxis_transform() if across else axes.get_xaxis_transform(),
                rotation=0 if across else 90,
                ha="left" if across else "center",
                va="center" if across else "bottom",
                fontsize=8.5,
                color=colour,
            )
            continue
        arrows = "<>" if across else "v^"
        shape = "o" if mark.is_point else arrows[mark.bound == mark.low]
        point = (mark.place, position) if across else (position, mark.place)
        groups.setdefault((shape, mark.warned), []).append(point)
    for (shape, warned), points in groups.items():
        style = {"color": colour, "markerfacecolor": "white" if warned else colour, "zorder": 3}
        axes.plot(*zip(*points, strict=True), shape, markersize=4.5 if shape == "o" else 7, **style)  # type: ignore[arg-type]
    axes.autoscale_view()


def reach(axes: Axes, marks: Sequence[Mark], *, across: bool = False) -> tuple[list[float], list[float]]:
    """The intervals' ends, for drawing. An end that the axis cannot show is put far beyond its edge.

    The axis is fixed to the ends that it can show, so call this once, for all of its marks.
    """
    logarithmic = (axes.get_xscale() if across else axes.get_yscale()) == "log"
    floor = 0.0 if logarithmic else -math.inf
    ends = [end for mark in marks for end in ((mark.low, mark.high) if mark.is_point else ())]
    shown = [end for end in (*ends, *(mark.place for mark in marks)) if floor < end < math.inf]
    if not shown:
        (axes.set_xticks if across else axes.set_yticks)([])
        return [math.nan] * len(marks), [math.nan] * len(marks)
    axes.update_datalim([(end, end) for end in shown], updatex=across, updatey=not across)
    axes.autoscale_view()
    low, high = axes.get_xlim() if across else axes.get_ylim()
    (axes.set_xlim if across else axes.set_ylim)(low, high)
    low, high = (low / 10, high * 10) if logarithmic else (2 * low - high, 2 * high - low)
    return (
        [max(mark.low, low) if mark.is_point else math.nan for mark in marks],
        [min(mark.high, high) if mark.is_point else math.nan for mark in marks],
    )


def key(marks: Iterable[Mark], results: Sequence[Result], shape: str) -> list[str]:
    """The small print that explains these marks, whose intervals are drawn as a `shape`."""
    marks, levels = list(marks), {result.confidence for result in results}
    level = f"{levels.pop() * 100:g}% " if len(levels) == 1 else ""
    return [
        f"{shape} show {level}intervals." * any(mark.is_point and mark.low != mark.high for mark in marks),
        "A hollow mark has a warning." * any(mark.warned and not math.isnan(mark.place) for mark in marks),
        "A triangle is only a bound: no sample met the event." * any(mark.bound for mark in marks),
    ]
