"""What a unit's lives and repairs do under SimPy's idioms, and what a faulty model is told."""

import random

import numpy as np
import own_models as own
import pytest
import simpy
from scipy import stats

import desim_rel as dr

LIFE = dr.Exponential(mean=1e4)


def alone(process):
    """A model of one unit, whose process is `process(env, unit, trial)`."""
    return dr.SimPyModel(lambda env, trial: process(env, trial.unit("a"), trial), fails_when="down(a) == 1")


def timeline(process, time=30):
    path = dr.trace(alone(process), time, method="crude")
    return [(event.time, event.state) for event in path if event.component]


def test_a_life_that_is_left_behind_stands_still_until_it_is_waited_for_again():
    ages = []

    def process(env, unit, trial):
        life = unit.failure(10)
        yield life | env.timeout(4)
        yield env.timeout(12)
        ages.append((yield life))

    assert timeline(process) == [(22, "failed")]
    assert ages[-1] == 10


def test_an_interrupt_leaves_a_condition_behind_with_the_life_in_it():
    def process(env, unit, trial):
        def waiting():
            with pytest.raises(simpy.Interrupt):
                yield unit.failure(10) & env.timeout(1)

        other = env.process(waiting())
        yield env.timeout(5)
        other.interrupt()

    assert timeline(process) == []


def test_a_repair_that_is_interrupted_as_it_begins_never_ends():
    def process(env, unit, trial):
        def working():
            with pytest.raises(simpy.Interrupt):
                yield unit.repair(2)

        yield unit.failure(3)
        env.process(working()).interrupt()

    assert timeline(process) == [(3, "failed"), (3, "started"), (3, "paused")]


def test_a_repair_in_stages_is_one_outage_and_planned_work_takes_the_unit_down():
    def process(env, unit, trial):
        yield unit.failure(3)
        yield unit.repair(1)
        yield unit.repair(1) & unit.repair(2)
        yield unit.failure(100, age=90) | env.timeout(4)
        yield unit.repair(0)
        yield unit.repair(5)

    path = dr.trace(alone(process), 30, method="crude")
    turns = [(event.time, event.state) for event in path if not event.component]
    assert turns == [(3, "system down"), (6, "system up"), (10, "system down"), (15, "system up")]


def test_an_interrupted_repair_goes_on_or_starts_anew():
    def process(env, unit, trial):
        for resumes in (True, False):
            yield unit.failure(1)
            work = unit.repair(5)
            yield work | env.timeout(2)
            yield env.timeout(4)
            yield work if resumes else unit.repair(5)

    assert [time for time, state in timeline(process) if state == "repaired"] == [10, 22]


def test_a_new_life_replaces_one_that_nobody_waits_for():
    def process(env, unit, trial):
        unit.failure(10)
        yield env.timeout(6)
        unit.failure(10)

    assert timeline(process) == [(16, "failed")]


def test_a_failure_counts_even_if_the_unit_is_replaced_at_once():
    def process(env, unit, trial):
        while True:
            yield unit.failure(7)

    assert dr.estimate(
        alone(process), "failure_frequency", method="crude", samples=400
    ).value == pytest.approx(1 / 7, rel=0.02)


def test_a_law_of_scipys_is_tabulated_once_and_a_common_draw_is_no_cause_for_warning():
    def process(env, unit, trial):
        while True:
            yield unit.failure(stats.weibull_min(2, scale=1e4))
            yield unit.repair(2 if trial.rng.random() < 0.3 else 1)

    result = dr.estimate(alone(process), time=10, samples=150)
    assert abs(result.value - 1e-6) < 4 * result.std_error < 6e-7
    assert result.warnings == ()
    assert "trial.rng are not biased" in result.notes[-1]


def global_draw(env, unit, trial):
    yield env.timeout(random.random())


def reseeding(env, unit, trial):
    np.random.seed(1)
    yield env.timeout(np.random.random())


def own_generator(env, unit, trial):
    rng = np.random.default_rng(1)
    yield env.timeout(1 + rng.random())


def outside_state(env, unit, trial, paths=[]):  # noqa: B006
    paths.append(1)
    yield unit.failure(len(paths) / 1000)


def late_unit(env, unit, trial):
    yield env.timeout(1)
    trial.unit("a")


def bad_law(env, unit, trial):
    yield unit.failure("soon")


def no_event(env, unit, trial):
    yield late_unit(env, unit, trial)


def endless(env, unit, trial):
    yield env.timeout(1)
    while True:
        yield unit.failure(0)


@pytest.mark.parametrize(
    ("model", "message"),
    [
        (alone(global_draw), "global stream.*draw from trial.rng"),
        (alone(reseeding), "global stream"),
        (alone(own_generator), "a random generator of its own"),
        (alone(outside_state), "same seed went different ways"),
        (alone(late_unit), r"trial.unit\('a'\) was called at time 1"),
        (alone(bad_law), "a.failure: expected a law"),
        (alone(no_event), r"no_event, line \d+, yields <generator.*no SimPy event; write `yield from`"),
        (alone(lambda env, unit, trial: env.run(5)), "env.run is not for a model to call"),
        (dr.SimPyModel(lambda env, trial: None, "down(a) == 1"), "made no unit at time 0"),
        (dr.SimPyModel(lambda env, trial: trial.unit(3), "down(a) == 1"), "trial.unit takes the name"),
        (dr.SimPyModel(lambda env, trial: trial.unit("pump"), "down(pumps) == 1"), "fails_when.*mean 'pump'"),
        (alone(endless), "repeat without end at time 1"),
    ],
)
def test_a_faulty_model_gets_one_clear_error(model, message):
    with pytest.raises(dr.ModelError, match=message):
        dr.estimate(model, "interval_unavailability", time=10, samples=100)


def test_a_function_of_the_wrong_arguments_is_refused_at_once():
    with pytest.raises(dr.ModelError, match=r"setup: expected a function of \(env, trial\)"):
        dr.SimPyModel(lambda env: None, fails_when="down(a) == 1")


def test_the_models_own_exception_comes_through():
    def process(env, unit, trial):
        yield unit.failure(LIFE)
        raise KeyError("mine")

    with pytest.raises(KeyError, match="mine"):
        dr.estimate(alone(process), time=10)


def once(env, unit, trial):
    yield unit.failure(LIFE)


def burning_in(env, unit, trial):
    yield unit.failure(LIFE)
    while True:
        yield unit.repair(1)
        yield unit.failure(LIFE)


@pytest.mark.parametrize(
    ("model", "options", "message"),
    [
        (own.pumps(LIFE)[0], {"method": "guided"}, "guided reads the structure of a Model"),
        (own.pumps(LIFE)[0], {"method": "exact"}, "exact reads the structure of a Model"),
        (own.pumps(LIFE)[0], {"engine": "compiled"}, "compiled engine cannot run a SimPyModel"),
        (own.pumps(LIFE)[0], {"measure": "cost_rate"}, "cost_rate needs the costs and crews of a Model"),
        (alone(once), {}, "a unit of a never came back"),
        (
            alone(burning_in),
            {"method": "uniformization"},
            r"burning_in waits at line \d+, where at the start",
        ),
    ],
)
def test_what_cannot_serve_refuses_by_name(model, options, message):
    with pytest.raises(dr.UnsupportedError, match=message):
        dr.estimate(model, **{"measure": "unavailability", **options})


def drawn_lives(env, unit, trial):
    while True:
        yield unit.failure(trial.rng.exponential(3))
        yield unit.repair(1)


def serviced(env, unit, trial):
    while True:
        yield unit.failure(LIFE) | env.timeout(4)
        yield unit.repair(1)


def rarely(draw):
    def uncovered(env, unit, trial):
        while True:
            yield unit.failure(LIFE)
            yield unit.repair(1000 if draw(trial.rng) else 1)

    return uncovered


def rare_lightning(env, unit, trial):
    yield env.timeout(trial.rng.exponential(1e9))
    yield unit.failure(0)


@pytest.mark.parametrize(
    ("process", "warning"),
    [
        (drawn_lives, "The lives of a are given as numbers"),
        (serviced, "Units of a also go down at times that the model sets itself"),
        (rarely(lambda rng: rng.random() < 1e-5), "The draw in <lambda>, line"),
        (rarely(lambda rng: 0.99999 <= rng.uniform()), "The draw in <lambda>, line"),  # noqa: SIM300
        (rarely(lambda rng: rng.choice(2, p=[1 - 1e-5, 1e-5])), "The draw in <lambda>, line"),
        (rarely(lambda rng: rng.binomial(1, 1e-5)), "The draw in <lambda>, line"),
        (rare_lightning, "The random timeout in rare_lightning, line"),
    ],
)
def test_what_cannot_be_forced_is_warned_of(process, warning):
    result = dr.estimate(alone(process), time=10, method="exponential-transformation", samples=100)
    assert any(text.startswith(warning) for text in result.warnings)
    assert not any("or use the method 'guided'" in text for text in result.warnings)
