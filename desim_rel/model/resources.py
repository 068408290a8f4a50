"""What repairs need: crews, their shifts, and stocks of spare parts."""

from __future__ import annotations

from collections.abc import Sequence

import attrs

from desim_rel.distributions import Law
from desim_rel.distributions.law import non_negative, positive, whole
from desim_rel.errors import ModelError
from desim_rel.model.blocks import working
from desim_rel.model.fields import NO_TIME, checked, choice, counting, flag, instance, law, tuple_of

MOST_ORDERS = 100_000
ORDERS = ("fcfs", "lcfs", "random", "random_component", "shared")
PREEMPTIONS = ("none", "resume", "restart")


def _window(value: object, name: str) -> tuple[float, float]:
    if isinstance(value, str) or not isinstance(value, Sequence) or len(value) != 2:
        raise ModelError(f"a shift is a pair [start, end], not {value!r}")
    return non_negative(value[0], "a shift's start"), non_negative(value[1], "a shift's end")


@attrs.frozen(kw_only=True, field_transformer=checked)
class Shifts:
    """A calendar that repeats every `period`; the crew works in each [start, end) of `windows`.

    Work in hand pauses when a shift ends, unless `overtime` lets it finish.
    """

    period: float = attrs.field(converter=positive)
    windows: tuple[tuple[float, float], ...] = attrs.field(converter=tuple_of, metadata={"each": _window})
    overtime: bool = attrs.field(default=False, converter=flag)

    def __attrs_post_init__(self) -> None:
        if not self.windows:
            raise ModelError("a calendar needs at least one shift", ("windows",))
        previous_end = 0.0
        for index, (start, end) in enumerate(self.windows):
            if not previous_end <= start < end <= self.period:
                raise ModelError(
                    f"shifts must be in order, apart, and within the period of {self.period:g}; "
                    "split one that runs over the period's end in two",
                    ("windows", index),
                )
            previous_end = end

    @property
    def starts_open(self) -> bool:
        return self.windows[0][0] == 0

    @property
    def changes(self) -> tuple[float, ...]:
        """The times in (0, period] at which the crew goes on or off duty; touching shifts are joined."""
        edges: set[float] = set()
        for window in self.windows:
            for edge in window:
                edges ^= {edge or self.period}
        return tuple(sorted(edges))


def _shifts(value: object, name: str = "") -> Shifts:
    return instance(Shifts)(value, name)


@attrs.frozen(kw_only=True, field_transformer=checked)
class Crew:
    """Repair persons who share a queue.

    An idle crew is called once `start_at` jobs wait, arrives after `call_out`, and stays until no job is
    left, or for the time of its `charter`. A person restores up to `batch` waiting units together, in the
    repair time of the first. The crew is off duty while `available_when` is false.
    """

    size: int = attrs.field(default=1, converter=counting)
    order: str = attrs.field(default="fcfs", converter=choice, metadata={"options": ORDERS})
    preemption: str = attrs.field(default="none", converter=choice, metadata={"options": PREEMPTIONS})
    start_at: int = attrs.field(default=1, converter=counting)
    batch: int = attrs.field(default=1, converter=counting)
    call_out: Law = attrs.field(default=NO_TIME, converter=law)
    shifts: Shifts | None = attrs.field(default=None, converter=_shifts)
    hourly_cost: float = attrs.field(default=0.0, converter=non_negative)
    call_out_cost: float = attrs.field(default=0.0, converter=non_negative)
    available_when: str | None = attrs.field(default=None, converter=working)
    charter: float | None = attrs.field(default=None, converter=positive)

    def __attrs_post_init__(self) -> None:
        if self.order == "shared" and self.batch > 1:
            raise ModelError("a crew that shares its effort cannot also work in batches", ("batch",))

    @property
    def is_called(self) -> bool:
        """Whether it matters that the crew is away between jobs."""
        return self.start_at > 1 or self.call_out.mean > 0 or self.call_out_cost > 0 or bool(self.charter)


@attrs.frozen(kw_only=True, field_transformer=checked)
class Stock:
    """Spare parts. Each repair and each renewal of a component that names the stock takes one.

    Whenever parts on hand and on order, less the jobs that wait for one, are down to `reorder_at`,
    `quantity` more are ordered. They arrive after `lead_time`.
    """

    initial: int = attrs.field(converter=whole, metadata={"least": 0})
    lead_time: Law = attrs.field(converter=law)
    reorder_at: int = attrs.field(
        default=attrs.Factory(lambda self: self.initial - 1, takes_self=True),
        converter=whole,
        metadata={"least": -1},
    )
    quantity: int = attrs.field(default=1, converter=counting)
    part_cost: float = attrs.field(default=0.0, converter=non_negative)
    holding_cost: float = attrs.field(default=0.0, converter=non_negative)

    def __attrs_post_init__(self) -> None:
        if self.reorder_at > MOST_ORDERS * self.quantity:
            raise ModelError(
                f"over {MOST_ORDERS:,} orders could be under way, which is the limit; raise quantity, or "
                "lower reorder_at"
            )
