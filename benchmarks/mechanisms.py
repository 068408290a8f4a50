"""Seconds to ±2% on one core, pilot included, for rare models with mechanisms or large structures.

A run is right if it reaches that precision, within four standard errors of the right value and that value's
own tolerance. `models/cases.csv` has the questions, and each model says where its value comes from.
"""

import argparse
import csv
import itertools
import random
import statistics
from pathlib import Path

import desim_rel as dr

MODELS = Path(__file__).parent / "models"
REL_ERROR = 0.02
MAX_SECONDS = {"mechanisms": 10, "structures": 20}
DISK_LIFE = dr.Weibull(shape=1.2, scale=300_000)


def stripes():
    """A thousand erasure-coded stripes. The right value is the product form of independent units."""
    stripe = dr.Component(count=9, lifetime=DISK_LIFE, repair=dr.Lognormal(mean=24, sigma=0.6))
    names = [f"stripe_{k}" for k in range(1000)]
    fails_when = " or ".join(f"down({name}) >= 4" for name in names)
    return dr.Model(components=dict.fromkeys(names, stripe), fails_when=fails_when)


def placement_groups():
    """Three replicas in each of 4,096 random groups.

    The right value is the machine-repairman law's chance that one group is down, summed over the groups.
    """
    disk = dr.Component(lifetime=DISK_LIFE, repair=dr.Exponential(mean=24), crew="team")
    names = [f"disk_{k}" for k in range(120)]
    groups = random.Random(1).sample(list(itertools.combinations(names, 3)), 4096)
    return dr.Model(
        components=dict.fromkeys(names, disk),
        crews={"team": dr.Crew(size=2)},
        fails_when=" or ".join(f"down({', '.join(group)}) == 3" for group in groups),
    )


GENERATED = {"stripes": stripes, "placement_groups": placement_groups}


def run(case, options):
    name = case["model"]
    model = GENERATED[name]() if name in GENERATED else dr.load(MODELS / case["group"] / f"{name}.yaml")
    return dr.estimate(
        model,
        case["measure"],
        **{key: float(case[key]) for key in ("time", "level") if case[key]},
        method=options.method,
        rel_error=REL_ERROR,
        max_seconds=MAX_SECONDS[case["group"]],
        seed=options.seed,
    )


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("group", choices=MAX_SECONDS)
    parser.add_argument("--only", default="", help="models whose name holds this")
    parser.add_argument("--method", default="auto")
    parser.add_argument("--seed", type=int, default=1)
    options = parser.parse_args()

    with (MODELS / "cases.csv").open(newline="") as table:
        cases = [row for row in csv.DictReader(table) if row["group"] == options.group]
    right, silently_wrong, seconds = 0, 0, []
    for case in (case for case in cases if options.only in case["model"]):
        result, value = run(case, options), float(case["value"])
        is_near = abs(result.value - value) <= 4 * result.std_error + float(case["tolerance"]) * value
        right += is_near and result.rel_error <= REL_ERROR
        silently_wrong += not (is_near or result.warnings)
        seconds.append(result.seconds)
        print(
            f"{case['model']:26}{result.method:8}{result.seconds:6.2f} s {result.value / value:7.3f} of the "
            f"right value, ±{result.rel_error:.1%}{', warns' * bool(result.warnings)}",
            flush=True,
        )
    print(f"{right} of {len(seconds)} are right, and {silently_wrong} are wrong with no warning")
    print(f"seconds: median {statistics.median(seconds):.2f}, longest {max(seconds):.1f}")


if __name__ == "__main__":
    main()
