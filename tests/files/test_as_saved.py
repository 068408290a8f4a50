"""A model file as people really save it gives the clean file's model."""

import codecs
import unicodedata

import pytest
from model_texts import EXAMPLES, PLAIN, changed, read

from desim_rel.model.formula import evaluate

SAVED = {
    "byte-order mark": lambda text: text.encode("utf-8-sig"),
    "UTF-16": lambda text: text.encode("utf-16"),
    "UTF-16, big-endian": lambda text: codecs.BOM_UTF16_BE + text.encode("utf-16-be"),
    "UTF-16 without a mark": lambda text: text.encode("utf-16-le"),
    "UTF-32": lambda text: text.encode("utf-32"),
    "CRLF": lambda text: text.replace("\n", "\r\n"),
    "CRLF twice converted": lambda text: text.replace("\n", "\r\r\n"),
    "CR": lambda text: text.replace("\n", "\r"),
    "end-of-file mark": lambda text: text + "\x1a",
    "no-break spaces": lambda text: text.replace(" ", "\xa0"),
    "zero-width spaces": lambda text: text.replace(":", "\u200b:"),
    "document markers": lambda text: f"---\n{text}...\n---\n",
    "code fence": lambda text: f"```yaml\n{text}```\n",
    "a comment in a code page": lambda text: f"# 40 °C, Größe\n{text}".encode("cp1252"),
}


@pytest.mark.parametrize("save", SAVED.values(), ids=SAVED)
def test_examples_survive_saving(save):
    for name in ("pumping_station", "network", "computing"):
        text = (EXAMPLES / f"{name}.yaml").read_text(encoding="utf-8")
        assert read(save(text)) == read(text)


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("components", "Components"),
        ("lifetime", "LIFETIME"),
        ("fcfs", "FCFS"),
        ("Weibull(shape", "WEIBULL (Shape"),
        ("1e-1", "1E-1"),
        ("1e-1", "1e−1"),
        ("1e-1", ".1"),
        ("5000", "5_000"),
        ("5000", "5 × 1000"),
        ("5000", "+5.0e+03"),
        ("count: 3", 'count:\t"3.0"  # three'),
        ("up(pump) < 1", "NOT UP(pump) ≥ 1 AND TRUE"),
        ("up(pump) < 1", "up（“pump”） < 1"),
    ],
)
def test_other_spellings(old, new):
    model, clean = read(changed(old, new)), read(PLAIN)
    assert (model.components, model.crews) == (clean.components, clean.crews)
    assert [fails(model, down) for down in range(4)] == [0, 0, 0, 1]


def fails(model, down):

    return evaluate(model.formulas.failure, [down])


@pytest.mark.parametrize("name", ["насос", "ポンプ", "पंप", "مضخة", "lambda", "µ_1", "2nd", "pompe_à_eau"])
def test_names_in_any_script(name):
    model = read(PLAIN.replace("pump", name).replace(" life:", f" {name}_:").replace("=life", f"={name}_"))
    assert model.components == {name: read(PLAIN).components["pump"]}
    assert model.formulas == read(PLAIN).formulas


@pytest.mark.parametrize(
    ("name", "page"), [("Kühlpumpe", "cp1252"), ("насос_охлаждения", "cp1251"), ("冷却ポンプ表示", "cp932")]
)
def test_code_pages_are_read_with_a_warning(name, page, caplog):
    text = PLAIN.replace("pump", name)
    assert read(text.encode(page)) == read(text)
    assert f"was read as {page}" in caplog.text


def test_one_name_typed_on_two_systems():
    text = PLAIN.replace("pump", "pümp").replace("Pumps", "Kühlöl")
    assert read(text.replace("pümp", unicodedata.normalize("NFD", "pümp"), 1)) == read(text)
    assert read(text.encode().replace("pümp".encode(), "pümp".encode("cp1252"), 1)) == read(text)


def test_a_blank_label():
    assert read(changed("name: Pumps", "name:")).name == ""


@pytest.mark.parametrize("name", ["罐肮呵皇", "冷却水泵"])
def test_a_code_page_that_is_hard_to_guess_changes_no_number(name, caplog):
    model, clean = read(PLAIN.replace("pump", name).encode("gbk")), read(PLAIN)
    assert (list(model.components.values()), model.formulas) == ([clean.components["pump"]], clean.formulas)
    assert "is not UTF-8" in caplog.text
    assert "stray" not in caplog.text
