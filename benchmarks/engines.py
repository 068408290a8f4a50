"""Events per second of crude simulation: both engines, beside a hand-written SimPy model and RePyability.

Each simulator runs the same plant for the same span. An event is a unit failure or a finished repair.
RePyability comes with the extra `[benchmarks]`; without it, its row is left out.
"""

import importlib.util
import itertools
import random
import time

import simpy

import desim_rel as dr

REPEATS = 5
SHAPE = 1.25
# For each group: units, mean life, and how many down fail the system. One person repairs all in a mean of 1.
PLANTS = {
    "pair": [(2, 1000.0, 2)],
    "computing system": [(2, 20_000.0, 2)] * 4 + [(4, 60_000.0, 2)] * 6,
}


def event_rate(groups):
    return sum(2 * units / (life + 1) for units, life, _ in groups)


def by_hand(groups, events):
    rng, env = random.Random(1), simpy.Environment()
    person = simpy.Resource(env)
    down, tally = [0] * len(groups), {"events": 0, "failed": 0, "since": 0.0, "downtime": 0.0}

    def change(group, step):
        if tally["failed"]:
            tally["downtime"] += env.now - tally["since"]
        limit = groups[group][2]
        tally["failed"] += (down[group] + step >= limit) - (down[group] >= limit)
        down[group] += step
        tally["events"] += 1
        tally["since"] = env.now

    def unit(group, scale):
        while True:
            yield env.timeout(rng.weibullvariate(scale, SHAPE))
            change(group, 1)
            with person.request() as turn:
                yield turn
                yield env.timeout(rng.expovariate(1))
            change(group, -1)

    for group, (units, life, _) in enumerate(groups):
        for _ in range(units):
            env.process(unit(group, dr.Weibull(shape=SHAPE, mean=life).scale))
    env.run(events / event_rate(groups))
    return tally["events"]


def ours(engine):
    def run(groups, events):
        components = {
            f"group_{k}": dr.Component(
                count=units,
                lifetime=dr.Weibull(shape=SHAPE, mean=life),
                repair=dr.Exponential(mean=1),
                crew="team",
            )
            for k, (units, life, _) in enumerate(groups)
        }
        failure = " or ".join(f"down(group_{k}) >= {limit}" for k, (_, _, limit) in enumerate(groups))
        model = dr.Model(components=components, crews={"team": dr.Crew()}, fails_when=failure)
        return dr.estimate(model, "unavailability", method="crude", engine=engine, samples=events // 2).events

    return run


def repyability(groups, events):
    import surpyval
    from repyability import PerfectReliability, RepairableRBD

    joints = ["in", *(f"joint_{k}" for k in range(len(groups) - 1)), "out"]
    edges, votes, components = [], {}, dict.fromkeys(joints[1:-1], PerfectReliability)
    for k, ((units, life, limit), (before, after)) in enumerate(
        zip(groups, itertools.pairwise(joints), strict=True)
    ):
        votes[after] = units - limit + 1
        for name in (f"unit_{k}_{index}" for index in range(units)):
            edges += [(before, name), (name, after)]
            components[name] = {
                "reliability": surpyval.Weibull.from_params(
                    [dr.Weibull(shape=SHAPE, mean=life).scale, SHAPE]
                ),
                "repairability": surpyval.Exponential.from_params([1.0]),
            }
    diagram = RepairableRBD(edges, components, k=votes, repair_crews=1)
    paths = 200
    span = events / event_rate(groups) / paths
    diagram.availability(
        span,
        mc_samples=paths,
        seed=1,
        engine="numba",
        n_jobs=1,
        curve_points=2,
        control_variate=False,
        conditional=False,
    )
    return events


def speed(simulate, groups, events):
    simulate(groups, events // 20)  # compiles, or loads what is compiled
    best = 0.0
    for _ in range(REPEATS):
        started = time.process_time()
        best = max(best, simulate(groups, events) / (time.process_time() - started))
    return best


def main():
    simulators = {
        "hand-written SimPy": (by_hand, 100_000),
        "SimPy engine": (ours("simpy"), 100_000),
        "compiled engine": (ours("compiled"), 10_000_000),
    }
    if importlib.util.find_spec("repyability"):
        simulators["RePyability, Numba"] = (repyability, 5_000_000)
    for plant, groups in PLANTS.items():
        speeds = {name: speed(simulate, groups, events) for name, (simulate, events) in simulators.items()}
        print(plant)
        for name, value in speeds.items():
            print(
                f"{name:20} {value:12,.0f} events/s {value / speeds['hand-written SimPy']:7.2f} × "
                "hand-written"
            )


if __name__ == "__main__":
    main()
