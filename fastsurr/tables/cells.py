"""What the text of one cell means."""

import math
import numbers
import re
import unicodedata

from fastsurr._util.text import to_number

_MISSING_WORDS = ("nan", "-nan", "inf", "+inf", "-inf", "infinity", "-infinity", "n/a", "n.a.")
_SPREADSHEET_ERRORS = ("#N/A", "#DIV/0!", "#VALUE!", "#REF!", "#NUM!", "#NAME?", "#NULL!")
_GERMAN_ERRORS = ("#NV", "#WERT!", "#ZAHL!", "#BEZUG!")
MISSING = frozenset(
    ("", "NA", "na", "NaN", "<NA>", "NULL", "null", *_SPREADSHEET_ERRORS, *_GERMAN_ERRORS)  # not Na
    + tuple(form(word) for word in _MISSING_WORDS for form in (str.lower, str.upper, str.title))
)
# Among words these may be categories, such as "none" for a coating.
MISSING_NUMBER = MISSING | {"-", "--", "–", "—", "?", ".", "None", "none", "n.d.", "nd", "ND"}
_NOT_YET = ("pending", "running", "queued", "waiting", "planned", "in progress", "tbd", "todo")
_NOT_DONE = ("not run", "not done", "not measured", "not tested", "no data", "no result", "skipped")
_FAILED = ("failed", "error", "crashed", "diverged", "timeout", "aborted", "cancelled", "canceled")
MISSING_NUMBER |= {
    form(word)
    for word in (*_NOT_YET, *_NOT_DONE, *_FAILED)
    for form in (str.lower, str.upper, str.title, str.capitalize)
}

_TRUTH = {"true": 1.0, "false": 0.0}
_SPACERS = " \N{NO-BREAK SPACE}\N{NARROW NO-BREAK SPACE}\N{THIN SPACE}'’"  # between thousands
_OTHER_MARK = {".": ",", ",": "."}
_GROUPED = {
    decimal: re.compile(
        rf"[-+−]?[1-9]\d{{0,2}}([{thousands}{_SPACERS}])\d{{3}}(?:\1\d{{3}})*(?:[{decimal}]\d+)?"
    )
    for decimal, thousands in _OTHER_MARK.items()
}
_FULL_WIDTH = str.maketrans("０１２３４５６７８９．，＋－", "0123456789.,+-")
_ESCAPED = re.compile(r"'\s*[-=+@＝＋－＠]")
# A capital letter right after the digits makes a label, such as the steel 316L.
_WITH_UNIT = re.compile(r"([$€£¥]?) ?[-+−]?\d[\d.,]*+(?![A-Z]$) ?(\D\S{0,9})?")
_POSITION = re.compile(r"(?:column)?([1-9][0-9]{0,5})")


class Numeral(str):
    """The text of a cell that was a number already, so that no decimal mark applies to it."""

    __slots__ = ()


def cell_of(value: object) -> str:
    """The text of a value in a sheet or a DataFrame."""
    is_numeric = isinstance(value, numbers.Real) and not isinstance(value, bool)
    return Numeral(value) if is_numeric else str(value)


def unescaped(cell: str) -> str:
    """Without the apostrophe that keeps a spreadsheet from running it, as in our own CSV."""
    return cell[1:].strip() if _ESCAPED.match(cell) else cell


def name_key(name: str) -> str:
    """The same for names that differ only in letter case, spaces and underscores."""
    folded = unicodedata.normalize("NFKC", unescaped(name)).casefold()
    return re.sub(r"[\s_]+", "", folded)


def position_of(name: str) -> int | None:
    """The column, from 0, that "7" or "column 7" stands for."""
    match = _POSITION.fullmatch(name_key(name))
    return int(match[1]) - 1 if match else None


def number_with(cell: str, decimal: str) -> float | None:
    """The cell's number if `decimal` is the decimal mark. The other may group thousands."""
    if isinstance(cell, Numeral):
        return to_number(cell)
    if not cell.isascii():
        cell = cell.translate(_FULL_WIDTH)
    if grouped := _GROUPED[decimal].fullmatch(cell):
        cell = cell.replace(grouped[1], "")
    if _OTHER_MARK[decimal] in cell:
        return None
    return to_number(cell.replace(",", "."))


def is_number(cell: str) -> bool:
    """With a decimal point or a decimal comma."""
    return number_with(cell, ".") is not None or number_with(cell, ",") is not None


def is_word(cell: str) -> bool:
    return cell not in MISSING_NUMBER and not is_number(cell)


def unit_of(cell: str) -> str | None:
    """The mm of "20 mm", or the $ of "$20". None for any other text."""
    match = _WITH_UNIT.fullmatch(cell)
    return (match[1] or match[2]) if match else None


def cell_value(cell: str, decimal: str) -> float:
    value = number_with(cell, decimal)
    if value is not None and math.isfinite(value):
        return value
    if cell.lower() in _TRUTH:
        return _TRUTH[cell.lower()]
    if value is None and is_number(cell):
        own, others = ("point", "comma") if decimal == "," else ("comma", "point")
        raise ValueError(f"{cell!r} has a {own}, but other numbers have a decimal {others}")
    raise ValueError(f"{cell!r:.60} is not a finite number" if cell else "the value is missing")
