"""Clocks, and Seismic Unix as a peer."""

import os
import shutil
import subprocess
import sys
import time
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import TypeVar

import numpy as np

T = TypeVar("T")

_SU_FIELDS = {"fldr": (8, "i4"), "cdp": (20, "i4"), "offset": (36, "i4"), "ns": (114, "u2"), "dt": (116, "u2")}


@dataclass(frozen=True)
class Cost:
    cpu: float
    wall: float
    peak_bytes: int


def cpu_time(work: Callable[[], T]) -> tuple[float, T]:
    """The best of three calls. An earlier one loads the compiled kernels."""
    result, best = work(), np.inf
    for _ in range(3):
        started = time.process_time()
        work()
        best = min(best, time.process_time() - started)
    return best, result


def command_cost(command: str | list[str], folder: Path, **settings: str) -> Cost:
    """A string goes to the shell. The times include the command's children. `settings` join its environment."""
    started = time.perf_counter()
    with (folder / "log").open("w") as log:
        process = subprocess.Popen(
            command, shell=isinstance(command, str), cwd=folder, stdout=log, stderr=log, env=os.environ | settings
        )
        _, status, usage = os.wait4(process.pid, 0)
    if status:
        raise RuntimeError(f"{command} failed:\n{(folder / 'log').read_text()[-2000:]}")
    peak = usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024)
    return Cost(usage.ru_utime + usage.ru_stime, time.perf_counter() - started, peak)


def seisflow_cost(folder: Path, *arguments: object, **settings: str) -> Cost:
    return command_cost([sys.executable, "-m", "seisflow", *map(str, arguments)], folder, **settings)


def _layout(ns: int, order: str) -> np.dtype:
    fields = {name: (order + kind, place) for name, (place, kind) in _SU_FIELDS.items()}
    return np.dtype(fields | {"samples": ((f"{order}f4", ns), 240)})  # type: ignore[arg-type]


def _su_bytes(samples: np.ndarray, dt: float, order: str, **headers: object) -> bytes:
    traces = np.zeros(len(samples), _layout(samples.shape[1], order))
    for name, values in (headers | {"samples": samples, "ns": samples.shape[1], "dt": round(dt * 1e6)}).items():
        traces[name] = values
    return traces.tobytes()


@cache
def _su_order() -> str:
    """Builds with XDR read big-endian traces, and others the machine's own."""
    probe = _su_bytes(np.ones((1, 8)), 0.004, ">")
    answer = (
        subprocess.run(["sugain"], input=probe, capture_output=True, check=False) if shutil.which("sugain") else None
    )
    return ">" if answer is None or len(answer.stdout) == len(probe) else "="


def write_su(path: Path, samples: np.ndarray, dt: float, **headers: object) -> None:
    path.write_bytes(_su_bytes(samples, dt, _su_order(), **headers))


def run_su(folder: Path, command: str, ns: int) -> tuple[float, np.ndarray] | None:
    """CPU seconds and the output of a pipeline that reads in.su, or None if its first program is not installed."""
    if not shutil.which(command.split()[0]):
        return None
    seconds = command_cost(f"({command}) < in.su > out.su", folder).cpu
    return seconds, np.fromfile(folder / "out.su", _layout(ns, _su_order()))["samples"].astype(np.float32)


def correlation(first: np.ndarray, second: np.ndarray) -> float:
    return float(np.corrcoef(first.ravel(), second.ravel())[0, 1])


def compared(
    seconds: float, result: np.ndarray, peer: tuple[float, np.ndarray] | None, name: str, where: object = slice(None)
) -> str:
    """The two times, and how alike the two results are at `where`."""
    if peer is None:
        return f"{seconds:.3f} s; no {name}"
    alike = correlation(result[where], peer[1][where])  # type: ignore[call-overload]
    return f"{seconds:.3f} s; {name} {peer[0]:.2f} s: {peer[0] / seconds:.1f}x; results correlate at {alike:.3f}"
