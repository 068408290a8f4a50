"""A point that may separate thousands is read as a decimal point, and pointed out."""

import pytest
from model_texts import EXAMPLES, PLAIN, changed, read

import desim_rel as dr


@pytest.mark.parametrize(
    ("old", "new", "notice"),
    [
        (
            "5000",
            "200.000",
            "model.yaml:3: 200.000 is read as 200; if the point separates thousands, write 200000",
        ),
        (
            "mean=life",
            "mean=2 * 8.760",
            "model.yaml:9: 8.760 is read as 8.76; if the point separates thousands, write 8760",
        ),
    ],
)
def test_it_is_pointed_out_once(old, new, notice, caplog):
    read(changed(old, new)).with_parameters({"life": 7})
    assert caplog.messages == [notice]


@pytest.mark.parametrize("number", ["1.125", "0.250", "200.0", "200.00", "200.0000", "1200.000", "1.500e3"])
def test_honest_decimals_pass_in_silence(number, caplog):
    assert read(changed("5000", number)).parameters["life"] == float(number)
    assert caplog.messages == []


def test_so_do_names_and_files_with_three_decimals_throughout(caplog):
    read(changed("name: Pumps", "name: Plant 1.000"))
    read(changed("5000", "5000.000").replace("2.5", "2.500"))
    for path in EXAMPLES.glob("*.yaml"):
        dr.load(path)
    assert caplog.messages == []


def test_in_an_override(caplog):
    assert read(PLAIN, {"life": "12.500"}).parameters["life"] == 12.5
    assert "write 12500" in caplog.text


def test_two_points_are_refused():
    with pytest.raises(dr.ModelError, match=r"model\.yaml:3"):
        read(changed("5000", "1.000.000"))
