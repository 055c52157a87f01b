"""Navigation for a modelled line as UKOOA P1/90: a track that wanders gently, with the cable following in it."""

from collections.abc import Iterator

import numpy as np
from pyproj import Transformer

from seisflow.synthetic.streamer import EASTING, NORTHING, Line

_HEADER = (
    ("0100", "SURVEY AREA", "MODELLED DATA"),
    ("1400", "GEODETIC DATUM AS SURVEYED", "GDA94       GRS80        6378137.000 298.2572221"),
    ("1800", "PROJECTION", "002 UTM SOUTH"),
    ("1900", "PROJECTION ZONE", "55 S"),
    ("2000", "GRID UNITS", "1 METRES                 1.000000000000"),
)


def track(distance: np.ndarray) -> np.ndarray:
    """Easting + 1j * northing at a distance along the line."""
    return EASTING + distance + 1j * (NORTHING + 15 * np.sin(distance / 1100))


def _sexagesimal(degrees: float, digits: int, sides: str) -> str:
    minutes, seconds = divmod(round(abs(degrees) * 3600, 2), 60)
    return f"{int(minutes // 60):{digits}d}{int(minutes % 60):02d}{seconds:05.2f}{sides[degrees < 0]}"


def cards(line: Line, name: str) -> Iterator[str]:
    survey, to_degrees = line.survey, Transformer.from_crs(28355, 4283, always_xy=True)
    for record, label, value in _HEADER:
        yield f"H{record}{label:<27}{value:<48}"
    for number in range(line.shots):
        x = np.array(number * survey.shot_interval)
        source, groups = complex(track(x)), track(x - survey.offsets)
        longitude, latitude = to_degrees.transform(source.real, source.imag)
        days, seconds = divmod(10 * number, 86_400)
        yield (
            f"S{name:<12.12}   11 {number + 1001:6d}{_sexagesimal(latitude, 2, 'NS')}{_sexagesimal(longitude, 3, 'EW')}"
            f"{source.real:9.1f}{source.imag:9.1f}{line.water_depth(x):6.1f}{130 + days:3d}"
            f"{seconds // 3600:02d}{seconds // 60 % 60:02d}{seconds % 60:02d} "
        )
        fields = [f"{n:4d}{at.real:9.1f}{at.imag:9.1f}{survey.cable_depth:4.1f}" for n, at in enumerate(groups, 1)]
        for first in range(0, len(fields), 3):
            yield f"R{''.join(fields[first : first + 3]):<78}1"
