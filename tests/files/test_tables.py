"""Profiles from table files: as people save them, with their faults, and kept to the model's folder."""

import io
import os
import pickle
import zipfile

import attrs
import numpy as np
import openpyxl
import pytest
from model_texts import read

import desim_rel as dr
from desim_rel.estimation.fingerprints import question_digest
from desim_rel.files import model_file
from desim_rel.inputs import workbook

MODEL = """\
parameters: {{size: 900}}
components:
  unit: {{lifetime: 100, repair: 1}}
fails_when: size * up(unit) < load
profiles:
  load:
    step: 1
    file: '{file}'
    {more}
"""
VALUES = (1530.5, 950.0, -2.25)
SECRET = "hunter2"
posix = pytest.mark.skipif(os.name != "posix", reason="needs links and pipes")


def load(folder, content=None, file="load.csv", more="column: MW"):
    if content is not None:
        (folder / file).write_bytes(content if isinstance(content, bytes) else content.encode())
    (folder / "model.yaml").write_text(MODEL.format(file=file, more=more))
    return dr.load(folder / "model.yaml")


def book(*sheets):
    made, stream = openpyxl.Workbook(), io.BytesIO()
    for rows in sheets:
        sheet = made.create_sheet()
        for row in rows:
            sheet.append(row)
    made.save(stream)
    return stream.getvalue()


def with_part(data, name, change):
    stream = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(data)) as old, zipfile.ZipFile(stream, "w", zipfile.ZIP_DEFLATED) as new:
        for part in old.namelist():
            new.writestr(part, change(old.read(part)) if part == name else old.read(part))
    return stream.getvalue()


@pytest.mark.parametrize(
    "content",
    [
        "hour,MW\n0,1530.5\n1,950\n2,-2.25\n",
        '\ufeffLoad, all\r\n\r\n"hour", mw ,\r\n0,"1,530.50",\r\n,,\r\n1, 950,\r\n2,−2.25,\r\n\r\nSource: us',
        "sep=;\nhour;MW\n[h];[MW]\n0;1.530,5\n# a note\n1;950\n2;-2,25",
        "hour\tMW\n0\t1\xa0530,5\n1\t9,5E+02\n2\t-2,25\n".encode("utf-16"),
        "Größe|MW\na|1'530.5\nb|950\nc|-2.25\n".encode("cp1252"),
        "MW\n1530,5\n950\n-2,25\n\n",
        book(
            [["notes"]],
            [["Load"], [], [None, "hour", "MW"], [None, 0, 1530.5], [None, 1, "950"], [None, 2, -2.25]],
        ),
    ],
    ids=["plain", "untidy", "semicolons", "utf-16", "code page", "one column", "workbook"],
)
def test_a_table_is_read_as_it_was_saved(tmp_path, content):
    name = "load.xlsx" if content[:2] == b"PK" else "load.csv"
    profile = load(tmp_path, content, name).profiles["load"]
    assert profile.values == VALUES
    assert profile == dr.Profile(step=1, file=tmp_path / name, column="MW")


@pytest.mark.parametrize("header", ["", "MW\n"])
def test_a_lone_column_needs_no_name(tmp_path, header):
    assert load(tmp_path, header + "1530.5\n950\n-2.25\n", more="").profiles["load"].values == VALUES


@pytest.mark.parametrize(
    ("content", "line", "cause"),
    [
        ("hour,MW\n0,1\n1\n2,3\n", 3, "ragged: the header has 2 cells, and this row 1"),
        ("hour,MW,\n0,1\n1,1,5\n", 3, "ragged: the header has 2 cells, and this row 3"),
        (f'note,MW\n"two\nlines",1\nb,{SECRET}\n', 4, "not a number"),
        ("hour,MW\n0,1\n1,nan\n", 3, "not a number"),
        ("hour,MW\n0,10³\n", 2, "not a number"),
        ("MW\n1\n#N/A\n", 3, "not a number"),
        ("hour,MW\n0,1e999\n", 2, "too large"),
        ("hour,MW\n0,1\n1,\n", 3, "missing"),
        ("MW\n\n1\n2\n", 2, "missing"),
        ("hour;MW\n0;1,5\n1;2.5\n", 3, "2.5 does not fit the decimal comma"),
        ("hour;MW\n0;12\n1;1.530\n", 3, "1.530 may be a decimal, or mean 1530"),
        ("hour,MW\n0,950\n1,1.530\n", 3, "1.530 may be a decimal"),
        ('hour,MW\n0,"1,530"\n', 2, "1,530 may be a decimal"),
        ("month,MW\nJan,1\nFeb,2\nTotal,3\n", 4, "looks like a total"),
        ("hour,MW\n0,1\n1,2\n2,3\n\n,6\n", 6, "looks like a total"),
        ('MW,note\n1,a\n2,"b\n3,c\n', 3, "never closed"),
        ("MW,MW\n1,2\n", 1, "2 columns are called 'MW'"),
        ("hour,MW\n", 1, "no rows"),
        ("", None, "empty"),
        (
            f"hour,load,{SECRET}\n0,1,x\n",
            None,
            "no column is called 'MW'; the columns of numbers are 'hour', 'load'$",
        ),
        (f"user,{SECRET}\nme,{SECRET}\n", None, "no column is called 'MW'$"),
        (book([["hour", "MW"], [0, 1], [1, "=B2"]]), 3, "missing"),
        (book([["MW"], [1]], [["MW"], [2]]), None, "2 sheets have this column"),
        (book([["MW"], [1]])[:-30], None, "damaged"),
    ],
    ids=lambda value: value if isinstance(value, str) and "\n" not in value else "",
)
def test_a_bad_table_names_its_line_and_quotes_no_text(tmp_path, content, line, cause):
    with pytest.raises(dr.ModelError, match=cause) as caught:
        load(tmp_path, content)
    error = caught.value
    assert (error.file, error.line, error.place) == (str(tmp_path / "load.csv"), line, ("profiles", "load"))
    assert SECRET not in str(error)


def test_a_doubtful_mark_is_pointed_out_or_stated(tmp_path, caplog):
    assert load(tmp_path, "MW\n1.530\n12.125\n").profiles["load"].values == (1.53, 12.125)
    assert "load.csv:2: 1.530 is read as a decimal" in caplog.text
    caplog.clear()
    assert load(tmp_path, more="decimal: comma").profiles["load"].values == (1530, 12125)
    assert load(tmp_path, more="decimal: point").profiles["load"].values == (1.53, 12.125)
    assert not caplog.text


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (lambda xml: xml + b" " * 200_000, "too large"),
        (lambda xml: xml.replace(b"<sheetData>", b"<sheetData>" + b"<row/>" * 6000), "too large"),
        (lambda xml: xml.replace(b'<row r="2"', b'<row r="999999999"'), "too large"),
        (lambda xml: b'<!DOCTYPE a [<!ENTITY e "1">]>' + xml.replace(b"<v>1</v>", b"<v>&e;</v>"), "damaged"),
    ],
)
def test_a_small_workbook_cannot_unpack_without_end(tmp_path, monkeypatch, change, cause):
    for name, limit in (("LARGEST_UNPACKED", 200_000), ("MOST_TAGS", 5000), ("MOST_ROWS", 10_000)):
        monkeypatch.setattr(workbook, name, limit)
    data = book([["MW"], [1]])
    assert load(tmp_path, data, "load.xlsx").profiles["load"].values == (1,)
    with pytest.raises(dr.ModelError, match=cause):
        load(tmp_path, with_part(data, "xl/worksheets/sheet2.xml", change), "load.xlsx")


@pytest.fixture
def folder(tmp_path):
    """A model's folder, with private tables in it and beside it."""
    (inner := tmp_path / "plant").mkdir()
    for name in (
        "private.csv",
        "plant/.private.csv",
        "plant/.git/a.csv",
        "plant/keys.txt",
        "plant/data/a.csv",
    ):
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / name).write_text("MW\n7\n")
    return inner


@pytest.mark.parametrize(
    ("file", "cause"),
    [
        ("../private.csv", "in the model's folder"),
        ("../absent.csv", "in the model's folder"),
        ("data\\..\\..\\private.csv", "in the model's folder"),
        ("{outside}/private.csv", "in the model's folder"),
        ("C:private.csv", "in the model's folder"),
        (".private.csv", "hidden"),
        (".git/a.csv", "hidden"),
        ("keys.txt", "must end in .csv"),
        ("absent.csv", "absent.csv cannot be read"),
    ],
)
def test_a_model_names_only_tables_in_its_folder(folder, file, cause):
    with pytest.raises(dr.ModelError, match=cause) as caught:
        load(folder, file=file.format(outside=folder.parent))
    assert (caught.value.file, caught.value.line) == (str(folder / "model.yaml"), 8)


@posix
def test_links_and_pipes_lead_nowhere_else(folder):
    links = {"out.csv": "../private.csv", "up": "..", "key.csv": "keys.txt", "in.csv": "data/a.csv"}
    for name, target in (links | {"hid.csv": ".private.csv", "loop.csv": "loop.csv"}).items():
        (folder / name).symlink_to(target)
    os.mkfifo(folder / "pipe.csv")
    causes = {
        "out.csv": "leads out",
        "up/private.csv": "leads out",
        "key.csv": "must end",
        "hid.csv": "hidden",
    }
    for name, cause in (causes | {"pipe.csv": "not an ordinary file", "loop.csv": "cannot be read"}).items():
        with pytest.raises(dr.ModelError, match=cause):
            load(folder, file=name)
    for name in ("in.csv", "./data/a.csv", "data\\a.csv"):
        assert load(folder, file=name).profiles["load"].values == (7,)


def test_a_model_without_a_folder_reads_no_table(folder, monkeypatch):
    monkeypatch.chdir(folder)
    with pytest.raises(dr.ModelError, match="not read from a folder"):
        read(MODEL.format(file="data/a.csv", more=""))


def test_the_values_travel_with_the_model(tmp_path):
    model = load(tmp_path, "MW\n1530.5\n950\n-2.25\n")
    (tmp_path / "load.csv").unlink()
    variant = pickle.loads(pickle.dumps(model)).with_parameters({"size": 2000})
    assert variant.profiles["load"].values == VALUES
    assert attrs.evolve(variant.profiles["load"], step=2) == dr.Profile(step=2, values=np.array(VALUES))
    moved = load(tmp_path, "h;load\n0;1530,5\n1;950\n2;-2,25", "other.csv", "column: load")
    assert question_digest(moved) == question_digest(model) != question_digest(load(tmp_path, "MW\n1\n2\n"))


def test_many_profiles_cannot_multiply_one_column(tmp_path, monkeypatch):
    monkeypatch.setattr(model_file, "MOST_PROFILE_VALUES", 5)
    with pytest.raises(dr.ModelError, match=r"profiles\.more: the profiles are beyond the limit"):
        load(tmp_path, "1\n2\n3\n", more="\n  more: {step: 1, file: load.csv}")


@pytest.mark.parametrize(
    ("keywords", "cause"),
    [
        ({"values": [1], "file": "a.csv"}, "either values or file"),
        ({"values": [1], "column": "MW"}, "column needs a file"),
        ({"values": [1.0, float("nan")]}, r"values\[1\]: values must be finite"),
        ({}, "at least one value"),
    ],
)
def test_a_bad_profile_names_its_fault(keywords, cause):
    with pytest.raises(dr.ModelError, match=cause):
        dr.Profile(step=1, **keywords)


NESTED = """\
profiles:
  wind: {step: 2, values: [1, 1.5e0, 2 * 2]}
subsystems:
  rack:
    count: 2
    subsystems:
      host:
        components:
          drive:
            ageing_speed: wind
            modes:
            - {name: dead, lifetime: 50, repair: 1}
            - {name: latent, lifetime: 70, repair: 1, hidden: true}
            maintenance:
            - policy: inspection
              every: 10
              reveals: [latent]
        define:
          spare: 1
          lost: down(drive.dead) >= spare
        fails_when: lost
    works_when: up(host) == 1
fails_when: down(rack) == 2
"""


def test_subsystems_nest_in_a_file():
    model = read(NESTED)
    drive = model.subsystems["rack"].subsystems["host"].components["drive"]
    assert (drive.ageing_speed, drive.maintenance[0].reveals) == ("wind", ("latent",))
    assert (model.profiles["wind"].values, model.units) == ((1, 1.5, 4), 2)


@pytest.mark.parametrize(
    ("old", "new", "line"),
    [
        ("1.5e0", "1e999", 2),
        ("speed: wind", "speed: wnid", 10),
        ("speed: wind", "speed: -1", 10),
        ("[latent]", "[latnet]", 17),
        ("spare: 1", "spare: [1]", 19),
        ("drive.dead", "drive.daed", 20),
        ("up(host)", "up(hots)", 22),
    ],
)
def test_a_fault_in_a_subsystem_has_its_line(old, new, line):
    with pytest.raises(dr.ModelError) as caught:
        read(NESTED.replace(old, new))
    assert caught.value.line == line
