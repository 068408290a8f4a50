"""Runs a user's own SimPy model, a `SimPyModel`, under the engine's schedulers and scoring.

`trial` is what the user's code sees, and `simulation` one path of it. A running generator cannot be copied,
so `branching` starts a fresh copy for each biased cycle, where `likeness` finds that one can stand for the
true path. `probe` runs the model briefly to learn its laws, and `copy_check` to try such copies.
"""

from desim_rel.processes.own_model.probe import Probe
from desim_rel.processes.own_model.sampler import OwnModelSampler

__all__ = ["OwnModelSampler", "Probe"]
