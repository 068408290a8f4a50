"""Inspections that come at random intervals or on a condition, and renew a group of components."""

from __future__ import annotations

import attrs

from desim_rel.distributions import Law
from desim_rel.distributions.law import non_negative
from desim_rel.errors import ModelError
from desim_rel.model.component import Shock, check_timing
from desim_rel.model.fields import check_distinct, checked, law, text, tuple_of


@attrs.frozen(kw_only=True, field_transformer=checked)
class GroupInspection:
    """Visits the components that it `covers`, at independent intervals or `when` a condition turns true.

    A visit takes no time. It finds every hidden failure, and renews every unit that is up if `renews_when`
    holds: by default, if any unit that it covers is down or worn. `cost` is for each visit, and
    `renewal_cost` for each unit renewed.
    """

    covers: tuple[str, ...] = attrs.field(converter=tuple_of)
    interval: Law | None = attrs.field(default=None, converter=law)
    when: str | None = attrs.field(default=None, converter=text)
    renews_when: str | None = attrs.field(default=None, converter=text)
    cost: float = attrs.field(default=0.0, converter=non_negative)
    renewal_cost: float = attrs.field(default=0.0, converter=non_negative)

    def __attrs_post_init__(self) -> None:
        check_timing(self.interval, self.when, "inspections")
        if not self.covers:
            raise ModelError("an inspection must cover a component", ("covers",))
        check_distinct(self.covers, "covers")


@attrs.frozen(kw_only=True, field_transformer=checked)
class Visit(Shock):
    """The clock of a GroupInspection, written out. The plans that name it fall due when it strikes."""

    renews_when: str = attrs.field(converter=text)
