"""The first failure of a part that every inspection leaves as good as new, as a scrub does with data."""

from __future__ import annotations

import attrs
import numpy as np

from desim_rel.analysis.coherence import is_coherent
from desim_rel.distributions.law import Floats
from desim_rel.markov.rules.support import has_spares
from desim_rel.model import Inspection, Model
from desim_rel.modular.counts import UP_OR_DOWN
from desim_rel.modular.lasting import unrepaired
from desim_rel.modular.part_laws import PartLaw, Snapshot


def scrub_of(model: Model) -> Inspection | None:
    """The one inspection at which every failure, all of them hidden, is found and mended in no time."""
    formulas = model.formulas
    if (
        model.crews
        or model.stocks
        or model.profiles
        or formulas.controls
        or formulas.memory
        or not is_coherent(model)
    ):
        return None
    scrubs = set()
    for component in model.components.values():
        plan, *others = component.plans or [None]
        if not isinstance(plan, Inspection) or others or plan.takes_time or plan.stagger:
            return None
        if has_spares(component) or component.initially_down:
            return None
        for fault in component.faults:
            if (
                not (fault.hidden and fault.repair)
                or fault.repair.mean
                or plan.chance_to_find(fault.name) < 1
            ):
                return None
        scrubs.add(Inspection(every=plan.every, offset=plan.offset))
    ages = any(life.constant_rate is None for source in model.sources.values() for life in source.lifetimes)
    return None if ages or len(scrubs) > 1 else scrubs.pop()


def unscrubbed(model: Model) -> Model:
    components = {name: unrepaired(each) for name, each in model.components.items()}
    return attrs.evolve(model, components=components)


class ScrubbedLaw(PartLaw):
    """Whether the part has failed yet, from the same law for one `interval` without inspections."""

    outcomes = UP_OR_DOWN

    def __init__(self, interval: PartLaw, scrub: Inspection):
        self._interval, self.method = interval, interval.method
        self._first, self._every = scrub.offset or scrub.every, scrub.every

    def at(self, times: Floats) -> Snapshot:
        later = times > self._first
        turns, rests = np.divmod(np.where(later, times - self._first, 0.0), self._every)
        spans = np.concatenate([[self._first, self._every], np.where(later, rests, times)])
        up, down = np.broadcast_to(self._interval.at(spans).law, (len(spans), 2)).T
        depths = np.where(down < 0.5, -np.log1p(-np.minimum(down, 0.5)), -np.log(np.maximum(up, 1e-300)))
        depth = later * depths[0] + turns * depths[1] + depths[2:]
        return Snapshot(np.column_stack([np.exp(-depth), -np.expm1(-depth)]), np.zeros((1, 2)))

    def breaks(self) -> Floats:
        """Later intervals are each too small a share of the time to need any."""
        return self._first + self._every * np.arange(200.0)
