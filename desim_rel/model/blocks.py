"""Reliability block diagrams, as a way to write `fails_when` or `works_when` in Python.

A part is a component's name, standing for each of its units, or another block.
"""

from __future__ import annotations

from desim_rel.distributions.law import whole
from desim_rel.errors import ModelError
from desim_rel.model.fields import text
from desim_rel.model.syntax import quoted


class Block(str):
    """The condition under which a block has failed. `diagram` is the block as an expression has it."""

    diagram = ""


def _block(failure: str, function: str, parts: tuple[str, ...], *first: str) -> Block:
    block = Block(failure)
    spelt = [(part.diagram or f"not ({part})") if isinstance(part, Block) else quoted(part) for part in parts]
    block.diagram = f"{function}({', '.join([*first, *spelt])})"
    return block


def working(value: object, name: str = "") -> str:
    """A converter for an expression in which a block means that it works."""
    return (value.diagram or f"not ({value})") if isinstance(value, Block) else text(value, name)


def _split(parts: tuple[str, ...]) -> tuple[str, list[str]]:
    if not parts:
        raise ModelError("a block needs at least one part")
    names = [quoted(part) for part in parts if not isinstance(part, Block)]
    return ", ".join(names), [f"({part})" for part in parts if isinstance(part, Block)]


def series(*parts: str) -> Block:
    """Works while all of its parts do."""
    names, blocks = _split(parts)
    return _block(" or ".join([f"down({names}) >= 1"] * bool(names) + blocks), "series", parts)


def parallel(*parts: str) -> Block:
    """Works while any of its parts does."""
    names, blocks = _split(parts)
    return _block(" and ".join([f"up({names}) == 0"] * bool(names) + blocks), "parallel", parts)


def k_out_of_n(k: int, *parts: str) -> Block:
    """Works while at least `k` of its parts do."""
    names, blocks = _split(parts)
    terms, least = (
        [f"up({names})"] * bool(names) + [f"(not {block})" for block in blocks],
        whole(k, "k", least=1),
    )
    return _block(f"{' + '.join(terms)} < {least}", "k_out_of_n", parts, str(least))
