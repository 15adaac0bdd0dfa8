"""Which track each row belongs to, and columns that label tracks though nobody said so."""

import re
from dataclasses import dataclass

import numpy as np

from fouinfer.files.cells import MISSING, Kind, tidy, words
from fouinfer.files.lazy import pd
from fouinfer.files.table import Column
from fouinfer.messages.errors import InputError
from fouinfer.messages.wording import flag
from fouinfer.runtime.arrays import Floats, Integers

LABEL_WORDS = {
    *("track", "trajectory", "traj", "particle", "id", "trackid", "object", "cell", "individual"),
    *("animal", "subject", "trial", "movie", "video", "file", "station", "symbol", "ticker"),
}
FILLER_WORDS = {"no", "n", "nr", "num", "number", "idx", "index", "name", "label", "identifier"}
LEAP = 8
# How programs write a label that they held as a float: 3.0 or 3.000e+00 for 3.
PRINTED_FLOAT = re.compile(r"-?(0|[1-9]\d*)\.(0*|\d*[eE][+-]\d+)")


@dataclass(frozen=True)
class Tracks:
    """Each row's track, numbered by first appearance, or −1; and each track's group labels."""

    codes: Integers
    labels: list[tuple[str, ...]]


def find_tracks(groups: list[Column]) -> Tracks:
    tracks = Tracks(np.zeros(groups[0].cells.size, dtype=np.int64), [()])
    for column in groups:
        # A track's rows mostly come together, so only the first of each run is looked up.
        cells = column.cells
        firsts = np.flatnonzero(np.append(True, cells[1:] != cells[:-1]))
        own, distinct = pd.factorize(cells[firsts], use_na_sentinel=False)
        if not column.is_text and column.kind is Kind.NUMBER and _are_whole(distinct):
            merged = np.arange(distinct.size)
            names = np.array([*map(str, distinct.astype(int).tolist())], object)
        else:
            texts = [_label(cell) or None for cell in distinct.tolist()]
            merged, names = pd.factorize(np.array(texts, object))
        if not names.size:
            raise InputError(f"Column {column.name!r} is empty. Choose another {flag.group}.")
        codes = merged[own].repeat(np.diff(firsts, append=cells.size))
        if tracks.labels == [()]:
            tracks = Tracks(codes, [(name,) for name in names.tolist()])
            continue
        known, joint = (codes >= 0) & (tracks.codes >= 0), np.full(codes.size, -1)
        joint[known], pairs = pd.factorize((tracks.codes * names.size + codes)[known])
        labels = [(*tracks.labels[p // names.size], names[p % names.size]) for p in pairs.tolist()]
        tracks = Tracks(joint, labels)
    return tracks


def _are_whole(numbers: Floats) -> bool:
    return bool((np.abs(numbers) < 1e15).all() and (numbers == np.round(numbers)).all())


def _label(cell: object) -> str:
    """As it was typed, so 1.1 is not 1.10, nor 07 7. An empty label names no track."""
    if isinstance(cell, float):
        return "" if np.isnan(cell) else f"{cell:.15g}"
    text = tidy(str(cell))
    if text.lower() in MISSING:
        return ""
    return f"{float(text):.15g}" if PRINTED_FLOAT.fullmatch(text) else text


def has_label_name(column: Column) -> bool:
    name = set(words(column.name)) - FILLER_WORDS
    return bool(name) and (name <= LABEL_WORDS or words(column.name)[-1] in ("id", "identifier"))


def splits_tracks(column: Column, tracks: Integers | None, values: Floats | None) -> bool:
    """Whether it seldom changes within a track, and has a label's name or `values` leap there."""
    cells = column.cells
    if column.kind not in (Kind.NUMBER, Kind.WORD):
        return False
    if not column.is_text and (np.nan_to_num(cells[:100], posinf=0, neginf=0) % 1).any():
        return False
    if has_label_name(column):
        codes = pd.factorize(cells)[0]
        owners = np.zeros_like(codes) if tracks is None else tracks
        pairs = pd.unique((owners * (codes.max() + 1) + codes)[codes >= 0]).size
        return bool(owners.max() + 1 < pairs <= 0.7 * cells.size)
    if tracks is not None or values is None:
        return False
    changes = np.flatnonzero(cells[1:] != cells[:-1])
    if not 0 < changes.size < cells.size / 5 or len(set(cells[changes].tolist())) < changes.size:
        return False
    steps = np.nan_to_num(np.abs(np.diff(values)))
    return bool(np.median(steps[changes]) > LEAP * np.median(steps) > 0)
