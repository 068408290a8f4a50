"""Validators for the methods' options."""

from __future__ import annotations

import numbers
from collections.abc import Callable
from typing import Any

from desim_rel.errors import OptionError, unknown

Validator = Callable[[Any, Any, Any], None]


def _requiring(test: Callable[[Any], bool], wanted: str) -> Validator:
    def check(method: Any, field: Any, value: Any) -> None:
        if not test(value):
            raise OptionError(f"{type(method).__name__}: {field.name} must be {wanted}, not {value!r}")

    return check


def _is_whole(value: Any, least: int) -> bool:
    return isinstance(value, numbers.Integral) and not isinstance(value, bool) and int(value) >= least


def whole_from(least: int) -> Validator:
    return _requiring(lambda value: _is_whole(value, least), f"a whole number from {least} up")


def whole_or_none(least: int) -> Validator:
    return _requiring(
        lambda value: value is None or _is_whole(value, least), f"a whole number from {least} up"
    )


def one_of(*choices: str) -> Validator:
    def check(method: Any, field: Any, value: Any) -> None:
        if value not in choices:
            raise OptionError(f"{type(method).__name__}: {unknown(field.name, value, choices)}")

    return check


proper_fraction = _requiring(lambda value: isinstance(value, float) and 0 < value < 1, "above 0 and below 1")
flag = _requiring(lambda value: isinstance(value, bool), "True or False")
probability = _requiring(lambda value: isinstance(value, int | float) and 0 <= value <= 1, "from 0 to 1")
