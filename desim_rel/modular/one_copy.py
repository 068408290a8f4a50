"""Chooses how the law of one copy of a subsystem is found: by taking it apart, or by simulating it whole."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress

import attrs

from desim_rel.errors import UnsupportedError
from desim_rel.model import Model, Subsystem
from desim_rel.model.expansion import Copies, with_copies_as_units
from desim_rel.modular.part_laws import Need, NotModularError, PartLaw
from desim_rel.modular.parts import check_support
from desim_rel.modular.sampled import SampledLaw, chance_to_simulate
from desim_rel.modular.submodels import Part
from desim_rel.modular.units import part_keeps_time
from desim_rel.sampling.measure import COSTS, Measure

# Takes a model without subsystems apart, and gives the law of whether it is down.
LawOfCopy = Callable[[Model, Measure], PartLaw]


def may_start_down(model: Model | Subsystem) -> bool:
    own = model.components.values()
    inner: list[Model | Subsystem] = [
        *model.subsystems.values(),
        *(each.model for each in own if isinstance(each, Copies) and each.model),
    ]
    return any(each.initially_down for each in own) or any(map(may_start_down, inner))


def law_of_one(
    label: str, copy: Model, measure: Measure, shows: bool, with_moves: bool, taken_apart: LawOfCopy
) -> PartLaw:
    """What the measure of the whole needs of a copy. Unless the copy `shows`, that is only its costs."""
    if measure.name == "reward":
        measure = Measure("interval_unavailability" if measure.times else "unavailability", measure.times)
    if measure.name in COSTS:  # these two say what is asked, and are never charged
        copy = attrs.evolve(copy, downtime_cost=float(shows), outage_cost=float(shows and with_moves))
    try:
        law = taken_apart(with_copies_as_units(copy), measure)
    except NotModularError as error:
        reason = f"in each copy of {label}, {error.args[0]}"
        try:
            expanded = copy.expanded
        except UnsupportedError:
            raise NotModularError(reason) from None
        law = _written_out(
            label, expanded, measure, shows, taken_apart if copy.subsystems else None, with_moves
        )
    if law.is_averaged:
        raise NotModularError(
            f"the copies of {label} keep time together, and only the time average of each is known"
        )
    return law


def _written_out(
    label: str, copy: Model, measure: Measure, shows: bool, taken_apart: LawOfCopy | None, with_moves: bool
) -> PartLaw:
    check_support(copy, measure.name in COSTS)
    if taken_apart:
        with suppress(NotModularError):
            return taken_apart(copy, measure)
    chance = chance_to_simulate(measure, f"a copy of {label} must be simulated")
    part = Part(tuple(copy.sources), tuple(range(len(copy.components))))
    own = part.model(copy, copy.formulas.failure)
    law = SampledLaw(
        [Need(label, own, Measure(chance, measure.times))],
        Need(label, own, Measure("failure_frequency")) if with_moves else None,
        Need(label, own, measure) if measure.name in COSTS else None,
    )
    law.is_averaged = shows and not measure.times and (bool(own.profiles) or part_keeps_time(copy, part))
    return law
