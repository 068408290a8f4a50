"""Warnings that follow from the model: cases in which importance sampling reads low without showing it."""

from __future__ import annotations

import math
from collections.abc import Callable

import attrs
from scipy import special

from desim_rel.analysis.outages import Outage, ageing, total_rate
from desim_rel.analysis.overview import Overview
from desim_rel.distributions import Gamma, Weibull
from desim_rel.distributions.law import Floats
from desim_rel.model import AgeReplacement
from desim_rel.sampling.task import LEDGER, Biasing

DEEPEST_FOR_BALANCED_BIASING = 4
MOST_CYCLES_IN_A_BIASED_PATH = 20
LEAST_OVERLAPS, LEAST_COSTLY_FAILURES = 100, 10
RARE_START = 0.01  # a chance of being down at time 0
TELLING_SHARE = 0.003  # of the downtime


def biasing_warnings(
    overview: Overview, horizon: float, biasing: Biasing, cycles: float, remedy: str
) -> list[str]:
    """Why balanced failure biasing may mislead here. `cycles` is how many of them one weight spans."""
    model, known = overview.model, overview.outages(horizon)
    names, reasons = list(model.sources), []
    for outage in known:
        law = outage.work
        if law and law.mean and law.tail_rate <= biasing.bias / law.mean and not biasing.thin_repairs:
            reasons.append(
                "The weights have infinite variance: failures are biased to the rate "
                f"{biasing.bias / law.mean:.3g}, and the work on {names[outage.source]}, {law!r}, has a "
                "heavier tail than that."
            )
            break
    for name, source in () if biasing.rescheduling else model.sources.items():
        if poles := [
            law for law in source.lifetimes if isinstance(law, Weibull | Gamma) and law.shape <= 0.5
        ]:
            reasons.append(
                f"The weights have infinite variance: the hazard of {name}, {poles[0]!r}, has too steep a "
                "pole."
            )
            break
    if (depth := round(overview.structure().depth)) > DEEPEST_FOR_BALANCED_BIASING:
        reasons.append(
            f"Balanced biasing degrades with redundancy, and this system fails with about {depth} units down."
        )
    if cycles > MOST_CYCLES_IN_A_BIASED_PATH:
        reasons.append(
            f"Balanced biasing degrades with the horizon, and this one holds about {cycles:.0f} unit "
            "failures."
        )
    if any(outage.planned and outage.duration for outage in known):
        reasons.append(
            "Balanced biasing does not force a failure shortly before planned work that takes time."
        )
    if any(crew.start_at > 1 for crew in model.crews.values()):
        reasons.append("Balanced biasing degrades with deferred repair.")
    if any(component.defects for component in model.components.values()):
        reasons.append("Balanced biasing degrades where each failure must follow a defect.")
    if model.profiles:
        reasons.append("Balanced biasing does not force a failure shortly before a profile's worst steps.")
    if horizon < math.inf and any(0 < each.initially_down < RARE_START for each in model.components.values()):
        reasons.append("Balanced biasing does not force a unit to be down from the start.")
    return [f"{reason} The estimate may read low behind a narrow interval. {remedy}" for reason in reasons]


def planned_overlaps(overview: Overview) -> tuple[float, float]:
    """How often the rarest overlap of age replacements that matters occurs, and the rough share of the
    downtime that such overlaps cause by themselves.
    """
    model, known = overview.model, overview.outages()
    components = list(model.components.values())
    planned, failed, pace = ([0.0] * len(model.sources) for _ in range(3))
    for outage in known:
        failed[outage.source] += outage.rate * min(outage.duration, 1e30) * (not outage.planned)
    for index, component in enumerate(components):
        for plan in component.plans:
            if isinstance(plan, AgeReplacement) and plan.takes_time and not plan.postpone:
                reach = math.prod(law.survival(plan.age) for law in component.lifetimes)
                planned[index], pace[index] = reach * plan.duration.mean / plan.age, 1 / plan.duration.mean
    if not any(planned):
        return math.inf, 0.0
    structure, shares = overview.structure(), [sum(pair) for pair in zip(planned, failed, strict=True)]
    both = structure.probability(shares)
    if not both.gain:
        return math.inf, 0.0
    counted = structure.probability(
        shares, [own and own / share for own, share in zip(planned, shares, strict=True)]
    )
    # Each of the units that an outage takes is down for an age replacement with about this chance.
    depth, chance = max(1, round(both.gain / both.value)), counted.gain / both.gain
    units = max(k for k in range(depth + 1) if special.bdtrc(k - 1, depth, min(chance, 1.0)) > TELLING_SHARE)
    if units < 2:
        return math.inf, 0.0
    overlap = (chance * both.value ** (1 / depth)) ** units
    return overlap * units * max(pace), structure.probability(planned).value / both.value


def overlap_review(overview: Overview) -> Callable[[Floats], tuple[str, ...]]:
    """Age replacements have no hazard to bias, so the long run must meet their overlaps by itself."""
    rarest = planned_overlaps(overview)[0]

    def review(rows: Floats) -> tuple[str, ...]:
        seen = rarest * rows[:, 0].sum()
        if not seen < LEAST_OVERLAPS:
            return ()
        return (
            "Age replacements that overlap by chance matter here and cannot be forced; the run was long "
            f"enough for only about {seen:.2g} of the rarest overlaps, so the estimate may miss them. Run "
            "longer, or set `postpone`.",
        )

    return review


def _rough_outage_costs(overview: Overview, known: list[Outage], horizon: float) -> float:
    """For each unit of time, by the structure; ten times over, since it leaves out queues and stock-outs."""
    model = overview.model
    if not (model.downtime_cost or model.outage_cost):
        return 0.0
    durations = [min(outage.duration, horizon, 1e30) for outage in known if outage.duration] or [1.0]
    uncovered = total_rate(model, [attrs.evolve(each, rate=each.rate * each.uncovered) for each in known])
    down = overview.structure(horizon).chance + uncovered * max(durations)
    return 10 * down * (model.downtime_cost + model.outage_cost / min(durations))


def cost_review(
    overview: Overview, horizon: float, steered: tuple[float, ...] = ()
) -> Callable[[Floats], tuple[str, ...]]:
    """The costs of failures are read off true paths, which may not meet a rare and costly one.

    Branches earn those of the job types that have a `steered` cost.
    """
    model = overview.model
    faults = [(name, source, fault) for name, source in model.sources.items() for fault in source.faults]
    known = [outage for outage in overview.outages(horizon) if outage.is_fault]
    earned = {outage for outage, cost in zip(overview.outages(horizon), steered, strict=False) if cost}
    costly = [
        (name, outage.rate * float(ageing(source)), fault.failure_cost)
        for (name, source, fault), outage in zip(faults, known, strict=True)
        if fault.failure_cost and outage.injectable and outage not in earned
    ]
    outage_costs = _rough_outage_costs(overview, known, horizon)

    def spent_error(rows: Floats) -> float:
        return float(rows[:, 1 : 2 + len(LEDGER)].sum(axis=1).std() * math.sqrt(len(rows)))

    def review(rows: Floats) -> tuple[str, ...]:
        sums = rows.sum(axis=0)
        time, spent = sums[0] * (horizon if horizon < math.inf else 1), sums[1 : 2 + len(LEDGER)].sum()
        warnings = [
            f"The run met too few failures of {name} to weigh their cost, which may matter. Run longer."
            for name, rate, cost in costly
            if rate * time < LEAST_COSTLY_FAILURES and rate * time * cost > 0.005 * spent
        ]
        if not sums[1] and outage_costs * time > spent_error(rows):
            warnings.append(
                "The run met no outage, so their cost is left out. Run longer, or use the method 'guided'."
            )
        return tuple(warnings[-2:])

    return review
