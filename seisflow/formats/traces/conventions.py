"""Turns headers as a line stores them into headers as seisflow uses them, by rules settled once for the line."""

from collections.abc import Collection
from dataclasses import dataclass

import numpy as np

from seisflow.core.errors import InputError
from seisflow.core.headers import DEAD, Headers
from seisflow.core.notices import notice, warn
from seisflow.formats.segy.trace_header import COORDINATES, POINTS, is_scalar
from seisflow.formats.text.units import FOOT
from seisflow.formats.traces.census import Census, is_placed, separation
from seisflow.formats.traces.geographic import UNIT_CODES, Projection, to_degrees, utm_zone
from seisflow.formats.traces.input_spec import InputSpec
from seisflow.formats.traces.trace_codes import AUXILIARY, DEPTH_CODES, DUMMY, SEISMIC, UNKNOWN

_DEPTHS = ("source_water_depth_m", "receiver_water_depth_m")
_DEGREES_SCALAR = -10_000  # the coarsest with which degrees can place a trace: to 11 m
_MOST = 0.9  # of the traces: a rule that holds for so many holds for the line
_SEISMIC_CODES = (UNKNOWN, *AUXILIARY, *DEPTH_CODES)  # auxiliary traces get this far only if the line has no others


@dataclass(frozen=True)
class Conventions:
    names: frozenset[str]
    projection: Projection | None = None
    flip_offsets: bool = False
    fill_offsets: bool = False
    refine_offsets: bool = False
    water_velocity: float | None = None  # set if water-bottom times come from depths

    def sources(self, names: Collection[str]) -> set[str]:
        """The stored headers from which those are made."""
        needed = {*names, "trace_id"}
        if "offset_m" in names and (self.fill_offsets or self.refine_offsets):
            needed.update(COORDINATES[:4])
        if "wbt_ms" in names and self.water_velocity:
            needed.update(_DEPTHS)
        return needed | {
            f"{point}_{axis}_m"
            for point in POINTS
            for axis in "xy"
            if f"{point}_x_m" in needed or f"{point}_y_m" in needed
        }

    def apply(self, stored: Headers, names: Collection[str]) -> Headers:
        zeros = np.zeros(len(next(iter(stored.values()))))
        headers = {name: stored.get(name, zeros) for name in self.sources(names)}
        kinds = headers["trace_id"]
        headers["trace_id"] = np.where(np.isin(kinds, _SEISMIC_CODES), SEISMIC, np.where(kinds == DUMMY, DEAD, kinds))
        for x, y in zip(COORDINATES[::2], COORDINATES[1::2], strict=True):
            if x in headers and self.projection:
                headers[x], headers[y] = self.projection.apply(headers[x], headers[y])
            elif x in headers and stored.get("_feet", zeros).any():
                headers[x], headers[y] = headers[x] * FOOT, headers[y] * FOOT
        if "offset_m" in names:
            headers["offset_m"] = self._offsets(headers)
        if "wbt_ms" in names and self.water_velocity:
            headers["wbt_ms"] = water_bottom_ms(headers, self.water_velocity)
        return {name: headers[name] for name in names}

    def _offsets(self, headers: Headers) -> np.ndarray:
        offsets = np.abs(headers["offset_m"]) if self.flip_offsets else headers["offset_m"]
        if not (self.fill_offsets or self.refine_offsets):
            return offsets
        distances = separation(headers).round(3)  # so that a geometry that repeats does so exactly
        better = self.fill_offsets & (offsets == 0) & is_placed(headers, "source") & is_placed(headers, "receiver")
        better |= self.refine_offsets & (np.abs(distances - np.abs(offsets)) <= 1)
        return np.where(better, np.where(offsets < 0, -distances, distances), offsets)


def water_bottom_ms(headers: Headers, velocity: float) -> np.ndarray:
    """From the mean of those water depths that were measured; zero if none was."""
    depths = np.abs([headers[name] for name in _DEPTHS if name in headers])
    return 2e3 * depths.sum(axis=0) / np.maximum((depths > 0).sum(axis=0), 1) / velocity


def settle(census: Census, spec: InputSpec, exact_offsets: bool) -> Conventions:
    """The rules for a line, each reported. `exact_offsets` says that they are not stored as whole numbers."""
    names = {name for name in census.ranges if census.has(name) and not name.startswith("_")} | {"trace_id"}
    names |= {name for name, place in spec.headers.items() if place}
    for pair in zip(COORDINATES[::2], COORDINATES[1::2], strict=True):
        if names & set(pair):
            names.update(pair)
    _report_scalars(census)
    projection = _projection(census, spec)

    flip, fill, refine = _offset_rules(census, exact_offsets, projected=projection is not None)
    if fill:
        names.add("offset_m")
    velocity = spec.water_velocity if "wbt_ms" not in names and any(map(census.has, _DEPTHS)) else None
    if velocity and "wbt_ms" not in spec.headers:
        notice(f"water-bottom times come from the headers' water depths at {velocity:g} m/s")
        names.add("wbt_ms")
    return Conventions(frozenset(names), projection, flip, fill, refine, velocity)


def _offset_rules(census: Census, exact_offsets: bool, projected: bool) -> tuple[bool, bool, bool]:
    """Whether offsets are flipped; and whether they are filled in, and refined, from the coordinates."""
    counts = census.counts
    low, high = census.ranges["offset_m"]
    if flip := low < 0 and high <= 0:
        notice("all offsets are negative: made positive")
    agree = counts["roughly equal"] >= _MOST * counts["compared"]
    if not agree and not projected:
        warn(
            f"the offsets of {counts['compared'] - counts['roughly equal']} traces are more than 10% from what their"
            " coordinates give; the offsets are kept: check input.coordinate_scalar and input.units"
        )
    if census.has("offset_m"):
        fill = agree and counts["compared"] > 0 and counts["offset missing"] > 0 and not exact_offsets
    else:
        fill = counts["apart"] > 0
    if fill:
        which = f"{counts['offset missing']} traces have" if census.has("offset_m") else "the headers have"
        notice(f"{which} no offset: computed from the coordinates")
    # Coordinates in whole metres are no better than the offsets.
    fine = min(census.scalars, default=-10) < -1 and not exact_offsets and not projected
    if refine := fine and counts["finer"] > 0 and counts["within a metre"] >= _MOST * counts["compared"]:
        notice("offsets are stored as whole numbers: refined from the coordinates, which agree with them")
    return flip, fill, refine


def _report_scalars(census: Census) -> None:
    if odd := sorted(scalar for scalar in census.scalars if not is_scalar(np.array(scalar))):
        warn(f"the coordinate scalar {odd[0]} is not a power of ten but was applied; input.coordinate_scalar overrides")
    if len(census.scalars) > 1:
        notice("the coordinate scalar varies: each trace's own was applied")
    elif census.scalars == {0}:
        notice("the coordinate scalar is 0: taken as 1")


def _unflagged_unit(census: Census) -> str | None:
    """Degrees, if as metres the whole line would lie within one, near an origin that it does not touch."""
    coarse = min(census.scalars, default=_DEGREES_SCALAR) > _DEGREES_SCALAR
    if census.position is None or census.counts["confirmed"] or coarse:
        return None
    (x, y), extent = census.position, census.reach
    if abs(x) <= 180 and abs(y) <= 90 and 0 < extent < 1 < np.hypot(x, y):
        warn("as lengths the coordinates span less than a metre: taken as degrees; input.coordinates overrides")
        return "degrees"
    return None


def _projection(census: Census, spec: InputSpec) -> Projection | None:
    flagged = UNIT_CODES.get(census.units.most_common(1)[0][0]) if census.units else None
    unit = spec.coordinates or flagged or _unflagged_unit(census)
    if unit is None or unit == "length" or census.position is None:
        return None
    words = {"dms": "degrees, minutes and seconds", "dm": "degrees and minutes"}.get(unit, unit.replace("_", " "))
    extremes = to_degrees(np.abs([census.ranges[name] for name in COORDINATES]), unit)
    possible = extremes[::2].max() <= 360 and extremes[1::2].max() <= 90
    if not spec.coordinates and census.counts["confirmed"] > _MOST * census.counts["compared"]:
        notice(f"the coordinates are flagged as {words}, but the offsets show them to be lengths")
        return None
    if not possible:
        if spec.coordinates:
            raise InputError(f"input.coordinates: the coordinates are too large for {words}; check their scalar")
        warn(f"the coordinates are flagged as {words} but are too large for that: taken as lengths")
        return None
    longitude, latitude = to_degrees(np.array(census.position), unit)
    projection = Projection(unit, spec.projection or utm_zone(longitude, latitude))
    notice(f"the coordinates are in {words}: projected to {projection.title()}")
    return projection
