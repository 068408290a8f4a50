"""How much the exact solver takes on. Work is counted, not timed, so the verdict is the same anywhere."""

from __future__ import annotations

import attrs

from desim_rel.errors import UnsupportedError

MOST_STATES = 2_000_000
MOST_TRANSITIONS = 40_000_000
# Steps of plain Python, at a few microseconds each, that are cheaper than loading the compiler.
QUICK_STEPS = 25_000


class TooLargeError(UnsupportedError):
    def __init__(self, reason: str):
        super().__init__(reason)

    def __str__(self) -> str:
        return (
            f"method 'exact' gives up because {self.args[0]}; use a simulation method, such as 'guided', "
            "or 'bfb' or 'blrc' if all laws are exponential"
        )


@attrs.define
class Budget:
    """What is left for one request: `steps` of plain Python, and `operations` on arrays."""

    steps: float
    operations: float
    may_compile: bool

    @classmethod
    def full(cls) -> Budget:
        return cls(steps=2e7, operations=4e10, may_compile=True)

    @classmethod
    def small(cls) -> Budget:
        return cls(steps=QUICK_STEPS, operations=1.5e8, may_compile=False)

    def spend(self, reason: str, steps: float = 0.0, operations: float = 0.0) -> None:
        self.steps -= steps
        self.operations -= operations
        if self.steps < 0 or self.operations < 0:
            raise TooLargeError(reason)
