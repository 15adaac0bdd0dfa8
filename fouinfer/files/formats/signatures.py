"""Formats that are known by their first bytes, and not read."""

import re

from fouinfer.messages.errors import InputError

UNPACK, EXPORT = "Unpack it first", "Export it as CSV"
# A later line wins, so HTML is not called XML.
SIGNATURES = (
    (
        rb"\s*<(\?xml|[A-Za-z][\w:]*(\s+[\w:]+=[^>]*)?>\s*<[A-Za-z][^>]*>\s*[^,;\t\d\s])",
        "XML",
        EXPORT,
    ),
    (rb'\s*(\{\s*"|\[\s*[{\[]|\[\s*(-?[\d.eE+-]+\s*,\s*){3})', "JSON", EXPORT),
    (rb"(?i)\s*<(!doctype html|html|table)[\s>]", "HTML", EXPORT),
    (rb"%PDF-", "PDF", EXPORT),
    (rb"SQLite format 3", "an SQLite database", EXPORT),
    (rb"ARROW1|FEA1", "Arrow or Feather", "Save it as Parquet or CSV"),
    (rb"\x80[\x02-\x05]", "a Python pickle, which is never opened", EXPORT),
    (rb"RD[XAB][23]\n|X\n\0\0\0[\x02\x03]", "R data", EXPORT),
    (rb"\$FL[23]@", "SPSS data", EXPORT),
    (rb"<stata_dta>", "Stata data", EXPORT),
    (rb"TDSm", "LabVIEW TDMS", EXPORT),
    (rb"SIMPLE  =", "FITS", EXPORT),
    (rb"GRIB.{3}[\x01\x02]", "GRIB", EXPORT),
    (rb"\x0e\x03\x13\x01", "HDF4", EXPORT),
    (rb"RIFF.{4}WAVE|fLaC\0|OggS\0", "sound", EXPORT),
    (rb"\x89PNG|\xff\xd8\xff|II\*\0|MM\0\*|GIF8[79]a", "an image", "Export its numbers as CSV"),
    (rb"BZh\d1AY", "a bzip2 archive", UNPACK),
    (rb"\xfd7zXZ", "an xz archive", UNPACK),
    (rb"\x28\xb5\x2f\xfd", "a Zstandard archive", UNPACK),
    (rb"7z\xbc\xaf|Rar!\x1a", "a 7z or RAR archive", UNPACK),
    (rb".{257}ustar[\0 ]", "a tar archive", UNPACK),
)


def refuse_other_formats(data: bytes) -> None:
    for pattern, name, remedy in reversed(SIGNATURES):
        if re.match(pattern, data[:1024], re.DOTALL):
            raise InputError(f"This file is {name}, which fouinfer does not read. {remedy}.")
