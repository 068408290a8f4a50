"""The discounted cost of a unit for ever, from the Laplace transforms of its durations."""

from __future__ import annotations

import math

import numpy as np

from desim_rel.distributions import Law
from desim_rel.distributions.law import Floats
from desim_rel.modular.cycles import Unit
from desim_rel.modular.durations import Remaining

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(6)


def _transform(left: Remaining, rate: float) -> tuple[float, float]:
    """The mean discount factor at an end before the limit, and the mean of what discounting takes by then.

    Each is a sum of positive terms, so neither a rare failure nor a low rate loses digits.
    """
    if left.law.is_fixed:
        return math.exp(-rate * left.mean) * (1 - left.reaches_limit), -math.expm1(-rate * left.mean)
    end = float(left.knots[-1])
    knots = np.union1d(left.knots, np.linspace(0, min(end, 60 / rate), 120))
    half = np.diff(knots)[:, None] / 2
    times = (knots[:-1, None] + half * (1 + _NODES)).ravel()
    weights, depths = rate * np.exp(-rate * times) * (half * _WEIGHTS).ravel(), left.depth(times)
    ended = -math.exp(-rate * end) * math.expm1(-left.depth(np.array([end]))[0])
    return float(ended - weights @ np.expm1(-depths)), float(weights @ np.exp(-depths))


def _of_work(law: Law | None, rate: float) -> tuple[float, float]:
    return _transform(Remaining(law), rate) if law else (0.0, 1.0)


def costs_for_ever(unit: Unit, rate: float) -> Floats:
    """Of failures and of replacements by age, for a unit with no calendar and no defects."""
    plan = unit.by_age
    replacing = _of_work(plan.duration if plan else None, rate)
    repairs = {
        fault.name: _of_work(None if fault.hidden else fault.repair, rate)
        for fault in (*unit.faults, *(fault for fault, _ in unit.at_start))
    }
    mending = sum(fault.probability * np.array(repairs[fault.name]) for fault in unit.faults) + np.zeros(2)
    price = sum(fault.probability * fault.failure_cost for fault in unit.faults)

    def cycle(age: float) -> tuple[Floats, float, float]:
        """Its costs, the mean discount factor at its end, and one minus that."""
        left = unit.left(age)
        failing, taken = _transform(left, rate)
        lasting = left.reaches_limit * math.exp(-rate * left.limit)
        costs = np.array([failing * price, lasting * replacing[0] * (plan.cost if plan else 0.0)])
        factor, rest = failing * mending + lasting * np.array(replacing)
        return costs, factor, taken + rest

    costs, _, taken = cycle(0.0)
    when_new = costs / taken
    costs, factor, _ = cycle(unit.initial_age)
    total = (1 - unit.initially_down) * (costs + factor * when_new)
    for fault, chance in unit.at_start:
        total += chance * (np.array([fault.failure_cost, 0.0]) + repairs[fault.name][0] * when_new)
    return np.asarray(total)
