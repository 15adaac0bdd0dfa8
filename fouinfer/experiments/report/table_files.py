"""A sweep's tables, and what writes each of their files."""

from collections.abc import Sequence
from functools import partial
from pathlib import Path

from fouinfer.experiments.report.latex import write_latex
from fouinfer.experiments.report.preset_tables import COMPARISONS, TABLES
from fouinfer.experiments.report.readable import as_text
from fouinfer.experiments.report.tables import ResultTable
from fouinfer.experiments.tidy import Summary
from fouinfer.files.writing import Writers, write_csv, write_markdown


def tables_of(summary: Summary) -> list[ResultTable]:
    name = summary.config.experiment.name
    tables = TABLES[name](summary.rows)
    if summary.config.compare and name in COMPARISONS:
        tables += COMPARISONS[name](summary.rows)
    return tables


def table_writers(tables: Sequence[ResultTable], summary: Summary, latex: bool) -> Writers:
    files: Writers = {}
    for table in tables:
        if latex:
            files[f"tables/{Path(table.file).stem}.tex"] = partial(write_latex, table=table)
        name = f"tables/{table.file}"
        if table.title:
            files[name] = partial(_write_readable, table=table)
        else:
            records = summary.to_digits(table.rows)
            files[name] = partial(write_csv, columns=table.columns, records=records)
    return files


def _write_readable(path: Path, table: ResultTable) -> None:
    records = [{name: as_text(value) for name, value in row.items()} for row in table.rows]
    write_markdown(path, table.title, table.readable_columns, records)
