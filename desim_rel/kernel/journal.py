"""Undo for branches. A row is saved the first time a branch changes it, so a branch costs what it touches.

Branches nest. A row's `stamp` is the depth of the branch that last saved it.
"""

from __future__ import annotations

from typing import Any, TypeVar

from desim_rel.kernel.compiler import compiled, seldom, share
from desim_rel.kernel.layout import Plant
from desim_rel.kernel.structs import WORD, address_of, copy_words, dtype_of, words_in, writable

Row = TypeVar("Row", bound=Any)

PATH_WORDS = (dtype_of(Plant).names or ()).index("depth")


@compiled
def save(plant: Plant, address: int, words: int) -> None:
    top = plant.journal_top
    copy_words(address_of(plant.journal) + WORD * top, address, words)
    plant.journal[top + words] = address
    plant.journal[top + words + 1] = words
    plant.journal_top = top + words + 2


@seldom
def _save_row(plant: Plant, address: int, words: int) -> None:
    save(plant, address, words)


def edit(plant: Plant, row: Row) -> Row:
    """The row, ready to be changed."""
    changeable: Row = writable(row)
    if row.stamp < plant.depth:
        _save_row(plant, address_of(row), words_in(row))
        changeable.stamp = plant.depth
    return changeable


share(edit)


@compiled
def branch(plant: Plant) -> int:
    """Begin a branch, and return the mark that undoes it."""
    mark = plant.journal_top
    save(plant, address_of(plant), PATH_WORDS)
    plant.depth += 1
    return mark


@compiled
def undo(plant: Plant, mark: int) -> None:
    """Undo the latest branch."""
    top = plant.journal_top
    while top > mark:
        words, address = plant.journal[top - 1], plant.journal[top - 2]
        top -= words + 2
        copy_words(address, address_of(plant.journal) + WORD * top, words)
    plant.journal_top = top
    plant.depth -= 1
