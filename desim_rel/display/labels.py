"""The words that tell results, and units, apart in a table or a picture."""

from __future__ import annotations

from collections.abc import Sequence

from desim_rel.display.text import number_or_blank
from desim_rel.estimation.result import Result
from desim_rel.files.findings import Labelled
from desim_rel.model import Model
from desim_rel.studies.outcomes import WhatIf


def varied(results: Sequence[Result]) -> list[str]:
    """The parameters whose values differ between the results."""
    names = dict.fromkeys(name for result in results for name in result.parameters)
    return [name for name in names if len({result.parameters.get(name) for result in results}) > 1]


def model_labels(results: Sequence[Result]) -> list[str]:
    """For each result, its label if it was given one, or else its values of the varied parameters."""
    if isinstance(results, WhatIf | Labelled):
        return list(results.labels)
    names = varied(results)
    return [
        ", ".join(
            f"{name}={number_or_blank(result.parameters[name])}"
            for name in names
            if name in result.parameters
        )
        for result in results
    ]


def question_labels(results: Sequence[Result]) -> list[list[str]]:
    """For each result, the words that tell it from the others, its model and time aside."""
    keys = [key for key in ("measure", "level", "method") if len({getattr(r, key) for r in results}) > 1]
    points = {
        (label, r.time, r.measure, r.level) for label, r in zip(model_labels(results), results, strict=True)
    }
    if len(points) == len(results) and "method" in keys:
        keys.remove("method")  # `auto` may pick another method at each point of one curve
    elif len(points) < len(results) and "method" not in keys:
        keys += [key for key in ("engine", "seed") if len({getattr(r, key) for r in results}) > 1]
    return [
        [
            f"{key} {value}" if key in ("level", "seed") else value
            for key in keys
            if (value := getattr(result, key)) is not None
        ]
        for result in results
    ]


def labels(results: Sequence[Result], with_time: bool = True) -> list[str]:
    """What tells each result from the others."""
    return [
        ", ".join(
            filter(
                None, [*words, model, f"time {number_or_blank(r.time)}" * (with_time and r.time is not None)]
            )
        )
        for r, words, model in zip(results, question_labels(results), model_labels(results), strict=True)
    ]


def short_labels(results: Sequence[Result]) -> list[str]:
    """The labels without a time that all share, which a picture's title gives."""
    return labels(results, with_time=len({result.time for result in results}) > 1)


def unit_name(component: str, unit: int, model: Model | None) -> str:
    """`pump[2]`, or `pump` if it is known to be the only one, or `system` without a component."""
    if not component:
        return "system"
    alone = model is not None and component in model.sources and model.sources[component].count == 1
    return component if alone else f"{component}[{unit}]"
