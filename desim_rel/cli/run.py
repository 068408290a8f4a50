"""`desim-rel run`."""

from __future__ import annotations

import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Annotated, Any

import typer

import desim_rel as dr
from desim_rel.cli import terminal
from desim_rel.cli.options import Effort, ModelSource, Output, QuestionOptions, assignments, number
from desim_rel.errors import OptionError

# A comma inside a call, as in min(1, 2), parts no values.
_COMMA = re.compile(r",(?![^(]*\))")


@contextmanager
def running(title: str, effort: Effort, output: Output, model: dr.Model) -> Iterator[dict[str, Any]]:
    """The keywords for a run, with its progress bar. Ctrl-C delivers the results so far."""
    try:
        with effort.keywords() as keywords, terminal.progress_bar(title) as progress:
            yield keywords | {"progress": progress}
    except dr.Interrupted as interruption:
        terminal.tell(
            "interrupted; " + ("the estimate so far:" if interruption.results else "no estimate yet")
        )
        if interruption.results:
            output.deliver(interruption.results, model)
        raise typer.Exit(terminal.INTERRUPTED) from None


def number_for(option: str, name: str, text: str) -> float:
    """The number that an option gives a parameter. Raises OptionError, which names both."""
    try:
        return number(text)
    except typer.BadParameter as error:
        raise OptionError(f"{option} {name}: {error.message}") from None


def varied(option: str, texts: list[str] | None, source: ModelSource) -> dict[str, str]:
    """The parameters that an option varies, which --set may not fix as well."""
    given = assignments(option, texts)
    for name in given.keys() & assignments("--set", source.settings):
        raise OptionError(f"{name} is given to both --set and {option}")
    return given


def _was_taken_apart(found: Any) -> bool:
    last = found if isinstance(found, dr.Result) else found[-1]
    return bool(last.method == "modular" and not last.samples)


def run(
    source: ModelSource,
    question: QuestionOptions,
    effort: Effort,
    output: Output,
    sweep: Annotated[
        list[str] | None,
        typer.Option(
            metavar="NAME=V1,V2,...", help="Give a result for each value; repeat it for all combinations."
        ),
    ] = None,
    checkpoint: Annotated[
        Path | None,
        typer.Option(metavar="FILE", readable=False, help="Save progress here, and resume from it."),
    ] = None,
) -> None:
    """Estimate a measure, with its confidence interval."""
    output.protect(*source.files, checkpoint)
    values = {
        name: [number_for("--sweep", name, part) for part in _COMMA.split(text)]
        for name, text in varied("--sweep", sweep, source).items()
    }
    model = source.load()
    with running(question.measure, effort, output, model) as keywords:
        keywords |= question.keywords() | {"checkpoint": checkpoint}
        found = dr.what_if(model, sweep=values, **keywords) if values else dr.estimate(model, **keywords)
        shows_samples = output.plot_kind in ("convergence", "weights")
        if shows_samples and keywords["method"] == "auto" and not values and _was_taken_apart(found):
            keywords["engine"] = "compiled"
            found = dr.estimate(model, **keywords)
    output.deliver([found] if isinstance(found, dr.Result) else found, model)
