"""The cost of an event, and the memory used, from 100 to 10,000 units."""

import resource
import time

import desim_rel as dr

SECONDS = 2
REPAIR = dr.Lognormal(mean=10, sigma=0.7)


def one_fleet(units):
    """Five down at once fail the system, and the fleet's total failure rate stays the same."""
    unit = dr.Component(count=units, lifetime=dr.Weibull(shape=1.5, mean=1000 * units), repair=REPAIR)
    return dr.Model(components={"unit": unit}, fails_when="down(unit) >= 5")


def busy_fleet(units):
    """One unit in a hundred is down at any time, and failure lies six standard deviations above that."""
    unit = dr.Component(count=units, lifetime=dr.Weibull(shape=1.5, mean=1000), repair=REPAIR)
    return dr.Model(
        components={"unit": unit}, fails_when=f"down(unit) >= {round(units / 100 + 0.6 * units**0.5 + 4)}"
    )


def many_pairs(units):
    pair = dr.Component(count=2, lifetime=dr.Weibull(shape=1.5, mean=1e6), repair=REPAIR, crew="team")
    pairs = {f"pair_{k}": pair for k in range(units // 2)}
    return dr.Model(
        components=pairs, crews={"team": dr.Crew(size=5)}, fails_when=dr.series(*map(dr.parallel, pairs))
    )


def nanoseconds(model, method):
    """Between the first report of progress and the last, so that setting up is left out."""
    marks = []
    dr.estimate(
        model,
        "unavailability",
        method=method,
        max_seconds=SECONDS + model.units / 2000,
        progress=lambda _, results: marks.append((time.process_time(), results[0].events)),
    )
    return 1e9 * (marks[-1][0] - marks[0][0]) / (marks[-1][1] - marks[0][1])


def seconds_to_set_up(model):
    """The analysis and the pilot of guided, which a limit of 30 seconds ends after about ten."""
    return dr.estimate(model, "unavailability", method="guided", samples=1, max_seconds=30).seconds


def main():
    print(f"{'nanoseconds an event':24}{'100 units':>12}{'1,000':>12}{'10,000':>12}")
    for family in (one_fleet, busy_fleet, many_pairs):
        models = [family(units) for units in (100, 1000, 10_000)]
        for method in ("crude", "guided"):
            costs = "".join(f"{nanoseconds(model, method):12.0f}" for model in models)
            print(f"{family.__name__ + ', ' + method:24}{costs}", flush=True)
        times = "".join(f"{seconds_to_set_up(model):12.2f}" for model in models)
        print(f"{'  its set-up, seconds':24}{times}", flush=True)
    print(f"peak memory {resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024:.0f} MB")


if __name__ == "__main__":
    main()
