"""report.html: one file, with its figures inside it, that needs no network."""

import base64
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from html import escape

from fouinfer.experiments.report.readable import Names, Number
from fouinfer.experiments.report.shown import Entry, Shown
from fouinfer.experiments.report.tables import ResultTable

STYLE = """
body { font: 15px/1.5 system-ui, sans-serif; color: #1a1a1a; max-width: 76em; margin: 2em auto }
body { padding: 0 1em; overflow-wrap: break-word }
p, li, dl, figcaption, summary { max-width: 52em }
h2 { margin-top: 2em; border-bottom: 1px solid #ccc }
.table { overflow: auto; max-height: 40em; margin-bottom: 1.5em }
table { border-collapse: collapse; font-variant-numeric: tabular-nums }
th, td { padding: .15em .7em; text-align: right; white-space: nowrap }
thead { position: sticky; top: 0; background: white; box-shadow: 0 1px #666 }
th.group { text-align: center; border-bottom: 1px solid #999; border-left: .6em solid white }
td strong { font-weight: inherit; -webkit-text-stroke: .06em } /* as wide as the digits above it */
.words { text-align: left }
tbody tr:nth-child(even) { background: #f4f4f4 }
.trouble { color: #a33a00 }
figure { margin: 2em 0 }
img { max-width: 100% }
figcaption, code, .note { color: #444 }
.note { margin: -1em 0 1.5em; font-size: 90% }
dt { font-weight: bold; float: left; margin-right: .6em }
dd { margin: 0 0 .3em }
pre { white-space: pre-wrap; background: #f4f4f4; padding: .6em }
"""
# A PNG has this many pixels to a point of the page.
PIXEL_RATIO = 1.4
MOST_FOLDED_TABLES = 60


@dataclass(frozen=True)
class Picture:
    """`file` is where it was saved, within the folder."""

    file: str
    caption: str
    png: bytes


@dataclass(frozen=True)
class Page:
    """All its text is plain, and is escaped here. The first of its `pictures` is the main one."""

    title: str
    findings: Sequence[str]
    alerts: Sequence[str]
    pictures: Sequence[Picture]
    tables: Sequence[ResultTable]
    names: Names
    troubles: Sequence[str]
    glossary: Sequence[tuple[str, str]]
    design: Sequence[str]
    command: str
    provenance: Sequence[str]

    @property
    def captions(self) -> dict[str, str]:
        """The caption of each table and figure, by its file."""
        tables = {f"tables/{each.file}": each.caption or each.title for each in self.tables}
        return tables | {each.file: each.caption for each in self.pictures}

    def html(self) -> str:
        figures = [_figure(number, each) for number, each in enumerate(self.pictures, 1)]
        terms = "".join(f"<dt>{escape(a)}</dt><dd>{escape(b)}</dd>" for a, b in self.glossary)
        parts = [
            '<!DOCTYPE html><html lang="en"><head><meta charset="utf-8">',
            '<meta name="viewport" content="width=device-width">',
            f"<title>{escape(self.title)}</title><style>{STYLE}</style></head><body>",
            f"<h1>{escape(self.title)}</h1>{_items(self.findings)}",
            *(f'<p class="trouble"><strong>{escape(each)}</strong></p>' for each in self.alerts),
            *figures[:1],
            "<h2>Tables</h2>",
            *self._tables(),
            f"<h2>What the names mean</h2><dl>{terms}</dl>",
            f"<h2>Design</h2>{_items(self.design)}",
            f"<h2>Failures and warnings</h2>{_items(self.troubles or ['There were none.'])}",
            *(["<h2>Further figures</h2>", *figures[1:]] if len(figures) > 1 else []),
            f"<h2>To reproduce it</h2><pre>{escape(self.command)}</pre>",
            f"{_items(self.provenance)}</body></html>",
        ]
        return "\n".join(parts) + "\n"

    def _tables(self) -> Iterator[str]:
        """The long table of all measures, and those for programs, are folded away."""
        main = [each for each in self.tables if each.title and each.file != "summary.md"]
        main = main or [each for each in self.tables if each.title]
        folded = [each for each in self.tables if not any(each is other for other in main)]
        for number, table in enumerate([*main, *folded[:MOST_FOLDED_TABLES]], 1):
            text = escape((table.caption or table.title).removesuffix("."))
            caption = f"<strong>Table {number}.</strong> {text}."
            caption += f" (<code>tables/{escape(table.file)}</code>)"
            if number <= len(main):
                yield f"<p>{caption}</p>{_table(table, self.names)}"
            else:
                yield f"<details><summary>{caption}</summary>{_table(table, self.names)}</details>"


def _items(lines: Iterable[str]) -> str:
    return "<ul>" + "".join(f"<li>{escape(line)}</li>" for line in lines) + "</ul>"


def _table(table: ResultTable, names: Names) -> str:
    shown = Shown.of(table, names)
    kinds = [' class="words"' if shown.is_words(k) else "" for k in range(len(shown.head[0]))]
    head = [
        "".join(
            f'<th colspan="{width}" class="{label.text and "group"}">{escape(label.text)}</th>'
            for label, width in shown.spans(level)
        )
        for level in range(len(shown.head) - 1)
    ]
    last = zip(kinds, shown.head[-1], strict=True)
    head.append("".join(f"<th{kind}>{escape(label.text)}</th>" for kind, label in last))
    body = []
    for row, entries in zip(table.rows, shown.body, strict=True):
        cells = "".join(
            f"<td{k}>{_cell(each)}</td>" for k, each in zip(kinds, entries, strict=True)
        )
        kind = ' class="trouble"' if row.get("failed") else ""
        body.append(f"<tr{kind}>{cells}</tr>")
    heads, rows = "".join(f"<tr>{each}</tr>" for each in head), "\n".join(body)
    html = f'<div class="table"><table><thead>{heads}</thead><tbody>{rows}</tbody></table></div>'
    notes = shown.notes("±")
    if any(row.get("failed") for row in table.rows):
        notes.append("Measures leave out the paths that failed.")
    return html + (f'<p class="note">{escape(" ".join(notes))}</p>' if notes else "")


def _cell(entry: Entry) -> str:
    """A note goes before its number, so that the decimals stay in line."""
    if not isinstance(entry, Number):
        return escape(entry.text)
    text = escape(entry._replace(note="").text)
    note = f'<span class="trouble">({escape(entry.note)})</span> ' if entry.note else ""
    return note + (f"<strong>{text}</strong>" if entry.is_best else text)


def _figure(number: int, picture: Picture) -> str:
    data, caption = base64.b64encode(picture.png).decode(), escape(picture.caption)
    width = round(int.from_bytes(picture.png[16:20]) / PIXEL_RATIO)  # from the PNG's header
    return (
        f'<figure><img src="data:image/png;base64,{data}" width="{width}" alt="{caption}">'
        f"<figcaption><strong>Figure {number}.</strong> {caption} "
        f"(<code>{escape(picture.file)}</code>)</figcaption></figure>"
    )
