"""The law of a plant's state at time 0, where some units may be down from the start."""

from __future__ import annotations

import functools
from collections import defaultdict
from collections.abc import Callable, Sequence

import numpy as np
from scipy import special

from desim_rel.analysis.budget import Budget
from desim_rel.markov.rules.choices import next_outcome
from desim_rel.markov.rules.jobs import load, save, tidy
from desim_rel.markov.rules.layout import ChainTables
from desim_rel.markov.rules.moves import begin_move, bring_in_spares, end_instant, fail_victim
from desim_rel.markov.rules.translate import table
from desim_rel.sampling.task import LEDGER

TOO_MANY = "the plant can start in too many ways"

Key = tuple[int, ...]
Chances = dict[Key, float]


class InitialState:
    """`chances` are by the states' keys. `until_failure` leaves out `failed`, the chance of failing at once.

    `costs` are those of the ledger, and `brief_outages` are over by the end of the instant.
    """

    def __init__(self, plant: ChainTables, shares: Sequence[float], until_failure: bool, budget: Budget):
        """`shares` has each group's `initially_down`."""
        self._plant, self._budget = plant, budget
        self.chances: Chances = {(): 1.0}
        self.costs = np.zeros(len(LEDGER))
        self.failed = self.brief_outages = 0.0
        if not any(shares):
            return
        for group, share in zip(table(plant.groups), shares, strict=True):
            for pool in range(group.first_pool, group.end_pool, group.phases) if share else ():
                self._fail_some(
                    functools.partial(fail_victim, plant, group, pool), plant.tally_when_new[pool], share
                )
            if share and group.active < group.count:
                self.chances = self._after(self.chances, functools.partial(bring_in_spares, plant, group))
        self.chances = self._after(
            self.chances, functools.partial(end_instant, plant), until_failure=until_failure
        )

    def _fail_some(self, fail_one: Callable[[], None], units: int, share: float) -> None:
        """Each of so many units with this chance. They are alike, so only their number counts."""
        down = np.arange(units + 1)
        ways = special.gammaln(units + 1) - special.gammaln(down + 1) - special.gammaln(units - down + 1)
        counts = np.exp(ways + special.xlogy(down, share) + special.xlog1py(units - down, -share))
        at_least = np.cumsum(counts[::-1])[::-1]
        found, so_far = defaultdict[Key, float](float), self.chances
        for number in range(np.count_nonzero(at_least)):
            so_far = self._after(so_far, fail_one, reach=at_least[number]) if number else so_far
            for key, chance in so_far.items():
                found[key] += chance * counts[number]
        self.chances = {key: chance for key, chance in found.items() if chance > 0}

    def _after(
        self, before: Chances, act: Callable[[], None], reach: float = 1.0, until_failure: bool = False
    ) -> Chances:
        """Try every outcome of an act, which takes place with the chance `reach`."""
        plant, found, words = self._plant, defaultdict[Key, float](float), dict[int, int]()
        for key, chance in before.items():
            untried = True
            while untried:
                load(plant, table(key), 0, len(key))
                begin_move(plant)
                plant.failed = plant.logic.visits = 0
                act()
                tidy(plant)
                self._budget.spend(
                    TOO_MANY, steps=4 + plant.job_count + plant.tally_size // 4 + plant.logic.visits
                )
                weight = chance * plant.chooser.weight
                self.costs += (
                    reach
                    * weight
                    * np.array([plant.failure_cost, plant.maintenance_cost, plant.crew_cost, plant.part_cost])
                )
                self.brief_outages += weight * (plant.outages - plant.failed)
                if until_failure and plant.outages:
                    self.failed += weight
                else:
                    found[tuple(words[k] for k in range(save(plant, table(words), 0)))] += weight
                untried = next_outcome(plant.chooser)
        return found
