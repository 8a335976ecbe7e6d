"""From a table as people keep it to inputs and a target, with all that is left out said."""

import sys

import numpy as np
import pytest

import fastsurr as fs
from fastsurr.cli.output import read_aloud
from fastsurr.cli.parser import build_parser
from fastsurr.tables.columns import read_columns

A = [0.5, 1.5, 0.25, 7.0, 2.5, 3.5]
Y = [9.5, 7.0, 4.5, 2.0, 1.5, 8.0]
BODY = "".join(f"{a},{y}\n" for a, y in zip(A, Y))
SPACED = BODY.replace(",", "   ")


@pytest.fixture
def read(tmp_path, capsys):
    """Gives the inputs, the target's values and what was said."""

    def call(text, *options):
        if text is not None:
            (tmp_path / "t").write_text(text, "utf-8")
        arguments = ["fit", str(tmp_path / "t"), *(options or ["--target", "y"])]
        parsed = build_parser().parse_args(arguments)
        table = read_aloud(parsed.data, [parsed.target], parsed)
        data = read_columns(table, [parsed.target], parsed.inputs)
        inputs = {name: list(column) for name, column in data.inputs.items()}
        return inputs, data.values.tolist(), capsys.readouterr().err

    return call


def with_column(name, cells):
    return f"{name},a,y\n" + "".join(f"{c},{a},{y}\n" for c, a, y in zip(cells, A, Y))


@pytest.mark.parametrize(
    ("text", "said"),
    [
        ("a,y\nmm,[kg]\n" + BODY, "1 row of units: line 2"),
        ("a,y\n-,-\n" + BODY, "1 row of units: line 2"),
        ("a,y\n1,m/s\n" + BODY, "1 row of units: line 2"),
        (
            "a,y\n" + BODY + "Mean,5.4\nStd. dev.,3\n",
            "2 rows of means, totals or the like: lines 8, 9",
        ),
        (with_column("part", "uvwxyz") + "Total:,15.25,32.5\n", "totals or the like: line 8"),
        ("a,y\n" + BODY + "4,\n5,n/a\n6,#DIV/0!\n", "3 rows with no value for y: lines 8, 9, 10"),
        ("a,y\n" + BODY + "#N/A,3\n", "1 row with no value for a: line 8"),
        ("Trials\na,y\n" + BODY, "above the table: line 1"),
        (with_column("seen", ["", "wet", "", "", "wet", ""]), "seen: it is mostly empty"),
        (with_column("seen", "uvwxyz"), "seen: its texts are too varied"),
        (with_column("Notes", ["ok", "bad"] * 3), "Notes: it holds remarks"),
        (with_column("run", [4, 2, 9, 1, 5, 3]), "run: it counts"),
        (with_column("No.", range(1, 7)), "No.: it counts"),
        (with_column("Probe", range(1, 7)), "Probe: it counts"),
        (with_column("", range(6)), "column 1: it has no name"),
        (
            "%eval_id interface a y\n"
            + "".join(f"{k + 1} NO_ID {row}\n" for k, row in enumerate(SPACED.splitlines())),
            "interface: it holds only 'NO_ID'",
        ),
    ],
)
def test_what_is_left_out_is_said(read, text, said):
    inputs, values, remarks = read(text)
    assert (inputs, values) == ({"a": A}, Y)
    assert said in remarks


@pytest.mark.parametrize("words", [["tin", "oak", "none"], ["min", "mean", "max"]])
def test_words_that_recur_are_categories(read, words):
    assert read(with_column("kind", words * 2)) == ({"kind": words * 2, "a": A}, Y, "")


def test_two_spellings_of_a_category_are_pointed_out(read):
    said = read(with_column("kind", ["tin", "Tin", "oak"] * 2))[2]
    assert "'tin' and 'Tin' count as two kinds of kind" in said


def test_a_quantity_may_count_and_a_second_output_is_pointed_out(read):
    assert list(read(with_column("t", range(6)))[0]) == ["t", "a"]
    assert "follow the target: y." in read(with_column("b", Y), "--target", "a")[2]
    for constant in ("2", '"2,5"'):
        assert read(with_column("b", [constant] * 6), "--target", "a")[2] == ""


@pytest.mark.parametrize("body", [BODY, SPACED, "Trials\n" + BODY, BODY.replace(",", ";")])
def test_columns_by_position(read, body):
    assert read(body, "--target", "2")[:2] == ({"column 1": A}, Y)


def test_a_number_is_a_name_only_in_a_header(read):
    assert read("a,500\n" + BODY, "--target", "500")[:2] == ({"a": A}, Y)
    assert read("a,y\nmm,kg\n" + BODY, "--target", "2")[:2] == ({"a": A}, Y)
    with pytest.raises(ValueError, match="may be data, or number the columns"):
        read("0,1\n" + BODY, "--target", "1")


@pytest.mark.parametrize(
    "table", ["% a (m)     T (K) @ t=0\n" + SPACED, "% a (m),T (K) @ t=0\n" + BODY]
)
def test_comsol(read, table):
    text = "% Model:     m.mph\n% Date:      Jan 1 2020, 10:00\n% Nodes:     6\n" + table
    assert read(text, "--target", "T (K) @ t=0")[:2] == ({"a (m)": A}, Y)
    assert read(text, "--target", "2")[:2] == ({"a (m)": A}, Y)


@pytest.mark.parametrize("results", ["1 2 3", "0,5 2 3", "0.5 2 3"])
@pytest.mark.parametrize(("mark", "decimal"), [(".", "comma"), (",", "point")])
def test_thousands_are_never_guessed(read, results, mark, decimal):
    speeds = ["950", f"1{mark}500", f"12{mark}000"]
    text = "rpm;y\n" + "".join(f"{rpm};{y}\n" for rpm, y in zip(speeds, results.split()))
    with pytest.raises(ValueError, match=r"line 3, column 1 \(rpm\).* decimals or thousands"):
        read(text)
    if mark not in results:
        assert read(text, "--target", "y", "--decimal", decimal)[0] == {"rpm": [950, 1500, 12000]}


def test_fortran_exponents_without_a_letter(read):
    assert read("a,y\n1.-103,2.+101\n")[:2] == ({"a": [1e-103]}, [2e101])


def test_the_csv_of_a_sweep(read, tmp_path):
    def solve(x):
        if x["=a"] > 0.7:
            raise ValueError('no "mesh",\nsorry')
        return {"-logP": 2 * x["=a"]}

    runs = fs.sweep(solve, {"=a": (0, 1), "sign": fs.Choice(["+", "-"])}, n=16, rng=0)
    runs.to_csv(tmp_path / "t")
    inputs, values, said = read(None, "--target=-logP")
    assert inputs == {name: list(runs[name][runs.succeeded]) for name in ("=a", "sign")}
    assert values == list(2 * np.array(inputs["=a"]))
    assert f"{len(runs.errors)} rows with no value for -logP" in said


def test_a_workbook(read, tmp_path, monkeypatch):
    book = pytest.importorskip("openpyxl").Workbook()
    book.active.append(["Read me"])
    sheet = book.create_sheet("Trials")
    for row in [["a", "y"], ["mm", "kg"], *zip(A, Y), [1, "#DIV/0!"]]:
        sheet.append(row)
    book.save(tmp_path / "t")
    inputs, values, said = read(None)
    assert (inputs, values) == ({"a": A}, Y)
    assert "no value for y: line 9" in said

    with pytest.warns(UserWarning, match="left out"):
        assert list(fs.read_table(tmp_path / "t")) == ["a", "y"]

    book.copy_worksheet(sheet)
    book.save(tmp_path / "t")
    with pytest.raises(ValueError, match="choose one with --sheet"):
        read(None)
    assert read(None, "--target", "y", "--sheet", "trials")[1] == Y
    monkeypatch.setitem(sys.modules, "openpyxl", None)
    with pytest.raises(ValueError, match="pip install openpyxl"):
        read(None)
