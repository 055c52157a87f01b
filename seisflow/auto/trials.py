"""Tests on a sample of the line, for what the headers and the direct wave cannot decide."""

from dataclasses import replace

from seisflow.auto import bench, preparation
from seisflow.auto.facts import Fact, Facts, SignatureFacts
from seisflow.core.errors import InputError
from seisflow.core.gather import Gather
from seisflow.modules.state import State

_CLEAR_DEGREES = 45  # from zero phase or its opposite


def polarity_by_seabed(facts: Facts, near: Gather, state: State) -> Fact[SignatureFacts]:
    """Shapes the nearest traces as the flow will. The seabed is an increase in impedance, so it shows the polarity."""
    assert facts.signature
    if not preparation.seabed_shows_phase(facts):
        return facts.signature
    steps = [*preparation.by_signature(facts, facts.signature.value), preparation.PHASE_CHECK]
    try:
        findings = bench.design_on([(step.module, step.given) for step in steps], near, state).findings()
    except InputError:
        return facts.signature
    degrees = float(findings["Seabed's phase"].split()[0])
    if _CLEAR_DEGREES < abs(degrees) < 180 - _CLEAR_DEGREES:
        return facts.signature
    opposite = abs(degrees) > 90
    kind = facts.signature.evidence.removesuffix(", in the data's polarity")
    return replace(
        facts.signature,
        value=facts.signature.value._replace(reversed=opposite, polarity_seen=True),
        evidence=f"{kind}; the seabed shows that it has {'the opposite of ' * opposite}the data's polarity",
    )
