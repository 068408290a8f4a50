"""Which files a model file may name. A stranger's model must not reach the machine's other files."""

from __future__ import annotations

import os
import stat
from pathlib import Path, PurePath, PureWindowsPath

from desim_rel.errors import ModelError
from desim_rel.inputs.decoding import LARGEST_FILE

TABLE_SUFFIXES = (".csv", ".tsv", ".xlsx")
_OUTSIDE = "a table must lie in the model's folder or below it"


def table_within(folder: Path, name: str) -> Path:
    """The real path of a table in a folder, which is a real path too. No error tells what exists outside."""
    given = PureWindowsPath(name)  # takes both slashes, so that a name means the same on every system
    if given.anchor or ".." in given.parts or ":" in name:
        raise ModelError(f"{_OUTSIDE}; give its path from there, without '..'")
    if not name.isprintable():
        raise ModelError("a table's name cannot hold control characters")
    _check_name(given)
    path = Path(os.path.realpath(folder.joinpath(*given.parts)))
    if not path.is_relative_to(folder):
        raise ModelError(f"{_OUTSIDE}, but {name} is a link that leads out; put a copy there")
    _check_name(path.relative_to(folder))
    return path


def _check_name(path: PurePath) -> None:
    if any(part.startswith(".") for part in path.parts):
        raise ModelError("a table cannot be a hidden file, lie in a hidden folder, or be a link to either")
    if path.suffix.lower() not in TABLE_SUFFIXES:
        raise ModelError(
            f"a table's name, and that of a link's target, must end in {', '.join(TABLE_SUFFIXES)}"
        )


def read_bytes(path: str | os.PathLike[str], name: str) -> bytes:
    """Of an ordinary file, which errors call `name`. A device or a pipe is not even opened."""
    try:
        if not stat.S_ISREG(os.stat(path).st_mode):
            raise ModelError(f"the table {name} is not an ordinary file")
        with open(path, "rb") as stream:
            data = stream.read(LARGEST_FILE + 1)
    except OSError as error:
        raise ModelError(f"the table {name} cannot be read: {error.strerror}") from None
    if len(data) > LARGEST_FILE:
        raise ModelError(f"the table {name} is beyond the limit of {LARGEST_FILE // 10**6} MB")
    return data
