"""How much the exact solver and the analyses take on.

Work is counted, not timed, so the verdict is the same anywhere. Only a run's own time limit ends it sooner.
"""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

import attrs

from desim_rel.errors import UnsupportedError
from desim_rel.sampling.stop import Stop

MOST_STATES = 2_000_000
MOST_TRANSITIONS = 40_000_000
# Steps of plain Python, at a few microseconds each, that are cheaper than loading the compiler.
QUICK_STEPS = 25_000
QUICK_OPERATIONS = 1.5e8

_obeyed: ContextVar[Stop | None] = ContextVar("obeyed", default=None)


class TooLargeError(UnsupportedError):
    def __init__(self, reason: str):
        super().__init__(reason)

    def __str__(self) -> str:
        return (
            f"method 'exact' gives up because {self.args[0]}; use a simulation method, such as 'guided', "
            "or 'bfb' or 'blrc' if all laws are exponential"
        )


class OutOfTimeError(TooLargeError):
    """Whoever has a cheaper way for what is too large can take it here too."""

    def __init__(self, reason: str = "the time ran out"):
        super().__init__(reason)

    def __str__(self) -> str:
        return "the time ran out before the method had an estimate; raise max_seconds"


@contextmanager
def obeying(stop: Stop) -> Iterator[None]:
    """Inside the block, every Budget and `check_time` obey this Stop, however deep in a set-up they are."""
    token = _obeyed.set(stop)
    try:
        yield
    finally:
        _obeyed.reset(token)


def obeyed_stop() -> Stop:
    """For compiled code, which polls the flag itself."""
    stop = _obeyed.get()
    return Stop() if stop is None else stop


def check_time() -> None:
    """Raise OutOfTimeError if the run has been stopped."""
    if _obeyed.get():
        raise OutOfTimeError


@attrs.define
class Budget:
    """What is left for one request: `steps` of plain Python, and `operations` on arrays.

    As much as a small budget holds is spent even after a stop, since finishing is then the quickest answer.
    """

    steps: float
    operations: float
    may_compile: bool
    share_of_limits: float = 1.0  # on the size of a chain
    _small_budgets_spent: float = attrs.field(default=0.0, init=False)

    @classmethod
    def full(cls) -> Budget:
        return cls(steps=2e7, operations=4e10, may_compile=True)

    @classmethod
    def moderate(cls) -> Budget:
        """For about as long as a simulation would take at best: a second or so."""
        return cls(steps=3e5, operations=3e9, may_compile=True, share_of_limits=0.05)

    @classmethod
    def small(cls) -> Budget:
        return cls(steps=QUICK_STEPS, operations=QUICK_OPERATIONS, may_compile=False)

    def spend(self, reason: str, steps: float = 0.0, operations: float = 0.0) -> None:
        self.steps -= steps
        self.operations -= operations
        if self.steps < 0 or self.operations < 0:
            raise TooLargeError(reason)
        self._small_budgets_spent += steps / QUICK_STEPS + operations / QUICK_OPERATIONS
        self.check_time()

    def check_time(self) -> None:
        """For long work that was paid for in advance."""
        if self._small_budgets_spent > 2:  # a small budget's steps and its operations
            check_time()
