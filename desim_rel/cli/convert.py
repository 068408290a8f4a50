"""`desim-rel convert`."""

from __future__ import annotations

from pathlib import Path
from typing import Annotated

import typer

from desim_rel.cli import terminal
from desim_rel.cli.options import ModelSource, refuse_overwriting, save


def convert(
    source: ModelSource,
    target: Annotated[
        Path,
        typer.Argument(
            metavar="OUT", readable=False, help="The file to write: a model file (.yaml) or Open-PSA (.xml)."
        ),
    ],
) -> None:
    """Write a fault tree as a model file, or a static model as Open-PSA."""
    from desim_rel.files.conversion import check_ending, converted

    check_ending(str(target))
    refuse_overwriting("convert", target, source.files)
    heading = f"Converted from {', '.join(file.name for file in source.files)}."
    save(target, converted(source.load(), str(target), heading))
    terminal.show(f"Wrote {target}.")
