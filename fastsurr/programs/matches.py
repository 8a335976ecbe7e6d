"""Whether a pattern's last match is the program's last word, and all of that word.

A pattern for digits passes over `drag = NaN` to an earlier iteration, and takes the 1 of `1.#INF`.
"""

import re
from collections import deque

from fastsurr._util.text import number_around, to_number

_FLAGS = re.IGNORECASE | re.VERBOSE
_NOT_FINITE = r"""(?:
    (?<![\w.]) [-+]? (?: [qs]?nan (?: [qs] | 0x\w+ | \(\w*\) )? | inf (?:inity)? ) (?!\w)
  | (?<![\w.]) [-+]? 1\. (?: \#\w* | \$ ) (?:[-+]\d+)?  # Microsoft's 1.#INF, rounded to 1.#J or 1.$
  | \*\*++  # a Fortran field that is too narrow; one asterisk is a bullet or a product
)"""
_HEXADECIMAL = r"(?<![\w.]) [-+]? 0x [\da-f.]++ (?: p [-+]? \d++ )?"
# Numbers that a pattern for plain digits passes over, and that a run prints as it diverges.
_UNUSUAL_NUMBER = rf"""{_HEXADECIMAL} | (?<![\w.+-]) (?:
    [-+]? (?: \d++ [.,]? \d*+ | \.\d++ ) (?: [edq][-+\ ]? | [-+](?=\d{{3}}(?![\d.])) ) \d++
  | [-+] (?: \d++ [.,]? \d*+ | \.\d++ )
  | \d++ , \d++
)"""
# These hold digits, but are not read as numbers.
_UNREADABLE = rf"""{_HEXADECIMAL}
  | (?<![\w.]) [-+]? \d*+ \. \d++ (?: q[-+]?\d++ | [ed]\ \d\d | [-+]\d{{4}}(?![\d.]) )  # Fortran
  | (?<![\w.]) [-+]? [\d.]++ [ed][-+] (?!\d)  # an exponent that was cut off
  | (?<![\w.]) \d++ (?: \.\d++ ){{2,}}  # fields that have run together
  | (?<![\w.]) \d++ (?= \*[-+.\d] )  # the count in Fortran's 3*0.5, which is three values
"""
_WITH_COMMA = r"""(?<![\w.,]) [-+]? \d++
    (?: (?: ,\d{3} )++ (?: \.\d++ )? | ,\d++ (?: e[-+]?\d++ )? ) (?! [.,]?\d )
"""
_PLAIN_NUMBER = r"[-+]?+\d[\d.]*+(?:[eEdD][-+]?\d++)?+"
_EXPONENT = re.compile(r"[edq][-+]?\d+", _FLAGS)
_BANNER = re.compile(r"(?<=\n)[ \t]*+\*[^\n\d]*\*[ \t\r]*$", re.MULTILINE)  # *** the end ***
_NEAR = 40  # characters around a group, in which the rest of its word is looked for
_LONGEST_LINE = 1000  # characters; a longer one is a dump of data, and slow to compile as a pattern
_MOST_LABELS = 8  # words like NaN within one match that are looked into; each costs a search
_COUNTS_CHARACTERS = re.compile(r"\{\d+\}")  # a pattern for fixed-width fields
_SKIPS_THE_SIGN = re.compile(r"[-+]\]\??\(|-\??\(")  # a pattern for the size of a number
_ADVICE = r"let it take signs and exponents too, as \s(\S+) or ([-+.\deEdD]+) does"


class NotFinite(ValueError):
    """The output was found where it should be, and says that there is no result."""


def is_not_finite(word: str) -> bool:
    return re.fullmatch(_NOT_FINITE, word, _FLAGS) is not None


def last_match(pattern: re.Pattern[str], text: str, start: int = 0) -> re.Match[str] | None:
    return next(iter(deque(pattern.finditer(text, start), maxlen=1)), None)


def last_word(match: re.Match[str]) -> str:
    """The text of the group. Raises ValueError if that is not what the program said last."""
    found = match[match.re.groups] or ""
    if found.strip():
        _check_finite(match)
    if to_number(found) is not None:
        _check_whole(match)
        _check_nothing_skipped(match)
        _check_nothing_later(match)
    return found


def _span(match: re.Match[str]) -> tuple[int, int]:
    """Of the one group, or of the whole match for a pattern without a group."""
    return match.span(match.re.groups)


def _word_at(match: re.Match[str], kind: str) -> str | None:
    """A word of that kind, which the group has all or a part of."""
    start, end = _span(match)
    nearby = re.compile(kind, _FLAGS).finditer(match.string, max(start - _NEAR, 0), end + _NEAR)
    return next((each[0] for each in nearby if each.start() < end and start < each.end()), None)


def _check_finite(match: re.Match[str]) -> None:
    if word := _word_at(match, _NOT_FINITE):
        raise NotFinite(f"it is {word}")


def _check_whole(match: re.Match[str]) -> None:
    """Digits and points alone would read 2.5e-07 as 2.5, and only in the runs that print so."""
    source, text = match.re.pattern, match.string
    start, end = _span(match)
    found = text[start:end]
    exponent = _EXPONENT.match(text, end)
    whole = found + exponent[0] if exponent else None
    if not _COUNTS_CHARACTERS.search(source):
        kinds = _UNREADABLE if "," in source else f"{_UNREADABLE} | {_WITH_COMMA}"
        if word := _word_at(match, kinds):
            raise ValueError(f"the group has only {found!r:.80} of {word!r}, which is not a number")
        whole = number_around(text, start, end) or whole
    if whole is None:
        return
    wanted = whole.lstrip("+-") if _SKIPS_THE_SIGN.search(source) else whole
    is_whole_part = re.fullmatch(rf"{re.escape(found)}\.\d*", wanted)  # a pattern may ask for that
    is_number = exponent or to_number(whole) is not None  # 12-345 is a label
    is_equal = to_number(found) in (to_number(whole), to_number(wanted))
    if is_number and not (is_equal or is_whole_part):
        raise ValueError(f"the group has only {found!r:.80} of the number {whole}; {_ADVICE}")


def _labels(match: re.Match[str]) -> list[re.Match[str]]:
    """The words like NaN that the match has before its group."""
    words = re.compile(_NOT_FINITE, _FLAGS).finditer(match.string, match.start(), _span(match)[0])
    return list(words)[:_MOST_LABELS]


def _check_nothing_skipped(match: re.Match[str]) -> None:
    r"""`drag\D+(\d+)` runs over a NaN, to whatever number comes next."""
    text = match.string
    found = match[match.re.groups]
    for word in _labels(match):
        other = match.re.match(text[: word.start()] + found + text[word.end() :], match.start())
        if other and word.start() <= _span(other)[0] < word.start() + len(found):
            raise NotFinite(f"it is {word[0]}")


def _check_nothing_later(match: re.Match[str]) -> None:
    """Would the pattern match again, if later words that it cannot take were plain numbers?"""
    # The pattern may itself spell such a word, as in "*** U inf =", so those are also left alone.
    labels = "|".join(re.escape(word[0]) for word in _labels(match))
    spared = {"", rf"(?<!\*) (?! (?:{labels}) (?!\*) )" if labels else ""}
    for guard in sorted(spared):
        if line := _later_line(match, guard + _NOT_FINITE):
            raise NotFinite(f"it is last given as {line!r:.200}")
    for guard in sorted(spared):
        line = _later_line(match, f"{guard}{_NOT_FINITE} | {_UNUSUAL_NUMBER}") or _later_twin(match)
        if line:
            raise ValueError(f"the group cannot take the later {line!r:.200}; {_ADVICE}")


def _later_line(match: re.Match[str], kind: str) -> str | None:
    """The line of a further match, once the group's own text stands in for each word of a kind."""
    text = match.string
    start, end = _span(match)
    # A field pads NaN with more blanks than it does a number, and asterisks with none.
    before = text[max(start - _NEAR, 0) : start]
    blanks = before[len(before.rstrip(" \t")) :]
    padding = r"(?<![ \t]) [ \t]*+" if blanks else r"(?: (?<=[=:,;]) [ \t]++ )?"
    words = re.compile(f"{padding} (?:{kind})", _FLAGS)
    rest, count = words.subn(blanks + _stand_in(match), _rest_without_banners(match))
    return _line_of_next(match, text[:end] + rest) if count else None


def _rest_without_banners(match: re.Match[str]) -> str:
    """The text after the group. A banner's line is emptied, unless it is laid out as the group's.

    Then its asterisks may be the same field, overflowed.
    """
    text = match.string
    start, end = _span(match)
    line = text[text.rfind("\n", 0, start) + 1 : end] + text[end:].partition("\n")[0]

    def kept(banner: re.Match[str]) -> str:
        is_rule = not banner[0].strip("* \t\r")
        is_alike = len(banner[0]) == len(line) if is_rule else line.lstrip().startswith("*")
        return banner[0] if is_alike else ""

    return _BANNER.sub(kept, text[end:])


def _stand_in(match: re.Match[str]) -> str:
    """A number that the group is known to take. It adds no line, so lines keep their places."""
    return match[match.re.groups].replace("\n", " ")


def _later_twin(match: re.Match[str]) -> str | None:
    r"""The last line with the same words, if the pattern misses only its value.

    C's %g prints 2.0 as 2, which `\d+\.\d+` passes over. In a line with other words, a whole
    number is more likely a count, which such a pattern is meant to pass over.
    """
    text = match.string
    start, end = _span(match)
    before = text[text.rfind("\n", 0, start) + 1 : start]
    after = text[end : end + _LONGEST_LINE].partition("\n")[0]
    if len(before) + len(after) >= _LONGEST_LINE:
        return None
    is_assigned = before.rstrip().endswith(("=", ":"))  # then any word there is the value
    value = r"\S+?" if is_assigned else r"[\d.]++"
    twins = re.compile(rf"^{_shape(before)}({value}){_shape(after)}$", re.MULTILINE)
    if (twin := last_match(twins, text, end)) is None:
        return None
    return _line_of_next(match, text[: twin.start(1)] + _stand_in(match) + text[twin.end(1) :])


def _shape(text: str) -> str:
    """A pattern for the same words, with any numbers and blanks between them."""
    parts = re.findall(rf"({_PLAIN_NUMBER})|(\S)", text)
    blanks = r"[ \t]*+"
    return blanks + "".join((re.escape(other) or _PLAIN_NUMBER) + blanks for _, other in parts)


def _line_of_next(match: re.Match[str], changed: str) -> str | None:
    """The program's own line, where the pattern matches again in a changed copy of its text."""
    later = last_match(match.re, changed, match.start())
    if later is None or _span(later)[0] < _span(match)[1]:
        return None
    number = changed.count("\n", 0, _span(later)[0])
    return match.string.split("\n", number + 1)[number].strip()
