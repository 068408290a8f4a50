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
from desim_rel.markov.walk.embedded_chain import EmbeddedChain
from desim_rel.markov.walk.schemes import Scheme
from desim_rel.markov.walk.walker import Records, Starts, Walker
from desim_rel.sampling.experiment import Answer, Experiment
from desim_rel.sampling.measure import ROUNDING, Measure

# With more cycles than this before the horizon, the weights' variance grows out of hand.
MOST_CYCLES = 3
# A rare loss of reward tends to be spread over several times as many cycles as there usually are.
MOST_REWARD_CYCLES = 1


@attrs.frozen(eq=False)
class InitialLaw:
    """Where paths begin (Nasroallah, remark i). Half are spread evenly, since a rare start may fail most."""

    starts: Starts
    probabilities: Floats

    @classmethod
    def of(cls, embedded: EmbeddedChain) -> InitialLaw | None:
        if (law := embedded.first_law) is None:
            return None
        return cls(Starts.of(embedded, [(state, False) for state in law]), np.array(list(law.values())))

    def draw(self, rng: np.random.Generator, count: int) -> tuple[Records, Floats]:
        """The numbers of so many starts, and their likelihood ratios."""
        chances = (self.probabilities + 1 / len(self.probabilities)) / 2
        drawn = rng.choice(len(chances), count, p=chances)
        return drawn, (self.probabilities / chances)[drawn]


@attrs.frozen
class Missions:
    """With `conditioning`, stays in the initial state are not drawn: their sum is Erlang at `home_rate`."""

    scheme: Scheme
    measure: Measure
    forcing: bool
    conditioning: bool
    home_rate: float
    usual_reward: float
    initial: InitialLaw | None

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
            spells = self._spells(walker, samples, time, order)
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

    def _spells(self, walker: Walker, samples: int, time: float, order: dict[str, Any]) -> Records:
        name = self.measure.name
        order = {"forcing": self.forcing, "conditioning": self.conditioning, **order}
        order |= {"stops_at_hit": name == "unreliability", "stretches_start": name == "point_unavailability"}
        if name == "reward_below":
            order |= {"of_reward": 1, "usual_reward": self.usual_reward, "allowance": self.margin * time}
        if self.initial is None:
            return walker.missions(self.scheme, np.zeros(samples), time, **order)
        start_of, ratios = self.initial.draw(walker.rng, samples)
        spells = walker.missions(self.scheme, start_of, time, self.initial.starts, **order)
        spells["weight"] *= ratios[spells["sample"]]
        return spells

    def _earned(self, spells: Records, time: float) -> Floats:
        if self.measure.name == "unreliability":
            return np.ones(len(spells))
        if self.measure.name in ("point_unavailability", "reward_below"):
            return np.where(spells["end"] >= time, 1.0, 0.0)
        share: Floats = (spells["end"] - spells["start"]) / time
        return share

    def _conditioned(self, spells: Records, time: float) -> Floats:
        """The expectation of `_earned` over the time spent in the initial state."""
        stays, left = spells["visits"], time - np.stack([spells["start"], spells["end"]])
        room = self.home_rate * left
        in_time: Floats = np.where(stays > 0, special.gammainc(stays, room), left > 0)
        if self.measure.name == "interval_unavailability":
            at_home = stays * special.gammainc(stays + 1, room) / (self.home_rate or 1.0)
            in_time = (left * in_time - at_home) / time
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
    usual_reward, initial = context.embedded.usual_reward, InitialLaw.of(context.embedded)
    design = Missions(context.scheme, measure, forcing, conditioning, home_rate, usual_reward, initial)
    _, steps = context.try_out(lambda count: design.batch(pilot, count).row)
    return context.experiment(
        design,
        steps,
        readout=_means,
        watched=tuple(range(measure.outputs)),
        unseen_error=functools.partial(_unseen_paths, measure.outputs) if of_reward or initial else None,
        crude_events=1 + 2 * expected_cycles,
    )
