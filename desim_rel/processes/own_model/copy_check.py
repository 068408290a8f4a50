"""Checks that a fresh copy of a user's own model can stand for its true path, by following both."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator

from desim_rel.model import SimPyModel
from desim_rel.processes.executive import AnyExecutive, Chunk, Observer
from desim_rel.processes.own_model.branching import TruePath, cannot_be_copied, went_astray
from desim_rel.processes.scheduler import Crude
from desim_rel.sampling.records import Record

_LEAST_CYCLES, _MOMENTS, _STEPS_BETWEEN_MOMENTS = 20, 120, 16
_LATE = 1 / 3  # of the moments


class Exploring(Crude):
    """Fails units often and evenly, so that a short path meets what is rare. It keeps no weight or state."""

    is_crude = False

    def steer(self, simulation: AnyExecutive, end: float) -> None:
        env, state, rng = simulation.env, simulation.state, simulation.rng
        simulation.run_naturally(False)
        within = min(env.next_time(), end) - env.time
        chance = 0.0 if state.failed_in_cycle else 0.4 if state.down else 0.2
        if (within < math.inf and float(rng.random()) >= chance) or not (
            clocks := simulation.failure_clocks()
        ):
            return
        if within < math.inf:
            delay = within * rng.random()
        else:
            delay = min(clock.delay_at(rng.standard_exponential()) for clock in clocks)
        clock = clocks[rng.integers(len(clocks))]
        simulation.inject(env.time + delay, clock.unit, clock.mode)


def _moments(path: TruePath, steps: int) -> Iterator[None]:
    """Step the path, and pause now and then while all units are up: always where a failure comes next."""
    env, last, count = path.env, 0, 0
    path.catch_up()
    for step in range(4 * steps):
        if env.next_time() > env.time:
            is_due = (
                env.next_time() == math.inf or path.failure_due() or step >= last + _STEPS_BETWEEN_MOMENTS
            )
            if is_due and path.state.outages and not path.state.down:
                last, count = step, count + 1
                yield
            if not path.scheduler.is_crude:
                path.scheduler.steer(path, math.inf)
        if env.next_time() == math.inf or count >= _MOMENTS:
            return
        if env.next_time() > path.layout.longest_clock:
            path.restart_clock(env.next_time())
        path.step()


def _never_returning(path: TruePath, steps: int) -> set[str]:
    """The variables that differ from a fresh copy's at all of the later moments, as a count or a log does."""
    found = [path.likeness() for _ in _moments(path, steps)]
    late = [likeness for likeness in found[int(len(found) * (1 - _LATE)) :] if not likeness.obstacle]
    if (
        path.scheduler.is_crude
        and found
        and path.state.outages >= _LEAST_CYCLES
        and all(each.obstacle for each in found)
    ):
        raise cannot_be_copied(f"with all units up, {found[-1].obstacle}")
    return set.intersection(*(likeness.variables for likeness in late)) if late else set()


def traces_differ(ours: list[Record], theirs: list[Record]) -> bool:
    """By more than rounding, which depends on when the clock restarts."""
    return len(ours) != len(theirs) or any(
        a[1:3] != b[1:3] or not math.isclose(a.time, b.time, rel_tol=1e-9)
        for a, b in zip(ours, theirs, strict=True)
    )


def drifting_variables(model: SimPyModel, make_chunk: Callable[[], Chunk], steps: int) -> frozenset[str]:
    """The variables that never return to their first values. Raises UnsupportedError if copies go astray."""

    def start(scheduler: Crude, drifting: frozenset[str] = frozenset()) -> TruePath:
        return TruePath(model, make_chunk(), scheduler, Observer(), [], drifting=drifting)

    drifting = frozenset(
        _never_returning(start(Crude()), steps) | _never_returning(start(Exploring()), steps)
    )
    path, snapshots = start(Exploring(), drifting), 0
    assert path.trace is not None
    for _ in _moments(path, steps):
        if not path.could_snapshot(likeness := path.likeness()):
            continue
        repeated: list[Record] = []
        try:
            path.repeat(path.scheduler, repeated)
            differs = traces_differ(path.trace, repeated)
        except (NameError, LookupError):  # the copy lacks something that the path has gathered
            differs = True
        if differs and snapshots:
            raise went_astray(likeness.left_out)
        path.take_snapshot(likeness)
        path.trace.clear()
        snapshots += 1
    return drifting
