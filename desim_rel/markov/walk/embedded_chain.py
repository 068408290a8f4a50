"""A model or a chain made ready for walking, with what the methods need to know about it."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Hashable, Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import attrs
import numpy as np

from desim_rel.analysis.smallest_cuts import Cuts, size
from desim_rel.distributions.law import Floats
from desim_rel.markov.exact.space import as_needed, new_search
from desim_rel.markov.rules import search
from desim_rel.markov.rules.conditions import holds
from desim_rel.markov.rules.factors import factors, structure
from desim_rel.markov.rules.jobs import restore
from desim_rel.markov.rules.layout import NONE, ChainTables
from desim_rel.markov.rules.moves import list_moves
from desim_rel.markov.rules.support import is_repaired
from desim_rel.markov.rules.translate import Translator, check_speeds, table
from desim_rel.markov.walk.layout import FAR, Cut, CutTable, Term
from desim_rel.model import Component, Model


class Facts(NamedTuple):
    """A state's rates to other states, and whether it is failed."""

    rates: dict[Hashable, float]
    failed: bool


class EmbeddedChain(ABC):
    """`start` is the initial state, as the other methods here name states.

    Under an initial distribution it is the chain's home, and `first_law` has the states where missions begin.

    `no_return` says why the chain may never come back to it, if so. Cycles can begin at any level of down
    units below `safe_levels`. One transition takes at most `widest_jump` units down; that is FAR if it can
    fail the system outright. `load` is the failure rate of a new system times its longest mean repair, and
    `imbalance` the ratio of its likeliest failure to its least likely. `usual_reward` is the initial state's.
    """

    start: Hashable
    first_law: Mapping[Hashable, float] | None = None
    can_fail: bool = True
    no_return: str = ""
    safe_levels: int = 1
    widest_jump: int = 1
    load: float = 0.0
    imbalance: float = 1.0
    usual_reward: float = 0.0
    in_python: bool = False

    @abstractmethod
    def fields(self, rng: np.random.Generator) -> tuple[dict[str, Any], int]:
        """The fields of one Walk, and the most exits of a state."""

    @abstractmethod
    def facts(self, state: Hashable) -> Facts | None:
        """None if the state has too many successors to list."""

    @abstractmethod
    def is_failed(self, state: Hashable) -> bool: ...

    @abstractmethod
    def key(self, state: Any) -> Sequence[int]:
        """The words by which a walker finds a state."""

    def check(self, plant: ChainTables | None) -> None:  # noqa: B027
        """Raises ModelError if the states that a walk's plant has been in show a fault in the model."""

    def log_factors(self, other: Any) -> Floats | None:
        """The log of each factor of the rates in another model; None if more than those differs."""
        return None


def failure_rates(model: Model) -> list[float]:
    """Roughly, of one unit of each component. One without a lifetime fails as often as it is struck."""
    own = {
        name: sum(life.constant_rate or 0.0 for life in each.lifetimes)
        for name, each in model.sources.items()
    }
    struck = dict.fromkeys(model.components, 0.0)
    for source in model.sources.values():
        for fault in source.faults:
            rate = source.count * (source.lifetimes[fault.clock].constant_rate or 0.0) * fault.probability
            for hit in fault.propagates:
                struck[hit.to] += (
                    rate * hit.probability * min(1.0, hit.count / model.components[hit.to].count)
                )
    least = min(filter(None, own.values()), default=1.0)
    return [own[name] or struck[name] or least for name in model.components]


class ModelChain(EmbeddedChain):
    """States are named by their keys."""

    def __init__(self, model: Model, with_cuts: bool):
        self.start, self._model = (), model
        self._plant = _without_harmless_shocks(Translator(model).plant())
        self._scratch: ChainTables | None = None
        if (logic := self._plant.logic).reward != NONE:
            self.usual_reward = logic.gates[logic.reward].value
        named = {
            (hit.to, hit.mode) for each in model.sources.values() for f in each.faults for hit in f.propagates
        }
        faults = {
            name: [f for f in item.faults if f.probability > 0 or (name, f.name) in named]
            for name, item in model.components.items()
        }
        uncovered = any(fault.coverage < 1 for found in faults.values() for fault in found)
        cuts = Cuts(model) if with_cuts else None
        self._cuts = cuts and _cut_table(model, cuts)
        if cuts and cuts.trusted:
            self.can_fail = bool(cuts.found) or uncovered
            self.safe_levels = size(cuts.found[0]) if cuts.found else 1
        self.widest_jump = FAR if uncovered else _widest_jump(self._plant)
        means = [fault.repair.mean for found in faults.values() for fault in found if fault.repair]
        for name, found in faults.items():
            if not all(is_repaired(model.components[name], fault) for fault in found):
                self.no_return = f"{name!r} can fail for good"
                means += [math.inf] * bool(means)
        rates = list(filter(None, self._rates_when_new()))
        if rates:
            self.load, self.imbalance = sum(rates) * max(means, default=0.0), max(rates) / min(rates)
        else:
            list_moves(self._plant)
            self.check(self._plant)
            self.can_fail = holds(logic, logic.failure)

    def _rates_when_new(self) -> Iterator[float]:
        plant = self._plant
        for pool, units in zip(table(plant.pools), table(plant.tally), strict=False):
            gate = NONE if pool.group == NONE else plant.groups[pool.group].ageing_speed
            speed = pool.speed * (1.0 if gate == NONE else max(0.0, plant.logic.gates[gate].value))
            for outcome in range(pool.first_outcome, pool.end_outcome):
                yield speed * pool.finish * plant.outcomes[outcome].share * units

    def check(self, plant: ChainTables | None) -> None:
        check_speeds(self._model, plant or self._plant)

    def fields(self, rng: np.random.Generator) -> tuple[dict[str, Any], int]:
        luck = rng.random(len(table(self._plant.chooser.luck)))
        chooser = attrs.evolve(self._plant.chooser, draws=1, luck=table(luck))
        rates = np.array(failure_rates(self._model))
        return {
            "plant": attrs.evolve(self._plant, chooser=chooser, bad_speed=table(np.zeros(2))),
            "cuts": self._cuts,
            "magnitudes": np.floor(np.log10(rates.max() / rates)).astype(np.int64),
            "most_ratios": self._model.units,
        }, self._plant.most_moves

    def _at(self, state: Hashable) -> ChainTables:
        self._scratch = self._scratch or Translator(self._model).plant()
        restore(self._scratch, table(state), 0, len(self.key(state)))
        return self._scratch

    def facts(self, state: Hashable) -> Facts | None:
        found = new_search(self._at(state), (2000, 2000, 2**40, 100_000), as_needed)
        outcome = search.expand(found, search.number_state(found))
        self.check(found.plant)
        if outcome == search.TOO_LARGE:
            return None

        def name(number: int) -> Hashable:
            return tuple(found.words[word] for word in range(found.keys[number], found.keys[number + 1]))

        rates = {name(found.targets[edge]): found.rates[edge] for edge in range(found.edges)}
        return Facts(rates, bool(found.figures[search.FAILED]))

    def is_failed(self, state: Hashable) -> bool:
        return bool(self._at(state).failed)

    def key(self, state: Any) -> Sequence[int]:
        return tuple(state)

    def log_factors(self, other: Model) -> Floats | None:
        plant = _without_harmless_shocks(Translator(other).plant())
        if structure(plant) != structure(self._plant):
            return None
        found, used = factors(plant), factors(self._plant) > 0
        return np.log(np.where(used, found, 1.0)) if np.array_equal(found > 0, used) else None


def _widest_jump(plant: ChainTables) -> int:
    """A failure, its victims, and all the spares that might fail on being switched in."""
    spares = sum(group.count - group.active for group in table(plant.groups) if group.switch_failure)
    victims = (table(plant.hits)[outcome.first_hit : outcome.end_hit] for outcome in table(plant.outcomes))
    return int(1 + spares + max(sum(hit.count for hit in hits) for hits in victims))


def _without_harmless_shocks(plant: ChainTables) -> ChainTables:
    """A shock that hits nothing is no transition, and would begin a cycle without a failure."""
    for pool in table(plant.pools):
        first = plant.outcomes[pool.first_outcome]
        if pool.group == NONE and first.first_hit == first.end_hit:  # it is the first, if there is one
            pool.first_outcome += 1
    return plant


def _cut_table(model: Model, cuts: Cuts) -> CutTable:
    terms: list[Term] = []
    terms_of: list[list[int]] = [[] for _ in model.components]
    chances: list[float] = []
    offsets: dict[tuple[tuple[int, ...], int], int] = {}
    rated = list(zip(model.components.values(), failure_rates(model), strict=True))
    for number, cut in enumerate(cuts.found):
        for members, needed in sorted(cut):
            if (members, needed) not in offsets:
                offsets[members, needed] = len(chances)
                chances += _completion_chances(model, [rated[index] for index in members], needed)
            for index in members:
                terms_of[index].append(len(terms))
            terms.append(Term(number, needed, offsets[members, needed]))
    return CutTable(
        cuts=table([Cut(min(size(cut), FAR)) for cut in cuts.found]),
        cut_count=len(cuts.found),
        terms=table(terms),
        term_count=len(terms),
        starts=table(np.cumsum([0, *map(len, terms_of)])),
        terms_of=table([term for found in terms_of for term in found]),
        counted=table([0] * len(rated)),
        completion_chances=table(chances),
    )


def _completion_chances(model: Model, rated: list[tuple[Component, float]], needed: int) -> list[float]:
    """For each number of these units down, the probability of reaching `needed` with no repair.

    They are taken as a birth-death chain on their own. With none down, a repair elsewhere stands in.
    """
    members = [item for item, _ in rated]
    units, operating = sum(item.count for item in members), sum(item.operating for item in members)
    failure = sum(rate * item.count for item, rate in rated) / units
    standby = max(item.standby_factor for item in members)
    repair, persons = 0.0, 1
    for item in members:
        for fault in (each for each in item.faults if is_repaired(item, each)):
            share = fault.probability / len(item.lifetimes) * item.count / units
            repair += share / fault.repair.mean if fault.repair else 0.0
            persons = max(persons, model.crews[fault.crew].size if fault.crew else units)
    chances = [1.0]
    for down in range(needed - 1, -1, -1):
        ageing = min(operating, units - down) + standby * max(0, units - down - operating)
        onward = failure * ageing
        chances.append(max(chances[-1] * onward / (onward + repair * min(max(down, 1), persons)), 1e-100))
    return chances[::-1]
