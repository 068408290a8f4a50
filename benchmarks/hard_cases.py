"""Seconds to ±1% on one core, pilot included: the default call, guided and exponential transformation.

A run that ends short is scaled up by the square of its error, and marked "~". With --level, the error at a
fixed effort as failure rates fall; with --workers, the gain from a second core.
"""

import argparse
import statistics
from pathlib import Path

import desim_rel as dr

MODELS = Path(__file__).parent / "models"
SEEDS = (1, 2, 3)
# Model, measure, time and the right value; each model's file says where its value comes from.
CASES = [
    ("computing_priority_weibull", "unavailability", None, 4.423e-08),
    ("two_types", "unavailability", None, 1.05e-23),
    ("distributed_database", "unreliability", 840, 0.003345928),
    ("cold_standby", "mttf", None, 53724478),
    ("deferred_repair", "unavailability", None, 1.3300107e-13),
    ("deferred_repair", "mttf", None, 1.5065372e13),
    ("shards_17_3", "unavailability", None, 4.8368679e-13),
    ("shards_17_3", "mtbf", None, 5.1702884e11),
    ("shards_12_8", "unavailability", None, 1.6481708e-22),
    ("heavy_repair", "unavailability", None, 9.4767423e-12),
    ("infant_mortality", "unavailability", None, 3.4538236e-11),
    ("fleet", "unavailability", None, 3.4429161e-10),
    ("storage_vault", "unreliability", 365, 2.9053319e-11),
    ("long_mission", "unreliability", 100000, 0.00059558021),
    ("long_mission", "interval_unavailability", 100000, 2.9817475e-09),
    ("mesh_network", "unavailability", None, 7.9216589e-13),
    ("mesh_network_busy", "unavailability", None, 1.2780005e-05),
    ("oil_pipeline", "unavailability", None, 1.482e-05),
]


def seconds_to_one_percent(model, measure, time, value, method, seeds, limit):
    try:
        results = [
            dr.estimate(
                model, measure, time=time, method=method, rel_error=0.01, max_seconds=limit, seed=seed
            )
            for seed in seeds
        ]
    except dr.UnsupportedError:
        return "refuses"
    seconds = statistics.median(result.seconds * max(1, result.rel_error / 0.01) ** 2 for result in results)
    mark = "~" if any(result.rel_error > 0.01 for result in results) else ""
    return (
        f"{mark + format(seconds, '.3g'):>9} "
        f"{statistics.mean(result.value for result in results) / value:6.3f}"
    )


def cases(options):
    print(f"{'':50}{'auto':>9} {'/right':>6}{'guided':>10} {'/right':>6} {'exp. transf.':>12} {'/right':>6}")
    for name, measure, time, value in CASES:
        if options.only in name:
            question = (dr.load(MODELS / f"{name}.yaml"), measure, time, value)
            auto, guided = (seconds_to_one_percent(*question, way, SEEDS, 10) for way in ("auto", "guided"))
            papers = seconds_to_one_percent(
                *question, "exponential-transformation", SEEDS[:1], options.seconds
            )
            print(f"{name + ', ' + measure:50}{auto} {guided} {papers:>19}", flush=True)


def level():
    for power in range(2, 9):
        unit = dr.Component(
            count=4,
            lifetime=dr.Weibull(shape=1.5, mean=10.0**power),
            repair=dr.Lognormal(mean=1, sigma=1),
            crew="team",
        )
        model = dr.Model(components={"unit": unit}, crews={"team": dr.Crew()}, fails_when="down(unit) >= 3")
        result = dr.estimate(model, "unavailability", method="guided", samples=200_000)
        print(f"rate 1e-{power}: {result.value:.3e} ±{result.rel_error:.2%} in {result.events:,} events")


def workers():
    model = dr.load(MODELS / "shards_12_8.yaml")
    for engine, method, samples in (("compiled", "guided", 1_000_000), ("simpy", "crude", 1_000_000)):
        one, two = (
            dr.estimate(model, "unavailability", method=method, engine=engine, samples=samples, workers=count)
            for count in (1, 2)
        )
        print(
            f"{engine}: {one.seconds:.1f} s on one core, {two.seconds:.1f} s on two: "
            f"{one.seconds / two.seconds:.2f} ×"
        )


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", default="", help="models whose name holds this")
    parser.add_argument("--seconds", type=float, default=5, help="for exponential transformation")
    parser.add_argument("--level", action="store_true")
    parser.add_argument("--workers", action="store_true")
    options = parser.parse_args()
    dr.estimate(
        dr.load(MODELS / "heavy_repair.yaml"), "unavailability", method="guided", samples=100
    )  # loads the kernel
    if options.level:
        level()
    elif options.workers:
        workers()
    else:
        cases(options)


if __name__ == "__main__":
    main()
