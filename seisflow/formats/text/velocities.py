"""Files of RMS velocity picks."""

from collections.abc import Iterator
from pathlib import Path
from typing import Literal

import numpy as np

from seisflow.core.errors import InputError
from seisflow.core.files import write_text
from seisflow.core.notices import collecting, notice, warn
from seisflow.core.parameters import InputFile, param
from seisflow.core.velocity import VelocityField, VelocityFunction
from seisflow.formats.text import velocity_cards as cards
from seisflow.formats.text.columns import DECIMAL_HELP, Columns, Decimal, plain, read_columns
from seisflow.formats.text.decoding import read_text
from seisflow.formats.text.path_first import PathFirst
from seisflow.formats.text.stamp import checksum, read_stamp, stamp
from seisflow.formats.text.units import SIZES, SPEED_WORDS, TIME_WORDS, stated_unit

PickFormat = Literal["csv", "handvel", "western", "su"]
VERSION = 1
SUFFIXES: dict[str, PickFormat] = {
    ".handvel": "handvel",
    ".hvel": "handvel",
    ".disco": "handvel",
    ".western": "western",
    ".velf": "western",
    ".wgc": "western",
    ".par": "su",
}
_READERS = {"handvel": cards.read_handvel, "western": cards.read_western, "su": cards.read_su}
_KIND = "picks"
_LONGEST_S = 30  # times that all lie below this are seconds
_FASTEST_KM_S = 20
_SLOWEST_FT_S = 4500  # just under water's velocity in feet, and far above any marine function's first pick in metres
_READ = np.dtype([(name, float) for name in cards.Pick._fields])
# Of each field of a pick that has been converted: what it is called, and its least and greatest value.
_LIMITS = {"cdp": ("CDP", -1e9, 1e9), "time": ("time in s", 0, 1e3), "velocity": ("velocity in m/s", 100, 2e4)}


class VelocityFile(PathFirst):
    """Picks of RMS velocity against two-way time: a path, or these values."""

    path: InputFile = param(..., "The file of picks.")
    format: PickFormat | None = param(None, "The layout; csv means any columns. Detected by default.")
    units: Literal["m/s", "km/s", "ft/s"] | None = param(None, "Unit of velocity, if no column name gives it.")
    time_units: Literal["ms", "s"] | None = param(None, "Unit of time, if no column name gives it.")
    decimal: Decimal | None = param(None, DECIMAL_HELP)

    def read(self) -> VelocityField:
        text = plain(read_text(self.path))
        read_stamp(self.path, text, _KIND, VERSION)
        layout = self.format or cards.detect(text)
        if layout == "csv":
            picks, time_unit, unit = _from_columns(read_columns(self.path, text, self.decimal))
        else:
            picks, time_unit, unit = np.array(list(_READERS[layout](self.path, text)), _READ), None, None
        if not len(picks):
            raise InputError(f"{self.path}: there are no {layout} picks")
        picks["time"] *= SIZES[self._time_unit(picks["time"], time_unit, "s" if layout == "su" else "ms")]
        picks["velocity"] *= SIZES[self._velocity_unit(picks["velocity"], unit)]
        return _field(self.path, picks)

    def _time_unit(self, times: np.ndarray, written: str | None, usual: str) -> str:
        evident = "s" if times.max() < _LONGEST_S else "ms"
        if unit := stated_unit(self.path, "time_units", self.time_units, written):
            if unit == "ms" and evident == "s" and times.any():
                warn(f"{self.path.name}: every time is under {_LONGEST_S} ms; are they seconds?")
            return unit
        if evident != usual and times.any():
            notice(f"{self.path.name}: times up to {times.max():g} are read as {'seconds' if evident == 's' else 'ms'}")
        return evident

    def _velocity_unit(self, velocities: np.ndarray, written: str | None) -> str:
        if unit := stated_unit(self.path, "units", self.units, written):
            return unit
        if velocities.max() < _FASTEST_KM_S:
            notice(f"{self.path.name}: velocities up to {velocities.max():g} are read as km/s")
            return "km/s"
        if velocities.min() > _SLOWEST_FT_S:
            raise InputError(
                f"{self.path}: the slowest velocity is {velocities.min():g}, which may be in feet;"
                " give units: ft/s or units: m/s beside the path"
            )
        return "m/s"


def _from_columns(table: Columns) -> tuple[np.ndarray, str | None, str | None]:
    """The picks, and the units of time and of velocity that the columns' names state."""
    cdp = table.find("cdp", "cmp", "cdpno", "cmpno", "ensemble", without=("x", "y"))
    time = table.find("time", "twt", "twtt", "tnmo", "t", "times", "tau")
    velocity = table.find(
        "vrms", "rms", "vstk", "vstack", "vnmo", "velocity", "vel", "v", "velocities", without=("int", "interval")
    )
    if time is None or velocity is None:
        other = table.find("vint", "int", "interval", "depth", "z", "shot", "sp", "shotpoint")
        if (cdp, time, velocity, other) != (None,) * 4 or table.width not in (2, 3):
            found = ", ".join(table.names) or f"{table.width} without names"
            raise InputError(f"{table.path}: expected the columns cdp, time_ms and velocity (RMS), not {found}")
        cdp, time, velocity = (0, 1, 2) if table.width == 3 else (None, 0, 1)
        notice(f"{table.path.name}: the columns are taken as {'CDP, ' * (table.width == 3)}time and velocity")
    cdps = np.ones(len(table.rows)) if cdp is None else table.numbers(cdp, fill_down=True)
    picks = np.rec.fromarrays([cdps, table.numbers(time), table.numbers(velocity), table.lines], _READ)
    steps = np.diff(picks["time"])
    if cdp is None and table.width > 2 and (steps <= 0).any() and (steps >= 0).any():
        raise InputError(f"{table.path}: the times start again, but no column is named cdp")
    return picks, table.unit(time, TIME_WORDS), table.unit(velocity, SPEED_WORDS)


def _field(path: Path, picks: np.ndarray) -> VelocityField:
    for key, (name, low, high) in _LIMITS.items():
        for pick in picks[(picks[key] < low) | (picks[key] > high)][:1]:
            raise InputError(f"{path}:{pick['line']:.0f}: the {name} is {pick[key]:g}, outside {low:g} to {high:g}")
    picks = picks[np.lexsort((picks["time"], picks["cdp"]))]
    repeated = np.r_[False, (np.diff(picks["cdp"]) == 0) & (np.diff(picks["time"]) == 0)]
    for row in np.flatnonzero(repeated):
        pick, other = picks[row], picks[row - 1]
        if pick["velocity"] != other["velocity"]:
            raise InputError(
                f"{path}:{pick['line']:.0f}: CDP {pick['cdp']:g} has a second velocity at {pick['time'] * 1e3:g} ms;"
                f" see line {other['line']:.0f}"
            )
    picks = picks[~repeated]
    functions = np.split(picks, np.flatnonzero(np.diff(picks["cdp"])) + 1)
    return VelocityField(
        tuple(VelocityFunction(float(own["cdp"][0]), own["time"].copy(), own["velocity"].copy()) for own in functions)
    )


def _table(field: VelocityField) -> np.ndarray:
    """Rows of CDP, time in ms and velocity."""
    return np.array(
        [
            (function.cdp, time * 1e3, velocity)
            for function in field.functions
            for time, velocity in zip(function.times, function.velocities, strict=True)
        ]
    )


def _write_csv(picks: np.ndarray, comment: str) -> Iterator[str]:
    yield "cdp,time_ms,velocity"
    yield f"# {comment}"
    yield from (",".join(f"{value:.10g}" for value in pick) for pick in picks)


def write_picks(path: Path, field: VelocityField, format: PickFormat | None = None) -> None:
    """Write to a tenth of a millisecond and of a m/s; Western cards hold whole numbers. The suffix picks the format."""
    layout = format or SUFFIXES.get(path.suffix.lower(), "csv")
    (cdps, times, velocities), decimals = _table(field).T, 0 if layout == "western" else 1
    places = np.c_[cdps.round(2), times.round(decimals)]
    picks = np.c_[places, velocities.round(decimals)][np.unique(places, axis=0, return_index=True)[1]]
    writers = {"csv": _write_csv, "handvel": cards.write_handvel, "western": cards.write_western, "su": cards.write_su}
    write_text(path, "".join(f"{line}\n" for line in writers[layout](picks, stamp(_KIND, VERSION, picks))))


def was_edited(path: Path) -> bool:
    """False only for a file from `write_picks` whose picks are still the same."""
    try:
        with collecting():
            written = read_stamp(path, read_text(path), _KIND, VERSION)
            return written != checksum(_table(VelocityFile.model_construct(path=path, units="m/s").read()))
    except InputError:
        return True
