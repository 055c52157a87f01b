"""The second half of a hands-off sequence: from shots without multiples to a migrated section."""

from typing import Any

from seisflow.auto.facts import Facts, rounded
from seisflow.auto.preparation import VELOCITY, assumed_velocity, cdp_interval
from seisflow.auto.writing import Step, saved
from seisflow.core.scale import WATER_VELOCITY

_ANALYSIS_WAVELENGTHS = 5.2  # between first picks: 250 m for air guns
_MOST_ANALYSES = 150  # on a long line they are spread out to this many
_APERTURE_WAVELENGTHS = (31, 104)  # the least and the most: 1.5 and 5 km for air guns
_APERTURE_M_PER_S = 750  # of record: at the depth of the last reflection it reaches dips of 30 degrees
_WIDEST_DEGREES = 36
_PICKING = {"stretch_mute_pct": 28}  # wider angles are not hyperbolic, and read fast
_ONE_FOLD_DEGREES = 45  # with no stack to cancel it, noise grows with the dips that are kept
_LEAST_SPREAD = 0.5  # the far offset over the water's depth; a shorter cable shows no usable moveout
_ENOUGH_WAVELENGTHS = 20  # a cable this long shows it in any depth of water
_FEWEST_OFFSETS = 6
_SHORT_LINE_SPAN = 0.4  # of the far offset: the midpoints of a few shots reach to half of it
_WIDEST_SUPERGATHER = 201  # the most that `pick_velocity` takes
_CLOSEST_ANALYSES = 6  # CDPs apart, so that their supergathers do not overlap
_FIRST_SMOOTHING, _FINAL_SMOOTHING = 3, 2  # radii, in intervals of the first picks
_KEPT_STEPS = 1.05  # of the shot or group interval, beyond the near offset: every CDP then has a trace that is kept
_SHORT_LINE_STRETCH_PCT = 50
_ENGINEERS_HZ = 200  # above it a section is wanted in depth as well
_DEEPEST_VELOCITY = 2200  # the mean over such a record seldom exceeds it


def shows_velocities(facts: Facts) -> bool:
    spread, depth = facts.spread.value, WATER_VELOCITY * facts.seabed.value.typical / 2
    return spread.channels >= _FEWEST_OFFSETS and spread.far_offset > min(
        _LEAST_SPREAD * depth, _ENOUGH_WAVELENGTHS * facts.scale.wavelength
    )


def _is_short(facts: Facts) -> bool:
    """A few records: no CDP has half the offsets, so there are no offset planes to migrate."""
    spread = facts.spread.value
    return 2 * spread.shots * spread.shot_interval < (spread.far_offset - spread.near_offset) / 2


def _aperture(facts: Facts) -> float:
    least, most = (count * facts.scale.wavelength for count in _APERTURE_WAVELENGTHS)
    return rounded(min(max(_APERTURE_M_PER_S * facts.end, least), most))


def velocities(facts: Facts) -> list[Step]:
    if not shows_velocities(facts):
        return [Step("divergence", {"velocity": VELOCITY}, "Corrects spherical spreading.")]
    return _one_analysis(facts) if _is_short(facts) else _two_passes(facts)


def _one_analysis(facts: Facts) -> list[Step]:
    spread = facts.spread.value
    cdps = min(round(_SHORT_LINE_SPAN * spread.far_offset / cdp_interval(facts)), _WIDEST_SUPERGATHER)
    values = {"id": "final", "interval_m": rounded(spread.far_offset), "supergather_cdps": cdps} | _PICKING
    note = f"Assumed: level beds. The line has only {spread.shots} shots, so one analysis spans most of the cable."
    return [
        Step("pick_velocity", values | {"save": saved("velocities.csv")}, note),
        Step("divergence", {"velocity": "final"}, "Corrects spherical spreading."),
    ]


def _two_passes(facts: Facts) -> list[Step]:
    """Picks, and closer ones on gathers that have been migrated with the first."""
    spread = facts.spread.value
    first = rounded(
        max(_ANALYSIS_WAVELENGTHS * facts.scale.wavelength, spread.shots * spread.shot_interval / _MOST_ANALYSES)
    )
    second = rounded(max(first / 2, _CLOSEST_ANALYSES * cdp_interval(facts)), 3)
    migrating = {"id": "first_pstm", "velocity": "first_smooth", "aperture_m": _aperture(facts), "interval_m": second}
    picking = {"id": "second_pass", "velocity": "first_smooth", "interval_m": second, "search_pct": 15} | _PICKING
    return [
        Step(
            "pick_velocity",
            {"id": "first_pass", "interval_m": first} | _PICKING | {"save": saved("first_pass.csv")},
            "Automatic picks. Correct them in the viewer or in the saved file, and the next run uses yours.",
        ),
        Step("smooth_velocity", {"id": "first_smooth", "velocity": "first_pass", "radius_m": _FIRST_SMOOTHING * first}),
        Step("divergence", {"velocity": "first_smooth"}, "Corrects spherical spreading."),
        Step("qc", {"id": "clean_stack", "title": "Stack before migration", "velocity": "first_pass"}),
        Step(
            "branch",
            steps=(
                Step("pstm", migrating, "Dip raises the first picks, so the CDPs to be picked again are migrated."),
                Step("pick_velocity", picking | {"save": saved("velocities.csv")}, "These picks make the section."),
            ),
        ),
        Step(
            "smooth_velocity",
            {"id": "final", "velocity": "second_pass", "radius_m": _FINAL_SMOOTHING * first},
            "Migration needs a smooth field.",
        ),
    ]


def migration(facts: Facts) -> list[Step]:
    aperture = {"aperture_m": _aperture(facts)}
    reach = "The aperture reaches dips of about 30 degrees at the end of the record."
    if not shows_velocities(facts):
        note = f"Assumed: {assumed_velocity(facts)[1]}, since the offsets are too few or short to measure it. {reach}"
        return [
            Step("pstm", {"velocity": VELOCITY, "max_dip_degrees": _ONE_FOLD_DEGREES} | aperture, note),
            Step("stack", {}, "One trace a CDP."),
        ]
    if _is_short(facts):
        return [
            Step("nmo", {"velocity": "final", "stretch_mute_pct": _SHORT_LINE_STRETCH_PCT}),
            Step("stack", {}, "So few shots fill no offset plane, so the migration comes after the stack."),
            Step("migrate", {"velocity": "final", "max_dip_degrees": _ONE_FOLD_DEGREES} | aperture),
        ]
    spread = facts.spread.value
    step = max(spread.shot_interval, spread.group_interval or 0)
    kept: dict[str, Any] = {"keep_offset_m": rounded(spread.near_offset + _KEPT_STEPS * step, 3)}
    top = "The nearest offsets escape the mutes, so that the seabed and the beds just under it are imaged."
    return [
        Step("pstm", {"id": "final_pstm", "velocity": "final"} | aperture | kept, f"{reach} {top}"),
        Step(
            "angle_mute",
            {"velocity": "final", "degrees": [0, _WIDEST_DEGREES]} | kept,
            "Wider angles hold refractions and stretch.",
        ),
        Step("trim_statics", {}, "Flattens what a smooth velocity field leaves."),
        Step("wiener_stack", {}, "A weighted stack, less the noise that its gathers show. For amplitudes use stack."),
    ]


def delivery(facts: Facts) -> list[Step]:
    if facts.signature and not facts.signature.value.polarity_seen:
        step = section(facts, {}, "Zero phase at sea level. Nothing showed the polarity, so the file states none.")
    else:
        note = "Zero phase at sea level, with an increase in impedance positive and amplitudes not levelled."
        step = section(facts, {"polarity": "seg_positive"}, note)
    return [step, in_depth(facts)] if facts.scale.dominant_hz > _ENGINEERS_HZ else [step]


def section(facts: Facts, values: dict[str, Any], note: str) -> Step:
    if facts.long_delays:
        values = values | {"start": "recorded"}
        note += " Keeps each trace's recording delay in its header, so the file is no larger than the input."
    return Step("write", {"id": "section", "path": saved("final.sgy")} | values, note)


def in_depth(facts: Facts) -> Step:
    note = "A second file, in metres below the seabed."
    if facts.kind != "profiler" and shows_velocities(facts):
        values: dict[str, Any] = {"velocity": "final", "max_depth_m": rounded(facts.below * _DEEPEST_VELOCITY / 2)}
    else:
        values, note = {"velocity": VELOCITY}, f"{note} Assumed: {assumed_velocity(facts)[1]}."
    picture = Step("qc", {"id": "depth_picture", "title": "Depth section"})
    steps = (
        Step("depth", values | {"datum": "seabed"}, note),
        *[picture] * (facts.kind != "profiler"),  # it would store a profile's many pings once more
        Step("write", {"id": "depth_section", "path": saved("depth.sgy")}),
    )
    return Step("branch", steps=steps)
