"""A run confirms its precision for longer where the contributions have a heavy tail, and only there."""

import attrs
import numpy as np
import pytest
from plants import group

import desim_rel as dr
from desim_rel.estimation import diagnostics
from desim_rel.estimation.goals import mean_score
from desim_rel.sampling.experiment import Experiment
from desim_rel.sampling.tally import Spread, Tally


@attrs.frozen
class Contributions:
    """A method and its sampler. The mean is 1; the tail is Pareto's of this shape, or exponential at 0."""

    name = "contributions"
    shape: float

    def prepare(self, request):
        return Experiment(method="guided", engine="none", sampler=self, readout=mean_score, watched=(0,))

    def run(self, seed, limit, stop):
        logs = np.random.default_rng(seed).exponential(size=(8, 20))
        drawn = np.exp(self.shape * logs) * (1 - self.shape) if self.shape else logs
        rows = np.column_stack([np.full(8, 20.0), drawn.sum(axis=1)])
        return Tally(rows, Spread.of(drawn.reshape(-1, 1), np.ones(1)), drawn.size, drawn.size)


@pytest.mark.parametrize(
    ("shape", "rel_error", "least", "most"), [(0, 0.07, 1, 1.1), (0.2, 0.01, 1, 1.02), (0.4, 0.04, 1.3, 4)]
)
def test_only_a_heavy_tail_makes_a_run_longer(shape, rel_error, least, most, monkeypatch):
    def samples():
        options = {"method": Contributions(shape), "rel_error": rel_error}
        return sum(dr.estimate(group(), "failure_frequency", **options, seed=k).samples for k in range(10))

    confirmed = samples()
    monkeypatch.setattr(diagnostics, "LIGHT_TAIL", np.inf)
    assert least <= confirmed / samples() <= most
