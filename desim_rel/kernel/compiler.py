"""How the package's code is compiled, and where the result is kept.

Numba's own cache does not notice an edit to a callee in another file, and wants to write beside the source.
So the cache lives in the user's cache folder, under a hash of every source that compiled code can reach.
"""

from __future__ import annotations

import functools
import hashlib
import logging
import os
import tempfile
import threading
import typing
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

import numba
import platformdirs

from desim_rel.kernel.linking import WholeProgram, register_fragment
from desim_rel.kernel.structs import numba_type
from desim_rel.sampling.stop import clock

F = TypeVar("F", bound=Callable[..., Any])

_PACKAGE = Path(__file__).parent.parent
_SHARED_SOURCES = (
    "distributions/formulas.py",
    "model/formula.py",
    "model/circuit.py",
    "sampling/task.py",
    "sampling/records.py",
    "sampling/tally.py",
    "guidance/guide.py",
)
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


@functools.cache
def _cache_folder(package: str) -> Path | None:
    patterns = dict.fromkeys((*_SHARED_SOURCES, "kernel/**/*.py", f"{package}/**/*.py"))
    digest = hashlib.sha256(numba.__version__.encode())
    for pattern in patterns:
        for source in sorted(_PACKAGE.glob(pattern)):
            digest.update(source.read_bytes())
    root = Path(os.environ.get("DESIM_REL_CACHE") or platformdirs.user_cache_dir("desim-rel"))
    folder = root / digest.hexdigest()[:16]
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError:
        _log.warning("Cannot write to %s; set DESIM_REL_CACHE to keep compiled code between runs.", root)
        return None
    return folder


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
        folder = _cache_folder(self._function.__module__.split(".")[1])
        if folder is not None:
            previous, numba.config.CACHE_DIR = numba.config.CACHE_DIR, str(folder)
            try:
                dispatcher.enable_caching()
            finally:
                numba.config.CACHE_DIR = previous
        if folder is None or not any(
            Path(dispatcher.stats.cache_path).glob(f"*.{self._function.__name__}-*.nbc")
        ):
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
