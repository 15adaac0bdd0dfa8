"""The tracks XML of TrackMate and of the ISBI challenge."""

import pytest
from support import CASES, read

import fouinfer

SPOTS = "".join(
    f'<detection t="{t}" x="{t * t % 7}" y="{t % 3}" z="0"/>\n' for t in (3, 4, 5, 7, 8)
)
PARTICLES = f"<particle>{SPOTS}</particle>" * 2
TRACKMATE = f'<Tracks frameInterval="0.05" spaceUnits="µm" timeUnits="sec">{PARTICLES}</Tracks>'
ISBI = f'<root><TrackContestISBI2012 SNR="7">{PARTICLES}</TrackContestISBI2012></root>'


@pytest.fixture
def saved(tmp_path):
    def write(text):
        (tmp_path / "f").write_text(f'<?xml version="1.0" encoding="UTF-8"?>\n{text}', "utf-8")
        return tmp_path / "f"

    return write


def test_the_case(cli):
    table = fouinfer.read(CASES / "tracks.xml")
    assert (list(table), len(table), table.x[0]) == (["t", "particle", "x", "y"], 30, 1.126)
    assert cli("fit --json --axes x,y", CASES / "tracks.xml").records[0]["n"] == 58


@pytest.mark.parametrize(
    ("text", "options", "dt", "unit"),
    [
        (TRACKMATE, {}, 0.05, "seconds"),
        (TRACKMATE, {"frame_interval": 2}, 2, None),
        (ISBI, {}, 1, None),
    ],
)
def test_tracks_keep_their_gaps_and_their_unit(saved, text, options, dt, unit):
    found = read(saved(text), **options)
    assert [each.name for each in found] == ["x [1]", "y [1]", "x [2]", "y [2]"]
    assert (found[0].dt, found[0].time_unit) == (pytest.approx(dt), unit)
    assert list(found[2].traces[0].positions) == [0, 1, 2, 4, 5]


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (f'<!DOCTYPE a [<!ENTITY e "1">]>{TRACKMATE}', "never expanded"),
        (TRACKMATE[:-30], "Line 11"),
        (TRACKMATE.replace('x="4"', 'x="four"'), "Line 4"),
        (TRACKMATE.replace(' x="4"', ""), "Line 4"),
        ('<TrackMate version="7"><Model/></TrackMate>', "Export tracks"),
    ],
)
def test_a_refusal_names_its_cause(saved, text, words):
    with pytest.raises(fouinfer.InputError, match=words):
        fouinfer.read(saved(text))
