"""Finds the states that a plant can reach, breadth first, and the rates between them."""

from __future__ import annotations

import attrs

from desim_rel.markov.rules.choices import next_outcome
from desim_rel.markov.rules.conditions import changed_bits, worn_units
from desim_rel.markov.rules.crews import pace
from desim_rel.markov.rules.jobs import load, restore, save
from desim_rel.markov.rules.layout import NONE, ChainTables
from desim_rel.markov.rules.moves import list_moves, make_move
from desim_rel.table import Table

# The columns of a state's figures; the costs are rates. DOWN includes the worn units and the changed bits.
# BRIEF_OUTAGES is the rate of those that the transitions do not show, because they end as they begin.
FIGURES = 8
FAILED, DOWN, REWARD, FAILURE_COST, MAINTENANCE_COST, CREW_COST, PART_COST, BRIEF_OUTAGES = range(FIGURES)
LEDGER_COSTS = slice(FAILURE_COST, PART_COST + 1)
FINISHED, TOO_LARGE = range(2)
# Where transitions lead if failed states are not told apart.
ANY_FAILED = -1
# So many gates are part of the work of any move.
FREE_VISITS = 256


@attrs.define
class Search:
    """State s has the key `words[keys[s]:keys[s + 1]]` and the transitions from `rows[s]` to `rows[s + 1]`.

    `slots` is a hash table of states, plus 1. `outcomes` holds each state's down counts and then its counters
    as one number, with the place values `radix`, and is odd if a failure is uncovered. `work` counts the
    words of keys made. Once `stop` is set, the search ends as if it were too large.
    """

    plant: ChainTables
    words: Table[int]
    keys: Table[int]
    slots: Table[int]
    rows: Table[int]
    targets: Table[int]
    rates: Table[float]
    latest_edge: Table[int]
    figures: Table[float]
    outcomes: Table[int]
    radix: Table[int]
    stop: Table[int]
    slot_mask: int
    most_words: int
    most_states: int
    most_edges: int
    most_work: int
    most_down: int
    stops_at_failure: int
    states: int = 0
    edges: int = 0
    work: int = 0
    dropped: int = 0


def explore(search: Search) -> int:
    """List every state that can be reached from those numbered so far. Returns FINISHED or TOO_LARGE."""
    state = 0
    while state < search.states:
        if expand(search, state) == TOO_LARGE:
            return TOO_LARGE
        state += 1
    return FINISHED


def expand(search: Search, state: int) -> int:
    """Describe a state, and append its transitions."""
    plant, start, end = search.plant, search.keys[state], search.keys[state + 1]
    restore(plant, search.words, start, end)
    _describe(search, state)
    search.rows[state], was_failed = search.edges, plant.failed
    for index in range(list_moves(plant)):
        untried = True
        while untried:
            if _is_full(search):
                return TOO_LARGE
            load(plant, search.words, start, end)
            plant.failed, plant.logic.visits = was_failed, 0
            make_move(plant, plant.moves[index])
            search.work += max(0, plant.logic.visits - FREE_VISITS)
            search.work += 4 + plant.job_count + plant.tally_size // 4
            _record(search, state, plant.moves[index].rate * plant.chooser.weight)
            untried = next_outcome(plant.chooser)
    search.rows[state + 1] = search.edges
    return FINISHED


def _is_full(search: Search) -> bool:
    return (
        search.states >= search.most_states
        or search.edges >= search.most_edges
        or search.work >= search.most_work
        or search.stop[0] != 0
        or search.keys[search.states] + search.plant.longest_key > search.most_words
    )


def _describe(search: Search, state: int) -> None:
    plant, figures, row = search.plant, search.figures, state * FIGURES
    figures[row + FAILED] = float(plant.failed)
    figures[row + DOWN] = float(plant.down + worn_units(plant, 0, plant.pool_count) + changed_bits(plant))
    if plant.logic.reward != NONE:
        figures[row + REWARD] = plant.logic.gates[plant.logic.reward].value
    for index in range(plant.job_count):
        job = plant.jobs[index]
        crew = plant.faults[job.fault].crew
        if crew != NONE:
            figures[row + CREW_COST] += job.count * pace(plant, job) * plant.teams[crew].hourly_cost
    for index in range(plant.store_count):
        figures[row + PART_COST] += (
            plant.tally[plant.stores[index].on_hand] * plant.stores[index].holding_cost
        )
    outcome = min(plant.uncovered, 1)
    for index in range(plant.group_count):
        outcome += search.radix[index] * plant.groups[index].down
    for index in range(plant.counter_count):
        outcome += search.radix[plant.group_count + index] * plant.counters[index].units
    search.outcomes[state] = outcome


def _record(search: Search, state: int, rate: float) -> None:
    plant, row = search.plant, state * FIGURES
    ends = search.stops_at_failure != 0 and plant.failed + plant.outages > 0
    if plant.down > search.most_down and not ends:
        search.dropped += 1
        return
    search.figures[row + FAILURE_COST] += rate * plant.failure_cost
    search.figures[row + MAINTENANCE_COST] += rate * plant.maintenance_cost
    search.figures[row + CREW_COST] += rate * plant.crew_cost
    search.figures[row + PART_COST] += rate * plant.part_cost
    shown = 1 if plant.failed > search.figures[row + FAILED] else 0
    search.figures[row + BRIEF_OUTAGES] += rate * (plant.outages - shown)
    target = ANY_FAILED if ends else number_state(search)
    if target == state or rate == 0.0:
        return
    if search.latest_edge[target + 1] > search.rows[state]:
        search.rates[search.latest_edge[target + 1] - 1] += rate
        return
    search.targets[search.edges] = target
    search.rates[search.edges] = rate
    search.edges += 1
    search.latest_edge[target + 1] = search.edges


def number_state(search: Search) -> int:
    """The number of the plant's present state, which gets the next one if it is new."""
    words, start = search.words, search.keys[search.states]
    end = save(search.plant, words, start)
    code = 0
    for index in range(start, end):
        word = words[index]
        code = (code * 1000003 + ((word ^ word >> 31) & 0xFFFFFFFFFF)) & 0xFFFFFFFFFF
        code ^= code >> 17
    slot = (code * 1000003 >> 15) & search.slot_mask
    while search.slots[slot] > 0:
        state = search.slots[slot] - 1
        other = search.keys[state]
        if search.keys[state + 1] - other == end - start:
            same = 0
            while start + same < end and words[start + same] == words[other + same]:
                same += 1
            if start + same == end:
                return state
        slot = (slot + 1) & search.slot_mask
    search.states += 1
    search.keys[search.states] = end
    search.slots[slot] = search.states
    return search.states - 1
