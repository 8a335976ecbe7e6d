"""Text and numbers as people and their programs write them."""

import codecs
import re
from pathlib import Path

# 1.5, 1e3, Fortran's 1.5D+03, and its 1.5+103 for an exponent of three digits
NUMBER = r"[-+]?(?:\d+\.?\d*|\.\d+)(?:[eEdD][-+]?\d+|(?<=\d)[-+]\d{3}(?!\d))?"
_NUMBER = re.compile(NUMBER, re.ASCII)
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def to_number(text: str) -> float | None:
    """None unless all of `text` is one number with a decimal point, or none."""
    text = text.strip().replace("\N{MINUS SIGN}", "-")
    if not _NUMBER.fullmatch(text):
        return None
    try:
        return float(text)
    except ValueError:
        plain = re.sub(r"(?<=\d)(?=[-+])", "e", re.sub("[dD]", "e", text))
        return float(plain) if "." in text or "d" in text.lower() else None  # 12-345 is no number


def decode(content: bytes) -> str:
    """By its byte-order mark; else as UTF-16 if it looks like it, UTF-8 if it is valid, or Windows-1252."""
    start = content[:200]
    order = "le" if start[1::2].count(0) > start[::2].count(0) else "be"
    guess = "utf-8" if start.count(0) < 0.3 * len(start) else f"utf-16-{order}"
    try:
        return content.decode(
            next((name for mark, name in _MARKS if content.startswith(mark)), guess)
        )
    except UnicodeDecodeError:
        return content.removeprefix(codecs.BOM_UTF8).decode("cp1252", "replace")


def read_text(path: Path, limit: int) -> str:
    """A text file of at most `limit` bytes, with its line ends made plain."""
    with open(path, "rb") as file:
        content = file.read(limit + 1)
    if len(content) > limit:
        raise ValueError(f"{path} is larger than the limit of {limit // 10**6} MB")
    text = decode(content)
    if "\0" in text or content.startswith(b"PK\x03\x04"):
        raise ValueError(f"{path} is not a text file; save a spreadsheet as CSV")
    return text.replace("\r\n", "\n").replace("\r", "\n").replace("\ufeff", "").removesuffix("\x1a")
