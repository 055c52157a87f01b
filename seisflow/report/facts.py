"""The report's tables of facts, in words."""

from collections.abc import Sequence

from seisflow.engine.record import FileRecord, RunRecord, Said
from seisflow.report.runs import Run


def duration(seconds: float) -> str:
    if seconds < 100:
        return f"{seconds:.1f} s"
    return f"{seconds / 60:.1f} min" if seconds < 6000 else f"{seconds / 3600:.1f} h"


def span(ends: Sequence[float] | None, digits: int = 1) -> str:
    return " to ".join(dict.fromkeys(f"{round(end, digits):.10g}" for end in ends or ()))


def sentence(text: str) -> str:
    """With a full stop, and a capital unless it opens with a parameter's name."""
    plain = text.split(" ")[0].rstrip(":,").isalpha()
    return (text[0].upper() + text[1:] if plain else text) + "." * (not text.endswith("."))


def remarks(said: Said) -> list[str]:
    return [*said.notices, *(f"{what}: {count:,}" for what, count in said.counts.items())]


def byte_map(file: FileRecord) -> list[tuple[str, str]]:
    rows = []
    for slot in file.details["byte_map"]:
        scalar = f", scalar {slot['scalar']:g}" if slot["scalar"] != 1 else ""
        rows.append((slot["name"], f"byte {slot['byte']}, {slot['type']}{scalar}"))
    return rows


def line_listing(runs: Sequence[Run]) -> list[list[str]]:
    """Line, shotpoints, CDPs, kilometres, result."""
    return [
        [
            run.line,
            span(run.record.geometry.get("shotpoints")),
            span(run.record.geometry.get("cdps")),
            f"{run.record.geometry['length_km']:.3f}" if "length_km" in run.record.geometry else "",
            run.outcome,
        ]
        for run in runs
    ]


def acquisition(record: RunRecord) -> list[tuple[str, str]]:
    measured, source = record.geometry.get("acquisition", {}), record.input

    def metres(value: float | Sequence[float] | None) -> str | None:
        return None if value is None else span([value] if isinstance(value, int | float) else value, 2) + " m"

    depths = [-elevation for elevation in reversed(measured.get("receiver_elevation_m", []))]
    fold = record.geometry.get("fold")
    length = f"{(source.samples - 1) * source.interval_ms:g} ms"
    if source.recorded_ms:
        length = f"{source.recorded_ms:g} ms after a delay, ending by {length}"
    rows = {
        "Traces": f"{source.traces:,}",
        "Record length": length,
        "Sample interval": f"{source.interval_ms:g} ms",
        "Shots": f"{measured['shots']:,}" if "shots" in measured else None,
        "Channels": measured.get("channels"),
        "Shot interval": metres(measured.get("shot_interval_m")),
        "Group interval": metres(measured.get("group_interval_m")),
        "Offsets": metres(measured.get("offsets_m")),
        "Source depth": metres(measured.get("source_depth_m")),
        "Receiver depth": metres(depths or None),
        "Water depth": metres(measured.get("source_water_depth_m")),
        "CDP interval": metres(record.geometry.get("cdp_interval_m")),
        "Greatest fold": f"{max(fold[1]):g}" if fold else None,
        "Projection": record.facts.get("projection"),
    }
    return [(name, str(value)) for name, value in rows.items() if value is not None and source.traces]
