"""Mao, Yan, Zhang and Chen: the probability that a cycle fails, by stratified balanced failure biasing."""

from __future__ import annotations

import functools
from collections.abc import Callable, Iterator, Mapping
from typing import Any

from desim_rel.model import Model
from desim_rel.papers import models
from desim_rel.papers.rows import Bench, Reproduction, Row, sample_size, solved

SAMPLES = 10_000
MEASURE = "cycle_failure_probability"
STRATA = ("Neyman shares 70%, not all", "no paths dropped")
# Each method, and how it differs from the paper's.
METHODS = {"sbfb": STRATA, "sbfb-d": (*STRATA, "own distance rule"), "bfb": ("the survey's BFB, not eq. 5",)}
TABLE_II = {
    1e-2: ("2.90e-3 ±0.06%", "2.88e-3 ±0.07%", "2.73e-3 ±10.4%"),
    1e-4: ("3.02e-7 ±0.07%", "2.99e-7 ±0.07%", "2.86e-7 ±11.4%"),
    1e-6: ("3.00e-10 ±0.07%", "3.12e-10 ±0.07%", "3.27e-10 ±10.9%"),
    1e-8: ("3.15e-13 ±0.07%", "3.26e-13 ±0.07%", "3.15e-13 ±11.1%"),
}
# By the workstations on each side, at ε = 0.01. It has no figures for BFB.
TABLE_III = {
    4: ("2.74e-4 ±0.67%", "2.96e-4 ±0.61%"),
    16: ("7.80e-4 ±0.78%", "7.46e-4 ±1.25%"),
    64: ("1.82e-5 ±1.06%", "1.79e-5 ±8.97%"),
    128: ("1.34e-5 ±1.94%", "9.04e-6 ±11.23%"),
}
# The mean length of a path, and the seconds.
TABLE_IV = (("4", "12.30"), ("4", "13.10"), ("5", "26.44"))
TABLE_VI = (("4.56", "28.65"), ("3.82", "17.40"), ("4.88", "36.78"))
TABLE_V = {
    1e-2: ("5.92e-3 ±3.934%", "5.87e-3 ±0.289%", "5.48e-3 ±29.69%"),
    1e-4: ("4.95e-5 ±4.083%", "4.96e-5 ±0.633%", "5.03e-5 ±10.85%"),
    1e-8: ("4.42e-7 ±2.134%", "4.41e-7 ±0.197%", "5.07e-7 ±11.14%"),
}
NO_RATES = "The paper gives no rates. Here each unit fails at ε and is repaired at 1."
OWN_RULES = (
    "The paper gives neither its exact steps nor its distance rule. Here there are 2 steps, and a pilot "
    "tunes failure-distance biasing for each stratum."
)
COSTS = (
    "A path's length here counts the transitions that are drawn, and so not the exact steps. The seconds are "
    "this machine's, pilot included."
)
UNSCALED = (
    "Not reproduced: the paper's values do not fall in proportion to ε, as two failures make them here."
)


def _table(
    build: Callable[[Any], Model], table: Mapping[Any, tuple[str, ...]], symbol: str, bench: Bench
) -> Iterator[Row]:
    for value, figures in table.items():
        model = build(value)
        exact = solved(model, MEASURE)
        for (method, unlike), figure in zip(METHODS.items(), figures, strict=False):
            result = bench.run(model, MEASURE, method, SAMPLES)
            yield Row(
                f"{symbol}={value:g}, {method}",
                figure,
                exact,
                result,
                departures=("own rates", *unlike, *sample_size(result, SAMPLES)),
            )


def _costs(
    build: Callable[[float], Model], eps: float, table: tuple[tuple[str, str], ...], bench: Bench
) -> Iterator[Row]:
    model = build(eps)
    exact = solved(model, MEASURE)
    for (method, unlike), (length, seconds) in zip(METHODS.items(), table, strict=True):
        pilot = bench.pilot_events(model, MEASURE, method, SAMPLES)  # first, so that no run waits to load
        result = bench.run(model, MEASURE, method, SAMPLES)
        others = {
            "path length": (length, (result.events - pilot) / result.samples),
            "seconds": (seconds, result.seconds),
        }
        departures = ("own ε", "another machine", *unlike, *sample_size(result, SAMPLES))
        yield Row(method, "", exact, result, departures=departures, others=others)


REPRODUCTIONS = (
    Reproduction(
        name="stratified-cluster",
        title="Stratified paper, Table II: a cluster of 2 × 12 workstations",
        confidence=0.99,
        experiment=functools.partial(_table, models.workstation_cluster, TABLE_II, "ε"),
        remarks=(NO_RATES, OWN_RULES, UNSCALED),
    ),
    Reproduction(
        name="stratified-redundancy",
        title="Stratified paper, Table III: clusters of 2 × N workstations, at ε = 0.01",
        confidence=0.99,
        experiment=functools.partial(
            _table, functools.partial(models.workstation_cluster, 1e-2), TABLE_III, "N"
        ),
        remarks=(
            NO_RATES,
            OWN_RULES,
            "Not reproduced: from N = 64, units fail faster than one person repairs them. A cycle then often "
            "fails, and both methods read far too low, with a warning.",
        ),
    ),
    Reproduction(
        name="stratified-lengths-cluster",
        title="Stratified paper, Table IV: the length and the time of the cluster's paths",
        confidence=0.99,
        experiment=functools.partial(_costs, models.workstation_cluster, 1e-4, TABLE_IV),
        remarks=("The paper does not say at which ε. Here it is 0.0001.", NO_RATES, OWN_RULES, COSTS),
    ),
    Reproduction(
        name="stratified-database",
        title="Stratified paper, Table V: a distributed database",
        confidence=0.99,
        experiment=functools.partial(_table, models.distributed_database, TABLE_V, "ε"),
        remarks=(
            "The paper does not say how ε enters. Here disks fail at ε/3, and the other units at ε.",
            OWN_RULES,
            UNSCALED,
        ),
    ),
    Reproduction(
        name="stratified-lengths-database",
        title="Stratified paper, Table VI: the length and the time of the database's paths",
        confidence=0.99,
        experiment=functools.partial(_costs, models.distributed_database, 1 / 2000, TABLE_VI),
        remarks=(
            "The paper does not say at which ε. Here the rates are those of its text.",
            OWN_RULES,
            COSTS,
        ),
    ),
)
