"""A random stream whose whole state is a struct: xoshiro256++ (Blackman and Vigna)."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from numba import types

from desim_rel.kernel.compiler import compiled
from desim_rel.kernel.structs import intrinsic, struct


@struct
class Stream:
    a: int
    b: int
    c: int
    d: int


def seed_stream(stream: np.ndarray[Any, Any], seed: np.random.SeedSequence) -> None:
    stream.view(np.uint64)[:] = seed.generate_state(4, np.uint64)


def _on_words(operation: str) -> Callable[[int, int], int]:
    """An operation on 64-bit words. Numba's own shift keeps the sign, and its sum may not wrap."""

    def typer(_: Any, left: Any, right: Any) -> Any:
        signature = types.int64(types.int64, types.int64)
        return signature, lambda context, builder, signature, args: getattr(builder, operation)(*args)

    function: Callable[[int, int], int] = intrinsic(typer)
    return function


_shift_right, _add = _on_words("lshr"), _on_words("add")


@compiled
def uniform(stream: Stream) -> float:
    """Uniform on (0, 1), ends excluded."""
    a, b, c, d = stream.a, stream.b, stream.c ^ stream.a, stream.d ^ stream.b
    total = _add(a, stream.d)
    word = _add((total << 23) | _shift_right(total, 41), a)
    stream.a, stream.b, stream.c, stream.d = a ^ d, b ^ c, c ^ (b << 17), (d << 45) | _shift_right(d, 19)
    return (_shift_right(word, 12) + 0.5) * 2.220446049250313e-16


@compiled
def exponential(stream: Stream) -> float:
    return -math.log(uniform(stream))


@compiled
def below(stream: Stream, count: int) -> int:
    """Uniform on 0, ..., count - 1."""
    return int(uniform(stream) * count) if count > 1 else 0
