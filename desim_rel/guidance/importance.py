"""A model's importance function: its cuts, their solved stand-ins, and the tables that join them."""

from __future__ import annotations

import functools
import math
from collections.abc import Sequence
from typing import Any

import attrs
import numpy as np

from desim_rel.analysis.likely_cuts import Cut
from desim_rel.analysis.outages import Outage, lead_time, total_rate, variation
from desim_rel.analysis.overview import Overview
from desim_rel.distributions import Law
from desim_rel.distributions.law import Floats
from desim_rel.guidance import chains
from desim_rel.guidance.guide import RESIDUAL_KNOTS, RESIDUAL_SCALE, Importance, Ints
from desim_rel.guidance.phases import Phases
from desim_rel.guidance.standins import StandIn, StandIns
from desim_rel.model import Model

# Beyond this many cuts, those that together make up less than NEGLIGIBLE_SHARE of the failures are left out.
FEW_CUTS, NEGLIGIBLE_SHARE = 8, 3e-4
MOST_CUTS_WITH_OTHERS = 100
MOST_UNITS_WITH_LEAD = 300  # looking ahead to planned work costs a look at every unit
FAMILIES_WITH_OWN_BINS = 6
MOST_BINS_IN_A_FAMILY = 48
TINY, LONGEST_MEAN = 1e-290, 1e100  # in place of 0 and infinity, so that ratios stay finite


@attrs.frozen(eq=False)
class Analysis:
    """The importance function, with what the pilot needs to tune it."""

    importance: Importance
    frequencies: Floats  # of each family's cuts together, by the stand-ins
    bin_count: int
    path_length: int  # the failures that the likeliest cut takes
    missing_share: float  # of the cuts that did not fit


@functools.lru_cache(maxsize=4096)
def _residuals(law: Law | None) -> Floats:
    if law is None or law.is_fixed or law.constant_rate is not None:
        return np.zeros(RESIDUAL_KNOTS)
    depths = (np.arange(RESIDUAL_KNOTS + 1) / RESIDUAL_SCALE) ** 2 + 1e-6
    gaps, steps = np.diff(law.inverse_cumulative_hazard(depths)), np.diff(depths)
    residuals = gaps / steps
    for k in reversed(range(RESIDUAL_KNOTS - 1)):
        residuals[k] += math.exp(-steps[k]) * (residuals[k + 1] - residuals[k])
    return np.asarray(np.maximum(residuals, 1e-9 * law.mean))


def _starts(lengths: Sequence[int]) -> Ints:
    return np.concatenate([[0], np.cumsum(lengths)]).astype(np.int64)


def _inverse(keys: Sequence[int], count: int) -> tuple[Ints, Ints]:
    """For each key, the positions at which it stands: their offsets, and the positions."""
    array = np.array(keys, dtype=np.int64)
    return _starts(np.bincount(array, minlength=count).tolist()), np.argsort(array, kind="stable").astype(
        np.int64
    )


def _choose(
    builder: StandIns, cuts: Sequence[Cut], prune: bool
) -> tuple[list[StandIn], dict[chains.StandInChain, chains.Solution]]:
    solve = functools.cache(chains.solve)
    standins = [builder.of(cut, False) for cut in cuts]
    chosen = list(range(len(cuts)))
    if prune and len(cuts) > FEW_CUTS:
        frequencies = np.array([solve(standin.chain).frequency for standin in standins])
        order = np.argsort(-frequencies, kind="stable")
        beyond = np.cumsum(frequencies[order][::-1])[::-1]
        chosen = order[: max(FEW_CUTS, int((beyond >= NEGLIGIBLE_SHARE * beyond[0]).sum()))].tolist()
    standins = [
        builder.of(cuts[k], True) if len(chosen) <= MOST_CUTS_WITH_OTHERS else standins[k] for k in chosen
    ]
    standins += filter(None, [builder.uncovered()])
    families = sorted(
        dict.fromkeys(standin.chain for standin in standins), key=lambda chain: -solve(chain).frequency
    )
    return standins, {chain: solve(chain) for chain in families}


def _bins(solutions: list[chains.Solution]) -> tuple[Ints, int]:
    """States share a bin if they are of one family and equally far along. Bin 0 is for complete cuts."""
    bins, first, end = [], 1, 1
    for family, solution in enumerate(solutions):
        first = end if family <= FAMILIES_WITH_OWN_BINS else first
        progress = (
            solution.progress - solution.progress[solution.value > 0].min(initial=solution.progress.max()) + 1
        )
        progress = np.maximum(progress, 0)
        stages = progress * min(MOST_BINS_IN_A_FAMILY, progress.max()) // max(1, progress.max())
        bins.append(first + stages + solution.dragging * (stages.max() + 1))
        end = max(end, int(bins[-1].max()) + 1)
    return np.concatenate(bins).astype(np.int64), end


def _wiring(standins: list[StandIn], jobs: int, gauges: int) -> dict[str, Any]:
    groups = {group: None for standin in standins for group in standin.groups}
    numbers = {group: number for number, group in enumerate(groups)}
    moves = [(cut, numbers[group]) for cut, standin in enumerate(standins) for group in standin.groups]
    dimensions = [
        (cut, axis.cap, stride, counted)
        for cut, standin in enumerate(standins)
        for axis, stride, counted in zip(
            standin.chain.axes, chains.strides(standin.chain), standin.gauges, strict=True
        )
    ]
    inputs = [(gauge, dimension) for dimension, row in enumerate(dimensions) for gauge in row[3]]
    members = [(job, number, weight) for group, number in numbers.items() for job, weight in group]

    def column(rows: Sequence[Sequence[object]], k: int) -> Ints:
        return np.array([row[k] for row in rows], dtype=np.int64)

    gauge_starts, order = _inverse([gauge for gauge, _ in inputs], gauges)
    group_move_starts, group_moves = _inverse([group for _, group in moves], len(groups))
    job_member_starts, job_members = _inverse([job for job, _, _ in members], jobs)
    return {
        "cut_move_starts": _starts([len(standin.groups) for standin in standins]),
        "move_cut": column(moves, 0),
        "move_group": column(moves, 1),
        "dimension_cut": column(dimensions, 0),
        "dimension_cap": column(dimensions, 1),
        "dimension_stride": column(dimensions, 2),
        "gauge_starts": gauge_starts,
        "gauge_dimensions": column(inputs, 1)[order],
        "group_starts": _starts([len(group) for group in groups]),
        "member_job": column(members, 0),
        "member_group": column(members, 1),
        "member_weight": np.array([weight for _, _, weight in members], dtype=float),
        "group_move_starts": group_move_starts,
        "group_moves": group_moves,
        "job_member_starts": job_member_starts,
        "job_members": job_members,
    }


def _candidates(model: Model) -> Ints:
    """More units are compared the more their hazards differ."""
    counts = []
    for source in model.sources.values():
        spread = max(variation(law)[1] for law in source.lifetimes) + (0 < source.standby_factor < 1)
        counts.append(min(12, 1 + int(25 * spread)))
    return np.array(counts, dtype=np.int64)


def _at_peak(outage: Outage, horizon: float) -> Outage:
    """Short outages pile up when failures are densest, which for young units is at the horizon."""
    if outage.planned or not 4 * outage.duration < horizon < math.inf or outage.rate * horizon > 0.5:
        return outage
    return attrs.evolve(outage, rate=max(outage.rate, outage.last_rate))


def _foreseen(plan: Outage, lead: float) -> Outage:
    """Planned work as the gauges see it. Calendars overlap or not by design, so they add no chance."""
    share = 0.0 if plan.by_calendar else plan.duration / (plan.duration + lead)
    return attrs.evolve(plan, rate=plan.rate * share, duration=plan.duration + lead)


def _units_down(model: Model, faults: list[Outage], horizon: float) -> float:
    """How many are down at a time, on average, for faults that end."""
    shares = [
        attrs.evolve(fault, rate=fault.rate * min(fault.duration, horizon))
        for fault in faults
        if fault.rate and min(fault.duration, horizon) < math.inf
    ]
    return total_rate(model, shares)


def _state_tables(solutions: list[chains.Solution]) -> dict[str, Any]:
    return {
        "state_value": np.concatenate([solution.value for solution in solutions]),
        "state_gain": np.concatenate([solution.move_gains.sum(axis=1) for solution in solutions]),
        "state_unforced": np.concatenate([solution.unforced for solution in solutions]),
        "state_complete": np.concatenate([solution.complete for solution in solutions]),
        "move_gain": np.concatenate([solution.move_gains.ravel() for solution in solutions]),
        "family_states": _starts([len(solution.value) for solution in solutions]),
        "family_gains": _starts([solution.move_gains.size for solution in solutions]),
    }


def _job_type_tables(known: list[Outage], phases: list[Phases]) -> dict[str, Any]:
    return {
        "injectable": np.flatnonzero([outage.injectable for outage in known]).astype(np.int64),
        "residuals": np.concatenate([_residuals(outage.work) for outage in known]),
        "slow_after": np.array([phase.threshold if phase.chance else math.inf for phase in phases]),
        "slow_mean": np.array([phase.slow for phase in phases]),
        "usual_mean": np.array([min(outage.duration, LONGEST_MEAN) for outage in known]),
    }


def _path_length(solution: chains.Solution) -> int:
    return int(solution.progress.max() - solution.progress[solution.value > 0].min()) + 1


def analyse(
    overview: Overview, horizon: float, *, reward: bool, by_downtime: bool, from_all_up: bool
) -> Analysis | None:
    """Find the cuts, solve their stand-ins and lay out the tables. None if no hazard leads towards a cut."""
    model = overview.model
    known = [_at_peak(outage, horizon) for outage in overview.outages(horizon)]
    lead, lead_scale = lead_time(known) if model.units <= MOST_UNITS_WITH_LEAD else (0.0, 0.0)
    finder, found = overview.cuts(known, horizon, reward=reward)
    known = [
        _foreseen(outage, lead) if outage.planned and outage.duration and lead else outage for outage in known
    ]
    builder = StandIns(model, known, finder, horizon, by_downtime, from_all_up)
    standins, solved = _choose(builder, [cut for cut in found.cuts if cut], prune=not reward)
    solutions = list(solved.values())
    if not any(solution.move_gains.any() for solution in solutions):
        return None
    numbers = {chain: number for number, chain in enumerate(solved)}
    families = np.array([numbers[standin.chain] for standin in standins], dtype=np.int64)
    sizes = np.bincount(families)
    frequencies = sizes * np.array([solution.frequency for solution in solutions]) + TINY
    faults = [outage for outage in known if not outage.planned]
    down = _units_down(model, faults, horizon)
    bins, bin_count = _bins(solutions)
    importance = Importance(
        **_state_tables(solutions),
        **_job_type_tables(known, builder.phases),
        **_wiring(standins, len(known), builder.offsets.end),
        state_bin=bins,
        cut_family=families,
        candidates=_candidates(model),
        lead=lead,
        lead_scale=lead_scale,
        least_value=max(TINY, float(frequencies.sum()) * down / (total_rate(model, faults) or 1.0)),
        base_gain=float(sizes @ [solution.move_gains[0].sum() for solution in solutions]),
        discount=1 / horizon,
    )
    missing_share = found.dropped / (found.dropped + finder.mass(found)) if found.dropped else 0.0
    return Analysis(importance, frequencies, bin_count, _path_length(solutions[0]), missing_share)
