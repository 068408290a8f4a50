"""Which engine runs a model, and how much work is a fair portion on it."""

from __future__ import annotations

from typing import Any

import attrs

from desim_rel.errors import OptionError, UnsupportedError, unknown
from desim_rel.model.support import Consumer, Unsupported, first_unsupported
from desim_rel.sampling.experiment import Request
from desim_rel.sampling.stop import clock
from desim_rel.sampling.task import Task

ENGINES = ("auto", "compiled", "simpy")
SIMPY_CHUNK_EVENTS = 2_500


@attrs.frozen
class Engine:
    """An engine by name, with the events that make one chunk on it."""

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


def _in_words(use: Unsupported) -> str:
    return "policies written in Python" if use.field == "Model.policies" else f"a model that sets {use}"


def choose_engine(request: Request, needs_simpy: str = "") -> Engine:
    """The engine asked for, or else the faster that can run the model. Raises UnsupportedError."""
    reason = ""
    if request.engine != "simpy":
        use = first_unsupported(request.model, Consumer.KERNEL)
        reason = needs_simpy or (_in_words(use) if use else "")
        if not reason:
            return Engine("compiled", 100_000)
    if use := first_unsupported(request.model, Consumer.SIMPY):
        engines = "neither engine can" if reason else "the SimPy engine cannot"
        raise UnsupportedError(f"{engines} run {_in_words(use)}")
    if request.engine == "compiled":
        raise UnsupportedError(f"the compiled engine cannot run {reason}; use the engine 'simpy'")
    notes = (f"The SimPy engine was used, because only it can run {reason}.",)
    return Engine("simpy", SIMPY_CHUNK_EVENTS, notes * (request.engine == "auto"))
