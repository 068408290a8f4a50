"""The ranking of methods, and `desim-rel compare`."""

import json

import attrs
import pytest
from markov_models import machines
from patience import HANG_SECONDS

import desim_rel as dr
from desim_rel.cli import main
from desim_rel.studies import compare

DUPLEX = """
name: "[bold]Duplex"
components:
  unit: {count: 2, lifetime: Exponential(rate=0.01), repair: %s}
fails_when: up(unit) == 0
"""


@pytest.mark.slow
def test_compare_ranks_what_applies():
    ranking = compare.compare(machines(3, 3, 1e-4), "unavailability", HANG_SECONDS, samples=3000)
    order = [result.method for result in ranking.results]
    assert order[0] == "exact"
    assert {"guided", "bfb", "blrc", "sbfb-d", "zva"} <= set(order[: order.index("crude")])
    assert set(ranking.refusals) == {"conditioning", "bounds", "laplace"}


def test_compare_does_not_rank_a_confident_wrong_number():
    exact = dr.estimate(machines(2, 2, 0.01), "mttf")
    wrong = attrs.evolve(exact, value=0.9 * exact.value, std_error=0.01 * exact.value)
    assert "from the exact value" in compare._checked(wrong, exact).warnings[0]


def test_the_compare_command(tmp_path, capsys):
    path = tmp_path / "duplex.yaml"
    path.write_text(DUPLEX % "'Lognormal(mean=1, sigma=0.3)'")
    question = ["compare", str(path), "--time", "10", "--max-seconds", "0.1"]
    assert main(question) == 0
    printed = capsys.readouterr().out
    assert printed.startswith("[bold]Duplex")
    assert "does not apply: exact, sfb, bfb" in printed
    assert main([*question, "--json"]) == 0
    assert "guided" in [result["method"] for result in json.loads(capsys.readouterr().out)["results"]]
    assert main([*question, "--time", "20"]) == 2
