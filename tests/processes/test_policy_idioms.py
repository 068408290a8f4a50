"""SimPy's usual idioms in users' policies: conditions, interrupts and resources."""

import contextlib

import pytest
import simpy
from hypothesis import given, settings
from hypothesis import strategies as st
from simpy_runs import pair

import desim_rel as dr


def run(policy, time=40):
    """The first unit fails at 5, 12, 19, ..., and is back 2 later."""
    model = dr.Model(
        components={"unit": dr.Component(lifetime=5, repair=2)},
        fails_when="down(unit) == 1",
        policies=[policy],
    )
    return dr.trace(model, time, method="crude")


def heard(listener, time=40):
    """What `listener(plant, log)` logs on one path, while it watches for failures."""
    log = []

    def policy(plant):
        log.clear()
        plant.watch(dr.Happening.FAILED)
        yield from listener(plant, log)

    run(policy, time)
    return log


FAILURES = [5, 12, 19, 26, 33]


@settings(max_examples=30)
@given(st.integers(1, 14), st.integers(0, 3), st.booleans())
def test_a_wait_that_times_out_loses_no_message(patience, pause, keeps_the_event):
    def listener(plant, log):
        message = plant.message()
        while True:
            result = yield message | plant.env.timeout(patience)
            if message in result:
                log.append(result[message].time)
            if message in result or not keeps_the_event:
                yield plant.env.timeout(pause)
                message = plant.message()

    assert heard(listener, 39) == FAILURES


@settings(max_examples=30)
@given(st.integers(1, 14), st.booleans())
def test_an_interrupted_wait_loses_no_message(every, in_a_condition):
    def listener(plant, log):
        def listening():
            while True:
                with contextlib.suppress(simpy.Interrupt):
                    message = plant.message()
                    yield (message | plant.env.event()) if in_a_condition else message
                if message.triggered:
                    log.append(message.value.time)

        process = plant.env.process(listening())
        while True:
            yield plant.env.timeout(every)
            process.interrupt()

    assert heard(listener, 39) == FAILURES


def test_two_messages_in_one_condition():
    def listener(plant, log):
        both = yield plant.message() & plant.message() & plant.env.timeout(1)
        log.append((plant.now, [record.time for record in both.values() if record]))
        yield plant.env.timeout(20)
        while True:
            either = yield plant.message() | plant.message()
            log.append((plant.now, [record.time for record in either.values()]))

    assert heard(listener, 39) == [(12, [5, 12]), (32, [19]), (32, [26]), (33, [33])]


def test_a_message_that_is_asked_for_early_arrives_meanwhile():
    def listener(plant, log):
        message = plant.message()
        yield plant.env.timeout(6)
        log.append((message.triggered, (yield message).time))

    assert heard(listener) == [(True, 5)]


def test_a_timeout_does_not_change_the_cost_rate():
    def charging(patience):
        def policy(plant):
            plant.watch(dr.Happening.FAILED)
            while True:
                message = plant.message()
                if message in (yield message | plant.env.timeout(patience)):
                    plant.charge(100)

        model = pair(dr.Exponential(mean=20), policies=[policy])
        return dr.estimate(model, "cost_rate", method="crude", samples=1500)

    load = 1 / 20
    rate = 100 * (2 * load + 2 * load**2) / (1 + 2 * load + 2 * load**2)
    result = charging(5)
    assert abs(result.value - rate) < 4 * result.std_error < 0.12 * rate


def test_resources_stores_and_containers_work_as_in_simpy():
    def story(env, log):
        crane, parts, oil = (
            simpy.PreemptiveResource(env),
            simpy.FilterStore(env),
            simpy.Container(env, init=1),
        )

        def lift(name, start, priority):
            yield env.timeout(start)
            with crane.request(priority=priority) as turn:
                try:
                    yield turn & oil.get(1)
                    yield env.timeout(4)
                    yield parts.put(name)
                except simpy.Interrupt as interrupt:
                    log.append((env.now, name, "displaced", interrupt.cause.usage_since))
            yield oil.put(1)

        for job in (("routine", 1, 1), ("urgent", 2, 0), ("later", 3, 2)):
            env.process(lift(*job))
        for wanted in ("later", "urgent"):
            log.append(((yield parts.get(lambda part, wanted=wanted: part == wanted)), env.now))

    plain, expected = simpy.Environment(), []
    plain.run(plain.process(story(plain, expected)))
    assert expected == [(2, "routine", "displaced", 1), ("later", 10), ("urgent", 10)]
    assert heard(lambda plant, log: story(plant.env, log)) == expected


def test_an_action_takes_effect_before_the_policy_goes_on():
    def listener(plant, log):
        yield plant.env.timeout(3)
        plant.renew(0)
        log.append(plant.age(0))
        plant.stop(0, 1)
        log.append((plant.state(0), plant.system_down))

    assert heard(listener) == [0, ("maintenance", True)]


@pytest.mark.parametrize("file", ["<a notebook's cell>", __file__])
def test_yielding_what_is_no_event_is_named(file):
    cell = {}
    exec(compile("def eager(plant):\n    yield plant.renew(0)\n", file, "exec"), cell)
    with pytest.raises(
        dr.ModelError, match="eager, line 2, yields True, which is no SimPy event; if that call"
    ):
        run(cell["eager"])
