"""Which engine runs a model, and how much work is a fair portion on it."""

from __future__ import annotations

from typing import Any

import attrs

from desim_rel.errors import OptionError, UnsupportedError, unknown
from desim_rel.sampling.experiment import Request
from desim_rel.sampling.stop import clock
from desim_rel.sampling.task import Task

ENGINES = ("auto", "compiled", "simpy")


@attrs.frozen
class Engine:
    name: str
    chunk_events: int
    notes: tuple[str, ...] = ()

    def sampler(self, task: Task) -> Any:
        with clock.paused():
            if self.name == "simpy":
                from desim_rel.processes import SimpySampler

                return SimpySampler(task)
            from desim_rel.kernel.sampler import CompiledSampler

            return CompiledSampler(task)


def check_engine(name: str) -> None:
    if name not in ENGINES:
        raise OptionError(unknown("engine", name, ENGINES))


def choose_engine(request: Request, own_scheduler: bool = False) -> Engine:
    reason = "a scheduler" if own_scheduler else "policies" if request.model.policies else None
    if reason and request.engine == "compiled":
        raise UnsupportedError(
            f"the compiled engine cannot run {reason} written in Python; use the engine 'simpy'"
        )
    if not reason and request.engine != "simpy":
        return Engine("compiled", 100_000)
    notes = (f"The SimPy engine was used, because only it can run {reason} written in Python.",)
    return Engine("simpy", 2_500, notes * (request.engine == "auto"))
