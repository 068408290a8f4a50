"""Lists the states of a model or a chain."""

from __future__ import annotations

import array
import collections
import math
from collections.abc import Hashable, Mapping, Sequence
from typing import Any

import attrs
import numpy as np

from desim_rel.analysis.budget import (
    MOST_STATES,
    MOST_TRANSITIONS,
    QUICK_STEPS,
    Budget,
    TooLargeError,
    check_time,
    obeyed_stop,
)
from desim_rel.distributions.law import Floats
from desim_rel.markov.chain import Chain
from desim_rel.markov.exact.initial import InitialState
from desim_rel.markov.rules import search
from desim_rel.markov.rules.jobs import load, restore
from desim_rel.markov.rules.layout import ChainTables
from desim_rel.markov.rules.search import ANY_FAILED, BRIEF_OUTAGES, DOWN, FAILED, FIGURES, REWARD, Search
from desim_rel.markov.rules.support import is_instant, is_repaired
from desim_rel.markov.rules.translate import Translator, check_speeds, table
from desim_rel.model import Model
from desim_rel.model.formula import InMode, Worn
from desim_rel.sampling.task import LEDGER

MOST_WORDS = 100_000_000
MOST_WORK = 1_500_000_000
OVERSIZE = f"the chain is beyond its limit of {MOST_STATES:,} states and {MOST_TRANSITIONS:,} transitions"

# Place values, by the names of components and by readings.
Radix = Mapping[str | InMode | Worn, int]


@attrs.frozen(eq=False)
class Space:
    """The states that can be reached from state 0, with a sparse matrix of the rates between them.

    If only the time to the first failure matters, failed states are left out, and `leak` holds the rates into
    them. `figures` and `outcomes` are as in Search; `dropped` counts the transitions beyond a cut-off.

    A chain with an initial distribution has it as `start`, and the states that can be reached from any of
    it. What that leaves of 1 is the chance of starting in a failed state that was left out. For a
    model that is `failed_at_start`, to all its digits, and `first_costs` and `first_brief_outages` are what
    else happens at time 0.
    """

    rates: Any
    leak: Floats
    figures: Floats
    outcomes: Any = None
    dropped: int = 0
    start: Floats | None = None
    failed_at_start: float = 0.0
    first_costs: tuple[float, ...] = (0.0,) * len(LEDGER)
    first_brief_outages: float = 0.0

    @property
    def first_law(self) -> Floats:
        """The probability of each state at time 0."""
        return np.eye(1, self.size)[0] if self.start is None else self.start

    @property
    def size(self) -> int:
        return len(self.leak)

    @property
    def failed(self) -> Floats:
        return self.figures[:, FAILED]

    @property
    def all_up(self) -> Any:
        return self.figures[:, DOWN] == 0

    @property
    def outage_rate(self) -> Floats:
        rate: Floats = (1 - self.failed) * (self.rates @ self.failed) + self.figures[:, BRIEF_OUTAGES]
        return rate

    @property
    def first_outages(self) -> float:
        """At time 0. To start in a failed state counts as one."""
        return float(self.first_law @ self.failed) + self.first_brief_outages


def _space(rows: Any, targets: Any, rates: Any, figures: Floats, **rest: Any) -> Space:
    from scipy import sparse

    size = len(rows) - 1
    rows, targets, rates = np.array(rows, np.int32), np.array(targets, np.int32), np.array(rates, float)
    leaks = np.flatnonzero(targets == ANY_FAILED)
    leak = np.bincount(np.searchsorted(rows, leaks, side="right") - 1, rates[leaks], size).astype(float)
    targets[leaks] = rates[leaks] = 0
    matrix = sparse.csr_array((rates, targets, rows), shape=(size, size))
    matrix.eliminate_zeros()
    return Space(matrix, leak, figures, **rest)


def new_search(plant: ChainTables, limits: tuple[int, int, int, int], blank: Any, **options: Any) -> Search:
    """A search within limits on states, transitions, words and work. `blank(rows, kind)` makes its tables."""
    states, edges, words, work = limits
    slots = 2 ** math.ceil(math.log2(2 * states + 2))
    words += plant.longest_key
    settings: dict[str, Any] = {
        "radix": [0] * (plant.group_count + plant.counter_count),
        "most_down": 2**62,
        "stops_at_failure": 0,
        "stop": [0],
    }
    return Search(
        plant=plant,
        words=blank(words, int),
        keys=blank(states + 2, int),
        slots=blank(slots, int),
        rows=blank(states + 2, int),
        targets=blank(edges, int),
        rates=blank(edges, float),
        latest_edge=blank(states + 2, int),
        figures=blank((states + 1) * FIGURES, float),
        outcomes=blank(states + 1, int),
        slot_mask=slots - 1,
        most_words=words,
        most_states=states,
        most_edges=edges,
        most_work=work,
        **settings | options,
    )


def as_needed(_: int, kind: type) -> Any:
    """A table for plain Python that costs nothing until it is used."""
    return collections.defaultdict(kind)


def list_model(
    translator: Translator,
    names: Sequence[str],
    budget: Budget,
    *,
    until_failure: bool = False,
    most_down: int | None = None,
    radix: Radix | None = None,
) -> Space:
    """The chain of some components and shocks: in plain Python if that is quick, else compiled."""
    model = translator.model
    most_states = budget.share_of_limits * MOST_STATES
    if not until_failure and most_down is None and _log_fewest_states(model, names) > math.log(most_states):
        raise TooLargeError(OVERSIZE)
    plant = translator.plant(names)
    components = [name for name in names if name in model.components]
    options = {
        "radix": [(radix or {}).get(key, 0) for key in (*components, *translator.readings(names))],
        "most_down": model.units if most_down is None else most_down,
        "stops_at_failure": int(until_failure),
    }
    shares = [model.components[name].initially_down for name in components]
    try:
        initial = InitialState(plant, shares, until_failure, budget)
        firsts = list(initial.chances) or [()]
        steps = int(min(QUICK_STEPS, budget.steps))
        quick = new_search(plant, (steps, steps, 4 * steps, steps), as_needed, **options)
        outcome = search.explore(quick) if _number_firsts(quick, firsts) else search.TOO_LARGE
    finally:
        restore(plant, table([]), 0, 0)
    check_speeds(model, plant)
    budget.spend(OVERSIZE, steps=quick.work + 4 * len(names))
    if outcome == search.FINISHED:
        space = _read(quick, lambda column, rows: np.array([column[row] for row in range(rows)]))
    elif budget.may_compile:
        budget.spend(OVERSIZE, steps=QUICK_STEPS)
        space = _list_compiled(model, translator.plant(names), firsts, options, budget.share_of_limits)
    else:
        raise TooLargeError(OVERSIZE)
    if not any(shares):
        return space
    return attrs.evolve(
        space,
        start=np.pad(list(initial.chances.values()), (0, space.size - len(initial.chances))),
        failed_at_start=initial.failed,
        first_costs=tuple(initial.costs.tolist()),
        first_brief_outages=initial.brief_outages,
    )


def _number_firsts(found: Search, firsts: Sequence[Sequence[int]]) -> bool:
    """Number the states in which the plant can start; False if they are already too many."""
    if len(firsts) > found.most_states or sum(map(len, firsts)) + found.plant.longest_key > found.most_words:
        return False
    for key in firsts:
        load(found.plant, table(key), 0, len(key))
        search.number_state(found)
    return True


def _list_compiled(
    model: Model,
    plant: ChainTables,
    firsts: Sequence[Sequence[int]],
    options: Mapping[str, Any],
    share: float,
) -> Space:
    from desim_rel.jit.structs import Memory, address
    from desim_rel.markov.rules import native

    options = {**options, "stop": obeyed_stop().flag}
    # Zeroed arrays take up memory only where they are written.
    states, edges, words, work = (
        int(share * most) for most in (MOST_STATES, MOST_TRANSITIONS, MOST_WORDS, MOST_WORK)
    )
    large = new_search(plant, (states + 1, edges, words, work), np.zeros, **options)
    if not _number_firsts(large, firsts):
        raise TooLargeError(OVERSIZE)
    memory = Memory()
    packed = native.pack(memory, large)
    outcome = native.explore_compiled(address(packed))
    check_speeds(model, plant)
    if outcome == search.TOO_LARGE:
        check_time()
        raise TooLargeError(OVERSIZE)
    large.states, large.edges, large.dropped = (int(packed[key][0]) for key in ("states", "edges", "dropped"))
    return _read(large, lambda column, rows: column[:rows])


def _read(found: Search, head: Any) -> Space:
    return _space(
        head(found.rows, found.states + 1),
        head(found.targets, found.edges),
        head(found.rates, found.edges),
        head(found.figures, found.states * FIGURES).reshape(-1, FIGURES),
        outcomes=head(found.outcomes, found.states),
        dropped=found.dropped,
    )


def _log_fewest_states(model: Model, names: Sequence[str]) -> float:
    """A lower bound, from the numbers of down units, or from the orders in which they can queue."""
    by_counts = 0.0
    queues: dict[tuple[str, int], list[int]] = {}
    triggered = {hit.to for each in model.shocks.values() if each.when for hit in each.hits}
    free = (name for name in names if name in model.components and name not in triggered)
    for component in (model.components[name] for name in free):
        fault = component.faults[0]
        if component.needs or component.switch_failure or any(f.propagates for f in component.faults):
            continue
        if component.ageing_speed or not component.has_lifetime or any(map(is_instant, component.faults)):
            continue
        by_counts += math.log(component.count + 1)
        in_turn = (
            fault.crew and is_repaired(component, fault) and model.crews[fault.crew].order in ("fcfs", "lcfs")
        )
        if fault.crew and in_turn and fault.probability > 0 and component.stock is None:
            queues.setdefault((fault.crew, fault.priority), []).append(component.count)
    by_orders = 0.0
    for (crew, _), counts in queues.items():
        orders = math.lgamma(sum(counts) + 1) - sum(math.lgamma(count + 1) for count in counts)
        in_hand = model.crews[crew].size * model.crews[crew].batch
        by_orders = max(by_orders, orders - in_hand * math.log(len(counts)))
    return max(by_counts, by_orders)


def list_chain(chain: Chain, until_failure: bool = False, most_states: int = MOST_STATES) -> Space:
    """The part of a chain that can be reached. `outcomes` holds the user's states."""
    named = dict.fromkeys([chain.home, *chain.starts])
    firsts = [state for state in named if not (until_failure and chain.fails_in(state))]
    if chain.generator is None:
        space = _follow_successors(chain, firsts, until_failure, most_states)
    else:
        space = _cut_generator(chain, firsts, until_failure)
    space.figures[1:, DOWN] = 1
    if chain.starts_at_home:
        return space
    return attrs.evolve(space, start=np.array([chain.starts.get(state, 0.0) for state in space.outcomes]))


def _cut_generator(chain: Chain, firsts: list[Any], until_failure: bool) -> Space:
    from scipy import sparse
    from scipy.sparse import csgraph

    ends = chain.failed & until_failure
    rates = sparse.csr_array(chain.generator @ sparse.diags_array(1.0 - ends))
    rates.eliminate_zeros()
    order = csgraph.breadth_first_order(rates, firsts[0], return_predecessors=False)
    if len(firsts) > 1:
        steps = csgraph.dijkstra(rates, indices=firsts, unweighted=True, min_only=True)
        order = np.append(order, np.setdiff1d(np.flatnonzero(np.isfinite(steps)), order))
    figures = np.zeros((len(order), FIGURES))
    figures[:, FAILED] = chain.failed[order]
    if chain.reward is not None:
        figures[:, REWARD] = chain.reward[order]
    return Space(
        rates[order][:, order], (chain.generator @ ends.astype(float))[order], figures, order.tolist()
    )


def _follow_successors(chain: Chain, firsts: list[Hashable], until_failure: bool, most_states: int) -> Space:
    numbers, states = {state: number for number, state in enumerate(firsts)}, list(firsts)
    rows, targets, rates = [0], array.array("i"), array.array("d")
    for state in states:
        for target, rate in chain.moves(state).items():
            if target not in numbers:
                numbers[target] = ANY_FAILED if until_failure and chain.failed(target) else len(states)
                states += [target] * (numbers[target] != ANY_FAILED)
            targets.append(numbers[target])
            rates.append(rate)
        rows.append(len(targets))
        if len(states) > most_states or len(targets) > MOST_TRANSITIONS:
            raise TooLargeError(OVERSIZE)
        if len(targets) > QUICK_STEPS:
            check_time()
    figures = np.zeros((len(states), FIGURES))
    figures[:, FAILED] = [bool(chain.failed(state)) for state in states]
    figures[:, REWARD] = [chain.reward_in(state) for state in states]
    return _space(rows, targets, rates, figures, outcomes=states)
