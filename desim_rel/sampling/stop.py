"""A request to stop, which compiled code can see in the middle of a replication."""

from __future__ import annotations

import math
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np


class Stop:
    """A one-word flag, raised by a deadline or by the user. Samplers poll it and return what they have."""

    def __init__(self) -> None:
        self.flag = np.zeros(1, dtype=np.int64)
        self._deadline = math.inf

    def __bool__(self) -> bool:
        return bool(self.flag[0])

    def set(self) -> None:
        self.flag[0] = 1

    @property
    def seconds_left(self) -> float:
        return 0.0 if self else max(0.0, self._deadline - time.monotonic())

    @contextmanager
    def after(self, seconds: float) -> Iterator[Stop]:
        """Raise the flag once `seconds` have passed inside the block."""
        self._deadline = time.monotonic() + seconds
        timer = threading.Timer(min(seconds, threading.TIMEOUT_MAX / 2), self.set)
        timer.daemon = True
        timer.start()
        try:
            yield self
        finally:
            timer.cancel()
