"""Mao, Yan, Zhang and Chen: the probability that a cycle fails, by stratified balanced failure biasing."""

from __future__ import annotations

import functools
from collections.abc import Callable, Iterator, Mapping

from desim_rel.model import Model
from desim_rel.papers import models
from desim_rel.papers.rows import Bench, Reproduction, Row, solved

SAMPLES = 10_000
MEASURE = "cycle_failure_probability"
METHODS = ("sbfb", "sbfb-d", "bfb")
TABLE_II = {
    1e-2: ("2.90e-3 ±0.06%", "2.88e-3 ±0.07%", "2.73e-3 ±10.4%"),
    1e-4: ("3.02e-7 ±0.07%", "2.99e-7 ±0.07%", "2.86e-7 ±11.4%"),
    1e-6: ("3.00e-10 ±0.07%", "3.12e-10 ±0.07%", "3.27e-10 ±10.9%"),
    1e-8: ("3.15e-13 ±0.07%", "3.26e-13 ±0.07%", "3.15e-13 ±11.1%"),
}
TABLE_V = {
    1e-2: ("5.92e-3 ±3.934%", "5.87e-3 ±0.289%", "5.48e-3 ±29.69%"),
    1e-4: ("4.95e-5 ±4.083%", "4.96e-5 ±0.633%", "5.03e-5 ±10.85%"),
    1e-8: ("4.42e-7 ±2.134%", "4.41e-7 ±0.197%", "5.07e-7 ±11.14%"),
}
UNSCALED = (
    "Not reproduced: the paper's values do not fall in proportion to ε, as two failures make them here."
)


def _table(
    build: Callable[[float], Model], table: Mapping[float, tuple[str, ...]], bench: Bench
) -> Iterator[Row]:
    for eps, figures in table.items():
        model = build(eps)
        exact = solved(model, MEASURE)
        for method, figure in zip(METHODS, figures, strict=True):
            yield Row(f"ε={eps:g}, {method}", figure, exact, bench.run(model, MEASURE, method, SAMPLES))


REPRODUCTIONS = (
    Reproduction(
        name="stratified-cluster",
        title="Stratified paper, Table II: a cluster of 2 × 12 workstations",
        confidence=0.99,
        experiment=functools.partial(_table, models.workstation_cluster, TABLE_II),
        remarks=("The paper gives no rates. Here each unit fails at ε and is repaired at 1.", UNSCALED),
    ),
    Reproduction(
        name="stratified-database",
        title="Stratified paper, Table V: a distributed database",
        confidence=0.99,
        experiment=functools.partial(_table, models.distributed_database, TABLE_V),
        remarks=(
            "The paper does not say how ε enters. Here disks fail at ε/3, and the other units at ε.",
            UNSCALED,
        ),
    ),
)
