"""Which parts each piece of a formula reads, found in one pass however much the pieces share."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence

from desim_rel.model.formula import Apply, Connected, Constant, Down, Edge, Formula, components_of, walk
from desim_rel.modular.timetable import levels_in

NOBODY, MANY = -1, -2


def _joint(owners: Iterable[int]) -> int:
    found = set(owners) - {NOBODY}
    return MANY if len(found) > 1 else found.pop() if found else NOBODY


class Owners:
    """The one part that a piece of the `roots` reads: NOBODY for a constant, and MANY for anything else.

    `parts` numbers the part of each component. One that it leaves out, or a profile, counts as MANY.
    """

    def __init__(self, roots: Sequence[Formula], edges: Sequence[Edge], parts: Mapping[int, int]):
        self._parts, self._roots, self._found = parts, roots, dict[int, int]()
        links = Connected(0, 0)
        read = (parts.get(index, MANY) for index in components_of(links, edges))
        self._of_links = MANY if levels_in([links], edges) else _joint(read)
        for piece in walk(*roots):
            if isinstance(piece, Apply):
                self._found[id(piece)] = _joint(map(self.of, piece.operands))

    def of(self, piece: Formula) -> int:
        if isinstance(piece, Apply):
            return self._found[id(piece)]
        if isinstance(piece, Constant | Connected):
            return NOBODY if isinstance(piece, Constant) else self._of_links
        return _joint(self._parts.get(index, MANY) for index in components_of(piece, ()) or [MANY])


def read_together(terms: Sequence[Formula], edges: Sequence[Edge]) -> tuple[list[int | None], list[set[int]]]:
    """A component that each term reads, if any, and sets that between them join all that each term reads."""
    linked, found, ties = components_of(Connected(0, 0), edges), dict[int, int | None](), list[set[int]]()

    def one_of(piece: Formula) -> int | None:
        if isinstance(piece, Apply):
            return found[id(piece)]
        if isinstance(piece, Connected):
            return min(linked, default=None)
        if isinstance(piece, Down) and len(piece.components) > 1:
            ties.append(set(piece.components))
        return min(components_of(piece, ()), default=None)

    for piece in walk(*terms):
        if isinstance(piece, Apply):
            read = {index for index in map(one_of, piece.operands) if index is not None}
            found[id(piece)] = min(read, default=None)
            ties += [read] * (len(read) > 1)
        elif isinstance(piece, Connected) and linked not in ties[:1]:
            ties.insert(0, linked)
    return [one_of(term) for term in terms], ties
