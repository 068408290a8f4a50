"""`desim-rel run` and `desim-rel trace`."""

import csv
import io
import itertools
import json
import math
import socket
import sys
from pathlib import Path

import pytest
from patience import HANG_SECONDS

import desim_rel as dr
from desim_rel.cli import cluster
from desim_rel.estimation import runner

RUN = "run pumps.yaml --time 2000 --set pump_life=200 --method crude --engine simpy --samples 1e2"


def expected(**changes):
    model = dr.load("pumps.yaml", {"pump_life": 200})
    return dr.estimate(
        model, **{"time": 2000, "method": "crude", "engine": "simpy", "samples": 100} | changes
    )


def results_in(text):
    Path("printed.json").write_text(text)
    return list(dr.load_results("printed.json"))


def test_json_and_csv_hold_what_python_gives(cli):
    status, out, err = cli(f"{RUN} --time 500 --seed 7 --confidence 0.9 --json --csv out.csv")
    results = list(expected(time=[2000, 500], seed=7, confidence=0.9))
    assert (status, err, results_in(out)) == (0, "", results)
    assert json.loads(out)["results"][0]["parameters"] == {"pump_life": 200, "repair_time": 8}
    with open("out.csv", encoding="utf-8-sig") as stream:
        assert [float(row["value"]) for row in csv.DictReader(stream)] == [result.value for result in results]


def test_level_and_reward_reach_the_estimate(cli):
    out = cli(f"{RUN} --measure downtime_exceeds --level 0.001 --json").out
    assert results_in(out) == [expected(measure="downtime_exceeds", level=0.001)]
    out = cli(f"{RUN} --measure reward --reward 'up(pump) / 3' --json").out
    assert results_in(out) == [expected(measure="reward", reward="up(pump) / 3")]


def test_the_table(cli):
    status, out, _ = cli(RUN)
    result = expected()
    row = next(line for line in out.splitlines() if line.startswith("unreliability")).split()
    assert status == 0
    assert [float(row[index]) for index in (1, 2, 3, 5)] == pytest.approx(
        [2000, result.value, result.low, result.high], rel=1e-3
    )
    assert "method crude, engine simpy, seed 1: 100 samples" in out


def test_a_run_without_hits_warns(cli):
    assert "\nwarning: " in cli("run pumps.yaml --time 1 --method crude --engine simpy --samples 50").out


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("", "needs a time"),
        ("--measure unavailibility", "did you mean 'unavailability'"),
        ("--time 1 --method giuded", "method 'giuded'"),
        ("--time 1 --engine fast", "engine 'fast'"),
        ("--time nan", "time"),
        ("--time -1", "time"),
        ("--time 1,5", "1,5"),
        ("--time 1 --samples 2.5", "whole number"),
        ("--time 1 --samples 0", "samples"),
        ("--time 1 --confidence 95", "confidence"),
        ("--time 1 --rel-error 0", "error"),
        ("--time 1 --workers 0", "workers"),
        ("--time 1 --seed -1", "seed"),
        ("--time 1 --max-seconds -1", "seconds"),
        ("--time 1 --csv pumps.yaml", "would overwrite"),
        ("--time 1 --scheduler ''", "takes the address"),
        ("--measure reward --reward 'up(pmp)'", "did you mean 'pump'"),
    ],
)
def test_bad_options(cli, options, message):
    status, out, err = cli(f"run pumps.yaml {options}")
    assert (status, out) == (2, "")
    assert message in err


def test_an_unwritable_csv_file_loses_nothing(cli):
    status, out, err = cli(f"{RUN} --json --csv absent/out.csv")
    assert (status, results_in(out)) == (1, [expected()])
    assert "out.csv cannot be written" in err


def test_a_full_disk_under_stdout_loses_nothing(cli, monkeypatch):
    class Full(io.StringIO):
        def write(self, text):
            if text:
                raise OSError(28, "No space left on device")

    monkeypatch.setattr(sys, "stdout", Full())
    status, _, err = cli(f"{RUN} --json --csv out.csv")
    assert (status, results_in(err.splitlines()[-1])) == (1, [expected()])
    assert "No space left" in err
    assert Path("out.csv").exists()


def press_ctrl_c(monkeypatch, when):
    """At the first report of progress whose result satisfies `when`."""

    def press(done, results):
        if when(results[0]):
            raise KeyboardInterrupt

    estimate = dr.estimate
    monkeypatch.setattr(
        dr, "estimate", lambda model, **options: estimate(model, **options | {"progress": press})
    )


def test_ctrl_c_before_the_first_chunk_says_that_there_is_no_estimate(cli, monkeypatch):
    monkeypatch.setattr(runner, "tallies", lambda *_: (None for _ in itertools.count()))  # ever awaited
    press_ctrl_c(monkeypatch, lambda result: True)
    assert cli(f"{RUN} --json") == (130, "", "interrupted; no estimate yet\n")


def test_ctrl_c_prints_the_estimate_so_far(cli, monkeypatch):
    # Progress is reported by the clock, so on a busy machine the first reports hold no samples.
    press_ctrl_c(monkeypatch, lambda result: result.samples)
    status, out, err = cli(f"{RUN} --samples 1e9 --json")
    assert status == 130
    assert "interrupted" in err
    assert 0 < results_in(out)[0].samples < 1e9


def test_progress_shows_on_a_terminals_stderr_only(cli, monkeypatch):
    monkeypatch.setenv("TERM", "xterm")
    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    _, out, err = cli(f"{RUN} --json")
    assert "unreliability" in err
    assert results_in(out) == [expected()]


def test_a_checkpoint_is_resumed(cli):
    first = cli(f"{RUN} --json --checkpoint run.json")
    assert Path("run.json").exists()
    assert results_in(cli(f"{RUN} --json --checkpoint run.json").out) == results_in(first.out) == [expected()]
    assert cli(f"{RUN} --set repair_time=9 --checkpoint run.json").status == 2


@pytest.mark.slow
def test_a_cluster_gives_the_same_digits(cli, monkeypatch):
    import distributed

    monkeypatch.setattr(cluster, "CONNECT_SECONDS", HANG_SECONDS)
    with distributed.LocalCluster(
        host="127.0.0.1",
        protocol="tcp",
        n_workers=1,
        threads_per_worker=1,
        processes=False,
        dashboard_address=None,
    ) as local:
        out = cli(f"{RUN} --json --scheduler {local.scheduler_address}").out
        assert local.scheduler.n_tasks > 0
    assert results_in(out) == [expected()]


@pytest.mark.parametrize(("scheme", "message"), [("tcp", "no Dask scheduler answers"), ("tpc", "no usable")])
def test_a_scheduler_that_does_not_answer(cli, monkeypatch, scheme, message):
    monkeypatch.setattr(cluster, "CONNECT_SECONDS", 0.2)
    with socket.socket() as silent:
        silent.bind(("127.0.0.1", 0))
        status, _, err = cli(f"{RUN} --scheduler {scheme}://127.0.0.1:{silent.getsockname()[1]}")
    assert status == 2
    assert message in err


def test_a_scheduler_without_dask(cli, monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    status, _, err = cli(f"{RUN} --scheduler unused")
    assert status == 2
    assert "desim-rel[cluster]" in err


def test_the_factors_of_a_trace_multiply_to_its_weight(cli):
    status, out, _ = cli("trace pumps.yaml --time 1000 --engine simpy --seed 3")
    events = dr.trace(dr.load("pumps.yaml"), 1000, engine="simpy", seed=3)
    header, *rows = out.splitlines()[2:]
    factors = [float(row[header.index("factor") : header.index("weight")].strip() or 1) for row in rows]
    assert (status, len(rows)) == (0, len(events))
    assert events[-1].weight != 1
    assert math.prod(factors) == pytest.approx(events[-1].weight, rel=5e-3)
    assert float(rows[-1].split()[-1]) == pytest.approx(events[-1].weight, rel=1e-3)


def test_a_trace_without_options_shows_a_failure(cli):
    assert " failed " in cli("trace pumps.yaml --engine simpy").out
