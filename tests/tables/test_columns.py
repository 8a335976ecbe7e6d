"""From a table as people keep it to inputs and a target, with all that is left out said."""

import sys

import numpy as np
import pytest
from numpy.testing import assert_array_equal

import fastsurr as fs
from fastsurr.cli.output import read_aloud
from fastsurr.cli.parser import build_parser
from fastsurr.space import Space
from fastsurr.tables.caller import Caller
from fastsurr.tables.columns import read_columns
from fastsurr.tables.data import read_points
from fastsurr.tables.memory import table_of
from fastsurr.tables.placing import place
from fastsurr.tables.reader import open_table
from fastsurr.tables.settings import Allowed, read_settings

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


@pytest.mark.parametrize("options", [(), ("--decimal", "comma")])
def test_a_numeric_cell_is_a_number_whatever_the_decimal_mark(read, tmp_path, options):
    book = pytest.importorskip("openpyxl").Workbook()
    for row in [["a", "y"], [1.125, 950], ["1,5", 1.125], [2, 12.375]]:
        book.active.append(row)
    book.save(tmp_path / "t")
    expected = ({"a": [1.125, 1.5, 2]}, [950, 1.125, 12.375], "")
    assert read(None, "--target", "y", *options) == expected


def test_numbers_and_text_in_one_column_of_a_dict():
    table = table_of({"a": [1.125, "1,5", 2]}, Caller(print))
    assert table.array(0).tolist() == [1.125, 1.5, 2]


@pytest.mark.parametrize(
    ("name", "cells"),
    [
        ("Trial", [0, 1, 0, 1, 2, 3]),
        ("Trial", [0.0, 1.0, 0.0, 1.0, 2.0, 3.0]),
        ("Run no.", [1, 1, 2, 2, 3, 3]),
        ("Replicate", [2, 1, 3, 3, 1, 2]),
        ("index", [0, 1, 0, 1, 2, 3]),
        ("ID", [4.0, 2.0, 9.0, 1.0, 5.0, 3.0]),
    ],
)
def test_a_counter_may_start_again(read, name, cells):
    inputs, _, said = read(with_column(name, cells))
    assert inputs == {"a": A}
    assert f"{name}: it counts" in said


@pytest.mark.parametrize(
    ("name", "cells"),
    [("order", [1, 2, 3, 4, 1, 2]), ("blades", [1, 2, 1, 2, 3, 4]), ("run", [250, 280, 300] * 2)],
)
def test_the_levels_of_a_factor_are_no_counter(read, name, cells):
    assert read(with_column(name, cells)) == ({name: cells, "a": A}, Y, "")


@pytest.mark.parametrize("code", ["-9999", "9999", "-99", "999.9", "-999.25", "-32768", "1e+30"])
def test_a_code_for_a_missing_value_is_named(read, tmp_path, code):
    _, values, said = read(f"a,y\n{BODY}4,{code}\n5,{code}\n")
    assert values[-1] == float(code)
    assert f"warning: y is {code} in lines 8, 9, far from" in said
    assert f"a is {code} in line 8" in read(f"a,y\n{BODY}{code},4\n")[2]
    with pytest.warns(UserWarning, match="a code for a missing value"):
        fs.read_table(tmp_path / "t")


def test_two_codes_do_not_hide_each_other(read):
    said = read(f"a,y\n{BODY}4,-9999\n5,9999\n6,-999\n")[2]
    assert said.count("a code for a missing value") == 3


@pytest.mark.parametrize(
    "cells", [[1, 10, 100, 1e3, 1e4, 1e5], [5, 40, 999, 300, 2, 700], [0, 0, 0, 0, 0, 99]]
)
def test_a_wide_range_is_no_code(read, cells):
    assert read(with_column("b", cells))[2] == ""


@pytest.mark.parametrize("word", ["PENDING", "pending", "TBD", "Not run", "In Progress", "ERROR"])
def test_results_that_are_not_there_yet(read, word):
    inputs, values, said = read(f"a,y\n1,{word}\n{BODY}" + f"4,{word}\n" * 7)
    assert (inputs, values) == ({"a": A}, Y)
    assert "8 rows with no value for y" in said


@pytest.mark.parametrize("options", [[None, "l2"], [None, 5, 10], [None, True, False]])
def test_the_option_none_survives_a_csv(read, tmp_path, options):
    bounds = {"a": (0, 1), "kind": fs.Choice(options)}
    runs = fs.sweep(lambda x: x["a"], bounds, n=12, rng=0)
    runs.to_csv(tmp_path / "t")
    inputs, _, said = read(None)
    assert (inputs["kind"], said) == (list(map(str, runs["kind"])), "")
    assert_array_equal(read_points(tmp_path / "t", runs.space), runs.values)


@pytest.mark.parametrize("options", [[None, "l2"], [None, 5]])
@pytest.mark.parametrize("cell", ["", "None"])
def test_a_gap_or_the_word_stands_for_the_option_none(tmp_path, options, cell):
    (tmp_path / "t").write_text(f"a,kind\n0.5,{cell}\n1.0,{options[1]}\n")
    space = Space({"a": (0, 1), "kind": fs.Choice(options)})
    assert read_points(tmp_path / "t", space).tolist() == [[0.5, 0], [1, 1]]


@pytest.mark.parametrize("form", ["${}", "{} mm", "{}%", "{}°C", "{}kg", "{} m/s2"])
@pytest.mark.parametrize("numbers", [A, A[:3] * 2])
def test_numbers_with_a_unit_are_pointed_out(read, form, numbers):
    said = read(with_column("b", map(form.format, numbers)))[2]
    assert f"warning: b has numbers with a unit, such as {form.format(0.5)!r}" in said


@pytest.mark.parametrize("labels", [["304L", "316L"], ["l1", "l2"], ["1st", "2nd"]])
def test_labels_with_digits_have_no_unit(read, labels):
    assert read(with_column("b", labels * 3))[2] == ""


def test_the_texts_of_a_file_are_matched_to_a_declared_choice(tmp_path):
    (tmp_path / "t").write_text(with_column("kind", [None, 5, 10] * 2))
    remarks = []
    data = read_columns(open_table(tmp_path / "t", ["y"], Caller(remarks.append)), ["y"])
    allowed = Allowed({"kind": fs.Choice([None, 5, 10])}, {}, [], [], False)
    placed = place(data.inputs, *read_settings(data, allowed))
    assert placed.bounds["kind"].options == (None, 5, 10)
    assert placed.values[:, 0].tolist() == [0, 1, 2] * 2
    assert not remarks
