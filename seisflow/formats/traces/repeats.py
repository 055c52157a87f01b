"""Tells apart the records of a line that share a shot number."""

from collections.abc import Iterator

import numpy as np

from seisflow.core.headers import DEAD
from seisflow.formats.traces.census import Census
from seisflow.formats.traces.line_geometry import occurrence
from seisflow.formats.traces.trace_codes import DUMMY, SEISMIC, UNKNOWN


def shot_repeats(census: Census) -> np.ndarray | None:
    """For each trace, how many earlier records have its shot number; None if no number repeats.

    A number repeats only if one of its channels does, on the same kind of sensor. So a shot whose traces are scattered
    through the files, or recorded by hydrophones and geophones, stays whole.
    """
    if not (census.has("shot") and census.has("channel")):
        return None
    shots, channels, kinds = (census.identity(name) for name in ("shot", "channel", "trace_id"))
    kinds = np.select([kinds == UNKNOWN, kinds == DUMMY], [SEISMIC, DEAD], kinds)
    several_sensors = len(set(np.unique(kinds).tolist()) - {DEAD}) > 1
    # Among several kinds of sensor a dead trace could be any of them, so it is evidence of nothing.
    counted = kinds != DEAD if several_sensors else np.ones(len(kinds), bool)
    sensors = channels.astype(np.int64) << 16 | (kinds & 0xFFFF if several_sensors else 0)

    order = np.lexsort((sensors, shots))
    order = order[counted[order]]
    twice = (np.diff(shots[order]) == 0) & (np.diff(sensors[order]) == 0)
    if not twice.any():
        return None
    affected = np.flatnonzero(np.isin(shots, shots[order[1:][twice]]))
    affected = affected[np.argsort(shots[affected], kind="stable")]
    moments, repeats = census.identity("moment"), np.zeros(len(shots), np.int32)
    for rows in np.split(affected, np.flatnonzero(np.diff(shots[affected])) + 1):
        live = counted[rows]
        records = occurrence(sensors[rows][live]).max() + 1
        for labels in _divisions(rows, channels[rows], moments[rows]):
            if labels.max() + 1 == records and not occurrence(sensors[rows][live] * records + labels[live]).any():
                break
        else:
            labels = np.minimum(occurrence(sensors[rows]), records - 1)
        repeats[rows] = labels
    return repeats


def _divisions(rows: np.ndarray, channels: np.ndarray, moments: np.ndarray) -> Iterator[np.ndarray]:
    """Ways to divide one shot number's traces into records, the most trustworthy first."""
    _, firsts, labels = np.unique(moments, return_index=True, return_inverse=True)
    yield np.argsort(np.argsort(firsts))[labels]
    apart, steps = np.diff(rows) > 1, np.diff(channels)
    for breaks in (apart, apart | (steps < 0), apart | (steps > 0)):
        yield np.cumsum(np.append(False, breaks))
