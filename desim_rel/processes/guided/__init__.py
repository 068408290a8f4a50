"""The guided method as SimPy schedulers: a true `trunk`, and each steered `branch` that leaves it.

`guidance.guide` names the parts of the proposal. All is read off the plant's state whenever time is about to
pass, so trunk and branches cannot disagree about the base, and no draw that is still to come is looked at.
"""

from desim_rel.processes.guided.chunk_context import ChunkContext
from desim_rel.processes.guided.runs import guided_batches

__all__ = ["ChunkContext", "guided_batches"]
