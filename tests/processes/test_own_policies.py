"""Users' own policies: what the handle does, and that they are right under importance sampling."""

import math
import runpy
from pathlib import Path

import attrs
import numpy as np
import pytest
from simpy_runs import SEED, assert_near, mean_and_error, pair

import desim_rel as dr
from desim_rel.processes import SimpySampler, can_branch
from desim_rel.sampling.stop import Stop
from desim_rel.sampling.task import Biasing, LongRun, Replications, Score, Task


def replication(model, time, **options):
    return Task(model=model, course=Replications((time,), 25), score=Score.ACCRUAL, per_downtime=1, **options)


def timeline(model, time):
    records = SimpySampler(replication(model, time)).trace(SEED)
    return [(record.time, record.happening.name, record.unit) for record in records]


def block_process(plant):
    while True:
        yield plant.env.timeout(7)
        for unit in plant.units("unit"):
            plant.renew(unit, duration=1, crew="team", cost=3)


class BlockPolicy(dr.StatefulPolicy):
    def start(self, plant):
        plant.remind(7)

    def __call__(self, plant, message):
        for unit in plant.units("unit"):
            plant.renew(unit, duration=1, crew="team", cost=3)
        plant.remind(7)


@pytest.mark.parametrize("policy", [block_process, BlockPolicy()])
def test_a_policy_can_do_what_a_built_in_one_does(policy):
    own = pair(5.25, 2.5, policies=[policy])
    block = dr.BlockReplacement(every=7, duration=1, crew="team", cost=3)
    unit = attrs.evolve(own.components["unit"], maintenance=[block])
    built_in = attrs.evolve(own, components={"unit": unit}, policies=[])
    assert "RENEWED" in {event[1] for event in timeline(own, 30.0)}
    assert timeline(own, 30.0) == timeline(built_in, 30.0)
    rows = [
        SimpySampler(replication(model, 30.0, ledger=True)).run(SEED, 1, Stop()).rows
        for model in (own, built_in)
    ]
    assert np.array_equal(*rows)


def test_a_watcher_misses_none_of_the_events_of_an_instant():
    seen = []

    def watcher(plant):
        plant.watch(dr.Happening.FAILED, component="unit")
        plant.watch(dr.Happening.SYSTEM_UP)
        while True:
            record = yield plant.message()
            seen.append(
                (
                    plant.now,
                    record.happening.name,
                    record.unit,
                    plant.state(1),
                    plant.age(0),
                    plant.system_down,
                )
            )

    timeline(pair(5, 2, policies=[watcher]), 8.0)
    assert seen == [
        (5, "FAILED", 0, "failed", 5, True),
        (5, "FAILED", 1, "failed", 5, True),
        (7, "SYSTEM_UP", -1, "failed", 0, False),
    ]


def test_an_errand_keeps_a_person_from_repairs_and_a_stop_keeps_the_age():
    notes = []

    def policy(plant):
        plant.stop(1, 3)
        yield plant.env.timeout(4)
        plant.request_crew("team", 2, note="measured")
        notes.append(((yield plant.message()), plant.now, plant.age(1)))

    events = timeline(pair(5, 1, policies=[policy]), 7.5)
    assert notes == [("measured", 6, 3)]
    assert events == [
        (0, "STARTED", 1),
        (3, "INSPECTED", 1),
        (5, "FAILED", 0),
        (6, "STARTED", 0),
        (7, "REPAIRED", 0),
    ]


def test_a_charge_goes_to_the_cost_of_maintenance():
    def policy(plant):
        yield plant.env.timeout(1)
        plant.charge(12.5)

    tally = SimpySampler(replication(pair(5, policies=[policy]), 2.0, ledger=True)).run(SEED, 2, Stop())
    assert tally.rows[0, :4].tolist() == [2, 0, 0, 25]


@attrs.define
class ServiceEveryOther(dr.StatefulPolicy):
    """After every second repair, the unit is stopped for 4 more hours: 2 on average."""

    repairs: dict = attrs.Factory(dict)

    def start(self, plant):
        plant.watch(dr.Happening.REPAIRED, component="a")

    def __call__(self, plant, record):
        self.repairs[record.unit] = self.repairs.get(record.unit, 0) + 1
        if self.repairs[record.unit] % 2 == 0:
            plant.stop(record.unit, 4)


@pytest.mark.slow
def test_a_stateful_policy_branches_with_its_state():
    unit = dr.Component(lifetime=dr.Exponential(mean=100), repair=1)
    rare = dr.Component(lifetime=dr.Exponential(mean=1e7), repair=1)
    policy = ServiceEveryOther()
    model = dr.Model(components={"a": unit, "b": rare}, fails_when="down(a, b) >= 2", policies=[policy])
    course = LongRun(batch=4000, whole_cycles=True)
    task = Task(model=model, course=course, score=Score.ACCRUAL, per_downtime=1, proposal=Biasing(bias=0.5))
    assert can_branch(model)
    assert_near(mean_and_error(task, chunks=8), 3 / 103 * 1e-7, precision=0.03)
    assert policy.repairs == {}


@pytest.mark.parametrize("thinning", [False, True])
def test_a_generator_policy_runs_under_importance_sampling(thinning):
    def renew_halfway(plant):
        yield plant.env.timeout(5)
        plant.renew(0)

    life = dr.Weibull(shape=2, scale=1e5)
    model = dr.Model(
        components={"a": dr.Component(lifetime=life)}, fails_when="down(a) >= 1", policies=[renew_halfway]
    )
    biasing = Biasing(bias=0.5, forcing_rate=0.1, thinning=thinning)
    task = Task(model=model, course=Replications((10.0,), 25), score=Score.FIRST_FAILURE, proposal=biasing)
    assert_near(mean_and_error(task, chunks=8), 2 * life.cumulative_hazard(5.0), precision=0.05)


def test_a_generator_policy_is_refused_in_a_cycles():
    model = pair(dr.Exponential(mean=9), policies=[block_process])
    assert not can_branch(model)
    with pytest.raises(dr.UnsupportedError, match="StatefulPolicy, or use the method crude"):
        SimpySampler(
            Task(model=model, course=LongRun(batch=9), score=Score.ACCRUAL, proposal=Biasing(bias=0.5))
        )


@attrs.define
class Doing(dr.StatefulPolicy):
    action: object

    def start(self, plant):
        self.action(plant)

    def __call__(self, plant, message):
        self.action(plant)


@pytest.mark.parametrize(
    ("policy", "message"),
    [
        (
            Doing(lambda plant: plant.units("unt")),
            r"policies\[0\]: unknown component 'unt'; did you mean 'unit'",
        ),
        (Doing(lambda plant: plant.renew(2)), "a unit is a number from 0 to 1"),
        (Doing(lambda plant: plant.renew(0, crew="teem")), "unknown crew 'teem'"),
        (Doing(lambda plant: plant.stop(0, -1)), "0 or more"),
        (Doing(lambda plant: plant.remind(math.nan)), "must be finite"),
        (Doing(lambda plant: plant.watch("FAILED")), "members of Happening"),
        (Doing(lambda plant: plant.env), "cannot be copied"),
        (Doing(lambda plant: plant.remind(0)), "repeat without end"),
        (lambda plant: None, "which has a `yield` in it"),
        (BlockPolicy, "BlockPolicy is neither"),
    ],
)
def test_a_faulty_policy_gets_a_clear_error(policy, message):
    with pytest.raises(dr.ModelError, match=message):
        timeline(pair(5, policies=[policy]), 9.0)


def test_a_policys_own_exception_comes_through_and_so_does_a_nan_timeout():
    def broken(plant):
        yield plant.env.timeout(1)
        raise KeyError("mine")

    def lost(plant):
        yield plant.env.timeout(math.nan)

    with pytest.raises(KeyError, match="mine"):
        timeline(pair(5, policies=[broken]), 9.0)
    with pytest.raises(ValueError, match="a delay must be 0 or more"):
        timeline(pair(5, policies=[lost]), 9.0)


@pytest.mark.exhaustive
@pytest.mark.slow
def test_the_condition_based_example_beats_running_to_failure():
    example = runpy.run_path(str(Path(__file__).parents[2] / "examples" / "condition_based.py"))
    plain, monitored = (
        dr.estimate(example[name], "cost_rate", rel_error=0.1, seed=1)
        for name in ("run_to_failure", "monitored")
    )
    # Each fan fails every 6,024 hours, at a cost of 3,000 and of 24 hours' wages.
    assert abs(plain.value - 2 * (3000 + 24 * 60) / 6024) <= 4 * plain.std_error + 1e-4
    assert monitored.high < plain.low / 2
    assert monitored.engine == "simpy"
    assert any("SimPy" in note for note in monitored.notes)
