"""Many systems from one run, beside separate runs; and the search for the textbook replacement age.

The tables are those of Heidelberger, Nicola and Shahabuddin (1992). Times are CPU seconds, pilots included.
"""

import statistics
import time
from pathlib import Path

import attrs

import desim_rel as dr

EXAMPLES = Path(__file__).parent.parent / "examples"
PAPERS_WAY = {"method": "exponential-transformation", "samples": 256_000, "confidence": 0.99}
GUIDED = {"method": "guided", "rel_error": 0.01}
FAMILIES = (
    lambda mean: dr.Erlang(stages=2, mean=mean),
    lambda mean: dr.Weibull(shape=1.25, mean=mean),
    lambda mean: dr.Exponential(mean=mean),
    lambda mean: dr.Hyperexponential(probabilities=[0.2727, 0.7273], means=[3 * mean, mean / 4]),
)


def two_types(first_rate, second_rate):
    shared = {"repair": dr.Exponential(rate=1), "crew": "crew"}
    return dr.Model(
        crews={"crew": dr.Crew(preemption="resume")},
        components={
            "one": dr.Component(count=3, lifetime=dr.Exponential(rate=first_rate), priority=1, **shared),
            "two": dr.Component(count=2, lifetime=dr.Exponential(rate=second_rate), **shared),
        },
        fails_when="up(one) < 1 or up(two) < 1",
    )


def computing(family, factor):
    model = dr.load(EXAMPLES / "computing.yaml")
    components = {
        name: attrs.evolve(component, lifetime=family(factor * component.lifetime.mean))
        for name, component in model.components.items()
    }
    return attrs.evolve(model, components=components)


def timed(function, *arguments, **options):
    start = time.process_time()
    return function(*arguments, **options), time.process_time() - start


def compare(title, models, times, options):
    together, shared_cost = timed(dr.what_if, models, time=times, **options)
    runs = [timed(dr.estimate, model, time=times, **options) for model in models]
    apart, own_cost = [result for results, _ in runs for result in results], sum(cost for _, cost in runs)
    widest = [max(result.rel_error for result in results) for results in (together, apart)]
    print(
        f"{title}, {options['method']}: {len(together)} figures from "
        f"{len({(result.samples, result.events) for result in together})} run(s) in {shared_cost:.2f} s, "
        f"widest ±{widest[0]:.1%}; apart {own_cost:.2f} s, widest ±{widest[1]:.1%}; "
        f"cost ratio {shared_cost / own_cost:.2f}"
    )


def main():
    table_1 = [two_types(1e-4 * 2**k, (1e-4 * 2**k) ** power) for power in (1, 2) for k in range(8)]
    table_2 = [computing(family, factor) for factor in (1, 0.1) for family in FAMILIES]
    dr.what_if(table_2[:3], time=100, samples=100)  # loads the compiled code
    for options in (PAPERS_WAY, GUIDED):
        compare("Table 1", table_1, [100], options)
        compare("Table 2", table_2, [5, 50, 100], options)

    model, over = dr.load(EXAMPLES / "age_replacement.yaml"), {"replace_at": (100, 2000)}
    searches = [timed(dr.optimize, model, "cost_rate", over=over, seed=seed) for seed in range(1, 9)]
    ages = [best.parameters["replace_at"] for best, _ in searches]
    print(
        f"Replacement age over {len(ages)} seeds: {min(ages):.0f} to {max(ages):.0f} h, mean "
        f"{statistics.mean(ages):.0f} h, {statistics.mean(cost for _, cost in searches):.1f} s each"
    )


if __name__ == "__main__":
    main()
