"""A request to stop, which compiled code can see in the middle of a replication, and a run's own clock."""

from __future__ import annotations

import math
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

# A set-up, the runs that size a batch, and a first chunk each get this long, however short the limit: without
# them there is nothing to return.
LEAST_SECONDS = 0.25


class _Stopwatch:
    """Seconds that stand still while code is loaded or compiled, which is no run's own time."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._pauses, self._paused_at, self._lost = 0, 0.0, 0.0

    def __call__(self) -> float:
        with self._lock:
            return (self._paused_at if self._pauses else time.monotonic()) - self._lost

    @contextmanager
    def paused(self) -> Iterator[None]:
        with self._lock:
            self._paused_at = self._paused_at if self._pauses else time.monotonic()
            self._pauses += 1
        try:
            yield
        finally:
            with self._lock:
                self._pauses -= 1
                self._lost += 0.0 if self._pauses else time.monotonic() - self._paused_at


clock = _Stopwatch()


class Stop:
    """A one-word flag, raised by a deadline or by the user. Samplers poll it and return what they have."""

    def __init__(self) -> None:
        self.flag = np.zeros(1, dtype=np.int64)
        self._started, self._allowed = clock(), math.inf

    def __bool__(self) -> bool:
        return bool(self.flag[0])

    def set(self) -> None:
        self.flag[0] = 1

    @property
    def seconds_used(self) -> float:
        return clock() - self._started

    @property
    def seconds_left(self) -> float:
        return 0.0 if self else max(0.0, self._allowed - self.seconds_used)

    @contextmanager
    def after(self, seconds: float, sooner: float = math.inf) -> Iterator[Stop]:
        """Raise the flag once `seconds` have passed inside the block, and on leaving it.

        If it comes after `sooner` seconds instead, `seconds_left` still counts towards the whole time.
        """
        self._started, self._allowed = clock(), seconds
        left = threading.Event()

        def watch() -> None:
            while (rest := min(seconds, sooner) - self.seconds_used) > 0:
                if left.wait(min(3600.0, rest + 0.001)):
                    break
            self.set()

        threading.Thread(target=watch, daemon=True).start()
        try:
            yield self
        finally:
            self.set()
            left.set()
