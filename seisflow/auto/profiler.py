"""The hands-off sequence for a chirp or another sub-bottom profiler, whose narrow beam needs no migration."""

from seisflow.auto.facts import Facts, rounded
from seisflow.auto.imaging import in_depth, section
from seisflow.auto.preparation import instrument_delay, place, water_bottom
from seisflow.auto.writing import Part, Step
from seisflow.core.scale import WATER_VELOCITY

_GAIN_DB = 12
_SHORTEST_GAIN_PERIODS = 20  # where the record ends at the deepest seabed
_MOST_DB_PER_S = 300  # about 0.2 dB a metre of travel, as in soft mud at 4 kHz


def sequence(facts: Facts) -> list[Part]:
    heave = Step("heave", {}, "The vessel's rise and fall is many periods; relief that the beds do not share stays.")
    datum = "" if facts.source_depth.value else facts.source_depth
    return [
        Part("Positions", [*place(facts), *instrument_delay(facts)]),
        Part("The pulse", _pulse(facts)),
        Part("The datum", [*_draught(facts), heave, water_bottom(facts)]),
        Part("Amplitudes", _amplitudes(facts)),
        Part("Delivery", [section(facts, {}, f"{datum} {facts.multiples}"), in_depth(facts)]),
    ]


def _pulse(facts: Facts) -> list[Step]:
    if facts.envelope:
        return []
    low, top = facts.band.value
    steps = (
        [Step("correlate", {"sweep": facts.pulse}, "Compresses each reflection of the pulse.")] if facts.pulse else []
    )
    assumed = "" if facts.pulse else " Assumed: the instrument has correlated the pings; if not, give --signature."
    return [*steps, Step("bandpass", {"low_hz": low, "high_hz": top}, f"{facts.band}{assumed}")]


def _draught(facts: Facts) -> list[Step]:
    if not facts.source_depth.value:
        return []
    values = {"id": "datum", "shift_ms": rounded(2e3 * facts.source_depth.value / WATER_VELOCITY, 3)}
    return [Step("static", values, f"The transducer to sea level. {facts.source_depth}")]


def _amplitudes(facts: Facts) -> list[Step]:
    below = max(facts.end - facts.seabed.value.deepest, _SHORTEST_GAIN_PERIODS * facts.scale.period)
    gain = {
        "db_per_s": rounded(min(_GAIN_DB / below, _MOST_DB_PER_S)),
        "time_from": "seabed",
        "end_ms": rounded(below * 1e3),
    }
    steps = [
        Step("gain", gain, f"Assumed: up to {_GAIN_DB} dB of absorption from the seabed to the end of the record.")
    ]
    note = "A narrow band rings, and its envelope shows one line for each reflector."
    return steps + [Step("envelope", {}, note)] * (not facts.envelope)
