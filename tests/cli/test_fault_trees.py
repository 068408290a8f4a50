"""Fault trees through `dr.load` and the commands."""

import json
import math
import pickle
from pathlib import Path

import pytest
from model_texts import PLAIN
from open_psa_texts import TIME, basic, gate, parameter, refs, tag, tree

import desim_rel as dr
from desim_rel.files import loading

GATES = tree(gate("both", tag("and", *refs("ab"))), gate("either", tag("or", *refs("ab"))))
EVENTS = [basic(name, tag("exponential", parameter("rate"), TIME)) for name in "ab"]
DATA = tag("opsa-mef", tag("model-data", *EVENTS, parameter("rate", 1e-3)))
WHOLE = tree(gate("both", tag("and", *refs("ab"))), *EVENTS, parameter("rate", 1e-3))
# The spare has no dormancy factor, which Storm takes for 1 and DFTCalc for 0.
SPARE = '// Two pumps\ntoplevel "T";\n"T" wsp "a" "b";\n"a" lambda=0.001;\n"b" lambda=0.001;\n'
Q = 1 - math.exp(-1)


@pytest.fixture(autouse=True)
def _files(cli):
    for name, text in {"gates.xml": GATES, "data.xml": DATA, "whole.xml": WHOLE, "spare.dft": SPARE}.items():
        Path(name).write_text(text)


def value(cli, words):
    outcome = cli(f"run {words} --measure point_unavailability --time 1000 --json")
    assert outcome.status == 0, outcome.err
    return json.loads(outcome.out)["results"][0]["value"]


def test_several_files_a_top_and_a_parameter(cli):
    assert value(cli, "gates.xml data.xml --top both") == pytest.approx(Q**2)
    assert value(cli, "data.xml gates.xml --top either --set rate=2e-3") == pytest.approx(1 - math.exp(-4))
    assert "gates.xml with data.xml is valid" in cli("check gates.xml data.xml --top both").out


def test_the_dialect(cli):
    assert value(cli, "spare.dft --dialect storm") == pytest.approx(Q**2)
    assert value(cli, "spare.dft --dialect dftcalc") == pytest.approx(1 - 2 / math.e)
    model = dr.load("spare.dft", dialect="storm")
    assert pickle.loads(pickle.dumps(model)).with_parameters({}) == model


@pytest.mark.parametrize("name", ["TREE.{}", "tree.txt", "tree"])
def test_the_format_is_told_by_the_ending_in_any_case_or_by_the_content(name):
    for known, options in (("whole.xml", {}), ("spare.dft", {"dialect": "storm"}), ("pumps.yaml", {})):
        other = Path(name.format(known.rpartition(".")[2].upper()))
        other.write_bytes(Path(known).read_bytes())
        assert dr.load(other, **options) == dr.load([known], **options)
    other.write_text(PLAIN.replace("name: Pumps", "name: toplevel pumps;"))
    assert dr.load(other).name == "toplevel pumps;"


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "iso-8859-7"])
def test_an_xml_file_in_its_own_encoding(encoding, caplog):
    text = '<?xml version="1.0" encoding="ISO-8859-7"?>\n' + WHOLE.replace('"a"', '"αντλία"')
    Path("greek.xml").write_bytes(text.replace("\n", "\r\n").encode(encoding))
    assert list(dr.load("greek.xml").components) == ["αντλία", "b"]
    assert not caplog.text


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("check gates.xml data.xml", "gates.xml:9: 2 gates are no other's input (both, either)"),
        ("check whole.xml --top bath", "unknown gate 'bath'; did you mean 'both'"),
        ("check data.xml", "data.xml: no gate is defined"),
        (
            "check whole.xml data.xml",
            "data.xml:3: a is defined twice; it first stands on line 9 of whole.xml",
        ),
        ("check whole.xml whole.xml", "whole.xml is listed twice"),
        ("check whole.xml absent.xml", "absent.xml: the file cannot be read"),
        (
            "check whole.xml pumps.yaml",
            "only Open-PSA can be in several files, and pumps.yaml is a model file",
        ),
        ("check whole.xml --dialect storm", "a dialect can be chosen only for a Galileo file"),
        ("check pumps.yaml --dialect storm", "and pumps.yaml is a model file"),
        ("check spare.dft --top T", "a top can be chosen only for an Open-PSA file"),
        ("check spare.dft --dialect strom", "did you mean 'storm'"),
        ("check spare.dft --dialect storm --set rate=1", "a Galileo tree has no parameters"),
        ("run gates.xml data.xml --top both --time 1 --csv data.xml", "--csv would overwrite data.xml"),
        ("convert gates.xml data.xml ./data.xml --top both", "convert would overwrite data.xml"),
        ("convert gates.xml data.xml --top both", "data.xml exists"),
        ("convert whole.xml out.dft", "out.dft must end in .yaml"),
        ("convert pumps.yaml out.xml", "components.pump.crew cannot be written as Open-PSA"),
    ],
)
def test_refusals(cli, line, cause):
    outcome = cli(line)
    assert (outcome.status, outcome.out) == (2, "")
    assert cause in outcome.err
    assert Path("data.xml").read_text() == DATA
    assert not list(Path().glob("out.*"))


def test_the_limit_on_size_is_for_all_files_together(monkeypatch):
    monkeypatch.setattr(loading, "LARGEST_FILE", len(GATES + DATA) - 1)
    with pytest.raises(dr.ModelError, match=r"data\.xml: the files are beyond the limit"):
        dr.load(["gates.xml", "data.xml"], top="both")


def test_convert_there_and_back(cli):
    assert cli("convert gates.xml data.xml pair.yaml --top both --set rate=2e-3").out == "Wrote pair.yaml.\n"
    assert dr.load("pair.yaml") == dr.load("whole.xml", {"rate": 2e-3})
    assert cli("convert pair.yaml pair.XML --set rate=1e-3").status == 0
    assert value(cli, "pair.XML") == pytest.approx(Q**2)
    assert cli("convert spare.dft spare.yml --dialect dftcalc").status == 0
    assert dr.load("spare.yml") == dr.load("spare.dft", dialect="dftcalc")
    assert cli("convert whole.xml nowhere/out.yaml").status == 1


def test_convert_keeps_a_file_that_is_there_unless_forced(cli):
    Path("mine.yaml").write_text("with my crews")
    assert cli("convert whole.xml mine.yaml").status == 2
    assert Path("mine.yaml").read_text() == "with my crews"
    assert cli("convert whole.xml mine.yaml --force").status == 0
    assert dr.load("mine.yaml") == dr.load("whole.xml")


@pytest.mark.slow
def test_the_report_shows_every_file_and_the_options(cli):
    outcome = cli("report gates.xml data.xml --top both --measure unreliability --time 1000 --samples 200")
    assert outcome.status == 0
    page = Path("gates-report.html").read_text(encoding="utf-8")
    assert "desim-rel report gates.xml data.xml --top both" in page
    assert "&lt;define-gate" in page
    assert "&lt;model-data&gt;" in page
    assert "<define-gate" not in page
