"""The second half of a hands-off sequence: from clean shots to a migrated section."""

from seisflow.auto.facts import Facts, rounded
from seisflow.auto.preparation import assumed_velocity
from seisflow.auto.writing import Step, saved


def multiples(facts: Facts) -> list[Step]:
    period = facts.scale.period_ms
    water = {"outer_ms": rounded(-2 * period), "moveout_velocity": 1500, "moveout": "hyperbolic", "time_from": "seabed"}
    mute = Step("mute", water, "Clears the water column of the direct wave and noise.")
    if not facts.multiples.value:
        return [mute]
    return [Step("srme", {"ghosts": "none"}, str(facts.multiples)), mute]


def velocities(facts: Facts) -> list[Step]:
    if facts.kind != "streamer":
        return []
    k = facts.scale.factor
    return [
        Step("pick_velocity", {"id": "first_pass", "interval_m": 250 * k, "save": saved("first_pass.csv")}),
        Step("smooth_velocity", {"id": "first_smooth", "velocity": "first_pass", "radius_m": 750 * k}),
        Step("divergence", {"velocity": "first_smooth"}),
        Step(
            "branch",
            steps=(
                Step(
                    "pstm",
                    {"id": "first_pstm", "velocity": "first_smooth", "aperture_m": 1500 * k, "interval_m": 125 * k},
                ),
                Step(
                    "pick_velocity",
                    {"id": "second_pass", "velocity": "first_smooth", "interval_m": 125 * k, "search_pct": 15},
                ),
            ),
        ),
        Step("smooth_velocity", {"id": "final", "velocity": "second_pass", "radius_m": 500 * k}),
    ]


def migration(facts: Facts) -> list[Step]:
    k = facts.scale.factor
    if facts.kind != "streamer":
        v = assumed_velocity(facts)
        return [
            Step("divergence", {"velocity": v}),
            Step("pstm", {"velocity": v, "aperture_m": 1000 * k}),
            Step("stack"),
        ]
    keep = facts.spread.value.near_offset + 4 * facts.spread.value.group_interval
    return [
        Step("pstm", {"velocity": "final", "aperture_m": 1500 * k, "keep_offset_m": keep}),
        Step("angle_mute", {"velocity": "final", "degrees": [0, 35], "keep_offset_m": keep}),
        Step("stack"),
    ]


def delivery(facts: Facts) -> list[Step]:
    return [Step("write", {"path": saved("final.sgy")})]
