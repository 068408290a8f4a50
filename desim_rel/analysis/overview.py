"""A model's outage rates and likely cuts, each worked out once for all that steer or judge a run by them."""

from __future__ import annotations

import math

from desim_rel.analysis.likely_cuts import CutFinder, CutSets
from desim_rel.analysis.outages import Outage, ageing, outages
from desim_rel.model import Model


class Overview:
    """What it returns is shared between its callers, who must not change it."""

    def __init__(self, model: Model):
        self.model = model
        self._outages: dict[float, list[Outage]] = {}
        self._cuts: dict[tuple[tuple[float, ...], bool], tuple[CutFinder, CutSets]] = {}

    def outages(self, horizon: float = math.inf) -> list[Outage]:
        """With their rates over a horizon from new, or in the long run."""
        if horizon not in self._outages:
            self._outages[horizon] = outages(self.model, horizon)
        return self._outages[horizon]

    def cuts(
        self, known: list[Outage], horizon: float = math.inf, *, reward: bool = False
    ) -> tuple[CutFinder, CutSets]:
        """The cuts that fail the system, or change its `reward`, and the finder that knows their chances.

        The chances are those under the `known` outages, each cut short at the horizon.
        """
        formulas, shares = self.model.formulas, _down_shares(self.model, known, horizon)
        if (shares, reward) not in self._cuts:
            finder = CutFinder(self.model, shares)
            found = (
                finder.changing(formulas.reward)
                if reward and formulas.reward
                else finder.making(formulas.failure)
            )
            self._cuts[shares, reward] = finder, found
        return self._cuts[shares, reward]


def _down_shares(model: Model, known: list[Outage], horizon: float) -> tuple[float, ...]:
    """The rough chance that a unit of each source is down."""
    sources = list(model.sources.values())
    index = {name: position for position, name in enumerate(model.components)}
    shares, longest = [0.0] * len(sources), [0.0] * len(sources)
    for outage in known:
        longest[outage.source] = max(longest[outage.source], min(outage.duration, horizon, 1e30))
        shares[outage.source] += outage.rate * min(outage.duration, horizon, 1e30)
    for outage in known:
        for effect in outage.propagates:  # victims fall together, which a share for each unit understates
            rate = outage.rate * float(ageing(sources[outage.source])) * effect.probability
            shares[index[effect.to]] += (rate * longest[index[effect.to]]) ** (1 / min(effect.count, 2))
    return tuple(min(0.5, share) for share in shares)
