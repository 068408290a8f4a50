"""Writes out what the engines need not know: common causes, group inspections and the dormancy of spares."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

import attrs

from desim_rel.distributions import Exponential
from desim_rel.distributions.scaling import sped_up
from desim_rel.errors import ModelError, Place, inside, unknown
from desim_rel.model.common_cause import CommonCause
from desim_rel.model.component import Component, Propagation, Shock
from desim_rel.model.group_inspection import GroupInspection, Visit
from desim_rel.model.maintenance import VisitInspection, VisitRenewal
from desim_rel.model.position import BarePosition, Position
from desim_rel.model.syntax import quoted

if TYPE_CHECKING:
    from desim_rel.model.system import Model

MOST_COMBINATIONS = 5_000  # of members that fail together, in one group


def has_shorthand(model: Model) -> bool:
    spares = any(not isinstance(each, BarePosition) for each in model.positions.values())
    return spares or bool(model.inspections or model.common_causes)


def dormant_unless_in_use(component: Component, candidate: str) -> Component:
    in_use = f"in_use({quoted(candidate)})"
    return attrs.evolve(component, needs=f"({component.needs}) and {in_use}" if component.needs else in_use)


def _combinations(counts: list[int], size: int) -> Iterator[tuple[int, ...]]:
    """The ways to take so many units, as a number from each member."""
    waiting: list[tuple[tuple[int, ...], int]] = [((), size)]
    while waiting:
        taken, left = waiting.pop()
        if len(taken) == len(counts):
            yield taken
            continue
        least = max(0, left - sum(counts[len(taken) + 1 :]))
        waiting += [((*taken, own), left - own) for own in range(least, min(left, counts[len(taken)]) + 1)]


class _Writer:
    def __init__(self, model: Model):
        self.model = model
        self.components, self.shocks = dict(model.components), dict(model.shocks)
        self.origins: dict[Place, Place] = {}
        self._grouped: dict[str, str] = {}

    def _component(self, name: str, *place: str | int) -> Component:
        if name not in self.model.components:
            raise ModelError(unknown("component", name, self.model.components), place)
        return self.components[name]

    def _add(self, group: str, name: str, item: Any, origin: Place) -> None:
        if name in self.components or name in self.shocks:
            raise ModelError(f"the name {name!r} is already that of a component or a shock")
        getattr(self, group)[name], self.origins[group, name] = item, origin

    def positions(self) -> dict[str, Position]:
        positions = self.model.positions
        listed = {name for each in positions.values() for name in each.filled_by}
        # The primary of a position that is nobody's candidate is in use whenever it is up.
        spares = {
            name
            for own, each in positions.items()
            if not isinstance(each, BarePosition)
            for name in each.filled_by[own not in listed :]
        }
        for name, component in self.components.items():
            if name in spares and component.standby_factor and component.count == 1:
                raise ModelError(
                    "a component that waits to fill a position ages at its dormant_factor; give that instead",
                    ("components", name, "standby_factor"),
                )
            if name in spares:
                self.components[name] = dormant_unless_in_use(component, name)
        return {name: BarePosition(**attrs.asdict(each)) for name, each in positions.items()}

    def inspection(self, name: str, inspection: GroupInspection) -> None:
        covered = {own: self._component(own, "covers", k) for k, own in enumerate(inspection.covers)}
        counts = [f"down({', '.join(map(quoted, covered))})"]
        counts += [f"worn({quoted(own)})" for own, each in covered.items() if each.has_pf_interval]
        timing = {key: getattr(inspection, key) for key in ("interval", "when", "cost")}
        visit = Visit(**timing, hits=(), renews_when=inspection.renews_when or f"{' + '.join(counts)} >= 1")
        self._add("shocks", name, visit, ("inspections", name))
        lives = [life.mean for each in covered.values() for life in each.lifetimes if life.mean < math.inf]
        every = inspection.interval.mean if inspection.interval else min(lives, default=1.0)
        plans = (
            VisitRenewal(visit=name, cost=inspection.renewal_cost),
            VisitInspection(visit=name, every=every),
        )
        for own, component in covered.items():
            self.components[own] = attrs.evolve(component, maintenance=(*component.maintenance, *plans))

    def _members(self, name: str, cause: CommonCause) -> dict[str, Component]:
        members = {own: self._component(own, "members", k) for k, own in enumerate(cause.members)}
        for index, (own, member) in enumerate(members.items()):
            with inside("members", index):
                first = members[cause.members[0]]
                if self._grouped.setdefault(own, name) != name:
                    raise ModelError(f"{own} is already in the group {self._grouped[own]}")
                if member.competing or not (member.lifetime or member.initially_down):
                    raise ModelError(f"{own} needs one lifetime, or initially_down, to take a share of")
                if (member.lifetime, member.initially_down) != (first.lifetime, first.initially_down):
                    raise ModelError(
                        f"members must have the same lifetime and initially_down, but {own} differs from "
                        f"{cause.members[0]}; for unlike components, write a shock"
                    )
            if cause.mode is not None and cause.mode not in member.mode_names:
                raise ModelError(f"{own} has an {unknown('mode', cause.mode, member.mode_names)}", ("mode",))
        return members

    def common_cause(self, name: str, cause: CommonCause) -> None:
        members = self._members(name, cause)
        counts = [member.count for member in members.values()]
        shares, first = cause.shares(sum(counts)), members[cause.members[0]]
        alone = shares.pop(1)
        ways = (
            (taken, share) for size, share in shares.items() if share for taken in _combinations(counts, size)
        )
        combinations = list(itertools.islice(ways, MOST_COMBINATIONS + 1))
        if len(combinations) > MOST_COMBINATIONS:
            raise ModelError(
                f"the members can fail together in over {MOST_COMBINATIONS:,} ways, which is the limit; give "
                "like units as one component with a count"
            )
        for taken, share in combinations:
            hit = {own: count for own, count in zip(members, taken, strict=True) if count}
            words = (own if members[own].count == 1 else f"{count} {own}" for own, count in hit.items())
            hits = [
                Propagation(to=own, count=count, mode=cause.mode, among="all") for own, count in hit.items()
            ]
            self._strike(
                name,
                f"{name}[{', '.join(words)}]",
                first,
                hits,
                share * math.prod(map(math.comb, counts, taken)),
            )
        try:
            lifetime = sped_up(first.lifetime, alone) if alone and first.lifetime else None
        except KeyError:
            raise ModelError(
                "a lifetime that is given as a table cannot be shared out; write a shock"
            ) from None
        for own, member in members.items():
            self.components[own] = attrs.evolve(
                member,
                lifetime=lifetime,
                pf_interval=lifetime and member.pf_interval,
                initially_down=alone * member.initially_down,
            )

    def _strike(
        self, group: str, name: str, member: Component, hits: list[Propagation], share: float
    ) -> None:
        origin = ("common_causes", group)
        if member.lifetime:
            self._add(
                "shocks",
                name,
                Shock(interval=Exponential(rate=share / member.lifetime.mean), hits=hits),
                origin,
            )
        if member.initially_down:
            if share * member.initially_down > 1:
                raise ModelError("initially_down is too large to be shared out among so many units")
            cause = f"{name} at the start"
            self._add(
                "components", cause, Component(initially_down=share * member.initially_down, repair=0), origin
            )
            self._add(
                "shocks", f"{cause} strikes", Shock(when=f"down({quoted(cause)}) >= 1", hits=hits), origin
            )


def written_out(model: Model) -> Model:
    """The same system without shorthand. The model must have no subsystems."""
    if not has_shorthand(model):
        return model
    writer = _Writer(model)
    for name, cause in model.common_causes.items():
        with inside("common_causes", name):
            writer.common_cause(name, cause)
    for name, inspection in model.inspections.items():
        with inside("inspections", name):
            writer.inspection(name, inspection)
    positions = writer.positions()
    parts: dict[str, Any] = {"components": writer.components, "shocks": writer.shocks, "positions": positions}
    try:
        return attrs.evolve(model, inspections={}, common_causes={}, **parts)
    except ModelError as error:
        origin = writer.origins.get(error.place[:2])
        raise ModelError(error.cause, (*origin, *error.place[2:]) if origin else error.place) from None
