"""Alexopoulos and Shultes (1998): unavailability of a redundant network, by balanced likelihood ratios."""

from __future__ import annotations

import functools
import math
from collections.abc import Iterator

import numpy as np
from numpy.polynomial import polynomial

from desim_rel.distributions.law import Floats
from desim_rel.estimation.result import Result
from desim_rel.markov import BalancedLikelihoodRatios, BalancedRatiosWithCuts
from desim_rel.papers import models
from desim_rel.papers.rows import (
    GAIN_IN_TRANSITIONS,
    TRUE_CYCLES_BY_PILOT,
    Bench,
    Reproduction,
    Row,
    sample_size,
)

# The multiplier of the failure rates, the level of the cycles, and the gains of BFB, BLRC and BLRC-SS.
TABLE_4 = (
    (1.331, 4, "0.00854", "0.439", "2.33"),
    (1.210, 3, "0.0387", "0.901", "4.47"),
    (1.100, 3, "0.000751", "1.63", "20.0"),
    (1.000, 3, "0.0825", "2.73", "32.1"),
    (0.909, 3, "1.51", "11.2", "77.7"),
    (0.826, 3, "3.28", "34.6", "117"),
    (0.751, 2, "4.91", "155", "335"),
    (0.683, 2, "5.62", "36.6", "932"),
    (0.621, 2, "5.35", "447", "733"),
    (0.564, 2, "5.75", "663", "880"),
    (0.513, 1, "4.90", "1182", "2791"),
)
STAND_IN = (
    "The paper's network is missing. The stand-in has its size and rates, but other cuts and repair in turn, "
    "so the published values are a guide only."
)
ON_STAND_IN = ("stand-in network", GAIN_IN_TRANSITIONS)
OWN_BALANCING = "own sharing of the surplus"
BALANCING = (
    "Our balanced ratios bar the repair that would end a cycle on each return, and share among the failures "
    "only the surplus over their true probabilities."
)


def departures(method: object) -> tuple[str, ...]:
    """How a method, if it balances ratios, differs from those that the paper describes."""
    if not isinstance(method, BalancedLikelihoodRatios):
        return ()
    if not isinstance(method, BalancedRatiosWithCuts):
        return (OWN_BALANCING,)
    own_rule = ["own rule 'steady'"] * (method.rule == "steady")
    return (*own_rule, *[f"focus {method.focus:g}, not 1"] * (method.focus != 1), OWN_BALANCING)


@functools.cache
def _cutting_sets() -> Floats:
    """For each number of lines down, how many such sets part the ends, by trying every set of links."""
    broken = np.arange(2 ** len(models.LINKS), dtype=np.uint32)
    working = [(broken >> index & 1) == 0 for index in range(len(models.LINKS))]
    reached = {node: np.full(len(broken), node == 1) for link in models.LINKS for node in link}
    for _ in reached:
        for (first, second), works in zip(models.LINKS, working, strict=True):
            reached[first] |= works & reached[second]
            reached[second] |= works & reached[first]
    sets = np.zeros(2 * len(models.LINKS) + 1)
    for links, count in enumerate(np.bincount(np.bitwise_count(broken[~reached[10]]))):
        # A broken link has both lines down. Any other has none, or one in either of two ways.
        others = polynomial.polypow([1, 2], len(models.LINKS) - links)
        sets[2 * links : 2 * links + len(others)] += count * others
    return sets


def exact_unavailability(multiplier: float) -> float:
    """The lines down are a machine-repair queue, and all sets of one size are equally likely."""
    sets, load = _cutting_sets(), multiplier * models.LINE_FAILURE_RATE / models.LINE_REPAIR_RATE
    lines = len(sets) - 1
    steps = [(lines - down) * load / min(down + 1, models.LINE_PERSONS) for down in range(lines)]
    weights = np.cumprod([1.0, *steps])
    return float(
        weights @ (sets / [float(math.comb(lines, down)) for down in range(lines + 1)]) / weights.sum()
    )


def _unlike(method: object, result: Result, published_cycles: int) -> tuple[str, ...]:
    """The paper's tables allocate by rate."""
    even = isinstance(method, BalancedLikelihoodRatios) and method.allocation != "rate"
    sizes = (*sample_size(result, published_cycles), *[TRUE_CYCLES_BY_PILOT] * (method != "crude"))
    return (*departures(method), *["even allocation, not by rate"] * even, *ON_STAND_IN, *sizes)


def _tables_1_to_3(bench: Bench) -> Iterator[Row]:
    def with_cuts(rule: str, level: int) -> BalancedRatiosWithCuts:
        if rule == "steady":
            return BalancedRatiosWithCuts(level=level)
        return BalancedRatiosWithCuts(rule=rule, focus=1.0, allocation="rate", level=level)

    rules = "greedy", "downtime", "steady"
    blr = BalancedLikelihoodRatios(allocation="rate", level=0)
    cases = [
        ("Table 1, crude", "crude", 300_000, "1.377e-5 ±5.1%", "1"),
        ("Table 1, bfb", "bfb", 200_000, "1.502e-5 ±18.5%", "0.08"),
        ("Table 2, blr", blr, 30_000, "1.409e-5 ±3.1%", "3.79"),
        *((f"Table 2, blrc, {rule}", with_cuts(rule, 0), 30_000, "1.410e-5 ±2.4%", "2.74") for rule in rules),
        *((f"Table 3, blrc, {rule}", with_cuts(rule, 3), 30_000, "1.408e-5 ±1.4%", "32.1") for rule in rules),
    ]
    for case, method, samples, figure, gain in cases:
        result = bench.run(models.network(), "unavailability", method, samples)
        unlike = _unlike(method, result, 10**7 if method in ("crude", "bfb") else 10**6)
        yield Row(case, figure, exact_unavailability(1.0), result, gain, departures=unlike)


def _table_4(bench: Bench) -> Iterator[Row]:
    for multiplier, level, *gains in TABLE_4:
        methods = {
            "bfb": ("bfb", 40_000),
            "blrc": (BalancedRatiosWithCuts(level=0), 6000),
            f"blrc, k={level}": (BalancedRatiosWithCuts(level=level), 6000),
        }
        for (name, (method, samples)), gain in zip(methods.items(), gains, strict=True):
            result = bench.run(models.network(multiplier), "unavailability", method, samples)
            exact, unlike = exact_unavailability(multiplier), _unlike(method, result, 10**6)
            yield Row(f"× {multiplier:.3f}, {name}", "", exact, result, gain, departures=unlike)


REPRODUCTIONS = (
    Reproduction(
        name="blr-methods",
        title="Balanced likelihood ratios, Tables 1 to 3: unavailability of a network of 42 lines",
        confidence=0.9,
        experiment=_tables_1_to_3,
        remarks=(STAND_IN, BALANCING, "The paper does not say which of its two rules its BLRC used."),
    ),
    Reproduction(
        name="blr-rates",
        title="Balanced likelihood ratios, Table 4: the same network with its failure rates multiplied",
        confidence=0.9,
        experiment=_table_4,
        remarks=(STAND_IN, BALANCING),
    ),
)
