"""Models that several of the Markov tests use."""

import random

import attrs
import numpy as np

import desim_rel as dr
from desim_rel.sampling.experiment import Request
from desim_rel.sampling.measure import Measure


def exact(model, name, time=None, level=None, method=None):
    times = () if time is None else tuple(np.atleast_1d(time).astype(float).tolist())
    request = Request(model=model, measure=Measure(name, times, level), seed=None)
    values = (method or dr.Exact()).prepare(request).values
    return values if isinstance(time, tuple) else values[0]


def machines(units, down, rate, **crew):
    """Identical units and one crew, which repairs at rate 1."""
    unit = dr.Component(
        count=units, lifetime=dr.Exponential(rate=rate), repair=dr.Exponential(rate=1), crew="team"
    )
    return dr.Model(
        components={"unit": unit}, crews={"team": dr.Crew(**crew)}, fails_when=f"down(unit) >= {down}"
    )


def two_types(eps, power=1, spread=0.0):
    """The first model of Heidelberger, Nicola and Shahabuddin (1992)."""
    shared = {"repair": dr.Exponential(rate=1), "crew": "team"}
    return dr.Model(
        components={
            "one": dr.Component(count=3, lifetime=dr.Exponential(rate=eps), priority=2, **shared),
            "two": dr.Component(
                count=2,
                lifetime=dr.Exponential(rate=eps**power),
                priority=1,
                propagates=[dr.Propagation(to="one", count=2, probability=spread)],
                **shared,
            ),
        },
        crews={"team": dr.Crew(preemption="resume")},
        fails_when="up(one) == 0 or up(two) == 0",
    )


def random_markov_model(seed, rate=0.3, phases=False, lasting=True, stocks=True):
    """A small model that mixes the mechanisms at random. If `lasting`, nothing fails or blocks for good."""
    rng = random.Random(seed)

    def law(mean, may_have_phases=phases):
        mean *= rng.choice([0.4, 1, 2.5])
        if may_have_phases and rng.random() < 0.35:
            mixture = dr.Hyperexponential(probabilities=[0.7, 0.3], means=[mean / 4, 3 * mean])
            return rng.choice([dr.Erlang(stages=2, mean=mean), mixture])
        return dr.Exponential(mean=mean)

    def maybe(chance, **keys):
        return keys if rng.random() < chance else {}

    def hits():
        entries = range(rng.randint(1, 2))
        chance = rng.choice([0.15, 0.5, 1])
        return [
            dr.Propagation(to=rng.choice(names), count=rng.randint(1, 2), probability=chance) for _ in entries
        ]

    def work():
        return {"repair": law(1), "priority": rng.randint(0, 1), **maybe(0.85, crew="team")}

    names = ["a", "b", "c"][: rng.randint(2, 3)]
    counts = dict(zip(names, rng.choice([(3, 2, 1), (2, 2, 1), (2, 1, 2)]), strict=False))
    components = {}
    for index, (name, count) in enumerate(counts.items()):
        keys = {"count": count, "lifetime": law(1 / rate), "failure_cost": index + 1, **work()}
        if rng.random() < 0.2:
            keys["modes"] = [dr.Mode(name="x", probability=0.3, **work()), dr.Mode(name="y", probability=0.7)]
        elif rng.random() < 0.15:
            keys["lifetime"] = None
            keys["modes"] = [dr.Mode(name=mode, lifetime=law(2 / rate, False), **work()) for mode in "xy"]
        keys |= (
            maybe(0.25, propagates=hits()) | maybe(0.15, coverage=0.9) | maybe(0.2 * stocks, stock="store")
        )
        spares = {"standby_factor": rng.choice([0, 0.4, 1]), "switch_failure": rng.choice([0, 0.2])}
        keys |= maybe(
            0.3 * (count > 1), active=max(1, count - 1 - (not phases) * rng.randint(0, 1)), **spares
        )
        if index:
            keys |= maybe(0.25, needs=f"down({names[0]}) == 0", dormant_factor=rng.choice([0, 0.3]))
            keys |= maybe(0.25, repair_needs=f"down({names[0]}) == 0")
        components[name] = dr.Component(**keys | maybe(0.2 * (not lasting), hidden=True))
    stocked = any(component.stock for component in components.values())
    order = rng.choice(["fcfs", "lcfs", "random", "random_component", "shared"])
    crew = dr.Crew(
        size=rng.choice([1, 1, 2, 3]),
        order=order,
        preemption=rng.choice(["none", "resume", "restart"]),
        hourly_cost=2,
        call_out_cost=3,
        **maybe(0.2 * (not lasting), start_at=2),
        **maybe(0.2, call_out=law(0.5, False)),
        **maybe(0.25 * (order != "shared"), batch=2),
    )
    store = dr.Stock(
        initial=2, reorder_at=0, quantity=2, lead_time=law(1, False), part_cost=2, holding_cost=0.3
    )
    conditions = [f"down({', '.join(names)}) >= 3", "up(a) == 0 or up(b) == 0", "down(a) >= 1 and up(b) == 0"]
    return dr.Model(
        components=components,
        crews={"team": crew},
        stocks={"store": store} if stocked else {},
        shocks=maybe(0.2, surge=dr.Shock(interval=law(3 / rate), hits=hits(), cost=4)),
        fails_when=rng.choice(conditions),
        reward="up(a) - 2 * down(b)",
        downtime_cost=5,
        outage_cost=7,
    )


def random_responsive_model(seed, rate=0.3, solved=True):
    """A random model, with counted modes, speeds, victims without a lifetime and crews that may be off duty.

    If it is to be `solved`, it may also have P-F intervals, repairs of no length and units that start down.
    """
    base = random_markov_model(seed, rate, phases=solved and seed % 2, stocks=solved)
    rng, components = random.Random(f"responsive {seed}"), dict(base.components)
    counts = [f"down({name}.y)" for name, each in components.items() if each.modes] + ["down(gate.stuck)"]
    for name, each in components.items():
        keys = {}
        if solved and rng.random() < 0.4 and each.count <= each.operating + 1:
            interval = rng.choice([dr.Exponential(mean=1), dr.Erlang(stages=2, mean=0.7)])
            if each.competing and rng.random() < 0.5:
                keys["modes"] = [each.modes[0], attrs.evolve(each.modes[1], pf_interval=interval)]
            else:
                keys["pf_interval"] = interval
            counts.append(f"worn({name})")
        if rng.random() < 0.6:
            speeds = [f"{each.count} / up({name})", f"0.5 + 2 * {rng.choice(counts)}", "down(gate) == 0"]
            keys["ageing_speed"] = rng.choice(speeds)
        if solved and rng.random() < 0.35:
            keys["initially_down"] = rng.choice([0.1, 0.3, 1 / each.count**2])
        if name == "a":
            hit = dr.Propagation(to="gate", probability=0.4, mode=rng.choice([None, "stuck", "loose"]))
            keys["propagates"] = [*each.propagates, hit]
        components[name] = attrs.evolve(each, **keys)
    team = base.crews["team"]
    is_instant = solved and team.batch == 1 and rng.random() < 0.5
    loose = {"repair": 0, "crew": rng.choice([None, "team"])} if is_instant else {}
    components["gate"] = dr.Component(
        repair=dr.Exponential(mean=0.8),
        modes=[dr.Mode(name="stuck", probability=0.2), dr.Mode(name="loose", probability=0.8, **loose)],
        initially_down=0.2 * solved * rng.randint(0, 1),
        failure_cost=2,
    )
    if rng.random() < 0.5:
        team = attrs.evolve(
            team, available_when=rng.choice(["down(gate.stuck) == 0", "up(gate) == 1"][: 2 - is_instant])
        )
    counted = rng.choice([count for count in counts if team.batch == 1 or "worn" not in count])
    return attrs.evolve(
        base,
        components=components,
        crews={"team": team},
        define={"lost": base.fails_when, "second": rng.choice([counted, "down(gate)", "down(gate.loose)"])},
        fails_when=None,
        works_when="not lost and (down(b) == 0 or second == 0)",
    )
