"""What `auto` picks: the quickest method that is sound."""

import pytest
from plants import assert_near

import desim_rel as dr

WEAR = dr.Weibull(shape=2, mean=1000)


def plant(count, down, crew=None, model=None, **fields):
    """Its crew and its repair law keep it from being taken apart."""
    fields = {"lifetime": WEAR, "repair": dr.Lognormal(mean=5, sigma=0.6), **fields}
    return dr.Model(
        components={"unit": dr.Component(count=count, crew="team", **fields)},
        crews={"team": crew or dr.Crew(call_out=1)},
        fails_when=f"down(unit) >= {down}",
        **(model or {}),
    )


def picked(model, measure="unavailability", **options):
    return dr.estimate(model, measure, samples=64, **options).method


def test_a_bounded_reward_near_its_best_is_no_rare_event():
    model = plant(40, 40, model={"reward": "up(unit) / 40 * (down(unit) < 6)"})
    result = dr.estimate(model, "reward")
    assert (result.method, result.warnings) == ("crude", ())


def test_a_common_event_in_long_replications_is_simulated_crudely():
    result = dr.estimate(plant(20, 2), "downtime_exceeds", time=50_000, level=0.01, samples=800)
    assert (result.method, result.warnings) == ("crude", ())
    assert 0.04 < result.value < 0.2


RARELY_LONG = dr.Hyperexponential(probabilities=[1 - 1e-7, 1e-7], means=[1, 1e7])
HIDING = {
    "repair": plant(1, 1, repair=RARELY_LONG),
    "call-out": plant(1, 1, dr.Crew(call_out=RARELY_LONG)),
    "lead time": plant(1, 1, None, {"stocks": {"s": dr.Stock(initial=0, lead_time=RARELY_LONG)}}, stock="s"),
}


@pytest.mark.parametrize("delay", HIDING)
def test_frequent_outages_do_not_hide_a_rare_long_delay(delay):
    assert picked(plant(1, 1)) == "crude"
    assert picked(HIDING[delay]) == "guided"


def test_frequent_small_losses_do_not_hide_a_rare_vast_one():
    assert picked(plant(5, 5), "reward", reward="down(unit) + (down(unit) >= 5)") == "crude"
    assert picked(plant(5, 5), "reward", reward="down(unit) + 1e10 * (down(unit) >= 5)") == "guided"


def test_frequent_outages_do_not_hide_a_rare_costly_failure():
    def with_burst(cost):
        modes = [
            dr.Mode(name="wear", probability=1 - 1e-8),
            dr.Mode(name="burst", probability=1e-8, failure_cost=cost),
        ]
        return plant(1, 1, None, {"downtime_cost": 1}, modes=modes)

    assert picked(with_burst(10), "cost_rate") == "crude"
    assert picked(with_burst(1e9), "cost_rate") == "guided"


def test_a_caller_who_wants_samples_gets_them(tmp_path):
    unit = dr.Component(count=2, lifetime=WEAR, repair=5)
    model = dr.Model(components={"unit": unit}, fails_when="down(unit) == 2")
    assert dr.estimate(model, "unavailability").method == "modular"
    for options in ({"samples": 5000}, {"engine": "compiled"}, {"checkpoint": tmp_path / "run.json"}):
        result = dr.estimate(model, "unavailability", rel_error=0.1, **options)
        assert result.samples > 0
        assert_near(result, (5 / 1005) ** 2, 0.15)


def test_a_long_life_is_no_common_event_though_every_replication_ends_in_one():
    model = plant(2, 2, lifetime=dr.Weibull(shape=2, mean=2000), active=1)
    assert picked(model, "mttf") == "guided"
