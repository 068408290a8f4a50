"""Sequences and exclusions: an event does not age while its failure would break one."""

from __future__ import annotations

import collections
import itertools
from collections.abc import Iterator, Mapping

from desim_rel.files.galileo.dialects import NotInDialect
from desim_rel.files.galileo.draft import ALWAYS, Draft, spelt
from desim_rel.files.galileo.gates import threshold
from desim_rel.files.galileo.tree import RESTRICTIONS, BasicEvent, Tree, TreeGate, fault, reached
from desim_rel.files.galileo.values import stages

MOST_TERMS = 1_000_000  # of the gates between restrictions and their events, counted for each event


def with_sequences_as_gates(tree: Tree) -> Tree:
    """DFTCalc's `seq` fails once all its inputs have, and activates them in turn."""
    sequences = {gate.name: gate._replace(kind="sand") for gate in tree.of_kind("seq")}
    if not sequences:
        return tree
    readers = collections.Counter([tree.top])
    for gate in tree.gates.values():
        readers.update(gate.inputs[:1] if gate.kind == "fdep" else gate.inputs)
    for gate in sequences.values():
        for name in reached(gate.inputs, lambda name: tree.children.get(name, ())):
            if readers[name] > 1 or name not in tree.children or tree.is_spare_gate(name):
                cause = (
                    f"in DFTCalc's dialect the inputs of seq are independent, with no spare gate; {name!r}"
                )
                raise fault(gate, f"{cause} is not", NotInDialect)
    return Tree(tree.top, {**tree.elements, **sequences}, tree.has_bare_names)


def add_turns(draft: Draft) -> None:
    """For DFTCalc's sequences."""
    tree = draft.tree
    for gate in tree.of_kind("sand"):
        if gate.name in draft.repaired:
            raise fault(gate, "seq with inputs that are repaired is not supported")
        for earlier, later in itertools.pairwise(gate.inputs):
            for name in tree.below([later]):
                if "lifetime" in draft.components.get(name, ()):
                    draft.speed_by(name, draft.failed(earlier))


class Restrictions:
    """Storm's. `permits` has the condition under which each restricted event may fail.

    `groups` has the restrictions that bear on each, and `predecessors` the inputs that come right before it.
    """

    def __init__(self, draft: Draft):
        self._draft, self._tree, self._terms = draft, draft.tree, 0
        self.permits: dict[str, str] = {}
        self.groups: dict[str, list[str]] = {}
        self.predecessors: dict[str, list[str]] = {}
        self._places: dict[str, list[tuple[TreeGate, int]]] = {}
        for gate in self._tree.of_kind(*RESTRICTIONS):
            for place, name in enumerate(gate.inputs):
                self._places.setdefault(name, []).append((gate, place))
        self._under = self._tree.below(self._places)
        self._rank = {name: rank for rank, name in enumerate(self._tree.order) if name in self._under}
        for name in self._under:
            if name in draft.components:
                self._restrict(self._tree.events[name])

    def _spend(self, event: BasicEvent, terms: int) -> None:
        self._terms += terms
        if self._terms > MOST_TERMS:
            raise fault(event, f"the sequences and exclusions are beyond the limit of {MOST_TERMS:,} terms")

    def _gate_after(self, gate: TreeGate, after: Mapping[str, str]) -> str:
        draft, children = self._draft, self._tree.children[gate.name]
        if self._tree.shares_spares(gate.name):
            raise fault(gate, "a spare gate that shares spares is not supported under seq or mutex")
        if gate.kind == "por" and len(children) > 1:
            first = after.get(children[0]) or draft.failed(children[0])
            return f"{draft.failed(gate.name)} or {first} and not ({draft.at_least(1, children[1:])})"
        terms = [draft.at_least(threshold(self._tree, gate), children, after)]
        for first, second in itertools.pairwise(map(draft.failed, children)) if gate.kind == "pand" else ():
            terms.append(f"(not {second} or priority_and({first}, {second}))")
        return " and ".join(terms)

    def _after(self, event: BasicEvent, inputs: list[str], above: Mapping[str, None]) -> dict[str, str]:
        """For the gates from the event up to these inputs: that each would be failed if it failed now."""
        tree, after = self._tree, {event.name: ALWAYS}
        between = reached(inputs, lambda name: (each for each in tree.children[name] if each in above))
        for name in sorted(between.keys() & tree.gates.keys(), key=self._rank.__getitem__):
            condition = self._gate_after(tree.gates[name], after)
            if condition != ALWAYS:
                condition = self._draft.named(tree.gates[name], f"if_{event.name}_fails", condition)
            after[name] = condition
        return after

    def _conditions(self, event: BasicEvent, above: Mapping[str, None]) -> Iterator[str]:
        draft = self._draft
        places = [(gate, place) for name in above for gate, place in self._places.get(name, ())]
        self.groups[event.name] = [gate.name for gate, _ in places]
        exclusions = {gate.name: gate.inputs for gate, _ in places if gate.kind == "mutex"}.values()
        pairs = [gate.inputs[place - 1 : place + 1] for gate, place in places if gate.kind == "seq" and place]
        self._spend(event, sum(map(len, (*exclusions, *pairs))))
        self.predecessors[event.name] = [earlier for earlier, later in pairs if later == event.name]
        yield from map(draft.failed, self.predecessors[event.name])
        pairs = [pair for pair in pairs if pair[1] != event.name]
        inputs = [name for names in (*exclusions, *pairs) for name in names if name in above]
        after = self._after(event, inputs, above)
        for earlier, later in pairs:
            if (is_ready := after.get(earlier) or draft.failed(earlier)) != ALWAYS:
                yield is_ready if after[later] == ALWAYS else f"({is_ready} or not {after[later]})"
        for names in exclusions:
            yield f"not ({draft.at_least(2, names, after)})"

    def _restrict(self, event: BasicEvent) -> None:
        tree, keys = self._tree, self._draft.components[event.name]
        above = reached(
            [event.name], lambda name: (each for each in tree.parents[name] if each in self._under)
        )
        self._spend(event, sum(len(tree.children[name]) + len(tree.parents[name]) for name in above))
        permit = " and ".join(self._conditions(event, above))
        if not permit:
            return
        self.permits[event.name] = permit
        if "initially_down" in keys:
            raise fault(event, "prob is not supported on an event that seq or mutex may keep from failing")
        if "lifetime" not in keys:
            return
        if (phases := event.numbers.get("phases", 1)) > 1:  # Storm holds back only the last phase
            rate = event.numbers["lambda"]
            keys.update(lifetime=stages(phases - 1, rate), pf_interval=stages(1, rate))
            permit = f"worn({spelt(event.name)}) == 0 or {permit}"
        self._draft.speed_by(event.name, permit)
