"""The annotation for a flat table, in code that runs as plain Python and is also compiled."""

from __future__ import annotations

from typing import TYPE_CHECKING, Generic, TypeVar

T = TypeVar("T")


class Table(Generic[T]):
    """In compiled code, the address of the first of a run of T. In plain Python, a list or an array."""

    if TYPE_CHECKING:

        def __getitem__(self, index: int) -> T: ...
        def __setitem__(self, index: int, value: T) -> None: ...
        def __len__(self) -> int: ...  # for plain Python only
