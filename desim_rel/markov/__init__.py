"""The exponential special case: the exact solver, and the papers' methods on the embedded chain.

`methods` holds the classes that users pass to `estimate`. `rules` makes a model a chain, `exact` solves one,
`walk` simulates one, and `estimators` turns walks into estimates.
"""

from desim_rel.markov.chain import Chain
from desim_rel.markov.methods.balanced_ratios import BalancedLikelihoodRatios, BalancedRatiosWithCuts
from desim_rel.markov.methods.exact import Exact, solve_if_small
from desim_rel.markov.methods.failure_biasing import (
    BalancedFailureBiasing,
    FailureDistanceBiasing,
    SimpleFailureBiasing,
)
from desim_rel.markov.methods.stratified import (
    StratifiedBiasing,
    StratifiedDistanceBiasing,
    ZeroVarianceApproximation,
)
from desim_rel.markov.methods.transient import Bounds, Conditioning, Laplace

METHODS: dict[str, type] = {
    method.name: method
    for method in (
        Exact,
        SimpleFailureBiasing,
        BalancedFailureBiasing,
        FailureDistanceBiasing,
        BalancedLikelihoodRatios,
        BalancedRatiosWithCuts,
        StratifiedBiasing,
        StratifiedDistanceBiasing,
        ZeroVarianceApproximation,
        Conditioning,
        Bounds,
        Laplace,
    )
}

__all__ = [
    "METHODS",
    "BalancedFailureBiasing",
    "BalancedLikelihoodRatios",
    "BalancedRatiosWithCuts",
    "Bounds",
    "Chain",
    "Conditioning",
    "Exact",
    "FailureDistanceBiasing",
    "Laplace",
    "SimpleFailureBiasing",
    "StratifiedBiasing",
    "StratifiedDistanceBiasing",
    "ZeroVarianceApproximation",
    "solve_if_small",
]
