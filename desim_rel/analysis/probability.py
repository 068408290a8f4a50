"""The chance that a structure fails, if the units that are down stay so and each other fails independently.

It is kept up to date on the tree of `modules`, with its derivatives. A module's *gain* is the sum, over the
up units, of a unit's chance times the derivative by it; so gain over value is about the number of further
failures that the structure needs. This is plain Python, which the kernel also compiles.
"""

from __future__ import annotations

import math

import attrs

from desim_rel.analysis.modules import NONE, Modules
from desim_rel.table import Table


@attrs.define(eq=False)
class Probability:
    modules: Modules
    value: float  # of the root
    gain: float
    module_value: Table[float]
    module_gain: Table[float]
    # For each input: the derivative of its module by it, its part of that module's gain, and for a component
    # what the module would lose if one unit came back.
    slope: Table[float]
    input_gain: Table[float]
    fall: Table[float]
    # For each component: its down count, the share of its chance that can be injected, and the law of the
    # number of further failures, whose last outcome stands for all greater ones.
    down: Table[int]
    injectable: Table[float]
    further: Table[float]
    # The modules to be worked out, in a ring.
    queue: Table[int]
    queued: Table[int]
    first_queued: int
    queue_length: int
    # Scratch for one diagram.
    outcome_chance: Table[float]
    outcome_rise: Table[float]
    node_value: Table[float]
    node_reach: Table[float]


def _enqueue(state: Probability, module: int) -> None:
    if not state.queued[module]:
        state.queued[module] = 1
        place = state.first_queued + state.queue_length
        state.queue[place if place < state.modules.module_count else place - state.modules.module_count] = (
            module
        )
        state.queue_length += 1


def set_component(state: Probability, component: int, down: int, up: int, chance: float) -> None:
    """So many units are down, and each of `up` others fails with `chance`. `update` must follow."""
    modules, further = state.modules, state.further
    first = modules.component_outcome_starts[component]
    last = max(first, modules.component_outcome_starts[component + 1] - 1 - down)
    term = math.exp(up * math.log(1.0 - chance)) if up > 1 and up * chance > 1e-3 else 1.0 - up * chance
    odds, total = chance / (1.0 - chance), 0.0
    for count in range(last - first):
        further[first + count] = term
        total += term
        term *= odds * max(0, up - count) / (count + 1)
    ratio = odds * max(0, up - last + first) / (last - first + 1)
    further[last] = max(0.0, 1.0 - total) if total < 0.99 else term / (1.0 - min(ratio, 0.9))
    state.down[component] = down
    for k in range(modules.component_input_starts[component], modules.component_input_starts[component + 1]):
        _enqueue(state, modules.input_module[modules.component_inputs[k]])


def add_unit(state: Probability, component: int, chance: float) -> None:
    """After `set_component`: one more up unit, with a chance of its own."""
    further, first = state.further, state.modules.component_outcome_starts[component]
    last = state.modules.component_outcome_starts[component + 1] - 1 - state.down[component]
    for place in range(last, first, -1):
        moving = chance * further[place - 1]
        further[place] += moving
        further[place - 1] -= moving


def _add_up(state: Probability, module: int) -> None:
    modules, total, gain = state.modules, 0.0, 0.0
    first, end = modules.module_input_starts[module], modules.module_input_starts[module + 1]
    for place in range(first, end):
        total += modules.input_weight[place] * state.module_value[modules.input_child[place]]
    scale = modules.module_ceiling[module] / total if total > modules.module_ceiling[module] else 1.0
    for place in range(first, end):
        state.slope[place] = scale * modules.input_weight[place]
        state.input_gain[place] = state.slope[place] * state.module_gain[modules.input_child[place]]
        gain += state.input_gain[place]
    state.module_value[module], state.module_gain[module] = scale * total, gain


def _read_input(state: Probability, place: int) -> None:
    modules, chances = state.modules, state.outcome_chance
    first, end = modules.input_outcome_starts[place], modules.input_outcome_starts[place + 1]
    for outcome in range(first, end):
        chances[outcome] = state.outcome_rise[outcome] = 0.0
    if modules.input_child[place] != NONE:
        chances[first + 1] = state.module_value[modules.input_child[place]]
        chances[first] = 1.0 - chances[first + 1]
        return
    component = modules.input_component[place]
    start, down = modules.component_outcome_starts[component], state.down[component]
    for count in range(max(1, modules.component_outcome_starts[component + 1] - start - down)):
        chances[min(first + down + count, end - 1)] += state.further[start + count]


def _differentiate(state: Probability, place: int) -> float:
    """An input's part of the gain, from the rises between its outcomes."""
    modules = state.modules
    first, end = modules.input_outcome_starts[place], modules.input_outcome_starts[place + 1]
    if modules.input_child[place] != NONE:
        state.slope[place] = state.outcome_rise[first + 1]
        return max(0.0, state.slope[place]) * state.module_gain[modules.input_child[place]]
    component = modules.input_component[place]
    down, gain, fall = state.down[component], 0.0, 0.0
    for count in range(end - first - down):
        rise = state.outcome_chance[first + down + count] * state.outcome_rise[first + down + count]
        gain, fall = gain + count * rise, fall + rise
    state.fall[place] = fall
    return max(0.0, gain) * state.injectable[component]


def _values_upwards(state: Probability, first: int, root: int) -> None:
    modules, values, reach, chances = state.modules, state.node_value, state.node_reach, state.outcome_chance
    edges, edge_starts, outcomes = modules.edges, modules.node_edge_starts, modules.node_outcomes
    for node in range(first, root + 1):
        start, count, own = edge_starts[node], edge_starts[node + 1] - edge_starts[node], outcomes[node]
        if count == 2:
            value = chances[own] * values[edges[start]] + chances[own + 1] * values[edges[start + 1]]
        else:
            value = modules.node_end[node]
            for k in range(count):
                value += chances[own + k] * values[edges[start + k]]
        values[node], reach[node] = value, 0.0


def _rises_downwards(state: Probability, first: int, root: int) -> None:
    """How much the root would rise from each outcome of each input to the next."""
    modules, values, reach, chances = state.modules, state.node_value, state.node_reach, state.outcome_chance
    edges, edge_starts, outcomes, rises = (
        modules.edges,
        modules.node_edge_starts,
        modules.node_outcomes,
        state.outcome_rise,
    )
    reach[root] = 1.0
    for node in range(root, first - 1, -1):
        here, start, count, own = (
            reach[node],
            edge_starts[node],
            edge_starts[node + 1] - edge_starts[node],
            outcomes[node],
        )
        if count == 2:
            low, high = edges[start], edges[start + 1]
            reach[low] += here * chances[own]
            reach[high] += here * chances[own + 1]
            rises[own + 1] += here * (values[high] - values[low])
        elif here and count:
            before = values[edges[start]]
            for k in range(count):
                child = edges[start + k]
                reach[child] += here * chances[own + k]
                rises[own + k] += here * (values[child] - before)
                before = values[child]


def _evaluate_diagram(state: Probability, module: int) -> None:
    modules, gain = state.modules, 0.0
    first_input, inputs_end = modules.module_input_starts[module], modules.module_input_starts[module + 1]
    first, root = modules.module_node_starts[module], modules.module_node_starts[module + 1] - 1
    for place in range(first_input, inputs_end):
        _read_input(state, place)
    _values_upwards(state, first, root)
    _rises_downwards(state, first, root)
    for place in range(first_input, inputs_end):
        state.input_gain[place] = _differentiate(state, place)
        gain += state.input_gain[place]
    state.module_value[module], state.module_gain[module] = state.node_value[root], gain


def update(state: Probability) -> None:
    """Work out the modules whose inputs have changed."""
    modules = state.modules
    while state.queue_length:
        module = state.queue[state.first_queued]
        state.first_queued = state.first_queued + 1 if state.first_queued + 1 < modules.module_count else 0
        state.queue_length -= 1
        state.queued[module] = 0
        if modules.module_node_starts[module] == modules.module_node_starts[module + 1]:
            _add_up(state, module)
        else:
            _evaluate_diagram(state, module)
        if modules.module_parent[module] != NONE:
            _enqueue(state, modules.input_module[modules.module_parent[module]])
    state.value = state.module_value[modules.module_count - 1]
    state.gain = state.module_gain[modules.module_count - 1]


def pick_component(state: Probability, uniform: float) -> int:
    """A component in proportion to its part of the gain, which must be above 0."""
    modules, module = state.modules, state.modules.module_count - 1
    while True:
        left, chosen = uniform * state.module_gain[module], NONE
        for place in range(modules.module_input_starts[module], modules.module_input_starts[module + 1]):
            if state.input_gain[place] > 0.0:
                chosen, uniform = place, left / state.input_gain[place]
                left -= state.input_gain[place]
                if left < 0.0:
                    break
        module = modules.input_child[chosen]
        if module == NONE:
            return modules.input_component[chosen]


def _at_the_root(state: Probability, component: int, own: Table[float], least_slope: float) -> float:
    """Sum a figure over the inputs that read a component, each times the derivative of the root by it."""
    modules, total = state.modules, 0.0
    for k in range(modules.component_input_starts[component], modules.component_input_starts[component + 1]):
        place = modules.component_inputs[k]
        part, place = own[place], modules.module_parent[modules.input_module[place]]
        while part and place != NONE:
            part *= max(least_slope, state.slope[place])
            place = modules.module_parent[modules.input_module[place]]
        total += part
    return total


def chance_of_pick(state: Probability, component: int) -> float:
    """The probability that `pick_component` gives this one."""
    return _at_the_root(state, component, state.input_gain, 0.0) / state.gain if state.gain else 0.0


def share_kept(state: Probability, component: int) -> float:
    """The share of the value that would be left if one of a component's units came back."""
    lost = _at_the_root(state, component, state.fall, -math.inf)
    return max(0.0, 1.0 - lost / state.value) if lost > 0.0 and state.value else 1.0
