"""Results as JSON, CSV and a pandas table."""

import csv
import json
import math
import os
import sys
from pathlib import Path

import attrs
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from model_texts import FIXTURES

import desim_rel as dr
from desim_rel.estimation.result import Diagnostics, Part

STORED = FIXTURES / "results_format_1.json"
COST = dr.Result(
    measure="cost_rate",
    time=100.0,
    parameters={"âge": 493.0, "seed": -2.0},
    value=0.1 + 0.2,
    std_error=0.01,
    low=0.28,
    high=0.32,
    confidence=0.95,
    samples=1000,
    events=5000,
    seconds=0.25,
    method="crude",
    engine="compiled",
    seed=2**63 + 1,
    notes=("A note.",),
    breakdown={"failures": Part(0.2, 0.01, 0.18, 0.22)},
    diagnostics=Diagnostics(hits=900, effective_samples=850.5, largest_shares=(0.01, 0.005)),
    history=((500, Part(0.31, 0.02, 0.27, 0.35)),),
)
NEVER = attrs.evolve(
    COST,
    measure="mttf",
    time=None,
    value=math.inf,
    std_error=math.nan,
    high=math.inf,
    breakdown={},
    warnings=("No hit.",),
)


def whole(results):
    """Every field, also those that == passes over, in a form in which NaN equals NaN."""
    return repr([attrs.asdict(result) for result in results])


def read_csv(path):
    with open(path, encoding="utf-8-sig", newline="") as stream:
        return list(csv.DictReader(stream))


def test_json_is_strict_and_gives_the_results_back_whole(tmp_path):
    dr.save_results([COST, NEVER], tmp_path / "out.json")
    document = json.loads((tmp_path / "out.json").read_text(encoding="ascii"), parse_constant=pytest.fail)
    assert document["format"] == 1
    assert [document["results"][1][key] for key in ("value", "std_error")] == ["Infinity", None]
    loaded = dr.load_results(tmp_path / "out.json")
    assert isinstance(loaded, dr.Results)
    assert whole(loaded) == whole([COST, NEVER])


def test_the_stored_sample_of_format_1_loads():
    assert whole(dr.load_results(STORED)) == whole([COST, NEVER])


@given(st.floats(), st.text())
def test_any_number_and_text_survive(tmp_path, number, text):
    result = attrs.evolve(COST, value=number, notes=(text,), parameters={text: number})
    dr.save_results(result, tmp_path / "out.json")
    assert whole(dr.load_results(tmp_path / "out.json")) == whole([result])


def test_numpy_numbers_are_saved_as_numbers(tmp_path):
    result = attrs.evolve(COST, value=np.float64(0.5), samples=np.int64(7))
    dr.save_results(result, tmp_path / "out.json")
    dr.save_results(result, tmp_path / "out.csv")
    assert dr.load_results(tmp_path / "out.json")[0] == result
    assert read_csv(tmp_path / "out.csv")[0]["value"] == "0.5"


def test_output_that_powershell_redirected_loads(tmp_path):
    (tmp_path / "out.json").write_text(STORED.read_text(), encoding="utf-16")
    assert dr.load_results(tmp_path / "out.json")[0] == COST


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ('"format": 1', '"format": 2', "reads format 1, not 2"),
        ('"format": 1', '"form": 1', "'format' is missing"),
        ('"samples": 1000', '"samples": "many"', "expected int but found 'many'"),
        ('"low": 0.28', '"low": [1]', "expected float"),
        ('"method"', '"way"', "method"),
        ('"results": [', '"results": [[', "not a JSON file of results"),
    ],
)
def test_a_damaged_file_is_refused(tmp_path, old, new, cause):
    (tmp_path / "out.json").write_text(STORED.read_text().replace(old, new))
    with pytest.raises(dr.DesimError, match=cause):
        dr.load_results(tmp_path / "out.json")


def test_csv_has_every_digit_and_keeps_names_apart(tmp_path):
    dr.save_results([COST, NEVER], tmp_path / "out.CSV")
    cost, never = read_csv(tmp_path / "out.CSV")
    assert float(cost["value"]) == COST.value
    assert (cost["âge"], cost["parameters.seed"], int(cost["seed"])) == ("493.0", "-2.0", COST.seed)
    assert (cost["breakdown.failures.low"], never["breakdown.failures.low"]) == ("0.18", "")
    assert (never["time"], never["value"], never["warnings"]) == ("", "inf", "No hit.")


@pytest.mark.parametrize("text", ["=1+1", "+1", "-1+A1", "@SUM(A1)", "\t=1", '\r=1,"2"'])
def test_csv_text_stays_text(tmp_path, text):
    dr.save_results(attrs.evolve(COST, parameters={text: 1.0}, warnings=(text,)), tmp_path / "out.csv")
    (row,) = read_csv(tmp_path / "out.csv")
    assert (row["warnings"], row[f"'{text}"]) == (f"'{text}", "1.0")


def test_pandas(monkeypatch):
    frame = dr.to_frame([COST, NEVER])
    assert frame["value"].tolist() == [COST.value, math.inf]
    assert frame["âge"].dtype == float
    monkeypatch.setitem(sys.modules, "pandas", None)
    with pytest.raises(dr.DesimError, match=r"desim-rel\[pandas\]"):
        dr.to_frame(COST)


def test_a_full_disk_leaves_the_earlier_file(tmp_path, monkeypatch):
    def fill_up(path, data):
        path.write_text("half")
        raise OSError(28, "No space left on device")

    (tmp_path / "out.json").write_text("earlier")
    monkeypatch.setattr(Path, "write_bytes", fill_up)
    with pytest.raises(OSError, match="No space"):
        dr.save_results(COST, tmp_path / "out.json")
    assert os.listdir(tmp_path) == ["out.json"]
    assert (tmp_path / "out.json").read_text() == "earlier"
