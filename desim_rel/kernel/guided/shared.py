"""Hands the guide's plain Python to the compiler, and lays its tables out for compiled code."""

from __future__ import annotations

import threading
import typing
import weakref
from typing import Any

import attrs
import numpy as np

from desim_rel.analysis import probability
from desim_rel.analysis.modules import Modules
from desim_rel.guidance import aggregation, branching, steering
from desim_rel.guidance.branching import Log
from desim_rel.guidance.guide import Features, Policy
from desim_rel.guidance.steering import Steering
from desim_rel.jit.plain import declare, packable
from desim_rel.jit.structs import Memory
from desim_rel.table import Table

__all__ = ["Log", "Steering", "laid_out"]

_CONSTANT = (Modules, Features, Policy)
for _declaration in _CONSTANT:
    packable(_declaration)
for _module in (probability, steering, aggregation, branching):
    declare(_module)

_laid_out: weakref.WeakKeyDictionary[Any, tuple[Any, Memory]] = weakref.WeakKeyDictionary()
_lock = threading.RLock()


def _fill(memory: Memory, item: Any) -> Any:
    fields = {}
    for name, hint in type(item).__annotations__.items():
        value, origin = getattr(item, name), typing.cast(Any, typing.get_origin(hint))
        if attrs.has(hint):
            value = laid_out(memory, value)
        elif origin is Table:
            value = np.ascontiguousarray(value, typing.get_args(hint)[0])
        fields[name] = value
    return memory.filled(type(item), [fields])


def laid_out(memory: Memory, item: Any) -> Any:
    """One of the guide's objects as a struct. Arrays are used in place, and what never changes is kept."""
    if not isinstance(item, _CONSTANT):
        return _fill(memory, item)
    with _lock:
        if item not in _laid_out:
            own = Memory()
            _laid_out[item] = _fill(own, item), own
        return _laid_out[item][0]
