"""Takes a fault tree apart into modules: gates that share nothing with the rest, and so count as one event.

Modules are found in linear time, from the dates of a depth-first visit (Dutuit and Rauzy, 1996). Before
that, gates are merged and regrouped, so that more of them show.
"""

from __future__ import annotations

from collections import Counter
from typing import NamedTuple

from desim_rel.analysis.budget import check_time
from desim_rel.analysis.gates import Event, Gate, Gates, Node

FAILED = (False, True)


class Tree(NamedTuple):
    """The last node is the top, unless that is `negated`. Events number their parts from 0."""

    nodes: tuple[Node, ...]
    negated: bool


class Module(NamedTuple):
    """`inputs` has the number of each of the tree's parts. Modules are numbered on from the last part."""

    tree: Tree
    inputs: list[int]


def modules_of(gates: Gates, part_count: int, *, whole: bool = False) -> list[Module]:
    """Each after those that it reads, or with `whole` just one.

    All but the last, which is the top, are false while every part has its first outcome.
    """
    graph = _Graph(gates)
    graph.coalesce()
    if whole:
        return graph.cut({graph.top}, part_count)
    graph.group_by_dates(graph.dates())
    graph.group_by_parents(graph.independent(graph.dates()))
    return graph.cut(graph.independent(graph.dates()), part_count)


class _Dates(NamedTuple):
    """By node: when its first visit began and ended, and the span of all visits to it and below it."""

    entered: dict[int, int]
    left: dict[int, int]
    earliest: dict[int, int]
    latest: dict[int, int]
    closed: set[int]  # the gates below which nothing is visited from elsewhere


class _Graph:
    def __init__(self, gates: Gates):
        self.nodes: list[Node] = [*gates.nodes, Gate(1, (gates.top,))]
        self.top = len(self.nodes) - 1

    def _inputs(self, number: int) -> tuple[int, ...]:
        node = self.nodes[number]
        return node.inputs if isinstance(node, Gate) else ()

    def _is_or(self, number: int) -> bool:
        node = self.nodes[number]
        return isinstance(node, Gate) and node.least == 1

    def _add_or(self, inputs: list[int]) -> int:
        self.nodes.append(Gate(1, tuple(inputs)))
        return 2 * len(self.nodes) - 2

    def _below(self, top: int, stops: set[int] | frozenset[int] = frozenset()) -> list[int]:
        """The nodes down to the `stops`, each after its inputs."""
        check_time()
        found, seen, waiting = [], {top}, [(top, iter(self._inputs(top)))]
        while waiting:
            for literal in waiting[-1][1]:
                if (number := literal >> 1) not in seen:
                    seen.add(number)
                    waiting.append((number, iter(() if number in stops else self._inputs(number))))
                    break
            else:
                found.append(waiting.pop()[0])
        return found

    def coalesce(self) -> None:
        """An OR takes in the inputs of the ORs that only it reads."""
        order = self._below(self.top)
        readers = Counter(literal >> 1 for number in order for literal in self._inputs(number))
        merged = set()
        for number in filter(self._is_or, reversed(order)):
            if number in merged:
                continue
            inputs, waiting = dict[int, None](), list(self._inputs(number)[::-1])
            while waiting:
                literal = waiting.pop()
                if not literal & 1 and readers[literal >> 1] == 1 and self._is_or(literal >> 1):
                    merged.add(literal >> 1)
                    waiting += self._inputs(literal >> 1)[::-1]
                else:
                    inputs[literal] = None
            self.nodes[number] = Gate(1, tuple(inputs))

    def dates(self) -> _Dates:
        check_time()
        nodes, date = self.nodes, 0
        entered, left, last = {self.top: 0}, dict[int, int](), {self.top: 0}
        first_read, last_read = dict[int, int](), dict[int, int]()  # by part
        waiting = [(self.top, iter(self._inputs(self.top)))]
        while waiting:
            for literal in waiting[-1][1]:
                date = last[literal >> 1] = date + 1
                if isinstance(node := nodes[number := literal >> 1], Event):
                    first_read.setdefault(node.part, date)
                    last_read[node.part] = date
                    left.setdefault(number, date)
                elif number not in entered:
                    entered[number] = date
                    waiting.append((number, iter(node.inputs)))
                    break
            else:
                date = left[waiting[-1][0]] = last[waiting.pop()[0]] = date + 1
        earliest, latest, closed = dict[int, int](), dict[int, int](), set[int]()
        for number in left:
            if isinstance(node := nodes[number], Event):
                earliest[number], latest[number] = first_read[node.part], last_read[node.part]
                continue
            low = min([entered[number], *[earliest[each >> 1] for each in node.inputs]])
            high = max([left[number], *[latest[each >> 1] for each in node.inputs]])
            if low == entered[number] and high == left[number]:
                closed.add(number)
            earliest[number], latest[number] = low, max(high, last[number])
        return _Dates(entered, left, earliest, latest, closed)

    def independent(self, dates: _Dates) -> set[int]:
        """The modules, and the events that are alone in reading their part."""
        events = {k: node.part for k in dates.left if isinstance(node := self.nodes[k], Event)}
        readers = Counter(events.values())
        return dates.closed | {number for number, part in events.items() if readers[part] == 1}

    def group_by_dates(self, dates: _Dates) -> None:
        """Inputs of an OR that share something, but only with each other, get a gate of their own."""
        for number in filter(self._is_or, dates.entered):
            groups: list[list[int]] = []
            spans: list[list[int]] = []
            for literal in sorted(self._inputs(number), key=lambda each: dates.earliest[each >> 1]):
                low, high = dates.earliest[literal >> 1], dates.latest[literal >> 1]
                if not spans or low > spans[-1][1]:
                    groups.append([])
                    spans.append([low, high])
                groups[-1].append(literal)
                spans[-1][1] = max(spans[-1][1], high)
            gathered: dict[int, int] = {}
            for group, (low, high) in zip(groups, spans, strict=True):
                if len(groups) > 1 < len(group) and dates.entered[number] < low <= high < dates.left[number]:
                    gathered |= dict.fromkeys(group, self._add_or(group))
            if gathered:
                self._replace(number, gathered)

    def group_by_parents(self, independent: set[int]) -> None:
        """Independent inputs that always stand together in ORs become one."""
        places: dict[int, list[int]] = {}
        for number in self._below(self.top):
            for literal in self._inputs(number):
                if literal >> 1 in independent:
                    places.setdefault(literal >> 1, []).append(2 * number + (literal & 1))
        groups: dict[tuple[int, ...], list[int]] = {}
        for number, own in places.items():
            sign = own[0] & 1
            if all(each & 1 == sign and self._is_or(each >> 1) for each in own):
                groups.setdefault(tuple([each >> 1 for each in own]), []).append(2 * number + sign)
        gathered: dict[int, dict[int, int]] = {}
        for parents, group in groups.items():
            if len(group) > 1 and (len(parents) > 1 or len(group) < len(self._inputs(parents[0]))):
                own_gate = dict.fromkeys(group, self._add_or(group))
                for parent in parents:
                    gathered.setdefault(parent, {}).update(own_gate)
        for parent, new in gathered.items():
            self._replace(parent, new)

    def _replace(self, number: int, new: dict[int, int]) -> None:
        self.nodes[number] = Gate(1, tuple({new.get(each, each): None for each in self._inputs(number)}))

    def cut(self, tops: set[int], part_count: int) -> list[Module]:
        modules: list[Module] = []
        at_rest: dict[int, int] = {}  # a node's value while every part has its first outcome
        places: dict[int, int] = {}  # of the modules
        tops = {number for number in tops if self._inputs(number)} | {self.top}
        for top in self._below(self.top):
            node = self.nodes[top]
            at_rest[top] = isinstance(node, Gate) and (
                sum([at_rest[each >> 1] ^ (each & 1) for each in node.inputs]) >= node.least
            )
            if top not in tops:
                continue
            nodes, literals, parts = list[Node](), dict[int, int](), dict[int, int]()
            for number in self._below(top, tops):
                own, literals[number] = self.nodes[number], 2 * len(nodes)
                if number in places:
                    own = Event(places[number], FAILED)
                    literals[number] += at_rest[number]
                if isinstance(own, Event):
                    nodes.append(Event(parts.setdefault(own.part, len(parts)), own.holds))
                else:
                    inputs = [literals[each >> 1] ^ (each & 1) for each in own.inputs]
                    nodes.append(Gate(own.least, tuple(inputs)))
            places[top] = part_count + len(modules)
            modules.append(Module(Tree(tuple(nodes), top != self.top and bool(at_rest[top])), list(parts)))
        return modules
