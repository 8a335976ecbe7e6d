"""Text that a spreadsheet opened as one column, and saved with quotes around whole lines."""

import itertools
import re
from collections.abc import Sequence

from fastsurr.tables.cells import is_number, name_key
from fastsurr.tables.layout import find_layout, first_rows, split_rows

# Separators follow the closing quote if the sheet had further, empty columns.
_QUOTED_LINE = re.compile(r'^"((?:[^"\n]++|"")++)"([,;\t]*+) *$', re.MULTILINE)
_LINES_COMPARED = 200  # with the header; enough to get past a preamble


def without_line_quotes(text: str, wanted: Sequence[str]) -> str | None:
    """The text as it was before. None unless some quoted line holds a full row of the table."""
    lines = list(itertools.islice(_QUOTED_LINE.finditer(text), _LINES_COMPARED))
    keys = set(map(name_key, wanted))
    is_single_column = any(name_key(line[1]) in keys for line in lines)
    if not lines or is_single_column:
        return None
    plain = _QUOTED_LINE.sub(_content, text)
    samples = first_rows(plain)
    layout = find_layout(samples, wanted)
    if layout is None:
        return None
    width = len(dict(samples[layout.separator])[layout.line])
    # Before the table's own separator, the quotes are those of a first cell.
    whole = [_content(line) for line in lines if layout.separator not in line[2]]
    rows = [cells for line in whole for _, cells in split_rows(line, layout.separator)]
    has_full_row = any(len(cells) == width and any(map(is_number, cells)) for cells in rows)
    return plain if width > 1 and has_full_row else None


def _content(line: re.Match[str]) -> str:
    return line[1].replace('""', '"')
