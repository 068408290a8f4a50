"""The compiled engine: a model as flat tables, one event loop, and the schedulers, all through Numba.

The kernel interprets its tables, so a new model never triggers a compilation.
"""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from desim_rel.kernel.sampler import CompiledSampler as CompiledSampler


def __getattr__(name: str) -> Any:
    """Import the engine on first use, so that code which needs only the compiler does not pay for it."""
    if name != "CompiledSampler":
        raise AttributeError(name)
    from desim_rel.kernel.sampler import CompiledSampler

    return CompiledSampler
