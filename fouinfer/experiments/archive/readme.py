"""An archive's README.md.

It answers the Author Contributions Checklist of the Journal of the American Statistical
Association, and the Biometrical Journal's checklist for code and data supplements.
"""

import shlex
from collections.abc import Iterable, Iterator, Mapping, Sequence

from fouinfer.experiments.archive.installing import WHEEL, origin_in_words
from fouinfer.experiments.report.design_text import design_in_words
from fouinfer.experiments.report.glossary import glossary
from fouinfer.experiments.store.folder import Store
from fouinfer.experiments.store.kept_code import CODE
from fouinfer.experiments.summary.cells import seconds_spent
from fouinfer.experiments.summary.tidy import Summary
from fouinfer.experiments.sweep_messages import call_with
from fouinfer.files.writing import markdown_table, markdown_text
from fouinfer.messages.text import readable_duration

OTHER_FILES = {
    "config.yaml": "The design of the study, with its seed.",
    "estimates.csv": "The intermediate results: a row for each path, estimator and target.",
    "summary.csv": "A row for each cell. A column NAME_se is the Monte Carlo error of NAME.",
    "report.html": "All the tables and figures on one page, with their captions.",
    "pieces/, run.json": "The same estimates as fouinfer stores them, and its record of the run.",
    "requirements.txt, software/": "The software, with its versions.",
}


def readme(name: str, summary: Summary, store: Store, captions: Mapping[str, str]) -> str:
    """The page for an archive of this name. `captions` are by the file of a table or figure."""
    terms = [f"{term}: {meaning}" for term, meaning in glossary(summary)]
    sections = {
        "What was computed": [_items(design_in_words(summary))],
        "Checking it": _checking(summary),
        "Making all of it again": _remaking(summary, store),
        "Tables and figures": [
            markdown_table(["File", "What it shows"], list(captions.items()), "---")
        ],
        "The other files": _files(store),
        "What the names mean": [_items(terms)],
        "Time, hardware and software": [_items(_provenance(summary, store))],
    }
    lines = [
        f"# Replication archive: {markdown_text(name)}",
        "This archive holds the design, code, intermediate results, tables and figures of a study "
        "that was run with fouinfer. It grants no licence: its authors and terms are those of the "
        "paper that it goes with.",
    ]
    for title, paragraphs in sections.items():
        lines += f"## {title}", *paragraphs
    return "\n\n".join(each.rstrip("\n") for each in lines) + "\n"


def _items(sentences: Iterable[str]) -> str:
    return "".join(f"- {markdown_text(each)}\n" for each in sentences)


def _shell(commands: Sequence[str]) -> str:
    return "\n".join(["```sh", *commands, "```"])


def _checking(summary: Summary) -> Iterator[str]:
    has_code = any(summary.config.parts.each_function())
    yield "You need Python 3.11 or later. Unpack this archive, and in its folder run:"
    yield _shell(
        [
            "python3 -m venv .venv",
            ". .venv/bin/activate",
            "pip install -r requirements.txt",
            "fouinfer check ." + (" --run-code" if has_code else ""),
        ]
    )
    yield (
        "On Windows, the first two lines are `py -m venv .venv` and `.venv\\Scripts\\activate`. "
        "Do not install fouinfer by its name: it is on no package index, and this archive holds it."
    )
    yield (
        "The check makes the summary and the tables again from the estimates. For up to a minute, "
        "it then computes randomly chosen paths of every cell again. It says what it compared, "
        "and ends with the status 1 at any difference. Add `--all` to compute every path."
    )
    if has_code:
        yield f"`--run-code` runs the authors' own files in `{CODE}/`, so read those first."


def _remaking(summary: Summary, store: Store) -> Iterator[str]:
    parts, kept = summary.config.parts, store.code
    up = "../" if kept.files else ""
    sweep = call_with("sweep", f"{up}config.yaml", {"output": f"{up}again"}, parts.by_flag, True)
    commands = [f"cd {CODE}"] if up else []
    if folders := dict.fromkeys(name for each in kept.functions.values() for name in each.folders):
        commands.append(f"export PYTHONPATH={shlex.quote(':'.join(folders))}")
    yield "These commands compute every path, table and figure anew, in the folder `again`:"
    yield _shell([*commands, sweep, f"fouinfer report {up}again"])
    yield (
        f"The seed is {summary.study.seed}. A path depends only on that, on its cell and on its "
        "number, so the results are the same on any number of cores. The sweep uses all the cores "
        "that it finds, and resumes if it is stopped. To see how far the results depend on "
        "chance, give it `--set seed=2` and another output folder."
    )
    if summary.study.revision != summary.config.revision:
        yield (
            "An earlier release of fouinfer computed these results. Some of its own methods have "
            "since changed, and the rows of those will differ."
        )


def _files(store: Store) -> Iterator[str]:
    kept, rows = store.code, dict(OTHER_FILES)
    own = {each.origin.rpartition(":")[0] for each in kept.functions.values()}
    rows |= {f"{CODE}/{each.origin}": f"The {name}." for name, each in kept.functions.items()}
    for name in (each for each in kept.files if each not in own):
        use = "Read" if name in kept.included else "Imported"
        rows[f"{CODE}/{name}"] = f"{use} by the study's code."
    yield markdown_table(["File", "What it is"], list(rows.items()), "---")
    if not kept.included:
        yield "The study reads no data. Every record in it is simulated."


def _provenance(summary: Summary, store: Store) -> Iterator[str]:
    record = store.record
    if seconds := record.get("seconds") or seconds_spent(summary.cells):
        length = readable_duration(seconds, "seconds", 2)
        yield f"The study took {length} of processor time. On k cores it takes about 1/k of that."
    else:
        yield "The processor time was not recorded."
    for each in record.get("machines", ()):
        yield "It ran on: " + "; ".join(f"{part} {value}" for part, value in each.items()) + "."
    if not record.get("machines"):
        yield "The hardware and the system were not recorded."
    for versions in (record["versions"], *record.get("earlier_versions", ())):
        yield "It was computed with " + ", ".join(f"{n} {v}" for n, v in versions.items()) + "."
    yield (
        f"The fouinfer that made this archive is in {WHEEL}. It was installed from "
        f"{origin_in_words()}."
    )
