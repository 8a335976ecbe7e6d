"""The reader of spreadsheets' text files."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal

import fastsurr as fs
from fastsurr.tables.caller import Caller
from fastsurr.tables.reader import MOST_BYTES, open_table

CLEAN = "Größe,Feed rate,yield\n1.5,0.25,1500.0\n-2.0,0.5,3.25\n3.0,0.125,-0.001\n"
VALUES = [[1.5, 0.25, 1500], [-2, 0.5, 3.25], [3, 0.125, -0.001]]
GERMAN = CLEAN.replace(",", ";").replace(".", ",")
FORMS = {
    "clean": CLEAN.encode(),
    **{
        name: CLEAN.encode(name)
        for name in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252")
    },
    "semicolons": GERMAN.encode(),
    "tabs and commas": GERMAN.replace(";", "\t").encode("utf-16"),
    "quoted commas": "\n".join(
        ",".join(f'"{c}"' for c in line.split(";")) for line in GERMAN.splitlines()
    ).encode(),
    "spaces": CLEAN.replace("Feed rate", "Feed_rate")
    .replace(",", "   ")
    .replace("\n", "\n  ")
    .encode(),
    "crlf": CLEAN.replace("\n", "\r\n").encode(),
    "cr": CLEAN.replace("\n", "\r").encode(),
    "blank rows": ("\n" + CLEAN.replace("\n", "\n\n,,\n")).encode(),
    "title": ("Trials of 3 May, 2026; final\nby lab,,\n\n" + CLEAN).encode(),
    "sep line": ("sep=;\n" + GERMAN).encode(),
    "names": CLEAN.replace("Feed rate,yield", " FEED  RATE , Yield ").encode(),
    "fortran": CLEAN.replace("1500.0", "1.5D+03").replace("-0.001", "-0.1-002").encode(),
    "thousands": GERMAN.replace("1500,0", "1.500,0").encode(),
    "spaced thousands": GERMAN.replace("1500,0", "1\N{NO-BREAK SPACE}500").encode(),
    "padded quotes": ('"A" title\n' + CLEAN.replace("0.25", '"0.25" ')).encode(),
    "full width": CLEAN.replace("1.5", "１．５").encode(),
    "stray byte": b"caf\xe9\n" + CLEAN.encode(),
    "numpy": ("# " + CLEAN).encode(),
    "trailing separators": CLEAN.replace("\n", ",\n").encode(),
}


def read(path):
    found = open_table(path, ["yield"], Caller(print))
    return found.numbers([found.find(name) for name in ("größe", "feed rate", "yield")]).tolist()


@pytest.mark.filterwarnings("ignore:left out what is above")
@pytest.mark.parametrize("form", FORMS)
def test_files_as_people_save_them(tmp_path, form):
    (tmp_path / "t").write_bytes(FORMS[form])
    assert read(tmp_path / "t") == VALUES
    assert np.column_stack(list(fs.read_table(tmp_path / "t").values())).tolist() == VALUES


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (CLEAN.replace("0.5", ""), r"line 3, column 2 \(Feed rate\): the value is missing"),
        (CLEAN.replace("0.5", "1_0"), "line 3, column 2 .* not a finite number"),
        (CLEAN.replace("0.5", "1e999"), "line 3, column 2 .* not a finite number"),
        (CLEAN.replace("0.5", "0,5"), "line 3, column 4: the row has 4 cells"),
        (CLEAN.replace("1500.0", '"1,500"'), "line 2, column 3 .* decimals or thousands"),
        (GERMAN.replace("1500,0", "1.500"), "line 2, column 3 .* decimals or thousands"),
        (GERMAN.replace("-0,001", "0.1"), "line 4, column 3 .* has a point"),
        (CLEAN.replace("0.5", '"4"5'), "line 3: a quote is misplaced"),
        (CLEAN.replace("0.5", '"0.5'), "line 3: a quote is misplaced or unclosed"),
        (CLEAN.replace("Größe", "yield"), "line 1: no column is named 'größe'"),
        (CLEAN.replace("Feed rate", "Größe"), "line 1: columns 1 and 2 are both named"),
        ("1,2,3\n4,5,6\n", "line 1: expected a header"),
        ("", "line 1: expected a header"),
        ("PK\x03\x04", "not a text file"),
    ],
)
def test_what_is_ambiguous_or_missing_is_placed(tmp_path, text, message):
    (tmp_path / "t").write_text(text, "utf-8")
    with pytest.raises(ValueError, match=message):
        read(tmp_path / "t")


def test_the_size_limit(tmp_path):
    with open(tmp_path / "t", "wb") as file:
        file.truncate(MOST_BYTES + 1)
    with pytest.raises(ValueError, match="limit of 250 MB"):
        read(tmp_path / "t")


def test_columns_of_numbers_and_text_with_gaps(tmp_path, capfd):
    (tmp_path / "t").write_text("heat;metal;y\nK;;%\n20,5;tin;61\n40;;n/a\n60;zinc;70\nMean;;65\n")
    with pytest.warns(UserWarning, match="left out 1 row") as remarks:
        table = fs.read_table(str(tmp_path / "t"))
    assert [each.filename for each in remarks] == [__file__] * 2
    assert capfd.readouterr() == ("", "")
    assert_array_equal(table["y"], [61, np.nan, 70])
    assert table["metal"].tolist() == ["tin", None, "zinc"]
    assert pd.DataFrame(table).dropna()["heat"].tolist() == [20.5, 60]


def test_a_table_can_be_fitted(tmp_path):
    rows = [f"{k},{kind},{k + len(kind)}\n" for k in range(6) for kind in ("tin", "zinc")]
    (tmp_path / "t").write_text("x,metal,y\n" + "".join(rows))
    table = fs.read_table(tmp_path / "t")
    results = table.pop("y")
    assert fs.fit(table, results).predict(table) == pytest.approx(results, abs=0.01)


@pytest.mark.parametrize(
    ("text", "names"),
    [
        ("a,y,notes\n1,2\n3,4,\n", ["a", "y", "notes"]),
        ("kind,y\ntin,1\noak,n/a\n" + "tin,2\n" * 30, ["kind", "y"]),
        ("kind,size\ntin,small\noak,large\ntin,large\n", ["kind", "size"]),
        ("a\n1\n2\n", ["a"]),
        (",a,y\n0,1,2\n1,3,4\n", ["a", "y"]),
        ("1,5\n3,4\n", ["column 1", "column 2"]),
    ],
)
@pytest.mark.filterwarnings("ignore:left out column 1", "ignore:there is no header")
def test_the_header_is_found_without_a_known_name(tmp_path, text, names):
    (tmp_path / "t").write_text(text)
    assert list(fs.read_table(tmp_path / "t")) == names


def test_errors_name_the_python_arguments(tmp_path):
    (tmp_path / "t").write_text("rpm;y\n950;1\n1.500;2\n")
    with pytest.raises(ValueError, match="with decimal="):
        fs.read_table(tmp_path / "t")
    assert fs.read_table(tmp_path / "t", decimal="comma")["rpm"].tolist() == [950, 1500]
    with pytest.raises(ValueError, match="decimal must be"):
        fs.read_table(tmp_path / "t", decimal="dot")
    with pytest.raises(ValueError, match=r"sheet= is for \.xlsx"):
        fs.read_table(tmp_path / "t", sheet="Trials")
    with pytest.raises(TypeError, match="name of a file"):
        fs.read_table(0)


@pytest.mark.parametrize("separator", [",", ";", "\t"])
@pytest.mark.parametrize(
    ("cell", "filler"), [("Größe", "x"), ("1.5", "x"), ("3.25", "word" * 99 + " ")]
)
def test_the_limit_of_a_cell_is_named(tmp_path, separator, cell, filler):
    text = CLEAN.replace(",", separator).replace(cell, (filler * 131_073)[:131_073])
    (tmp_path / "t").write_text(text, "utf-8")
    for reader in (read, fs.read_table):
        with pytest.raises(ValueError, match=r"line \d: a cell .* limit of 131,072 characters"):
            reader(tmp_path / "t")


@pytest.mark.parametrize("end", ["", ";;"])
@pytest.mark.parametrize("first", [0, 2])
@pytest.mark.parametrize("text", [CLEAN, CLEAN.replace("3.25", '"3.25"'), CLEAN.replace(",", "\t")])
def test_lines_that_a_spreadsheet_quoted_whole(tmp_path, text, first, end):
    lines = text.splitlines()
    lines[first:] = ['"' + line.replace('"', '""') + '"' + end for line in lines[first:]]
    (tmp_path / "t").write_text("\n".join(lines), "utf-8")
    assert read(tmp_path / "t") == VALUES
    with pytest.warns(UserWarning, match="quotes around whole lines"):
        assert list(fs.read_table(tmp_path / "t")) == ["Größe", "Feed rate", "yield"]


@pytest.mark.parametrize(
    ("text", "names"),
    [
        ('"Feed rate"\n"1,5"\n"2,5"\n', ["Feed rate"]),
        ('"Speed, rpm"\n"1,5"\n"2,5"\n', ["Speed, rpm"]),
        ('kind,y\n"tin,2",\noak,1\nash,2\n', ["kind", "y"]),
    ],
)
def test_a_quoted_cell_is_no_quoted_line(tmp_path, text, names):
    (tmp_path / "t").write_text(text)
    remarks = []
    assert open_table(tmp_path / "t", names, Caller(remarks.append)).names == names
    assert not remarks
