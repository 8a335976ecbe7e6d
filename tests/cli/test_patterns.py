"""A pattern must take the whole of a number."""

import pytest

from fastsurr.programs.outputs import parse_output, read_output


@pytest.mark.parametrize(
    ("pattern", "number"),
    [
        (r"sag = ([\d.]+)", "2.5e-07"),
        (r"sag = (-?\d+\.\d+)", "2.241496D-01"),
        (r"sag = ([\d.]+)", "1.5-103"),
        (r"sag = (\d+)", "1.275e1"),
        (r"sag\D+([\d.]+)", "-2.5"),
        (r"sag.*(\S+) mm", "12.75"),
    ],
)
def test_part_of_a_number_is_no_value(pattern, number):
    with pytest.raises(ValueError, match=f"of the number {number};"):
        read_output(parse_output(pattern), f"sag = {number} mm\n")


@pytest.mark.parametrize(
    ("pattern", "text", "value"),
    [
        (r"sag = ([\d.]+)", "sag = 2.5E+00", 2.5),
        (r"sag = (\d+\.\d+)", "sag = 2.5.", 2.5),
        (r"gap = ([\d.]+)", "gap = 2.5eV", 2.5),
        (r"mass\.+(\d+)", "mass.....25", 25),
        (r"mass\D+([\d.]+)", "mass ----2.5", 2.5),
        (r"u ([\d.]+)", "u 1.250-100.500", 1.25),  # fields that touch
        (r"took (\d+)", "took 1250.5 ms", 1250),
        (r"id (\d{3})", "id 123456", 123),
        (r"sag = -?([\d.]+)", "sag = -2.5", 2.5),  # its size
        (r"sag = [-+]?([\d.]+)", "sag = -2.5", 2.5),
        (r"sag = (\S+)", "sag = -2.5e-07", -2.5e-7),
    ],
)
def test_what_only_looks_like_a_part(pattern, text, value):
    assert read_output(parse_output(pattern), text) == value
