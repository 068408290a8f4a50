"""The decorators that hand functions to Numba, and the entry points through which Python calls them."""

from __future__ import annotations

import logging
import threading
import typing
from collections.abc import Callable
from contextlib import ExitStack
from pathlib import Path
from typing import Any, TypeVar

import numba

from desim_rel.jit.cache import cache_folder, turn_to_compile
from desim_rel.jit.linking import WholeProgram, register_fragment
from desim_rel.jit.structs import numba_type
from desim_rel.sampling.stop import clock

F = TypeVar("F", bound=Callable[..., Any])

_lock = threading.Lock()
_log = logging.getLogger("desim_rel")


def compiled(function: F, *attributes: str) -> F:
    """Let compiled code call this function. It is compiled once, for the types in its annotations."""

    def declared(_: tuple[Any, ...]) -> tuple[Any, ...]:
        hints = typing.get_type_hints(function)
        return tuple(numba_type(hint) for name, hint in hints.items() if name != "return")

    register_fragment(function, declared, *attributes)
    return function


def inlined(function: F) -> F:
    """As `compiled`, for a small function on the path of every event."""
    return compiled(function, "alwaysinline")


def seldom(function: F) -> F:
    """As `compiled`, for a function that is kept out of the way of the common path."""
    return compiled(function, "noinline", "cold")


def share(function: Callable[..., Any], *annotations: Any) -> None:
    """Let compiled code call a plain function, with arguments of these types, or else of the caller's."""
    wanted = tuple(numba_type(annotation) for annotation in annotations)
    register_fragment(function, lambda given: wanted or tuple(map(numba.types.unliteral, given)))


class EntryPoint:
    """A compiled function of one address that Python can call. It releases the interpreter's lock."""

    def __init__(self, function: Callable[[int], int], title: str):
        self._function, self._title = function, title
        self._ready: Any = None

    def __call__(self, address: int) -> int:
        return int((self._ready or self.load())(address))

    def load(self) -> Any:
        """Load the function from the cache, or compile it and say so."""
        with clock.paused(), _lock:
            if self._ready is None:
                self._ready = self._build()
        return self._ready

    def _build(self) -> Any:
        dispatcher = numba.njit(
            nogil=True, _nrt=False, error_model="numpy", no_cfunc_wrapper=True, pipeline_class=WholeProgram
        )(self._function)
        folder = cache_folder(self._function.__module__)
        if folder is not None:
            previous, numba.config.CACHE_DIR = numba.config.CACHE_DIR, str(folder)
            try:
                dispatcher.enable_caching()
            finally:
                numba.config.CACHE_DIR = previous
        name = self._function.__name__

        def is_saved() -> bool:
            return folder is not None and any(Path(dispatcher.stats.cache_path).glob(f"*.{name}-*.nbc"))

        with ExitStack() as turn:
            if folder is not None and not is_saved():
                turn.enter_context(turn_to_compile(folder / f"{name}.lock", self._title))
            if not is_saved():
                _log.warning("Compiling %s. This takes up to half a minute, and happens once.", self._title)
            try:
                dispatcher.compile((numba.int64,))
            except OSError:  # a full disk fails the saving, after the compiling
                if not dispatcher.overloads:
                    raise
        return dispatcher


def entry_point(title: str) -> Callable[[Callable[[int], int]], EntryPoint]:
    """Make an entry point; `title` names it in the message that announces its compilation."""
    return lambda function: EntryPoint(function, title)
