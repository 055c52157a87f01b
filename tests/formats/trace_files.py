"""Builds SEG-Y, SU, SEG-D and SEG-2 files byte by byte, with none of seisflow's code, and reads them with it."""

import math
import struct
from dataclasses import dataclass

import numpy as np

from seisflow.core.gather import Gather
from seisflow.core.notices import Remarks, collecting
from seisflow.formats.traces.input import Input, InputSpec, open_input

FIELDS = {
    "fldr": (9, "i"), "tracf": (13, "i"), "ep": (17, "i"), "cdp": (21, "i"), "trid": (29, "h"), "offset": (37, "i"),
    "swdep": (61, "i"), "gwdep": (65, "i"), "scalel": (69, "h"), "scalco": (71, "h"), "sx": (73, "i"), "sy": (77, "i"),
    "gx": (81, "i"), "gy": (85, "i"), "counit": (89, "h"), "delrt": (109, "h"), "ns": (115, "H"), "dt": (117, "H"),
    "at181": (181, "i"), "at193": (193, "i"), "at197": (197, "i"), "at209": (209, "f"), "at215": (215, "h"),
}  # fmt: skip
BINARY = {
    "dt": (3217, "H"), "ns": (3221, "H"), "format": (3225, "h"), "sorting": (3229, "h"), "system": (3255, "h"),
    "wide_ns": (3269, "i"), "revision": (3501, "B"), "texts": (3505, "h"), "extra": (3507, "i"),
}  # fmt: skip
NUMPY_TYPES = {2: "i4", 3: "i2", 5: "f4", 6: "f8", 8: "i1", 9: "i8", 10: "u4", 11: "u2", 12: "u8", 16: "u1"}

# The clean twin: three shots of four channels.
SAMPLES = np.random.default_rng(0).normal(0, 30, (12, 50)).astype(np.float32)
SHOT, CHANNEL = np.repeat([1, 2, 3], 4), np.tile([1, 2, 3, 4], 3)
CLEAN = {"fldr": SHOT, "tracf": CHANNEL, "offset": 100 + 25 * CHANNEL, "trid": 1}


def ibm(value):
    if value == 0:
        return 0
    exponent = math.floor(math.log2(abs(value)) / 4) + 1
    return (value < 0) << 31 | (exponent + 64) << 24 | int(abs(value) / 16.0**exponent * 2**24)


def sample_bytes(trace, code, order=">"):
    if code == 1:
        return struct.pack(f"{order}{len(trace)}I", *(ibm(float(value)) for value in trace))
    if code in (7, 15):
        return b"".join(int(v).to_bytes(3, "big" if order == ">" else "little", signed=code == 7) for v in trace)
    return np.asarray(trace).astype(order + NUMPY_TYPES[code]).tobytes()


def _packed(size, table, values, order):
    """Beside the table's names, one such as h169 gives a struct code and a byte."""
    block = bytearray(size)
    for name, value in values.items():
        byte, code = table.get(name) or (int(name[1:]), name[0])
        struct.pack_into(order + code, block, byte - 1, value if code in "fd" else round(value))
    return bytes(block)


def su(samples=SAMPLES, code=5, order="<", extra=b"", base=CLEAN, **headers):
    columns = {"dt": 4000, "ns": [len(trace) for trace in samples], **base, **headers}
    columns = {name: np.broadcast_to(value, len(samples)).tolist() for name, value in columns.items()}
    return b"".join(
        _packed(240, FIELDS, {name: column[row] for name, column in columns.items()}, order)
        + extra
        + sample_bytes(trace, code, order)
        for row, trace in enumerate(samples)
    )


def segy(samples=SAMPLES, code=5, order=">", binary=None, text=None, between=b"", **headers):
    values = {"dt": 4000, "ns": len(samples[0]) % 65536, "format": code, **(binary or {})}
    text = "C01 A TEST FILE".ljust(3200).encode("cp037") if text is None else text
    return text + _packed(3600, BINARY, values, order)[3200:] + between + su(samples, code, order, **headers)


def twenty_bit(trace):
    """SEG-D 8015: value = fraction / 32768 * 2 ** exponent, negative fractions in ones' complement."""
    result = b""
    for group in np.pad(trace, (0, -len(trace) % 4)).reshape(-1, 4).tolist():
        exponents = [max(math.frexp(value)[1], 0) for value in group]
        sizes = [int(abs(value) / 2**exponent * 32768) for value, exponent in zip(group, exponents, strict=True)]
        words = [size ^ 0xFFFF if value < 0 else size for value, size in zip(group, sizes, strict=True)]
        result += bytes.fromhex("".join(f"{exponent:x}" for exponent in exponents)) + struct.pack(">4H", *words)
    return result


def segd(sets, code="8058", number=7, mp=b"\0\0", extensions=1, end_ms=None, start_ms=0, test=False, edits=()):
    """A revision 2.1 record at 2 ms, on day 123 of 2008 at 14:05:09. `sets` holds (channel type, samples)."""
    short = f"{number:04d}" if number < 10_000 else "ffff"
    first = f"{short}{code}{'00' * 6}082123140509{'13' + '00' * 5}200000{'2' if test else '8'}fff01"
    first += f"{len(sets) + 1:02d}0102ff"
    second = number.to_bytes(3, "big") + bytes(4) + b"\0\3\0\2\1\0\1"
    third = bytes(8) + (1000 + number).to_bytes(3, "big")
    record = bytes.fromhex(first) + second.ljust(32, b"\0") + third.ljust(32, b"\0")
    for index, (kind, samples) in enumerate(sets, 1):
        span = struct.pack(">HH", start_ms // 2, (start_ms + (end_ms or 2 * (samples.shape[1] - 1))) // 2)
        record += (bytes([1, index]) + span + mp + bytes.fromhex(f"{len(samples):04d}{kind:x}003")).ljust(32, b"\0")
    record += bytes(32) + b"skew".ljust(32) + b"extended".ljust(64) + b"external".ljust(96)
    for index, (_, samples) in enumerate(sets, 1):
        for channel, trace in enumerate(samples, 1):
            header = bytes.fromhex(f"{short}01{index:02d}{channel:04d}000000{extensions:02x}00")
            record += (header + bytes([2 * (channel in edits)])).ljust(20, b"\0")
            record += (bytes(7) + len(trace).to_bytes(3, "big")).ljust(32 * extensions, b"\0")[: 32 * extensions]
            if code == "8015":
                record += twenty_bit(trace)
            else:
                record += sample_bytes(trace, {"8058": 5, "8036": 7, "8038": 2, "8048": 1}[code])
    return record + b"trailer".ljust(32)


def _block(size, fields):
    """Bytes or struct codes with values, by their first byte."""
    block = bytearray(size)
    for byte, field in fields.items():
        value = field if isinstance(field, bytes) else struct.pack(">" + field[0], field[1])
        block[byte - 1 : byte - 1 + len(value)] = value
    return bytes(block)


def _segd_traces(words, extension, number=1):
    return b"".join(
        _block(20, {1: b"\0\7\1", 4: bytes([number]), 5: bytes.fromhex(f"{channel:04}"), 10: b"\1"})
        + _block(32, extension(channel))
        + row.tobytes()
        for channel, row in enumerate(words, 1)
    )


def segd_2(words, code="8058", sensors=(0, 0, 0, 0), external=b"", number=7):
    """A revision 2.1 record of one channel set, from the words as they are stored. Receivers are at 101 onward."""
    blocks, ns = -(-len(external) // 32), words.shape[1]
    first = {
        1: bytes.fromhex(f"{number:04}{code}"),
        12: b"\x10",
        23: b"\x20",
        28: bytes.fromhex(f"01010000{blocks:02}"),
    }
    descriptor = {1: b"\1\1", 5: ("H", ns), 9: bytes.fromhex(f"{len(words):04}10")}
    head = _block(32, first) + _block(32, {11: b"\2\1"}) + _block(32, descriptor) + external.ljust(32 * blocks, b"\0")
    return head + _segd_traces(words, lambda n: {5: ("H", 100 + n), 9: ("H", ns), 21: ("B", sensors[n - 1])})


def segd_3(words, code="8058", interval_us=250, start_us=0, descale=1.0, counted_trailer=True):
    """A revision 3 record at shotpoint 1001.5, with a time break, and every count in its wider field."""
    ns, body, descriptors = words.shape[1], b"", b""
    for number, (kind, traces) in enumerate([(0x20, words[:1]), (0x10, words)], 1):
        times = {5: ("i", start_us), 9: ("i", start_us + (ns - 1) * interval_us), 13: ("I", ns), 17: ("f", descale)}
        sizes = {22: ("H", len(traces)), 24: interval_us.to_bytes(3), 28: b"\1", 32: b"\x30", 64: b"\x31", 96: b"\x32"}
        descriptors += _block(96, {1: b"\1", 2: ("H", number), 4: ("B", kind)} | times | sizes)
        body += _segd_traces(traces, lambda _: {8: b"\1\2\3", 21: b"\1", 25: ("I", ns), 32: b"\x40"}, number)
    rest = descriptors + b"skew".ljust(32) + b"\1" * 64 + b"\2" * 96 + body + b"trailer".ljust(64)
    first = {1: bytes.fromhex(f"ffff{code}"), 11: bytes.fromhex("24f200120000"), 23: b"\xff", 28: b"\1\xff\xff\xff\xff"}
    second = {1: (12_345).to_bytes(3), 4: ("H", 2), 8: b"\2", 10: b"\1\3\1", 13: ("i", 2 if counted_trailer else -1)}
    general = [
        first,
        second | {23: ("H", 4), 30: b"\3", 32: b"\2"},
        {9: ("Q", 5 * 32 + len(rest)), 32: b"\3"},
        {1: b"AN EXAMPLE VESSEL", 32: b"\x10"},
        {9: (1001).to_bytes(3) + b"\x80\0", 32: b"\x17"},
    ]
    return b"".join(_block(32, fields) for fields in general) + rest


def seg2(rows, code=4, order="<", strings=("SAMPLE_INTERVAL 0.00025",), own=lambda channel: (), general=(), ns=None):
    """`rows` hold each trace's stored words; `own` gives the strings that differ by channel."""

    def listed(lines):
        raw = b"".join(struct.pack(order + "H", len(line) + 3) + line.encode() + b"\0" for line in lines)
        return raw.ljust(len(raw) // 4 * 4 + 8, b"\0")

    blocks = []
    for channel, row in enumerate(rows, 1):
        text, data = listed([*strings, *own(channel)]), row.astype(row.dtype.newbyteorder(order)).tobytes()
        head = struct.pack(order + "HHIIB", 0x4422, 32 + len(text), len(data), ns or len(row), code)
        blocks.append(head.ljust(32, b"\0") + text + data)
    text, room = listed(general), 4 * len(rows) + 16
    pointers = 32 + room + len(text) + np.cumsum([0, *map(len, blocks[:-1])])
    head = struct.pack(order + "4H6B", 0x3A55, 1, room, len(rows), 1, 0, 0, 1, 10, 0).ljust(32, b"\0")
    return head + pointers.astype(order + "u4").tobytes().ljust(room, b"\0") + text + b"".join(blocks)


@dataclass
class Reading:
    source: Input
    gather: Gather
    remarks: Remarks

    @property
    def said(self):
        return "\n".join(self.remarks.notices + self.remarks.warnings)


def read(path, **options):
    with collecting() as remarks:
        source = open_input(InputSpec.model_validate({"path": path, **options}))
        return Reading(source, source.read(np.arange(source.count)), remarks)


def read_bytes(folder, content, name="line.sgy", **options):
    (folder / name).write_bytes(content)
    return read(folder / name, **options)
