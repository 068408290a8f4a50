"""`desim-rel sensitivity`, `causes` and `optimize`."""

from __future__ import annotations

from typing import Annotated

import typer

import desim_rel as dr
from desim_rel.cli.options import Effort, ModelSource, Output, QuestionOptions, assignments, number
from desim_rel.cli.run import number_for, running, varied
from desim_rel.errors import OptionError


def sensitivity(
    source: ModelSource,
    question: QuestionOptions,
    effort: Effort,
    output: Output,
    parameter: Annotated[
        list[str] | None, typer.Option(metavar="NAME", help="Only this parameter; repeatable.")
    ] = None,
    by: Annotated[
        str, typer.Option(metavar="WAY", help="auto, likelihood-ratio or paired-differences.")
    ] = "auto",
) -> None:
    """Rank the parameters by their effect on a measure. Here --rel-error defaults to 0.05."""
    output.protect(*source.files)
    model = source.load()
    with running(question.measure, effort, output, model) as keywords:
        found = dr.sensitivity(model, parameters=parameter or None, by=by, **question.keywords(), **keywords)
    output.deliver(found, model)


def causes(
    source: ModelSource,
    effort: Effort,
    output: Output,
    time: Annotated[
        float | None, typer.Option(metavar="T", parser=number, help="The horizon; without it, the long run.")
    ] = None,
    sequences: Annotated[int, typer.Option(metavar="N", help="List this many failure sequences.")] = 10,
) -> None:
    """Show which components, in which order, take the system down."""
    output.protect(*source.files)
    model = source.load()
    with running("causes", effort, output, model) as keywords:
        found = dr.causes(model, time=time, sequences=sequences, **keywords)
    output.deliver(found, model)


def _range(name: str, text: str) -> tuple[float, float]:
    low, _, high = text.partition(":")
    if not low.strip() or not high.strip():
        raise OptionError(f"--over takes name=low:high, not {name}={text}")
    return number_for("--over", name, low), number_for("--over", name, high)


def _limit(name: str, text: str) -> float | tuple[float | None, float | None]:
    if ":" not in text:
        return number_for("--limit", name, text)
    low, high = (number_for("--limit", name, end) if end.strip() else None for end in text.split(":", 1))
    return low, high


def optimize(
    source: ModelSource,
    question: QuestionOptions,
    effort: Effort,
    output: Output,
    over: Annotated[
        list[str],
        typer.Option(metavar="NAME=LOW:HIGH", help="Tune this parameter in this range; repeatable."),
    ],
    limit: Annotated[
        list[str] | None,
        typer.Option(
            metavar="MEASURE=WORST",
            help="Keep another measure no worse than this, or in LOW:HIGH; repeatable.",
        ),
    ] = None,
    maximize: Annotated[
        bool | None,
        typer.Option(
            "--maximize/--minimize",
            help="By default, only availability, reliability, mttf, mtbf and reward are maximised.",
        ),
    ] = None,
) -> None:
    """Find the parameters at which a measure is best."""
    output.protect(*source.files)
    ranges = {name: _range(name, text) for name, text in varied("--over", over, source).items()}
    limits = {name: _limit(name, text) for name, text in assignments("--limit", limit).items()}
    model = source.load()
    with running(question.measure, effort, output, model) as keywords:
        found = dr.optimize(
            model, over=ranges, limits=limits, maximize=maximize, **question.keywords(), **keywords
        )
    output.deliver(found, model)
