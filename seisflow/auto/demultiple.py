"""The hands-off choice of demultiple."""

from seisflow.auto.facts import Facts, rounded
from seisflow.auto.writing import Step

_SEABED_DEGREES = 27  # seen at a wider angle, the seabed's reflection cannot be carried to zero offset for SRME
_WATER_MUTE_PERIODS = 2.5  # above the seabed


def multiples(facts: Facts) -> list[Step]:
    top = rounded(-_WATER_MUTE_PERIODS * facts.scale.period_ms)
    water = {"outer_ms": top, "moveout_velocity": 1500, "moveout": "hyperbolic", "time_from": "seabed"}
    mute = [Step("mute", water, "Clears the water of the direct wave and noise.")] * (
        facts.seabed.value.shallowest * 1e3 > -2 * top
    )
    if not facts.multiples.value:
        return mute
    srme = Step("srme", {"ghosts": "none"}, f"{facts.multiples} Predicts every surface multiple from the data.")
    if facts.seabed_degrees < _SEABED_DEGREES:
        return [srme, *mute]
    note = (
        f"The nearest channel sees the seabed at {facts.seabed_degrees:.0f} degrees, so its bounces are modelled too."
    )
    return [srme, Step("mwd", {}, note), Step("adaptive_subtract", {}, "Fits the two models jointly."), *mute]
