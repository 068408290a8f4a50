"""Orders for the variables of a fault tree's decision diagram, whose size may hang on them by any factor.

Most list the parts as a depth-first visit meets them, and differ in which input of a gate goes first.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from typing import Any

from desim_rel.analysis.gates import Event, Gate, Node

MOST_BITS = 200_000_000  # in the sets of parts that the nodes read
MOST_HANDED_ON = 3_000_000  # weights, from a gate to an input
WIDE = 40  # a gate with more inputs is sorted once, and not after each of them

Inputs = Callable[[list[int]], Iterator[int]]


def variable_orders(nodes: Sequence[Node]) -> Iterator[list[int]]:
    """The likeliest to be good comes first. The last node is the top."""
    weights, heights, readers = list[float](), list[int](), [0] * len(nodes)
    for node in nodes:
        inputs = [] if isinstance(node, Event) else [each >> 1 for each in node.inputs]
        weights.append(sum([weights[each] for each in inputs], 0.0) or 1.0)
        heights.append(1 + max([heights[each] for each in inputs], default=0))
        for each in inputs:
            readers[each] += 1

    def by(key: Callable[[int], Any]) -> list[int]:
        return _visit(nodes, lambda inputs: iter(sorted(inputs, key=key)), lambda part: None)

    if len(nodes) ** 2 < MOST_BITS:
        yield _by_overlap(nodes, readers)
    if heights.count(1) * sum(readers) < MOST_HANDED_ON:
        yield _by_influence(nodes)
    yield by(lambda k: (weights[k], heights[k]))  # a long chain then grows at its root
    yield by(lambda k: (-readers[k], -weights[k]))
    yield by(lambda k: (heights[k] == 1, -readers[k], weights[k]))


def _by_influence(nodes: Sequence[Node]) -> list[int]:
    """Each gate shares its weight among its inputs. The heaviest event goes next, and is removed (Minato)."""
    events = {k: node.part for k, node in enumerate(nodes) if isinstance(node, Event)}
    gates = {k: [each >> 1 for each in node.inputs] for k, node in enumerate(nodes) if isinstance(node, Gate)}
    order: dict[int, None] = {}
    while events:
        weights = [*[0.0] * (len(nodes) - 1), 1.0]
        for number, inputs in reversed(gates.items()):
            for each in inputs:
                weights[each] += weights[number] / len(inputs)
        gone = {heaviest := max(events, key=weights.__getitem__)}
        order[events.pop(heaviest)] = None
        for number, inputs in list(gates.items()):
            if not gone.isdisjoint(inputs):
                gates[number] = [each for each in inputs if each not in gone]
                if not gates[number]:
                    gone.add(number)
                    del gates[number]
    return list(order)


def _by_overlap(nodes: Sequence[Node], readers: Sequence[int]) -> list[int]:
    """The input that has the least share of new parts goes first, which keeps related parts together."""
    read, placed = list[int](), 0
    for node in nodes:
        parts = 1 << node.part if isinstance(node, Event) else 0
        for each in () if isinstance(node, Event) else node.inputs:
            parts |= read[each >> 1]
        read.append(parts)

    def novelty(number: int) -> tuple[float, int, int]:
        count = read[number].bit_count()
        return (read[number] & ~placed).bit_count() / max(count, 1), -count, -readers[number]

    def in_turn(inputs: list[int]) -> Iterator[int]:
        while 1 < len(inputs) <= WIDE:
            inputs.remove(best := min(inputs, key=novelty))
            yield best
        yield from sorted(inputs, key=novelty)

    def place(part: int) -> None:
        nonlocal placed
        placed |= 1 << part

    return _visit(nodes, in_turn, place)


def _visit(nodes: Sequence[Node], in_turn: Inputs, place: Callable[[int], None]) -> list[int]:
    order, seen, waiting = dict[int, None](), set[int](), [iter([len(nodes) - 1])]
    while waiting:
        if (number := next(waiting[-1], None)) is None:
            waiting.pop()
        elif number not in seen:
            seen.add(number)
            if isinstance(node := nodes[number], Event):
                order[node.part] = None
                place(node.part)
            else:
                waiting.append(in_turn([each >> 1 for each in node.inputs]))
    return list(order)
