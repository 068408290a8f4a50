"""`desim-rel run`."""

from __future__ import annotations

from pathlib import Path
from typing import Annotated

import typer

import desim_rel as dr
from desim_rel.cli import terminal
from desim_rel.cli.options import Effort, Output, Question, Source


def run(
    source: Source,
    question: Question,
    effort: Effort,
    output: Output,
    checkpoint: Annotated[
        Path | None,
        typer.Option(metavar="FILE", readable=False, help="Save progress here, and resume from it."),
    ] = None,
) -> None:
    """Estimate a measure, with its confidence interval."""
    output.protect(source.model, checkpoint)
    model = source.load()
    try:
        with effort.keywords() as keywords, terminal.progress_bar(question.measure) as progress:
            found = dr.estimate(
                model, **question.keywords(), **keywords, checkpoint=checkpoint, progress=progress
            )
    except dr.Interrupted as interruption:
        terminal.tell(
            "interrupted; " + ("the estimate so far:" if interruption.results else "no estimate yet")
        )
        if interruption.results:
            output.deliver(interruption.results, model)
        raise typer.Exit(terminal.INTERRUPTED) from None
    output.deliver([found] if isinstance(found, dr.Result) else found, model)
