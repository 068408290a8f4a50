"""Users' own SimPy models, held to exact values and to the Model that says the same."""

import math
import pickle

import own_models as own
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import integrate
from simpy_runs import assert_near

import desim_rel as dr

WEARING, CONSTANT = dr.Weibull(shape=2, mean=1e4), dr.Exponential(mean=1e4)
BOTH = ["exponential-transformation", "uniformization"]


def near(result, truth, precision):
    assert_near((result.value, result.std_error), truth, precision)
    assert result.warnings == ()


def both_down(life, repair):
    """The machine repairman's law, which holds whatever the lives' law if repairs are exponential."""
    load = repair / life
    return 2 * load**2 / (1 + 2 * load + 2 * load**2)


@pytest.mark.slow
@pytest.mark.parametrize("method", BOTH)
def test_unreliability_near_1e_10_with_priorities(method):
    units = {
        "pump": (2, dr.Exponential(mean=3e6), dr.Exponential(mean=5), 1),
        "valve": (2, dr.Exponential(mean=2e6), dr.Exponential(mean=2), 0),
    }
    model, twin = own.station(units, "up(pump) == 0 or up(valve) == 0")
    exact = dr.estimate(twin, time=50, method="exact").value
    assert 5e-11 < exact < 2e-10
    near(dr.estimate(model, time=50, method=method, samples=4000), exact, precision=0.05)


@pytest.mark.thinned(2)
@pytest.mark.slow
@pytest.mark.parametrize("method", BOTH)
def test_unavailability_near_1e_10_with_weibull_lives(method):
    model, _ = own.pumps(dr.Weibull(shape=2, mean=7e5), dr.Exponential(mean=5))
    near(dr.estimate(model, "unavailability", method=method, samples=700), both_down(7e5, 5), precision=0.07)


MECHANISMS = {
    "a preempted repair goes on": own.preempted(dr.Weibull(shape=2, mean=30)),
    "age replacement by |": own.replaced_by_age(WEARING, 6000),
    "cold standby through stores": own.cold_standby(CONSTANT),
    "a container of parts": own.with_spare_parts(CONSTANT, 3),
    "production and chores beside": own.workshop(WEARING),
    "a polled failure": own.proof_tested(CONSTANT, 2000),
    "interrupts that fail both": own.with_surges(WEARING, dr.Exponential(mean=1e8)),
}


@pytest.mark.thinned(3)
@pytest.mark.slow
@pytest.mark.parametrize("name", MECHANISMS)
def test_the_long_run_is_that_of_the_same_model(name):
    model, twin = MECHANISMS[name]
    truth = dr.estimate(twin, "failure_frequency", rel_error=0.01).value
    result = dr.estimate(model, "failure_frequency", method=dr.Uniformization(thin_repairs=True), samples=400)
    near(result, truth, precision=0.075)


@pytest.mark.exhaustive
@pytest.mark.slow
def test_a_count_and_a_log_do_no_harm():
    model = own.two_modes_and_own_timeouts(CONSTANT, WEARING)
    life = integrate.quad(lambda t: CONSTANT.survival(t) * WEARING.survival(t), 0, 1e5)[0]
    result = dr.estimate(model, "unavailability", samples=350)
    near(result, 1 / (life + 1) ** 2, precision=0.06)


@pytest.mark.thinned(2)
@pytest.mark.slow
@pytest.mark.parametrize("memory", ["modulo", "total"])
def test_a_count_is_carried_into_the_copies(memory):
    model = own.overhauled(WEARING, memory)
    near(dr.estimate(model, "failure_frequency", samples=450), 4 / 10_002**2, precision=0.08)


@pytest.mark.parametrize(("memory", "suspect"), [("log", r" \(perhaps `log`\)\."), ("iterator", r"next\.")])
def test_a_model_that_remembers_is_refused_in_the_long_run(memory, suspect):
    model = own.overhauled(WEARING, memory)
    with pytest.raises(
        dr.UnsupportedError, match=f"a copy went another way.*{suspect} Use the method 'crude'"
    ):
        dr.estimate(model, "unavailability", method="uniformization")


def test_auto_says_why_it_fell_back_on_crude_simulation():
    result = dr.estimate(own.overhauled(WEARING, "log"), "unavailability", samples=50)
    assert result.method == "crude"
    assert result.warnings[0].startswith("The event is rare, but importance sampling in the long run starts")


def test_a_memory_that_acts_only_after_the_trial_is_caught_on_the_true_path():
    model = own.overhauled(WEARING, "log", every=300)
    with pytest.raises(dr.UnsupportedError, match=r"a copy went another way.*perhaps `log`"):
        dr.estimate(model, "unavailability", method="uniformization", samples=50)


@pytest.mark.slow
def test_repair_times_that_the_model_draws_itself():
    def setup(env, trial):
        def pump(unit):
            while True:
                yield unit.failure(WEARING)
                yield unit.repair(trial.rng.lognormal(0, 0.5))

        for _ in range(2):
            env.process(pump(trial.unit("pump")))

    result = dr.estimate(dr.SimPyModel(setup, "up(pump) == 0"), "failure_frequency", samples=400)
    near(result, 2 * math.exp(0.125) / 1e8, precision=0.07)


@pytest.mark.slow
def test_the_mttf_of_a_rare_and_of_a_common_failure():
    rare, common = (own.pumps(dr.Exponential(mean=life))[0] for life in (1e5, 4))
    near(dr.estimate(rare, "mttf", samples=300), (3 + 1e5) * 1e5 / 2, precision=0.08)
    result = dr.estimate(common, "mttf", samples=800)
    near(result, (3 + 4) * 4 / 2, precision=0.04)
    assert result.method == "crude"


@pytest.mark.slow
@pytest.mark.parametrize(
    ("measure", "options"),
    [
        ("point_unavailability", {"time": [2, 3]}),
        ("interval_unavailability", {"time": [6]}),
        ("reward", {"time": [6], "reward": "up(pump) == 0"}),
    ],
)
def test_the_timed_measures(measure, options):
    model, twin = own.pumps(CONSTANT)
    exact = dr.estimate(twin, measure, method="exact", **options)
    for result, truth in zip(dr.estimate(model, measure, samples=2500, **options), exact, strict=True):
        near(result, truth.value, precision=0.1)


def test_crude_simulation_of_the_long_run():
    model, _ = own.pumps(dr.Weibull(shape=1.5, mean=4))
    near(dr.estimate(model, "unavailability", method="crude", samples=2500), both_down(4, 1), precision=0.06)


class Steady(dr.Scheduler):
    def takes_over(self, clocks):
        return clocks.down > 0 and not clocks.system_failed

    def next_failure(self, clocks, within):
        delay = clocks.rng.exponential(2.5)
        span = min(delay, within)
        self.log_weight += 0.4 * span - clocks.exposure(span)
        if delay >= within:
            return None
        (clock,) = clocks.running
        self.weigh(clock.hazard(delay) / 0.4)
        return delay, clock


@pytest.mark.exhaustive
@pytest.mark.slow
def test_a_scheduler_of_ones_own_gives_the_same_digits_on_two_workers():
    model, _ = own.pumps(WEARING)
    one, two = (dr.estimate(model, "mtbf", method=Steady, samples=300, workers=n) for n in (1, 2))
    near(one, 1 / both_down(1e4, 1), precision=0.09)
    assert (two.value, two.std_error) == (one.value, one.std_error)


@pytest.mark.slow
@settings(max_examples=25)
@given(
    st.lists(st.tuples(st.integers(1, 2), st.integers(0, 2)), min_size=1, max_size=3),
    st.integers(1, 2),
    st.randoms(use_true_random=False),
)
def test_with_fixed_durations_the_trace_is_that_of_the_same_model(kinds, fitters, rng):
    # Square roots of primes keep any two events apart, since SimPy and a crew break ties differently.
    roots = [math.sqrt(prime) for prime in rng.sample([2, 3, 5, 7, 11, 13, 17, 19, 23, 29, 31, 37], 12)]
    priorities = [priority for count, priority in kinds for _ in range(count)]
    units = {
        f"u{k}": (1, 3 * roots.pop(), roots.pop() / 2, priority) for k, priority in enumerate(priorities)
    }
    model, twin = own.station(units, f"down({', '.join(units)}) >= {min(2, len(units))}", fitters)
    ours, theirs = (
        sorted(
            (round(event.time, 8), event.component, event.state)
            for event in dr.trace(each, 60, method="crude")
        )
        for each in (model, twin)
    )
    assert ours == theirs
    assert ours


def test_a_trace_carries_the_weight_and_can_be_drawn(tmp_path):
    model, _ = own.pumps(CONSTANT)
    path = dr.trace(model, 10, method=dr.ExponentialTransformation(forcing=0.999))
    rate, first = math.log(1000) / 10, path[0]
    assert (first.component, first.state) == ("pump", "failed")
    assert first.weight == pytest.approx(2e-4 / rate * math.exp((rate - 2e-4) * first.time))
    dr.plot(pickle.loads(pickle.dumps(path)), file=tmp_path / "path.png")
    assert (tmp_path / "path.png").read_bytes().startswith(b"\x89PNG")


def test_a_checkpoint_goes_on_to_the_digits_of_one_run(tmp_path):
    model, _ = own.pumps(CONSTANT)
    options = {"time": 5, "method": "exponential-transformation", "rel_error": 0.3}
    whole = dr.estimate(model, **options)
    dr.estimate(model, checkpoint=tmp_path / "run.json", **options)
    again = dr.estimate(model, checkpoint=tmp_path / "run.json", **options)
    assert (again.value, again.samples) == (whole.value, whole.samples)


def test_a_study_runs_the_variants_apart():
    def build(life=1e4):
        return own.pumps(dr.Exponential(mean=life))[0]

    found = dr.what_if(build, sweep={"life": [1e4, 2e4]}, time=10, samples=600)
    for result in found:
        near(
            result,
            dr.estimate(own.pumps(dr.Exponential(mean=result.parameters["life"]))[1], time=10).value,
            0.08,
        )
    assert "a SimPyModel has no laws to exchange" in found.notes[0]
