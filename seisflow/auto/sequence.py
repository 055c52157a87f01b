"""The choice of sequence: from facts to steps, each with its reason. It reads no data."""

from typing import Any

from seisflow.auto import demultiple, imaging, preparation, profiler
from seisflow.auto.facts import Facts
from seisflow.auto.writing import Part


def variables(facts: Facts) -> dict[str, Any]:
    return {"line": facts.name, "out": "out", "velocity": preparation.assumed_velocity(facts)[0]}


def choose_sequence(facts: Facts) -> list[Part]:
    if facts.kind == "profiler":
        return profiler.sequence(facts)
    return [
        Part("Positions and edits", preparation.positions_and_edits(facts)),
        Part("Noise", preparation.noise(facts)),
        Part("The wavelet and the datum", preparation.wavelet(facts)),
        Part("Multiples", demultiple.multiples(facts)),
        Part("Velocities", imaging.velocities(facts)),
        Part("Migration and stack", imaging.migration(facts)),
        Part("Delivery", imaging.delivery(facts)),
    ]
