"""`desim-rel example`."""

from __future__ import annotations

from pathlib import Path
from typing import Annotated

import typer

import desim_rel as dr
from desim_rel.cli import terminal
from desim_rel.cli.tables import table
from desim_rel.errors import OptionError, unknown


def bundled_models() -> dict[str, Path]:
    """The example models by name. A wheel has them inside the package, and a checkout beside it."""
    package = Path(__file__).resolve().parent.parent
    inside, beside = (sorted((folder / "examples").glob("*.yaml")) for folder in (package, package.parent))
    return {path.stem: path for path in inside or beside}


def example(
    name: Annotated[str | None, typer.Argument(metavar="[NAME]", help="The model to copy.")] = None,
) -> None:
    """List the bundled models, or copy one into this folder."""
    models = bundled_models()
    if name is None:
        listing = table(["name", "model"], [(stem, dr.load(path).name) for stem, path in models.items()])
        terminal.show(f"{listing}\n\nTo copy one into this folder: desim-rel example NAME")
        return
    original = models.get(name.lower().removesuffix(".yaml").replace("-", "_"))
    if original is None:
        raise OptionError(unknown("example", name, models))
    text = original.read_text(encoding="utf-8")
    outcome = _copy(text, Path(original.name))
    commands = [line.removeprefix("# ") for line in text.splitlines() if line.startswith("#   desim-rel ")]
    terminal.show("\n".join([f"{outcome} Try:", *commands]))


def _copy(text: str, copy: Path) -> str:
    try:
        if copy.is_file() and copy.read_text(encoding="utf-8", errors="replace") == text:
            return f"{copy} is here already."
        stream = copy.open("x", encoding="utf-8")
        try:
            with stream:
                stream.write(text)
        except OSError:
            copy.unlink()
            raise
    except FileExistsError:
        raise OptionError(
            f"{copy} exists and differs from the example; rename it, or change folder"
        ) from None
    except OSError as error:
        raise OptionError(f"{copy} cannot be written: {error.strerror}") from None
    return f"Wrote {copy}."
