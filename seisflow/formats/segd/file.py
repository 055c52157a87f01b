"""SEG-D files of one record or many, read as their seismic traces."""

from collections.abc import Collection, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import BinaryIO

import numpy as np

from seisflow.core.errors import InputError
from seisflow.core.headers import DEAD, Headers
from seisflow.core.notices import notice, tally
from seisflow.formats.segd import notes, samples
from seisflow.formats.segd.blocks import BLOCK, TRACE_HEADER, has_format_code, label_size
from seisflow.formats.segd.record import ChannelSet, Record, read_record
from seisflow.formats.traces import encodings
from seisflow.formats.traces.input_spec import InputSpec
from seisflow.formats.traces.trace_codes import CROSS_LINE, HYDROPHONE, IN_LINE, SEISMIC, VERTICAL
from seisflow.formats.traces.trace_file import (
    CutShort,
    bytes_at,
    is_padding,
    opened,
    read_headers,
    read_records,
    size_of,
    stop_at_cut,
)

_ZEROED = (1, 2)  # trace edit codes
_EDIT_BYTE, _SENSOR_BYTE = 12, 21  # of the trace header, and of its first extension
_LONGEST_FILL = 1 << 20
# The `trace_id` of each sensor type: a hydrophone; then vertical, in-line and cross-line geophones and accelerometers.
_TRACE_IDS = np.full(256, float(SEISMIC))
_TRACE_IDS[[1, 2, 3, 4, 6, 7, 8]] = HYDROPHONE, *(VERTICAL, IN_LINE, CROSS_LINE) * 2


@dataclass(frozen=True, slots=True)
class _Run:
    channels: ChannelSet
    values: dict[str, float]
    first_channel: int


@dataclass(frozen=True, eq=False)
class SegdFile:
    """A `TraceFile`. Channels are numbered from 1 through a record's seismic channel sets."""

    path: Path
    dt: float
    count: int
    revision: str
    records: int
    descale: bool
    runs: tuple[_Run, ...]
    firsts: tuple[int, ...]  # the number of each run's first trace
    text: tuple[str, ...]

    def headers(self, rows: np.ndarray, names: Collection[str] | None = None) -> Headers:
        return _joined(
            [
                self._decode(run, own, read_headers(self.path, _starts(run.channels, own), _read_bytes(run.channels)))
                for run, own in self._by_run(rows)
            ]
        )

    def read(self, rows: np.ndarray, names: Collection[str]) -> tuple[np.ndarray, Headers]:
        blocks, headers = [], []
        for run, own in self._by_run(rows):
            channels = run.channels
            raw = read_records(self.path, _starts(channels, own), channels.stride)
            headers.append(self._decode(run, own, raw))
            blocks.append(samples.decode(raw[:, channels.header_bytes :], channels.code, channels.ns))
            if self.descale and channels.multiplier != 1:
                with np.errstate(over="ignore", invalid="ignore"):
                    blocks[-1] *= np.float32(channels.multiplier)
        if len(blocks) == 1:
            return blocks[0], headers[0]
        ns = max(block.shape[1] for block in blocks)
        return np.concatenate([np.pad(block, ((0, 0), (0, ns - block.shape[1]))) for block in blocks]), _joined(headers)

    def layout(self) -> dict[str, str]:
        channels = self.runs[0].channels
        return {
            "format": f"SEG-D revision {self.revision}",
            "sample format": f"{channels.code} ({samples.FORMATS[channels.code][0]})",
            "records": str(self.records),
            "first trace at byte": str(channels.start + 1),
            "trace header bytes": str(channels.header_bytes),
            "samples stored": str(channels.ns),
            "millivolts a count": f"{channels.multiplier:.6g}",
        }

    def _by_run(self, rows: np.ndarray) -> Iterator[tuple[_Run, np.ndarray]]:
        owners = np.searchsorted(self.firsts, rows, side="right") - 1
        for owner in np.unique(owners):
            yield self.runs[owner], rows[owners == owner] - self.firsts[owner]

    def _decode(self, run: _Run, rows: np.ndarray, raw: np.ndarray) -> Headers:
        channels = run.channels
        with opened(self.path) as file:
            expected = np.frombuffer(bytes_at(file, channels.start, TRACE_HEADER), np.uint8)
        for byte, what in ((3, "scan type"), (4, "channel set"), (10, "number of header extensions")):
            if len(wrong := np.flatnonzero(raw[:, byte - 1] != expected[byte - 1])):
                raise InputError(
                    f"{self.path}: byte {_starts(channels, rows)[wrong[0]] + byte}: the {what} of channel"
                    f" {run.first_channel + rows[wrong[0]]} is hexadecimal {raw[wrong[0], byte - 1]:02X} where its set"
                    f" has {expected[byte - 1]:02X}: the trace header is damaged, or bytes are missing before it"
                )
        shared = {"_samples": channels.ns, "_delay_ms": channels.delay_ms, **run.values}
        headers = {name: np.full(len(rows), float(value)) for name, value in shared.items()}
        if channels.header_bytes > TRACE_HEADER:
            headers |= _extension(raw[:, TRACE_HEADER:], channels)
        return headers | {
            "channel": run.first_channel + rows.astype(np.float64),
            "trace_id": np.where(np.isin(raw[:, _EDIT_BYTE - 1], _ZEROED), float(DEAD), headers.get("trace_id", 1)),
        }


def _read_bytes(channels: ChannelSet) -> int:
    return min(channels.header_bytes, TRACE_HEADER + BLOCK)


def _starts(channels: ChannelSet, rows: np.ndarray) -> np.ndarray:
    return channels.start + rows.astype(np.int64) * channels.stride


def _joined(parts: list[Headers]) -> Headers:
    if len(parts) == 1:
        return parts[0]
    names = {name for part in parts for name in part}
    return {name: np.concatenate([part.get(name, 0 * part["channel"]) for part in parts]) for name in names}


def _extension(raw: np.ndarray, channels: ChannelSet) -> Headers:
    """What the first trace header extension says of each receiver."""
    headers = {"trace_id": _TRACE_IDS[raw[:, _SENSOR_BYTE - 1] * channels.has_sensor_types]}
    # Each has three bytes, and further on three more with two of fraction. These places count from 0.
    for name, short, wide in (("receiver_line", 0, 10), ("receiver_point", 3, 15)):
        number, whole = (encodings.decode(raw[:, at : at + 3], "int24", dtype=np.float64)[:, 0] for at in (short, wide))
        fraction = (256.0 * raw[:, wide + 3] + raw[:, wide + 4]) / 65536
        headers[name] = np.where(number == -1, whole + fraction, number)  # all F points to the wider field
    return headers


def _records(file: BinaryIO, path: Path, spec: InputSpec) -> list[Record]:
    size, records = size_of(file), list[Record]()
    if position := label_size(bytes_at(file, 0, 256)):
        notice("skipped the storage unit label")
        if position == size:
            return []
    while True:
        try:
            records.append(read_record(file, path, position))
            cut = records[-1].cut
        except CutShort as error:
            cut = str(error)
        if cut:
            stop_at_cut(cut, spec.keep_whole_traces)
            return records
        position = records[-1].end
        if position >= size or is_padding(file, position, size):
            return records
        if not has_format_code(bytes_at(file, position, 4)):  # a record may be filled out to a block with zeros
            fill = bytes_at(file, position, _LONGEST_FILL)
            zeros = len(fill) - len(fill.lstrip(b"\0"))
            position += next((n for n in range(max(zeros - 2, 0), zeros + 1) if has_format_code(fill[n : n + 4])), 0)


def open_segd(path: Path, spec: InputSpec) -> SegdFile | None:
    """None if the file holds no seismic traces, as a tape label or a test record does."""
    with opened(path) as file:
        records = _records(file, path, spec)
    runs = []
    for record in records:
        if record.test and len(records) + len(spec.path) > 2:
            tally("test records set aside", 1)
            continue
        tally("auxiliary traces set aside", sum(channels.count for channels in record.sets if not channels.seismic))
        seismic = [channels for channels in record.sets if channels.seismic and channels.count]
        channel, values = 1, record.values | notes.position(record.notes)
        for number, channels in enumerate(seismic, 1):
            runs.append(_Run(channels, values | ({"channel_set": number} if len(seismic) > 1 else {}), channel))
            channel += channels.count
    if not runs:
        return None
    first = runs[0].channels
    for run in runs:
        if run.channels.dt != first.dt and not spec.sample_interval_ms:
            raise InputError(
                f"{path}: the traces at byte {run.channels.start + 1} have a sample interval of"
                f" {run.channels.dt * 1e3:g} ms and those at byte {first.start + 1} of {first.dt * 1e3:g} ms"
            )
    if spec.descale and any(run.channels.multiplier != 1 for run in runs):
        notice("SEG-D samples are descaled to millivolts")
    if any("source_x_m" in run.values for run in runs):
        notice("the source's position is that of the GPS antenna, from the NMEA sentence in each record's header")
    *firsts, count = np.cumsum([0, *(run.channels.count for run in runs)]).tolist()
    dt = spec.sample_interval_ms / 1e3 if spec.sample_interval_ms else first.dt
    revision, text = records[0].revision, notes.text(records[0].notes)
    return SegdFile(path, dt, count, revision, len(records), spec.descale, tuple(runs), tuple(firsts), text)
