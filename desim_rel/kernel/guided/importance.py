"""Keeps the importance of the state up to date, and picks faults by it. `guidance.guide` names the parts."""

from __future__ import annotations

from desim_rel.guidance.guide import DEFENSIVE_SHARE
from desim_rel.jit.compiler import compiled
from desim_rel.jit.randomness import below, uniform
from desim_rel.jit.structs import Table, struct
from desim_rel.kernel.containers import pop, push
from desim_rel.kernel.journal import edit
from desim_rel.kernel.layout import NONE, Count, Pending, PlantTables

FAN = 8  # children of a node in the tree of cuts


@struct
class Sum:
    """A node of the tree of cuts. `level` sums the values without the scales that the pilot changes."""

    stamp: int
    value: float
    gain: float
    level: float
    state: int  # of a leaf


@struct
class Weight:
    stamp: int
    value: float


@struct
class Importance:
    state_value: Table[float]
    state_gain: Table[float]
    state_unforced: Table[float]
    state_bin: Table[int]
    state_complete: Table[int]
    move_gain: Table[float]
    family_states: Table[int]
    family_gains: Table[int]
    family_scale: Table[float]
    cut_family: Table[int]
    cut_move_starts: Table[int]
    move_cut: Table[int]
    move_group: Table[int]
    dimension_cut: Table[int]
    dimension_cap: Table[int]
    dimension_stride: Table[int]
    gauge_starts: Table[int]
    gauge_dimensions: Table[int]
    group_starts: Table[int]
    member_job: Table[int]
    member_group: Table[int]
    member_weight: Table[float]
    group_move_starts: Table[int]
    group_moves: Table[int]
    job_member_starts: Table[int]
    job_members: Table[int]
    injectable: Table[int]
    candidates: Table[int]
    residuals: Table[float]
    slow_after: Table[float]
    slow_mean: Table[float]
    usual_mean: Table[float]
    lead: float
    lead_scale: float
    least_value: float
    base_gain: float
    discount: float

    injectable_count: int
    cut_count: int
    first_leaf: int
    tree: Table[Sum]
    stale: Pending
    dimensions: Table[Count]
    seen: Table[Count]  # the gauges as the tree knows them
    weights: Table[Weight]  # for each group, a binary tree over its members, at twice its start


@compiled
def _set_state(plant: PlantTables, importance: Importance, cut: int, state: int) -> None:
    node = importance.first_leaf + cut
    leaf, scale = edit(plant, importance.tree[node]), importance.family_scale[importance.cut_family[cut]]
    leaf.state, leaf.level = state, importance.state_value[state]
    leaf.value, leaf.gain = scale * leaf.level, scale * importance.state_gain[state]
    if node:
        push(importance.stale, (node - 1) // FAN)


@compiled
def _add_up(plant: PlantTables, importance: Importance) -> None:
    """Sums are made afresh, since a running total would lose small terms beside large ones."""
    end = importance.first_leaf + importance.cut_count
    while importance.stale.count:
        node = pop(importance.stale)
        value = gain = level = 0.0
        for child in range(FAN * node + 1, min(end, FAN * node + FAN + 1)):
            row = importance.tree[child]
            value, gain, level = value + row.value, gain + row.gain, level + row.level
        row = edit(plant, importance.tree[node])
        row.value, row.gain, row.level = value, gain, level
        if node:
            push(importance.stale, (node - 1) // FAN)


@compiled
def _state_after(importance: Importance, dimension: int, change: int) -> int:
    count, cap = importance.dimensions[dimension].value, importance.dimension_cap[dimension]
    steps = max(0, min(count + change, cap)) - max(0, min(count, cap))
    state = importance.tree[importance.first_leaf + importance.dimension_cut[dimension]].state
    return state + steps * importance.dimension_stride[dimension]


@compiled
def shift(plant: PlantTables, importance: Importance, gauge: int, change: int) -> None:
    """Move the cuts that count a gauge by its change."""
    for k in range(importance.gauge_starts[gauge], importance.gauge_starts[gauge + 1]):
        dimension = importance.gauge_dimensions[k]
        state = _state_after(importance, dimension, change)
        _set_state(plant, importance, importance.dimension_cut[dimension], state)
        edit(plant, importance.dimensions[dimension]).value += change
    _add_up(plant, importance)


@compiled
def value_change(importance: Importance, gauge: int, change: int) -> float:
    """How the importance would change with a gauge."""
    total = 0.0
    for k in range(importance.gauge_starts[gauge], importance.gauge_starts[gauge + 1]):
        dimension = importance.gauge_dimensions[k]
        cut = importance.dimension_cut[dimension]
        after = importance.state_value[_state_after(importance, dimension, change)]
        before = importance.tree[importance.first_leaf + cut].level
        total += importance.family_scale[importance.cut_family[cut]] * (after - before)
    return total


@compiled
def level_change(importance: Importance, gauge: int) -> float:
    """How the level would change with one more unit on a gauge."""
    total = 0.0
    for k in range(importance.gauge_starts[gauge], importance.gauge_starts[gauge + 1]):
        dimension = importance.gauge_dimensions[k]
        leaf = importance.tree[importance.first_leaf + importance.dimension_cut[dimension]]
        total += importance.state_value[_state_after(importance, dimension, 1)] - leaf.level
    return total


@compiled
def _weigh_members(plant: PlantTables, importance: Importance, owner: int) -> None:
    source, census = plant.sources[owner], plant.census[owner]
    units = census.operating + source.standby_factor * (census.up - census.operating)
    first, last = source.first_job, source.first_job + source.fault_count
    for k in range(importance.job_member_starts[first], importance.job_member_starts[last]):
        member = importance.job_members[k]
        group = importance.member_group[member]
        start, end = importance.group_starts[group], importance.group_starts[group + 1]
        node, value = end - start + member - start, units * importance.member_weight[member]
        while node and end - start > 1:  # a lone member needs no weighing
            edit(plant, importance.weights[2 * start + node]).value = value
            value += importance.weights[2 * start + (node ^ 1)].value
            node >>= 1


@compiled
def refresh(plant: PlantTables, importance: Importance) -> None:
    """Catch up with the gauges that have moved."""
    while plant.moved.count:
        gauge = pop(plant.moved)
        change = plant.gauges[gauge].value - importance.seen[gauge].value
        if change:
            edit(plant, importance.seen[gauge]).value += change
            shift(plant, importance, gauge, change)
            job = gauge if gauge < plant.job_type_count else gauge - plant.first_slow_gauge
            if 0 <= job < plant.job_type_count:
                _weigh_members(plant, importance, plant.job_types[job].source)


@compiled
def initialise(plant: PlantTables, importance: Importance) -> None:
    for cut in range(importance.cut_count):
        _set_state(plant, importance, cut, importance.family_states[importance.cut_family[cut]])
    _add_up(plant, importance)
    for owner in range(plant.source_count):
        _weigh_members(plant, importance, owner)
    refresh(plant, importance)


@compiled
def leading_cut(importance: Importance) -> int:
    """A cut with about the largest value."""
    node, end = 0, importance.first_leaf + importance.cut_count
    while node < importance.first_leaf:
        first = node = FAN * node + 1
        for child in range(first + 1, min(end, first + FAN)):
            if importance.tree[child].value > importance.tree[node].value:
                node = child
    return node - importance.first_leaf


@compiled
def _move_gain(importance: Importance, move: int) -> float:
    cut = importance.move_cut[move]
    family, first = importance.cut_family[cut], importance.cut_move_starts[cut]
    state = importance.tree[importance.first_leaf + cut].state - importance.family_states[family]
    place = state * (importance.cut_move_starts[cut + 1] - first) + move - first
    return importance.family_scale[family] * importance.move_gain[importance.family_gains[family] + place]


@compiled
def pick_fault(plant: PlantTables, importance: Importance) -> int:
    """A fault in proportion to the gain that it brings, or NONE if its group has no unit left."""
    if uniform(plant.stream) < DEFENSIVE_SHARE:
        return importance.injectable[below(plant.stream, importance.injectable_count)]
    node, end = 0, importance.first_leaf + importance.cut_count
    left = uniform(plant.stream) * importance.tree[0].gain
    while node < importance.first_leaf:
        node, last = FAN * node + 1, min(end, FAN * node + FAN + 1) - 1
        while node < last and left >= importance.tree[node].gain:
            left -= importance.tree[node].gain
            node += 1
    cut = node - importance.first_leaf
    move, last = importance.cut_move_starts[cut], importance.cut_move_starts[cut + 1] - 1
    if move > last:
        return NONE
    while move < last and left >= _move_gain(importance, move):
        left -= _move_gain(importance, move)
        move += 1
    start = importance.group_starts[importance.move_group[move]]
    size, node = importance.group_starts[importance.move_group[move] + 1] - start, 1
    if size > 1:
        left = uniform(plant.stream) * importance.weights[2 * start + 1].value
        if not left:
            return NONE
    while node < size:
        node *= 2
        if left >= importance.weights[2 * start + node].value:
            left -= importance.weights[2 * start + node].value
            node += 1
    return importance.member_job[start + node - size]


@compiled
def chance_of_fault(importance: Importance, fault: int) -> float:
    """The probability that `pick_fault` picks this one."""
    total = 0.0
    for k in range(importance.job_member_starts[fault], importance.job_member_starts[fault + 1]):
        member = importance.job_members[k]
        group = importance.member_group[member]
        start, end = importance.group_starts[group], importance.group_starts[group + 1]
        share = 1.0
        if end - start > 1:
            own = importance.weights[end + member].value
            share = own / importance.weights[2 * start + 1].value if own else 0.0
        for place in range(importance.group_move_starts[group], importance.group_move_starts[group + 1]):
            total += share * _move_gain(importance, importance.group_moves[place])
    guided = total / importance.tree[0].gain if total else 0.0
    return (1.0 - DEFENSIVE_SHARE) * guided + DEFENSIVE_SHARE / importance.injectable_count
