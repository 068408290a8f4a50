"""Plain SimPy models, written as a user would, each beside the Model that says the same."""

import contextlib
import itertools

import simpy

import desim_rel as dr

HOUR = dr.Exponential(mean=1)


def station(units, fails_when, fitters=1, **options):
    """`units` maps a name to (count, life, repair, priority)."""

    def setup(env, trial):
        fitter = simpy.PriorityResource(env, capacity=fitters)

        def run(unit, life, repair, priority):
            while True:
                yield unit.failure(life)
                with fitter.request(priority=priority) as turn:
                    yield turn
                    yield unit.repair(repair)

        for name, (count, *terms) in units.items():
            for _ in range(count):
                env.process(run(trial.unit(name), *terms))

    components = {
        name: dr.Component(count=count, lifetime=life, repair=repair, priority=priority, crew="team")
        for name, (count, life, repair, priority) in units.items()
    }
    twin = dr.Model(
        components=components, crews={"team": dr.Crew(size=fitters)}, fails_when=fails_when, **options
    )
    return dr.SimPyModel(setup, fails_when=fails_when, **options), twin


def pumps(life, repair=HOUR, count=2, **options):
    return station({"pump": (count, life, repair, 0)}, "up(pump) == 0", **options)


def _twin(fails_when="up(pump) == 0", crew=None, others=(), stocks=(), shocks=(), **pump):
    return dr.Model(
        components={
            "pump": dr.Component(**{"count": 2, "repair": HOUR, "crew": "team", **pump}),
            **dict(others),
        },
        crews={"team": crew or dr.Crew()},
        stocks=dict(stocks),
        shocks=dict(shocks),
        fails_when=fails_when,
    )


def preempted(life):
    """A valve's repair displaces a pump's, which then goes on where it stopped."""
    slow, condition = dr.Erlang(stages=2, mean=2), "down(pump) == 1 and down(valve) == 1"

    def setup(env, trial):
        fitter = simpy.PreemptiveResource(env)

        def run(unit, law, priority):
            while True:
                yield unit.failure(life)
                work = None
                while not unit.up:
                    with fitter.request(priority=priority) as turn:
                        try:
                            yield turn
                            work = work or unit.repair(law)
                            yield work
                        except simpy.Interrupt:
                            continue

        env.process(run(trial.unit("pump"), slow, 1))
        env.process(run(trial.unit("valve"), HOUR, 0))

    valve = dr.Component(lifetime=life, repair=HOUR, crew="team")
    twin = _twin(
        condition,
        dr.Crew(preemption="resume"),
        {"valve": valve},
        count=1,
        lifetime=life,
        repair=slow,
        priority=1,
    )
    return dr.SimPyModel(setup, fails_when=condition), twin


def replaced_by_age(life, age):
    def setup(env, trial):
        fitter = simpy.Resource(env)

        def pump(unit):
            while True:
                failure = unit.failure(life)
                if failure in (yield failure | env.timeout(age)):
                    with fitter.request() as turn:
                        yield turn
                        yield unit.repair(HOUR)

        for _ in range(2):
            env.process(pump(trial.unit("pump")))

    twin = _twin(lifetime=life, maintenance=[dr.AgeReplacement(age=age)])
    return dr.SimPyModel(setup, fails_when="up(pump) == 0"), twin


def cold_standby(life):
    """The pumps take turns, so every other cycle begins unlike a fresh copy."""

    def setup(env, trial):
        shelf, bench = simpy.Store(env), simpy.Store(env)
        shelf.items += [trial.unit("pump") for _ in range(2)]

        def duty():
            while True:
                pump = yield shelf.get()
                yield pump.failure(life)
                yield bench.put(pump)

        def fitter():
            while True:
                pump = yield bench.get()
                yield pump.repair(HOUR)
                yield shelf.put(pump)

        env.process(duty())
        env.process(fitter())

    return dr.SimPyModel(setup, fails_when="up(pump) == 0"), _twin(lifetime=life, active=1)


def with_spare_parts(life, lead_time):
    """One part is kept, and each that is used is ordered again."""

    def setup(env, trial):
        parts, fitter = simpy.Container(env, init=1), simpy.Resource(env)

        def order():
            yield env.timeout(trial.rng.exponential(lead_time))
            yield parts.put(1)

        def pump(unit):
            while True:
                yield unit.failure(life)
                env.process(order())
                yield parts.get(1)
                with fitter.request() as turn:
                    yield turn
                    yield unit.repair(HOUR)

        for _ in range(2):
            env.process(pump(trial.unit("pump")))

    stock = dr.Stock(initial=1, reorder_at=0, lead_time=dr.Exponential(mean=lead_time))
    return dr.SimPyModel(setup, fails_when="up(pump) == 0"), _twin(
        lifetime=life, stock="parts", stocks={"parts": stock}
    )


def proof_tested(life, every):
    """Nobody waits for the failure: each test looks whether it has happened."""

    def setup(env, trial):
        def valve(unit):
            failure = unit.failure(life)
            while True:
                yield env.timeout(every)
                if failure.processed:
                    failure = unit.failure(life)

        for _ in range(2):
            env.process(valve(trial.unit("pump")))

    twin = _twin(lifetime=life, repair=0, hidden=True, maintenance=[dr.Inspection(every=every)])
    return dr.SimPyModel(setup, fails_when="up(pump) == 0"), twin


def with_surges(life, surge):
    """A supply's failure interrupts both pumps, and fails them."""

    def setup(env, trial):
        fitter = simpy.Resource(env)

        def pump(unit):
            while True:
                try:
                    yield unit.failure(life)
                except simpy.Interrupt:
                    yield unit.failure(0)
                with fitter.request() as turn:
                    yield turn
                    yield unit.repair(HOUR)

        def supply(unit, running):
            while True:
                yield unit.failure(surge)
                for pump, process in running.items():
                    if pump.up:
                        process.interrupt()

        units = [trial.unit("pump") for _ in range(2)]
        env.process(supply(trial.unit("supply"), {unit: env.process(pump(unit)) for unit in units}))

    shock = dr.Shock(interval=surge, hits=[dr.Propagation(to="pump", count=2)])
    return dr.SimPyModel(setup, fails_when="up(pump) == 0"), _twin(lifetime=life, shocks={"surge": shock})


def two_modes_and_own_timeouts(early, worn):
    """A process for each life, with competing modes, and a repair that is a plain timeout."""

    class Pump:
        def __init__(self, env, unit):
            self.env, self.unit, self.failures, self.log = env, unit, 0, []
            env.process(self.run())

        def operate(self):
            yield self.unit.failure(early) | self.unit.failure(worn)

        def run(self):
            while True:
                yield self.env.process(self.operate())
                self.failures += 1
                self.log.append(self.env.now)
                yield self.env.timeout(1)

    def setup(env, trial):
        for _ in range(2):
            Pump(env, trial.unit("pump"))

    return dr.SimPyModel(setup, fails_when="up(pump) == 0")


def overhauled(life, memory, every=3):
    """One repair in `every` takes four times as long. `memory` says how the pump counts them."""

    def setup(env, trial):
        def pump(unit):
            count, log, counter = 0, [], itertools.count(1)
            while True:
                yield unit.failure(life)
                if memory == "log":
                    log.append(env.now)
                elif memory != "iterator":
                    count = count + 1 if memory == "total" else (count + 1) % every
                repairs = next(counter) if memory == "iterator" else count + len(log)
                yield unit.repair(1 if repairs % every else 4)

        for _ in range(2):
            env.process(pump(trial.unit("pump")))

    return dr.SimPyModel(setup, fails_when="up(pump) == 0")


def workshop(life):
    """Lathes make batches, which a breakdown interrupts. Their fitter has chores, which repairs displace."""

    class Lathe:
        def __init__(self, env, trial, fitter):
            self.env, self.rng, self.unit, self.made = env, trial.rng, trial.unit("pump"), 0
            self.process = env.process(self.produce(fitter))
            env.process(self.wear())

        def produce(self, fitter):
            while True:
                left = self.rng.uniform(0.3, 0.6) * life.mean
                while left:
                    start = self.env.now
                    try:
                        yield self.env.timeout(left)
                        left = 0
                    except simpy.Interrupt as breakdown:
                        left = max(0, left - (self.env.now - start))
                        with fitter.request(priority=1) as turn:
                            yield turn
                            yield self.unit.repair(HOUR)
                        breakdown.cause.succeed()
                self.made += 1

        def wear(self):
            while True:
                yield self.unit.failure(life)
                self.process.interrupt(repaired := self.env.event())
                yield repaired

    def chores(env, fitter):
        while True:
            with fitter.request(priority=2) as turn, contextlib.suppress(simpy.Interrupt):
                yield turn
                yield env.timeout(0.7 * life.mean)

    def setup(env, trial):
        fitter = simpy.PreemptiveResource(env)
        for _ in range(2):
            Lathe(env, trial, fitter)
        env.process(chores(env, fitter))

    return dr.SimPyModel(setup, fails_when="up(pump) == 0"), _twin(lifetime=life)
