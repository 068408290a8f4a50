"""The two engines by name, for tests that hold both to one answer."""

import importlib

ENGINES = ["simpy", "compiled"]


def sampler_class(engine):
    if engine == "simpy":
        return importlib.import_module("desim_rel.processes").SimpySampler
    return importlib.import_module("desim_rel.kernel.sampler").CompiledSampler
