"""Which character separates the cells of a line."""

import csv
import re
from contextlib import suppress

import numpy as np

from fouinfer.files.cells import NUMBER, Kind, is_comment, kind_of, tidy
from fouinfer.files.options import ReadOptions
from fouinfer.files.text.body import Cells, likely_data
from fouinfer.messages.errors import InputError
from fouinfer.messages.wording import flag

SPACES = " "
SINGLE_COLUMN = "\x1f"  # a delimiter that no file has


def split_line(line: str, delimiter: str) -> Cells:
    if delimiter == SPACES:
        line = line.replace("\t", " ").strip()
    if '"' in line or ("'" in line and _has_apostrophes(line, delimiter)):
        quote = '"' if '"' in line else "'"
        reader = csv.reader([line], delimiter=delimiter, quotechar=quote, skipinitialspace=True)
        with suppress(csv.Error):
            return next(reader)
    if delimiter == SPACES:
        return list(filter(None, line.split(" ")))
    return line.split(delimiter) if line.strip() else []


def _has_apostrophes(line: str, delimiter: str) -> bool:
    """Whether a whole cell stands between two, unlike those of 1'234 or 5' end."""
    border = re.escape(delimiter)
    return bool(re.search(f"(^|{border}) *'([^']|'')*' *($|{border})", line))


def find_delimiter(head: list[str], options: ReadOptions) -> str:
    content = [line for line in head if line.strip() and not is_comment(line)]
    with_digits = [head[i] for i in likely_data(head)]
    sample = with_digits[len(with_digits) // 2 :][-200:]

    def splits_most(delimiter: str) -> bool:
        rows = [split_line(line, delimiter) for line in sample]
        split = [r for r in rows if len(r) > 1 and Kind.NUMBER in map(kind_of, r[:50])]
        return len(split) > len(sample) / 3

    for delimiter in ";|\t":
        if splits_most(delimiter) and not _only_pads(delimiter, sample):
            return delimiter
    if splits_most(",") and _commas_separate(content, sample, options):
        return ","
    if splits_most(SPACES) and not _spaces_group_digits(content, sample):
        return SPACES
    return SINGLE_COLUMN


def _only_pads(delimiter: str, sample: list[str]) -> bool:
    """Tabs that follow commas, or that vary in number to align columns, separate nothing."""
    if delimiter != "\t":
        return False
    uneven = len({line.count("\t") for line in sample}) > 1
    aligned = uneven and len({len(line.split()) for line in sample}) == 1
    return aligned or all(",\t" in line for line in sample)


def _commas_separate(content: list[str], sample: list[str], options: ReadOptions) -> bool:
    """False if they are decimal commas or thousands separators, in a spaced or single column."""
    tokens = [token.strip('"') for line in sample for token in line.split() if "," in token]
    broken = [token for token in tokens if token[-1] == "," or not NUMBER.fullmatch(tidy(token))]
    if len(broken) > len(tokens) / 10:
        return True
    if options.decimal == "," or all(len(line.split()) > 1 for line in sample):
        return options.decimal != "," and all(re.match(r"\S+ \d+:", line) for line in sample)
    first = next((i for i, line in enumerate(content) if re.match(r'[\s"+.,-]*\d', line)), 0)
    if first:
        return "," in content[first - 1]
    leading = [int(part) for line in sample if (part := line.split(",")[0].strip()).isdecimal()]
    counts_up = len(leading) == len(sample) > 2 and len(set(np.diff(leading)) - {0}) == 1
    if options.decimal or counts_up:
        return True
    if any("," not in line for line in sample):
        return False
    raise InputError(
        f"Rows such as {sample[0].strip()!r} may be two columns or one number. Pass "
        f"{flag.delimiter:','} for two columns, or {flag.decimal:','} for decimal commas."
    )


def _spaces_group_digits(content: list[str], sample: list[str]) -> bool:
    """Whether `1 234,5` is one number: so if the header has one name, or some rows no space."""
    if not all(NUMBER.fullmatch(tidy(line)) for line in sample):
        return False
    return any(len(line.split()) == 1 for line in [*content[:1], *sample])
