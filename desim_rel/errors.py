"""The errors that the package raises on purpose."""

from __future__ import annotations

import difflib
import numbers
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager

Place = tuple[str | int, ...]


class DesimError(Exception):
    """Base of all errors whose message is meant for the user as it stands."""


class ModelError(DesimError, ValueError):
    """A model is malformed. `place` holds the keys that lead to the fault; a reader adds file and line."""

    def __init__(self, cause: str, place: Place = (), file: str | None = None, line: int | None = None):
        super().__init__(cause, place, file, line)
        self.cause, self.place, self.file, self.line = cause, place, file, line

    def __str__(self) -> str:
        source = ":".join(str(part) for part in (self.file, self.line) if part is not None)
        keys = "".join(f"[{key}]" if isinstance(key, int) else f".{key}" for key in self.place)
        return ": ".join(part for part in (source, keys.removeprefix("."), self.cause) if part)


class UnsupportedError(DesimError):
    """A method or an engine cannot serve this model or measure. The message names one that can."""


class OptionError(DesimError, ValueError):
    """An argument of a run is out of range, misspelt or at odds with another."""


@contextmanager
def inside(*keys: str | int) -> Iterator[None]:
    """Prefix the place of any ModelError that the block raises."""
    try:
        yield
    except ModelError as error:
        raise ModelError(error.cause, (*keys, *error.place), error.file, error.line) from None


@contextmanager
def in_file(file: str) -> Iterator[None]:
    """Name the file in any ModelError that the block raises."""
    try:
        yield
    except ModelError as error:
        raise ModelError(error.cause, error.place, file, error.line) from None


def cycle_text(names: Sequence[str]) -> str:
    """Word a cycle of names, without its middle if it is long."""
    return " -> ".join(names if len(names) < 12 else [*names[:6], "...", *names[-3:]])


def unknown(what: str, name: object, known: Iterable[str]) -> str:
    """Word the complaint about an unknown name, with the nearest valid spelling."""
    spellings = {choice.casefold(): choice for choice in known}
    nearest = difflib.get_close_matches(str(name).casefold(), spellings, n=1, cutoff=0.5)
    if nearest:
        return f"unknown {what} {name!r}; did you mean {spellings[nearest[0]]!r}?"
    if not spellings:
        return f"unknown {what} {name!r}; none is defined"
    choices = list(spellings.values())
    return f"unknown {what} {name!r}; choose from {', '.join(choices[:20])}{', ...' * (len(choices) > 20)}"


def whole_option(name: str, value: object, least: int, most: int) -> int:
    if isinstance(value, bool) or not isinstance(value, numbers.Integral) or not least <= int(value) <= most:
        raise OptionError(f"{name} must be a whole number from {least} to {most:,}, not {value!r}")
    return int(value)
