"""The runs behind a report: what is worth asking of a model, and the answers."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager
from functools import partial
from typing import Any

import attrs

from desim_rel.analysis.reach import is_lasting
from desim_rel.display.paths import illustrative_path, shortest_life
from desim_rel.errors import OptionError, UnsupportedError
from desim_rel.estimation.degenerate import can_stay_down
from desim_rel.estimation.estimate import estimate, read_times
from desim_rel.estimation.long_run_start import stuck_latches
from desim_rel.estimation.result import Interrupted, Results
from desim_rel.estimation.trace import Trace
from desim_rel.model import Model
from desim_rel.model.expansion import Copies
from desim_rel.sampling.measure import EITHER, LEVELLED, QUANTILE, TRANSIENT, Measure
from desim_rel.studies.causes import causes
from desim_rel.studies.outcomes import Causes
from desim_rel.studies.subsystems import flat_models, parts_in

REL_ERROR, MAX_SECONDS = 0.05, 20.0  # for each run, unless the user says when to stop
CURVE_POINTS = 4
_CURVES = ("unreliability", "reliability", "point_unavailability", "failures")
_YEAR = {
    spelling: length
    for spellings, length in {
        "s sec second seconds": 31_536_000.0,
        "min minute minutes": 525_600.0,
        "h hr hrs hour hours": 8760.0,
        "d day days": 365.0,
        "week weeks": 52.0,
        "month months": 12.0,
        "a y yr year years": 1.0,
    }.items()
    for spelling in spellings.split()
}

# Takes a run's title, and gives the `progress` function for that run.
Watcher = Callable[[str], AbstractContextManager[Any]]


def default_horizon(model: Model) -> float:
    """A year, if the time unit is a known one, or else about the shortest mean lifetime."""
    return _YEAR.get(model.time_unit.lower()) or float(f"{shortest_life(model):.1g}")


def has_long_run(model: Model) -> bool:
    """Whether every failure is mended in the end. If not, the long run is that of a wreck."""
    flats = [flat for _, flat in flat_models(model)]
    components = (each for flat in flats for each in flat.components.values() if not isinstance(each, Copies))
    lasting = any(is_lasting(each, fault) for each in components for fault in each.faults)
    return not (lasting or any(map(stuck_latches, flats)))


def _has_costs(model: Model) -> bool:
    parts = [part for _, part in parts_in(model)]
    sources = [component for part in parts for component in part.components.values()]
    sources += [shock.source for part in parts for shock in part.shocks.values()]
    return any(
        [
            model.downtime_cost,
            model.outage_cost,
            *(fault.failure_cost for source in sources for fault in source.faults),
            *(plan.cost for source in sources for plan in source.plans),
            *(each.cost + each.renewal_cost for part in parts for each in part.inspections.values()),
            *(crew.hourly_cost + crew.call_out_cost for part in parts for crew in part.crews.values()),
            *(stock.part_cost + stock.holding_cost for part in parts for stock in part.stocks.values()),
        ]
    )


def default_measures(model: Model) -> list[str]:
    downtime, mean_time = (
        ("unavailability", "mtbf") if has_long_run(model) else ("interval_unavailability", "mttf")
    )
    wanted = {
        "unreliability": True,
        downtime: bool(model.subsystems) or can_stay_down(model.expanded),
        mean_time: True,
        "cost_rate": _has_costs(model),
        "present_cost": _has_costs(model) and model.discount_rate > 0,
        "reward": bool(model.reward),
    }
    return [name for name, suits in wanted.items() if suits]


@attrs.define
class ReportRuns:
    """What a report shows. `gaps` says, by its title, why a part is missing."""

    model: Model
    horizon: float
    estimates: list[Results] = attrs.Factory(list)
    causes: Causes | None = None
    path: tuple[Trace, int] | None = None  # with its seed
    gaps: dict[str, str] = attrs.Factory(dict)
    interrupted: bool = False

    def questions(self, names: Sequence[str], level: float | None) -> list[Measure]:
        """Raises OptionError for a bad one, so that it is known before anything runs."""
        if len(times := read_times(self.horizon)) != 1 or not times[0]:
            raise OptionError("a report needs a time above 0")
        if level is not None and sum(name in names for name in LEVELLED) != 1:
            raise OptionError(f"a level belongs to the measure {' or to '.join(LEVELLED)}, and to one only")
        curve = tuple(self.horizon * (k + 1) / CURVE_POINTS for k in range(CURVE_POINTS))
        questions = []
        for name in dict.fromkeys(names or default_measures(self.model)):
            timed = name in TRANSIENT or (name in EITHER and not has_long_run(self.model))
            timed = not self.model.discount_rate if name == "present_cost" else timed
            own = curve if name in _CURVES else times if timed else ()
            if name == QUANTILE and level is not None:
                questions.append(Measure(name, own, levels=(level,)))
            else:
                questions.append(Measure(name, own, level if name in LEVELLED else None))
        return questions

    def run(self, questions: Sequence[Measure], watcher: Watcher, **options: Any) -> None:
        """Takes estimate's options. What cannot be had, or Ctrl-C, costs nothing that is already done."""
        if options.get("rel_error") is options.get("samples") is options.get("max_seconds") is None:
            options |= {"rel_error": REL_ERROR, "max_seconds": MAX_SECONDS}

        def measure(question: Measure) -> None:
            with watcher(question.name) as progress:
                level = question.levels or question.level
                asked = {"time": question.times or None, "level": level, "progress": progress}
                found: Any = estimate(self.model, question.name, **asked, **options)
            self.estimates.append(found if question.times else Results([found]))

        def explain() -> None:
            with watcher("causes") as progress:
                time = None if has_long_run(self.model) else self.horizon
                own: dict[str, Any] = {"method": "auto", "engine": "auto", "progress": progress}
                self.causes = causes(self.model, time=time, **options | own)

        def follow() -> None:
            self.path = illustrative_path(self.model, min(self.horizon, shortest_life(self.model)))

        steps: dict[str, Callable[[], None]] = {each.name: partial(measure, each) for each in questions}
        for title, step in (steps | {"why it fails": explain, "one path": follow}).items():
            try:
                if self.interrupted:
                    self.gaps[title] = "the report was interrupted before this"
                else:
                    step()
            except (UnsupportedError, OptionError) as error:
                if isinstance(error, OptionError) and not self.estimates:
                    raise
                self.gaps[title] = str(error)
            except KeyboardInterrupt as stop:
                self.interrupted, self.gaps[title] = True, "its run was interrupted"
                if title in steps and isinstance(stop, Interrupted) and stop.results:
                    self.estimates.append(stop.results)
