"""The papers' experiments, and `desim-rel reproduce`."""

import math

import pytest

import desim_rel as dr
from desim_rel.cli import main
from desim_rel.papers import REPRODUCTIONS, chosen, models
from desim_rel.papers.balanced_ratios import exact_unavailability


@pytest.mark.thinned(2)
@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "scale", "rows"),
    [
        ("what-if-1", 0.05, 32),
        ("what-if-2", 0.1, 24),
        ("survey-markov", 0.03, 6),
        ("survey-weibull", 0.1, 3),
        ("conditioning-duplex", 0.05, 5),
        ("conditioning-database", 0.1, 6),
        ("stratified-cluster", 0.3, 12),
        ("stratified-database", 0.3, 9),
    ],
)
def test_estimates_match_the_exact_values(name, scale, rows):
    found = list(REPRODUCTIONS[name].rows(scale))
    assert len(found) == rows
    checkable = [row for row in found if row.exact is not None and not row.result.warnings]
    assert checkable
    for row in checkable:
        assert abs(row.result.value - row.exact) <= 4.5 * row.result.std_error + 1e-4 * row.exact, row.case
        assert row.result.diagnostics.effort_reduction > 0
    if name.startswith("what-if"):
        for row in found:
            value, percent = map(float, row.published.rstrip("%").split(" ±"))
            error = math.hypot(row.result.std_error, value * percent / 258)
            assert abs(row.result.value - value) <= 4.5 * error, row.case


def test_the_networks_exact_value_and_its_estimate():
    assert exact_unavailability(1.0) == pytest.approx(1.2780005e-5, rel=1e-6)
    result = dr.estimate(models.network(0.513), "unavailability", method="blrc", samples=6000)
    known = exact_unavailability(0.513)
    assert abs(result.value - known) <= 4.5 * result.std_error <= 0.45 * known


def test_a_paper_can_be_named_in_place_of_an_experiment():
    assert [each.name for each in chosen("BLR")] == ["blr-methods", "blr-rates"]
    assert len(chosen(None)) == len(REPRODUCTIONS)


def test_reproduce_prints_the_figures_side_by_side(capsys):
    assert main(["reproduce", "conditioning-duplex", "--scale", "0.01"]) == 0
    line = next(line for line in capsys.readouterr().out.splitlines() if "t=1000" in line)
    assert line.index("1.9e-7") < line.index("1.9979e-07") < line.rindex("±")


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["reproduce", "what-if-3"], "did you mean 'what-if-"),
        (["reproduce", "--scale", "0"], "--scale must be"),
    ],
)
def test_bad_input_to_reproduce(arguments, cause, capsys):
    assert main(arguments) == 2
    assert cause in capsys.readouterr().err
