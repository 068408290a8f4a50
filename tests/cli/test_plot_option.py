"""--plot, which never costs the result."""

import json
from pathlib import Path

import pytest

RUN = "run pumps.yaml --time 500 --set pump_life=100 --method crude --samples 2000"


def test_the_picture_suits_the_results_unless_a_kind_is_named(cli):
    status, out, err = cli(f"{RUN} --time 250 --plot a.svg --json")
    assert (status, err, len(json.loads(out)["results"])) == (0, "", 2)
    assert ">time (h)<" in Path("a.svg").read_text(encoding="utf-8")
    assert cli(f"{RUN} --plot a.svg --plot-kind weights").status == 0
    assert "Weights of unreliability at 500 h" in Path("a.svg").read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("options", "message"),
    [("--plot absent/a.png", "cannot be written"), ("--plot a.png --plot-kind causes", "cannot be drawn")],
)
def test_a_failed_picture_costs_neither_the_table_nor_the_csv(cli, options, message):
    status, out, err = cli(f"{RUN} --csv a.csv {options}")
    assert (status, err.count("\n")) == (1, 1)
    assert message in err
    assert "95% interval" in out
    assert "unreliability" in Path("a.csv").read_text(encoding="utf-8")


def test_a_failed_csv_does_not_cost_the_picture(cli):
    assert cli(f"{RUN} --csv absent/a.csv --plot a.png").status == 1
    assert Path("a.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("--plot a.jpeg", "must end in .png"),
        ("--plot a.png --plot-kind wieghts", "did you mean 'weights'"),
        ("--plot-kind weights", "needs --plot"),
        ("--plot a.png --csv a.png", "would overwrite"),
    ],
)
def test_slips_are_caught_before_the_run(cli, options, message):
    status, out, err = cli(f"{RUN} {options}")
    assert (status, out) == (2, "")
    assert message in err


def test_a_trace_goes_to_every_output(cli):
    status, out, _ = cli("trace pumps.yaml --plot a.svg --csv a.csv --json")
    events = json.loads(out)["events"]
    assert status == 0
    assert "system down" in [event["state"] for event in events]
    assert len(Path("a.csv").read_text(encoding="utf-8").splitlines()) == 1 + len(events)
    assert all(name in Path("a.svg").read_text(encoding="utf-8") for name in (">pump[0]<", ">team<"))


def test_a_trace_in_which_nothing_happens(cli):
    status, out, _ = cli("trace pumps.yaml --time 1 --method crude --seed 1 --plot a.svg")
    assert status == 0
    assert "Nothing happens" in out
    assert "Nothing happens" in Path("a.svg").read_text(encoding="utf-8")
