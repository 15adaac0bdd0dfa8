"""The tracks XML of TrackMate and of the ISBI 2012 tracking challenge. No entity is expanded."""

import re
from xml.parsers import expat

import numpy as np

from fouinfer import checks
from fouinfer.errors import InputError
from fouinfer.files.options import ReadOptions
from fouinfer.files.table import Column, Table

SIGNATURE = re.compile(rb"\s*<.*?<(particle|TrackMate)[\s>/]", re.DOTALL)
TIME_UNITS = {"s": "seconds", "sec": "seconds", "min": "minutes", "h": "hours", "frame": "frames"}


def read_tracks_xml(data: bytes, options: ReadOptions) -> Table:
    """Each <particle> is a track of <detection t= x= y= z=>, in which t counts frames."""
    parser, about, rows, particles = expat.ParserCreate(), dict[str, str](), [], list[str]()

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
    unit = TIME_UNITS.get(unit, unit) if unit else None
    return Table(columns, lines.astype(int), notes=notes, groups=("particle",), time_unit=unit)
