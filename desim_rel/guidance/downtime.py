"""A table of the rough chance that outages add up to more than the downtime that is left.

The true chance varies steeply within a bin of the downtime and of the time, where a key cannot see. So the
importance is scaled by this table, which takes the system's outages for a Poisson stream of one law.
"""

from __future__ import annotations

from collections import defaultdict
from typing import Any

import numpy as np
from scipy import special

from desim_rel.analysis.outages import Outage
from desim_rel.analysis.overview import Structure
from desim_rel.distributions import Law
from desim_rel.distributions.law import Floats
from desim_rel.guidance.classes import needed_components
from desim_rel.guidance.guide import DOWNTIME_CELLS, TIME_CELLS, TIME_CELLS_IN_AN_E
from desim_rel.model import Model

MOST_LAWS, POINTS_IN_A_CELL = 20, 4
SOME_OUTAGES = 0.05  # within the horizon; with fewer, the keys alone do better
LEAST_CHANCE = 1e-80


def _unit_survival(known: list[Outage], structure: Structure, lengths: Floats) -> Floats:
    """Of the outage of a unit that takes part in a failure of the system."""
    weights = defaultdict[tuple[Law | None, float], float](float)
    for outage, share in zip(known, structure.job_shares, strict=True):
        if outage.duration:
            part = structure.picks[outage.source] * share / structure.shares[outage.source]
            weights[outage.work, outage.duration] += part / min(outage.duration, lengths[-1])
    survival = np.zeros(len(lengths))
    for (work, duration), weight in sorted(weights.items(), key=lambda item: -item[1])[:MOST_LAWS]:
        own = np.exp(-work.cumulative_hazard(lengths)) if work and work.mean else 0.0
        waits = not work or duration > work.mean
        survival += weight * np.maximum(own, waits * np.exp(-lengths / duration))
    return survival / survival[0] if survival[0] else np.exp(-lengths / structure.usual_window)


def _areas(survival: Floats, lengths: Floats) -> Floats:
    """From each length to the next, and none beyond the last."""
    return np.append(np.diff(lengths) * (survival[1:] + survival[:-1]) / 2, 0.0)


def _system_survival(known: list[Outage], structure: Structure, lengths: Floats) -> Floats:
    """It ends with the first return among its units; in a queue, with that of the one in hand."""
    survival, depth = _unit_survival(known, structure, lengths), round(structure.depth)
    if depth < 2:
        return survival
    beyond = np.cumsum(_areas(survival, lengths)[::-1])[::-1]
    residual = beyond / beyond[0]
    queues = any(outage.crew for outage in known)
    return np.asarray(residual if queues else survival * residual ** (depth - 1))


def _delays_survival(model: Model, known: list[Outage], lengths: Floats) -> Floats:
    """The most that other things may hold an outage up. Too light a tail would hide them from the pilot."""
    laws = [crew.call_out for crew in model.crews.values()] + [
        each.lead_time for each in model.stocks.values()
    ]
    shares = dict.fromkeys(laws, 1.0)
    needed = needed_components(model)
    for outage in known:
        if outage.work and (outage.crew or outage.source in needed):
            chance = model.units * outage.rate * outage.work.mean  # that such work is in hand
            shares[outage.work] = min(1.0, shares.get(outage.work, 0.0) + chance)
    survival = np.zeros(len(lengths))
    for law in sorted((law for law in shares if law.mean), key=lambda law: -law.mean)[:MOST_LAWS]:
        survival = np.maximum(survival, shares[law] * np.exp(-law.cumulative_hazard(lengths)))
    return survival


def _sums_beyond(longer: Floats) -> Floats:
    """Row n: the chance that n + 1 outages take more than each number of cells, given that chance for one."""
    sizes, sums = np.append(0.0, np.maximum(-np.diff(longer), 0.0)), [longer]
    for _ in range(DOWNTIME_CELLS):
        sums.append(longer + np.convolve(sizes, sums[-1])[: len(longer)])
    return np.array(sums)


def downtime_features(
    model: Model, known: list[Outage], structure: Structure, horizon: float, allowed: float
) -> dict[str, Any]:
    """The fields of `Features` on a sum of outages.

    The table has a row for each time left, falling from the horizon, and a column for each downtime left. An
    entry is the log of the chance if an outage begins at once.
    """
    if not allowed or structure.chance * structure.depth / structure.usual_window * horizon < SOME_OUTAGES:
        return {"outage_rate": 0.0, "horizon": horizon, "exceeding": [0.0]}
    fine = np.linspace(0, allowed * (1 + 1 / DOWNTIME_CELLS), POINTS_IN_A_CELL * (DOWNTIME_CELLS + 1) + 1)
    edges, lengths = (
        fine[::POINTS_IN_A_CELL],
        np.union1d(fine, np.geomspace(1e-9 * allowed, 2 * horizon, 400)),
    )
    survival = _system_survival(known, structure, lengths)
    rate = structure.chance / _areas(survival, lengths).sum()
    areas = _areas(np.maximum(survival, _delays_survival(model, known, lengths)), lengths)
    # Each outage is rounded up or down to whole cells, so as to keep its mean. Those of none are left out.
    longer = np.add.reduceat(areas, np.searchsorted(lengths, edges))[:-1] / edges[1]
    sums = _sums_beyond(longer / longer[0])
    times = horizon * np.exp(-np.arange(TIME_CELLS + 1) / TIME_CELLS_IN_AN_E)
    counts, means = np.arange(len(sums)), rate * longer[0] * times[:, None]
    chances = np.exp(special.xlogy(counts, means) - means - special.gammaln(counts + 1))
    table = np.log(np.clip(chances @ sums + special.pdtrc(counts[-1], means), LEAST_CHANCE, 1.0))
    return {"outage_rate": rate, "horizon": horizon, "exceeding": table.ravel().tolist()}
