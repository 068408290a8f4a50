"""Times the exact solver on chains of about a million states: `python benchmarks/exact.py [WORD]`.

Each case runs in a process of its own, so that its peak memory can be read. Where a closed form exists, the
relative error against it is shown. WORD picks the cases whose titles hold it.
"""

import itertools
import math
import multiprocessing
import resource
import sys
import time

import numpy as np

import desim_rel as dr


def plant(counts, failure_rates, repair_rates, down, **crew):
    """Components that share one crew, and a system that fails once `down` units are down."""
    in_turn = crew.get("preemption") == "resume"
    components = {
        f"c{index}": dr.Component(
            count=count,
            lifetime=dr.Exponential(rate=failure),
            repair=dr.Exponential(rate=repair),
            crew="team",
            priority=index if in_turn else 0,
        )
        for index, (count, failure, repair) in enumerate(
            zip(counts, failure_rates, repair_rates, strict=True)
        )
    }
    condition = f"down({', '.join(components)}) >= {down}"
    return dr.Model(components=components, crews={"team": dr.Crew(**crew)}, fails_when=condition)


def shared_effort(counts, failure_rates, repair_rates, down):
    """A person who splits the effort has a product form: k! times the k-th coefficient of a polynomial."""
    polynomial = np.ones(1)
    for count, failure, repair in zip(counts, failure_rates, repair_rates, strict=True):
        factor = [math.comb(count, k) * (failure / repair) ** k for k in range(count + 1)]
        polynomial = np.convolve(polynomial, factor)
    weights = [math.factorial(k) * weight for k, weight in enumerate(polynomial)]
    return plant(counts, failure_rates, repair_rates, down, order="shared"), sum(weights[down:]) / sum(
        weights
    )


def cases():
    singles = [1] * 20, np.geomspace(1e-7, 1e-4, 20), np.linspace(0.5, 2, 20)
    nines = [9] * 6, np.geomspace(1e-6, 1e-3, 6), np.geomspace(2, 0.1, 6)
    by_priority = plant(*nines, 8, preemption="resume")
    yield "20 different units, shared effort", "unavailability", None, *shared_effort(*singles, 8)
    yield "6 x 9 units, shared effort", "unavailability", None, *shared_effort(*nines, 20)
    yield "6 x 9 units, preemptive priorities", "interval_unavailability", 8760, by_priority, None
    yield "6 x 9 units, first failure", "mttf", None, plant(*nines, 36, preemption="resume"), None
    busy = plant([999] * 2, [1e-3, 2e-3], [1, 0.5], 40, size=8, preemption="resume")
    yield "2 x 999 units, never all up", "unavailability", None, busy, None


def run(index):
    title, measure, horizon, model, known = next(itertools.islice(cases(), index, None))
    started = time.process_time()
    result = dr.estimate(model, measure, time=horizon, method="exact")
    seconds, peak = time.process_time() - started, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 2**20
    error = "" if known is None else f", off by {abs(result.value / known - 1):.0e}"
    print(f"{title}: {measure} {result.value:.6e}{error}; {seconds:.0f} s, {peak:.1f} GB. {result.notes[-1]}")


if __name__ == "__main__":
    for index, case in enumerate(cases()):
        if "".join(sys.argv[1:]) in case[0]:
            process = multiprocessing.get_context("spawn").Process(target=run, args=(index,))
            process.start()
            process.join()
