"""SimPy events that know whether anybody still waits for them.

A process that is interrupted, or whose `a | b` has ended by `b`, leaves `a` behind. A timeout that is left
behind does no harm, but a message would be lost, and a life or a repair would still end.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable
from typing import Any

import simpy
from simpy.events import Condition


class _Callbacks(list[Any]):
    """An event's callbacks. Changes are reported to the watched events that it is, or is a condition of."""

    def __init__(self, callbacks: Iterable[Any], watched: list[WatchedEvent]):
        super().__init__(callbacks)
        self.watched = watched

    def append(self, callback: Any) -> None:
        super().append(callback)
        owner = getattr(callback, "__self__", None)
        if isinstance(owner, Condition) and owner.callbacks is not self:
            if not isinstance(owner.callbacks, _Callbacks):
                owner.callbacks = _Callbacks(owner.callbacks, [])
            owner.callbacks.watched += self.watched
        for event in self.watched:
            event.was_awaited = True
            event.waiters_changed(event)

    def remove(self, callback: Any) -> None:
        super().remove(callback)
        for event in self.watched:
            event.waiters_changed(event)


def _is_awaited(event: simpy.Event) -> bool:
    for callback in event.callbacks or ():
        owner = getattr(callback, "__self__", None)
        if not isinstance(owner, Condition):
            return True
        if owner is not event and not owner.triggered and _is_awaited(owner):
            return True
    return False


class WatchedEvent(simpy.Event):
    """`waiters_changed` is called with it whenever a wait for it begins or ends, in the middle of a step."""

    def __init__(self, env: simpy.Environment, waiters_changed: Callable[[Any], None]):
        self.env, self.callbacks = env, _Callbacks((), [self])
        self.waiters_changed, self.was_awaited = waiters_changed, False

    @property
    def is_abandoned(self) -> bool:
        """Whether it has been waited for, and no longer is."""
        return self.was_awaited and not _is_awaited(self)

    def happen(self, value: Any = None) -> None:
        """Succeed, and resume those who wait within the present step."""
        self._ok, self._value = True, value
        callbacks, self.callbacks = self.callbacks, None  # type: ignore[assignment]
        for callback in callbacks:
            callback(self)
