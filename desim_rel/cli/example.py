"""`desim-rel example`."""

from __future__ import annotations

from pathlib import Path
from typing import Annotated

import typer

import desim_rel as dr
from desim_rel.cli import terminal
from desim_rel.cli.tables import table
from desim_rel.errors import OptionError, unknown

LESSONS = "lessons"


def _examples_folder() -> Path:
    """A wheel has it inside the package, and a checkout beside it."""
    package = Path(__file__).resolve().parent.parent
    return package / "examples" if any(package.glob("examples/*.yaml")) else package.parent / "examples"


def example(
    name: Annotated[
        str | None, typer.Argument(metavar="[NAME]", help="The model to copy, or lessons for the course.")
    ] = None,
) -> None:
    """List the bundled models and lessons, or copy one into this folder."""
    folder = _examples_folder()
    models = {path.stem: path for path in sorted(folder.glob("*.yaml"))}
    lessons = {path.stem: path for path in sorted(folder.glob(f"{LESSONS}/*.py"))}
    if name is None:
        blocks = [
            table(["name", "model"], [(stem, dr.load(path).name) for stem, path in models.items()]),
            table(["name", "lesson"], [(stem, _title(path)) for stem, path in lessons.items()]),
            f"To copy one into this folder: desim-rel example NAME\n"
            f"For all lessons: desim-rel example {LESSONS}",
        ]
        terminal.show("\n\n".join(blocks))
        return
    wanted = name.lower().removesuffix(".yaml").removesuffix(".py").replace("-", "_")
    if wanted in models:
        text = models[wanted].read_text(encoding="utf-8")
        commands = [
            line.removeprefix("# ") for line in text.splitlines() if line.startswith("#   desim-rel ")
        ]
        terminal.show("\n".join([f"{_copy(text, Path(models[wanted].name))} Try:", *commands]))
    elif chosen := [path for stem, path in lessons.items() if wanted in (LESSONS, stem)]:
        _copy_lessons(chosen)
    else:
        raise OptionError(unknown("example", name, [*models, LESSONS, *lessons]))


def _title(lesson: Path) -> str:
    return lesson.read_text(encoding="utf-8").splitlines()[1].lstrip("# ")


def _copy_lessons(lessons: list[Path]) -> None:
    """A lesson that the user has changed stays, and does not hold up the others."""
    refusals = []
    for lesson in lessons:
        try:
            terminal.show(_copy(lesson.read_text(encoding="utf-8"), Path(lesson.name)))
        except OptionError as error:
            refusals.append(str(error))
    if refusals:
        raise OptionError("\n".join(refusals))
    terminal.show(f"Try it, or open it as a notebook:\n  python {lessons[0].name}")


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
