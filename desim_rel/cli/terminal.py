"""Results go to stdout; progress, notices and errors to stderr. Users' text is never taken for commands."""

from __future__ import annotations

import io
import logging
import os
import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from typing import TYPE_CHECKING

import typer

from desim_rel.display.text import escape_controls as escape_controls

if TYPE_CHECKING:
    from desim_rel.estimation.result import Result

NOT_SAVED, BAD_INPUT, INTERRUPTED = 1, 2, 130  # exit statuses

Progress = Callable[[float, Sequence["Result"]], None]


def tell(text: str) -> None:
    """Print to stderr. A run goes on even if nobody can be told."""
    with suppress(OSError):
        print(escape_controls(text), file=sys.stderr, flush=True)


def show(text: str) -> None:
    """Print to stdout. If that fails, as on a full disk, print to stderr and exit."""
    try:
        print(escape_controls(text), flush=True)
    except OSError as error:
        # Python would try the unwritten text again on exit, and complain.
        with suppress(OSError), open(os.devnull, "w") as nowhere:
            os.dup2(nowhere.fileno(), sys.stdout.fileno())
        if not isinstance(error, BrokenPipeError):
            tell(f"error: the output cannot be written ({error.strerror}), so here it is:\n{text}")
        raise typer.Exit(NOT_SAVED) from None


class _Notices(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        tell(record.getMessage())


@contextmanager
def attached() -> Iterator[None]:
    """Print the package's notices, and let no encoding of the terminal's raise an error."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    logger, handler = logging.getLogger("desim_rel"), _Notices(logging.WARNING)
    logger.addHandler(handler)
    try:
        yield
    finally:
        logger.removeHandler(handler)


@contextmanager
def progress_bar(title: str) -> Iterator[Progress | None]:
    """A `progress` function for a run, or None if stderr is no terminal. The bar is erased at the end."""
    if not sys.stderr.isatty():
        yield None
        return
    from rich import progress
    from rich.console import Console

    with progress.Progress(
        progress.TextColumn("{task.description}", markup=False),
        progress.BarColumn(bar_width=20),
        progress.TaskProgressColumn(),
        progress.TimeElapsedColumn(),
        progress.TextColumn("{task.fields[estimate]}", markup=False),
        console=Console(stderr=True),
        transient=True,
        redirect_stdout=False,
        refresh_per_second=4,
    ) as bar:
        task = bar.add_task(escape_controls(title), total=None, estimate="")

        def update(done: float, results: Sequence[Result]) -> None:
            from desim_rel.estimation.result import shown_digits

            widest = max(results, key=lambda result: result.rel_error, default=None)
            estimate = (
                f"{widest.value:.{shown_digits(widest, 4)}g} ±{widest.rel_error:.1%}"
                if widest and widest.rel_error < 10
                else ""
            )
            bar.update(task, total=1, completed=done, estimate=estimate)

        yield update
