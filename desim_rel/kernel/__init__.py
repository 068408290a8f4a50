"""The compiled engine: a model as flat tables, one event loop, and the schedulers.

The kernel interprets its tables, so a new model never triggers a compilation. `sampler` is the way in.
"""
