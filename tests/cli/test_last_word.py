"""An output is the last that the program printed: it is read right, or it is a failure."""

import contextlib
import math

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from fastsurr.programs.matches import NotFinite
from fastsurr.programs.outputs import parse_output, read_output

NOT_FINITE = [
    *["nan", "-nan", "NaN", "+NaN", "NAN", "NaNQ", "NaNS", "qNaN", "sNaN", "NaN(0x8000)"],
    *["-nan(ind)", "nan(snan)", "nan0x7ff8", "inf", "-inf", "INF", "+Inf", "Infinity", "-Infinity"],
    *["1.#QNAN", "1.#QNAN0", "-1.#IND00", "1.#SNAN", "1.#INF", "-1.#INF00e+000", "1.#J", "1.$"],
    *["**", "****", "*************"],
]
GROUPS = [
    r"(\S+)",
    r"([-+.\deEdD]+)",
    r"([\d.]+)",
    r"(\d+\.\d+)",
    r"(-?\d+\.?\d*(?:[eE][-+]?\d+)?)",
    r"(?P<value>[-+]?[0-9]*\.?[0-9]+)",
]
LABELS = ["drag = ", r"drag\s*=\s*", r"drag =\s+", r"drag\D+", "drag.*?", r"^\*+ drag = +"]
patterns = st.builds(
    "{}{}{}".format,
    st.sampled_from(LABELS),
    st.sampled_from(GROUPS[1:]),
    st.sampled_from(["", " N", " N$"]),
) | st.sampled_from([r"drag = (\S+)", r"drag =\s+(\S+)"])


def log(*tokens):
    return "".join(f"*** drag ={token} N\nstep 7 done\n" for token in tokens)


def read(pattern, text):
    return read_output(parse_output(pattern), text)


@st.composite
def printed(draw):
    """A finite number as a runtime prints it, and the value of that text."""
    value = draw(st.floats(-1e300, 1e300) | st.floats(-1e3, 1e3))
    plain = format(value, draw(st.sampled_from([".6e", ".3E", ".4f", "g", ".17g", "+.2e"])))
    digits, _, exponent = f"{value:.5e}".partition("e")
    power = int(exponent)
    forms = [f"{digits}{letter}{power:+03d}" for letter in "DdQ"]
    forms += [f"{digits}{power:+04d}", f"{digits}E{power:+05d}", f"{digits}E{power: 03d}"]
    choices = [(plain, float(plain)), (plain.replace(".", ","), float(plain)), (value.hex(), value)]
    return draw(st.sampled_from(choices + [(form, float(f"{value:.5e}")) for form in forms]))


@settings(max_examples=1000)
@given(patterns, printed())
def test_a_printed_number_is_read_right_or_is_a_failure(pattern, number):
    token, value = number
    with contextlib.suppress(ValueError):
        assert read(pattern, log(" 0.0123", f" {token}")) == value


@settings(max_examples=1000)
@given(patterns, st.sampled_from(NOT_FINITE), st.integers(0, 9), st.booleans())
def test_a_run_that_diverged_has_no_value(pattern, token, blanks, has_iterations):
    with pytest.raises(ValueError):
        read(pattern, log(*[" 0.0123"] * has_iterations, " " * blanks + token))


@given(st.floats(allow_nan=False, allow_infinity=False), st.sampled_from(NOT_FINITE))
def test_a_run_that_recovered_has_its_last_value(value, token):
    for group in GROUPS[:2]:
        assert read(f"drag = {group}", log(f" {token}", f" {value!r}")) == value


@pytest.mark.parametrize("token", NOT_FINITE)
@pytest.mark.parametrize("group", GROUPS)
def test_divergence_is_not_taken_for_a_mistyped_pattern(group, token):
    with pytest.raises(NotFinite):
        read(f"drag = {group}", log(" 0.01", f" {token}"))


@pytest.mark.parametrize(
    ("pattern", "text"),
    [
        (r"^ *\d+ +[\d.]+ +([\d.]+)$", "1 0.5 0.25\n2 NaN NaN\n"),
        (r"^([\d.]+) [\d.]+$", "0.5 0.25\nNaN NaN\n"),
        (r"drag=([\d.]+)", "drag=0.5\ndrag=   NaN\n"),
        (r"res \S+ drag ([\d.]+)", "res NaN drag 0.5\nres NaN drag NaN\n"),
        (r"Forces\n.*\n *([\d.]+)", "Forces\ndrag\n 0.5\nForces\ndrag\n NaN\n"),
        (r"step \d+ drag (\d+\.\d+)", "step 9 drag 0.5 (1e-3)\nstep 10 drag 2 (0.5)\n"),
        (r"drag =(\s*[\d.]+)", "drag =\n0.5\nNaN NaN NaN\ndrag = NaN"),
        (r"drag = ([\d.]+)", "drag = 3*0.5\n"),
        (r"drag = ([\d.]+)", "drag = 0.5\ndrag = ?????\n"),
        (r"drag: ([\d.]+) N", "drag: 0.5 N\ndrag: undefined N\n"),
        (r"drag = ([\d.]+)", "drag = 1.0E+"),
        (r"drag = ([\d.]+)", "drag = 1.0+1000\n"),
        (r"drag = -?([\d.]+)", "drag = -2.5e-07\n"),
        (r"drag = (\d\.\d{2})", "drag = 2.50E+03\n"),
        (r"drag\.+([\d.]+)", "drag....2.5e-07.\n"),
        (r"drag = (\d+\.\d+)", "drag = 1.250100.500\n"),
        (r"drag = ([\d.]+)", "drag = 1,234.5\n"),
    ],
)
def test_other_layouts_hide_nothing(pattern, text):
    with pytest.raises(ValueError):
        read(pattern, text)


@pytest.mark.parametrize(
    ("pattern", "text", "value"),
    [
        (r"drag +([\d.]+)", "drag 0.5\ndrag info written\ndrag nanoseconds\n", 0.5),
        (r"drag = ([\d.]+)", "drag = 0.5\nlift = NaN\n*******\ntolerance = -1e-5\n", 0.5),
        (r"drag\s+([\d.]+)", "drag 0.5\n*** end of drag ***\n***** drag *****\n", 0.5),
        (r"(?m)^([\d.]+)$", "0.5\n**********\n", 0.5),
        (r"\*\*\* U inf = ([\d.]+)", "*** U inf = 0.5 ***\n", 0.5),
        (r"res \S+ drag ([\d.]+)", "res NaN drag 0.5\n", 0.5),
        (r"Total (\d+\.\d+)", "Total 0.5\nTotal 15 iterations\n", 0.5),
        (r"^3 (\S+)", "3 0.5\n4 2\n5 NaN\n", 0.5),
        (r"^ *([\d.]+)", "0.5\n* done\n", 0.5),
        (r"^([\d.]+)$", "0.5\ndone\n", 0.5),
        (r"^(\d+),", "12,5\n", 12),
        (r"at ([\d.]+)", "at 1.5,2.5\n", 1.5),
        (r"at (\d+)", "at 12,0.5\n", 12),
    ],
)
def test_what_stands_near_an_output_costs_nothing(pattern, text, value):
    assert read(pattern, text) == value


@given(printed() | st.sampled_from(NOT_FINITE).map(lambda token: (token, math.nan)))
def test_the_same_holds_in_a_table(number):
    token, value = number
    with contextlib.suppress(ValueError):
        assert read({"column": "drag"}, f"step drag\n1 0.0123\n2 {token}\n") == value
