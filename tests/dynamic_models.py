"""Random models with what dynamic fault trees have: positions, orders, triggers and group inspections."""

import random

import attrs
from markov_models import random_markov_model
from random_models import random_model_in_full

import desim_rel as dr


class _Dynamics:
    """`life` and `repair` draw laws. With `fixed`, nothing is left to chance."""

    def __init__(self, rng, life, repair, fixed=False):
        self.rng, self.life, self.repair, self.fixed = rng, life, repair, fixed
        self.keys = {"positions": {}, "inspections": {}, "common_causes": {}, "define": {}, "shocks": {}}
        self.components, self.conditions, self.crews = {}, [], [None]

    def maybe(self, chance):
        return self.rng.random() < chance

    def add_unit(self, name):
        repair = self.repair()
        self.components[name] = dr.Component(
            lifetime=self.life(),
            repair=repair,
            crew=self.rng.choice(self.crews) if repair is not None else None,
            dormant_factor=self.rng.choice([0, 0.5, 1]),
            failure_cost=1,
        )
        self.conditions.append(f"down({name}) >= 1")

    def condition(self):
        first, second = self.rng.sample(self.conditions, 2)
        return self.rng.choice([first, first, f"({first} or {second})", f"({first} and {second})"])

    def add_positions(self, units):
        first, second, *spares = units
        positions, back = self.keys["positions"], self.rng.choice(["earliest", "primary"])
        positions["p"] = dr.Position(filled_by=[first, *spares], switch_back=back)
        others = self.rng.choice([spares, spares[::-1], spares[:1], ["p"]])
        positions["q"] = dr.Position(filled_by=[second, *others], switch_back=back)
        self.conditions += ["down(p) >= 1", "down(q) >= 1", "down(p, q) >= 2", f"in_use({spares[0]}, p)"]

    def add_order(self, name):
        first, second, third = self.rng.sample(self.conditions, 3)
        forms = [f"priority_and({first}, {second})", f"priority_and({first}, {second}, {third})"]
        forms += [f"priority_or({first}, {second})", f"latched({first} and {second}, not {second})"]
        self.keys["define"][name] = self.rng.choice(forms)
        self.conditions.append(name)

    def add_trigger(self, name, victims):
        chance = 1 if self.fixed else self.rng.choice([1, 1, 0.4])
        hits = [dr.Propagation(to=each, probability=chance) for each in self.rng.sample(victims, 2)]
        self.keys["shocks"][name] = dr.Shock(
            when=self.condition(), hits=hits[: self.rng.randint(1, 2)], cost=2
        )

    def add_inspection(self, units):
        covers = self.rng.sample(units, 2)
        for name in covers:
            changes = {"hidden": self.maybe(0.7)} | ({"pf_interval": self.life()} if self.maybe(0.4) else {})
            self.components[name] = attrs.evolve(self.components[name], **changes)
        timing = {"when": self.condition()} if self.maybe(0.3) else {"interval": self.life()}
        renews = self.condition() if self.maybe(0.3) else None
        self.keys["inspections"]["round"] = dr.GroupInspection(
            covers=covers, renews_when=renews, cost=1, renewal_cost=3, **timing
        )

    def add_common_cause(self):
        self.add_unit("twin")
        self.components["twins"] = attrs.evolve(self.components["twin"], count=2)
        factors = self.rng.choice([{"beta": 0.3}, {"mgl": [0.4, 0.3]}, {"alpha": [0.7, 0.2, 0.1]}])
        self.keys["common_causes"]["alike"] = dr.CommonCause(members=["twin", "twins"], **factors)
        self.conditions.append("down(twin, twins) >= 2")

    def added_to(self, base=None, count=4):
        units = [f"u{k}" for k in range(count)]
        self.crews += list(base.crews) if base else []
        self.conditions += [f"down({name}) >= 1" for name in (base.components if base else ())]
        for name in units:
            self.add_unit(name)
        if not self.fixed and self.maybe(0.15):
            self.add_common_cause()
        if self.maybe(0.6):
            self.add_positions(units)
        for name in ("first", "second")[: self.rng.randint(0, 2)]:
            self.add_order(name)
        for name in ("spark", "flood")[: self.rng.choice([0, 0, 1, 2])]:
            self.add_trigger(name, units)
        if self.maybe(0.35):
            self.add_inspection(units)
        if self.maybe(0.25):
            speed = f"0.5 + 1.5 * ({self.condition()})"
            self.components["u0"] = attrs.evolve(self.components["u0"], ageing_speed=speed)
        failure = f"{self.conditions[-1]} {self.rng.choice(['and', 'or'])} {self.condition()}"
        keys = {"components": self.components, **self.keys}
        if base is None:
            return dr.Model(fails_when=failure, downtime_cost=5, outage_cost=7, **keys)
        keys = {key: {**getattr(base, key), **own} for key, own in keys.items()}
        before = base.fails_when or f"not ({base.works_when})"
        return attrs.evolve(base, fails_when=f"({before}) or {failure}", works_when=None, **keys)


def random_dynamic_model(generator, fixed):
    """As `random_model_in_full`, and half of the time with these mechanisms too."""
    base, rng = random_model_in_full(generator, fixed), random.Random(int(generator.integers(2**32)))

    def law(low, high):
        mean = rng.randint(low, high)
        return mean if fixed or not mean else rng.choice([mean, dr.Weibull(shape=1.5, mean=mean)])

    def repair():
        return law(1, 6) if rng.random() < 0.9 else None

    if rng.random() < 0.5:
        return base
    return _Dynamics(rng, lambda: law(5, 20), repair, fixed).added_to(base).expanded


def random_dynamic_chain(seed, rate=0.4, repaired=0.9):
    """A small Markov model. `repaired` is the share of its units that are."""
    rng = random.Random(f"dynamic {seed}")

    def life():
        mean = rng.choice([0.5, 1, 2]) / rate
        return dr.Erlang(stages=2, mean=mean) if rng.random() < 0.15 else dr.Exponential(mean=mean)

    def repair():
        return dr.Exponential(mean=rng.choice([0.5, 1, 2])) if rng.random() < repaired else None

    if rng.random() < 0.2:
        return _Dynamics(rng, life, repair).added_to(random_markov_model(seed, rate, stocks=False), 3)
    return _Dynamics(rng, life, repair).added_to()
