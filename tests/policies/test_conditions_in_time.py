"""Speeds, profiles, defects, charters and modes on paths with fixed durations, worked out from the docs."""

import math

import numpy as np
import pytest
from engines import ENGINES, sampler_class

import desim_rel as dr
from desim_rel.sampling.stop import Stop
from desim_rel.sampling.task import LEDGER, Replications, Score, Task

pytestmark = pytest.mark.parametrize("engine", ENGINES)

C = dr.Component


def path(engine, until, fails_when="false", **fields):
    model = dr.Model(fails_when=fails_when, **fields)
    events = dr.trace(model, until, method="crude", engine=engine)
    return ", ".join(f"{each.time:g} {each.state} {each.component} {each.detail}".strip() for each in events)


def books(engine, until, discount_rate=0.0, **fields):
    model, course = dr.Model(**{"fails_when": "false", **fields}), Replications((float(until),), 1)
    options = {"ledger": True, "per_downtime": 1, "per_failure": 100, "discount_rate": discount_rate}
    sampler = sampler_class(engine)(Task(model=model, course=course, score=Score.ACCRUAL, **options))
    row = sampler.run(np.random.SeedSequence(1), 1, Stop()).rows[0]
    return dict(zip(["accrued", *LEDGER], row[1:], strict=False))


def test_a_survivor_that_takes_the_load_keeps_its_age_and_ages_faster(engine):
    speed = "1 + 3 * down(a, b)"
    components = {"a": C(lifetime=4, ageing_speed=speed), "b": C(lifetime=12, ageing_speed=speed)}
    assert path(engine, 20, components=components) == "4 failed a, 6 failed b"


def test_the_speed_multiplies_that_of_a_spare_and_counts_for_an_age_policy(engine):
    plans = [dr.AgeReplacement(age=10)]
    renewed = C(count=2, active=1, standby_factor=0.5, lifetime=99, ageing_speed=2, maintenance=plans)
    assert path(engine, 11, components={"a": renewed}) == ", ".join(f"{t} renewed a age" for t in (5, 10, 10))


@pytest.mark.parametrize(
    ("speed", "found"),
    [
        ("1 - 2 * down(b)", "-1"),
        ("1 / up(b)", "infinite"),
        ("up(b) ** -2", "infinite"),
        ("share", "infinite"),
    ],
)
def test_a_speed_that_turns_bad_in_a_run_is_an_error_with_its_place(engine, speed, found):
    components = {"a": C(lifetime=99, ageing_speed=speed), "b": C(lifetime=3)}
    with pytest.raises(dr.ModelError, match=f"components.a.ageing_speed: .* at time 3 becomes {found}"):
        path(engine, 9, components=components, define={"share": "2 / up(b)"})


def test_a_speed_need_be_valid_only_while_a_unit_is_up(engine):
    unit = C(lifetime=3, repair=1, ageing_speed="1 / up(a)")
    assert path(engine, 4, components={"a": unit}) == "3 failed a, 3 started a, 4 repaired a"


def test_a_step_fails_the_system_after_repairs_end_and_before_planned_work(engine):
    """The repair ends as the load rises at 10, and the overhaul begins as it falls at 20."""
    plan = dr.BlockReplacement(every=20, duration=2)
    components = {"a": C(lifetime=7, repair=3, ageing_speed="load == 0"), "b": C(maintenance=[plan])}
    profiles = {"load": dr.Profile(step=10, values=[0, 2, 1, 3])}
    events = path(engine, 45, "up(a, b) < load", components=components, profiles=profiles)
    assert [each for each in events.split(", ") if "system" in each] == ["30 system down", "40 system up"]


def test_profiles_that_step_together_are_one_event(engine):
    """Three steps of 0.1 are not 0.3 in binary."""
    profiles = {
        "a": dr.Profile(step=0.1, values=[0, 0, 0, 1, 1, 1]),
        "b": dr.Profile(step=0.3, values=[0, 1]),
    }
    assert path(engine, 30, "a != b", components={"unit": C(lifetime=99)}, profiles=profiles) == ""


def test_a_crew_that_is_not_available_leaves_its_work_despite_overtime(engine):
    crew = dr.Crew(available_when="not storm", shifts=dr.Shifts(period=99, windows=[(0, 50)], overtime=True))
    fields = {"crews": {"boat": crew}, "profiles": {"storm": dr.Profile(step=10, values=[0, 1, 0, 0])}}
    events = path(engine, 25, components={"a": C(lifetime=8, repair=5, crew="boat")}, **fields)
    assert events == "8 failed a, 8 started a, 10 paused a, 20 started a, 23 repaired a"


def chartered():
    crew = dr.Crew(size=2, call_out=3, call_out_cost=1000, charter=4, hourly_cost=10)
    return {"components": {"a": C(lifetime=10, repair=6, crew="ship")}, "crews": {"ship": crew}}


def test_a_charter_ends_busy_or_not_and_is_paid_in_full(engine):
    assert (
        path(engine, 25, **chartered())
        == "10 failed a, 13 started a, 17 paused a, 20 started a, 22 repaired a"
    )
    assert books(engine, 23, **chartered())["crews"] == 2 * 1000 + 2 * 10 * (4 + 3)


def test_every_cost_is_discounted_from_its_own_time(engine):
    def worth(start, end=None):
        return math.exp(-0.1 * start) if end is None else (worth(start) - worth(end)) / 0.1

    unit = C(lifetime=10, repair=6, crew="team", stock="shelf", failure_cost=7)
    components = {"a": unit, "b": C(maintenance=[dr.BlockReplacement(every=15, cost=5)])}
    stocks = {"shelf": dr.Stock(initial=1, lead_time=4, part_cost=3, holding_cost=2)}
    crews = {"team": dr.Crew(hourly_cost=10)}
    assert books(
        engine, 20, 0.1, components=components, stocks=stocks, crews=crews, fails_when="down(a) > 0"
    ) == pytest.approx(
        {
            "accrued": 100 * worth(10) + worth(10, 16),
            "failures": 7 * worth(10),
            "maintenance": 5 * worth(15),
            "crews": 10 * worth(10, 16),
            "parts": 3 * worth(10) + 2 * (worth(0, 10) + worth(14, 20)),
        }
    )
    expected = 1000 * (worth(10) + worth(17)) + 20 * (worth(13, 17) + worth(20, 23))
    assert books(engine, 23, 0.1, **chartered())["crews"] == pytest.approx(expected)


def test_a_defect_runs_at_the_units_speed_and_counts_as_worn_until_it_fails(engine):
    unit = C(lifetime=10, pf_interval=6, repair=1, ageing_speed="1 + worn(a)")
    assert path(engine, 14, "worn(a) > 0", components={"a": unit}) == (
        "10 worn a, 10 system down, 13 failed a, 13 system up, 13 started a, 14 repaired a"
    )


def test_an_inspection_renews_a_unit_in_which_it_finds_a_defect(engine):
    test = dr.Inspection(every=8, cost=1, renewal_cost=50, renewal_duration=2)
    components = {"a": C(lifetime=10, pf_interval=7, maintenance=[test])}
    assert path(engine, 25, components=components) == (
        "8 inspected a inspection, 10 worn a, 16 inspected a inspection, 16 started a renewal, "
        "18 renewed a renewal, 24 inspected a inspection"
    )
    assert books(engine, 25, components=components)["maintenance"] == 53


def test_a_defect_does_not_reset_the_age_that_a_policy_goes_by(engine):
    unit = C(lifetime=10, pf_interval=7, maintenance=[dr.AgeReplacement(age=15)])
    assert path(engine, 26, components={"a": unit}) == "10 worn a, 15 renewed a age, 25 worn a"


def test_victims_fail_in_the_mode_named_and_a_test_finds_only_what_it_reveals(engine):
    modes = [dr.Mode(name="stuck", probability=1), dr.Mode(name="leaking", probability=0)]
    tests = [dr.Inspection(every=10, reveals=["stuck"]), dr.Inspection(every=25)]
    components = {"a": C(hidden=True, repair=0, modes=modes, maintenance=tests)}
    shocks = {"dirt": dr.Shock(interval=18, hits=[dr.Propagation(to="a", mode="leaking")])}
    events = path(engine, 30, "down(a.leaking) > 0", components=components, shocks=shocks).split(", ")
    assert [each for each in events if "leaking" in each or "system" in each] == [
        *("18 struck a leaking", "18 system down", "25 noticed a leaking"),
        *("25 started a leaking", "25 repaired a leaking", "25 system up"),
    ]


def test_a_unit_that_is_down_from_the_start_is_repaired_and_counts_one_failure(engine):
    fields = {"components": {"a": C(initially_down=1, repair=4, failure_cost=3)}, "fails_when": "down(a) > 0"}
    assert path(engine, 9, **fields) == "0 struck a, 0 system down, 0 started a, 4 repaired a, 4 system up"
    assert books(engine, 9, **fields) == {
        "accrued": 104,
        "failures": 3,
        "maintenance": 0,
        "crews": 0,
        "parts": 0,
    }


def test_definitions_that_double_at_each_level_are_worked_out_once(engine):
    """Written out, the condition would have 2 ** 400 terms."""
    define = {f"g{k}": f"(g{k - 1} + max(g{k - 1}, down(b))) / 2" for k in range(1, 400)} | {"g0": "down(a)"}
    components = {"a": C(lifetime=5, repair=2), "b": C(lifetime=99)}
    events = path(engine, 8, "g399 > 0.9", components=components, define=define)
    assert [each for each in events.split(", ") if "system" in each] == ["5 system down", "7 system up"]
