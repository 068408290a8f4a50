"""Results and studies with chosen numbers, for the tests of how they are shown."""

import math

import attrs
import numpy as np

import desim_rel as dr
from desim_rel.estimation.result import Diagnostics, Part
from desim_rel.studies.outcomes import Causes, Derivative, Optimum, Sensitivities, Trial, WhatIf

ODD = r"_$\frac{a}$ <b>&amp; насос"


def part(value):
    return Part(value, abs(value) / 20, value - abs(value) / 10, value + abs(value) / 10)


def result(value=1e-6, kind=dr.Result, **changes):
    fields = {
        "measure": "unreliability",
        "time": 100.0,
        **attrs.asdict(part(value)),
        "confidence": 0.95,
        "samples": 4000,
        "events": 9000,
        "seconds": 0.5,
        "method": "guided",
        "engine": "compiled",
        "seed": 1,
        "history": ((1000, part(1.2 * value)), (2000, part(0.9 * value))),
        "diagnostics": Diagnostics(hits=200, effective_samples=40.0, largest_shares=(0.1, 0.05, 0.01)),
    }
    return kind(**fields | changes)


_BARE = {"history": (), "diagnostics": Diagnostics()}
EXACT = result(std_error=0.0, low=1e-6, high=1e-6, samples=0, method="exact", **_BARE)
NO_HIT = result(0.0, std_error=math.inf, high=3e-4, warnings=("No sample met the event.",), **_BARE)
INFINITE = result(math.inf, std_error=0.0, low=math.inf, high=math.inf, **_BARE)
UNKNOWN = result(math.nan, std_error=math.inf, low=0.0, high=1.0, samples=0, **_BARE)


def what_if(results, labels, varied=()):
    errors = np.full((len(results), len(results)), 0.25)
    return WhatIf(
        results=dr.Results(results),
        labels=tuple(labels),
        varied=varied,
        notes=("Run apart.",),
        difference_errors=errors,
        quantile=2.0,
    )


def derivative(name, elasticity, **changes):
    slope, bounds = attrs.asdict(part(3 * elasticity)), part(elasticity)
    ends = {"elasticity_low": bounds.low, "elasticity_high": bounds.high}
    return Derivative(name=name, at=7.0, elasticity=elasticity, method="exact", **slope, **ends, **changes)


SWEEP = what_if(
    [result(value, parameters={"age": age}) for age, value in ((30.0, 4.0), (10.0, 5.0), (20.0, 3.0))],
    ["age=30", "age=10", "age=20"],
    ("age",),
)
SENSITIVITIES = Sensitivities(
    result=result(), derivatives=(derivative(ODD, -2.0), derivative("repair", 1.0, warnings=("Noisy.",)))
)
CAUSES = Causes(
    results=dr.Results([result()]),
    failures={ODD: part(0.75), "valve": part(0.25)},
    downtime={"valve": part(0.6), ODD: part(0.4)},
    sequences={("valve", ODD): part(0.5)},
    warnings=("Few.",),
)
OPTIMUM = result(
    3.0,
    Optimum,
    parameters={"age": 20.0},
    tuned=("age",),
    limits={"unavailability": (-math.inf, 1e-6)},
    limited=dr.Results([result(5e-7, measure="unavailability", time=None, parameters={"age": 20.0})]),
    trials=tuple(
        Trial(result=each, limited=dr.Results([result(measure="unavailability")]), feasible=each.value != 4)
        for each in SWEEP
    ),
)
