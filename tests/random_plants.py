"""Random plants in which three or more mechanisms meet, each with a rare value from the exact solver.

To add a mechanism, write a function that edits a Draft, and list it in MECHANISMS, or in DELAYS if it makes a
wait that is rare and long. That changes the plant of every seed.
"""

import math
import random
from typing import NamedTuple
from unittest import mock

from threadpoolctl import threadpool_limits

import desim_rel as dr
from desim_rel.analysis.budget import Budget
from desim_rel.markov.exact import space
from desim_rel.markov.exact.plan import Solver
from desim_rel.markov.rules.support import require_markov
from desim_rel.sampling.measure import Measure

LEAST_VALUE, MOST_VALUE = 1e-16, 1e-5
# Work is counted, not timed, so a seed gives the same plant on any machine.
MOST_UNITS = 7
MOST_STATES = 5000
MOST_OPERATIONS = 1e9
LONG_RUN = ("unavailability", "mttf", "failure_frequency")
TIMED = ("unreliability", "interval_unavailability", "point_unavailability")


class Plant(NamedTuple):
    model: dr.Model
    measure: str
    time: float | None
    value: float
    mechanisms: tuple[str, ...]


class Draft:
    """A model's keys while mechanisms are added. `vital` names the components that `fails_when` reads."""

    def __init__(self, rng):
        self.rng = rng
        self.life = self.between(3e3, 1e5)
        counts = rng.choice([(3,), (4,), (5,), (2, 2), (3, 2), (2, 3), (3, 1), (2, 1, 1)])
        self.vital = ["pump", "valve", "drive"][: len(counts)]
        self.components = {name: self.unit(count) for name, count in zip(self.vital, counts, strict=True)}
        self.crews, self.stocks, self.shocks, self.further = {}, {}, {}, {}
        self.fails_when = self._condition(counts)

    def _condition(self, counts):
        everything = ", ".join(self.vital)
        conditions = [f"down({everything}) >= {self.rng.randint(3, sum(counts))}"]
        if len(counts) > 1:
            conditions.append(f"up(pump) == 0 and down({', '.join(self.vital[1:])}) >= 1")
        if len(counts) > 1 and min(counts) > 1:
            conditions += ["up(pump) == 0 or up(valve) == 0", "up(pump) == 0 or down(pump, valve) >= 3"]
        return self.rng.choice(conditions)

    def between(self, low, high):
        """Log-uniform, to three digits, so that a plant is easy to read and to write down."""
        return float(f"{math.exp(self.rng.uniform(math.log(low), math.log(high))):.3g}")

    def law(self, mean, erlang=0.25):
        if self.rng.random() < erlang:
            return dr.Erlang(stages=self.rng.randint(2, 3), mean=mean)
        return dr.Exponential(mean=mean)

    def lifetime(self, erlang=0.0):
        return self.law(self.between(self.life / 2, 2 * self.life), erlang)

    def unit(self, count):
        return {"count": count, "lifetime": self.lifetime(0.1), "repair": self.law(self.between(1, 12))}

    def any_vital(self, least=1):
        """The keys of a vital component with at least so many units."""
        return self.components[
            self.rng.choice([n for n in self.vital if self.components[n]["count"] >= least])
        ]

    def helper(self, name):
        """The keys of a new component that is in no cut."""
        self.components[name] = self.unit(self.rng.randint(1, 2))
        return self.components[name]

    def team(self):
        """The keys of the crew that all share."""
        return self.crews.setdefault("team", {"size": self.rng.choice([1, 1, 1, 2])})

    def long_mode(self, keys):
        chance = self.between(1e-5, 3e-3)
        heavy = dr.Mode(name="heavy", probability=chance, repair=self.law(self.between(100, 2000)))
        keys["lifetime"] = keys["lifetime"] or self.lifetime()
        keys["modes"] = [dr.Mode(name="light", probability=1 - chance), heavy]

    def long_branch(self, keys):
        chance, means = self.between(1e-5, 3e-3), [self.between(1, 12), self.between(100, 2000)]
        keys["repair"] = dr.Hyperexponential(probabilities=[1 - chance, chance], means=means)

    def model(self):
        shared = {"crew": "team"} if self.crews else {}
        return dr.Model(
            components={name: dr.Component(**shared, **keys) for name, keys in self.components.items()},
            crews={name: dr.Crew(**keys) for name, keys in self.crews.items()},
            stocks=self.stocks,
            shocks=self.shocks,
            fails_when=self.fails_when,
            **self.further,
        )


def shared_crew(draft):
    draft.team()["order"] = draft.rng.choice(["fcfs", "lcfs", "random", "random_component", "shared"])


def priorities(draft):
    draft.team()["preemption"] = draft.rng.choice(["none", "resume", "restart"])
    if len(draft.components) == 1:
        draft.helper("fan")
    ranks = draft.rng.sample(range(len(draft.components)), len(draft.components))
    for keys, rank in zip(draft.components.values(), ranks, strict=True):
        keys["priority"] = rank


def deferred_repair(draft):
    draft.team()["start_at"] = 2


def batches(draft):
    draft.team()["batch"] = draft.rng.randint(2, 3)


def call_out(draft):
    draft.team()["call_out"] = dr.Exponential(mean=draft.between(1, 72))


def stock(draft):
    lead_time = dr.Exponential(mean=draft.between(10, 200))
    quantity = draft.rng.randint(1, 2)
    draft.stocks["shelf"] = dr.Stock(initial=quantity, reorder_at=0, quantity=quantity, lead_time=lead_time)
    draft.any_vital()["stock"] = "shelf"


def competing_modes(draft):
    keys = draft.any_vital()
    seldom = dr.Exponential(mean=draft.between(3 * draft.life, 300 * draft.life))
    keys["lifetime"] = None
    keys["modes"] = [
        dr.Mode(name="wear", lifetime=draft.lifetime()),
        dr.Mode(name="fracture", lifetime=seldom, repair=draft.law(draft.between(10, 200))),
    ]


def propagation(draft):
    victims = {"to": draft.rng.choice(draft.vital), "count": draft.rng.randint(1, 2)}
    draft.any_vital()["propagates"] = [dr.Propagation(**victims, probability=draft.between(1e-6, 1e-2))]


def shocks(draft):
    hits = [
        dr.Propagation(to=name, count=draft.rng.randint(1, 2), probability=draft.between(1e-3, 0.5))
        for name in draft.vital[: draft.rng.randint(1, 2)]
    ]
    interval = draft.law(draft.between(draft.life, 1000 * draft.life))
    draft.shocks["surge"] = dr.Shock(interval=interval, hits=hits)


def coverage(draft):
    draft.any_vital()["coverage"] = 1 - draft.between(1e-9, 1e-4)


def spares(draft):
    keys = draft.any_vital(least=2)
    keys["active"] = draft.rng.randint(1, keys["count"] - 1)
    keys["standby_factor"] = draft.rng.choice([0, 0, 0.2])
    keys["switch_failure"] = draft.between(1e-5, 2e-2)


def needs(draft):
    draft.helper("feed")
    draft.any_vital().update(needs="up(feed) >= 1", dormant_factor=draft.rng.choice([0, 0.3]))


def repair_needs(draft):
    draft.helper("hoist")
    draft.any_vital()["repair_needs"] = draft.rng.choice(["down(hoist) == 0", "up(hoist) >= 1"])


def long_mode(draft):
    draft.long_mode(draft.any_vital())


def long_repair_branch(draft):
    draft.long_branch(draft.any_vital())


def stock_out(draft):
    """Parts seldom run out, but then take long to come."""
    lead_time = dr.Exponential(mean=draft.between(100, 1500))
    draft.stocks["store"] = dr.Stock(initial=draft.rng.randint(2, 3), lead_time=lead_time)
    draft.any_vital(least=2)["stock"] = "store"


def long_blocked_repair(draft):
    """A unit in no cut stops the repairs, now and then for long."""
    draft.rng.choice([draft.long_mode, draft.long_branch])(draft.helper("crane"))
    draft.any_vital(least=2)["repair_needs"] = "down(crane) == 0"


def long_busy_crew(draft):
    """A unit in no cut keeps the crew busy, now and then for long."""
    draft.team()
    draft.rng.choice([draft.long_mode, draft.long_branch])(draft.helper("boiler"))


# In the order in which they are applied: priorities rank the components that the others have added.
MECHANISMS = (
    *(shared_crew, deferred_repair, batches, call_out, stock, competing_modes, propagation, shocks),
    *(coverage, spares, needs, repair_needs, priorities),
)
DELAYS = (long_mode, long_repair_branch, stock_out, long_blocked_repair, long_busy_crew)


def _drafted(rng, chosen):
    """A model with these mechanisms, or None if one of them would undo another."""
    draft = Draft(rng)
    for mechanism in chosen:
        before = {
            (name, key): value for name, keys in draft.components.items() for key, value in keys.items()
        }
        mechanism(draft)
        for (name, key), value in before.items():
            if key in ("modes", "stock", "repair_needs") and draft.components[name][key] is not value:
                return None
    return draft.model()


def _solved(model, measure, time):
    model = model.expanded
    require_markov(model, "exact", with_phases=True)
    budget = Budget(steps=2e7, operations=MOST_OPERATIONS, may_compile=True)
    with mock.patch.object(space, "MOST_STATES", MOST_STATES), threadpool_limits(1):
        return float(Solver(budget).solve(model, Measure(measure, () if time is None else (time,)))[0])


def _usual_choice(rng):
    others = rng.sample(MECHANISMS, rng.randint(2, 4))
    return [*rng.sample(DELAYS, rng.choice([1, 1, 1, 2])), *sorted(others, key=MECHANISMS.index)]


def random_plant(seed, choose=None):
    """The plant of a seed. Its value, or for the MTTF one over it, is from LEAST_VALUE to MOST_VALUE.

    `choose` draws its mechanisms, in place of the usual ones.
    """
    rng = random.Random(seed)
    measure = rng.choice(LONG_RUN + TIMED)
    while True:
        chosen = (choose or _usual_choice)(rng)
        # Several tries with one choice, so that mechanisms that make failure common are not left out.
        for _ in range(8):
            time = rng.choice([720.0, 8760.0, 8760.0, 43800.0]) if measure in TIMED else None
            try:
                model = _drafted(rng, chosen)
                if model is None or model.units > MOST_UNITS:
                    continue
                value = _solved(model, measure, time)
            except (dr.ModelError, dr.UnsupportedError):
                continue
            if LEAST_VALUE <= (1 / value if measure == "mttf" else value) <= MOST_VALUE:
                return Plant(model, measure, time, value, tuple(each.__name__ for each in chosen))
