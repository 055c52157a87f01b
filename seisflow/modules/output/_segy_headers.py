"""The trace and binary headers of a deliverable, from the state of the data and from what its input held."""

from dataclasses import replace

import numpy as np

from seisflow.core.errors import InputError
from seisflow.core.headers import Headers
from seisflow.core.notices import notice
from seisflow.core.scale import WATER_VELOCITY
from seisflow.formats.segy import binary_header, trace_header, writer
from seisflow.formats.segy.layout import Extent, Layout, lay_out, usual_slots
from seisflow.formats.segy.trace_header import TIME_SCALAR, Slot
from seisflow.formats.segy.writer import Encoder
from seisflow.formats.traces import line_geometry
from seisflow.formats.traces.conventions import water_bottom_ms
from seisflow.formats.traces.kept import ORIGIN, Kept
from seisflow.formats.traces.time_axis import DELAY, Records, as_recorded
from seisflow.modules.line import Line
from seisflow.modules.shot_grid import has_records
from seisflow.modules.state import State

_SORTING_CODES = {"shot": 5, "cdp": 2, "receiver": 6, "channel": 7}
_NO_RECOVERY = 1  # a code of the binary header, for amplitudes as recorded
_COMPARED_TRACES = 200
_STATIONS = ("receiver_line", "receiver_point")  # which SEG-D and SEG-2 record


def trace_layout(
    line: Line,
    state: State,
    headers: Headers,
    kept: Kept,
    chosen: dict[str, list[Slot]],
    su: bool,
    coordinate_scalar: int | None,
) -> Layout:
    """`headers` are the columns that have been read already."""
    slots = (*usual_slots(state.headers, su), *kept.places)
    names = {slot.name for slot in slots}.union(chosen) - set(headers)
    headers = headers | line.columns(*sorted(names))
    extents = {name: Extent.of(column) for name, column in headers.items()}
    kept_bytes = kept.unnamed & (ORIGIN in state.headers or ~kept.varying)
    from_su = kept.first is not None and kept.first.header is None
    # After byte 180 the two formats differ, and SU describes its time axis there again.
    if su != from_su or (su and kept.first and kept.first.dt != state.dt):
        kept_bytes[trace_header.LAST_SU_BYTE :] = False
    if placeless := sorted(state.headers.intersection(_STATIONS) - set(chosen) - {slot.name for slot in slots}):
        notice(f"not written, for want of a standard byte: {', '.join(placeless)}; `headers` can give them one")
    # Times that a reader would find again from the depths need no place of their own.
    sounded = "wbt_ms" in headers and np.allclose(headers["wbt_ms"], water_bottom_ms(headers, WATER_VELOCITY))
    implied = ["wbt_ms"] if sounded else []
    return lay_out(extents, chosen, kept, kept_bytes, implied, su=su, coordinate_scalar=coordinate_scalar)


def with_delays(line: Line, state: State, layout: Layout, kept: Kept, su: bool) -> tuple[Layout, Records]:
    """Many programs ignore the scalar of times, so delays are whole milliseconds unless the input's were not."""
    spans, delays = line.spans(), line.columns(DELAY).get(DELAY)
    has_scalar = not su and not any({TIME_SCALAR, TIME_SCALAR + 1} & slot.bytes for slot in layout.slots)
    scalar = kept.scalars.get(TIME_SCALAR, 1)
    latest = Extent(spans.first[spans.stop > spans.first].max(initial=0) * state.dt * 1e3, None)
    if not (has_scalar and scalar < -1 and latest.fits("int16", scalar)):
        scalar = 1
    records = as_recorded(spans, delays, state.dt, state.held_ns, 1 / abs(scalar))
    if not Extent.of(records.delays_ms).fits("int16", scalar):
        raise InputError(f"a delay of {records.delays_ms.max():g} ms does not fit byte 109; use `start: zero`")
    if su and (objection := writer.su_objection(state.dt, records.ns)):
        raise InputError(objection)
    if not (has_scalar and records.delays_ms.any()):
        return layout, records
    if layout.scalars.get(TIME_SCALAR, 1) < scalar:
        notice("statics and mute times in the headers are rounded, because they share a scalar with the delay")
    return replace(layout, scalars=layout.scalars | {TIME_SCALAR: scalar}), records


def may_be_pings(state: State, kept: Kept) -> bool:
    """Whether the data passes for a stack only because each shot has one trace and no offset. No file should say so."""
    section = state.stacked and not (state.nmo or state.migrated) and "offset_m" not in state.headers
    return section and has_records(state) and binary_header.stated(kept.binary)["sorting"] != binary_header.STACKED


def binary_fields(state: State, headers: Headers, fold: int, encoder: Encoder, polarity: str) -> dict[str, int]:
    earlier = binary_header.stated(encoder.kept.binary)
    if state.stacked and not may_be_pings(state, encoder.kept):
        fields = {"sorting": binary_header.STACKED, "ensemble": 1, "fold": 1}
    else:
        grouping = state.order.name if state.order else None
        key = next((name for name in (grouping, "shot", "cdp") if name in headers), None)
        ensemble = int(numbers_in_gather(headers[key]).max()) if key else 1
        fields = {"sorting": _SORTING_CODES.get(grouping or "", 0), "ensemble": ensemble, "fold": fold}
    if encoder.same_traces:
        came = {"sorting": earlier["sorting"], "ensemble": earlier["traces_per_ensemble"], "fold": earlier["fold"]}
        rebinned = "cdp" in headers and not _same_cdps(headers["cdp"], encoder.kept)
        fields |= {
            name: value for name, value in came.items() if 0 < value <= 0x7FFF and not (rebinned and name == "fold")
        }
    if state.history and earlier["amplitude_recovery"] == _NO_RECOVERY:
        fields["amplitude_recovery"] = 0
    return fields | {"polarity": binary_header.POLARITY_CODES.get(polarity, 0)}


def _same_cdps(cdps: np.ndarray, kept: Kept) -> bool:
    """Whether the input's traces, in its order, are still in the CDPs that it gave them."""
    rows = np.linspace(0, len(cdps) - 1, _COMPARED_TRACES).astype(int)
    return np.array_equal(cdps[rows], trace_header.CDP.read(kept.trace_headers(rows + 1.0), "big"))


def numbers_in_gather(keys: np.ndarray) -> np.ndarray:
    return (line_geometry.occurrence(keys) + 1).astype(np.int32)
