"""Each lesson runs as a notebook in a Jupyter kernel, shows its plots, and finds what its text says."""

import ast
import base64
import difflib
import os
import pickle
import re
from contextlib import chdir

import nbformat
import numpy as np
import pytest
from jupyter_client import AsyncKernelManager
from jupyter_client.kernelspec import KernelSpecManager
from model_texts import EXAMPLES
from nbclient import NotebookClient
from nbclient.exceptions import CellExecutionError
from patience import HANG_SECONDS
from scipy import integrate, stats

from desim_rel.cli import main

LESSONS = sorted((EXAMPLES / "lessons").glob("*.py"))

AS_IN_CONFTEST = f"""
import gc
gc.set_threshold(700, 10, 200)
from desim_rel.estimation import runner
runner.HOPELESS = runner.HOPELESS_WITHOUT_HITS = {HANG_SECONDS}
"""
# Lesson 0's pyplot teaches the kernel to show any figure, but the others' figures must show without that.
# The freeze keeps the reset from scanning every module.
RESET = """
get_ipython().display_formatter.formatters["image/png"].type_printers.clear()
import gc
gc.freeze()
%reset -f
"""


class Kernel:
    """A running kernel. Any other attribute is the notebook's variable of that name."""

    def __init__(self, client, folder):
        self._client, self._folder = client, folder

    def _execute(self, cell):
        self._client.nb.cells = [cell]
        return self._client.execute_cell(cell, 0).get("outputs", [])

    def run(self, code):
        self._execute(nbformat.v4.new_code_cell(code))

    def evaluate(self, expression):
        self.run(f"with open('value', 'wb') as _file: __import__('pickle').dump(({expression}), _file)")
        return pickle.loads((self._folder / "value").read_bytes())

    def __getattr__(self, name):
        if name.startswith("_"):
            raise AttributeError(name)
        return self.evaluate(name)

    def lesson(self, number):
        """Runs the notebook that a user gets, and checks that each picture is saved, and shown once."""
        with chdir(self._folder):
            assert main(["example", LESSONS[number].stem, "--notebook"]) == 0
        for cell in nbformat.read(self._folder / f"{LESSONS[number].stem}.ipynb", 4).cells:
            outputs = self._execute(cell)
            assert not any("Warning:" in output.get("text", "") for output in outputs)  # from Python
            shown = [base64.b64decode(output.data["image/png"]) for output in outputs if "data" in output]
            saved = [(self._folder / name).read_bytes() for name in re.findall(r'"(\w+\.png)"', cell.source)]
            assert len(shown) == len(saved)
            assert all(picture.startswith(b"\x89PNG") for picture in shown + saved)
            if "dr.plot" in cell.source:  # the headers hold the sizes, which pyplot's way of showing changes
                assert shown[0][:24] == saved[0][:24]
        assert (self._folder / f"lesson_{number}.png").exists()
        return self


@pytest.fixture(scope="module")
def shared_kernel(tmp_path_factory):
    folder = tmp_path_factory.mktemp("lessons")
    # With no folders to search, the kernel is this interpreter, whatever the user has registered.
    manager = AsyncKernelManager(kernel_spec_manager=KernelSpecManager(kernel_dirs=[]))
    client = NotebookClient(nbformat.v4.new_notebook(), km=manager, timeout=HANG_SECONDS)
    settings = {name: value for name, value in os.environ.items() if name != "MPLBACKEND"}
    with client.setup_kernel(cwd=folder, env=settings | {"IPYTHONDIR": str(folder)}, cleanup_kc=True):
        kernel = Kernel(client, folder)
        kernel.run(AS_IN_CONFTEST)
        yield kernel


@pytest.fixture
def kernel(shared_kernel):
    """Has the imports done, but nothing else of an earlier test."""
    shared_kernel.run(RESET)
    return shared_kernel


def agrees(result, answer, slack=0.0, precision=0.15):
    """Within 4 standard errors, plus the share by which an approximate answer may be off."""
    return abs(result.value - answer) <= 4 * result.std_error + slack * answer < precision * answer


def chance_that_the_station_fails():
    """Of lessons 0 and 6, by Kolmogorov's forward equations for the number of pumps down."""

    def change(_, chance):
        flows = np.array([3, 2, 1]) / 10_000 * chance[:3] - np.array([chance[1], chance[2], 0]) / 10
        return -np.diff(flows, prepend=0, append=0)

    return integrate.solve_ivp(change, (0, 100), [1, 0, 0, 0], rtol=1e-9, atol=1e-18).y[3, -1]


def test_the_lessons_are_notebooks_that_need_no_other_file():
    assert [path.name[0] for path in LESSONS] == list("0123456")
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


def test_lesson_0_has_model_and_method_in_60_lines_without_the_package():
    method, check = LESSONS[0].read_text(encoding="utf-8").split("# That is the whole method.")
    assert "desim_rel" not in method + check
    assert len([line for line in method.splitlines() if line and not line.startswith("#")]) <= 60


def test_lesson_6_changes_two_lines_of_the_model_and_adds_a_unit():
    def station(lesson):
        statements = ast.parse(lesson.read_text(encoding="utf-8")).body
        (function,) = (each for each in statements if getattr(each, "name", "") == "station")
        return ast.unparse(function.body).splitlines()

    marks = [line[0] for line in difflib.ndiff(station(LESSONS[0]), station(LESSONS[6]))]
    assert (marks.count("-"), marks.count("+")) == (2, 3)


@pytest.mark.slow
def test_lesson_0_plain_simpy_finds_the_exact_value(kernel):
    found = kernel.lesson(0)
    assert found.exact == pytest.approx(chance_that_the_station_fails(), rel=1e-6, abs=0)
    assert abs(found.value - found.exact) < 4 * found.error < 0.2 * found.exact
    assert not found.crude.any()


@pytest.mark.slow
def test_lesson_1_crude_goes_blind_while_guided_stays_level(kernel):
    found = kernel.lesson(1)
    assert np.divide(found.exact[:-1], found.exact[1:]) == pytest.approx(100, rel=0.03)
    common, rarest = found.crude[0], found.crude[-1]
    assert common.rel_error == pytest.approx(1.96 / np.sqrt(found.SAMPLES * found.exact[0]), rel=0.25)
    assert (rarest.diagnostics.hits, len(rarest.warnings)) == (0, 1)
    assert rarest.high == pytest.approx(3 / found.SAMPLES, rel=0.01)
    assert all(agrees(result, exact) for result, exact in zip(found.guided, found.exact, strict=True))
    errors = [result.rel_error for result in found.guided]
    assert max(errors) < 2 * min(errors)


@pytest.mark.slow
def test_lesson_2_the_factors_by_hand_are_the_engines(kernel):
    found = kernel.lesson(2)
    assert found.by_hand == pytest.approx([found.first.weight, found.second.weight], rel=1e-9)
    assert found.path[-1].weight == found.second.weight
    life, repair = stats.weibull_min(2, scale=5000), stats.uniform(5, 10)
    second, gap = np.meshgrid((np.arange(2000) + 0.5) / 10, (np.arange(150) + 0.5) / 10)
    answer = 2 * (life.pdf(second - gap) * life.pdf(second) * repair.sf(gap)).sum() / 100
    assert abs(found.value - answer) < 4 * found.error < 0.03 * answer
    assert agrees(found.result, answer, slack=0.002)


@pytest.mark.slow
def test_lesson_3_both_are_unbiased_and_thinning_tends_to_transformation(kernel):
    found = kernel.lesson(3)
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


@pytest.mark.slow
def test_lesson_4_cycles_need_their_ages_and_errors_need_batches(kernel):
    found = kernel.lesson(4)
    assert abs(found.values.mean() - found.exact) < 4 * stats.sem(found.values) < 0.01 * found.exact
    assert found.as_if_new < found.exact / 1000
    assert found.correlation > 0.5
    scatter = found.values.std(ddof=1)
    assert found.batch_errors.mean() == pytest.approx(scatter, rel=0.25)
    assert found.single_errors.mean() > 1.5 * scatter
    assert agrees(found.result, found.exact)
    assert found.result.warnings == ()


@pytest.mark.exhaustive
@pytest.mark.slow
def test_lesson_5_too_much_biasing_ruins_coverage(kernel):
    found = kernel.lesson(5)
    assert agrees(found.result, found.exact)
    mild, wild = found.runs.values()
    assert sum(result.low <= found.exact <= result.high for result in mild) >= 16
    assert sum(result.low <= found.exact <= result.high for result in wild) <= 7
    assert np.median([result.value for result in wild]) < found.exact / 2
    assert min(result.diagnostics.hits for result in wild) > max(result.diagnostics.hits for result in mild)
    assert sum(bool(result.warnings) for result in wild) >= 16
    assert sum(bool(result.warnings) for result in mild) <= 2
    assert found.wild.diagnostics.tail_shape > 0.5 > found.result.diagnostics.tail_shape
    assert any("weights is not 1" in warning for warning in found.wild.warnings)
    assert found.result.warnings == ()


@pytest.mark.slow
def test_lesson_6_the_same_model_gives_the_same_value_and_more(kernel):
    found = kernel.lesson(6)
    assert found.exact == pytest.approx(chance_that_the_station_fails(), rel=1e-6, abs=0)
    assert agrees(found.result, found.exact)
    states = found.evaluate("[event.state for event in path]")
    assert states[: states.index("system down")][-4:] == ["failed", "started", "failed", "failed"]

    # To first order, one of the two other pumps fails during the repair of any of the three.
    life = stats.weibull_min(2, scale=10_000 / stats.weibull_min(2).mean())
    second, gap = np.meshgrid((np.arange(500) + 0.5) / 5, (np.arange(500) + 0.5) / 5)
    early = 6 * (life.pdf(second - gap) * life.pdf(second) * np.exp(-gap / 10)).sum() / 25
    assert agrees(found.early, early, precision=0.25)
    assert agrees(found.long_run, found.exact_long_run, precision=0.25)
    assert found.result.warnings == found.early.warnings == found.long_run.warnings == ()


@pytest.mark.slow
def test_a_policy_in_a_cell_is_told_that_it_yields_no_event(kernel):
    """SimPy's own message would read the source file, and a cell has none."""
    kernel.run("""
import desim_rel as dr

def policy(plant):
    yield plant.renew(0)

pump = dr.Component(lifetime=dr.Exponential(mean=100), repair=1)
model = dr.Model(components={"pump": pump}, fails_when="up(pump) == 0", policies=[policy])
""")
    with pytest.raises(CellExecutionError) as caught:
        kernel.run("dr.estimate(model, time=10, method='crude', samples=10)")
    assert caught.value.ename == "ModelError"
    assert "no SimPy event" in caught.value.evalue


@pytest.mark.slow
def test_a_simpy_model_in_a_cell_gives_the_same_digits_on_two_workers(kernel):
    kernel.run("""
import os
import desim_rel as dr

life = dr.Exponential(mean=100)

def station(env, trial):
    open(f"process_{os.getpid()}", "w").close()

    def pump(unit):
        while True:
            yield unit.failure(life)
            yield unit.repair(1)

    for _ in range(2):
        env.process(pump(trial.unit("pump")))

model = dr.SimPyModel(station, fails_when="up(pump) == 0")
one, two = (
    dr.estimate(model, time=10, method="exponential-transformation", samples=1000, workers=workers)
    for workers in (1, 2)
)
""")
    one, two = kernel.one, kernel.two
    assert (one.value, one.std_error) == (two.value, two.std_error)
    assert one.value > 0
    assert kernel.evaluate("sum(name.startswith('process_') for name in os.listdir())") > 1
