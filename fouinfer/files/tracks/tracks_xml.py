"""The tracks XML of TrackMate and of the ISBI 2012 tracking challenge. No entity is expanded."""

import codecs
import re
from contextlib import suppress
from xml.parsers import expat

import numpy as np

from fouinfer.files.cells import TIME_UNITS
from fouinfer.files.options import ReadOptions
from fouinfer.files.source import to_utf8
from fouinfer.files.table import Column, Table
from fouinfer.messages import checks
from fouinfer.messages.errors import InputError
from fouinfer.messages.wording import flag

SIGNATURE = re.compile(rb"[\xef\xbb\xbf\xfe\xff\s]*<.*?<(particle|TrackMate)[\s>/]", re.DOTALL)
DECLARED = re.compile(rb"""\s*<\?xml[^>]*encoding=["'](?!utf)([\w.:-]+)""", re.IGNORECASE)


def is_tracks_xml(data: bytes) -> bool:
    return bool(SIGNATURE.match(data[:4096].replace(b"\0", b"")))  # zeros pad ASCII in UTF-16


def _declared_encoding(data: bytes) -> str | None:
    """None if Python does not know it, or if it is a UTF, which the bytes tell more reliably."""
    if declared := DECLARED.match(data):
        with suppress(LookupError):
            return codecs.lookup(declared[1].decode()).name
    return None


def read_tracks_xml(data: bytes, options: ReadOptions) -> Table:
    """Each <particle> is a track of <detection t= x= y= z=>, in which t counts frames."""
    data, assumed = to_utf8(data, options.encoding or _declared_encoding(data))
    parser = expat.ParserCreate("utf-8")
    about = dict[str, str]()
    rows = []
    particles = list[str]()

    def start(tag: str, attributes: dict[str, str]) -> None:
        if tag == "TrackMate":
            raise InputError(
                "This XML is a whole TrackMate session. Use its 'Export tracks to XML file', or "
                "export its spots as CSV."
            )
        if tag == "detection":
            place = map(float, (attributes["x"], attributes["y"], attributes.get("z", 0)))
            rows.append((parser.CurrentLineNumber, len(particles), float(attributes["t"]), *place))
        elif tag == "particle":
            particles.append(tag)
        else:
            about.update(attributes)

    def refuse(*_: object) -> None:
        raise InputError("This XML declares entities, which are never expanded. Remove them.")

    parser.StartElementHandler, parser.EntityDeclHandler = start, refuse
    try:
        parser.Parse(data, True)
    except InputError:
        raise
    except (expat.ExpatError, KeyError, ValueError) as error:
        raise InputError(
            f"Line {parser.CurrentLineNumber} of this tracks XML cannot be read ({error}). Mend it."
        ) from None
    if not rows:
        raise InputError("This XML holds no <detection> of a <particle>. Export the tracks as CSV.")
    lines, tracks, frames, *axes = np.array(rows).T.copy()
    if options.frame_interval or options.dt:
        about.update(frameInterval="1", timeUnits="")
    interval = checks.positive("frameInterval", about.get("frameInterval", 1))
    columns = [Column("particle", tracks), Column("t", frames * interval)]
    columns += [Column(n, a, by_default=bool(np.ptp(a))) for n, a in zip("xyz", axes, strict=True)]
    unit = about.get("timeUnits")
    notes = [f"positions in {about['spaceUnits']}"] if about.get("spaceUnits") else []
    if assumed:
        notes.append(f"text taken as {assumed} (see {flag.encoding})")
    unit = TIME_UNITS.get(unit, unit) if unit else None
    return Table(columns, lines.astype(int), notes=notes, groups=("particle",), time_unit=unit)
