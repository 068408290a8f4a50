"""Which units can fail whatever has happened before, as far as the form of the conditions shows."""

from __future__ import annotations

from collections.abc import Collection

from desim_rel.analysis.budget import check_time
from desim_rel.analysis.ranges import unit_counts, value_range
from desim_rel.analysis.speeds import keep_ageing
from desim_rel.model import Component, Fault, Model


def is_lasting(component: Component, fault: Fault) -> bool:
    """Whether a unit that fails so is down for good."""
    return fault.repair is None or (fault.hidden and not component.chance_to_notice(fault))


class Reach:
    """`failing` holds the components all of whose units can, from any state, fail by their own clocks.

    `mortal` are those whose clocks can end at all, and `final` those for which that can be for good.
    """

    def __init__(self, model: Model, mortal: Collection[int], final: Collection[int]):
        self._model, self._final, self._counts = model, final, unit_counts(model)
        components = list(model.components.values())
        self._may_stay = [any(is_lasting(each, fault) for fault in each.faults) for each in components]
        self.failing = {index for index, ages in enumerate(keep_ageing(model)) if ages and index in mortal}
        while found := self._further([index for index in mortal if index not in self.failing]):
            self.failing |= found

    def _states(self) -> list[tuple[list[int], list[int]]]:
        """The most and the fewest units down in two states within reach: after all repairs, and none."""
        states = []
        for down in (self.failing.intersection(self._final), self.failing):
            least = [count * (index in down) for index, count in enumerate(self._counts)]
            ends = zip(least, self._counts, self._may_stay, strict=True)
            states.append(([count if stays else low for low, count, stays in ends], least))
        return states

    def _further(self, waiting: list[int]) -> set[int]:
        formulas, components, found = self._model.formulas, list(self._model.components.values()), set()
        for most, least in self._states() if waiting else ():
            check_time()
            for index in waiting:
                needs = None if components[index].dormant_factor else formulas.needs[index]
                before, most[index] = most[index], self._counts[index] - 1
                controls = filter(None, (needs, formulas.speeds[index]))
                if all(value_range(each, most, least, formulas.edges)[0] > 0 for each in controls):
                    found.add(index)
                most[index] = before
        return found

    def can_always_fail(self) -> bool:
        """Whether it is plain that the system can."""
        formulas = self._model.formulas
        return any(value_range(formulas.failure, *state, formulas.edges)[0] for state in self._states())
