"""What the text of one cell means."""

import math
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
MISSING_NUMBER |= {"failed", "Failed", "FAILED"}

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
_POSITION = re.compile(r"(?:column)?([1-9][0-9]{0,5})")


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
