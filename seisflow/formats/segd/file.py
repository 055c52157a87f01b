"""SEG-D files of one record or many, read as their seismic traces."""

from collections.abc import Collection, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import BinaryIO

import numpy as np

from seisflow.core.errors import InputError
from seisflow.core.headers import DEAD, Headers
from seisflow.core.notices import notice, tally, warn
from seisflow.formats.segd.record import ENCODINGS, TRACE_HEADER, ChannelSet, CutShort, Record, label_size, read_record
from seisflow.formats.traces import encodings
from seisflow.formats.traces.input_spec import InputSpec
from seisflow.formats.traces.trace_file import bytes_at, is_padding, opened, read_headers, read_records, size_of

_ZEROED = (1, 2)  # trace edit codes
_LONGEST_FILL = 1 << 20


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

    def headers(self, rows: np.ndarray, names: Collection[str] | None = None) -> Headers:
        return _joined(
            [
                self._decode(run, own, read_headers(self.path, _starts(run.channels, own), TRACE_HEADER))
                for run, own in self._by_run(rows)
            ]
        )

    def read(self, rows: np.ndarray, names: Collection[str]) -> tuple[np.ndarray, Headers]:
        blocks, headers = [], []
        for run, own in self._by_run(rows):
            channels = run.channels
            raw = read_records(self.path, _starts(channels, own), channels.stride)
            headers.append(self._decode(run, own, raw))
            blocks.append(_samples(raw[:, channels.header_bytes :], channels))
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
            "sample format": f"{channels.code} ({ENCODINGS[channels.code]})",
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
        return {name: np.full(len(rows), float(value)) for name, value in shared.items()} | {
            "channel": run.first_channel + rows.astype(np.float64),
            "trace_id": np.where(np.isin(raw[:, 11], _ZEROED), float(DEAD), 1),
        }


def _starts(channels: ChannelSet, rows: np.ndarray) -> np.ndarray:
    return channels.start + rows.astype(np.int64) * channels.stride


def _joined(parts: list[Headers]) -> Headers:
    if len(parts) == 1:
        return parts[0]
    names = {name for part in parts for name in part}
    return {name: np.concatenate([part.get(name, 0 * part["channel"]) for part in parts]) for name in names}


def _samples(raw: np.ndarray, channels: ChannelSet) -> np.ndarray:
    if channels.code != "8015":
        return encodings.decode(raw, ENCODINGS[channels.code])
    # Ten bytes hold four 4-bit exponents and then four ones' complement fractions.
    groups = raw.reshape(len(raw), -1, 10)
    exponents = np.stack([groups[..., :2] >> 4, groups[..., :2] & 15], axis=-1).reshape(len(raw), -1)
    words = np.ascontiguousarray(groups[..., 2:]).view(">i2").reshape(len(raw), -1).astype(np.float32)
    return np.ascontiguousarray(np.ldexp(words + (words < 0), exponents.astype(np.int32) - 15)[:, : channels.ns])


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
            if not spec.keep_whole_traces:
                raise InputError(f"{cut}; set input.keep_whole_traces to true to read the traces before it")
            warn(f"{cut}: kept the traces before it")
            return records
        position = records[-1].end
        if is_padding(file, position, size):
            return records
        if bytes_at(file, position + 2, 2).hex() not in ENCODINGS:  # a record may be filled out to a block with zeros
            fill = bytes_at(file, position, _LONGEST_FILL)
            zeros = len(fill) - len(fill.lstrip(b"\0"))
            position += next(
                (n for n in range(max(zeros - 2, 0), zeros + 1) if fill[n + 2 : n + 4].hex() in ENCODINGS), 0
            )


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
        channel = 1
        for number, channels in enumerate(seismic, 1):
            runs.append(_Run(channels, record.values | ({"channel_set": number} if len(seismic) > 1 else {}), channel))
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
    *firsts, count = np.cumsum([0, *(run.channels.count for run in runs)]).tolist()
    dt = spec.sample_interval_ms / 1e3 if spec.sample_interval_ms else first.dt
    return SegdFile(path, dt, count, records[0].revision, len(records), spec.descale, tuple(runs), tuple(firsts))
