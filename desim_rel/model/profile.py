"""Profiles: series over time, such as a load or the weather."""

from __future__ import annotations

import functools
import os
from collections.abc import Iterable

import attrs

from desim_rel.distributions.law import finite, positive
from desim_rel.errors import ModelError, inside
from desim_rel.inputs.folder import read_bytes
from desim_rel.inputs.numerals import DECIMAL_MARKS
from desim_rel.inputs.tables import read_table
from desim_rel.model.fields import checked, choice, text, tuple_of

MOST_STEPS = 1_000_000


def _numbers(values: object, name: str = "") -> tuple[float, ...]:
    if hasattr(values, "tolist"):
        values = values.tolist()
    # A long series is checked as a whole, and value by value only to find a fault.
    if (
        isinstance(values, list | tuple)
        and set(map(type, values)) == {float}
        and sum(map(abs, values)) <= 1e300
    ):
        return tuple(values)
    return tuple_of(values, name, finite)


def values_in(data: bytes, file: str, column: str | None, decimal: str | None) -> tuple[float, ...]:
    """The numbers in a column of a table file, or in its only one."""
    with inside("decimal"):
        mark = None if decimal is None else choice(decimal, "decimal", DECIMAL_MARKS)
    with inside("column"):
        if column is not None and not text(column, "column").strip():
            raise ModelError("the column's name is empty")
    table = read_table(data, file, () if column is None else [column])
    return tuple(table.numbers(0 if column is None else table.index(column), mark))


def check_source(has_values: bool, file: object, column: object, decimal: object) -> None:
    if has_values and file is not None:
        raise ModelError("give either values or file, not both", ("file",))
    for key, given in (("column", column), ("decimal", decimal)):
        if given is not None and file is None:
            raise ModelError(f"{key} needs a file", (key,))


@attrs.frozen(init=False, repr=False, kw_only=True, field_transformer=checked)
class Profile:
    """Each of the `values` holds for one `step` of time, and after the last they begin again.

    They may come from a `column` of a CSV or XLSX `file`, which is read at once; only the values are kept.
    `decimal` is "point" or "comma", for a column that leaves it in doubt.
    """

    step: float = attrs.field(converter=positive)
    values: tuple[float, ...] = attrs.field(default=(), converter=_numbers)

    def __init__(
        self,
        *,
        step: float,
        values: Iterable[float] = (),
        file: str | os.PathLike[str] | None = None,
        column: str | None = None,
        decimal: str | None = None,
    ):
        check_source(not isinstance(values, tuple) or bool(values), file, column, decimal)
        if file is not None:
            with inside("file"):
                name = text(os.fspath(file) if isinstance(file, os.PathLike) else file, "file")
                data = read_bytes(name, name)
            values = values_in(data, name, column, decimal)
        self.__attrs_init__(step=step, values=values)

    def __repr__(self) -> str:
        shown = ", ".join(map(repr, self.values[:12]))
        more = f", ... {len(self.values):,} in all" * (len(self.values) > 12)
        return f"Profile(step={self.step!r}, values=[{shown}{more}])"

    def __attrs_post_init__(self) -> None:
        if not self.values:
            raise ModelError("a profile needs at least one value, or a file", ("values",))
        if len(self.values) > MOST_STEPS:
            raise ModelError(
                f"{len(self.values):,} values are beyond the limit of {MOST_STEPS:,}", ("values",)
            )

    @property
    def period(self) -> float:
        return self.step * len(self.values)

    @functools.cached_property
    def changes(self) -> tuple[tuple[float, float], ...]:
        """The times in (0, period] at which the value changes, each with the new one."""
        values = self.values
        pairs = enumerate(zip(values, (*values[1:], values[0]), strict=True), 1)
        return tuple((steps * self.step, new) for steps, (old, new) in pairs if new != old)
