"""The commands on a model with a subsystem, a profile, modes and defects."""

import json
from pathlib import Path

import pytest

import desim_rel as dr
from desim_rel.display.report_runs import default_measures

PLANT = """
time_unit: day
discount_rate: 1e-3
parameters: {copies: 3}
profiles:
  storm: {step: 5, values: [0, 0, 1]}
crews:
  boat: {available_when: storm == 0, charter: 4, hourly_cost: 2}
subsystems:
  turbine:
    count: copies
    components:
      gear:
        lifetime: Exponential(mean=200)
        pf_interval: 10
        ageing_speed: 1 + storm
        repair: 1
        crew: boat
        maintenance: [{policy: inspection, every: 30, renewal_cost: 3, renewal_duration: 0.5}]
      switch:
        repair: 1
        modes: [{name: open, probability: 0.5}, {name: stuck, probability: 0.5, hidden: true}]
        maintenance: [{policy: inspection, every: 30, reveals: [open]}]
    fails_when: down(gear) + down(switch.open) > 0
define:
  output: 5 * up(turbine)
works_when: output >= 10
"""


@pytest.fixture
def plant(cli):
    Path("plant.yaml").write_text(PLANT)
    return cli


def test_check_shows_each_kind_once_and_points_out_slips(plant):
    status, out, _ = plant("check plant.yaml")
    lines = [" ".join(line.split()) for line in out.splitlines()]
    assert status == 0
    assert "6 units in 2 components and 1 subsystem" in lines[0]
    for line in (
        "turbine 3 2 fails when down(gear) + down(switch.open) > 0",
        "turbine.gear 1 200 1 boat inspection 10 1 + storm",
        "boat 1 fcfs none 4 storm == 0",
        "storm 5 3 0 0.333333 1",
        "output 5 * up(turbine)",
        "works when output >= 10",
    ):
        assert line in lines
    assert [line for line in lines if "caution" in line] == [
        "caution: there is no lifetime, and nothing else can fail the units, of turbine.switch",
        "caution: no inspection ever finds the hidden failures of turbine.switch.stuck",
    ]


def test_check_takes_copies_that_cannot_be_written_out(plant):
    Path("many.yaml").write_text(PLANT.replace("        crew: boat\n", ""))
    status, out, _ = plant("check many.yaml --set copies=1e9")
    assert status == 0
    assert "2,000,000,000 units" in out
    assert "nothing else can fail the units, of turbine.switch" in out


def test_a_trace_names_copies_defects_and_renewals(plant):
    status, out, _ = plant("trace plant.yaml --time 400 --method crude --seed 1 --json --plot path.svg")
    events = {(event["state"], event["detail"], event["planned"]) for event in json.loads(out)["events"]}
    assert status == 0
    assert {("worn", "", False), ("started", "renewal", True)} <= events
    assert "turbine[2].gear" in Path("path.svg").read_text(encoding="utf-8")


def test_run_takes_several_levels_and_shows_an_availability(plant):
    line = "run plant.yaml --measure downtime_quantile --time 3650 --level 0.5 --level 0.9 --rel-error 0.1"
    median, bad = json.loads(plant(f"{line} --json").out)["results"]
    assert (median["level"], bad["level"]) == (0.5, 0.9)
    assert median["high"] < bad["low"]
    assert "% of the rest" in plant("run plant.yaml --measure availability --rel-error 0.1").out


@pytest.mark.slow
def test_the_report_has_all_its_parts(plant):
    status, _, err = plant("report plant.yaml --measure present_cost --samples 40")
    page = Path("plant-report.html").read_text(encoding="utf-8")
    said = [line for line in err.splitlines() if not line.startswith("Compiling")]  # as a first run does
    assert (status, said) == (0, ["Wrote plant-report.html."])
    assert all(text in page for text in ("Present cost", "turbine.gear", "Why it fails", "One path"))
    assert "could not be drawn" not in page
    assert default_measures(dr.load("plant.yaml"))[-2:] == ["cost_rate", "present_cost"]
