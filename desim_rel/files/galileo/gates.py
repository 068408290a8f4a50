"""The gates that are conditions of their inputs: and, or, votes, pand and por."""

from __future__ import annotations

from desim_rel.files.galileo.dialects import KEPLER
from desim_rel.files.galileo.draft import Draft
from desim_rel.files.galileo.tree import Tree, TreeGate, fault

_ORDERS = {"pand": "priority_and", "por": "priority_or"}


def threshold(tree: Tree, gate: TreeGate) -> int:
    """How many of a gate's children must fail. One without any children never fails."""
    if gate.kind == "or":
        return 1
    if gate.kind == "vote" and gate.number < len(gate.inputs):
        return int(gate.number)
    return max(1, len(tree.children[gate.name]))


def _chained(draft: Draft, gate: TreeGate, inputs: list[str]) -> str:
    """Kepler's pand: gates of two inputs, each restored only by the repair of its right one."""
    left = inputs[0]
    for number, right in enumerate(inputs[1:], 1):
        if number > 1:
            left = draft.named(gate, f"first_{number}", left)
        left = f"latched(priority_and({left}, {right}), not {right})"
    return left


def _condition(draft: Draft, gate: TreeGate) -> str:
    children = draft.tree.children[gate.name]
    if gate.kind not in _ORDERS or len(children) < 2:
        return draft.at_least(threshold(draft.tree, gate), children)
    if gate.word.endswith(("-excl", "<")):
        draft.notice(gate, "an exclusive pand or por counts ties as ordered, as in Storm's analysis")
    inputs = [draft.failed(name) for name in children]
    if gate.name in draft.repaired and gate.kind == "por":
        raise fault(gate, "por with inputs that are repaired is not supported")
    if gate.name in draft.repaired and draft.dialect == KEPLER:
        return _chained(draft, gate, inputs)
    return f"{_ORDERS[gate.kind]}({', '.join(inputs)})"


def add_gates(draft: Draft) -> None:
    for gate in draft.tree.of_kind("and", "or", "vote", "sand", *_ORDERS):
        draft.define[gate.name] = _condition(draft, gate)
