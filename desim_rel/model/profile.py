"""Profiles: series over time, such as a load or the weather."""

from __future__ import annotations

import functools

import attrs

from desim_rel.distributions.law import finite, positive
from desim_rel.errors import ModelError
from desim_rel.model.fields import checked, tuple_of

MOST_STEPS = 1_000_000


@attrs.frozen(kw_only=True, field_transformer=checked)
class Profile:
    """Each of the `values` holds for one `step` of time, and after the last they begin again."""

    step: float = attrs.field(converter=positive)
    values: tuple[float, ...] = attrs.field(default=(), converter=tuple_of, metadata={"each": finite})

    def __attrs_post_init__(self) -> None:
        if not self.values:
            raise ModelError("a profile needs at least one value", ("values",))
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
