"""Random models whose measures are known by other means, for the tests and for the coverage benchmark.

Independent units have a product form whatever their laws. Small models with phase-type laws and shared crews
are solved as Markov chains.
"""

import itertools
import math
from typing import NamedTuple

import numpy as np
from scipy import stats

import desim_rel as dr
from desim_rel.model.formula import evaluate


class Case(NamedTuple):
    model: dr.Model
    measure: str
    time: float | None
    value: float


def log_uniform(rng, low, high):
    return float(math.exp(rng.uniform(math.log(low), math.log(high))))


def pick(rng, options):
    return options[rng.integers(len(options))]


def phase_type_law(rng, mean):
    share = log_uniform(rng, 0.02, 0.5)
    return pick(
        rng,
        [
            dr.Exponential(mean=mean),
            dr.Exponential(mean=mean),
            dr.Erlang(stages=2, mean=mean),
            dr.Hyperexponential(
                probabilities=[share, 1 - share], means=[mean / 2 / share, mean / 2 / (1 - share)]
            ),
        ],
    )


def any_law(rng, mean, fixed_too):
    laws = [
        phase_type_law(rng, mean),
        dr.Weibull(shape=log_uniform(rng, 0.55, 4), mean=mean),
        dr.Weibull(shape=log_uniform(rng, 0.8, 3), mean=mean),
        dr.Lognormal(sigma=rng.uniform(0.3, 1.5), mean=mean),
        dr.Gamma(shape=log_uniform(rng, 0.6, 5), mean=mean),
        dr.Uniform(low=(1 - (width := rng.uniform(0.3, 1))) * mean, high=(1 + width) * mean),
    ]
    return pick(rng, laws + [dr.Deterministic(value=mean)] * fixed_too)


def structure(rng, counts):
    """A condition over all the components, and the links that it needs."""
    names = list(counts)
    needs = [
        f"down({name}) >= {rng.integers(min(2, count), min(count, 5) + 1)}" for name, count in counts.items()
    ]
    units = sum(counts.values())
    form = pick(rng, ["or", "or", "and", "total", "capacity", "bridge"][: 5 + (len(names) >= 3)])
    if form == "total":
        return f"down({', '.join(names)}) >= {rng.integers(min(2, units), min(units, 7) + 1)}", []
    if form == "capacity":
        sizes = {name: int(rng.integers(1, 4)) for name in names}
        whole = sum(sizes[name] * counts[name] for name in names)
        return (
            f"{' + '.join(f'{sizes[name]} * up({name})' for name in names)} < "
            f"{max(1, whole - rng.integers(3, 8))}",
            [],
        )
    if form == "bridge":
        ends = [("s", "a"), ("s", "b"), ("a", "b"), ("a", "t"), ("b", "t")]
        return "not connected(s, t)", [
            (*pair, f"not {need}") for pair, need in zip(ends, itertools.cycle(needs), strict=False)
        ]
    return " or ".join([" and ".join(needs[:2]), *needs[2:]] if form == "and" else needs), []


def chance_failed(model, shares):
    """With each unit down independently, with its component's share."""
    counts = [component.count for component in model.components.values()]
    tables = [
        stats.binom.pmf(range(count + 1), count, share) for count, share in zip(counts, shares, strict=True)
    ]
    return {
        down: (
            math.prod(table[k] for table, k in zip(tables, down, strict=True)),
            bool(evaluate(model.formulas.failure, down, model.formulas.edges)),
        )
        for down in itertools.product(*(range(count + 1) for count in counts))
    }


def independent_units(rng):
    counts = {f"part{k}": int(pick(rng, [1, 2, 2, 3, 4, 6, 10])) for k in range(rng.integers(1, 5))}
    life, repaired = log_uniform(rng, 30, 1e6), rng.random() < 0.75
    components = {}
    for name, count in counts.items():
        mean = log_uniform(rng, 0.2, 5)
        lifetime = any_law(rng, life * log_uniform(rng, 1, 30), fixed_too=False)
        components[name] = dr.Component(
            count=count, lifetime=lifetime, repair=any_law(rng, mean, fixed_too=True) if repaired else None
        )
    fails_when, links = structure(rng, counts)
    model = dr.Model(components=components, fails_when=fails_when, links=links)
    parts = list(components.values())
    if not repaired:
        time = life * log_uniform(rng, 0.003, 1)
        states = chance_failed(model, [-math.expm1(-part.lifetime.cumulative_hazard(time)) for part in parts])
        return Case(
            model,
            pick(rng, ["unreliability", "point_unavailability"]),
            time,
            sum(p for p, failed in states.values() if failed),
        )
    states = chance_failed(
        model, [part.repair.mean / (part.repair.mean + part.lifetime.mean) for part in parts]
    )
    if rng.random() < 0.6:
        return Case(model, "unavailability", None, sum(p for p, failed in states.values() if failed))
    frequency = sum(
        p * (part.count - down[k]) / part.lifetime.mean
        for down, (p, failed) in states.items()
        for k, part in enumerate(parts)
        if not failed and down[k] < part.count and states[(*down[:k], down[k] + 1, *down[k + 1 :])][1]
    )
    return Case(model, "mtbf", None, 1 / frequency if frequency else math.inf)


def shared_crew(rng):
    counts = {f"part{k}": int(rng.integers(1, 4)) + (k == 0) for k in range(rng.integers(1, 4))}
    life, components = log_uniform(rng, 100, 1e6), {}
    for name, count in counts.items():
        extras, mean = {}, log_uniform(rng, 0.2, 5)
        if rng.random() < 0.3:
            extras["propagates"] = [
                dr.Propagation(to=pick(rng, list(counts)), probability=log_uniform(rng, 1e-4, 0.3))
            ]
        if count > 1 and rng.random() < 0.3:
            extras |= {
                "active": count - 1,
                "standby_factor": pick(rng, [0, 0.3]),
                "switch_failure": pick(rng, [0, 1e-3]),
            }
        if rng.random() < 0.1:
            extras["coverage"] = 1 - log_uniform(rng, 1e-8, 1e-3)
        if rng.random() < 0.15:
            rare = log_uniform(rng, 1e-3, 0.3)
            slow = dr.Mode(
                name="slow", probability=rare, repair=dr.Exponential(mean=mean * log_uniform(rng, 2, 100))
            )
            extras["modes"] = [dr.Mode(name="usual", probability=1 - rare), slow]
        if name != "part0" and rng.random() < 0.15:
            extras |= {pick(rng, ["needs", "repair_needs"]): "up(part0) >= 1", "dormant_factor": 0.2}
        lifetime = phase_type_law(rng, life * log_uniform(rng, 1, 100))
        components[name] = dr.Component(
            count=count,
            lifetime=lifetime,
            repair=phase_type_law(rng, mean),
            crew="team",
            priority=int(rng.integers(2)),
            **extras,
        )
    crew = dr.Crew(
        size=pick(rng, [1, 1, 2]),
        order=pick(rng, ["fcfs", "fcfs", "lcfs", "random", "shared"]),
        preemption=pick(rng, ["none", "resume", "restart"]),
        start_at=pick(rng, [1, 1, 1, 2]),
    )
    fails_when, links = structure(rng, counts)
    model = dr.Model(components=components, crews={"team": crew}, fails_when=fails_when, links=links)
    measure = pick(
        rng,
        [
            "unavailability",
            "mtbf",
            "mttf",
            "unreliability",
            "interval_unavailability",
            "point_unavailability",
        ],
    )
    time = (
        log_uniform(rng, 0.3, 30 * life)
        if measure in ("unreliability", "interval_unavailability", "point_unavailability")
        else None
    )
    return Case(model, measure, time, dr.estimate(model, measure, time=time, method="exact").value)


def random_case(number):
    """The case of this number: one with a rare but possible failure."""
    rng = np.random.default_rng(number)
    while True:
        try:
            case = (shared_crew if number % 2 else independent_units)(rng)
        except dr.UnsupportedError:  # too large for the exact solver
            continue
        if 1e-40 < (1 / case.value if case.measure in ("mtbf", "mttf") and case.value else case.value) < 0.01:
            return case
