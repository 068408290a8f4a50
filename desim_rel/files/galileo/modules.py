"""Spare modules: which events lie dormant until a spare gate claims which of its inputs.

Each function maps what can lie dormant to the input, or root, whose claim wakes it.
"""

from __future__ import annotations

from desim_rel.errors import ModelError
from desim_rel.files.galileo.dialects import DFTCALC, KEPLER, STORM, NotInDialect
from desim_rel.files.galileo.tree import DEPENDENCIES, Tree, fault, in_order


def _overlap(tree: Tree, first: str, second: str, kind: type[ModelError]) -> ModelError:
    cause = f"its input {second!r} overlaps {first!r}, and the inputs of spare gates must be independent"
    return fault(tree.gates[tree.takers[second][-1]], cause, kind)


def _of_storm(tree: Tree) -> dict[str, str]:
    """A module is all that other gates than spare ones join to its root. That of the top event is active."""
    from scipy.cluster.hierarchy import DisjointSet

    joined = DisjointSet(tree.order)
    for name, children in tree.children.items():
        for child in () if tree.is_spare_gate(name) else children:
            joined.merge(name, child)
    roots: dict[str, str] = {}
    for name in tree.takers:
        if not joined.connected(name, tree.top) and roots.setdefault(joined[name], name) != name:
            raise _overlap(tree, roots[joined[name]], name, NotInDialect)
    modules = {name: roots[joined[name]] for name in tree.order if joined[name] in roots}
    outer = {
        root: [modules[gate] for gate in tree.takers[root] if gate in modules] for root in roots.values()
    }
    active: set[str | None] = {None}
    for root in in_order(outer, lambda cycle: _overlap(tree, tree.takers[cycle[0]][0], cycle[0], ModelError)):
        if any(tree.is_primary(root, gate) and modules.get(gate) in active for gate in tree.takers[root]):
            active.add(root)
    return {name: root for name, root in modules.items() if root not in active}


def _of_dftcalc(tree: Tree) -> dict[str, str]:
    """Activation passes down, from whatever has no parent, from each trigger, and from each primary."""
    active = {tree.top, *(gate.inputs[0] for gate in tree.of_kind(*DEPENDENCIES))}
    active.update(tree.children[gate.name][0] for gate in tree.of_kind("spare"))
    modules: dict[str, str] = {}
    for name in reversed(tree.order):
        parents = tree.parents[name]
        roots = dict.fromkeys(name if tree.is_spare_gate(each) else modules.get(each, "") for each in parents)
        if name not in active and roots and "" not in roots:
            modules[name], *others = roots
            if others:
                raise _overlap(tree, modules[name], others[0], ModelError)
        if tree.shares_spares(name) and name in modules:
            cause = "a spare gate that shares spares and can be dormant is not supported"
            raise fault(tree.gates[name], f"{cause} in DFTCalc's dialect")
    return modules


def _of_kepler(tree: Tree) -> dict[str, str]:
    """Only an event can be a spare, and it is dormant whatever else reads it."""
    modules = {}
    for gate in tree.of_kind("spare"):
        for name in tree.children[gate.name][1:]:
            if name not in tree.events:
                raise fault(gate, f"in Kepler's dialect a spare is a basic event, and {name!r} is a gate")
            modules[name] = name
    return modules


def spare_modules(tree: Tree, dialect: str) -> dict[str, str]:
    if not tree.takers:
        return {}
    return {STORM: _of_storm, DFTCALC: _of_dftcalc, KEPLER: _of_kepler}[dialect](tree)
