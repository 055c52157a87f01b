"""Writes the modelled data sets to files."""

from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from pathlib import Path

import numpy as np

from seisflow.core.files import atomic, write_text
from seisflow.core.gather import Gather
from seisflow.engine.resources import usable_cores
from seisflow.formats.segy.writer import write_gathers
from seisflow.formats.traces.trace_codes import HYDROPHONE, VERTICAL
from seisflow.synthetic import chirp, nodes, obc, p190, segd, surveys, vibrator
from seisflow.synthetic.streamer import Line
from seisflow.synthetic.wave_line import WaveLine

_TITLE = ["MODELLED DATA, MADE BY SEISFLOW MODEL"]
_ANGLES = range(0, 60, 10)
_SHOTS_AT_ONCE = 16
_PINGS_AT_ONCE = 250


def _write(path: Path, dt: float, gathers: Iterable[tuple[np.ndarray, dict[str, np.ndarray]]]) -> None:
    write_gathers(path, (Gather(samples.astype(np.float32), dt, headers) for samples, headers in gathers), _TITLE)


def _shots(line: Line | WaveLine) -> Iterator[tuple[np.ndarray, dict[str, np.ndarray]]]:
    """A few at a time on every core, in order."""
    yield line.shot(0), line.headers(0)
    with ThreadPoolExecutor(usable_cores()) as pool:
        for first in range(1, line.shots, _SHOTS_AT_ONCE):
            numbers = range(first, min(first + _SHOTS_AT_ONCE, line.shots))
            yield from zip(pool.map(line.shot, numbers), map(line.headers, numbers), strict=True)


def _write_signatures(path: Path, times: np.ndarray, signatures: dict[str, np.ndarray]) -> None:
    rows = np.column_stack([times * 1e3, *signatures.values()])
    table = [",".join(["time_ms", *signatures]), *(",".join(f"{value:.6g}" for value in row) for row in rows)]
    write_text(path, "# Modelled source signature, without the cable ghost\n" + "\n".join(table) + "\n")


def demo(folder: Path, shots: int, name: str) -> None:
    line = surveys.demo(shots)
    _write(folder / f"{name}.sgy", line.survey.dt, _shots(line))
    _write_signatures(folder / "far_field.csv", line.survey.signature_times, {"amplitude": line.survey.signature()})


def faults(folder: Path, shots: int, name: str) -> None:
    line = surveys.faults(shots)
    _write(folder / f"{name}.sgy", line.dt, _shots(line))
    times, signature = line.signature()
    _write_signatures(folder / "far_field.csv", times, {"amplitude": signature})


def sparker(folder: Path, shots: int, name: str) -> None:
    line = surveys.sparker(shots)
    _write(folder / f"{name}.sgy", line.dt, _shots(line))


def chirp_profile(folder: Path, pings: int, name: str) -> None:
    profile = chirp.Profile(pings)
    blocks = np.array_split(np.arange(pings), -(-pings // _PINGS_AT_ONCE))
    gathers = ((profile.samples(b), profile.headers(b) | {"_delay_ms": profile.delays_ms(b)}) for b in blocks)
    _write(folder / f"{name}.sgy", chirp.DT, gathers)


def field_tapes(folder: Path, line: Line, name: str) -> None:
    """A folder of SEG-D records, with their navigation and the source's signature."""

    def write(number: int) -> None:
        with atomic(folder / name / f"{number + 1:05d}.segd") as temporary:
            temporary.write_bytes(segd.shot_record(line.shot(number), line.survey.dt, number + 1, number + 1001))

    write(0)
    with ThreadPoolExecutor(usable_cores()) as pool:
        list(pool.map(write, range(1, line.shots)))
    write_text(folder / f"{name}.p190", "".join(f"{card}\n" for card in p190.cards(line, name)))
    _write_signatures(folder / "far_field.csv", line.survey.signature_times, {"amplitude": line.survey.signature()})


def legacy(folder: Path, shots: int, name: str) -> None:
    """The signatures are as a modelling program might give them: a weak bubble, and a flat sea."""
    line = surveys.legacy(shots)
    _write(folder / f"{name}.sgy", line.survey.dt, _shots(line))
    ideal = replace(line.survey, bubble_strength=0.75 * line.survey.bubble_strength, surface_reflection=1)
    _write_signatures(folder / "notional.csv", line.survey.signature_times, {"amplitude": ideal.signature(None)})
    _write_signatures(
        folder / "far_field.csv",
        line.survey.signature_times,
        {f"angle_{angle}": ideal.signature(angle) for angle in _ANGLES},
    )


def seabed_cable(folder: Path, receivers: int, name: str) -> None:
    gathers = obc.cable(receivers)
    for sensor, code in (("hydrophone", HYDROPHONE), ("geophone", VERTICAL)):
        traces = (Gather(samples, 0.004, headers) for samples, headers in gathers)
        write_gathers(folder / f"{sensor}.sgy", (pair.take(pair["trace_id"] == code) for pair in traces), _TITLE)


def seabed_nodes(folder: Path, shots: int, name: str) -> None:
    sources = 25.0 * (np.arange(shots) - shots // 2) + 0j
    _write(folder / "nodes.sgy", nodes.DT, (nodes.node_gather(sources, place) for place in (-400, 0, 400)))
    _write(folder / "streamer.sgy", nodes.DT, nodes.streamer_shots(sources.real))


def vibrator_trial(folder: Path, sweeps: int, name: str) -> None:
    _write(folder / "node.sgy", 0.004, vibrator.field_trial(40.0 * (sweeps - 1)))


# The writer, the usual size and the usual name of the line.
DATASETS: dict[str, tuple[Callable[[Path, int, str], None], int, str | None]] = {
    "demo": (demo, 82, "demo"),
    "faults": (faults, 120, "faults"),
    "sparker": (sparker, 120, "sparker"),
    "chirp": (chirp_profile, 2000, "chirp"),
    "bobs08": (lambda folder, shots, name: field_tapes(folder, surveys.bobs08(shots), name), 300, "BOBS08-12"),
    "legacy": (legacy, 160, "deep"),
    "obc": (seabed_cable, 10, None),
    "obn": (seabed_nodes, 161, None),
    "vibrator": (vibrator_trial, 21, None),
}
