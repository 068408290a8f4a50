"""Embeds a chain given directly: listed in full if it is small, or else on demand as it is walked."""

from __future__ import annotations

import ctypes
from collections.abc import Hashable, Sequence
from typing import Any

import numpy as np
from scipy.sparse import csgraph

from desim_rel.analysis.budget import TooLargeError, check_time
from desim_rel.distributions.law import Floats, whole
from desim_rel.errors import ModelError, UnsupportedError
from desim_rel.markov.chain import Chain
from desim_rel.markov.exact.space import Space, list_chain
from desim_rel.markov.rules.search import REWARD
from desim_rel.markov.rules.translate import table
from desim_rel.markov.walk.embedded_chain import EmbeddedChain, Facts
from desim_rel.markov.walk.layout import FAR, Listing
from desim_rel.markov.walk.steps import AT_HOME, AWAY_FROM_HOME, BROKEN

MOST_LISTED = 50_000
MOST_SUCCESSORS = 100_000
MOST_RATIOS = 10_000


def embed_chain(chain: Chain, with_distances: bool) -> EmbeddedChain:
    """List the chain if it is small enough. Raises UnsupportedError if it cannot be walked at all."""
    try:
        return ListedChain(chain, list_chain(chain, most_states=MOST_LISTED))
    except TooLargeError:
        check_time()
        needed = ["units_down", *["distance"] * with_distances]
        if missing := [key for key in needed if getattr(chain, key) is None]:
            raise UnsupportedError(
                f"a chain of over {MOST_LISTED:,} states is walked without being listed, so this method "
                f"needs its {' and '.join(missing)}; give Chain that function, or use method 'exact'"
            ) from None
        return OnDemandChain(chain)


def _level(chain: Chain, state: Hashable) -> int:
    assert chain.units_down is not None
    level = whole(chain.units_down(state), f"units_down({state!r})", least=0)
    if (level == 0) != (state == chain.home):
        where = "the initial state" if chain.starts_at_home else "one state that `initial` names"
        raise ModelError(f"it must be 0 in {where} alone, but is {level} in {state!r}", ("units_down",))
    return level


def _distance(chain: Chain, state: Hashable) -> int:
    return (
        FAR if chain.distance is None else min(FAR, whole(chain.distance(state), f"distance({state!r})", 0))
    )


class ListedChain(EmbeddedChain):
    """States are numbers. A state's importance is the probability of its likeliest path to failure."""

    def __init__(self, chain: Chain, space: Space):
        self.start, self._rates, self._failed = 0, space.rates, space.failed > 0
        self._states, self._rewards = space.outcomes, space.figures[:, REWARD].copy()
        self.usual_reward = float(self._rewards[0])
        if space.start is not None:
            self.first_law = {int(state): float(space.start[state]) for state in np.flatnonzero(space.start)}
        back = space.rates.T.tocsr()
        levels = csgraph.dijkstra(back, indices=0, unweighted=True)
        if np.isinf(levels).any():
            self.no_return = (
                f"state {space.outcomes[levels.argmax()]!r} does not lead back to the initial one"
            )
        if chain.units_down is not None:
            levels = np.array([_level(chain, state) for state in space.outcomes])
        self._levels = np.minimum(levels, FAR).astype(np.int64)
        self.can_fail = bool(self._failed.any())
        distances, self._importances = np.full(space.size, FAR), np.zeros(space.size)
        if self.can_fail:
            goals = np.flatnonzero(self._failed)
            distances = csgraph.dijkstra(back, indices=goals, unweighted=True, min_only=True)
            back.data = 1e-12 - np.log(back.data / space.rates.sum(axis=1)[back.indices]).clip(max=0)
            back.data[back.indices == 0] = np.inf  # a path through the initial state is another cycle's
            self._importances = np.exp(-csgraph.dijkstra(back, indices=goals, min_only=True))
        if chain.distance is not None:
            distances = np.array([_distance(chain, state) for state in space.outcomes])
        self._distances = np.minimum(distances, FAR).astype(np.int64)
        sources = np.repeat(self._levels, np.diff(space.rates.indptr))
        self.widest_jump = int((self._levels[space.rates.indices] - sources).max(initial=1))
        if self.can_fail:
            self.safe_levels = int(self._levels[self._failed].min())
        if (first := space.rates[[0]].data).size:
            self.imbalance = first.max() / first.min()

    def fields(self, rng: np.random.Generator) -> tuple[dict[str, Any], int]:
        rows, targets = self._rates.indptr.astype(np.int64), self._rates.indices.astype(np.int64)
        columns = (
            self._rates.data,
            self._levels,
            self._failed.astype(np.int64),
            self._distances,
            self._importances,
            self._rewards,
        )
        listing = Listing(*map(table, (rows, targets, *columns)))
        return {"listing": listing, "most_ratios": MOST_RATIOS}, int(np.diff(rows).max())

    def facts(self, state: Any) -> Facts:
        row = slice(*self._rates.indptr[state : state + 2])
        rates = zip(self._rates.indices[row].tolist(), self._rates.data[row].tolist(), strict=True)
        return Facts(dict(rates), self.is_failed(state))

    def is_failed(self, state: Any) -> bool:
        return bool(self._failed[state])

    def key(self, state: Any) -> Sequence[int]:
        return [state]

    def log_factors(self, other: Chain) -> Floats | None:
        """Each transition's rate is a factor."""
        try:
            space = list_chain(other, most_states=MOST_LISTED)
        except TooLargeError:
            check_time()
            return None
        marks = (space.failed > 0, self._failed), (space.figures[:, REWARD], self._rewards)
        same_states = space.outcomes == self._states and all(np.array_equal(*pair) for pair in marks)
        if not same_states or space.rates.nnz != self._rates.nnz:
            return None
        sources = np.repeat(np.arange(space.size), np.diff(self._rates.indptr))
        rates = space.rates[sources, self._rates.indices]
        return np.log(rates) if rates.all() else None


class OnDemandChain(EmbeddedChain):
    """States are the user's own. Those that a walk may start from have negative numbers."""

    in_python = True

    def __init__(self, chain: Chain):
        self.start, self._chain = chain.home, chain
        self.usual_reward = chain.reward_in(chain.home)
        self.first_law = None if chain.starts_at_home else chain.starts
        named = dict.fromkeys([chain.home, *chain.starts])
        self._starts = {state: -1 - number for number, state in enumerate(named)}

    def fields(self, rng: np.random.Generator) -> tuple[dict[str, Any], int]:
        lister = Lister(self._chain, list(self._starts))
        return {"listing": lister.listing, "most_ratios": MOST_RATIOS, "lister": lister}, MOST_SUCCESSORS

    def facts(self, state: Hashable) -> Facts:
        return Facts(self._chain.moves(state), self.is_failed(state))

    def is_failed(self, state: Hashable) -> bool:
        return bool(self._chain.failed(state))

    def key(self, state: Any) -> Sequence[int]:
        return [self._starts.setdefault(state, -1 - len(self._starts))]


class Lister:
    """Called back by compiled code, to list the present state as state 0 and its successors after it."""

    # A state's importance shrinks by this for each failure that is missing.
    IMPORTANCE_STEP = 0.01

    def __init__(self, chain: Chain, starts: list[Hashable]):
        self._chain, self._starts, self._states = chain, starts, list[Hashable]()
        self.error: BaseException | None = None
        self._callback = ctypes.CFUNCTYPE(ctypes.c_int64, ctypes.c_int64)(self._list)
        kinds = int, int, float, int, int, int, float, float
        tables = [np.zeros(MOST_SUCCESSORS + 1, kind) for kind in kinds]
        tables[1][:] = np.arange(1, MOST_SUCCESSORS + 2)
        self.listing = Listing(*map(table, tables))
        self.listing.lister = ctypes.cast(self._callback, ctypes.c_void_p).value or 0

    def _list(self, number: int) -> int:
        chain, listing = self._chain, self.listing
        try:
            state = self._states[number] if number >= 0 else self._starts[-1 - number]
            rates = chain.moves(state)
            if len(rates) > MOST_SUCCESSORS:
                raise ModelError(f"state {state!r} has over {MOST_SUCCESSORS:,} successors", ("successors",))
            self._states = [state, *rates]
            listing.rows[1], listing.failed[0] = len(rates), int(bool(chain.failed(state)))
            listing.rewards[0] = chain.reward_in(state)
            for index, rate in enumerate(rates.values()):
                listing.rates[index] = rate
            for index, near in enumerate(self._states):
                listing.levels[index], distance = _level(chain, near), _distance(chain, near)
                listing.distances[index], listing.importances[index] = (
                    distance,
                    self.IMPORTANCE_STEP**distance,
                )
            return AT_HOME if state == chain.home else AWAY_FROM_HOME
        except BaseException as error:  # it cannot pass through compiled code, so the walker raises it later
            self.error = error
            return BROKEN
