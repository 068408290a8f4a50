"""Lets results show themselves in a notebook without importing `display`, which lies above them."""

from __future__ import annotations

from collections.abc import Callable

_renderer: Callable[..., str] | None = None


def register_renderer(renderer: Callable[..., str]) -> None:
    """Set the function that makes HTML of whatever is `Displayed`."""
    global _renderer
    _renderer = renderer


class Displayed:
    """Shown in a notebook as the tables that the command line prints."""

    __slots__ = ()

    def _repr_html_(self) -> str | None:
        return _renderer(self) if _renderer else None
