"""The bundled models run, and give the answers that are known for them."""

import json
import re
import runpy
import shlex
from types import SimpleNamespace

import numpy as np
import pytest
from model_texts import EXAMPLES
from scipy import integrate, stats

import desim_rel as dr
from desim_rel.cli import main

pytestmark = pytest.mark.slow

MODELS = sorted(EXAMPLES.glob("*.yaml"))


def load(name, **parameters):
    return dr.load(EXAMPLES / f"{name}.yaml", parameters)


def agrees(result, answer, slack=0.0):
    """Within 4 standard errors, plus the share by which an approximate answer may be off."""
    return abs(result.value - answer) <= 4 * result.std_error + slack * answer < 0.15 * answer


@pytest.mark.parametrize("path", MODELS, ids=lambda path: path.stem)
def test_the_commands_in_its_comments_run(path, monkeypatch, capsys):
    monkeypatch.chdir(EXAMPLES)
    assert main(["check", path.name]) == 0
    assert "caution" not in capsys.readouterr().out
    commands = re.findall(r"^#   desim-rel (run .*)", path.read_text(encoding="utf-8"), re.MULTILINE)
    assert commands
    for command in commands:
        assert main([*shlex.split(command), "--rel-error", "0.2", "--json"]) == 0
        (result,) = json.loads(capsys.readouterr().out)["results"]
        assert 0 < result["low"] <= result["value"] <= result["high"]


def test_age_replacement_follows_the_renewal_reward_theorem():
    life = stats.weibull_min(2.5, scale=1000)
    answer = (5 * life.cdf(493) + life.sf(493)) / integrate.quad(life.sf, 0, 493)[0]
    assert answer == pytest.approx(0.003462, rel=1e-4)
    assert agrees(dr.estimate(load("age_replacement"), "cost_rate"), answer)


def test_the_store_is_down_as_often_as_independent_drives_are():
    down = 6.5 / (6.5 + 365 / 0.00405)
    assert agrees(
        dr.estimate(load("erasure_store"), "unavailability", rel_error=0.03), stats.binom.sf(3, 20, down)
    )


def test_the_safety_function_has_its_textbook_pfd():
    since_test = (np.arange(1000) + 0.5) * 8.76
    sensor, solver, valve, common = (1 - np.exp(-rate * since_test) for rate in (1e-6, 1e-8, 2.85e-6, 1.5e-7))
    works = stats.binom.cdf(1, 3, sensor) * (1 - solver) * (1 - valve**2) * (1 - common)
    result = dr.estimate(load("safety_function"), "unavailability", rel_error=0.03)
    assert agrees(result, 1 - works.mean(), slack=0.01)  # the formula leaves out the repair times


def test_the_network_fails_as_often_as_its_cuts_of_two_do():
    fibre, router = 1 / 20000, 1 / 50000
    # Each pair fails when either member does during the other's repair. A router pairs with two fibres.
    frequency = 2 * fibre**2 * (12 + 12) + router**2 * (4 + 4) + 4 * fibre * router * (12 + 4)
    assert agrees(dr.estimate(load("network"), "failure_frequency", rel_error=0.03), frequency, slack=0.01)


def test_the_pumping_station_has_a_best_age_in_between():
    early, between, late = (
        dr.estimate(load("pumping_station", replace_at=age), "cost_rate", rel_error=0.03)
        for age in (1500, 4000, 12000)
    )
    assert between.high < min(early.low, late.low)


def test_the_demo(capsys):
    runpy.run_path(str(EXAMPLES / "demo.py"))
    out = capsys.readouterr().out
    unreliability, unavailability = map(float, re.findall(r": (\S+) ±", out))
    assert out.count("on the compiled engine") == 2
    assert "warning" not in out
    # To first order, a group fails when a second unit does during the first one's repair, of mean 1.
    groups = [(4 * 2, stats.weibull_min(1.25), 200_000), (6 * 12, stats.weibull_min(1.25), 600_000)]
    early = long_run = 0.0
    for pairs, life, mean in groups:
        scale = mean / life.mean()
        both = integrate.dblquad(lambda s, t: (s * t) ** 0.25 * np.exp(s - t), 0, 100, 0, lambda t: t)[0]
        early += pairs * 1.25**2 * both / scale**2.5
        long_run += pairs / mean**2
    assert (unreliability, unavailability) == pytest.approx((early, long_run), rel=0.045)


LESSONS = sorted((EXAMPLES / "lessons").glob("*.py"))


@pytest.fixture
def lesson(tmp_path, monkeypatch):
    """Runs a lesson, checks that it drew its picture, and gives its variables."""

    def run(number):
        monkeypatch.chdir(tmp_path)
        variables = runpy.run_path(str(LESSONS[number - 1]))
        assert (tmp_path / f"lesson_{number}.png").read_bytes().startswith(b"\x89PNG")
        return SimpleNamespace(**variables)

    return run


def test_the_lessons_are_notebooks_that_need_no_other_file():
    assert [path.name[0] for path in LESSONS] == list("12345")
    for path in LESSONS:
        before, *cells = re.split(r"^# %%", path.read_text(encoding="utf-8"), flags=re.MULTILINE)
        assert before == ""
        assert cells[0].startswith(" [markdown]\n# # ")
        for cell in cells:
            if cell.startswith(" [markdown]"):
                assert all(line.startswith("#") for line in cell.splitlines()[1:] if line)
            else:
                compile(cell, path.name, "exec")
                assert "__file__" not in cell


def test_lesson_1_crude_goes_blind_while_guided_stays_level(lesson):
    found = lesson(1)
    assert np.divide(found.exact[:-1], found.exact[1:]) == pytest.approx(100, rel=0.03)
    common, rarest = found.crude[0], found.crude[-1]
    assert common.rel_error == pytest.approx(1.96 / np.sqrt(found.SAMPLES * found.exact[0]), rel=0.25)
    assert (rarest.diagnostics.hits, len(rarest.warnings)) == (0, 1)
    assert rarest.high == pytest.approx(3 / found.SAMPLES, rel=0.01)
    assert all(agrees(result, exact) for result, exact in zip(found.guided, found.exact, strict=True))
    errors = [result.rel_error for result in found.guided]
    assert max(errors) < 2 * min(errors)


def test_lesson_2_the_factors_by_hand_are_the_engines(lesson):
    found = lesson(2)
    assert found.by_hand == pytest.approx([found.first.weight, found.second.weight], rel=1e-9)
    assert found.path[-1].weight == found.second.weight
    life, repair = stats.weibull_min(2, scale=5000), stats.uniform(5, 10)
    second, gap = np.meshgrid((np.arange(2000) + 0.5) / 10, (np.arange(150) + 0.5) / 10)
    answer = 2 * (life.pdf(second - gap) * life.pdf(second) * repair.sf(gap)).sum() / 100
    assert abs(found.value - answer) < 4 * found.error < 0.03 * answer
    assert agrees(found.result, answer, slack=0.002)


def test_lesson_3_both_are_unbiased_and_thinning_tends_to_transformation(lesson):
    found = lesson(3)
    scores, draws = zip(*found.runs.values(), strict=True)
    for each in scores:
        assert abs(each.mean() - found.exact) < 4 * stats.sem(each) < 0.06 * found.exact
    variances = [each.var() for each in scores]
    assert variances[0] > variances[1] > variances[2] == pytest.approx(variances[3], rel=0.1)
    assert draws[3] < draws[0] < draws[1] < draws[2]
    thinned, transformed = found.results
    assert abs(thinned.value - transformed.value) < 4 * np.hypot(thinned.std_error, transformed.std_error)
    assert max(thinned.rel_error, transformed.rel_error) < 0.02
    assert found.infant_bound == np.inf
    assert all("infinite variance" in result.warnings[0] for result in found.warned)


def test_lesson_4_cycles_need_their_ages_and_errors_need_batches(lesson):
    found = lesson(4)
    assert abs(found.values.mean() - found.exact) < 4 * stats.sem(found.values) < 0.01 * found.exact
    assert found.as_if_new < found.exact / 1000
    assert found.correlation > 0.5
    scatter = found.values.std(ddof=1)
    assert found.batch_errors.mean() == pytest.approx(scatter, rel=0.25)
    assert found.single_errors.mean() > 1.5 * scatter
    assert agrees(found.result, found.exact)
    assert found.result.warnings == ()


def test_lesson_5_too_much_biasing_ruins_coverage(lesson):
    found = lesson(5)
    assert agrees(found.result, found.exact)
    mild, wild = found.runs.values()
    assert sum(result.low <= found.exact <= result.high for result in mild) >= 16
    assert sum(result.low <= found.exact <= result.high for result in wild) <= 7
    assert np.median([result.value for result in wild]) < found.exact / 2
    assert min(result.diagnostics.hits for result in wild) > max(result.diagnostics.hits for result in mild)
    assert sum(bool(result.warnings) for result in wild) >= 16
    assert sum(bool(result.warnings) for result in mild) <= 2
    assert found.wild.diagnostics.tail_shape > 0.5 > found.result.diagnostics.tail_shape
