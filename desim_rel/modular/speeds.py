"""Ageing speeds that leave a unit on its own: constant ones, and those that follow profiles alone."""

from __future__ import annotations

from typing import Any

import attrs
import numpy as np

from desim_rel.analysis.budget import Budget
from desim_rel.distributions.law import Floats
from desim_rel.distributions.scaling import sped_up
from desim_rel.errors import ModelError
from desim_rel.model import AgeReplacement, Component, Model
from desim_rel.model.formula import Constant, Formula, Reading, components_of, evaluate, walk
from desim_rel.model.resolution import INFINITE_SPEED
from desim_rel.modular.timetable import TOO_MANY_STEPS, Timetable, levels_in


def at_unit_speed(component: Component, formula: Formula | None) -> Component | None:
    """The component with a constant speed put into its laws and ages; None where that cannot be done.

    Any other speed is left for the caller to allow for.
    """
    if not isinstance(formula, Constant) or (speed := formula.value) == 1:
        return component

    def clocks(item: Any) -> dict[str, Any]:
        return {key: sped_up(getattr(item, key), speed) for key in ("lifetime", "pf_interval")}

    try:
        return attrs.evolve(
            component,
            ageing_speed=None,
            initial_age=component.initial_age / speed,
            **clocks(component),
            modes=[attrs.evolve(mode, **clocks(mode)) for mode in component.modes],
            maintenance=[
                attrs.evolve(plan, age=plan.age / speed) if isinstance(plan, AgeReplacement) else plan
                for plan in component.maintenance
            ],
        )
    except (KeyError, ModelError, ZeroDivisionError):  # a table, numbers out of range, or a standstill
        return None


class Seasons:
    """A unit's speed in each stretch of a timetable."""

    def __init__(self, timetable: Timetable, speeds: Floats):
        self.timetable, self.speeds = timetable, speeds
        self._ages = np.append(0.0, np.cumsum(speeds * timetable.lengths))

    def speed(self, times: Floats) -> Floats:
        return np.asarray(self.speeds[self.timetable.stretches_at(times)[1]])

    def age(self, times: Floats) -> Floats:
        """Of a unit that has been up since time 0."""
        table = self.timetable
        turns, stretch = table.stretches_at(times)
        since = np.maximum(times - turns * table.period - table.starts[stretch], 0.0)
        return np.asarray(turns * self._ages[-1] + self._ages[stretch] + since * self.speeds[stretch])

    def time_of(self, ages: Floats) -> Floats:
        """When such a unit reaches these ages, if it does."""
        table = self.timetable
        turns, rest = np.divmod(ages[ages < 1e15 * self._ages[-1]], self._ages[-1] or 1.0)
        return np.asarray(turns * table.period + np.interp(rest, self._ages, [*table.starts, table.period]))


def seasons_of(model: Model, name: str, index: int, horizon: float, budget: Budget) -> Seasons | None:
    """Where a component's `ageing_speed` and `needs` read profiles, and nothing else."""
    formulas, dormant = model.formulas, model.components[name].dormant_factor
    own = [each[index] or Constant(1.0) for each in (formulas.speeds, formulas.needs)]
    levels = levels_in(own, formulas.edges)
    if not levels or any(components_of(each, formulas.edges) for each in own):
        return None
    timetable = Timetable(model, levels, horizon, budget)
    budget.spend(TOO_MANY_STEPS, steps=len(timetable.values) * sum(0.5 for _ in walk(*own)))
    rows = (dict[Reading, float](zip(levels, row, strict=True)) for row in timetable.values.tolist())
    speeds, needed = np.array([[evaluate(each, (), formulas.edges, row) for each in own] for row in rows]).T
    if not ((speeds >= 0) & (speeds < INFINITE_SPEED)).all():  # for an engine to report
        return None
    return Seasons(timetable, (speeds * np.where(needed, 1.0, dormant))[timetable.rows])
