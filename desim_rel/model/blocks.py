"""Reliability block diagrams, as a way to write `fails_when` in Python.

A part is a component's name, standing for each of its units, or another block.
"""

from __future__ import annotations

from desim_rel.distributions.law import whole
from desim_rel.errors import ModelError


class Block(str):
    """The condition under which a block has failed."""

    __slots__ = ()


def _split(parts: tuple[str, ...]) -> tuple[str, list[str]]:
    if not parts:
        raise ModelError("a block needs at least one part")
    quoted = [f"'{part}'" if '"' in part else f'"{part}"' for part in parts if not isinstance(part, Block)]
    return ", ".join(quoted), [f"({part})" for part in parts if isinstance(part, Block)]


def series(*parts: str) -> Block:
    """Works while all of its parts do."""
    names, blocks = _split(parts)
    return Block(" or ".join([f"down({names}) >= 1"] * bool(names) + blocks))


def parallel(*parts: str) -> Block:
    """Works while any of its parts does."""
    names, blocks = _split(parts)
    return Block(" and ".join([f"up({names}) == 0"] * bool(names) + blocks))


def k_out_of_n(k: int, *parts: str) -> Block:
    """Works while at least `k` of its parts do."""
    names, blocks = _split(parts)
    working = [f"up({names})"] * bool(names) + [f"(not {block})" for block in blocks]
    return Block(f"{' + '.join(working)} < {whole(k, 'k', least=1)}")
