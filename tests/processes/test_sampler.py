"""The SimPy sampler's side of its bargain with the runner: scores, limits, stopping and errors."""

import math
import pickle

import numpy as np
import pytest
from simpy_runs import SEED, assert_near, mean_and_error, pair

import desim_rel as dr
from desim_rel.processes import SimpySampler, cycles
from desim_rel.processes.draws import Draws
from desim_rel.processes.executive import Chunk, Observer
from desim_rel.processes.layout import Layout
from desim_rel.processes.scheduler import Crude
from desim_rel.processes.simulation import Simulation
from desim_rel.processes.state import new_state
from desim_rel.sampling.experiment import UNLIMITED
from desim_rel.sampling.stop import Stop
from desim_rel.sampling.task import Biasing, LongRun, Replications, Score, Task

BUSY_PAIR = pair(dr.Exponential(mean=4))
UNTIMED = Replications((math.inf,), 40)


def single(fails_when="down(a) >= 1", **keys):
    return dr.Model(components={"a": dr.Component(**keys)}, fails_when=fails_when)


def run(task, limit=UNLIMITED, stop=None):
    return SimpySampler(task).run(SEED, limit, Stop() if stop is None else stop)


@pytest.mark.parametrize(
    ("score", "options", "expected"),
    [
        (Score.FIRST_FAILURE, {}, [0, 1, 1, 1]),
        (Score.DOWN_AT, {}, [0, 1, 0, 1]),
        (Score.ACCRUAL, {"per_downtime": 1}, [0, 0, 2, 3]),
        (Score.ACCRUAL, {"per_failure": 1}, [0, 1, 1, 2]),
    ],
)
def test_scores_are_cumulative_and_count_an_event_at_the_time(score, options, expected):
    task = Task(
        model=single(lifetime=5, repair=2), course=Replications((4, 5, 7, 13), 1), score=score, **options
    )
    assert run(task, 1).rows.tolist() == [[1, *expected]]


def test_scores_without_a_time_match_the_chain():
    assert_near(mean_and_error(Task(model=BUSY_PAIR, course=UNTIMED, score=Score.LIFETIME), 5), 14, 0.04)
    for biasing in (None, Biasing(bias=0.5)):
        task = Task(model=BUSY_PAIR, course=UNTIMED, score=Score.CYCLE_FAILURE, proposal=biasing)
        assert_near(mean_and_error(task, 10), 0.2, 0.05)


def test_downtime_exceeds_a_level_when_a_lone_failure_comes_early_enough():
    task = Task(
        model=single(lifetime=dr.Exponential(rate=1e-6)),
        course=Replications((10.0,), 50),
        score=Score.EXCEEDS,
        level=0.3,
        proposal=Biasing(bias=0.5, forcing_rate=0.2),
    )
    assert_near(mean_and_error(task, 5), -math.expm1(-7e-6), 0.03)


def test_a_system_that_is_failed_at_the_start_or_never_fails_gets_an_answer():
    born_down, never_down = single("down(a) >= 0", lifetime=5), single("down(a) >= 2", lifetime=5)
    assert run(Task(model=born_down, course=UNTIMED, score=Score.FIRST_FAILURE), 1).rows[0, 1] == 1
    assert run(Task(model=born_down, course=UNTIMED, score=Score.LIFETIME), 1).rows[0, 1] == 0
    assert run(Task(model=never_down, course=UNTIMED, score=Score.LIFETIME), 1).rows[0, 1] == math.inf


@pytest.mark.parametrize("proposal", [None, Biasing(bias=0.5)])
@pytest.mark.parametrize(
    "course",
    [Replications((5.0,), 20), LongRun(batch=80, whole_cycles=True), LongRun(batch=80, warm_up=9)],
    ids=["replications", "cycles", "time"],
)
def test_a_chunk_ends_at_its_limit_and_depends_on_its_seed_alone(course, proposal):
    task = Task(model=BUSY_PAIR, course=course, score=Score.ACCRUAL, per_downtime=1, proposal=proposal)
    tally, again = run(task, 50), pickle.loads(pickle.dumps(SimpySampler(task))).run(SEED, 50, Stop())
    assert (tally.samples, tally.complete) == (50, True)
    assert np.array_equal(tally.rows, again.rows)
    assert tally.spread.total[0] == pytest.approx(tally.rows[:, 1].sum())
    assert len(run(task).rows) == 8


def test_units_that_are_lost_for_good_start_down():
    components = {"a": dr.Component(lifetime=9), "b": dr.Component(lifetime=3, repair=1)}
    model = dr.Model(components=components, fails_when="down(a, b) >= 2")
    tally = run(
        Task(model=model, course=LongRun(batch=8, lost=((0, 0),)), score=Score.ACCRUAL, per_downtime=1)
    )
    assert (tally.rows.tolist(), tally.events) == ([[8, 2]] * 8, 32)


def test_a_long_replication_can_be_stopped():
    task = Task(model=BUSY_PAIR, course=Replications((1e15,), 1), score=Score.ACCRUAL)
    with Stop().after(0.05) as stop:
        tally = run(task, stop=stop)
    assert (tally.complete, tally.samples, tally.rows.shape) == (False, 0, (0, 2))
    tally = run(Task(model=BUSY_PAIR, course=task.course, score=Score.ACCRUAL, most_events=3000))
    assert not tally.complete
    assert 1000 < tally.events < 3500


def test_a_loop_of_events_that_take_no_time_is_reported():
    task = Task(
        model=single(lifetime=5, repair=0, restoration=0), course=Replications((9,), 1), score=Score.ACCRUAL
    )
    with pytest.raises(dr.ModelError, match="repeat without end at time 5"):
        run(task)


@pytest.mark.parametrize("warm_up", [0, 500])
@pytest.mark.parametrize("busy", [False, True])
def test_a_cycle_that_never_ends_names_the_methods_that_can_serve(monkeypatch, busy, warm_up):
    monkeypatch.setattr(cycles, "MOST_CYCLE_EVENTS", 2000)
    life = dr.Exponential(mean=10)
    components = {
        "a": dr.Component(lifetime=life),
        "b": dr.Component(lifetime=life, repair=1 if busy else None),
    }
    model = dr.Model(components=components, fails_when="down(a, b) >= 2")
    course = LongRun(batch=100, warm_up=warm_up)
    with pytest.raises(dr.UnsupportedError, match="guided or crude"):
        run(Task(model=model, course=course, score=Score.ACCRUAL, proposal=Biasing(bias=0.5)))


def simulate(model, until):
    chunk = Chunk(Layout(model), Draws(SEED), Stop())
    simulation = Simulation(chunk, new_state(chunk.layout), Crude(), Observer())
    simulation.run(until)
    return simulation


def test_the_units_of_a_large_fleet_fail_by_their_law():
    life = dr.Weibull(shape=2, scale=100)
    state = simulate(single(count=10_000, lifetime=life), 50.0).state
    expected = 10_000 * (1 - life.survival(50.0))
    assert abs(state.failures - expected) < 4 * math.sqrt(expected)


def test_timers_that_were_replaced_do_not_pile_up():
    model = single(lifetime=dr.Exponential(mean=1e9), maintenance=[dr.BlockReplacement(every=1)])
    assert len(simulate(model, 20_000.0).env.calendar) < 1000
