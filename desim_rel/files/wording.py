"""How names and numbers are spelt in a model file, and what a Model does not keep of its source."""

from __future__ import annotations

import re
from collections.abc import Container, Mapping

import attrs

from desim_rel.errors import Place
from desim_rel.model import Model
from desim_rel.model.syntax import quoted

_BARE = re.compile(r"(?!(?i:and|or|not)$)[A-Za-z_][A-Za-z0-9_]*")


def spelt(name: str) -> str:
    """A name as an expression holds it, in quotes only if it needs them."""
    return name if _BARE.fullmatch(name) else quoted(name)


def unused(wanted: str, taken: Container[str]) -> str:
    """The name, with a number if it needs one."""
    name, number = wanted, 1
    while name in taken:
        number += 1
        name = f"{wanted}_{number}"
    return name


def new_name(wanted: str, taken: set[str]) -> str:
    """That name or one like it, which is then taken too."""
    name = unused(wanted, taken)
    taken.add(name)
    return name


def numeral(value: float) -> str:
    """The shortest text that gives the number back."""
    return re.sub(r"e\+?(-?)0*", r"e\1", repr(float(value)).removesuffix(".0"))


@attrs.frozen
class Wording:
    """A model with the `expressions` of parameters that gave its values, and `labels`, by their places."""

    model: Model
    expressions: Mapping[Place, str] = attrs.Factory(dict)
    labels: Mapping[Place, str] = attrs.Factory(dict)


def wording_of(model: Model) -> Wording:
    """As its file had it, if it came from one."""
    wording: Wording = getattr(model.recipe, "wording", lambda: Wording(model))()
    return wording


def one_line(text: str) -> str:
    """A label, without what would end a comment or is no text."""
    return " ".join("".join(sign if sign.isprintable() else " " for sign in text).split())
