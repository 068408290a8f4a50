"""A checkpoint keeps its worth under another sampler, and its batches never merge with unlike ones."""

import json
import math
import shutil

import attrs
import numpy as np
import pytest
from model_texts import FIXTURES
from scipy import special

import desim_rel as dr
from desim_rel.estimation import format_1
from desim_rel.estimation.batches import Batches
from desim_rel.estimation.checkpoints import Checkpoint
from desim_rel.estimation.diagnostics import diagnose
from desim_rel.estimation.fingerprints import Signature, digest
from desim_rel.estimation.goals import mean_score
from desim_rel.estimation.stages import Stage, pooled
from desim_rel.sampling.experiment import Answer, Experiment
from desim_rel.sampling.measure import Measure
from desim_rel.sampling.tally import Spread, Tally


def pumps(**laws):
    return dr.Model(components={"pump": dr.Component(count=3, **laws)}, fails_when="down(pump) >= 3")


REPAIRED = pumps(lifetime=dr.Weibull(shape=2, mean=2000), repair=dr.Lognormal(mean=4, sigma=0.3))
PAPER = pumps(lifetime=dr.Weibull(shape=2, mean=2000), repair=dr.Uniform(low=2, high=6))
UNREPAIRED = pumps(lifetime=dr.Weibull(shape=2, scale=20000))
FREQUENCY = Measure("failure_frequency")
DOWN = (4 / 2004) ** 3
FAILED_BY = [(-math.expm1(-((time / 20000) ** 2))) ** 3 for time in (500, 1000)]
LONG_RUN, TIMED = {"measure": "unavailability"}, {"measure": "unreliability", "time": [1000]}
# The MTTF is near one over the failure frequency: within 0.5%, since few outages follow another at once.
STORED = {
    "guided_long_run": (REPAIRED, "guided", LONG_RUN, [DOWN]),
    "auto_long_run": (REPAIRED, "auto", LONG_RUN, [DOWN]),
    "exponential_transformation_long_run": (PAPER, "exponential-transformation", LONG_RUN, [DOWN]),
    "guided_timed": (UNREPAIRED, "guided", TIMED, FAILED_BY[1:]),
    "auto_timed": (UNREPAIRED, "auto", TIMED, FAILED_BY[1:]),
    "exponential_transformation_timed": (UNREPAIRED, "exponential-transformation", TIMED, FAILED_BY[1:]),
    "guided_two_times": (UNREPAIRED, "guided", {**TIMED, "time": [500, 1000]}, FAILED_BY),
    "guided_mttf": (REPAIRED, "guided", {"measure": "mttf"}, [4 / 3 / DOWN]),
}


def listed(results):
    return [results] if isinstance(results, dr.Result) else list(results)


@pytest.mark.slow
@pytest.mark.parametrize("name", STORED)
def test_a_released_checkpoint_keeps_its_worth_and_goes_on_to_the_right_answer(name, tmp_path):
    model, method, question, values = STORED[name]
    path = shutil.copy(FIXTURES / "checkpoints_format_1" / f"{name}.json", tmp_path / "run.json")
    samples, known = json.loads(path.read_text())["content"]["history"][-1]

    def run(**options):
        return listed(dr.estimate(model, **question, method=method, checkpoint=path, **options))

    for result, (value, error, *_) in zip(run(samples=1), known, strict=True):
        assert result.samples == samples
        assert (result.value, result.std_error) == pytest.approx((value, error), rel=1e-6, abs=0)
    results = run(samples=2 * samples)
    for result, right, (_, error, *_) in zip(results, values, known, strict=True):
        assert (result.samples, result.warnings) == (2 * samples, ())
        assert abs(result.value - right) < 4 * result.std_error < 4 * error
    assert json.loads(path.read_text())["format"] == 2
    assert [result.value for result in run(samples=2 * samples)] == [result.value for result in results]


@attrs.frozen(eq=False)
class Draws:
    """Gamma contributions of this mean, in columns that depend on `padding`."""

    mean: float = 1.0
    shape: float = 1.0
    per_batch: int = 50
    padding: int = 0
    chance: float = 1.0
    seeds: list = attrs.field(factory=list, eq=False)

    def run(self, seed, limit, stop):
        self.seeds.append(seed.spawn_key)
        rng, count = np.random.default_rng(seed), min(limit, 8 * self.per_batch)
        drawn = rng.gamma(self.shape, self.mean / self.shape, count) * (rng.random(count) < self.chance)
        batches = np.split(drawn, range(self.per_batch, count, self.per_batch))
        rows = [[*[7.0] * self.padding, len(batch), batch.sum()] for batch in batches]
        return Tally(np.array(rows), Spread.of(drawn[:, None], np.ones(1)), count, count)


@attrs.frozen
class Changing:
    """One question to a checkpoint, whatever it samples: as `auto` or `guided` from release to release."""

    name = "changing"
    reply: object = attrs.field(eq=False)
    method: str = attrs.field(default="guided", eq=False)

    def prepare(self, request):
        if isinstance(self.reply, Answer):
            return self.reply
        return Experiment(
            method=self.method,
            engine="none",
            sampler=self.reply,
            readout=lambda sums: mean_score(sums[..., self.reply.padding :]),
            watched=(0,),
        )


def run(path, reply, method="guided", **options):
    return dr.estimate(
        REPAIRED, "failure_frequency", method=Changing(reply, method), checkpoint=path, **options
    )


def as_format_1(path):
    stored = json.loads(path.read_text())
    del stored["content"]["stages"]
    path.write_text(json.dumps({**stored, "format": 1, "sha256": digest(stored["content"])}))


@pytest.fixture
def path(tmp_path):
    return tmp_path / "run.json"


def has_stages(result):
    return any("independent estimate" in note for note in result.notes)


@pytest.mark.slow
@pytest.mark.parametrize("released", [False, True])
@pytest.mark.parametrize("samples", [2000, 440_000], ids=["short", "merged rows"])
def test_the_same_sampler_goes_on_to_the_digits_of_an_unbroken_run(path, released, samples):
    run(path, Draws(), samples=samples)
    if released:
        as_format_1(path)
    assert run(path, Draws(), samples=samples + 4000) == run(None, Draws(), samples=samples + 4000)


@pytest.mark.parametrize("released", [False, True])
@pytest.mark.parametrize("change", [{"padding": 2}, {"per_batch": 20}, {"shape": 1.1}], ids=str)
def test_another_sampler_begins_a_stage_on_new_seeds(path, released, change):
    first, second = Draws(), Draws(**change)
    before = run(path, first, samples=8000)
    if released:
        as_format_1(path)
    after = run(path, second, samples=16_000)
    assert has_stages(after)
    assert (after.samples, after.warnings) == (16_000, ())
    assert after.std_error == pytest.approx(before.std_error / 2**0.5, rel=0.15)
    assert abs(after.value - 1) < 4 * after.std_error
    replayed = second.seeds[:released]
    assert min(second.seeds[len(replayed) :]) == (1, 8000 // 400)
    assert run(path, second, samples=16_000) == after


def stage_of(sampler, method, samples, seed):
    experiment = Changing(sampler, method).prepare(None)
    batches = Batches().plus(sampler.run(seed, samples, None))
    findings = tuple(diagnose(experiment, FREQUENCY, batches, 0.95))
    counts = {"chunks": 1, "samples": batches.samples, "events": 0}
    return Stage(sampler=Signature.of(experiment), confidence=0.95, findings=findings, **counts)


@pytest.mark.slow
@pytest.mark.parametrize(
    "samplers",
    [
        [(Draws(shape=0.5), "crude"), (Draws(shape=1), "guided")],
        [(Draws(chance=0.01, mean=100, shape=100, per_batch=count), "crude") for count in range(20, 40)],
    ],
    ids=["unlike methods", "crude stages of a few hits or none"],
)
def test_pooled_intervals_cover(samplers):
    runs = 800 // len(samplers) ** 2 + 120
    seeds = iter(np.random.SeedSequence(1).spawn(runs * len(samplers)))
    found = [
        pooled([stage_of(*each, 400, next(seeds)) for each in samplers], FREQUENCY, 0.95, "guided")[
            0
        ].estimate
        for _ in range(runs)
    ]
    values = np.array([part.value for part in found])
    assert abs(values.mean() - 1) < 3 * values.std() / runs**0.5
    assert np.mean([part.low <= 1 <= part.high for part in found]) > 0.91


def test_a_poor_stage_does_not_spoil_a_good_one(path):
    run(path, Draws(shape=0.05), samples=8000)
    result = run(path, Draws(shape=20), samples=16_000)
    assert result.std_error < 1.2 * (20 * 8000) ** -0.5


def test_a_confident_wrong_stage_is_found_out_and_left_out(path):
    assert run(path, Draws(mean=0.9, shape=100), rel_error=0.01).rel_error < 0.01
    as_format_1(path)
    result = run(path, Draws(), rel_error=0.01)
    assert abs(result.value - 1) < 4 * result.std_error
    assert result.rel_error <= 0.01
    assert "left out" in result.warnings[0]


def test_an_unsteady_stage_that_reads_otherwise_is_owned_up_to(path):
    run(path, Draws(shape=100), samples=2000)
    result = run(path, Draws(mean=8, shape=0.003), "other", samples=4000)
    assert "too unsteady to count" in result.warnings[0]


def test_a_crude_stage_without_hits_does_not_pull_a_steered_one_down(path):
    run(path, Draws(chance=0), "crude", samples=8000)
    result = run(path, Draws(), samples=16_000)
    assert abs(result.value - 1) < 4 * result.std_error < 0.06


def test_an_exact_answer_leaves_the_checkpoint_alone(path):
    run(path, Draws(), samples=2000)
    saved = path.read_bytes()
    result = run(path, Answer(method="exact", engine="solver", values=(1.0,)))
    assert (result.value, path.read_bytes()) == (1, saved)
    assert "2,000 samples were not needed" in result.notes[-1]


def test_the_interval_of_an_earlier_stage_follows_the_confidence(path):
    before = run(path, Draws(), samples=2000)
    after = run(path, Draws(shape=2), samples=2000, confidence=0.5)
    assert after.high - after.value == pytest.approx(special.stdtrit(39, 0.75) * before.std_error)


def test_a_signature_sees_deep_into_a_proposal():
    @attrs.define(eq=False)
    class Tables:
        inner: object

    def signature(entry, key):
        sampler = Tables([Tables(np.append(np.ones(5000), entry)), {"key": Tables({key})}])
        return Signature.of(Experiment(method="", engine="", sampler=sampler, readout=None, watched=()))

    assert signature(1e-300, 1) == signature(1e-300, np.int64(1))
    assert signature(2e-300, 1) != signature(1e-300, 1) != signature(1e-300, 2)


BUSY = dr.Model(
    components={
        "pump": dr.Component(
            count=2,
            lifetime=dr.Exponential(mean=10),
            repair=dr.Exponential(mean=1),
            crew="team",
            failure_cost=3,
        )
    },
    crews={"team": dr.Crew(hourly_cost=2)},
    fails_when="up(pump) == 0",
    reward="up(pump)",
    downtime_cost=50,
)
# As the release of format 1 wrote them, with the results that it gave. Most histories end before the rows do.
# All are of BUSY but the last, whose first stretch of time has columns of its own.
LAYOUTS = json.loads((FIXTURES / "checkpoints_format_1" / "layouts.json").read_text())


@pytest.mark.parametrize(
    "case", LAYOUTS, ids=lambda case: f"{case['method']} {case['measure']} {case['times']}"
)
def test_each_released_layout_is_read_in_full(case, path):
    path.write_text(json.dumps(case["checkpoint"]))
    progress = Checkpoint(path, {}).load()
    stage = format_1.stage_of(progress, BUSY, Measure(case["measure"], tuple(case["times"]), case["level"]))
    for found, (value, error, breakdown) in zip(stage.findings, case["results"], strict=True):
        assert found.estimate.value == pytest.approx(value, rel=1e-9, abs=0)
        assert 0.99 * error <= found.estimate.std_error < 1.5 * error
        assert {name: part.value for name, part in found.breakdown.items()} == pytest.approx(breakdown)


def test_columns_that_are_not_recognised_leave_the_history(path):
    run(path, Draws(padding=1), samples=2000)
    as_format_1(path)
    known = json.loads(path.read_text())["content"]["history"][-1][1][0]
    result = run(path, Draws(), samples=1)
    assert (result.value, result.std_error) == pytest.approx(known[:2])


def test_the_stored_sample_of_format_2_is_resumed(path):
    shutil.copy(FIXTURES / "checkpoint_format_2.json", path)
    question = {"measure": "cost_rate", "method": "crude", "checkpoint": path}
    stored = dr.estimate(BUSY, **question, samples=1)
    longer = dr.estimate(BUSY, **question, samples=12_000)
    exact = dr.estimate(BUSY, "cost_rate", method="exact")
    assert (stored.samples, longer.samples) == (6000, 12_000)
    assert abs(longer.value - exact.value) < 4 * longer.std_error < 4 * stored.std_error
    assert sum(part.value for part in longer.breakdown.values()) == pytest.approx(longer.value)
    for name, part in longer.breakdown.items():
        assert abs(part.value - exact.breakdown[name].value) <= 4 * part.std_error
