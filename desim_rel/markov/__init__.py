"""The exponential special case: the exact solver, and the papers' methods on the embedded chain."""

from desim_rel.markov.chain import Chain
from desim_rel.markov.methods.exact import Exact, solve_if_small

METHODS: dict[str, type] = {method.name: method for method in (Exact,)}

__all__ = ["METHODS", "Chain", "Exact", "solve_if_small"]
