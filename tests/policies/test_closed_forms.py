"""Each feature and policy against a closed form, on both engines and under each of the papers' schedulers."""

import math
from math import exp

import pytest
from engines import ENGINES
from scipy.integrate import quad

import desim_rel as dr

E = dr.Exponential
WORN = dr.Weibull(shape=2.5, mean=50)
STEADY = E(mean=50)
CASES = {}


def case(name, measure, truth, fails_when="up(a) == 0", time=None, crew=None, model=None, **components):
    built = dr.Model(
        components={key: dr.Component(**keys) for key, keys in components.items()},
        crews={"team": crew or dr.Crew()},
        fails_when=fails_when,
        **(model or {}),
    )
    CASES[name] = (built, measure, time, truth)


def unit(lifetime=STEADY, repair=None, **keys):
    return {"lifetime": lifetime, "repair": repair, **keys}


def repairman(units, persons, load):
    """The chances of 0, 1, ... units down."""
    terms = [1.0]
    for down in range(units):
        terms.append(terms[-1] * (units - down) * load / min(down + 1, persons))
    return [term / sum(terms) for term in terms]


# Units that are never repaired, over 40 time units.
x, alive = 0.8, exp(-0.8)
pair = {"count": 2}
mission = {"measure": "unreliability", "time": 40}
case(
    "cold standby with a switch that fails",
    truth=1 - alive * (1 + 0.6 * x),
    a=unit(**pair, active=1, switch_failure=0.4),
    **mission,
)
case(
    "warm standby",
    truth=1 - alive * (1 + (1 - exp(-0.5 * x)) / 0.5),
    a=unit(**pair, active=1, standby_factor=0.5),
    **mission,
)
contained = 1 - alive**2 - 2 * 0.6 * (alive - alive**2)
case("coverage", truth=contained, a=unit(**pair, coverage=0.6), **mission)
spread = [dr.Propagation(to="a", probability=0.4)]
case("propagation", truth=contained, a=unit(**pair, propagates=spread), **mission)
shock = dr.Shock(interval=E(mean=50), hits=[dr.Propagation(to="a", count=2, probability=0.5)])
case(
    "common-cause shock",
    truth=1 - exp(-0.4) * (1 - (1 - alive) ** 2),
    a=unit(**pair),
    model={"shocks": {"flood": shock}},
    **mission,
)
case(
    "initial age",
    truth=(1 - WORN.survival(55.0) / WORN.survival(15.0)) ** 2,
    a=unit(WORN, **pair, initial_age=15),
    **mission,
)
bridge = dict(zip("abcde", ["sx", "sy", "xt", "yt", "xy"], strict=True))
case(
    "bridge network",
    truth=1 - (2 * alive**2 + 2 * alive**3 - 5 * alive**4 + 2 * alive**5),
    fails_when="not connected(s, t)",
    model={"links": [(*ends, f"up({name}) == 1") for name, ends in bridge.items()]},
    **{name: unit() for name in bridge},
    **mission,
)

# Repair. Most of these hold for any laws with the given means.
case(
    "dormant while the other is down",
    "unavailability",
    0.3 / 1.3,
    "down(a, b) >= 1",
    a=unit(WORN, 5, needs="up(b) == 1"),
    b=unit(WORN, 10, needs="up(a) == 1"),
)
competing = [
    dr.Mode(name="seal", lifetime=WORN, repair=2),
    dr.Mode(name="shaft", lifetime=E(mean=100), repair=10),
]
case("competing modes", "unavailability", 0.14 / 1.14, a={"modes": competing})
drawn = [
    dr.Mode(name="light", probability=0.75, repair=2),
    dr.Mode(name="grave", probability=0.25, repair=10),
]
case("drawn modes", "unavailability", 4 / 54, a=unit(WORN, modes=drawn))
crewed = unit(WORN, E(mean=10), count=3, crew="team")
for order, size in [("random", 1), ("lcfs", 2)]:
    case(
        f"crew of {size}, {order}",
        "unavailability",
        sum(repairman(3, size, 0.2)[2:]),
        "down(a) >= 2",
        crew=dr.Crew(order=order, size=size),
        a=crewed,
    )
case(
    "shared effort",
    "unavailability",
    sum(repairman(3, 1, 0.2)[2:]),
    "down(a) >= 2",
    crew=dr.Crew(order="shared"),
    a=unit(STEADY, dr.Uniform(low=5, high=15), count=3, crew="team"),
)
case(
    "preemptive priority",
    "unavailability",
    5 / 55,
    crew=dr.Crew(preemption="resume"),
    a=unit(WORN, 5, crew="team"),
    b=unit(STEADY, 20, crew="team", priority=1),
)
case("call-out", "unavailability", 8 / 58, crew=dr.Crew(call_out=6), a=unit(WORN, 2, crew="team"))
case(
    "deferred group repair",
    "unavailability",
    10 / 85,
    crew=dr.Crew(start_at=2, batch=2),
    a=unit(STEADY, 10, count=2, crew="team"),
)
case(
    "shifts",
    "unavailability",
    (16 - 50 * (1 - exp(-16 / 50))) / 24,
    crew=dr.Crew(shifts=dr.Shifts(period=24, windows=[(8, 16)])),
    a=unit(STEADY, 0, crew="team"),
)
# The cumulative hazard at each failure is an autoregression, and at shape 1/2 the age is its square.
case(
    "imperfect repair",
    "failure_frequency",
    1 / (0.75 * 10 * (1 / (1 - 0.25) + 1 / (1 - 0.5) ** 2)),
    a=unit(dr.Weibull(shape=0.5, scale=10), 0, restoration=0.75),
)
# One part on the shelf and one in the machine make an Erlang loss system with two servers.
case(
    "spare parts",
    "unavailability",
    0.32 / (1 + 0.8 + 0.32),
    a=unit(STEADY, 0, stock="shelf"),
    model={"stocks": {"shelf": dr.Stock(initial=1, lead_time=40)}},
)

# Maintenance.
uptime, survives = quad(WORN.survival, 0, 30)[0], WORN.survival(30.0)
case(
    "age replacement's cost",
    "cost_rate",
    (survives + 5 * (1 - survives)) / uptime,
    a=unit(WORN, 0, failure_cost=5, maintenance=[dr.AgeReplacement(age=30, cost=1)]),
)
downtime = survives + 10 * (1 - survives)
case(
    "age replacement's downtime",
    "unavailability",
    downtime / (uptime + downtime),
    a=unit(WORN, 10, maintenance=[dr.AgeReplacement(age=30, duration=1, crew="team")]),
)
case(
    "block replacement with minimal repair",
    "cost_rate",
    (1 + 5 * WORN.cumulative_hazard(40.0)) / 40,
    a=unit(WORN, 0, restoration=0, failure_cost=5, maintenance=[dr.BlockReplacement(every=40, cost=1)]),
)
# A unit fails between two tests with this chance, and is found after 1 / detection tests on average.
fails, lost = 1 - exp(-0.4), 20 - 50 * (1 - exp(-0.4))
case(
    "imperfect inspection",
    "unavailability",
    (lost + fails * 20 * (1 / 0.5 - 1)) / (20 + fails * 20 * (1 / 0.5 - 1)),
    a=unit(STEADY, 0, hidden=True, maintenance=[dr.Inspection(every=20, detection=0.5)]),
)
case(
    "staggered inspection",
    "unavailability",
    quad(lambda t: (1 - exp(-t / 50)) * (1 - exp(-(t + 20) / 50)), 0, 20)[0] / 20,
    a=unit(STEADY, 0, count=2, hidden=True, maintenance=[dr.Inspection(every=40, stagger=True)]),
)
case(
    "opportunistic replacement",
    "cost_rate",
    3 / (30 + 50),
    a=unit(STEADY, 0, crew="team"),
    b=unit(5000, 1, crew="team", maintenance=[dr.OpportunisticReplacement(age=30, cost=3)]),
)

# Costs and crews, for two units and one person.
all_up, one_down, both_down = repairman(2, 1, 0.2)
busy_pair, repairs = unit(STEADY, E(mean=10), count=2, crew="team", failure_cost=10), (1 - all_up) / 10
case(
    "every cost",
    "cost_rate",
    10 * repairs + 1 * (1 - all_up) + 8 * all_up * 2 / 50 + 6 * both_down + 50 * one_down / 50,
    crew=dr.Crew(hourly_cost=1, call_out_cost=8),
    a=busy_pair,
    model={"downtime_cost": 6, "outage_cost": 50},
)
case("reward", "reward", one_down + 4 * both_down, a=busy_pair, model={"reward": "down(a) ** 2"})
case("crew utilisation", "crew_utilisation", 1 - all_up, a=busy_pair)
case("waiting time", "waiting_time", both_down / repairs, a=busy_pair)


@pytest.mark.parametrize("method", ["crude", "exponential-transformation", "uniformization"])
@pytest.mark.parametrize("engine", ENGINES)
@pytest.mark.parametrize("name", CASES)
def test_the_estimate_matches_the_closed_form(name, engine, method):
    model, measure, time, truth = CASES[name]
    rel_error = 0.02 if engine == "compiled" else (0.05 if method == "crude" else 0.1)
    result = dr.estimate(model, measure, time=time, method=method, engine=engine, rel_error=rel_error, seed=1)
    assert math.isfinite(result.std_error)
    assert result.rel_error <= rel_error
    assert abs(result.value - truth) <= 4 * result.std_error
