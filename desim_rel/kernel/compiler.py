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
import time
import typing
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

import numba
import platformdirs
from numba.extending import overload

from desim_rel.kernel.structs import numba_type

F = TypeVar("F", bound=Callable[..., Any])

_PACKAGE = Path(__file__).parent.parent
_SHARED_SOURCES = ("distributions/formulas.py", "model/formula.py", "model/circuit.py", "sampling/*.py")
_OPTIONS = {"_nrt": False, "error_model": "numpy", "no_cfunc_wrapper": True}
_lock = threading.Lock()
_log = logging.getLogger("desim_rel")


def compiled(function: F) -> F:
    """Let compiled code call this function. It is compiled once, for the types in its annotations."""
    lazy = numba.njit(no_cpython_wrapper=True, **_OPTIONS)(function)
    by_example = lazy.get_call_template

    def by_annotation(args: Any, kwargs: Any) -> Any:
        # Left alone, Numba compiles a further copy for each integer constant that a caller passes.
        if not lazy.overloads:
            hints = typing.get_type_hints(function)
            hints.pop("return")
            lazy.compile(tuple(numba_type(hint) for hint in hints.values()))
            lazy.disable_compile()
        return by_example(args, kwargs)

    lazy.get_call_template = by_annotation
    return typing.cast(F, lazy)


def share(function: Callable[..., Any], *annotations: Any) -> None:
    """Let compiled code call a plain Python function of another package, with arguments of these types."""
    wanted = tuple(numba_type(annotation) for annotation in annotations)

    def implementation(*given: Any) -> Any:
        return function if given == wanted else None

    overload(function, jit_options={"no_cpython_wrapper": True, **_OPTIONS}, strict=False)(implementation)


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
        global compile_seconds
        with _lock:
            if self._ready is None:
                started = time.perf_counter()
                self._ready = self._build()
                compile_seconds += time.perf_counter() - started
        return self._ready

    def _build(self) -> Any:
        dispatcher = numba.njit(nogil=True, **_OPTIONS)(self._function)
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


# Time spent loading and compiling, which a run's time limit does not count.
compile_seconds = 0.0


def entry_point(title: str) -> Callable[[Callable[[int], int]], EntryPoint]:
    """Make an entry point; `title` names it in the message that announces its compilation."""
    return lambda function: EntryPoint(function, title)
