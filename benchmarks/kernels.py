"""One core on one block of traces. Seismic Unix's times include its reading and writing, from the page cache."""

import time
import warnings
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from scipy import signal

import seisflow
from benchmarks.timing import compared, cpu_time, run_su, seisflow_cost, write_su
from seisflow.kernels.multiples.sparse_radon import Known, Spectrum, Zone, modelled_traces, sparse_model
from seisflow.kernels.multiples.surface_convolution import banded_product, product_blocks
from seisflow.kernels.noise.fx_decon import fx_predict
from seisflow.kernels.signal.radon import RadonOperator
from seisflow.kernels.signal.taup import TaupTransform
from seisflow.kernels.wavelet.wiener import Prediction, deconvolve

NS, DT = 1500, 0.004
TIMES = np.arange(NS) * DT
_PERIOD = 0.032  # of an air gun's signal

_LINE_CDPS, _PEER_CDPS = 400, 3  # suradon's time is in proportion to the gathers, and would be 20 minutes on them all
_SURADON = "suradon choose=1 offref=6200 pmin=-800 pmax=3200 dp=10 pmula=200 pmulb=200 f1=90 f2=100"
_RADON_FLOW = """
input: {path: in.su, nmo: true}
steps:
  - radon:
      moveout_ms: [-800, 3200]
      moveout_step_ms: 10
      reference_offset_m: 6200
      primary_ms: [-800, 200]
      high_hz: 100
  - write: result.su
"""


def events(arrivals: np.ndarray, peak_hz: float = 25) -> np.ndarray:
    """Ricker wavelets of alternating sign at events x traces times."""
    traces = np.zeros((arrivals.shape[1], NS), np.float32)
    for number, times in enumerate(arrivals):
        phase = np.minimum((np.pi * peak_hz * (TIMES - times[:, None])) ** 2, 50)
        traces += (-1) ** number * (1 - 2 * phase) * np.exp(-phase)
    return traces


def _noise(count: int) -> np.ndarray:
    return np.random.default_rng(0).standard_normal((count, NS), np.float32)


def _error_db(result: np.ndarray, answer: np.ndarray) -> float:
    return float(10 * np.log10(np.sum((result - answer) ** 2) / np.sum(answer**2)))


def radon(folder: Path) -> Iterator[str]:
    """A CDP of 120 traces and 401 curvatures, to 100 Hz; then 5 km of such CDPs from file to file."""
    offsets, moveouts = 150 + 50.0 * np.arange(120), np.linspace(-0.8, 3.2, 401)
    positions, taus = (offsets / 6200) ** 2, np.arange(0.6, 4.6, 0.31)[:, None]
    primaries = events(taus + 0 * positions, 35)
    gather = primaries + events(taus + 0.13 + (0.4 + 0.2 * taus) * positions, 35) + 0.003 * _noise(120)

    def demultiple() -> np.ndarray:
        spectrum = Spectrum.of(gather, DT, 2, 100)
        operator = RadonOperator(spectrum.frequencies, positions, moveouts)
        model = sparse_model(spectrum, Known.of(gather), operator, 12, _PERIOD)
        zone = Zone(*(np.full(len(spectrum.taus), end) for end in (-np.inf, np.searchsorted(moveouts, 0.205) - 0.5)))
        return gather - modelled_traces(model, zone, spectrum, operator)

    def write_line(count: int) -> None:
        cdps = np.repeat(np.arange(count) + 1, len(offsets))
        write_su(folder / "in.su", np.tile(gather, (count, 1)), DT, cdp=cdps, offset=np.tile(offsets, count))

    seconds, result = cpu_time(demultiple)
    write_line(_PEER_CDPS)
    peer = run_su(folder, _SURADON, NS)
    peer = peer and (peer[0] / _PEER_CDPS, peer[1][: len(gather)])
    yield f"kernel: {compared(seconds, result, peer, 'suradon')}"
    theirs = f", suradon {_error_db(peer[1], primaries):.1f} dB" if peer else ""
    yield f"error against the primaries: {_error_db(result, primaries):.1f} dB{theirs}"
    yield _pylops_radon(gather, primaries, positions, moveouts, seconds)

    (folder / "flow.yaml").write_text(_RADON_FLOW)
    seisflow_cost(folder, "run", "flow.yaml", "--workers", 1)  # compiles the loops
    write_line(_LINE_CDPS)
    seconds = seisflow_cost(folder, "run", "flow.yaml", "--fresh", "--workers", 1).cpu
    result = seisflow.read(folder / "result.su").samples[-len(gather) :]
    line = compared(seconds, result, peer and (peer[0] * _LINE_CDPS, peer[1]), f"suradon, scaled from {_PEER_CDPS},")
    yield f"file to file, {_LINE_CDPS} CDPs: {line}; error {_error_db(result, primaries):.1f} dB"


def _pylops_radon(
    gather: np.ndarray, primaries: np.ndarray, positions: np.ndarray, moveouts: np.ndarray, ours: float
) -> str:
    try:
        import pylops
    except ImportError:
        return "PyLops is not installed"
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        operator = pylops.signalprocessing.FourierRadon2D(
            TIMES, positions, moveouts, 2048, flims=(16, 820), kind="linear", engine="numba", dtype="float32"
        )
        operator.H @ (operator @ np.zeros(operator.shape[1], np.float32))
        started = time.process_time()
        step = 1 / (len(positions) * len(moveouts))
        model = pylops.optimization.sparsity.fista(operator, gather.ravel(), niter=12, eps=1.0, alpha=step)[0]
        multiples = operator @ (model.reshape(len(moveouts), NS) * (moveouts > 0.2)[:, None]).ravel()
    seconds, error = time.process_time() - started, _error_db(gather - multiples.reshape(gather.shape), primaries)
    return f"PyLops, 12 iterations of FISTA: {seconds:.1f} s: {seconds / ours:.0f}x; error {error:.1f} dB"


def taup(folder: Path) -> Iterator[str]:
    """A shot of 480 traces to 1001 slopes and back. A line repeats one geometry, so the operator is built before."""
    offsets, slopes = 12.5 * np.arange(480), np.linspace(-4.5, 5.5, 1001) / 6200
    shot = events(np.hypot(np.arange(0.8, 4, 0.4)[:, None], offsets / 2600))
    transform = TaupTransform(offsets, slopes, NS, DT, 100)
    seconds, result = cpu_time(lambda: transform.inverse(transform.forward(shot)))
    write_su(folder / "in.su", shot, DT, offset=offsets)
    settings = f"dx=12.5 pmin={slopes[0]} pmax={slopes[-1]}"
    peer = run_su(folder, f"sutaup option=1 np=1001 {settings} | sutaup option=3 nx=480 {settings}", NS)
    yield compared(seconds, result, peer and (peer[0], peer[1][: len(shot)]), "sutaup", slice(0, 240))
    yield f"error of the round trip: {_error_db(result, shot):.1f} dB"


def decon(folder: Path) -> Iterator[str]:
    """48,000 traces, with a gap of 48 ms and an operator of 300 ms."""
    traces = signal.lfilter([1], np.r_[1, np.zeros(24), 0.5], _noise(48_000)).astype(np.float32)
    blocks = np.split(traces, 20)

    def deconvolved(block: np.ndarray) -> np.ndarray:
        result = block.copy()
        deconvolve(result, Prediction(gap=12, taps=76, white_noise=0.001))
        return result

    seconds, result = cpu_time(lambda: [deconvolved(block) for block in blocks])
    write_su(folder / "in.su", traces, DT)
    peer = run_su(folder, "supef minlag=0.048 maxlag=0.348 pnoise=0.001", NS)
    yield compared(seconds, result[0], peer, "supef", slice(0, len(result[0])))


def fx_decon(folder: Path) -> Iterator[str]:
    """A section of 1024 traces, with four on either side predicted in windows of 96, from 6 to 75 Hz."""
    section = events(np.arange(0.5, 5.8, 0.1)[:, None] + 0.1 * np.sin(np.arange(1024) / 150)) + 0.2 * _noise(1024)
    seconds, result = cpu_time(lambda: fx_predict(section, DT, 250, 96, 4, 0.01, (6, 75)))
    write_su(folder / "in.su", section, DT)
    yield compared(seconds, result, run_su(folder, "sufxdecon ntrw=96 ntrf=4 fmin=6 fmax=75", NS), "sufxdecon")


def srme(folder: Path) -> Iterator[str]:
    """The products of one run of 64 shots of 480 channels, against a large dense product. Only useful work counts."""
    random, ahead, behind = np.random.default_rng(0), 80, 492
    sources = ahead + 2 * np.arange(64)
    stations = int(sources[-1]) + behind
    apart = np.arange(stations) - np.arange(stations)[:, None]
    band = (apart >= -ahead) & (apart < behind)
    matrix = (random.standard_normal((stations, 2 * stations), np.float32).view(np.complex64)) * band
    shots, out = matrix[sources], np.zeros((len(sources), stations), np.complex64)
    blocks = product_blocks(sources, stations, (ahead, behind), (ahead, behind), (ahead, behind))
    useful = 8 * ((band[sources].astype(float) @ band) * band[sources]).sum()
    seconds, _ = cpu_time(lambda: [banded_product(shots, matrix, blocks, out) for _ in range(200)])
    dense = random.standard_normal((1500, 3000), np.float32).view(np.complex64)
    peak = 8 * 1500**3 / cpu_time(lambda: dense @ dense)[0]
    rate = 200 * useful / seconds
    error = _error_db(np.abs(out * band[sources]) + 1e-9, np.abs(shots @ matrix * band[sources]))
    yield f"{rate / 1e9:.0f} of {peak / 1e9:.0f} GFLOP/s: {rate / peak:.0%}; {error:.0f} dB from the dense product"
