"""A table as a booktabs `tabular`, ready for \\input: errors in brackets, and the best in bold."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from fouinfer.experiments.config.descriptions import Label
from fouinfer.experiments.report.readable import Names, Number
from fouinfer.experiments.report.shown import Entry, Shown
from fouinfer.experiments.report.tables import ResultTable
from fouinfer.messages.latex import escaped, set_width
from fouinfer.messages.text import printable

# How much wider a bold digit is than a plain one in LaTeX's own font, in em.
BOLD_EXCESS = 0.075
# The width of the text in LaTeX's class `article` at 10 pt, in points.
PAGE_WIDTH = 345


class _Form(NamedTuple):
    """A way to set a table.

    Its `font` is `size` times as wide as the normal one. Each column has a `margin` of so many
    points on each side.
    """

    stacks_errors: bool
    font: str = ""
    size: float = 1.0
    margin: int = 6


FORMS = (
    _Form(stacks_errors=False),
    _Form(False, r"\small", 0.925, 4),
    _Form(stacks_errors=True),
    _Form(True, r"\small", 0.925, 4),
    _Form(True, r"\footnotesize", 0.85, 3),
)


class Tabular(NamedTuple):
    """The text of a table's file, and about how many points wide it is set."""

    text: str
    width: float


def as_latex(table: ResultTable, names: Names) -> Tabular:
    """The table in the first form that fits an article's page, or failing that in the narrowest."""
    shown = Shown.of(table, names)
    for form in FORMS:
        body = _stacked(shown.body) if form.stacks_errors else shown.body
        columns = [_aligned(column) for column in zip(*body, strict=True)]
        if (width := _width(shown, columns, form)) <= PAGE_WIDTH:
            break
    alignment = "".join("l" if shown.is_words(k) else "r" for k in range(len(columns)))
    lines = [
        rf"\begin{{tabular}}{{{alignment}}}",
        r"\toprule",
        *_head(shown),
        r"\midrule",
        *(" & ".join(row) + r" \\" for row in zip(*columns, strict=True)),
        r"\bottomrule",
        r"\end{tabular}",
    ]
    if form.font:
        lines = [rf"{{{form.font}\setlength{{\tabcolsep}}{{{form.margin}pt}}%", *lines]
        lines[-1] += "}"
    comments = [
        rf"% {printable(table.caption or table.title).rstrip('.')}. Needs \usepackage{{booktabs}}.",
        *(f"% {note}" for note in shown.notes("brackets")),
    ]
    if width > PAGE_WIDTH:
        comments.append(f"% It is about {width - PAGE_WIDTH:.0f} pt wider than an article's page.")
    return Tabular("".join(f"{line}\n" for line in (*comments, *lines)), width)


def _stacked(body: Sequence[Sequence[Entry]]) -> list[list[Entry]]:
    """The rows with their errors, and then any notes of failures, on lines below the values."""
    lines: list[list[Entry]] = []
    for row in body:
        values, errors, notes = zip(*map(_taken_apart, row), strict=True)
        lines.append(list(values))
        lines += [list(line) for line in (errors, notes) if any(each.text for each in line)]
    return lines


def _taken_apart(entry: Entry) -> tuple[Entry, Label, Label]:
    """An entry's value, its error in brackets, and its note."""
    if not isinstance(entry, Number):
        return entry, Label(""), Label("")
    note = Label(f"({entry.note})" if entry.note else "")
    if entry.power or not entry.error:
        return entry._replace(note=""), Label(""), note
    error = Label(entry.error, rf"$({entry.error}\rlap{{)}}$")
    return entry._replace(error="", note=""), error, note


def _width(shown: Shown, columns: Sequence[Sequence[str]], form: _Form) -> float:
    """The table's width in points. A heading over several columns may widen the last of them."""
    widths = [
        max(map(set_width, (label.as_latex, *cells))) * form.size + 2 * form.margin
        for label, cells in zip(shown.head[-1], columns, strict=False)
    ]
    for level in range(len(shown.head) - 1):
        end = 0
        for label, count in shown.spans(level):
            end += count
            needed = set_width(label.as_latex) * form.size + 2 * form.margin
            widths[end - 1] += max(needed - sum(widths[end - count : end]), 0)
    return sum(widths)


def _head(shown: Shown) -> Iterator[str]:
    """A heading that has others below it is centred over them, with a rule."""
    for level in range(len(shown.head) - 1):
        cells, rules, first = [], [], 1
        for label, width in shown.spans(level):
            cells.append(rf"\multicolumn{{{width}}}{{c}}{{{label.as_latex}}}")
            if label.text:
                rules.append(rf"\cmidrule(lr){{{first}-{first + width - 1}}}")
            first += width
        yield " & ".join(cells) + r" \\"
        yield " ".join(rules)
    yield " & ".join(label.as_latex for label in shown.head[-1]) + r" \\"


def _aligned(column: Sequence[Entry]) -> list[str]:
    """Numbers are padded on the right until their points line up."""
    numbers = [each for each in column if isinstance(each, Number)]
    decimals = max((_decimals(each) for each in numbers), default=0)
    error_places = max((sum(map(str.isdigit, each.error)) for each in numbers), default=0)
    return [
        each.as_latex if isinstance(each, Label) else _padded(each, decimals, error_places)
        for each in column
    ]


def _padded(number: Number, decimals: int, error_places: int) -> str:
    own, digits = _decimals(number), number.digits.replace("inf", r"\infty")
    padding = ("." if decimals and not own else "") + "0" * (decimals - own)
    if number.is_best:
        digits = rf"\mathbf{{{digits}}}\kern{-BOLD_EXCESS * own:.3g}em"
    if number.power:  # which cannot line up with the rest
        text = number._replace(digits=digits).as_latex
    else:
        text = f"${digits}{_phantom(padding)}$"
        spare = "0" * (error_places - sum(map(str.isdigit, number.error)))
        if number.error:
            text += rf"\, ({number.error}){_phantom(spare)}"
        elif error_places:
            text += rf"\, {_phantom(f'(.{spare})')}"
    return f"{escaped(f'({number.note})')} {text}" if number.note else text


def _decimals(number: Number) -> int:
    return len(number.digits.partition(".")[2])


def _phantom(text: str) -> str:
    return rf"\phantom{{{text}}}" if text else ""
