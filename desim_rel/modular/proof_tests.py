"""The state at a given time of exponential units whose failures wait for one periodic test."""

from __future__ import annotations

import math

import numpy as np
from scipy import special

from desim_rel.analysis.budget import Budget
from desim_rel.distributions.law import Floats
from desim_rel.model import Component, Inspection
from desim_rel.modular.closed_forms import Units
from desim_rel.modular.counts import TOO_MANY, Kinds, UnitState
from desim_rel.modular.part_laws import Snapshot

UP, HIDDEN, IN_REPAIR = range(3)
SAME_TIME = 1e-13  # as a share of it


def is_proof_tested(component: Component) -> bool:
    """Whether `ProofTestedUnits` serves."""
    if len(component.faults) > 1 or len(component.plans) != 1 or component.defects:
        return False
    (fault,), (plan,), (life,) = component.faults, component.plans, component.lifetimes
    if not (isinstance(plan, Inspection) and fault.hidden and fault.repair and fault.coverage == 1):
        return False
    is_markov = bool(life.constant_rate and (fault.repair.constant_rate or not fault.repair.mean))
    return is_markov and not (plan.takes_time or plan.stagger or component.initially_down)


class ProofTestedUnits(Units):
    """For single times only. A test that is due at such a time has been made."""

    def __init__(self, component: Component, kinds: Kinds, budget: Budget):
        super().__init__(component, kinds, budget)
        (fault,), (plan,) = component.faults, component.plans
        assert isinstance(plan, Inspection)
        assert fault.repair
        self._failing, self._mending = 1 / component.lifetimes[0].mean, fault.repair.constant_rate or 0.0
        self._first, self._every = plan.offset or plan.every, plan.every
        found = plan.chance_to_find(fault.name)
        self._test = np.eye(3)
        self._test[HIDDEN, [HIDDEN, IN_REPAIR if fault.repair.mean else UP]] = 1 - found, found

    def _over(self, span: float) -> Floats:
        """The chances of going from each state to each, with no test between."""
        failing, mending = self._failing * span, self._mending * span
        back = mending * math.exp(-min(failing, mending)) * special.exprel(-abs(failing - mending))
        return np.array(
            [
                [math.exp(-failing), -math.expm1(-failing), 0.0],
                [0.0, 1.0, 0.0],
                [back, max(0.0, -math.expm1(-mending) - back), math.exp(-mending)],
            ]
        )

    def _state(self, time: float) -> Floats:
        later_tests = math.floor((time * (1 + SAME_TIME) - self._first) / self._every)
        if later_tests < 0:
            return np.asarray(self._over(time)[UP])
        turns = np.linalg.matrix_power(self._over(self._every) @ self._test, later_tests)
        since = max(0.0, time - self._first - later_tests * self._every)
        return np.asarray(self._over(self._first)[UP] @ self._test @ turns @ self._over(since))

    def at(self, times: Floats) -> Snapshot:
        self.budget.spend(TOO_MANY, operations=30_000 * len(times))
        states = np.array([self._state(time) for time in times.tolist()])
        down = np.outer(self.kinds.of(self.faults[0]), states[:, HIDDEN] + states[:, IN_REPAIR])
        return self._law([(UnitState(states[:, UP], down, 0 * down), self.copies)])
