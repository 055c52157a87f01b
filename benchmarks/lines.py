"""Whole flows from file to file, through the command line, start-up included."""

import json
import os
import shutil
import threading
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

import numpy as np

import seisflow
from benchmarks.kernels import DT, NS, events
from benchmarks.timing import compared, run_su, seisflow_cost, write_su

ROOT = Path(__file__).parents[1]
BOBS08 = ROOT / "flows" / "bobs08.yaml"
SHOT_SECONDS = 10  # the time that the vessel took

_RUNS = 5  # of each program in turn, of which the best counts
_SU_STACK = "sugain tpow=2 | sufilter f=4,8,60,80 | sunmo {} | sustack"
_STACK = """
input: in.su
steps:
  - gain: {t_power: 2}
  - bandpass: {ormsby_hz: [4, 8, 60, 80]}
  - nmo: {velocity: VELOCITY, stretch_mute_pct: 50}
  - stack
  - write: stack.su
"""
_ONE_FUNCTION = "{by: time_ms, values: {0: 1500, 6000: 3500}}"
_PICKED_EVERY = 40  # CDPs


def stack_line(folder: Path, cdps: int, fold: int = 120) -> Path:
    """Write the gathers, and return the flow that stacks them."""
    offsets, times = 150 + 50.0 * np.arange(fold), np.arange(0.5, 5.8, 0.3)[:, None]
    gather = events(np.hypot(times, offsets / (1500 + times * 2000 / 6)))
    gather += 0.01 * np.random.default_rng(0).standard_normal(gather.shape, np.float32)
    numbers = np.repeat(np.arange(cdps) + 1, fold)
    write_su(folder / "in.su", np.tile(gather, (cdps, 1)), DT, cdp=numbers, offset=np.tile(offsets, cdps))
    (flow := folder / "flow.yaml").write_text(_STACK.replace("VELOCITY", _ONE_FUNCTION))
    return flow


def _picked(folder: Path, cdps: int) -> tuple[Path, str]:
    """The flow with picks that scatter by 1%, so that no two CDPs share their moveout; and the same for `sunmo`."""
    places, times = np.arange(1, cdps + _PICKED_EVERY, _PICKED_EVERY), np.arange(0, 6.1, 0.5)
    picks = np.rint((1500 + times * 2000 / 6) * np.random.default_rng(0).normal(1, 0.01, (len(places), len(times))))
    rows = np.c_[np.repeat(places, len(times)), np.tile(times * 1e3, len(places)), picks.ravel()]
    np.savetxt(folder / "picks.csv", rows, "%d", ",", header="cdp,time_ms,velocity_m_s", comments="")
    (flow := folder / "picked.yaml").write_text(_STACK.replace("VELOCITY", "picks.csv"))
    lists = [("cdp", places), *(pair for row in picks for pair in (("tnmo", times), ("vnmo", row)))]
    return flow, " ".join(f"{key}={','.join(f'{value:g}' for value in values)}" for key, values in lists)


def stack(folder: Path) -> Iterator[str]:
    """400 CDPs of 120 traces."""

    def first_time(flow: Path) -> float:
        (folder / "in.su").touch()  # so that its checksum is not remembered
        return seisflow_cost(folder, "run", flow, "--fresh", "--workers", 1).cpu

    def in_turn(flow: Path, velocities: str) -> str:
        runs = [(first_time(flow), run_su(folder, _SU_STACK.format(velocities), NS)) for _ in range(_RUNS)]
        ours, theirs = zip(*runs, strict=True)
        peer = min(theirs, key=lambda run: run[0] if run else 0)
        return compared(min(ours), seisflow.read(folder / "stack.su").samples, peer, "four programs piped")

    flow = stack_line(folder, 2)
    yield f"start-up, as on 2 CDPs: {min(first_time(flow) for _ in range(_RUNS)):.2f} s"
    yield "one velocity function: " + in_turn(stack_line(folder, 400), "tnmo=0,6 vnmo=1500,3500")
    yield "picked velocities: " + in_turn(*_picked(folder, 400))


def first_run(folder: Path) -> Iterator[str]:
    """The demo with nothing compiled, and then again."""
    flow = shutil.copy(ROOT / "flows" / "demo.yaml", folder)
    arguments = "run", flow, "--set", f"data={ROOT / 'sample_data'}", "--set", "out=out", "--fresh", "--workers", 2
    sections = []
    for title in ("nothing compiled", "compiled"):
        cost = seisflow_cost(folder, *arguments, NUMBA_CACHE_DIR=str(folder / "loops"))
        sections.append(seisflow.read(folder / "out" / "section.sgy").samples)
        yield f"{title}: {cost.wall:.1f} s with two workers ({cost.cpu:.1f} s of CPU)"
    yield "the two sections are " + ("the same" if np.array_equal(*sections) else "DIFFERENT")


def _bobs08_run(folder: Path) -> tuple[object, ...]:
    flow = folder / BOBS08.name  # a copy, so that its checkpoints and records stay in the folder
    flow.write_text(BOBS08.read_text())
    return "run", flow, "--set", "data=data", "--set", "out=out", "--fresh"


def workers(folder: Path) -> Iterator[str]:
    """The BOBS08 flow on 130 shots."""
    seisflow_cost(folder, "model", "bobs08", "data", "--shots", 130)
    two, one = (seisflow_cost(folder, *_bobs08_run(folder), "--workers", count).wall for count in (2, 1))
    yield f"one worker {one:.0f} s, two {two:.0f} s: {one / two:.2f}x"


def memory(folder: Path) -> Iterator[str]:
    """The BOBS08 flow as far as its largest stage, under a limit that two of its tasks would pass."""
    seisflow_cost(folder, "model", "bobs08", "data", "--shots", 260)
    cost = seisflow_cost(folder, *_bobs08_run(folder), "--until", "array_simulation", "--memory", "2.2GB")
    yield f"with --memory 2.2GB: peak {cost.peak_bytes / 1e9:.2f} GB, {cost.wall:.0f} s"


def _size(folder: Path) -> int:
    """A file with two names counts once."""
    sizes = {}
    for parent, _, names in os.walk(folder):
        for name in names:
            with suppress(OSError):
                status = os.stat(os.path.join(parent, name))
                sizes[status.st_ino] = status.st_size
    return sum(sizes.values())


def bobs08(folder: Path, shots: int) -> Iterator[str]:
    seisflow_cost(folder, "model", "bobs08", "data", "--shots", shots)
    sizes, done = [0], threading.Event()

    def watch() -> None:
        while not done.wait(2):
            sizes.append(_size(folder / ".seisflow" / "scratch"))

    threading.Thread(target=watch, daemon=True).start()
    try:
        cost = seisflow_cost(folder, *_bobs08_run(folder), "--workers", 2)
    finally:
        done.set()
    data = _size(folder / "data")
    yield (
        f"{shots} shots, {data / 1e9:.1f} GB, two workers: {cost.wall:.0f} s ({cost.cpu:.0f} s of CPU),"
        f" {cost.wall / shots:.2f} s a shot: {SHOT_SECONDS * shots / cost.wall:.1f}x the vessel"
    )
    yield f"peak memory {cost.peak_bytes / 1e9:.2f} GB; peak scratch {max(sizes) / data:.2f} times the input"
    record = json.loads(max((folder / ".seisflow").rglob("record.json")).read_text())
    for each in record["passes"]:
        if each["seconds"] > 0.01 * cost.wall:
            yield f"{each['seconds']:7.0f} s  {each['title']}"
