"""Results laid out for people. Tables are plain text that is never wrapped or cut, so no digit is lost."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING

from desim_rel.cli.terminal import harmless

if TYPE_CHECKING:
    from desim_rel.estimation.result import Part, Result
    from desim_rel.model import Model


def table(header: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    """Aligned columns, without those that are blank in every row."""
    from rich.cells import cell_len

    lines = [[harmless(cell).replace("\n", " ") for cell in row] for row in [header, *rows]]
    widths = {
        index: max(map(cell_len, column))
        for index, column in enumerate(zip(*lines, strict=True))
        if any(column[1:])
    }
    return "\n".join(
        "  ".join(
            line[index] + " " * (width - cell_len(line[index])) for index, width in widths.items()
        ).rstrip()
        for line in lines
    )


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count != 1)}"


def figures(estimate: Result | Part) -> tuple[str, str]:
    """A value and its interval, with enough digits to tell the interval's ends apart."""
    width, size = estimate.high - estimate.low, abs(estimate.value)
    if estimate.low == estimate.high:
        return f"{estimate.value:.7g}", ""
    digits = min(15, 2 + math.ceil(math.log10(size / width))) if 0 < width < size / 100 < math.inf else 4
    value, low, high = (_rounded(number, digits) for number in (estimate.value, estimate.low, estimate.high))
    return value, f"{low} to {high}"


def _rounded(number: float, digits: int) -> str:
    return f"{number:#.{digits}g}".removesuffix(".") if number else "0"


def results_text(results: Sequence[Result], model: Model | None = None) -> str:
    """The table of results, their breakdowns, what was run, the notes, and last the warnings."""
    unit = f" ({model.time_unit})" if model and model.time_unit else ""
    varied = [
        name
        for name, value in results[0].parameters.items()
        if any(result.parameters.get(name) != value for result in results)
    ]
    interval = f"{results[0].confidence * 100:g}% interval"
    labels = [_label(result, varied) for result in results]
    blocks = [model.name] if model and model.name else []
    blocks.append(
        table(
            ["measure", *varied, f"time{unit}", "level", "value", interval, "error"],
            [_row(result, varied) for result in results],
        )
    )
    for result, label in zip(results, labels, strict=True):
        if result.breakdown:
            title = "breakdown" if len(results) == 1 else f"breakdown at {label}"
            parts = [(name, *figures(part)) for name, part in result.breakdown.items()]
            blocks.append(table([title, "value", interval], parts))
    remarks = [
        *_remarks("", [[_effort(result)] for result in results], labels),
        *_remarks("note: ", [result.notes for result in results], labels),
        *_remarks("warning: ", [result.warnings for result in results], labels),
    ]
    return "\n\n".join([*blocks, "\n".join(remarks)])


def _optional(number: float | None) -> str:
    return "" if number is None else f"{number:.10g}"


def _row(result: Result, varied: Sequence[str]) -> list[str]:
    error = result.rel_error
    return [
        result.measure,
        *(_optional(result.parameters.get(name)) for name in varied),
        _optional(result.time),
        _optional(result.level),
        *figures(result),
        f"±{100 * error:.{2 if error < 0.1 else 4 if error > 1 else 3}g}%" if 0 < error < math.inf else "",
    ]


def _label(result: Result, varied: Sequence[str]) -> str:
    settings = [f"{name}={_optional(result.parameters.get(name))}" for name in varied]
    return ", ".join(settings + [f"time {_optional(result.time)}"] * (result.time is not None))


def _effort(result: Result) -> str:
    if not result.samples:
        return f"method {result.method}, {result.seconds:.1f} s"
    return (
        f"method {result.method}, engine {result.engine}, seed {result.seed}: "
        f"{counted(result.samples, 'sample')}, {counted(result.events, 'event')}, {result.seconds:.1f} s"
    )


def _remarks(prefix: str, texts: Sequence[Sequence[str]], labels: Sequence[str]) -> list[str]:
    """Each remark once, with the results that it is about unless that is all of them."""
    about: dict[str, list[str]] = {}
    for label, remarks in zip(labels, texts, strict=True):
        for remark in dict.fromkeys(remarks):
            about.setdefault(remark, []).append(label)
    return [
        prefix + ("" if len(where) == len(labels) else f"at {'; '.join(where)}: ") + remark
        for remark, where in about.items()
    ]
