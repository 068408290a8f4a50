"""The decision diagram of a fault tree's module, built by the compiled package OxiDD and laid out in arrays.

The outcomes of a part that the tree cannot tell apart form a *class*. A part with k classes has k - 1 binary
variables in a row, which each ask whether its class is a later one.
"""

from __future__ import annotations

import contextvars
import itertools
import os
import threading
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import numpy as np
from oxidd.bdd import BDDFunction, BDDManager
from oxidd.util import DDMemoryError

from desim_rel.analysis.budget import Budget, OutOfTimeError, TooLargeError, obeyed_stop
from desim_rel.analysis.decision_diagram import TOO_TANGLED
from desim_rel.analysis.gates import Event, Gate
from desim_rel.analysis.layers import Layer, Layers
from desim_rel.analysis.tree_modules import Tree
from desim_rel.analysis.variable_orders import variable_orders

# The nodes that an attempt may make, and for how many of the orders that had got furthest before.
ROUNDS = ((2**18, 5), (2**22, 2), (2**25, 1))
MOST_LAID_OUT = 5_000_000  # nodes; with the last round, that is about 2 GB
TO_MAKE, TO_LAY_OUT = 100, 300  # a node, in a budget's operations
MADE_IN_A_SECOND = 5e6  # at best
# OxiDD recurses once for each variable, and would crash on an overflow. Windows allows stacks below 256 MiB.
SHALLOW, MOST_VARIABLES, STACK_FOR_EACH = 300, 400_000, 512

Moves = tuple[tuple[int, int], ...]  # of one part, as pairs of outcomes
_ENDS = np.array([0.0, 1.0])
_WORKER_STACK = "OXIDD_STACK_SIZE"
_setting_stack_size = threading.Lock()


class _FullError(Exception):
    """An attempt has made all the nodes that it may."""


class BinaryDiagrams:
    """Raises TooLargeError when the budget ends. Equal trees are built once."""

    def __init__(self, budget: Budget):
        self._budget = budget
        self._made: dict[tuple[Tree, tuple[Moves, ...], bool], Layers] = {}
        self._shared: BDDManager | None = None

    def layers(self, tree: Tree, moves: tuple[Moves, ...] = (), with_negation: bool = False) -> Layers:
        """With the `moves` of each part, it is ready for a frequency. The negation is a second root."""
        if (found := self._made.get(key := (tree, moves, with_negation))) is None:
            classes = _classes(tree)
            variables = sum(max(own) for own in classes)
            found = self._made[key] = _with_stack(variables, lambda: self._best(classes, *key))
        return found

    def _manager(self, most: int) -> BDDManager:
        """With room to spare, so that it collects no garbage and the count of nodes is the same anywhere."""
        if most > ROUNDS[0][0]:
            return _new_manager(most + most // 8, min(most // 4, 2**22))
        if self._shared is None or self._shared.gc_count() or self._shared.approx_num_inner_nodes() > 2**16:
            self._shared = _new_manager(2 * ROUNDS[0][0], 2**16)
        return self._shared

    def _best(self, classes: list[list[int]], tree: Tree, moves: tuple[Moves, ...], both: bool) -> Layers:
        orders: Any = variable_orders(tree.nodes)
        for turn, (allowed, count) in enumerate(ROUNDS):
            reached = []
            for order in itertools.islice(orders, count):
                most = int(min(allowed, self._budget.operations / TO_MAKE))
                # One operation cannot be interrupted, so it must not have room to outlast the run.
                in_time = int(min(most, MADE_IN_A_SECOND * obeyed_stop().seconds_left)) if turn else most
                attempt = _Attempt(self._manager(in_time), in_time, classes, order, self._budget)
                try:
                    top = attempt.top(tree)
                    return attempt.laid_out([top, ~top] if both else [top], moves)
                except (_FullError, DDMemoryError):
                    reached.append((attempt.progress, order))
                finally:
                    made = attempt.made
                    del attempt
                    self._budget.operations -= TO_MAKE * min(made, most)
                if in_time < most:
                    raise OutOfTimeError
                if most < allowed:
                    raise TooLargeError(TOO_TANGLED)
            orders = [order for _, order in sorted(reached, key=lambda pair: pair[0], reverse=True)]
        raise TooLargeError(TOO_TANGLED)


def _new_manager(nodes: int, cached: int) -> BDDManager:
    """Its one worker thread stays idle, but would by default reserve a gigabyte of address space."""
    with _setting_stack_size:
        was_set = _WORKER_STACK in os.environ
        os.environ.setdefault(_WORKER_STACK, str(2**24))
        try:
            return BDDManager(nodes, cached, 1)
        finally:
            if not was_set:
                del os.environ[_WORKER_STACK]


def _classes(tree: Tree) -> list[list[int]]:
    """By part and outcome."""
    events: dict[int, list[tuple[bool, ...]]] = {}
    for node in tree.nodes:
        if isinstance(node, Event):
            events.setdefault(node.part, []).append(node.holds)
    found = []
    for part in range(len(events)):
        numbers: dict[tuple[bool, ...], int] = {}
        found.append([numbers.setdefault(each, len(numbers)) for each in zip(*events[part], strict=True)])
    return found


def _with_stack(variables: int, work: Callable[[], Layers]) -> Layers:
    if variables <= SHALLOW:
        return work()
    if variables > MOST_VARIABLES:
        raise TooLargeError(TOO_TANGLED)
    pool = ThreadPoolExecutor(1)
    with _setting_stack_size:
        usual = threading.stack_size(2**20 * (2 + STACK_FOR_EACH * variables // 2**20))
        try:
            future = pool.submit(contextvars.copy_context().run, work)
        finally:
            threading.stack_size(usual)
    pool.shutdown(wait=False)
    return future.result()


class _Attempt:
    """One order of the parts. Raises _FullError or DDMemoryError once it has made `most` nodes."""

    def __init__(
        self, manager: BDDManager, most: int, classes: list[list[int]], order: list[int], budget: Budget
    ):
        self._manager, self._most, self._classes, self._budget = manager, most, classes, budget
        self._order, self._before = order, manager.approx_num_inner_nodes()
        self.progress = 0, 0  # the gates that are done, and minus the nodes that they took
        self._sizes = [max(own) + 1 for own in classes]
        self._parts = [part for part in order for _ in range(self._sizes[part] - 1)]  # by variable
        self._firsts = {part: k for k, part in reversed(list(enumerate(self._parts)))}
        manager.add_vars(max(0, len(self._parts) - manager.num_vars()))
        self._false, self._true = manager.false(), manager.true()
        # The nodes to be laid out, by number. By part: the numbers of its own, and of their children.
        self._nodes = [self._false, self._true]
        self._numbers = {self._false: 0, self._true: 1}
        self._own: list[list[int]] = [[] for _ in classes]
        self._children: list[list[int]] = [[] for _ in classes]

    @property
    def made(self) -> int:
        if self._manager.gc_count():
            return self._most + 1
        return self._manager.approx_num_inner_nodes() - self._before

    def _check(self) -> None:
        if (made := self.made) > self._most:
            raise _FullError
        if made > ROUNDS[0][0] and obeyed_stop():
            raise OutOfTimeError

    def top(self, tree: Tree) -> BDDFunction:
        functions: list[BDDFunction] = []
        for node in tree.nodes:
            functions.append(self._event(node) if isinstance(node, Event) else self._gate(node, functions))
            self.progress = len(functions), -self.made
        return ~functions[-1] if tree.negated else functions[-1]

    def _event(self, event: Event) -> BDDFunction:
        holds, first = (
            dict(zip(self._classes[event.part], event.holds, strict=True)),
            self._firsts[event.part],
        )
        ends = [self._true if each else self._false for each in holds.values()]
        found = ends.pop()
        for k in reversed(range(len(ends))):
            found = self._manager.var(first + k).ite(found, ends[k])
        return found

    def _gate(self, gate: Gate, functions: Sequence[BDDFunction]) -> BDDFunction:
        """From the inputs that begin lowest upwards, so that little is rebuilt."""
        inputs = sorted(gate.inputs, key=lambda each: -(functions[each >> 1].node_var() or 0))
        at_least = [self._true, *[self._false] * gate.least]
        for k, literal in enumerate(inputs):
            function, fewest = functions[literal >> 1], max(1, gate.least - len(inputs) + k + 1)
            for count in range(min(gate.least, k + 1), fewest - 1, -1):
                counted, not_counted = at_least[count - 1], at_least[count]
                at_least[count] = (
                    function.ite(not_counted, counted) if literal & 1 else function.ite(counted, not_counted)
                )
            self._check()
        return at_least[-1]

    def _by_class(self, node: BDDFunction, part: int) -> list[BDDFunction]:
        found = []
        for variable in range(self._firsts[part], self._firsts[part] + self._sizes[part] - 1):
            node, child = (node.node_var() == variable and node.cofactors()) or (node, node)
            found.append(child)
        return [*found, node]

    def _number(self, roots: Sequence[BDDFunction]) -> list[int]:
        """Give a number to these and to all below them."""
        nodes, numbers, parts, sizes, done = (
            self._nodes,
            self._numbers,
            self._parts,
            self._sizes,
            len(self._nodes),
        )
        for root in roots:
            if numbers.setdefault(root, len(nodes)) == len(nodes):
                nodes.append(root)
        while batch := nodes[done : done + 20_000]:
            self._budget.spend(TOO_TANGLED, operations=TO_LAY_OUT * len(batch))
            if (count := len(nodes)) > MOST_LAID_OUT:
                raise TooLargeError(TOO_TANGLED)
            node: Any
            for number, node in enumerate(batch, done):
                part = parts[node.node_var()]
                self._own[part].append(number)
                children = self._children[part]
                for child in node.cofactors()[::-1] if sizes[part] == 2 else self._by_class(node, part):
                    children.append(found := numbers.setdefault(child, count))
                    if found == count:
                        nodes.append(child)
                        count += 1
            done += len(batch)
        return [numbers[root] for root in roots]

    def _critical(self, moves: tuple[Moves, ...]) -> dict[int, Any]:
        """By part, node and move: the condition that the move turns the node true."""
        functions, shapes, nodes = list[BDDFunction](), {}, self._nodes
        for part, own in enumerate(moves):
            classes, size, children = self._classes[part], self._sizes[part], self._children[part]
            pairs: dict[tuple[int, int], int] = {}
            columns = [pairs.setdefault((classes[a], classes[b]), len(pairs)) for a, b in own]
            shapes[part] = len(functions), len(self._own[part]), len(pairs), columns
            self._budget.spend(TOO_TANGLED, operations=TO_LAY_OUT * len(self._own[part]) * len(pairs))
            for first in range(0, len(children), size):
                for a, b in pairs:
                    functions.append(nodes[children[first + a]].imp_strict(nodes[children[first + b]]))
                self._check()
        numbers = np.array(self._number(functions), int)
        return {
            part: numbers[first : first + count * width].reshape(count, width)[:, columns]
            for part, (first, count, width, columns) in shapes.items()
        }

    def laid_out(self, roots: Sequence[BDDFunction], moves: tuple[Moves, ...]) -> Layers:
        tops = self._number(roots)
        critical = self._critical(moves) if moves else {}
        parts = [part for part in reversed(self._order) if self._own[part]]
        row = np.zeros(len(self._nodes), int)
        row[[0, 1, *itertools.chain.from_iterable(self._own[part] for part in parts)]] = np.arange(len(row))
        layers, first = [], 2
        for part in parts:
            count, classes = len(self._own[part]), self._classes[part]
            self._budget.spend(TOO_TANGLED, operations=10 * count * len(classes))
            children = row[self._children[part]].reshape(count, -1)
            turning = np.zeros((count, len(moves[part]) if moves else 0), int)
            if moves:
                turning[: len(critical[part])] = row[critical[part]]
            by_outcome = children if len(classes) == 2 else children[:, classes]
            layers.append(Layer(part, slice(first, first + count), by_outcome, turning))
            first += count
        return Layers(_ENDS, layers, row[tops])
