"""The first half of a hands-off sequence: from raw shots to clean, zero-phase shots at sea level."""

from typing import Any

from seisflow.auto.facts import Facts, SignatureFacts, rounded
from seisflow.auto.writing import Step, Template, saved
from seisflow.core.scale import WATER_VELOCITY

_WIDEST_BIN_WAVELENGTHS = 0.3  # 14 m for air guns: dips of 35 degrees do not alias at 60 Hz
_WIDEST_BIN_AT_TOP = 1.25  # wavelengths in water at the top of the band, where little is left
_SWELL_CYCLES = (0.6, 1.5)  # a period: the least and the most that the swell filter may reach
_SWELL_TAIL = 2  # times the frequency below which swell stands out
_BELOW_TOP = 0.8  # of the band's top, or of a new Nyquist frequency: how near either a filter may work
_FEWEST_SAMPLES = 7  # in a period, after resampling
_RISE, _FALL = 7 / 3, 3  # the output wavelet is flat from the band's foot times the first to its top over the second
_SHALLOW_NOTCH = 1.25  # of the band's top: where the notch of a depth that is not known is put
_HEAVE_HZ = 200  # above this a wave half a metre high is a tenth of a period
_STEEPEST_SEABED_DEGREES = 30  # beyond it the seabed's reflection may have another phase than the wavelet's
_CABLE_WANDER = 0.05  # of its depth
_WHITE_NOISE_PCT = 0.1
_NOTCHED_WHITE_NOISE_PCT = 3  # a notch moves with the angle, so a filter that fills it for one angle rings at the rest
_NOTCHED_SHARE = 0.8  # of the band's top; beyond it the target's own fall covers a notch
_DECON_TRACES = 21  # which share an operator, so that it takes little of the geology
_BUBBLE_PERIODS = (2, 6)  # the lags at which a bubble follows its pulse

# Interval velocities where none are picked: soft sediments that compact.
VELOCITY = Template("$velocity")
_TOP_VELOCITY, _FASTEST = 1650, 4500
_ACCELERATION = 750  # m/s in a second of two-way time
_LEAST_RISE = 1.05  # any less is left out

PHASE_CHECK = Step(
    "designature",
    {"id": "phase_check", "estimate": "seabed", "check_only": True},
    "Changes nothing: reports the seabed's phase, polarity and time.",
)


def cdp_interval(facts: Facts) -> float:
    """Half the group interval, doubled for as long as the bins stay fine enough for the band."""
    spread = facts.spread.value
    if facts.cdp_interval or not spread.group_interval:
        return facts.cdp_interval or spread.shot_interval
    widest = min(_WIDEST_BIN_WAVELENGTHS * facts.scale.wavelength, _WIDEST_BIN_AT_TOP * WATER_VELOCITY / facts.top_hz)
    interval = spread.group_interval / 2
    while 2 * interval <= widest:
        interval *= 2
    return interval


def assumed_velocity(facts: Facts) -> tuple[dict[str, Any], str]:
    """As the flow's `velocity` variable holds it, and in words. Compaction does not follow the line's scale."""
    below = facts.below
    bottom = int(round(min(_TOP_VELOCITY + _ACCELERATION * below, _FASTEST), -1))
    if bottom < _LEAST_RISE * _TOP_VELOCITY or facts.kind == "profiler":
        return {"below_seabed": _TOP_VELOCITY}, f"{_TOP_VELOCITY} m/s under the seabed"
    table = {"by": "time_ms", "values": {0: _TOP_VELOCITY, rounded(below * 1e3): bottom}}
    return {"below_seabed": table}, f"{_TOP_VELOCITY} m/s under the seabed, rising to {bottom} m/s"


def place(facts: Facts) -> list[Step]:
    interval, group = cdp_interval(facts), facts.spread.value.group_interval
    reason = "as given" if facts.cdp_interval else "as the shots are" if not group else "half the group interval"
    if group and not facts.cdp_interval and interval > group / 2:
        reason = "which is fine enough for the band"
    note = f"{facts.spread} {facts.channels} {facts.offset} CDPs are {interval:g} m apart, {reason}."
    step = Step(facts.positions.module, facts.positions.values | {"cdp_interval_m": interval}, note)
    mending = [Step("set_header", {"headers": facts.headers}, "What the next step needs, and the file lacks.")]
    return [*mending * bool(facts.headers), step]


def instrument_delay(facts: Facts) -> list[Step]:
    values = {"id": "instrument_delay", "shift_ms": rounded(-facts.delay.value * 1e3, 4)}
    return [Step("static", values, str(facts.delay))] if facts.delay.value else []


def positions_and_edits(facts: Facts) -> list[Step]:
    reason = "Dead, noisy and reversed channels and misfires are found shot by shot."
    return [
        *place(facts),
        *instrument_delay(facts),
        *([Step("notch", {}, f"{facts.hum} It is subtracted, so the spectrum gets no hole.")] * facts.hum.value),
        Step(
            "edit_traces",
            {"save": saved("edits.csv")},
            f"{facts.bad_channels} {'' if facts.hum.value else facts.hum} {reason}",
        ),
    ]


def noise(facts: Facts) -> list[Step]:
    lowest, highest = (cycles * facts.scale.frequency for cycles in _SWELL_CYCLES)
    top = rounded(min(max(_SWELL_TAIL * facts.swell.value, lowest), highest, _BELOW_TOP * facts.top_hz))
    other_vessel = {} if facts.interference.value else {"enabled": False}
    steps = [
        Step("despike", {}, "Noise goes first, before any filter can spread it. Clean traces pass unchanged."),
        Step("tfdn", {"high_hz": top}, f"{facts.swell} Its tail is followed into the signal's band."),
    ]
    if facts.kind == "streamer":
        steps.append(Step("interference", other_vessel, str(facts.interference)))
    return [*steps, Step("surface_scaling", {}, "Evens out shots and channels, and keeps the geology's amplitudes.")]


def water_bottom(facts: Facts) -> Step:
    return Step("water_bottom", {"method": facts.seabed.value.method, "save": saved("seabed.csv")}, str(facts.seabed))


def seabed_shows_phase(facts: Facts) -> bool:
    return facts.seabed_degrees < _STEEPEST_SEABED_DEGREES


def wavelet(facts: Facts) -> list[Step]:
    heave = Step("heave", {}, "At these frequencies the waves' lift of source and cable blurs the image.")
    steps = [heave] * (facts.scale.dominant_hz > _HEAVE_HZ)
    if facts.signature:
        steps += [*by_signature(facts, facts.signature.value), water_bottom(facts)]
        steps += [PHASE_CHECK] * seabed_shows_phase(facts)
    else:
        steps += [*_bubble(facts), water_bottom(facts), _from_the_data(facts)]
    steps += _resampling(facts)
    if facts.kind == "streamer":
        brute = {"id": "brute_stack", "title": "Stack before demultiple", "velocity": VELOCITY}
        steps.append(Step("qc", brute, "The velocities are a guess, for this picture alone."))
    return steps


def _target(facts: Facts) -> dict[str, Any]:
    """The long fall on the high side keeps the wavelet from ringing, and leans on no frequency that is barely there."""
    low, top = facts.band.value
    deepest = max(facts.source_depth.value or 0, facts.cable_depth.value or 0)
    notched = 2 * deepest * _NOTCHED_SHARE * top > WATER_VELOCITY
    return {
        "ormsby_hz": [low, rounded(_RISE * low), rounded(max(top / _FALL, _FALL * low)), top],
        "white_noise_pct": _NOTCHED_WHITE_NOISE_PCT if notched else _WHITE_NOISE_PCT,
    }


def by_signature(facts: Facts, signature: SignatureFacts) -> list[Step]:
    shallow = rounded(WATER_VELOCITY / (2 * _SHALLOW_NOTCH * facts.top_hz))
    source, cable = facts.source_depth.value or shallow, facts.cable_depth.value or shallow
    values = {
        "signature": signature.file,
        "source_depth_m": None if signature.has_ghost else source,
        "cable_depth_m": cable,
        "cable_depth_spread_m": rounded(_CABLE_WANDER * cable, 1),
    }
    note = f"Takes bubble and ghosts out, and leaves a zero-phase wavelet. {facts.band} {facts.signature}"
    steps = [Step("designature", values | _target(facts), f"{note} {facts.cable_depth}")]
    if signature.reversed:
        steps.append(Step("gain", {"id": "polarity", "scale": -1}, "So that an increase in impedance is positive."))
    if signature.lag is None:
        lead = f", and the {signature.onset * 1e3:.3g} ms before the signature's onset" * bool(signature.onset)
        shift = (source + cable) / WATER_VELOCITY + signature.onset
        reason = f"({source:g} m + {cable:g} m) / 1500 m/s{lead}. {facts.delay}"
    else:
        depth = cable + (0 if signature.has_ghost else source)
        shift, reason = depth / WATER_VELOCITY - signature.lag, f"{depth:g} m / 1500 m/s, less the direct wave's lag."
    datum = {"id": "datum", "shift_ms": rounded(shift * 1e3)}
    return [*steps, Step("static", datum, f"Gun and cable to sea level: {reason} {facts.source_depth}")]


def _bubble(facts: Facts) -> list[Step]:
    """In shallow water the seabed's multiple cuts the estimated wavelet short of its bubble."""
    first, last = (periods * facts.scale.period_ms for periods in _BUBBLE_PERIODS)
    values = {"gap_ms": rounded(first), "operator_ms": rounded(last - first), "white_noise_pct": 1}
    if facts.kind == "streamer":
        values["window_traces"] = _DECON_TRACES
    note = "The water is too shallow for the seabed's reflection to show the bubble, so that is predicted and removed."
    return [Step("decon", values, note)] * (facts.seabed.value.typical * 1e3 < last)


def _from_the_data(facts: Facts) -> Step:
    depths = {"source_depth_m": facts.source_depth.value, "cable_depth_m": facts.cable_depth.value}
    if facts.seabed_degrees > _STEEPEST_SEABED_DEGREES and facts.direct_wave and all(depths.values()):
        note = (
            f"With no signature, and the seabed seen at {facts.seabed_degrees:.0f} degrees, the direct wave gives the"
            f" wavelet. {facts.band} {facts.source_depth} {facts.cable_depth}"
        )
        return Step("designature", {"estimate": "direct"} | depths | _target(facts), note)
    note = f"With no signature, the seabed's reflection gives bubble, ghosts, phase and polarity. {facts.band}"
    if facts.seabed_degrees > _STEEPEST_SEABED_DEGREES:
        note += f" Assumed: that reflection has the wavelet's phase, even at {facts.seabed_degrees:.0f} degrees."
    if facts.multiples.value:
        return Step("designature", {"estimate": "seabed"} | _target(facts), f"{note} Its multiple fixes sea level.")
    note += f" The tow depths fix sea level. {facts.source_depth} {facts.cable_depth} {facts.delay}"
    return Step("designature", {"estimate": "seabed"} | depths | _target(facts), note)


def _resampling(facts: Facts) -> list[Step]:
    dt = facts.dt
    while facts.top_hz <= _BELOW_TOP * 0.5 / (2 * dt) and 2 * dt <= facts.scale.period / _FEWEST_SAMPLES:
        dt *= 2
    note = f"The band now ends at {facts.top_hz:g} Hz, so fewer samples hold it all."
    return [Step("resample", {"sample_interval_ms": dt * 1e3}, note)] * (dt > facts.dt)
