"""Numbers and users' text as people read them, in terminals, pages and plots alike."""

from __future__ import annotations

import math
import re
from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from desim_rel.estimation.result import Part, Result
    from desim_rel.model import Model

_CONTROL = re.compile("[\x00-\x09\x0b-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069\ud800-\udfff\ufffe\uffff]")


def escape_controls(text: str) -> str:
    """Spell out the characters that would move the cursor, reorder a line, or break a page's encoding."""
    return _CONTROL.sub(lambda match: ascii(match[0])[1:-1], text)


def counted(count: int, noun: str) -> str:
    """As in `1 unit` or `1,200 units`."""
    return f"{count:,} {noun}{'s' * (count != 1)}"


def listing(texts: Iterable[str]) -> str:
    """The distinct ones, and of many only the first."""
    distinct = list(dict.fromkeys(texts))
    return ", ".join(distinct[:10]) + f" and {len(distinct) - 10:,} more" * (len(distinct) > 10)


def in_time_unit(heading: str, model: Model | None) -> str:
    """The heading, with the model's time unit in brackets if it has one."""
    return f"{heading} ({model.time_unit})" if model and model.time_unit else heading


def number_or_blank(number: float | None) -> str:
    return "" if number is None else f"{number:.{10 if not 0.9999 < number < 1 else 15}g}"


def figures(estimate: Result | Part) -> tuple[str, str]:
    """A value and its interval, with enough digits to tell the interval's ends apart."""
    from desim_rel.estimation.result import Result, shown_digits

    if math.isnan(estimate.value):
        return "no estimate", ""
    exact, least = (shown_digits(estimate, n) if isinstance(estimate, Result) else n for n in (7, 4))
    width, size = estimate.high - estimate.low, abs(estimate.value)
    if estimate.low == estimate.high:
        return f"{estimate.value:.{exact}g}", ""
    digits = min(15, 2 + math.ceil(math.log10(size / width))) if 0 < width < size / 100 < math.inf else 4
    digits = max(digits, least - 1)
    value, low, high = (_rounded(number, digits) for number in (estimate.value, estimate.low, estimate.high))
    return value, f"{low} to {high}"


def _rounded(number: float, digits: int) -> str:
    return f"{number:#.{digits}g}".removesuffix(".") if number else "0"


def percent(share: float) -> str:
    """A share of 0 to 1. One that is tiny, or nearly all, is not rounded to none or all."""
    if 0 < share < 0.001:
        return f"{100 * share:.2g}%"
    return ">99.9%" if 0.9995 <= share < 1 else f"{share:.1%}"


def from_log(logarithm: float) -> str:
    """A weight, which on a long path can be beyond the range of a float."""
    if abs(logarithm) < 700 or not math.isfinite(logarithm):
        return f"{math.exp(logarithm):.4g}"
    exponent, rest = divmod(logarithm / math.log(10), 1)
    return f"{10**rest:.4g}e{exponent:+.0f}"


def measure_title(result: Result, model: Model | None) -> str:
    """For the axis of a measure."""
    name, unit = result.measure.replace("_", " "), model.time_unit if model else ""
    if result.measure in ("mtbf", "mttf", "waiting_time", "mean_downtime", "downtime_quantile"):
        return in_time_unit(name if " " in name else name.upper(), model)
    return f"{name} (per {unit})" if unit and result.measure in ("failure_frequency", "cost_rate") else name


def question_title(results: Sequence[Result], model: Model | None) -> str:
    """What all the results are of."""
    first, unit = results[0], f" {model.time_unit}".rstrip() if model else ""
    if len({result.measure for result in results}) > 1:
        return "several measures"
    level, time = (
        getattr(first, key) if len({getattr(result, key) for result in results}) == 1 else None
        for key in ("level", "time")
    )
    share = " of the time" * (first.measure == "downtime_exceeds")
    name = measure_title(first, None) + f" {number_or_blank(level)}{share}" * (level is not None)
    return name + f" at {'time ' * (not unit)}{number_or_blank(time)}{unit}" * (time is not None)


def sentence(text: str) -> str:
    """The text with a capital at its start."""
    return text[:1].upper() + text[1:]
