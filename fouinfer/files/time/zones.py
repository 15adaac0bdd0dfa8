"""Local times as UTC. They repeat an hour when the clocks go back, and skip one in spring."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from fouinfer.files.lazy import pd
from fouinfer.files.table import Table
from fouinfer.messages.errors import InputError
from fouinfer.messages.findings import finding
from fouinfer.messages.wording import flag
from fouinfer.runtime.arrays import Integers, Mask


def to_utc(
    local: NDArray[Any], zone: str, is_local: Mask, tracks: Integers | None, table: Table
) -> NDArray[Any]:
    """A time of the repeated hour is the later one once its track's clock has stopped advancing."""
    index = pd.DatetimeIndex(local)
    readings = [
        index.tz_localize(zone, np.full(local.size, is_summer), "NaT").tz_convert(None).to_numpy()
        for is_summer in (True, False)
    ]
    early, late = np.minimum(*readings), np.maximum(*readings)
    if (absent := np.isnat(early) & ~np.isnat(local) & is_local).any():
        raise InputError(
            f"Line {table.lines[int(absent.argmax())]} has the time {index[absent.argmax()]}, "
            f"which the clocks of {zone} skipped. If the record keeps one offset all year, drop "
            f"{flag.timezone}."
        )
    repeated = np.flatnonzero((early < late) & is_local)
    owners = np.zeros(local.size, np.int64) if tracks is None else tracks
    nights = pd.DataFrame({"track": owners[repeated], "year": index.year[repeated]})
    unsure = []
    for places in nights.groupby(["track", "year"]).indices.values():
        rows = repeated[places]
        own = local[(owners == owners[rows[0]]) & ~np.isnat(local)]
        rows = rows[::-1] if own[0] > own[-1] else rows
        is_back = np.maximum.accumulate(local[rows[1:]] <= local[rows[:-1]])
        early[rows[1:][is_back]] = late[rows[1:][is_back]]
        if not is_back.any():
            unsure.append(table.lines[rows[0]])
    if unsure:
        table.findings.append(finding("clock_change.unsure", line=min(unsure), zone=zone))
    return np.where(is_local, early, local)


def may_be_clock_change(stamp: Any) -> bool:
    """Whether it lies in the nights on which clocks go back, north or south of the equator."""
    if not isinstance(stamp, np.datetime64):
        return False
    time = pd.Timestamp(stamp)
    is_night = time.hour in (23, 0, 1, 2, 3) and time.weekday() in (3, 4, 5, 6)
    return is_night and time.month in (2, 3, 4, 9, 10, 11)
