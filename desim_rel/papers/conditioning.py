"""Nasroallah (2000): unreliability by importance sampling with conditioning.

The paper prints half-widths at equal CPU times. The square of their ratio stands here as its effort
reduction.
"""

from __future__ import annotations

from collections.abc import Iterator

from desim_rel.markov import Conditioning
from desim_rel.papers import models
from desim_rel.papers.rows import GAIN_IN_TRANSITIONS, Bench, Reproduction, Row, solved

SAMPLES = 200_000
METHOD = Conditioning(forcing=False)  # the paper does not force
UNLIKE = (
    f"bias {METHOD.bias:g}, not 0.999",
    "roulette ends the paths",
    "own sample size",
    GAIN_IN_TRANSITIONS,
)
LOWER_BIAS = "The paper's bias of 0.999 can make the variance infinite."
# Failure rate, time, one minus the paper's R(t), and its last half-widths for crude and for IS+CT.
DUPLEX = (
    (1e-1, 1, "about 1e-3", 3.81, 3.51),
    (1e-1, 10, "about 1e-2", 5.00, 2.40),
    (1e-3, 10, "about 1e-4", 1.35, 0.20),
    (1e-3, 100, "about 1e-3", 7.10, 0.98),
    (1e-5, 1000, "1.9e-7 ±3.4%", 4.314, 0.065),
)


def _duplex(bench: Bench) -> Iterator[Row]:
    for rate, time, figure, crude, conditioned in DUPLEX:
        model = models.duplex(rate)
        result = bench.run(model, "unreliability", METHOD, SAMPLES, time)
        reduction = f"{(crude / conditioned) ** 2:.4g}"
        exact = solved(model, "unreliability", time)
        yield Row(f"λ={rate:g}, t={time}", figure, exact, result, reduction, departures=UNLIKE)


def _database(bench: Bench) -> Iterator[Row]:
    model = models.fault_tolerant_database()
    for time in (1, 10, 50):
        exact = solved(model, "unreliability", time)
        result = bench.run(model, "unreliability", METHOD, SAMPLES, time)
        yield Row(f"t={time}, conditioning", "", exact, result, "25", departures=("own time", *UNLIKE))
        yield Row(f"t={time}, bfb", "", exact, bench.run(model, "unreliability", "bfb", SAMPLES, time))


REPRODUCTIONS = (
    Reproduction(
        name="conditioning-duplex",
        title="Conditioning paper, Tables 1 to 3: unreliability of two units in parallel",
        confidence=0.99,
        experiment=_duplex,
        remarks=(
            "Not reproduced: the reliabilities quoted with Tables 1 and 2 do not solve the paper's chain.",
            "The published reduction is the squared ratio of the paper's half-widths at equal CPU time.",
            LOWER_BIAS,
        ),
    ),
    Reproduction(
        name="conditioning-database",
        title="Conditioning paper, Table 4: unreliability of a fault-tolerant database",
        confidence=0.99,
        experiment=_database,
        remarks=(
            "The paper gives no time and no estimate, only half-widths about a fifth of crude's.",
            "A processor's failure is taken to contaminate one database, and priorities to preempt.",
            LOWER_BIAS,
        ),
    ),
)
