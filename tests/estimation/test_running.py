"""One seed gives the same digits however the work is spread, interrupted or resumed."""

import json
import os
import signal
import subprocess
import sys
import time
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from multiprocessing import get_context

import attrs
import pytest
from patience import HANG_SECONDS
from plants import group

import desim_rel as dr
from desim_rel.estimation import runner

MODEL = group(life=dr.Weibull(shape=2, mean=1e4), repair=dr.Lognormal(mean=1, sigma=0.5), crew=dr.Crew())
SCRIPT = """
import desim_rel as dr
unit = dr.Component(count=2, lifetime=dr.Weibull(shape=2, mean=20), repair=1)
model = dr.Model(components={"unit": unit}, fails_when="up(unit) == 0")
for workers in (1, 2):
    print(dr.estimate(model, "unavailability", method="crude", engine="simpy", samples=4000,
    workers=workers).value)
"""
# `python -m desim_rel`, with less to wait for and less to simulate again.
SAVES_OFTEN = """
import runpy
from desim_rel.estimation import runner
runner.SAVE_EVERY /= 10
runpy.run_module("desim_rel", run_name="__main__")
"""


def run(**options):
    return dr.estimate(MODEL, "unavailability", **{"rel_error": 0.006, **options})


@pytest.fixture(scope="module")
def unbroken():
    return run()


def test_a_seed_fixes_the_result(unbroken):
    assert run() == unbroken
    assert run(seed=2).value != unbroken.value


@pytest.mark.slow
@pytest.mark.parametrize("method", ["crude", "guided", "exponential-transformation"])
@pytest.mark.parametrize("samples", [1, 37, 123_457])
def test_samples_are_used_up_exactly(method, samples):
    assert dr.estimate(MODEL, "unreliability", time=50, method=method, samples=samples).samples == samples
    assert dr.estimate(MODEL, "unavailability", method=method, samples=samples).samples == samples


@pytest.mark.slow
def test_workers_and_executors_give_the_same_digits(unbroken):
    assert run(workers=3) == unbroken
    with ThreadPoolExecutor(2) as threads:
        assert run(executor=threads) == unbroken
    with ProcessPoolExecutor(2, get_context("spawn")) as processes:
        assert run(executor=processes) == unbroken


@pytest.mark.slow
def test_a_script_needs_no_main_guard(tmp_path):
    (tmp_path / "script.py").write_text(SCRIPT)
    alone, shared = subprocess.check_output([sys.executable, tmp_path / "script.py"], text=True).split()
    assert alone == shared


@pytest.mark.slow
def test_a_dask_cluster_survives_the_loss_of_a_worker(unbroken, tmp_path, monkeypatch):
    distributed = pytest.importorskip("distributed")
    monkeypatch.setattr(runner, "REPORT_EVERY", -1)  # or a fast run would end before the kill
    address = tmp_path / "scheduler.json"
    dask = [sys.executable, "-m", "dask"]
    common = [
        "--host",
        "127.0.0.1",
        "--no-dashboard",
        "--dashboard-address",
        "127.0.0.1:0",
        "--scheduler-file",
        address,
    ]
    commands = [["scheduler", "--port", "0"], *[["worker", "--nthreads", "1", "--no-nanny"]] * 2]
    started = [
        subprocess.Popen([*dask, *command, *common], stderr=subprocess.DEVNULL) for command in commands
    ]

    def kill_one_early(done, results):
        if results[0].samples and started[1].poll() is None:
            started[1].send_signal(signal.SIGKILL)
            started[1].wait()

    try:
        with distributed.Client(
            scheduler_file=str(address), timeout=HANG_SECONDS, set_as_default=False
        ) as client:
            client.wait_for_workers(2, timeout=HANG_SECONDS)
            result = run(executor=client.get_executor(pure=False), progress=kill_one_early)
        assert started[1].returncode == -signal.SIGKILL
    finally:
        for process in started:
            process.kill()
            process.wait()
    assert result == unbroken


def test_ctrl_c_gives_the_estimate_so_far_and_the_checkpoint_resumes(unbroken, tmp_path, monkeypatch):
    monkeypatch.setattr(runner, "REPORT_EVERY", -1)

    def interrupt(done, results):
        if results[0].samples:
            raise KeyboardInterrupt

    with pytest.raises(dr.Interrupted) as caught:
        run(checkpoint=tmp_path / "run.json", progress=interrupt)
    (early,) = caught.value.results
    assert 0 < early.samples < unbroken.samples
    assert run(checkpoint=tmp_path / "run.json") == unbroken


@pytest.mark.slow
def test_a_killed_command_resumes_to_the_same_digits(tmp_path):
    checkpoint = tmp_path / "run.json"
    options = ["--measure", "unavailability", "--method", "crude", "--json", "--samples"]
    command = [sys.executable, "-c", SAVES_OFTEN, "run", "examples/pumps.yaml", *options]
    root = os.path.dirname(os.path.dirname(dr.__file__))

    def saved_samples():
        return checkpoint.exists() and json.loads(checkpoint.read_text())["content"]["batches"]["samples"]

    with subprocess.Popen([*command, str(10**12), "--checkpoint", checkpoint], cwd=root) as process:
        while not saved_samples() and process.poll() is None:
            time.sleep(0.05)
        process.kill()
    assert saved_samples()
    samples = saved_samples() + 100_000
    printed = subprocess.check_output([*command, str(samples), "--checkpoint", checkpoint], cwd=root)
    whole = dr.estimate(
        dr.load(f"{root}/examples/pumps.yaml"), "unavailability", method="crude", samples=samples
    )
    assert json.loads(printed)["results"][0]["value"] == whole.value


def test_a_tighter_target_continues(unbroken, tmp_path):
    assert run(rel_error=0.02, checkpoint=tmp_path / "run.json").samples < unbroken.samples
    assert run(checkpoint=tmp_path / "run.json") == unbroken


@pytest.mark.parametrize(
    ("change", "name"),
    [
        ({"model": attrs.evolve(MODEL, fails_when="down(unit) >= 3")}, "model"),
        ({"measure": "failure_frequency"}, "measure"),
        ({"method": "crude"}, "method"),
        ({"seed": 5}, "seed"),
    ],
)
def test_a_checkpoint_of_another_question_is_refused_and_kept(tmp_path, change, name):
    path = tmp_path / "run.json"
    question = {"model": MODEL, "measure": "unavailability", "samples": 500, "checkpoint": path}
    dr.estimate(**question)
    saved = path.read_bytes()
    with pytest.raises(dr.OptionError, match=f"another {name}"):
        dr.estimate(**{**question, **change})
    assert path.read_bytes() == saved


@pytest.mark.parametrize(
    "damage",
    [
        lambda text: text[:-40],
        lambda text: text.replace('"chunks": ', '"chunks": 1'),
        lambda _: "[1]",
        lambda _: "",
    ],
)
def test_a_damaged_checkpoint_is_refused_and_kept(tmp_path, damage):
    path = tmp_path / "run.json"
    run(samples=500, checkpoint=path)
    path.write_text(damaged := damage(path.read_text()))
    with pytest.raises(dr.OptionError, match="damaged"):
        run(samples=500, checkpoint=path)
    assert path.read_text() == damaged


def test_a_checkpoint_that_cannot_be_written_does_not_cost_the_result(unbroken, tmp_path):
    result = run(checkpoint=tmp_path / "missing" / "run.json")
    assert result.value == unbroken.value
    assert "could not be saved" in result.notes[-1]
