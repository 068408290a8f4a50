"""A report's runs as one HTML page that needs nothing else: no script, no font, no network."""

from __future__ import annotations

import base64
import math
import textwrap
from collections.abc import Iterator, Sequence

import attrs

from desim_rel.display import summary
from desim_rel.display.cautions import cautions
from desim_rel.display.pages import template
from desim_rel.display.plots.choice import draw
from desim_rel.display.plots.marks import Mark
from desim_rel.display.report_runs import ReportRuns
from desim_rel.display.sheets import Sheet, Table, sheet_of
from desim_rel.display.text import figures, measure_title, number_or_blank, percent, question_title, sentence
from desim_rel.estimation.result import Result, Results, shown_digits
from desim_rel.files.findings import Showable
from desim_rel.model import Model
from desim_rel.version import __version__

LONGEST_TEXT = 200_000  # letters of the model file
_MEANINGS = {
    "unreliability": "The chance that the system has failed by then.",
    "point_unavailability": "The chance that the system is down then.",
    "interval_unavailability": "The expected share of the time until then that the system is down.",
    "downtime_exceeds": "The chance that the system is down for more than that share of the time.",
    "reward_below": "The chance that the time average of {reward} until then is below that level.",
    "unavailability": "The long-run share of time that the system is down.",
    "failure_frequency": "System failures per unit of time, in the long run.",
    "mtbf": "The long-run mean time between system failures.",
    "mttf": "The mean time from the start to the first system failure.",
    "cycle_failure_probability": "The chance that a unit's failure leads to the system's before all are up.",
    "reliability": "The chance that the system has not failed by then.",
    "availability": "The share of time that the system is up.",
    "failures": "The expected number of system failures by then.",
    "mean_downtime": "The long-run mean length of an outage.",
    "downtime_quantile": "The downtime until then that is not exceeded with that chance.",
    "present_cost": "The expected cost from new, discounted to the start.",
    "cost_rate": "The mean cost per unit of time.",
    "reward": "The time average of {reward}.",
    "crew_utilisation": "The share of the crews' time that is spent at work.",
    "waiting_time": "The mean time that a job waits for its crew.",
}


@attrs.frozen
class _Card:
    title: str
    value: str
    interval: str
    meaning: str
    warned: bool


@attrs.frozen
class _Image:
    """Without a `source`, the text says why there is no picture."""

    text: str
    source: str = ""
    wide: bool = False


@attrs.frozen
class _Section:
    title: str
    sheet: Sheet = attrs.Factory(Sheet)
    lead: str = ""
    pictures: Sequence[_Image] = ()
    checks: Sequence[_Image] = ()
    check_tables: Sequence[Table] = ()


def _image(thing: Showable, kind: str, model: Model) -> _Image:
    try:
        figure = draw(thing, kind, model, named=False)
        data = base64.b64encode(figure.rendered("svg")).decode()
    except Exception as error:  # a picture must not cost the page
        return _Image(f"The {kind} plot could not be drawn: {error}")
    return _Image(figure.get_suptitle(), f"data:image/svg+xml;base64,{data}", wide=kind == "timeline")


def _card(result: Result, model: Model) -> _Card:
    mark, (value, interval) = Mark.of(result), figures(result)
    interval = f"{result.confidence * 100:g}% interval {interval}." if interval else ""
    if result.low == result.high:
        interval = "No simulation error."
    if math.isnan(mark.value):
        value = (
            f"{'below' if mark.bound == mark.high else 'above'} {mark.bound:.{shown_digits(result, 3)}g}"
            if mark.bound
            else "no estimate"
        )
    title = measure_title(result, model) if result.time is None else question_title([result], model)
    value = "infinite" if value == "inf" else value
    meaning = _MEANINGS[result.measure].format(reward=textwrap.shorten(model.reward or "", 80))
    return _Card(sentence(title), value, interval, meaning, bool(result.warnings))


def _diagnostics(result: Result) -> Table:
    found = result.diagnostics
    rows = {
        "hits": (found.hits or math.nan, "{:,}".format),
        "their worth at equal weights": (found.effective_samples, "{:,.0f}".format),
        "the largest one's share": (found.largest_share, percent),
        "shape of the weights' tail": (found.tail_shape, "{:.2f}".format),
        "correlation of successive batches": (found.batch_correlation, "{:.2f}".format),
        "crude simulation's effort over this run's": (found.effort_reduction, "{:.3g}".format),
    }
    title = "check" if result.time is None else f"check at time {number_or_blank(result.time)}"
    return Table([title, "value"], [[name, form(x)] for name, (x, form) in rows.items() if math.isfinite(x)])


def _measure_section(results: Results, model: Model) -> _Section:
    last = results[-1]
    pictures = [_image(results, "time", model)] if len(results) > 1 else []
    pictures += [_image(last, "breakdown", model)] if last.breakdown else []
    kinds = ["convergence"] * bool(last.samples) + ["weights"] * bool(last.diagnostics.largest_shares)
    sheet = sheet_of(results, model)
    values, *others = sheet.tables
    values = Table(values.header[1:], [row[1:] for row in values.rows])  # the title names the measure
    return _Section(
        sentence(measure_title(last, None)),
        attrs.evolve(sheet, tables=[values, *others]),
        pictures=pictures,
        checks=[_image(last, kind, model) for kind in kinds],
        check_tables=[table for table in [_diagnostics(last)] if table.rows],
    )


def _sections(runs: ReportRuns) -> Iterator[_Section]:
    model = runs.model
    yield from (_measure_section(results, model) for results in runs.estimates)
    if runs.causes is not None:
        sheet = sheet_of(runs.causes, model)
        yield _Section(
            "Why it fails",
            attrs.evolve(sheet, tables=sheet.tables[1:]),
            "A failure counts for the component that brought it about, and downtime for those that keep the "
            "system down. A sequence names the units behind a failure, in the order in which they went down.",
            [_image(runs.causes, "causes", model)],
        )
    if runs.path and runs.path[0]:
        events, seed = runs.path
        lead = (
            f"One simulated history, with seed {seed}, in which failures were made likely. Its weight says "
            "how much less likely it is in the real system. It illustrates, and enters no result."
        )
        yield _Section("One path", lead=lead, pictures=[_image(events, "timeline", model)])


def page(runs: ReportRuns, *, title: str, text: str, settings: str, command: str, seed: int) -> str:
    """`text` is the model file's, `settings` what was overridden in it, and `command` what made the page."""
    model, sections = runs.model, list(_sections(runs))
    warnings = [
        *(f"{sentence(caution)}." for caution in cautions(model)),
        *(f"{section.title}: {warning}" for section in sections for warning in section.sheet.warnings),
        *(f"{sentence(name)} is missing or incomplete: {why}." for name, why in runs.gaps.items()),
    ]
    return template("report.html").render(
        title=title,
        size=summary.size_of(model),
        structure=summary.structure_of(model),
        settings=settings,
        cards=[_card(results[-1], model) for results in runs.estimates],
        warnings=warnings,
        sections=sections,
        tables=summary.tables_of(model),
        text=text[:LONGEST_TEXT].expandtabs() + "\n… and more" * (len(text) > LONGEST_TEXT),
        command=command,
        seed=seed,
        version=__version__,
    )
