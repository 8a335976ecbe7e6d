"""The reader of spreadsheets' text files."""

import pytest

from fastsurr.cli import tables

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
    found = tables.read_table(path, ["yield"], say=print)
    return found.numbers([found.find(name) for name in ("größe", "feed rate", "yield")]).tolist()


@pytest.mark.parametrize("form", FORMS)
def test_files_as_people_save_them(tmp_path, form):
    (tmp_path / "t").write_bytes(FORMS[form])
    assert read(tmp_path / "t") == VALUES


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
        file.truncate(tables.MOST_BYTES + 1)
    with pytest.raises(ValueError, match="limit of 250 MB"):
        read(tmp_path / "t")
