"""Where compiled code is kept, and under which key.

Numba's own cache does not notice an edit to a callee or a constant in another file, and wants to write beside
the source. So each entry point has a folder in the user's cache, named by a hash of all that it imports.
"""

from __future__ import annotations

import functools
import hashlib
import logging
import os
import re
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

import numba
import platformdirs

PACKAGE = Path(__file__).parent.parent
# Parsing every module would slow each start. Ruff keeps imports absolute, and one to a line.
_IMPORT = re.compile(r"^ *(?:from (desim_rel[\w.]*) import (\([^)]*\)|.*)|import (desim_rel[\w.]*))", re.M)
# Seconds after which another process is taken to be stuck, as one that was suspended while it compiled.
LONGEST_WAIT = 120.0
_log = logging.getLogger("desim_rel")


def _source_of(module: str, package: Path) -> Path | None:
    stem = package.joinpath(*module.split(".")[1:])
    return next((path for path in (stem / "__init__.py", stem.with_suffix(".py")) if path.is_file()), None)


def _imports(source: str) -> Iterator[str]:
    """The modules that a source names, and each imported name as if it were a submodule."""
    for module, names, whole in _IMPORT.findall(source):
        yield module or whole
        yield from (f"{module}.{name}" for name in re.findall(r"\b[a-z_][a-z_0-9]*", names))


def reachable_sources(module: str, package: Path = PACKAGE) -> dict[str, str]:
    """The text of a module, and of all in the package that it imports, however indirectly."""
    sources: dict[str, str] = {}
    seen, waiting = {module}, [module]
    while waiting:
        if path := _source_of(name := waiting.pop(), package):
            sources[name] = path.read_text(encoding="utf-8")
            fresh = set(_imports(sources[name])) - seen
            seen |= fresh
            waiting += fresh
    return sources


def cache_key(module: str, package: Path = PACKAGE) -> str:
    sources = sorted(reachable_sources(module, package).items())
    return hashlib.sha256(repr((numba.__version__, sources)).encode()).hexdigest()[:16]


@functools.cache
def cache_folder(module: str) -> Path | None:
    """The folder for a module's entry points; None, with a notice, if it cannot be written."""
    root = Path(os.environ.get("DESIM_REL_CACHE") or platformdirs.user_cache_dir("desim-rel"))
    folder = root / cache_key(module)
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError:
        _log.warning("Cannot write to %s; set DESIM_REL_CACHE to keep compiled code between runs.", root)
        return None
    return folder


@contextmanager
def turn_to_compile(path: Path, title: str) -> Iterator[None]:
    """Wait for any other process that holds the lock at `path`. A lock that cannot be had stops no run."""
    import filelock  # only a first run needs it

    lock = filelock.FileLock(path)
    with ExitStack() as held:
        # A Timeout is an OSError, and some network file systems have no locks.
        with suppress(OSError, NotImplementedError):
            try:
                held.enter_context(lock.acquire(timeout=0))
            except filelock.Timeout:
                _log.warning("Waiting for another process that is compiling %s.", title)
                held.enter_context(lock.acquire(timeout=LONGEST_WAIT))
        yield
