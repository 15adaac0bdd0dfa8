import zipfile

import numpy as np
import pandas as pd
import pytest
from support import path, read

from fouinfer.messages.errors import InputError

VALUES = path(99)
FRAME = pd.DataFrame({"date": pd.date_range("2021-01-01", periods=100, freq="2D"), "x": VALUES})
TIMES = np.arange(100) * 2.0


@pytest.mark.parametrize(
    ("name", "write"),
    [
        ("f.xlsx", lambda name: FRAME.to_excel(name)),
        ("f.xlsx", lambda name: FRAME.to_excel(name, index=False, startrow=3, startcol=2)),
        ("f.parquet", lambda name: FRAME.to_parquet(name)),
        ("f.parquet", lambda name: FRAME.set_index("date").tz_localize("UTC").to_parquet(name)),
        ("f.npy", lambda name: np.save(name, np.c_[TIMES, VALUES])),
        ("f.npy", lambda name: np.save(name, np.array([TIMES, VALUES], dtype=">f8"))),
        ("f.npy", lambda name: np.save(name, FRAME.to_records(index=False))),
        ("f.npz", lambda name: np.savez_compressed(name, t=TIMES, x=VALUES, rate=0.5)),
    ],
)
def test_formats_are_known_by_content(tmp_path, name, write):
    write(tmp_path / name)
    (series,) = read((tmp_path / name).rename(tmp_path / "export"))
    assert series.dt == 2
    assert series.stretches[0] == pytest.approx(VALUES, rel=1e-14)


@pytest.mark.parametrize(
    ("unit", "step", "dt"),
    [("ns", 1826 * 86400 * 10**9, 1826), ("ns", 7, 7e-9), ("M", 1, 30.436875)],
)
def test_timestamps_neither_round_nor_overflow(tmp_path, unit, step, dt):
    origin = int(np.datetime64("1700-01", unit).astype(np.int64))
    stamps = np.array([origin + k * step for k in range(100)], dtype=f"datetime64[{unit}]")
    np.savez(tmp_path / "f.npz", t=stamps, x=VALUES)
    (series,) = read(tmp_path / "f.npz")
    assert series.dt == pytest.approx(dt, rel=1e-3, abs=0)
    assert series.stretches[0] == pytest.approx(VALUES)


def test_the_first_sheet_with_data_is_read_unless_one_is_named(tmp_path):
    with pd.ExcelWriter(tmp_path / "f.xlsx") as book:
        pd.DataFrame({"About": ["A buoy"]}).to_excel(book, sheet_name="notes", index=False)
        FRAME.to_excel(book, sheet_name="first")
        FRAME.assign(x=-VALUES).to_excel(book, sheet_name="second")
    assert read(tmp_path / "f.xlsx")[0].stretches[0] == pytest.approx(VALUES)
    assert read(tmp_path / "f.xlsx", sheet="second")[0].stretches[0] == pytest.approx(-VALUES)


def test_objects_are_never_unpickled(tmp_path):
    np.savez(tmp_path / "f.npz", x=VALUES.astype(object))
    with pytest.raises(InputError, match="never unpickled"):
        read(tmp_path / "f.npz")


@pytest.mark.parametrize("suffix", ["xlsx", "parquet", "csv.gz"])
def test_a_truncated_file_is_a_clear_error(tmp_path, suffix):
    name = tmp_path / f"f.{suffix}"
    {"xlsx": FRAME.to_excel, "parquet": FRAME.to_parquet, "csv.gz": FRAME.to_csv}[suffix](name)
    name.write_bytes(name.read_bytes()[:900])
    with pytest.raises(InputError, match="again"):
        read(name)


def test_a_padded_workbook_is_refused_before_it_is_unpacked(tmp_path):
    with zipfile.ZipFile(tmp_path / "f.xlsx", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/workbook.xml", b" " * 110_000_000)
    with pytest.raises(InputError, match="past the limit"):
        read(tmp_path / "f.xlsx")
