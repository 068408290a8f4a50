"""What Open-PSA files define, and which definition each name refers to."""

from __future__ import annotations

import graphlib
import unicodedata
from collections.abc import Iterable, Mapping, Sequence

import attrs

from desim_rel.errors import cycle_text, unknown
from desim_rel.files.open_psa.elements import ROOTS, Element

GATE, BASIC, HOUSE, PARAMETER, GROUP = "gate", "basic-event", "house-event", "parameter", "CCF-group"
EVENTS = (GATE, BASIC, HOUSE)
LONGEST_NAME = 250

_LEAVES = tuple(f"define-{kind}" for kind in (*EVENTS, PARAMETER, GROUP))
_CONTENTS = {
    **dict.fromkeys(ROOTS, ("define-fault-tree", "model-data", *_LEAVES)),
    **dict.fromkeys(("define-fault-tree", "define-component"), ("define-component", *_LEAVES)),
    "model-data": _LEAVES,
}
_OWN_ATTRIBUTES = {PARAMETER: ("unit",), GROUP: ("model",)}
_NOT_SUPPORTED = {
    **dict.fromkeys(
        (
            *("define-event-tree", "define-initiating-event", "define-initiating-event-group", "define-rule"),
            *("define-consequence", "define-consequence-group"),
            *("test-initiating-event", "test-functional-event"),
        ),
        "event trees are not supported",
    ),
    "define-substitution": "substitutions are not supported",
    "define-alignment": "alignments are not supported",
    **dict.fromkeys(
        ("define-extern-library", "define-extern-function", "extern-function"),
        "external functions are not supported",
    ),
    "include": "external references are refused; list all the files",
}


def unexpected(element: Element, what: str, known: Iterable[str]) -> Exception:
    """The error for an element that cannot stand here."""
    if element.tag in _NOT_SUPPORTED:
        return element.error(f"<{element.tag}>: {_NOT_SUPPORTED[element.tag]}")
    return element.error(unknown(what, element.tag[:80], known))


def _name_of(element: Element, scope: str = "") -> str:
    name = element.text("name")
    if len(scope) + len(name) > LONGEST_NAME:
        raise element.error(f"the name, with its path, is beyond the limit of {LONGEST_NAME} characters")
    if not name.isprintable() or ('"' in name and "'" in name):
        raise element.error(f"the name {name[:60]!r} holds a control character, or both kinds of quotes")
    return name if name.isascii() else unicodedata.normalize("NFC", name)


@attrs.frozen(eq=False)
class Definition:
    """`name` is the whole path if it is private. `scope` is the path of the tree or component around it.

    `body` has the children but for the label and the attributes. A `group`'s member has none.
    """

    kind: str
    name: str
    scope: str
    element: Element
    body: Sequence[Element] = ()
    label: str = ""
    group: Definition | None = None

    def content(self, what: str) -> Element:
        if len(self.body) != 1:
            raise self.element.error(f"{self.name} must have one {what}, not {len(self.body)}")
        return self.body[0]


def _described(element: Element) -> tuple[list[Element], str]:
    """The children that have a meaning, and the label."""
    body, label = [], ""
    for child in element.children:
        if child.tag == "label":
            child.operands(0)
            label = " ".join("".join(child.words).split())
        elif child.tag == "attributes":
            for each in child.children:
                if each.tag != "attribute":
                    raise unexpected(each, "element", ["attribute"])
                each.operands(0)
        else:
            body.append(child)
    return body, label


class Definitions:
    """Those of all the files, in their order. Events share one set of names; other kinds have their own."""

    def __init__(self, roots: Sequence[Element]):
        self.all: list[Definition] = []
        self.title = roots[0].attributes.get("name", "").strip()
        self._public: dict[tuple[str, str], Definition] = {}
        self._paths: dict[tuple[str, str], Definition] = {}
        self._scopes: dict[str, Element] = {}
        for root in roots:
            self._collect(root, "", private=False)

    def of_kind(self, kind: str) -> list[Definition]:
        return [each for each in self.all if each.kind == kind]

    def _collect(self, container: Element, scope: str, private: bool) -> None:
        for element in _described(container)[0]:
            if element.tag not in _CONTENTS[container.tag]:
                raise unexpected(element, f"element in <{container.tag}>", _CONTENTS[container.tag])
            if element.tag == "model-data":
                element.allow()
                self._collect(element, scope, private)
                continue
            kind, name = element.tag.removeprefix("define-"), _name_of(element, scope)
            element.allow("name", "role", *_OWN_ATTRIBUTES.get(kind, ()))
            role = element.attributes.get("role", "private" if private else "public").strip()
            if role not in ("private", "public"):
                raise element.error(unknown("role", role, ("private", "public")))
            if element.tag in _CONTENTS:
                path = f"{scope}.{name}" if scope else name
                if (first := self._scopes.setdefault(path, element)) is not element:
                    raise _twice(path, first, element)
                self._collect(element, path, role == "private")
            else:
                self._define(kind, element, scope, role == "private")

    def _define(
        self, kind: str, element: Element, scope: str, private: bool, group: Definition | None = None
    ) -> None:
        name = _name_of(element, scope)
        if private and not scope:
            raise element.error(f"{name} is in no fault tree, and so cannot be private")
        path = f"{scope}.{name}" if scope else name
        own = Definition(kind, path if private else name, scope, element, *_described(element), group)
        family = "event" if kind in EVENTS else kind
        # A private name is listed too: it stands in the model, where no other may equal it.
        for table, key in ((self._public, own.name), (self._paths, path)):
            if (first := table.setdefault((family, key), own)) is not own:
                raise _twice(key, first.element, element)
        self.all.append(own)
        for part in own.body if kind == GROUP else ():
            for member in part.operands() if part.tag == "members" else ():
                if member.tag != BASIC:
                    raise unexpected(member, "member", [BASIC])
                member.allow("name")
                member.operands(0)
                self._define(BASIC, member, scope, private, own)

    def find(self, reference: Element, scope: str) -> Definition:
        """What a <gate>, <event>, <parameter> or the like names: in its own scope first, then anywhere."""
        name, kind = _name_of(reference), reference.tag
        reference.operands(0)
        reference.allow("name", *{"event": ("type",), PARAMETER: ("unit",)}.get(kind, ()))
        if "type" in reference.attributes and (kind := reference.text("type")) not in EVENTS:
            raise reference.error(unknown("type", kind, EVENTS))
        family, other = "event" if kind in EVENTS else kind, None
        for table, key in ((self._paths, f"{scope}.{name}"), (self._public, name), (self._paths, name)):
            if found := table.get((family, key)):
                if kind in ("event", found.kind):
                    return found
                other = found
        what = kind.replace("-", " ")
        if other:
            raise reference.error(f"{name} is a {other.kind.replace('-', ' ')}, not a {what}")
        known = [each.name for each in self.all if each.kind in (EVENTS if kind == "event" else (kind,))]
        if kind != GATE and not known:
            raise reference.error(f"{unknown(what, name, known)}; if another file defines it, list that too")
        raise reference.error(unknown(what, name, known))


def _twice(name: str, first: Element, second: Element) -> Exception:
    where = f"line {first.line}" + f" of {first.file}" * (first.file != second.file)
    return second.error(f"{name} is defined twice; it first stands on {where}")


def in_order(uses: Mapping[Definition, Iterable[Definition]]) -> list[Definition]:
    """Each after those that it uses. Raises ModelError for a cycle."""
    try:
        return list(graphlib.TopologicalSorter(uses).static_order())
    except graphlib.CycleError as error:
        cycle = error.args[1][::-1]
        names = [each.name for each in cycle]
        raise cycle[0].element.error(f"the {cycle[0].kind}s form a cycle: {cycle_text(names)}") from None
