"""One offset plane of 1024 CDPs and 1500 samples, migrated with velocities picked on the same modelled line."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np

import seisflow
from benchmarks.kernels import DT, NS, TIMES
from benchmarks.timing import compared, cpu_time, run_su, seisflow_cost, write_su
from seisflow.formats.text.velocities import VelocityFile
from seisflow.kernels.imaging.kirchhoff import Operator, migrate_plane
from seisflow.kernels.signal.filters import apply_response
from seisflow.synthetic.earth import Earth, Horizon, fold
from seisflow.synthetic.streamer import Line, Survey

CDPS = np.arange(1024) + 1
OPERATOR = Operator(spacing=12.5, offset=1000, aperture=5000, dip_degrees=60)

_PLANES = 24
_COMPARED = np.s_[200:-200, 250:1300]  # away from the ends, which the two programs treat differently
_PICKING = """
input: shots.su
steps:
  - water_bottom: {method: pick}
  - pick_velocity: {id: picks, interval_cdps: 20}
  - smooth_velocity: {velocity: picks, radius_m: 500, cdp_spacing_m: 12.5, save: picks.csv}
"""
_MIGRATION = f"""
input: in.su
steps:
  - pstm:
      velocity: picks.csv
      cdp_spacing_m: {OPERATOR.spacing}
      aperture_m: {OPERATOR.aperture}
      max_dip_degrees: {OPERATOR.dip_degrees}
      stretch_mute_pct: 10000
  - write: image.su
"""


def pstm(folder: Path) -> Iterator[str]:
    plane, velocities = modelled_plane(), picked_velocities(folder)
    rates = np.abs(np.diff(np.log(velocities), axis=0))[:, TIMES > 1] / OPERATOR.spacing * 1e5
    yield f"velocity below 1 s changes by {rates.mean():.1f}% a km; 90th percentile {np.quantile(rates, 0.9):.1f}%"

    write_su(folder / "in.su", plane, DT, cdp=CDPS, offset=OPERATOR.offset)
    velocities.tofile(folder / "velocity")
    peer = run_su(folder, f"suktmig2d vfile=velocity dx={OPERATOR.spacing} angmax={OPERATOR.dip_degrees} dcdp=1", NS)
    peer = peer and (peer[0], _levelled(apply_response(peer[1], DT, _shaping)))

    def against_peer(seconds: float, image: np.ndarray) -> str:
        return compared(seconds, _levelled(image), peer, "suktmig2d", _COMPARED)

    (folder / "flow.yaml").write_text(_MIGRATION)
    seconds = _run_seconds(folder, 3)
    yield f"file to file: {against_peer(seconds, seisflow.read(folder / 'image.su').samples)}"

    # Much of that is start-up, and a line has many planes. Their samples do not set the time, so all have the same.
    offsets = OPERATOR.offset + 50 * (np.arange(_PLANES) - _PLANES // 2)
    write_su(
        folder / "in.su", plane.repeat(_PLANES, 0), DT, cdp=CDPS.repeat(_PLANES), offset=np.tile(offsets, len(CDPS))
    )
    seconds = _run_seconds(folder, 1) / _PLANES
    ratio = f": {peer[0] / seconds:.1f}x the one plane of suktmig2d" if peer else ""
    yield f"file to file, {_PLANES} planes: {seconds:.3f} s a plane{ratio}"

    migrate = partial(migrate_plane, plane, DT, velocities, CDPS - 1)
    seconds, image = cpu_time(lambda: migrate(OPERATOR))
    yield f"kernel: {against_peer(seconds, image)}"
    # Seismic Unix limits its aperture by the angle alone.
    yield f"kernel, any distance: {against_peer(*cpu_time(lambda: migrate(replace(OPERATOR, aperture=20_000))))}"
    exact = migrate(OPERATOR, tolerance=0)
    yield f"error of shared traveltimes: {10 * np.log10(np.sum((image - exact) ** 2) / np.sum(exact**2)):.1f} dB"


def _run_seconds(folder: Path, runs: int) -> float:
    return min(seisflow_cost(folder, "run", "flow.yaml", "--fresh", "--workers", 1).cpu for _ in range(runs))


def _earth() -> Earth:
    """Folds under a seabed of 300 to 600 m, whose relief changes the RMS velocity of all that lies beneath."""
    times = np.arange(1.0, 5.8, 0.3)
    folds = (Horizon(fold(time, 0.08, 5600, 0.4 * time), 0.1 * (-1) ** number) for number, time in enumerate(times))
    return Earth(Horizon(fold(0.6, 0.2, 13_000), 0.3), tuple(folds))


def _shots(survey: Survey, count: int) -> np.ndarray:
    """Primaries alone, corrected roughly for spreading."""
    line = Line(_earth(), replace(survey, multiples=False, direct_wave=False, noise=1e-5), count)
    return (np.concatenate([line.shot(number) for number in range(count)]) * TIMES**2).astype(np.float32)


def modelled_plane() -> np.ndarray:
    survey = Survey(channels=1, ns=NS, dt=DT, near_offset=OPERATOR.offset, shot_interval=OPERATOR.spacing)
    return _shots(survey, len(CDPS))


def picked_velocities(folder: Path) -> np.ndarray:
    """CDPs x samples: picked every 250 m on sparse shots, and smoothed over 500 m. Also saved as picks.csv."""
    survey, count = Survey(channels=40, ns=NS, dt=DT, near_offset=100, group_interval=100, shot_interval=100), 140
    shots, offsets = np.arange(count).repeat(survey.channels), np.tile(survey.offsets, count)
    cdps = np.rint((shots * survey.shot_interval + (OPERATOR.offset - offsets) / 2) / OPERATOR.spacing) + 1
    kept = cdps >= 1
    write_su(
        folder / "shots.su", _shots(survey, count)[kept], DT, fldr=shots[kept] + 1, cdp=cdps[kept], offset=offsets[kept]
    )
    (folder / "picking.yaml").write_text(_PICKING)
    seisflow_cost(folder, "run", "picking.yaml", "--workers", 1)
    return VelocityFile(path=folder / "picks.csv").read().at(CDPS, TIMES)


def _shaping(frequencies: np.ndarray) -> np.ndarray:
    """Seismic Unix applies no half derivative, and its image is a sample early."""
    return np.sqrt(-1j * frequencies) * np.exp(-2j * np.pi * frequencies * DT)


def _levelled(section: np.ndarray) -> np.ndarray:
    """The two programs' weights differ with time."""
    return section / np.sqrt(np.convolve((section**2).mean(axis=0), np.ones(150), "same") + 1e-30)
