"""The things that can be shown, saved and plotted, and what tells their results apart."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence

from desim_rel.display.text import optional
from desim_rel.errors import OptionError
from desim_rel.estimation.result import Result, Results
from desim_rel.estimation.trace import Event, Trace
from desim_rel.model import Model
from desim_rel.studies.outcomes import Causes, Optimum, Sensitivities, Trial, WhatIf

# What a caller may pass, and what `gathered` makes of it.
Showable = (
    Result
    | Iterable[Result]
    | Mapping[str, Result]
    | Sensitivities
    | Causes
    | Iterable[Trial]
    | Iterable[Event]
)


class Labelled(Results):
    labels: Sequence[str]


class Trials(tuple[Trial, ...]):
    __slots__ = ()


Findings = Results | WhatIf | Optimum | Sensitivities | Causes | Trials | Trace


def gathered(thing: Showable) -> Findings:
    """Raises OptionError for anything that no function of the package returns."""
    if isinstance(thing, Findings):
        return thing
    if isinstance(thing, Result):
        return Results([thing])
    if isinstance(thing, Mapping) and all(isinstance(item, Result) for item in thing.values()):
        labelled = Labelled(thing.values())  # type: ignore[arg-type]
        labelled.labels = [str(label) for label in thing]
        return labelled
    if isinstance(thing, Iterable) and not isinstance(thing, str):
        items = list(thing)
        for kind, collection in ((Result, Results), (Event, Trace), (Trial, Trials)):
            if all(isinstance(item, kind) for item in items):
                return collection(items)  # type: ignore[arg-type]
    raise OptionError(f"expected results, a study or a trace, not {thing!r:.80}")


def results_in(found: Findings) -> Sequence[Result]:
    match found:
        case Optimum():
            return (found, *found.limited)
        case Sensitivities():
            return (found.result,)
        case Causes():
            return found.results
        case Trials():
            return [trial.result for trial in found]
        case Trace():
            return ()
    return found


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
            f"{name}={optional(result.parameters[name])}" for name in names if name in result.parameters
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
            filter(None, [*words, model, f"time {optional(r.time)}" * (with_time and r.time is not None)])
        )
        for r, words, model in zip(results, question_labels(results), model_labels(results), strict=True)
    ]


def short_labels(results: Sequence[Result]) -> list[str]:
    """The labels without a time that all share, which a picture's title gives."""
    return labels(results, with_time=len({result.time for result in results}) > 1)


def unit_name(component: str, unit: int, model: Model | None) -> str:
    if not component:
        return "system"
    alone = model is not None and component in model.sources and model.sources[component].count == 1
    return component if alone else f"{component}[{unit}]"
