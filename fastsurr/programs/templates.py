"""An input file with placeholders. All its other bytes reach the program as they are."""

import codecs
import stat
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

from fastsurr._util.text import read_bytes
from fastsurr.programs.placeholders import fill

_MOST_BYTES = 50_000_000  # it is read whole, so a wrong path must not fill the memory
# These keep the mark as a character. That of UTF-32 begins with that of UTF-16.
_MARKED = (
    (codecs.BOM_UTF32_LE, "utf-32-le"),
    (codecs.BOM_UTF32_BE, "utf-32-be"),
    (codecs.BOM_UTF16_LE, "utf-16-le"),
    (codecs.BOM_UTF16_BE, "utf-16-be"),
)
_SAMPLED_BYTES = 200
_ZEROS_OF_UTF16 = 0.3  # Latin text has a zero in half of its bytes as UTF-16


@dataclass(frozen=True)
class Template:
    source: Path
    target: str  # within the evaluation's folder
    text: str
    encoding: str
    is_executable: bool

    def filled(self, values: Mapping[str, object]) -> bytes:
        return fill(self.text, values).encode(self.encoding, "surrogateescape")

    def write(self, folder: Path, values: Mapping[str, object]) -> None:
        path = folder / self.target
        path.parent.mkdir(parents=True, exist_ok=True)
        path.unlink(missing_ok=True)  # a copied folder may have brought a read-only one
        path.write_bytes(self.filled(values))
        if self.is_executable:
            path.chmod(path.stat().st_mode | stat.S_IXUSR)


def read_template(source: Path, target: str, encoding: str | None) -> Template:
    content = read_bytes(source, _MOST_BYTES)
    encoding = encoding or apparent_encoding(content)
    try:
        text = content.decode(encoding, "surrogateescape")
        is_faithful = text.encode(encoding, "surrogateescape") == content
    except LookupError:
        raise ValueError(f"encoding in [program] is unknown: {encoding!r}") from None
    except UnicodeError:
        is_faithful = False
    if not is_faithful:
        raise ValueError(f"{source} is not in {encoding}; set encoding in [program]")
    return Template(source, target, text, encoding, bool(source.stat().st_mode & stat.S_IXUSR))


def apparent_encoding(content: bytes) -> str:
    """Windows-1252 stands for every encoding that extends ASCII, since it keeps their bytes."""
    for mark, encoding in _MARKED:
        if content.startswith(mark):
            return encoding
    sample = content[:_SAMPLED_BYTES]
    even, odd = sample[::2].count(0), sample[1::2].count(0)
    # Padding with zeros fills even and odd bytes alike.
    if abs(odd - even) > _ZEROS_OF_UTF16 * len(sample):
        return "utf-16-le" if odd > even else "utf-16-be"
    try:
        content.decode("utf-8")
    except UnicodeDecodeError:
        return "cp1252"
    return "utf-8"
