"""Random plants with profiles, defects and partial tests, each with a rare value from a chain written here.

The exact solver takes no calendar. All laws here are exponential, so between the calendar's steps the counts
of the units in each condition are a Markov chain. Nothing is subtracted, so tiny values keep their digits.
"""

import itertools
import math
import random

import attrs
import numpy as np
from random_plants import Plant
from scipy import stats

import desim_rel as dr

STEPS = 12  # in the calendar's period
LEAST_VALUE, MOST_VALUE = 1e-15, 1e-5
MECHANISMS = ("storm", "season", "peak", "sharing", "defects", "partial", "shock", "start", "modes")
MEASURES = ("unavailability", "failure_frequency", "unreliability", "point_unavailability")


@attrs.frozen
class Terms:
    """A pump is sound, worn, broken or stuck. A stuck one is hidden, and broken once a test has found it."""

    count: int
    step: float
    life: float
    repair: float
    high: tuple[int, ...]  # the profile
    storm: bool = False
    season: float = 0.0
    peak: int = 0
    sharing: int = 0
    pf_interval: float = 0.0
    detection: float = 1.0
    stuck: float = 0.0
    shock: float = 0.0
    start: float = 0.0
    modes: bool = False

    def fails(self, state, high):
        _, broken, stuck, found = state
        return broken + stuck + found >= self.count - self.peak * high and (broken > 0 or not self.modes)

    def moves(self, state, high):
        worn, broken, stuck, found = state
        up = self.count - broken - stuck - found
        speed = (self.count / max(up, 1)) ** self.sharing * (1 + self.season * high)
        failing = speed * (worn / self.pf_interval if self.pf_interval else up / self.life)
        left = worn - bool(self.pf_interval)
        yield (left, broken + 1, stuck, found), failing * (1 - self.stuck)
        yield (left, broken, stuck + 1, found), failing * self.stuck
        if self.pf_interval:
            yield (worn + 1, broken, stuck, found), speed * (up - worn) / self.life
        if up:
            yield (0, broken, stuck + up, found), self.shock
        if broken + found and not (self.storm and high):
            yield (worn, broken - 1, stuck, found), broken / (broken + found) / self.repair
            yield (worn, broken, stuck, found - 1), found / (broken + found) / self.repair

    def tested(self, state, is_full):
        """The frequent test looks for defects alone; the full one, once a period, finds stuck pumps too."""
        worn, broken, stuck, found = state
        missed = (1 - self.detection) * (not is_full)
        for left in range(worn + 1):
            after = (left, broken, 0, found + stuck) if is_full else (left, broken, stuck, found)
            yield after, stats.binom.pmf(left, worn, missed)

    def at_start(self, state):
        worn, broken, stuck, found = state
        shares = [1 - self.start, self.start * (1 - self.stuck), self.start * self.stuck]
        counts = [self.count - broken - stuck, broken, stuck]
        ways = math.factorial(self.count) / math.prod(map(math.factorial, counts))
        return 0.0 if worn or found else ways * math.prod(map(pow, shares, counts))

    def model(self):
        modes = [
            dr.Mode(name="broken", probability=1 - self.stuck),
            dr.Mode(name="stuck", probability=self.stuck, hidden=True),
        ]
        tests = [
            dr.Inspection(every=3 * self.step, reveals=["broken"], detection=self.detection),
            dr.Inspection(every=STEPS * self.step),
        ]
        pump = dr.Component(
            count=self.count,
            lifetime=dr.Exponential(mean=self.life),
            repair=dr.Exponential(mean=self.repair),
            crew="team",
            modes=modes,
            pf_interval=dr.Exponential(mean=self.pf_interval) if self.pf_interval else None,
            ageing_speed=f"share ** {self.sharing} * (1 + {self.season} * high)",
            initially_down=self.start,
            maintenance=tests if self.pf_interval or self.stuck or self.shock else [],
        )
        hits = [dr.Propagation(to="pump", count=self.count, mode="stuck")]
        shocks = {"dirt": dr.Shock(interval=dr.Exponential(rate=self.shock), hits=hits)} if self.shock else {}
        return dr.Model(
            components={"pump": pump},
            crews={"team": dr.Crew(order="shared", available_when="not high" if self.storm else None)},
            shocks=shocks,
            profiles={"high": dr.Profile(step=self.step, values=self.high)},
            define={"share": f"{self.count} / max(1, up(pump))"},
            works_when=f"up(pump) > {self.peak} * high" + " or down(pump.broken) == 0" * self.modes,
        )


def _exponential(rates, time):
    """Of a matrix with no negative entry off its diagonal."""
    shift = max(-rates.diagonal().min(), 1 / time)
    squarings = max(0, math.ceil(math.log2(4 * shift * time)))
    scaled = (rates + shift * np.eye(len(rates))) * time / 2**squarings
    term = total = np.eye(len(rates))
    for k in range(1, 30):
        term = term @ scaled / k
        total = total + term
    return np.linalg.matrix_power(total * math.exp(-shift * time / 2**squarings), 2**squarings)


def value_of(terms, measure, time):
    """The chain has one more state, which gathers the measure."""
    counts = itertools.product(range(terms.count + 1), repeat=4)
    states = [each for each in counts if sum(each) <= terms.count and (terms.pf_interval or not each[0])]
    index, size = {state: k for k, state in enumerate(states)}, len(states)

    def failed(high):
        return np.array([terms.fails(state, high) for state in states] + [False])

    def matrix(transitions, *arguments):
        table = np.zeros((size + 1, size + 1))
        for state in states:
            for target, amount in transitions(state, *arguments):
                if amount:
                    table[index[state], index[target]] += amount
        return table

    def counted(table, before, after):
        """What goes from up to down is counted, and for the unreliability goes no further."""
        failing = table * np.outer(~failed(before), failed(after))
        table = table - failing * (measure == "unreliability")
        table[:, size] += failing.sum(axis=1) * (measure in ("unreliability", "failure_frequency"))
        return table

    def during(high, span):
        rates = matrix(terms.moves, high)
        leaving = np.diag(rates.sum(axis=1))
        rates = counted(rates, high, high) - leaving
        rates[:, size] += failed(high) * (measure == "unavailability")
        return _exponential(rates, span)

    whole = {high: during(high, terms.step) for high in (0, 1)}

    def through(step):
        high, following = terms.high[step % STEPS], terms.high[(step + 1) % STEPS]
        table = whole[high] @ counted(np.eye(size + 1), high, following)
        if (step + 1) % 3:
            return table
        test = matrix(terms.tested, (step + 1) % STEPS == 0)
        test[size, size] = 1
        return table @ test

    tables = [through(step) for step in range(STEPS)]
    law = np.array([*map(terms.at_start, states), 0.0])
    if time is None:
        period = np.linalg.multi_dot(tables)
        settled = law[:size] @ np.linalg.matrix_power(period[:size, :size], 2**12)
        return settled @ period[:size, size] / settled.sum() / (STEPS * terms.step)
    if measure == "unreliability":
        law[size], law[failed(terms.high[0])] = law @ failed(terms.high[0]), 0.0
    steps, rest = divmod(time, terms.step)
    for step in range(int(steps)):
        law = law @ tables[step % STEPS]
    high = terms.high[int(steps) % STEPS]
    law = law @ during(high, rest)
    return law[size] if measure == "unreliability" else law @ failed(high)


def _terms(rng, chosen):
    def between(low, high):
        return float(f"{math.exp(rng.uniform(math.log(low), math.log(high))):.3g}")

    step, count, highs = rng.choice([6.0, 24.0, 168.0]), rng.randint(2, 4), rng.sample(range(STEPS), 3)
    options = {
        "storm": {"storm": True},
        "season": {"season": between(3, 300)},
        "peak": {"peak": rng.randint(1, count - 1)},
        "sharing": {"sharing": rng.randint(1, 3)},
        "defects": {"pf_interval": between(step, 300 * step), "detection": rng.choice([1, 0.9, 0.5])},
        "partial": {"stuck": between(1e-4, 0.5)},
        "shock": {"shock": between(1e-14, 1e-8)},
        "start": {"start": between(1e-6, 1e-3)},
        "modes": {"modes": True, "stuck": between(0.05, 0.9)},
    }
    return Terms(
        count=count,
        step=step,
        life=between(1e4, 1e7),
        repair=between(1, 30),
        high=tuple(int(k in highs[: rng.choice([1, 3])] or k == highs[0]) for k in range(STEPS)),
        **{key: value for name in chosen for key, value in options[name].items()},
    )


def seasonal_plant(seed):
    """The plant of a seed, with a value from LEAST_VALUE to MOST_VALUE."""
    rng = random.Random(seed)
    measure, chosen = rng.choice(MEASURES), rng.sample(MECHANISMS, rng.randint(2, 4))
    while True:
        terms = _terms(rng, chosen)
        time = terms.step * (rng.randint(2, 40) + 0.5) if measure in MEASURES[2:] else None
        if LEAST_VALUE <= (value := float(value_of(terms, measure, time))) <= MOST_VALUE:
            return Plant(terms.model(), measure, time, value, tuple(chosen))
