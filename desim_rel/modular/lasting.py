"""When to have failed is to be down: where nothing comes back, or where the first failure ends the system."""

from __future__ import annotations

import attrs

from desim_rel.analysis.coherence import is_coherent
from desim_rel.analysis.ranges import value_range
from desim_rel.analysis.reach import is_lasting
from desim_rel.model import Component, Inspection, Model
from desim_rel.model.expansion import Copies, with_copies_as_units
from desim_rel.model.formula import Constant, Formula, InMode, substituted
from desim_rel.modular.timetable import levels_in


def stays_down(component: Component) -> bool:
    """Whether a unit, or a copy, never comes up again once it is down."""
    if not (isinstance(component, Copies) and component.model):
        final = all(is_lasting(component, fault) for fault in component.faults)
        return final and not any(plan.takes_time for plan in component.plans)
    copy = with_copies_as_units(component.model)
    if levels_in([copy.formulas.failure], copy.formulas.edges) or not is_coherent(copy):
        return False
    return all(map(stays_down, copy.components.values()))


def is_vital(model: Model, index: int, component: Component, failure: Formula) -> bool:
    """Whether any failure of one unit makes this monotone condition true, at any time."""
    down = [0] * len(model.components)
    down[index] = 1

    def with_mode(mode: int) -> Formula:
        def leaf(piece: Formula) -> Formula:
            own = isinstance(piece, InMode) and piece.component == index
            return Constant(float(piece == InMode(index, mode))) if own else piece

        return substituted(failure, leaf) if component.modes else failure

    cases = map(with_mode, range(len(component.faults)))
    return all(value_range(case, down, down, model.formulas.edges)[0] for case in cases)


def unrepaired(component: Component) -> Component:
    """The same up to a unit's first failure, given that its planned work takes no time."""
    modes = [attrs.evolve(mode, repair=None) for mode in component.modes]
    plans = [plan for plan in component.maintenance if component.defects or not isinstance(plan, Inspection)]
    return attrs.evolve(component, repair=None, modes=modes, maintenance=plans)
