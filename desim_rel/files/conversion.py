"""Writes a model in the format that a file's name asks for."""

from __future__ import annotations

import logging
import os

from desim_rel.errors import ModelError, OptionError, UnsupportedError
from desim_rel.files.model_file import read_model
from desim_rel.files.model_writer import model_text
from desim_rel.files.open_psa.writer import open_psa_text
from desim_rel.files.wording import wording_of
from desim_rel.model import Model

ENDINGS = (".yaml", ".yml", ".xml")


def check_ending(file: str) -> str:
    if (ending := os.path.splitext(file)[1].lower()) not in ENDINGS:
        raise OptionError(
            f"the last file is the one to write, and {file} must end in .yaml for a model file, or in "
            ".xml for Open-PSA"
        )
    return ending


def converted(model: Model, file: str, heading: str = "") -> bytes:
    """What to write to the file. Raises UnsupportedError for a model that its format cannot hold."""
    wording = wording_of(model)
    if check_ending(file) == ".xml":
        return open_psa_text(wording).encode()
    data = model_text(wording, heading).encode()
    try:
        is_same = read_model(data, file) == wording.model
    except ModelError as error:
        raise UnsupportedError(f"as a model file, this could not be read again: {error.cause}") from None
    if not is_same:
        raise UnsupportedError("as a model file, this would not be read as the same model")
    if lost := [name for name in model.parameters if name not in wording.model.parameters]:
        logging.getLogger("desim_rel").warning(
            "written as plain numbers, since a model file cannot say what they do: %s", ", ".join(lost)
        )
    return data
