"""Spreadsheets.

openpyxl streams .xlsx, whose far corner can be 17 billion cells away. calamine, which holds a whole
sheet in memory, reads the formats that openpyxl lacks.
"""

import io
from collections.abc import Callable, Iterable, Mapping
from functools import partial
from itertools import chain, islice
from typing import Any

from fouinfer.files.formats.arrays import as_text
from fouinfer.files.options import ReadOptions
from fouinfer.files.table import Table
from fouinfer.files.text.body import filled_width, is_blank
from fouinfer.files.text.layout import find_layout
from fouinfer.files.text.rows import collect_rows
from fouinfer.messages.errors import InputError, filtering, suggestion
from fouinfer.messages.wording import flag

HEAD_ROWS = 2000
SheetRows = Iterable[Iterable[Any]]


def read_xlsx(data: bytes, options: ReadOptions) -> Table:
    import openpyxl  # slow to import, and rarely needed

    def rows(sheet: Any) -> Any:
        sheet.reset_dimensions()  # some programs write a wrong size, which would cut the data short
        return sheet.iter_rows(values_only=True)

    with filtering("ignore", UserWarning, module="openpyxl"):  # about styles, which do not matter
        book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
        return _first_table({each.title: partial(rows, each) for each in book.worksheets}, options)


def read_other_workbook(data: bytes, options: ReadOptions) -> Table:
    """.xls, .xlsb and .ods."""
    from python_calamine import CalamineWorkbook

    book = CalamineWorkbook.from_filelike(io.BytesIO(data))

    def rows(name: str) -> SheetRows:
        sheet = book.get_sheet_by_name(name).to_python(skip_empty_area=False)
        # Every number comes as a float, and a header such as 2020 should not look like one.
        return (
            [int(c) if isinstance(c, float) and c % 1 == 0 and abs(c) < 1e15 else c for c in row]
            for row in sheet
        )

    return _first_table({name: partial(rows, name) for name in book.sheet_names}, options)


def _first_table(sheets: Mapping[str, Callable[[], SheetRows]], options: ReadOptions) -> Table:
    if options.sheet and options.sheet not in sheets:
        raise InputError(
            f"There is no sheet {options.sheet!r}. {suggestion(options.sheet, sheets)}"
        )
    failures = []
    for title in [options.sheet] if options.sheet else sheets:
        try:
            table = _read_sheet(sheets[title](), options)
        except InputError as error:
            failures.append(error)
            continue
        if len(sheets) > 1:
            table.notes.append(f"sheets other than {title!r} (see {flag.sheet})")
        return table
    raise failures[0]


def _read_sheet(sheet: SheetRows, options: ReadOptions) -> Table:
    rows = (list(map(as_text, row)) for row in sheet)
    head = list(islice(rows, HEAD_ROWS))
    width = max(map(filled_width, head), default=0)
    head = [(row + [""] * width)[:width] if not is_blank(row) else [] for row in head]
    layout = find_layout(head, options)
    body = chain(head[layout.start :], rows)
    return collect_rows(enumerate(body, layout.start + 1), layout)
