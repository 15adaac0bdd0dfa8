"""A sweep's tables, and what writes each of their files."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from pathlib import PurePath

from fouinfer.experiments.cell import Row
from fouinfer.experiments.report.comparison import comparison_of, published_tables
from fouinfer.experiments.report.described import described_table
from fouinfer.experiments.report.latex import PAGE_WIDTH, as_latex
from fouinfer.experiments.report.preset_tables import TABLES
from fouinfer.experiments.report.readable import Names, Result
from fouinfer.experiments.report.shown import Shown
from fouinfer.experiments.report.tables import ResultTable
from fouinfer.experiments.report.verdicts import order_tables
from fouinfer.experiments.summary.tidy import Summary
from fouinfer.files.writing import Writers, write_bytes, write_csv, write_markdown
from fouinfer.messages.latex import left_over


def tables_of(summary: Summary, more: Sequence[ResultTable] = ()) -> list[ResultTable]:
    """All the tables. The config's come first, and replace any of ours of the same name."""
    described = summary.config.presentation.tables
    ours = TABLES[summary.config.experiment.name](summary)
    ours += [
        *published_tables(summary, comparison_of(summary).entries),
        *order_tables(summary),
        *more,
    ]
    tables = [described_table(summary, *pair) for pair in described.items()]
    taken = {name.casefold() for name in described}
    for table in ours:
        path = PurePath(table.file)
        if path.stem not in described:
            tables.append(replace(table, file=unused_name(path.stem, taken) + path.suffix))
    return tables


def unused_name(stem: str, taken: set[str]) -> str:
    """A file name not yet `taken`, and added to those. Windows and a Mac ignore a name's case."""
    name, count = stem, 1
    while name.casefold() in taken:
        count += 1
        name = f"{stem}-{count}"
    taken.add(name.casefold())
    return name


def names_for_text(summary: Summary, table: ResultTable) -> Names:
    """In Markdown and a terminal, our own tables are headed by the names of the CSV files."""
    shown = summary.config.presentation
    return Names(shown.labels, symbols=PurePath(table.file).stem in shown.tables)


def table_writers(
    tables: Sequence[ResultTable], summary: Summary, latex: bool
) -> tuple[Writers, list[str]]:
    """The writers of the tables' files, and any warnings about them."""
    shown, files, letters = summary.config.presentation, Writers(), list[str]()
    warnings = []
    for table in tables:
        stem = PurePath(table.file).stem
        if latex or stem in shown.tables:
            text, width = as_latex(table, Names(shown.labels))
            if width > PAGE_WIDTH and stem in shown.tables:
                warnings.append(
                    f"Even in small type, tables/{stem}.tex is about {width - PAGE_WIDTH:.0f} pt "
                    "wider than an article's page. Move an axis from its columns to its rows, or "
                    "give it fewer digits or shorter labels."
                )
            letters += left_over(text)
            files[f"tables/{stem}.tex"] = partial(write_bytes, data=text.encode())
        if table.title:
            read = Shown.of(table, names_for_text(summary, table))
            columns = table.readable_columns
            files[f"tables/{stem}.md"] = partial(
                write_markdown,
                title=table.title,
                columns=columns,
                records=read.records(columns),
                headings=read.headings,
            )
        if stem in shown.tables or not table.title:
            flat = with_error_columns(table) if stem in shown.tables else table
            records = summary.to_digits(flat.rows, table.axes)
            files[f"tables/{stem}.csv"] = partial(write_csv, columns=flat.columns, records=records)
    if letters:
        warnings.append(
            f"LaTeX has no plain form for {' '.join(dict.fromkeys(letters))}, so the .tex files "
            "show their codes. Give each such name a label {text: …, latex: …}."
        )
    return files, warnings


def with_error_columns(table: ResultTable) -> ResultTable:
    """The table for programs, with each Monte Carlo standard error in a column NAME_se.

    A measure that stands in brackets after another gets a column too, such as mean_std.
    """
    columns, rows = list[str](), [Row(row) for row in table.rows]
    for name in table.columns:
        columns.append(name)
        if table.errors and any(isinstance(row.get(name), Result) for row in rows):
            columns.append(f"{name}_se")
            for row in rows:
                row[f"{name}_se"] = getattr(row.get(name), "se", None)
        for row in rows:
            if bracketed := getattr(row.get(name), "bracketed", None):
                row[other := f"{name}_{bracketed[0]}"] = bracketed[1]
                columns += [] if other in columns else [other]
    return replace(table, columns=columns, rows=rows)
