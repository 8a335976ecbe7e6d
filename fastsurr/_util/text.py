"""Text and numbers as people and their programs write them."""

import codecs
import os
import re
from pathlib import Path

_NUMBER = re.compile(
    r"""
    [-+]? (?: \d++\.?\d*+ | \.\d++ )  # possessive, or a long run of digits takes its square
    (?: [eEdD] [-+]? \d+             # 1e3, and Fortran's 1.5D+03
      | [-+] \d{3} (?!\d)            # Fortran drops the letter before three digits: 1.5+103
    )?
    """,
    re.ASCII | re.VERBOSE,
)
_LONE_NUMBER = re.compile(rf"(?<![\w.+-]) (?>{_NUMBER.pattern}) (?![.\d])", _NUMBER.flags)
_LONGEST_NUMBER = 40  # characters; a double needs 24
# UTF-32 comes first, since its little-endian mark begins with that of UTF-16.
_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_SAMPLED_BYTES = 200  # from which the encoding of a file without a mark is guessed
_ZEROS_OF_UTF16 = 0.3  # Latin text has a zero in half of its bytes as UTF-16, and in none as UTF-8
ZIP_SIGNATURE = b"PK\x03\x04"  # .xlsx and .ods files are zip archives
_DOS_END_OF_FILE = "\x1a"
_NOT_ASCII = re.compile(r"[^\x00-\x7f]")
_STRAY_BYTE = re.compile(r"[\udc80-\udcff]")  # as "surrogateescape" keeps one that is not UTF-8


def to_number(text: str) -> float | None:
    """The number that is all of `text`, or None. A decimal comma is not understood."""
    text = text.strip().replace("\N{MINUS SIGN}", "-")
    if not _NUMBER.fullmatch(text):
        return None
    try:
        return float(text)
    except ValueError:
        return _fortran_number(text)


def number_around(text: str, start: int, end: int) -> str | None:
    """The number that has all of `text[start:end]`, unless it runs into a word or another one."""
    nearby = _LONE_NUMBER.finditer(text, max(start - _LONGEST_NUMBER, 0), end + _LONGEST_NUMBER)
    return next((each[0] for each in nearby if each.start() <= start and end <= each.end()), None)


def _fortran_number(text: str) -> float | None:
    if "." not in text and "d" not in text.lower():
        return None  # 12-345 is more likely a label than 12e-345
    text = re.sub("[dD]", "e", text)
    text = re.sub(r"(?<=[\d.])(?=[-+])", "e", text)
    return float(text)


def _encoding_of(content: bytes) -> str:
    """By its byte-order mark; else UTF-16 if it looks like it; else UTF-8."""
    for mark, encoding in _BYTE_ORDER_MARKS:
        if content.startswith(mark):
            return encoding
    sample = content[:_SAMPLED_BYTES]
    if sample.count(0) < _ZEROS_OF_UTF16 * len(sample):
        return "utf-8"
    is_little_endian = sample[1::2].count(0) > sample[::2].count(0)
    return "utf-16-le" if is_little_endian else "utf-16-be"


def decode(content: bytes) -> str:
    """What is not valid in its apparent encoding is taken for Windows-1252."""
    try:
        return content.decode(_encoding_of(content))
    except UnicodeDecodeError:
        content = content.removeprefix(codecs.BOM_UTF8)
    text = content.decode("utf-8", "surrogateescape")
    strays = len(_STRAY_BYTE.findall(text))
    is_mostly_utf8 = len(_NOT_ASCII.findall(text)) > 2 * strays
    if not is_mostly_utf8:
        return content.decode("cp1252", "replace")
    return _STRAY_BYTE.sub(_as_windows_1252, text)


def _as_windows_1252(stray: re.Match[str]) -> str:
    return stray[0].encode("utf-8", "surrogateescape").decode("cp1252", "replace")


def read_bytes(path: Path, limit: int) -> bytes:
    """A file of at most `limit` bytes."""
    with open(path, "rb") as file:
        is_too_large = os.fstat(file.fileno()).st_size > limit  # a pipe does not say
        content = b"" if is_too_large else file.read(limit + 1)
    if is_too_large or len(content) > limit:
        raise ValueError(f"{path} is larger than the limit of {limit // 10**6} MB")
    return content


def read_text(path: Path, limit: int) -> str:
    """A text file of at most `limit` bytes, with its line ends made plain."""
    return plain_text(path, read_bytes(path, limit))


def plain_text(path: Path, content: bytes) -> str:
    """The `content` of the text file `path`, with its line ends made plain."""
    text = decode(content)
    if "\0" in text or content.startswith(ZIP_SIGNATURE):
        raise ValueError(f"{path} is not a text file; save a spreadsheet as CSV")
    text = text.replace("\r\n", "\n").replace("\r", "\n")
    text = text.replace("\N{BYTE ORDER MARK}", "")  # files that were joined have one each
    return text.removesuffix(_DOS_END_OF_FILE)
