"""A random generator that notes the probabilities which a model asks of it, so that a rare one is known."""

from __future__ import annotations

import operator
from collections.abc import Callable
from typing import Any

import numpy as np

Note = Callable[[float], None]


def _noting(compare: Callable[[float, Any], Any]) -> Callable[[_Drawn, Any], Any]:
    def compared(self: _Drawn, other: Any) -> Any:
        if isinstance(other, float):
            self.note(other)
        return compare(float(self), other)

    return compared


class _Drawn(float):
    """A number from 0 to 1. What it is compared with is a probability."""

    note: Note
    __lt__, __le__, __gt__, __ge__ = map(_noting, (operator.lt, operator.le, operator.gt, operator.ge))


class WatchedGenerator(np.random.Generator):
    """Draws as `rng` does, from the same stream."""

    def __init__(self, rng: np.random.Generator, note: Note):
        super().__init__(rng.bit_generator)
        self._note = note

    def random(self, *arguments: Any, **keywords: Any) -> Any:
        if arguments or keywords:
            return super().random(*arguments, **keywords)
        drawn = _Drawn(super().random())
        drawn.note = self._note
        return drawn

    def uniform(self, low: Any = 0.0, high: Any = 1.0, size: Any = None) -> Any:
        is_standard = size is None and np.ndim(low) == np.ndim(high) == 0 and (low, high) == (0, 1)
        return self.random() if is_standard else super().uniform(low, high, size)

    def binomial(self, n: Any, p: Any, size: Any = None) -> Any:
        self._note_all(p)
        return super().binomial(n, p, size)

    def choice(
        self, a: Any, size: Any = None, replace: bool = True, p: Any = None, *more: Any, **keys: Any
    ) -> Any:
        self._note_all(() if p is None else p)
        return super().choice(a, size, replace, p, *more, **keys)

    def _note_all(self, probabilities: Any) -> None:
        for probability in np.ravel(probabilities).tolist():
            self._note(probability)
