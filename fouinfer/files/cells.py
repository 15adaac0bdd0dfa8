"""What a single cell of text looks like: blank, missing, a number, a time, or a word."""

import re
import unicodedata
from enum import Enum

MISSING = frozenset(
    {
        *("", ".", "..", "...", "-", "--", "---", "—", "?", ":", *("*" * k for k in range(1, 13))),
        *("na", "n/a", "n.a.", "n.a", "<na>", "nan", "-nan", "+nan", "nat", "nd", "n.d."),
        *("null", "none", "nil", "missing", "\\n", "1.#qnan", "-1.#qnan", "1.#ind", "-1.#ind"),
        *("#n/a", "#na", "#nv", "#div/0!", "#value!", "#num!", "#ref!", "#name?", "#null!"),
    }
)
COMMENT_MARKS = ("#", "%", "//", "!", "@")

_DIGITS = r"(?:\d{1,3}(?:[,. '’]\d{2,3})*[,. '’]\d{3}|\d+)"
NUMBER = re.compile(
    rf"[+-]?(?:(?:{_DIGITS}(?:[.,]\d*)?|[.,]\d+)(?:[ed][+-]?\d+)?|inf|infinity)", re.IGNORECASE
)
CURRENCY = re.compile(r" ?[$¢£¥\u20a0-\u20bf] ?")
RAISED = re.compile(r"-?[¹²³¼½¾\u2070-\u2089\u2150-\u215e]+$")
_MONTH = r"(?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*\.?"
CLOCK = re.compile(r"\d{1,4}:\d\d(?::\d\d)?(?:[.,]\d+)?\s*(?:[ap]m)?\s*(?:z|[+-][\d:]+)?", re.I)
DATE = re.compile(
    rf"""(?:[a-z]{{3,9}},?\s)?  # a weekday
    (?: \d{{1,4}}([-/.])\d{{1,2}}\1\d{{1,4}} | \d{{8}}(?=t\d|\s\d\d?:)
      | \d{{1,4}}[-/.\s]*{_MONTH}(?:[-/,\s]*\d{{1,4}})?
      | {_MONTH}[-/\s]*(?:\d{{1,2}}[,\s]+)?\d{{2,4}}
      | \d{{3,4}}(?:[-/]|-?m)\d{{1,2}} | \d{{1,2}}/\d{{4}} | \d{{4}}[-\s]?q[1-4] )
    (?:[t,\s]+\d[\d:.,]*\s*(?:[ap]m)?\s*(?:z|[a-z]{{3,5}})?\s*(?:[+-][\d:]+)?
       \s*(?:[a-z]{{3,5}}|[(\[][\w\s/]+[)\]])?)?
    | \d{{8}}[\s_-]\d\d(?:\d\d(?:\d\d(?:\.?\d+)?)?)?""",
    re.IGNORECASE | re.VERBOSE,
)


class Kind(Enum):
    MISSING = "missing"
    NUMBER = "number"
    TIME = "time"
    WORD = "word"


def tidy(cell: str) -> str:
    """Trimmed, with typographic spaces, digits and minus signs made plain.

    Raised digits and fractions stay, since 10² is not 102.
    """
    if not cell.isascii():
        plain = (
            each if unicodedata.category(each) == "No" else unicodedata.normalize("NFKC", each)
            for each in unicodedata.normalize("NFC", cell)
        )
        cell = "".join(plain).replace("−", "-").replace("–", "-")
        cell = cell.replace("\ufeff", "").replace("\u200b", "")
    return cell.strip()


def kind_of(cell: str, also_missing: tuple[str, ...] = ()) -> Kind:
    cell = tidy(cell)
    if cell.lower() in MISSING or cell in also_missing:
        return Kind.MISSING
    if len(cell) > 100:
        return Kind.WORD
    if NUMBER.fullmatch(cell):
        return Kind.NUMBER
    if NUMBER.fullmatch(RAISED.sub("", CURRENCY.sub("", cell))):  # data, even if refused later
        return Kind.NUMBER
    return Kind.TIME if DATE.fullmatch(cell) or CLOCK.fullmatch(cell) else Kind.WORD


def is_comment(first_cell: str) -> bool:
    cell = first_cell.lstrip()
    return cell.startswith(COMMENT_MARKS) and cell.rstrip().lower() not in MISSING


def fold(name: str) -> str:
    """A name without the case and spacing that people vary."""
    return re.sub(r"[\s_]+", " ", unicodedata.normalize("NFKC", tidy(name))).strip().casefold()


def words(name: str) -> list[str]:
    """`MocapTime (s)` gives mocap and time: the name's words without its unit."""
    name = re.sub(r"[(\[].*", "", tidy(name))
    return re.findall(r"[^\W_]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name).casefold())


# In order of preference, when a table has several.
TIME_WORDS = (
    *("time", "t", "timestamp", "datetime", "date", "times", "zeit", "datum", "temps", "fecha"),
    *("tiempo", "epoch", "seconds", "year", "day", "month", "frame", "step", "sample", "index"),
)
TIME_UNITS = {
    **dict.fromkeys(("s", "sec", "second"), "seconds"),
    **dict.fromkeys(("min", "minute"), "minutes"),
    **dict.fromkeys(("h", "hr", "hour"), "hours"),
    **{"d": "days", "day": "days", "frame": "frames"},
}
