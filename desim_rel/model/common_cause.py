"""Common-cause groups, by the beta-factor, alpha-factor and multiple Greek letter (MGL) models.

The formulas are those for tests that are not staggered, as in NUREG/CR-5485 and the Open-PSA format.
"""

from __future__ import annotations

import math

import attrs

from desim_rel.distributions.law import fraction
from desim_rel.errors import ModelError
from desim_rel.model.fields import check_distinct, checked, text, tuple_of

KINDS = ("beta", "alpha", "mgl")


def _fractions(value: object, name: str = "") -> tuple[float, ...]:
    return tuple_of(value, name, fraction)


@attrs.frozen(kw_only=True, field_transformer=checked)
class CommonCause:
    """Some of the failures of the `members`' units, which must be alike, take several at once.

    Give one of: `beta`, the share that takes them all; `alpha`, the shares of the events that take one unit,
    two, and so on; `mgl`, the chances that a failure is shared with a second unit, then with a third, and so
    on. Units that fail together do so in the `mode` of this name, if one is given.
    """

    members: tuple[str, ...] = attrs.field(converter=tuple_of)
    beta: float | None = attrs.field(default=None, converter=fraction)
    alpha: tuple[float, ...] | None = attrs.field(default=None, converter=_fractions)
    mgl: tuple[float, ...] | None = attrs.field(default=None, converter=_fractions)
    mode: str | None = attrs.field(default=None, converter=text)

    def __attrs_post_init__(self) -> None:
        if sum(getattr(self, kind) is not None for kind in KINDS) != 1:
            raise ModelError("give exactly one of beta, alpha and mgl")
        if self.alpha is not None and not any(self.alpha):
            raise ModelError("some alpha factor must be above 0", ("alpha",))
        check_distinct(self.members, "members")

    def shares(self, units: int) -> dict[int, float]:
        """By size k: the share of a unit's failures that it has together with k - 1 particular others."""
        if units < 2:
            raise ModelError("a common cause needs two units or more", ("members",))
        if self.beta is not None:
            return {1: 1 - self.beta, units: self.beta}
        if self.alpha is not None:
            weighted = [size * alpha for size, alpha in enumerate(self.alpha, 1)]
            by_size = [each / sum(weighted) for each in weighted]
        else:
            letters = (1.0, *(self.mgl or ()), 0.0)
            by_size = [math.prod(letters[:size]) * (1 - letters[size]) for size in range(1, len(letters))]
        if len(by_size) > units:
            key = "mgl" if self.alpha is None else "alpha"
            raise ModelError(
                f"these factors go up to {len(by_size)} units, and the group has {units}", (key,)
            )
        return {size: share / math.comb(units - 1, size - 1) for size, share in enumerate(by_size, 1)}
