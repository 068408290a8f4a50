"""Each feature and policy against a closed form, on both engines and under the papers' schedulers.

Each case is a function of the mean life. It is short for crude simulation, and long for the schedulers,
which leave the true laws alone where failures are common.
"""

import functools
from math import exp

import pytest
from engines import ENGINES
from scipy.integrate import quad

import desim_rel as dr

pytestmark = pytest.mark.slow

E = dr.Exponential
MISSION = 40


def case(measure, truth, fails_when="up(a) == 0", crew=None, model=None, **components):
    built = dr.Model(
        components={key: dr.Component(**keys) for key, keys in components.items()},
        crews={"team": crew or dr.Crew()},
        fails_when=fails_when,
        **(model or {}),
    )
    return built, measure, truth


unreliability = functools.partial(case, "unreliability")
unavailability = functools.partial(case, "unavailability")


def unit(lifetime, repair=None, **keys):
    return {"lifetime": lifetime, "repair": repair, **keys}


def repairman(units, persons, load):
    """The chances of 0, 1, ... units down."""
    terms = [1.0]
    for down in range(units):
        terms.append(terms[-1] * (units - down) * load / min(down + 1, persons))
    return [term / sum(terms) for term in terms]


def without_repair(life):
    steady, worn = E(mean=life), dr.Weibull(shape=2.5, mean=life)
    x, alive = MISSION / life, exp(-MISSION / life)
    # As likely as a second failure, so that both ways to fail count.
    slip = 1 - alive
    contained = 1 - alive**2 - 2 * (1 - slip) * (alive - alive**2)
    shock = dr.Shock(interval=steady, hits=[dr.Propagation(to="a", count=2, probability=slip)])
    bridge = dict(zip("abcde", ["sx", "sy", "xt", "yt", "xy"], strict=True))
    return {
        "cold standby with a switch that fails": unreliability(
            1 - alive * (1 + (1 - slip) * x), a=unit(steady, count=2, active=1, switch_failure=slip)
        ),
        "warm standby": unreliability(
            1 - alive * (1 + (1 - exp(-0.5 * x)) / 0.5), a=unit(steady, count=2, active=1, standby_factor=0.5)
        ),
        "coverage": unreliability(contained, a=unit(steady, count=2, coverage=1 - slip)),
        "propagation": unreliability(
            contained, a=unit(steady, count=2, propagates=[dr.Propagation(to="a", probability=slip)])
        ),
        "common-cause shock": unreliability(
            1 - exp(-slip * x) * (1 - (1 - alive) ** 2),
            a=unit(steady, count=2),
            model={"shocks": {"flood": shock}},
        ),
        "initial age": unreliability(
            (1 - worn.survival(0.3 * life + MISSION) / worn.survival(0.3 * life)) ** 2,
            a=unit(worn, count=2, initial_age=0.3 * life),
        ),
        "bridge network": unreliability(
            1 - (2 * alive**2 + 2 * alive**3 - 5 * alive**4 + 2 * alive**5),
            "not connected(s, t)",
            model={"links": [(*ends, f"up({name}) == 1") for name, ends in bridge.items()]},
            **{name: unit(steady) for name in bridge},
        ),
    }


def with_repair(life):
    """Most of these hold for any laws with the given means. Independent units' unavailabilities multiply."""
    steady, worn = E(mean=life), dr.Weibull(shape=2.5, mean=life)
    both, partner, partner_down = "down(a, b) >= 2", unit(steady, 10), 10 / (life + 10)
    competing = [
        dr.Mode(name="seal", lifetime=worn, repair=4),
        dr.Mode(name="shaft", lifetime=E(mean=2 * life), repair=10),
    ]
    drawn = [
        dr.Mode(name="light", probability=0.75, repair=6),
        dr.Mode(name="grave", probability=0.25, repair=14),
    ]

    def three(crew, lifetime, repair):
        truth = sum(repairman(3, crew.size, 10 / life)[2:])
        return unavailability(truth, "down(a) >= 2", crew, a=unit(lifetime, repair, count=3, crew="team"))

    return {
        "dormant while the other is down": unavailability(
            15 / (life + 15),
            "down(a, b) >= 1",
            a=unit(worn, 5, needs="up(b) == 1"),
            b=unit(worn, 10, needs="up(a) == 1"),
        ),
        "competing modes": unavailability(
            9 / (life + 9) * partner_down, both, a={"modes": competing}, b=partner
        ),
        "drawn modes": unavailability(
            8 / (life + 8) * partner_down, both, a=unit(worn, modes=drawn), b=partner
        ),
        "one person, in random order": three(dr.Crew(order="random"), worn, E(mean=10)),
        "two persons, last come first": three(dr.Crew(order="lcfs", size=2), worn, E(mean=10)),
        "shared effort": three(dr.Crew(order="shared"), steady, dr.Uniform(low=5, high=15)),
        "preemptive priority": unavailability(
            5 / (life + 5),
            crew=dr.Crew(preemption="resume"),
            a=unit(worn, 5, crew="team"),
            b=unit(steady, 20, crew="team", priority=1),
        ),
        "call-out": unavailability(
            8 / (life + 8) * partner_down, both, dr.Crew(call_out=3), a=unit(worn, 5, crew="team"), b=partner
        ),
        "deferred group repair": unavailability(
            10 / (1.5 * life + 10),
            crew=dr.Crew(start_at=2, batch=2),
            a=unit(steady, 10, count=2, crew="team"),
        ),
        "shifts": unavailability(
            (64 - life * (1 - exp(-64 / life))) / 96,
            crew=dr.Crew(shifts=dr.Shifts(period=96, windows=[(8, 40)])),
            a=unit(steady, 0, crew="team"),
        ),
        # The cumulative hazard at each failure is an autoregression, and at shape 1/2 the age is its square.
        "imperfect repair": case(
            "failure_frequency",
            1 / (0.75 * life * (1 / (1 - 0.25) + 1 / (1 - 0.5) ** 2)),
            a=unit(dr.Weibull(shape=0.5, scale=life), 0, restoration=0.75),
        ),
        # One part on the shelf and one in the machine make an Erlang loss system with two servers.
        "spare parts": unavailability(
            0.32 / (1 + 0.8 + 0.32),
            a=unit(steady, 0, stock="shelf"),
            model={"stocks": {"shelf": dr.Stock(initial=1, lead_time=0.8 * life)}},
        ),
    }


def with_maintenance(life):
    steady, worn = E(mean=life), dr.Weibull(shape=2.5, mean=life)
    age = 0.6 * life
    uptime, survives = quad(worn.survival, 0, age)[0], worn.survival(age)
    downtime = 4 * survives + 10 * (1 - survives)
    # A unit fails between two tests with this chance, and is found after 1 / detection tests on average.
    fails = 1 - exp(-80 / life)
    missed = fails * 80 * (1 / 0.5 - 1)
    return {
        "age replacement's cost": case(
            "cost_rate",
            (survives + 5 * (1 - survives)) / uptime,
            a=unit(worn, 0, failure_cost=5, maintenance=[dr.AgeReplacement(age=age, cost=1)]),
        ),
        "age replacement's downtime": unavailability(
            downtime / (uptime + downtime),
            a=unit(worn, 10, maintenance=[dr.AgeReplacement(age=age, duration=4, crew="team")]),
        ),
        "block replacement with minimal repair": case(
            "cost_rate",
            (1 + 5 * worn.cumulative_hazard(age)) / age,
            a=unit(
                worn, 0, restoration=0, failure_cost=5, maintenance=[dr.BlockReplacement(every=age, cost=1)]
            ),
        ),
        "imperfect inspection": unavailability(
            (80 - life * fails + missed) / (80 + missed),
            a=unit(steady, 0, hidden=True, maintenance=[dr.Inspection(every=80, detection=0.5)]),
        ),
        "staggered inspection": unavailability(
            quad(lambda t: (1 - exp(-t / life)) * (1 - exp(-(t + 40) / life)), 0, 40)[0] / 40,
            a=unit(steady, 0, count=2, hidden=True, maintenance=[dr.Inspection(every=80, stagger=True)]),
        ),
        "opportunistic replacement": case(
            "cost_rate",
            3 / (age + life),
            a=unit(steady, 0, crew="team"),
            b=unit(100 * life, 1, crew="team", maintenance=[dr.OpportunisticReplacement(age=age, cost=3)]),
        ),
    }


def with_books(life):
    """Two units and one person."""
    all_up, one_down, both_down = repairman(2, 1, 10 / life)
    pair, repairs = unit(E(mean=life), E(mean=10), count=2, crew="team", failure_cost=10), (1 - all_up) / 10
    return {
        "every cost": case(
            "cost_rate",
            10 * repairs + (1 - all_up) + 8 * all_up * 2 / life + life / 8 * both_down + one_down,
            crew=dr.Crew(hourly_cost=1, call_out_cost=8),
            a=pair,
            model={"downtime_cost": life / 8, "outage_cost": life},
        ),
        "reward": case(
            "reward", one_down + 9 * both_down, a=pair, model={"reward": "down(a) + 7 * (down(a) == 2)"}
        ),
        "crew utilisation": case("crew_utilisation", 1 - all_up, a=pair),
        # Waiting is read off the true path, so it has to stay common.
        "waiting time": case(
            "waiting_time", 10 * 0.5 / 1.5, a=unit(E(mean=20), E(mean=10), count=2, crew="team")
        ),
    }


@functools.cache
def cases(life):
    return without_repair(life) | with_repair(life) | with_maintenance(life) | with_books(life)


def runs():
    """On SimPy, which is slow, the cases take turns at the two schedulers."""
    schedulers = ["exponential-transformation", "uniformization"]
    for turn, name in enumerate(cases(50.0)):
        for engine in ENGINES:
            for method in ["crude", *([schedulers[turn % 2]] if engine == "simpy" else schedulers)]:
                yield name, engine, method


@pytest.mark.thinned(2)
@pytest.mark.parametrize(("name", "engine", "method"), list(runs()))
def test_the_estimate_matches_the_closed_form(name, engine, method):
    model, measure, truth = cases(50.0 if method == "crude" else 1000.0)[name]
    samples, precision = (2000 if method == "crude" else 500, 0.12) if engine == "simpy" else (30_000, 0.02)
    time = MISSION if measure == "unreliability" else None
    if time and method != "crude":
        samples *= 10 if engine == "simpy" else 4  # a biased replication is one path; a cycle is several
    elif "person" in name:
        samples *= 2  # exponential repair spreads the weights most
    result = dr.estimate(model, measure, time=time, method=method, engine=engine, samples=samples, seed=1)
    assert result.std_error <= precision * truth
    assert abs(result.value - truth) <= 4 * result.std_error
