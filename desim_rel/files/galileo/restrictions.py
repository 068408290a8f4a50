"""Sequences and exclusions: an event does not age while its failure would break one."""

from __future__ import annotations

import collections
import itertools
from collections.abc import Container, Iterator, Mapping

from desim_rel.files.galileo.dialects import NotInDialect
from desim_rel.files.galileo.draft import ALWAYS, Draft
from desim_rel.files.galileo.gates import threshold
from desim_rel.files.galileo.tree import (
    RESTRICTIONS,
    BasicEvent,
    Element,
    Tree,
    TreeGate,
    fault,
    reached,
)
from desim_rel.files.galileo.values import stages
from desim_rel.files.wording import spelt, unused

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
    return tree.with_elements(sequences)


def with_draws_as_triggers(tree: Tree) -> Tree:
    """Storm's `prob` is a trigger at time 0, so a restriction holds it back as it does any other."""
    inputs = (name for gate in tree.of_kind(*RESTRICTIONS) for name in gate.inputs[gate.kind == "seq" :])
    changes: dict[str, Element] = {}
    for name in tree.below(filter(tree.children.__contains__, inputs)):
        if name in tree.events and (event := tree.events[name]).numbers.get("prob"):
            draw, dependency = (unused(f"{name}_{each}", tree.elements) for each in ("drawn", "draw"))
            changes[draw] = event._replace(name=draw)
            changes[name] = event._replace(numbers={"prob": 0.0})
            changes[dependency] = TreeGate(dependency, event.line, "fdep", "fdep", (draw, name))
    return tree.with_elements(changes)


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
    """Storm's. `permits` has the condition under which each restricted event may fail."""

    def __init__(self, draft: Draft):
        self._draft, self._tree, self._terms = draft, draft.tree, 0
        self.permits: dict[str, str] = {}
        self._groups: dict[str, set[str]] = {}  # by restriction: events whose failures may bar each other
        self._places: dict[str, list[tuple[TreeGate, int]]] = {}
        for gate in self._tree.of_kind(*RESTRICTIONS):
            for place, name in enumerate(gate.inputs):
                self._places.setdefault(name, []).append((gate, place))
        self._under = self._tree.below(self._places)
        self._rank = {name: rank for rank, name in enumerate(self._tree.order) if name in self._under}
        for name in self._under:
            if name in draft.components:
                self._restrict(self._tree.events[name])

    def rivals(self, names: Container[str]) -> set[str]:
        """Those of these events that the failure of another of them may keep from failing."""
        groups = ([name for name in group if name in names] for group in self._groups.values())
        return {name for group in groups if len(group) > 1 for name in group}

    def _spend(self, event: BasicEvent, terms: int) -> None:
        self._terms += terms
        if self._terms > MOST_TERMS:
            raise fault(event, f"the sequences and exclusions are beyond the limit of {MOST_TERMS:,} terms")

    def _lost(self, gate: TreeGate, name: str, after: Mapping[str, str]) -> str:
        """That a spare gate could not have this input."""
        draft, place = self._draft, self._tree.children[gate.name].index(name)
        candidate = spelt(draft.positions[gate.name]["filled_by"][place])
        rivals = [each for each in self._tree.takers[name] if each != gate.name]
        taken = [f"in_use({candidate}, {spelt(each)})" for each in rivals]
        return f"({' or '.join([after.get(name) or draft.failed(name), *taken])})"

    def _check_claims(self, event: BasicEvent) -> None:
        """If one failure sent two gates for a spare, which of them fails would not follow from the state."""
        tree, above = self._tree, self._tree.above([event.name])
        self._spend(event, len(above))
        lost = [name for name in above if any(map(tree.shares_spares, tree.takers.get(name, ())))]
        if len(lost) > 1:
            cause = f"its failure can fail both {lost[0]!r} and {lost[1]!r}, whose gates share spares"
            raise fault(event, f"{cause}; that is not supported under seq or mutex")

    def _gate_after(self, gate: TreeGate, after: Mapping[str, str]) -> str:
        draft, children = self._draft, self._tree.children[gate.name]
        if self._tree.shares_spares(gate.name):
            return " and ".join(self._lost(gate, name, after) for name in children)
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
        if any(map(tree.shares_spares, between)):
            self._check_claims(event)
        for name in sorted(between.keys() & tree.gates.keys(), key=self._rank.__getitem__):
            condition = self._gate_after(tree.gates[name], after)
            if condition != ALWAYS:
                condition = self._draft.named(tree.gates[name], f"if_{event.name}_fails", condition)
            after[name] = condition
        return after

    def _conditions(self, event: BasicEvent, above: Mapping[str, None]) -> Iterator[str]:
        draft = self._draft
        places = [(gate, place) for name in above for gate, place in self._places.get(name, ())]
        for gate, place in places:
            if gate.kind == "mutex" or gate.inputs[place] != event.name:
                self._groups.setdefault(gate.name, set()).add(event.name)
        exclusions = {gate.name: gate.inputs for gate, _ in places if gate.kind == "mutex"}.values()
        pairs = [gate.inputs[place - 1 : place + 1] for gate, place in places if gate.kind == "seq" and place]
        self._spend(event, sum(map(len, (*exclusions, *pairs))))
        before = [earlier for earlier, later in pairs if later == event.name]
        # Storm bars such a tie, unless another sequence, or that of the phases, has set the event free.
        if any(name in above for name in before) and len(before) + event.numbers.get("phases", 1) > 2:
            cause = "it follows in seq a gate that it can fail"
            raise fault(event, f"{cause}; that is not supported with phases, or with a second seq")
        yield from map(draft.failed, before)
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
        if "lifetime" not in keys:
            return
        if (phases := event.numbers.get("phases", 1)) > 1:  # Storm holds back only the last phase
            rate = event.numbers["lambda"]
            keys.update(lifetime=stages(phases - 1, rate), pf_interval=stages(1, rate))
            permit = f"worn({spelt(event.name)}) == 0 or {permit}"
        self._draft.speed_by(event.name, permit)
