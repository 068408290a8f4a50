"""A random stream whose whole state is a struct: xoshiro256++ (Blackman and Vigna)."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils

from desim_rel.jit.compiler import compiled, inlined, seldom
from desim_rel.jit.structs import intrinsic, struct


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


def _constant_table(values: list[float]) -> Callable[[int], float]:
    """A compiled look-up in numbers that become part of the machine code."""
    kind = ir.ArrayType(ir.DoubleType(), len(values))

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        name = f"table_{abs(hash(tuple(values)))}"
        table = builder.module.globals.get(name) or cgutils.global_constant(builder, name, kind(values))
        return builder.load(builder.gep(table, [args[0].type(0), args[0]]))

    function: Callable[[int], float] = intrinsic(lambda _, index: (types.float64(types.int64), generate))
    return function


def _ziggurat() -> list[float]:
    """The widths of 256 layers of equal area under exp(-x), from the base up (Marsaglia and Tsang)."""
    area = (_TAIL_START + 1) * math.exp(-_TAIL_START)
    widths = [_TAIL_START + 1, _TAIL_START]
    while len(widths) < 256:
        widths.append(-math.log(math.exp(-widths[-1]) + area / widths[-1]))
    return [*widths, 0.0]


_TAIL_START = 7.69711747013104972
_layer_width = _constant_table(_ziggurat())


@inlined
def _word(stream: Stream) -> int:
    a, b, c, d = stream.a, stream.b, stream.c ^ stream.a, stream.d ^ stream.b
    total = _add(a, stream.d)
    stream.a, stream.b, stream.c, stream.d = a ^ d, b ^ c, c ^ (b << 17), (d << 45) | _shift_right(d, 19)
    return _add((total << 23) | _shift_right(total, 41), a)


@inlined
def _fraction(word: int) -> float:
    return (_shift_right(word, 12) + 0.5) * 2.220446049250313e-16


@inlined
def uniform(stream: Stream) -> float:
    """Uniform on (0, 1), ends excluded."""
    return _fraction(_word(stream))


@seldom
def _exponential_from(stream: Stream, word: int) -> float:
    while True:
        layer = word & 255
        x = _fraction(word) * _layer_width(layer)
        if x < _layer_width(layer + 1):
            return x
        if not layer:
            return _TAIL_START - math.log(uniform(stream))
        low, high = math.exp(-_layer_width(layer)), math.exp(-_layer_width(layer + 1))
        if low + uniform(stream) * (high - low) < math.exp(-x):
            return x
        word = _word(stream)


@inlined
def exponential(stream: Stream) -> float:
    """By the ziggurat method, whose first try needs no logarithm and nearly always serves."""
    word = _word(stream)
    x = _fraction(word) * _layer_width(word & 255)
    return x if x < _layer_width((word & 255) + 1) else _exponential_from(stream, word)


@compiled
def below(stream: Stream, count: int) -> int:
    """Uniform on 0, ..., count - 1."""
    return int(uniform(stream) * count) if count > 1 else 0
