"""Transient measures from paths that run up to the time asked for (survey, III-B-1; Nasroallah, 3.2).

Each time has paths of its own, since forcing towards a late time starves an early one.
"""

from __future__ import annotations

import functools
from typing import Any

import attrs
import numpy as np
from scipy import special

from desim_rel.distributions.law import Floats
from desim_rel.markov.estimators.context import Batch, Context
from desim_rel.markov.exact.transient import poisson
from desim_rel.markov.walk.schemes import Scheme
from desim_rel.markov.walk.walker import Records, Walker
from desim_rel.sampling.experiment import Answer, Experiment
from desim_rel.sampling.measure import ROUNDING, Measure

# With more cycles than this before the horizon, the weights' variance grows out of hand.
MOST_CYCLES = 3
# A rare loss of reward tends to be spread over several times as many cycles as there usually are.
MOST_REWARD_CYCLES = 1


@attrs.frozen
class Missions:
    """With `conditioning`, stays in the initial state are not drawn: their sum is Erlang at `home_rate`."""

    scheme: Scheme
    measure: Measure
    forcing: bool
    conditioning: bool
    home_rate: float
    usual_reward: float

    @property
    def shape(self) -> tuple[int, int]:
        return 1 + self.measure.outputs, self.measure.outputs

    @property
    def margin(self) -> float:
        """The mean loss of reward that the level allows."""
        return self.usual_reward - self.measure.threshold + ROUNDING * abs(self.usual_reward)

    def batch(self, walker: Walker, samples: int, **order: Any) -> Batch:
        name, scores, plain_squares = self.measure.name, [], []
        for time in self.measure.times:
            options = {"forcing": self.forcing, "conditioning": self.conditioning, **order}
            if name == "reward_below":
                options |= {
                    "of_reward": 1,
                    "usual_reward": self.usual_reward,
                    "allowance": self.margin * time,
                }
            spells = walker.missions(
                self.scheme, samples, time, stops_at_hit=name == "unreliability", **options
            )
            earned = self._conditioned(spells, time) if self.conditioning else self._earned(spells, time)
            unweighted = np.bincount(spells["sample"], earned, samples)
            weighted = np.bincount(spells["sample"], earned * spells["weight"], samples).astype(float)
            if name == "downtime_exceeds":
                weighted = np.where(
                    unweighted > (self.measure.level or 0), weighted / np.maximum(unweighted, 1e-300), 0
                )
            scores.append(weighted)
            if name != "interval_unavailability":  # crude simulation would score 0 or 1
                plain_squares.append(weighted.sum())
            else:
                plain_squares.append(np.nan if self.conditioning else (weighted * unweighted).sum())
        contributions = np.column_stack(scores)
        return Batch(np.append(samples, contributions.sum(axis=0)), contributions, np.array(plain_squares))

    def _earned(self, spells: Records, time: float) -> Floats:
        if self.measure.name == "unreliability":
            return np.ones(len(spells))
        if self.measure.name in ("point_unavailability", "reward_below"):
            return np.where(spells["end"] >= time, 1.0, 0.0)
        share: Floats = (spells["end"] - spells["start"]) / time
        return share

    def _conditioned(self, spells: Records, time: float) -> Floats:
        """The expectation of `_earned` over the time spent in the initial state."""
        stays = spells["visits"]
        room = self.home_rate * (time - np.stack([spells["start"], spells["end"]]))
        in_time: Floats = special.gammainc(stays, room)
        if self.measure.name == "interval_unavailability":
            in_time = (room * in_time - stays * special.gammainc(stays + 1, room)) / (self.home_rate * time)
        earned: Floats = in_time[0] if self.measure.name == "unreliability" else in_time[0] - in_time[1]
        # A loss of reward lasts through a stay at home. The time may end in it, after all the stays before.
        home = spells["home"] > 0
        earned[home] = poisson(stays[home] - 1, room[0, home])
        return earned


def _means(sums: Floats) -> Floats:
    return sums[..., 1:] / sums[..., :1]


def _unseen_paths(outputs: int, sums: Floats) -> Floats:
    """All paths may score alike, if trouble is all but sure. Up to three in their number may still differ."""
    return np.full(outputs, 1.5 / sums[0])


def mission_experiment(context: Context, *, forcing: bool, conditioning: bool) -> Experiment | Answer:
    """Estimate a transient measure from paths of each time's length."""
    if context.degenerate is not None:
        return context.degenerate
    measure, pilot = context.measure, context.pilot
    visits = pilot.wander(context.steps_per_batch // 10)
    home_rate = float(visits["rate"][:1].sum())
    expected_cycles = home_rate * max(measure.times)
    of_reward = measure.name == "reward_below"
    if expected_cycles > (MOST_REWARD_CYCLES if of_reward else MOST_CYCLES):
        others = "'exact' or 'crude'" if of_reward else "'laplace' or 'guided'"
        context.warnings.append(
            f"About {expected_cycles:.2g} units fail by the time asked for. The variance of method "
            f"{context.method!r} grows exponentially with that number, so it may read low. "
            f"Use method {others}."
        )
    design = Missions(
        context.scheme, measure, forcing, conditioning, home_rate, context.embedded.usual_reward
    )
    _, steps = context.try_out(lambda count: design.batch(pilot, count).row)
    return context.experiment(
        design,
        steps,
        readout=_means,
        watched=tuple(range(measure.outputs)),
        unseen_error=functools.partial(_unseen_paths, measure.outputs) if of_reward else None,
        crude_events=1 + 2 * expected_cycles,
    )
