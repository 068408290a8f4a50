"""From a Galileo file to a model: in the dialect that is given, or in all that fit if they agree."""

from __future__ import annotations

import logging

from desim_rel.errors import ModelError
from desim_rel.files.galileo.dependencies import Dependencies
from desim_rel.files.galileo.dialects import DFTCALC, DIALECTS, NotInDialect, possible_dialects
from desim_rel.files.galileo.draft import Draft
from desim_rel.files.galileo.events import add_events
from desim_rel.files.galileo.gates import add_gates
from desim_rel.files.galileo.inspections import add_inspections
from desim_rel.files.galileo.repairs import add_repairs
from desim_rel.files.galileo.restrictions import (
    Restrictions,
    add_turns,
    with_draws_as_triggers,
    with_sequences_as_gates,
)
from desim_rel.files.galileo.spares import add_spares
from desim_rel.files.galileo.statements import parse_tree
from desim_rel.files.galileo.tree import WITH_OUTPUT, BasicEvent, Element, Tree, fault
from desim_rel.inputs.bulk import in_bulk
from desim_rel.model import Model
from desim_rel.model.fields import choice

_ASK = "say which is meant with --dialect storm or --dialect dftcalc (dialect= in Python)"


def read_galileo(text: str, file: str, dialect: str | None = None) -> Model:
    """The model of a fault tree. `file` names it in errors, and `dialect` is one of DIALECTS.

    Raises ModelError, with the line, if the tree is malformed or has a construct that is not supported, or if
    no dialect is given and those that fit would read it differently.
    """
    try:
        dialect = None if dialect is None else choice(dialect, "dialect", DIALECTS)
        with in_bulk():
            tree = parse_tree(text)
            draft = _agreed(tree, possible_dialects(tree, dialect))
            model = draft.model()
    except ModelError as error:
        raise ModelError(error.cause, file=file, line=error.line) from None
    for notice, (first, *others) in draft.notices.items():
        more = f" and {len(others):,} more" if others else ""
        logging.getLogger("desim_rel").warning("%s:%d: %r%s: %s", file, first.line, first.name, more, notice)
    return model


def _check_outputs(tree: Tree) -> None:
    """Only a gate that can fail may list one that cannot, and it then does not count it."""
    if tree.top not in tree.children:
        top = tree.gates[tree.top]
        raise fault(top, f"{top.word} has no output, so it cannot be the top event", NotInDialect)
    for gate in tree.gates.values():
        for name in () if gate.kind in WITH_OUTPUT else gate.inputs:
            if name not in tree.children:
                raise fault(gate, f"its input {name!r} has no output", NotInDialect)


def _draft(tree: Tree, dialect: str) -> Draft:
    tree = with_sequences_as_gates(tree) if dialect == DFTCALC else with_draws_as_triggers(tree)
    _check_outputs(tree)
    draft = Draft(tree, dialect)
    add_events(draft)
    add_repairs(draft)
    dependencies = Dependencies(draft)
    # From here on it is settled how each element's failure is read.
    add_gates(draft)
    dependencies.add_masks()
    add_spares(draft)
    add_turns(draft)
    dependencies.add_shocks(Restrictions(draft))
    add_inspections(draft)
    return draft


def _why(element: Element) -> str:
    """What Storm and DFTCalc make of an element that they do not read alike, if it is the cause."""
    if not isinstance(element, BasicEvent):
        return "seq has no output in Storm, and is a gate in DFTCalc" * (element.word == "seq")
    if element.numbers.get("prob"):
        return "prob is the chance of being failed from the start in Storm, and of ever failing in DFTCalc"
    if element.numbers.get("res"):
        return "res is ignored by Storm, and is the chance that a failure is undone in DFTCalc"
    return "dorm is missing, and is then 1 in Storm and 0 in DFTCalc" * ("dorm" not in element.numbers)


def _agreed(tree: Tree, dialects: list[str]) -> Draft:
    """Raises ModelError unless those of the dialects that take the tree make the same model of it."""
    drafts, errors = [], []
    for dialect in dialects:
        try:
            drafts.append(_draft(tree, dialect))
        except ModelError as error:
            errors.append(error)
    errors.sort(key=lambda error: isinstance(error, NotInDialect))
    if not drafts:
        raise errors[0]
    if errors and not isinstance(errors[0], NotInDialect):
        raise ModelError(f"{errors[0].cause}; the dialects differ here, so {_ASK}", line=errors[0].line)
    differences = drafts[0].differences(drafts[1]) if len(drafts) > 1 else []
    for element in sorted(differences, key=lambda element: (not _why(element), element.name in tree.events)):
        why = _why(element) or "Storm and DFTCalc differ on when this part of a spare is dormant"
        raise fault(element, f"{why}; {_ASK}")
    return drafts[0]
