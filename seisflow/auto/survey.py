"""Measures a line: from its files to its facts."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from itertools import count
from pathlib import Path

import numpy as np

from seisflow.auto import bench, conditions, layout, recognition, sampling, source
from seisflow.auto.facts import Fact, Facts, Kind
from seisflow.auto.log import ObserversLog
from seisflow.core.errors import InputError
from seisflow.core.gather import Gather
from seisflow.core.grouping import SHOT
from seisflow.engine.progress import Progress
from seisflow.engine.zones import ZonedInput
from seisflow.formats.text.signatures import SignatureFile
from seisflow.formats.traces.input import Input
from seisflow.kernels.signal.filters import shift
from seisflow.modules.base import TraceModule
from seisflow.modules.state import State

_PROFILER_HZ = 1500  # chirps, pingers and parametric sounders are above it, and sparkers and most boomers below
_PROFILER_BAND = 0.15  # their lowest frequency over their highest; an impulsive source's band is wider


class Surveyor:
    def __init__(self, line: Input, state: State, log: ObserversLog, progress: Progress) -> None:
        self.line, self.state, self.log, self.progress = line, state, log, progress
        self.scale, self.doubts, self._parts = state.scale, list[str](), count(1)

    @contextmanager
    def _part(self, title: str) -> Iterator[None]:
        self.progress.begin(next(self._parts), 4, title)
        yield
        self.progress.end("")

    def measure(self, name: str, signature: SignatureFile | None, navigation: Path | None) -> Facts:
        recognition.refuse_processed(self.state)
        with self._part("positions"):
            traces = ZonedInput(self.line, self.state.windowed)
            headers = self.line.columns([key for key in (*SHOT.keys, "channel") if key in self.line.names])
            index = SHOT.index(headers, self.line.count)
            shots = sampling.whole_shots(traces, index, Progress())
            if self.log.kind is None:
                recognition.refuse_untowed(shots)
            step = layout.positions_step(self.state, self.log, navigation, max(map(len, shots)))
            placing = bench.design(*step, self.line, self.state)
            self.state, self.doubts = placing.after, placing.warnings
        with self._part("sampling"):
            shots = self._placed(placing, shots)
            bad_channels, sound = conditions.find_bad_channels(self._shortened(shots), self.scale)
            channels = headers.get("channel", np.zeros(self.line.count))
            runs = self._placed(placing, sampling.runs_of_shots(traces, index, channels, sound, self.progress))
        spread = layout.measure_spread(shots, runs, len(index), step)
        kind = self._kind(spread.value.group_interval is None)
        state = self.state
        facts = Facts(name, state.dt, state.length_ms / 1e3, self.scale, step, spread, kind, bad_channels=bad_channels)
        facts = replace(facts, cdp_interval=self.log.cdp_interval_m, long_delays=state.windowed)
        if kind == "profiler":
            return self._profile(facts, runs, signature)
        with self._part("source and water"):
            facts = self._source_and_water(facts, sampling.joined(runs), signature)
        with self._part("noise"):
            return replace(
                facts,
                swell=conditions.find_swell(sampling.joined(shots if kind == "streamer" else runs), self.scale),
                hum=conditions.find_hum(sampling.joined(runs), self.state),
                interference=conditions.find_interference(runs, self.scale),
                doubts=tuple(self.doubts),
            )

    def _placed(self, placing: bench.Designed, gathers: list[Gather]) -> list[Gather]:
        assert isinstance(placing.module, TraceModule)
        placed = [gather for gather in map(placing.module.apply, gathers) if gather.live.any()]
        if not placed:
            raise InputError(
                "every sampled shot is dead or has no position: look at the line with `seisflow view FILE`"
            )
        return [gather.take(SHOT.index(gather.headers, len(gather)).traces) for gather in placed]

    def _shortened(self, shots: list[Gather]) -> list[Gather]:
        """Shots with long delays are compared as they were recorded, each from its own start."""
        return [replace(shot, first=0) for shot in shots] if self.state.windowed else shots

    def _kind(self, one_channel: bool) -> Kind:
        low, high = self.scale.band_hz
        narrow = self.scale.dominant_hz > _PROFILER_HZ and low > _PROFILER_BAND * high
        if self.log.kind == "profiler" or (self.log.kind is None and one_channel and (narrow or self._is_envelope)):
            return "profiler"
        return "single channel" if one_channel else "streamer"

    @property
    def _is_envelope(self) -> bool:
        return self.state.facts.get("signal") == "envelope"

    def _source_and_water(self, facts: Facts, recorded: Gather, signature: SignatureFile | None) -> Facts:
        """The seabed's time needs the delay, but a signature times the direct wave only if the seabed is clear."""
        scale, wavelet = self.scale, signature and signature.read()
        direct, matched = source.time_direct_wave(recorded, scale), None
        delay = source.instrument_delay(direct, scale, self.log)
        seabed, traces, doubts = conditions.find_seabed(_earlier(recorded, delay.value), self.state)
        clear = source.direct_is_clear(seabed.value.typical, facts.spread.value.near_offset, scale)
        if wavelet and clear and (matched := source.match_direct_wave(recorded, scale, wavelet)):
            first, delay = delay.value, source.instrument_delay(matched, scale, self.log)
            if delay.value != first:
                seabed, traces, doubts = conditions.find_seabed(_earlier(recorded, delay.value), self.state)
        self.doubts += doubts
        near = traces.take(traces.offsets <= np.quantile(traces.offsets, 0.3))
        source_depth, cable_depth = source.tow_depths(
            near, scale, self.log, min(scale.band_hz[1], 0.8 * self.state.nyquist_hz)
        )
        return replace(
            facts,
            band=source.choose_band(self.state, self.log, seabed.value.typical),
            seabed=seabed,
            delay=delay,
            source_depth=source_depth,
            cable_depth=cable_depth,
            multiples=conditions.multiple_strength(traces, scale),
            signature=source.signature_fact(signature, wavelet, matched, delay.value, scale) if wavelet else None,
            direct_wave=bool(direct and clear),
        )

    def _profile(self, facts: Facts, runs: list[Gather], pulse: SignatureFile | None) -> Facts:
        """A profiler's pings are taken as they were recorded, each run in its own window of time."""
        if pulse and self._is_envelope:
            raise InputError(
                "--signature has no effect on envelopes, which have been correlated with the pulse already"
            )
        with self._part("water"):
            seabed = conditions.profiler_seabed(runs, self.scale)
        with self._part("band"):
            band = source.profiler_band(self.state, self.log)
        return replace(
            facts,
            band=band,
            seabed=seabed,
            delay=source.instrument_delay(None, self.scale, self.log) if self.log.instrument_delay_ms else facts.delay,
            source_depth=Fact(self.log.source_depth_m, "Given", f"a draught of {self.log.source_depth_m:g} m")
            if self.log.source_depth_m
            else facts.source_depth,
            pulse=pulse,
            envelope=self._is_envelope,
            doubts=tuple(self.doubts),
        )


def _earlier(traces: Gather, seconds: float) -> Gather:
    return traces.with_samples(shift(traces.samples, -seconds / traces.dt)).without_zones()
