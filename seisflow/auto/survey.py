"""Measures a line: from its files to its facts."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from itertools import count
from pathlib import Path
from typing import Any

import numpy as np

from seisflow.auto import bench, conditions, layout, profiling, recognition, sampling, source, trials
from seisflow.auto.facts import Fact, Facts, Kind
from seisflow.auto.log import ObserversLog
from seisflow.auto.tow_depths import tow_depths
from seisflow.core.errors import InputError
from seisflow.core.gather import Gather
from seisflow.core.grouping import SHOT, GatherIndex
from seisflow.core.headers import Headers
from seisflow.engine.progress import Progress
from seisflow.engine.zones import ZonedInput
from seisflow.formats.text.signatures import SignatureFile
from seisflow.formats.traces.input import Input
from seisflow.kernels.signal.filters import shift
from seisflow.modules.state import State

_PROFILER_HZ = 1500  # chirps, pingers and parametric sounders are above it, and sparkers and most boomers below
_PROFILER_BAND = 0.15  # their lowest frequency over their highest; an impulsive source's band is wider
_NEAREST_SHARE = 0.3  # of the sampled traces, on which notches and polarity are judged
_PARTS = 4  # that the progress shows, for every kind of line


@dataclass(frozen=True, eq=False)
class _Sample:
    """The input before it has positions, and what has been read of it."""

    traces: ZonedInput
    headers: Headers  # those that place a trace in its shot
    index: GatherIndex  # of the shots
    shots: list[Gather]  # whole ones, from all along the line
    pings: list[Gather]  # runs of shots, if the line has one channel


class Surveyor:
    """Its state, its log and its doubts are brought up to date as the measurements go on."""

    def __init__(self, line: Input, state: State, log: ObserversLog, progress: Progress) -> None:
        self.line, self.state, self.log, self.progress = line, state, log, progress
        self.scale, self.doubts, self._parts = state.scale, list[str](), count(1)

    @contextmanager
    def _part(self, title: str) -> Iterator[None]:
        self.progress.begin(next(self._parts), _PARTS, title)
        yield
        self.progress.end("")

    def measure(self, name: str, signature: SignatureFile | None, navigation: Path | None) -> Facts:
        recognition.refuse_processed(self.line, self.state)
        with self._part("positions"):
            sample = self._sample()
            kind, numbers = self._kind(sample.pings), layout.channel_numbers(sample.shots)
            channels, offset = self._near_channel(sample.shots, numbers), self._only_offset(kind, sample.pings)
            step, offsets = layout.positions_step(self.state, self.log, navigation, sample.shots)
            mends = {key: text for key, text in (("channel", numbers.value), ("offset_m", offsets)) if text}
            placing = bench.design([*[("set_header", mends)] * bool(mends), step], self.line, self.state)
            self.state, self.doubts = placing.after, placing.warnings
        with self._part("sampling"):
            shots = _placed(placing, sample.shots)
            bad_channels, sound = conditions.find_bad_channels(self._shortened(shots), self.scale)
            runs = _placed(placing, sample.pings or self._runs(sample, placing if numbers.value else None, sound))
        facts = Facts(
            name=name,
            dt=self.state.dt,
            end=self.state.length_ms / 1e3,
            scale=self.scale,
            positions=step,
            spread=layout.measure_spread(shots, runs, len(sample.index), step),
            kind=kind,
            headers=mends,
            channels=channels,
            offset=offset,
            bad_channels=bad_channels,
            cdp_interval=self.log.cdp_interval_m,
            long_delays=self.state.windowed,
        )
        if kind == "profiler":
            return self._profile(facts, runs, signature)
        recorded = sampling.joined(runs)
        with self._part("source and water"):
            facts = self._source_and_water(facts, recorded, signature)
        with self._part("noise"):
            return replace(
                facts,
                swell=conditions.find_swell(sampling.joined(shots) if kind == "streamer" else recorded, self.scale),
                hum=conditions.find_hum(recorded, self.state),
                interference=conditions.find_interference(runs, self.scale),
                doubts=tuple(self.doubts),
            )

    def _sample(self) -> _Sample:
        """Refuses what does not look like a line of towed shots."""
        traces = ZonedInput(self.line, self.state.windowed)
        headers = self.line.columns([key for key in (*SHOT.keys, "offset_m", "channel") if key in self.line.names])
        index = SHOT.index(headers, self.line.count)
        shots = sampling.whole_shots(traces, index, Progress())
        if self.log.kind is None:
            recognition.refuse_untowed(shots)
        recognition.refuse_one_record(shots)
        pings = sampling.runs_of_pings(traces, index, self.progress) if max(map(len, shots)) == 1 else []
        return _Sample(traces, headers, index, shots, pings)

    def _runs(self, sample: _Sample, renumbering: bench.Designed | None, sound: np.ndarray) -> list[Gather]:
        """Of shots on some of the `sound` channels. The first step of `renumbering` gives them their numbers."""
        headers = sample.headers
        if renumbering:
            blank = Gather(np.zeros((self.line.count, 1), np.float32), self.state.dt, headers)
            headers = replace(renumbering, modules=renumbering.modules[:1]).apply(blank).headers
        return sampling.runs_of_shots(sample.traces, sample.index, headers["channel"], sound, self.progress)

    def _near_channel(self, shots: list[Gather], numbers: Fact[str | None]) -> Fact[Any]:
        """Completes the log, where it lays out a cable and does not say from which end."""
        if self.log.group_interval_m is None or self.log.near_channel is not None or max(map(len, shots)) == 1:
            return numbers
        near = Fact(1, numbers.basis, numbers.evidence) if numbers.value else layout.near_channel(shots)
        self.log = self.log.model_copy(update={"near_channel": near.value})
        return near

    def _only_offset(self, kind: Kind, pings: list[Gather]) -> Fact[float | None]:
        """Completes the log, where neither it nor the headers have a single channel's offset."""
        if kind != "single channel" or self.log.near_offset_m is not None or layout.has_offsets(pings):
            return Fact(None, "Stated", "")
        offset = source.offset_by_direct_wave(sampling.joined(pings), self.scale, self.log)
        self.log = self.log.model_copy(update={"near_offset_m": offset.value})
        return offset

    def _shortened(self, shots: list[Gather]) -> list[Gather]:
        """Shots with long delays are compared as they were recorded, each from its own start."""
        return [replace(shot, first=0) for shot in shots] if self.state.windowed else shots

    def _kind(self, pings: list[Gather]) -> Kind:
        """`pings` are runs of shots, if the line has one channel."""
        if self.log.kind == "profiler" or (self.log.kind is None and pings and self._is_envelope):
            return "profiler"
        if self.log.kind is None and pings and self.scale.dominant_hz > _PROFILER_HZ:
            low, high = profiling.echo_band(pings, self.scale)
            if low > _PROFILER_BAND * high:
                return "profiler"
        return "single channel" if pings else "streamer"

    @property
    def _is_envelope(self) -> bool:
        return self.state.facts.get("signal") == "envelope"

    def _source_and_water(self, facts: Facts, recorded: Gather, signature: SignatureFile | None) -> Facts:
        """The seabed's time needs the delay, but a signature times the direct wave only if the seabed is clear."""
        scale, wavelet = self.scale, signature and signature.read()
        direct, matched = source.time_direct_wave(recorded, scale), None
        if direct is None and facts.kind == "streamer":
            self.doubts += source.signs_of_wrong_offsets(recorded, scale, self.log)
        delay = source.instrument_delay(direct, scale, self.log)
        seabed, traces, doubts = conditions.find_seabed(_earlier(recorded, delay.value), self.state)
        clear = source.direct_is_clear(seabed.value.typical, facts.spread.value.near_offset, scale)
        if wavelet and clear and (matched := source.match_direct_wave(recorded, scale, wavelet)):
            first, delay = delay.value, source.instrument_delay(matched, scale, self.log)
            if delay.value != first:
                seabed, traces, doubts = conditions.find_seabed(_earlier(recorded, delay.value), self.state)
        self.doubts += doubts
        near = traces.take(traces.offsets <= np.quantile(traces.offsets, _NEAREST_SHARE))
        source_depth, cable_depth = tow_depths(near, scale, self.log, source.recorded_top_hz(self.state))
        facts = replace(
            facts,
            band=source.choose_band(self.state, self.log, seabed.value.typical),
            seabed=seabed,
            delay=Fact(0.0, "Assumed", "") if facts.offset.value and delay.basis != "Given" else delay,
            source_depth=source_depth,
            cable_depth=cable_depth,
            multiples=conditions.multiple_strength(traces, scale),
            signature=source.signature_fact(signature, wavelet, matched, delay.value, scale) if wavelet else None,
            direct_wave=bool(direct and clear),
        )
        if facts.signature and not matched and clear:
            return replace(facts, signature=trials.polarity_by_seabed(facts, near, self.state))
        return facts

    def _profile(self, facts: Facts, runs: list[Gather], pulse: SignatureFile | None) -> Facts:
        """A profiler's pings are taken as they were recorded, each run in its own window of time."""
        if pulse and self._is_envelope:
            raise InputError(
                "--signature has no effect on envelopes, which have been correlated with the pulse already"
            )
        with self._part("band"):
            band = profiling.choose_band(runs, self.state, self.log)
            if not (pulse or self._is_envelope):
                self.doubts += profiling.signs_of_a_sweep(runs, band.value, self.scale)
        with self._part("water"):
            seabed = conditions.profiler_seabed(runs, self.scale)
        return replace(
            facts,
            band=band,
            seabed=seabed,
            delay=source.instrument_delay(None, self.scale, self.log) if self.log.instrument_delay_ms else facts.delay,
            source_depth=profiling.draught(runs, self.log),
            multiples=profiling.multiple(runs, seabed.value),
            pulse=pulse,
            envelope=self._is_envelope,
            doubts=tuple(self.doubts),
        )


def _placed(placing: bench.Designed, gathers: list[Gather]) -> list[Gather]:
    placed = [gather for gather in map(placing.apply, gathers) if gather.live.any()]
    if not placed:
        raise InputError("every sampled shot is dead or has no position: look at the line with `seisflow view FILE`")
    return [gather.take(SHOT.index(gather.headers, len(gather)).traces) for gather in placed]


def _earlier(traces: Gather, seconds: float) -> Gather:
    return traces.with_samples(shift(traces.samples, -seconds / traces.dt)).without_zones()
