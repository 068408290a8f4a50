"""The SimPy engine's sampler, with the paths of a user's own model in place of a plant's."""

from __future__ import annotations

import functools

import attrs

from desim_rel.model import SimPyModel
from desim_rel.processes.executive import Chunk, Start
from desim_rel.processes.own_model.branching import TruePath
from desim_rel.processes.own_model.simulation import OwnSimulation
from desim_rel.processes.sampler import SimpySampler
from desim_rel.sampling.task import LongRun


@attrs.frozen
class OwnModelSampler(SimpySampler):
    """The task's model is the probe's outline. `drifting` are the probe's drifting variables."""

    model: SimPyModel
    drifting: frozenset[str] = frozenset()

    def __attrs_post_init__(self) -> None:
        """Whether this model can be branched is for the probe to say."""

    def _start(self, chunk: Chunk, ages: list[float] | None = None) -> Start:
        if not isinstance(self.task.course, LongRun):
            return functools.partial(OwnSimulation, self.model, chunk)
        if self.task.proposal is None:
            return functools.partial(OwnSimulation, self.model, chunk, settled=True)
        return functools.partial(TruePath, self.model, chunk, drifting=self.drifting)
