"""report.html: one file, with its figures inside it, that needs no network."""

import base64
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from html import escape

from fouinfer.experiments.report.readable import Result, as_text, heading_of
from fouinfer.experiments.report.tables import ResultTable

STYLE = """
body { font: 15px/1.5 system-ui, sans-serif; color: #1a1a1a; max-width: 88em; margin: 2em auto }
body { padding: 0 1em }
h2 { margin-top: 2em; border-bottom: 1px solid #ccc }
.table { overflow: auto; max-height: 40em; margin-bottom: 1.5em }
table { border-collapse: collapse; font-variant-numeric: tabular-nums }
th, td { padding: .15em .7em; text-align: right; white-space: nowrap }
th { position: sticky; top: 0; background: white; box-shadow: 0 1px #666 }
.words { text-align: left }
tbody tr:nth-child(even) { background: #f4f4f4 }
.trouble { color: #a33a00 }
figure { margin: 2em 0 }
img { max-width: 100% }
figcaption { color: #444 }
"""
# A PNG has this many pixels to a point of the page.
PIXEL_RATIO = 1.4


@dataclass(frozen=True)
class Picture:
    """`file` is where it was saved, within the folder."""

    file: str
    caption: str
    png: bytes


@dataclass(frozen=True)
class Page:
    """All its text is plain, and is escaped here."""

    title: str
    alerts: Sequence[str]
    design: Sequence[str]
    tables: Sequence[ResultTable]
    further_tables: Sequence[ResultTable]
    troubles: Sequence[str]
    pictures: Sequence[Picture]
    provenance: Sequence[str]

    def html(self) -> str:
        further = (
            f"<details><summary>tables/{escape(each.file)}</summary>{_table(each)}</details>"
            for each in self.further_tables
        )
        parts = [
            '<!DOCTYPE html><html lang="en"><head><meta charset="utf-8">',
            '<meta name="viewport" content="width=device-width">',
            f"<title>{escape(self.title)}</title><style>{STYLE}</style></head><body>",
            f"<h1>{escape(self.title)}</h1>",
            *(f'<p class="trouble"><strong>{escape(each)}</strong></p>' for each in self.alerts),
            f"<h2>Design</h2>{_items(self.design)}<h2>Results</h2>",
            "<p>Each ± is a Monte Carlo standard error, and the best of a comparison is in bold. "
            "Measures leave out the paths that failed.</p>",
            *(f"<h3>{escape(each.title)}</h3>{_table(each)}" for each in self.tables),
            *further,
            f"<h2>Failures and warnings</h2>{_items(self.troubles or ['There were none.'])}",
            "<h2>Figures</h2>",
            *(_figure(number, each) for number, each in enumerate(self.pictures, 1)),
            f"<h2>To reproduce it</h2>{_items(self.provenance)}</body></html>",
        ]
        return "\n".join(parts) + "\n"


def _items(lines: Iterable[str]) -> str:
    return "<ul>" + "".join(f"<li>{escape(line)}</li>" for line in lines) + "</ul>"


def _table(table: ResultTable) -> str:
    names = table.readable_columns
    is_words = {n: all(isinstance(row.get(n) or "", str) for row in table.rows) for n in names}
    kinds = {name: ' class="words"' if is_words[name] else "" for name in names}
    head = "".join(
        f"<th{kinds[name]}>{escape(name if name in table.labels else heading_of(name))}</th>"
        for name in names
    )
    body = []
    for row in table.rows:
        cells = "".join(f"<td{kinds[name]}>{_cell(row.get(name))}</td>" for name in names)
        kind = ' class="trouble"' if row.get("failed") else ""
        body.append(f"<tr{kind}>{cells}</tr>")
    rows = "\n".join(body)
    whole = f"<table><thead><tr>{head}</tr></thead><tbody>{rows}</tbody></table>"
    return f'<div class="table">{whole}</div>'


def _cell(value: object) -> str:
    text = escape(as_text(value))
    return f"<strong>{text}</strong>" if isinstance(value, Result) and value.is_best else text


def _figure(number: int, picture: Picture) -> str:
    data, caption = base64.b64encode(picture.png).decode(), escape(picture.caption)
    width = round(int.from_bytes(picture.png[16:20]) / PIXEL_RATIO)  # from the PNG's header
    return (
        f'<figure><img src="data:image/png;base64,{data}" width="{width}" alt="{caption}">'
        f"<figcaption><strong>Figure {number}.</strong> {caption} "
        f"(<code>{escape(picture.file)}</code>)</figcaption></figure>"
    )
