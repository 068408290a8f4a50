"""Planned work: what is done to a unit before, or regardless of, a noticed failure."""

from __future__ import annotations

from typing import TypeGuard

import attrs

from desim_rel.distributions import Law
from desim_rel.distributions.law import fraction, non_negative, positive, whole
from desim_rel.model.fields import NO_TIME, checked, flag, law, text, tuple_of


@attrs.frozen(kw_only=True, field_transformer=checked)
class PlannedWork:
    """What all policies share.

    The unit is down for `duration`, and runs on while it waits for a `crew`. `cost` is per unit. `priority`
    defaults to the component's. With `postpone`, the work waits while it would leave the system down.
    """

    duration: Law = attrs.field(default=NO_TIME, converter=law)
    cost: float = attrs.field(default=0.0, converter=non_negative)
    crew: str | None = attrs.field(default=None, converter=text)
    priority: int | None = attrs.field(default=None, converter=whole)
    postpone: bool = attrs.field(default=False, converter=flag)

    @property
    def takes_time(self) -> bool:
        return self.duration.mean > 0


@attrs.frozen(kw_only=True, field_transformer=checked)
class AgeReplacement(PlannedWork):
    """Renew a unit when it reaches `age`."""

    age: float = attrs.field(converter=positive)


@attrs.frozen(kw_only=True, field_transformer=checked)
class BlockReplacement(PlannedWork):
    """Renew all up units at `every`, twice `every`, and so on, shifted by `offset`."""

    every: float = attrs.field(converter=positive)
    offset: float = attrs.field(default=0.0, converter=non_negative)
    stagger: bool = attrs.field(default=False, converter=flag)


@attrs.frozen(kw_only=True, field_transformer=checked)
class Inspection(PlannedWork):
    """Look for hidden failures at `offset` + k × `every`, and find each with probability `detection`.

    With `stagger`, the units of the component take their turns evenly over the interval. `reveals` names the
    hidden modes that it can find, by default all. It finds a defect with the same probability, and the unit
    is then renewed, for `renewal_cost` and in `renewal_duration`.
    """

    every: float = attrs.field(converter=positive)
    offset: float = attrs.field(default=0.0, converter=non_negative)
    stagger: bool = attrs.field(default=False, converter=flag)
    detection: float = attrs.field(default=1.0, converter=fraction)
    reveals: tuple[str, ...] | None = attrs.field(default=None, converter=tuple_of)
    renewal_cost: float = attrs.field(default=0.0, converter=non_negative)
    renewal_duration: Law = attrs.field(default=NO_TIME, converter=law)

    def chance_to_find(self, mode: str) -> float:
        """Of a hidden failure in the mode of this name."""
        return self.detection if self.reveals is None or mode in self.reveals else 0.0


@attrs.frozen(kw_only=True, field_transformer=checked)
class DefectRenewal(PlannedWork):
    """What follows when the `inspection`, given by its place among the plans, has found a defect."""

    inspection: int


@attrs.frozen(kw_only=True, field_transformer=checked)
class OpportunisticReplacement(PlannedWork):
    """Renew the up units that have reached `age` whenever the crew begins a repair anyway."""

    age: float = attrs.field(converter=non_negative)


@attrs.frozen(kw_only=True, field_transformer=checked)
class VisitRenewal(PlannedWork):
    """Falls due when the shock named `visit` strikes, if its `renews_when` holds."""

    visit: str


@attrs.frozen(kw_only=True, field_transformer=checked)
class VisitInspection(Inspection):
    """Falls due for hidden failures when the shock named `visit` strikes. `every` is only typical."""

    visit: str


def is_periodic(plan: PlannedWork) -> TypeGuard[Periodic]:
    """Whether it runs by the calendar."""
    return isinstance(plan, Periodic) and not isinstance(plan, VisitInspection)


ByVisit = VisitRenewal | VisitInspection
Periodic = BlockReplacement | Inspection
POLICIES: dict[str, type[PlannedWork]] = {
    "age": AgeReplacement,
    "block": BlockReplacement,
    "inspection": Inspection,
    "opportunistic": OpportunisticReplacement,
}


def rounds(policy: Periodic, count: int) -> list[tuple[float, range]]:
    """Each series of a periodic policy: its first time, which is never 0, and the units that it covers."""
    if policy.stagger:
        series = [
            (policy.offset + policy.every * unit / count, range(unit, unit + 1)) for unit in range(count)
        ]
    else:
        series = [(policy.offset, range(count))]
    return [(first or policy.every, units) for first, units in series]


def policy_name(plan: PlannedWork) -> str:
    """As a model file has it. Work that an inspection brings about is a renewal."""
    return next((name for name, kind in POLICIES.items() if isinstance(plan, kind)), "renewal")
