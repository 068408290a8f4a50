"""The stratified paper's Tables III, IV and VI, and what a row says of how it was made."""

import itertools

from markov_models import machines

import desim_rel as dr
from desim_rel.cli import main
from desim_rel.papers import REPRODUCTIONS
from desim_rel.papers.balanced_ratios import departures
from desim_rel.papers.rows import Bench


def assert_near(row):
    assert abs(row.result.value - row.exact) <= 4.5 * row.result.std_error + 1e-4 * row.exact <= row.exact / 2


def test_the_smallest_cluster_of_table_3():
    for row in itertools.islice(REPRODUCTIONS["stratified-redundancy"].rows(0.3), 2):
        assert row.case.startswith("N=4, sbfb")
        assert_near(row)


def test_strata_shorten_the_paths():
    rows = {row.case: row for row in REPRODUCTIONS["stratified-lengths-cluster"].rows(0.3)}
    for row in rows.values():
        assert_near(row)
    sbfb, by_distance, bfb = (row.others["path length"][1] for row in rows.values())
    assert 1 <= by_distance < min(sbfb, bfb)


def test_a_path_length_leaves_out_the_pilot():
    """Each cycle of a pair has two transitions: a failure, and then a repair or the second failure."""
    bench, question = Bench(0.99, 1, 1), (machines(2, 2, 1e-3), "cycle_failure_probability", "bfb", 1000)
    assert bench.run(*question).events - bench.pilot_events(*question) == 2000


def test_a_row_is_printed_with_its_departures(capsys):
    assert main(["reproduce", "stratified-lengths-database", "--scale", "0.01"]) == 0
    line = next(line for line in capsys.readouterr().out.splitlines() if line.startswith("sbfb-d"))
    assert line.index("3.82") < line.index("Neyman shares 70%") < line.index("200 samples, not 10,000")


def test_only_the_steady_rule_is_marked_as_our_own():
    assert "own rule 'steady'" in departures(dr.BalancedRatiosWithCuts())
    assert departures(dr.BalancedRatiosWithCuts(rule="greedy", focus=1)) == ("own sharing of the surplus",)
    assert not departures("bfb")
