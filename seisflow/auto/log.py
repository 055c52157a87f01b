"""What the observer's log knows better than the data, given as `--set NAME=VALUE`."""

from collections.abc import Mapping
from typing import Annotated, Any, Literal

from pydantic import Field, ValidationError

from seisflow.core.errors import InputError, suggest
from seisflow.core.parameters import Metres, Milliseconds, Parameters, Spacing, param, set_dotted
from seisflow.flow.plain import plain
from seisflow.flow.variables import typed

Depth = Annotated[float, Field(gt=0, le=100)]

_GROUPS = ("input", "navigation", "signature", "about")  # whose options pass into the flow as they are


class ObserversLog(Parameters):
    shot_interval_m: Spacing | None = param(None, "Lays the line out nominally, in place of any coordinates.")
    group_interval_m: Spacing | None = param(None, "Distance between channels, for a nominal layout.")
    near_offset_m: Metres | None = param(None, "From the source to the nearest channel, for a nominal layout.")
    near_channel: int | None = param(None, "The channel nearest the source.", ge=0)
    cdp_interval_m: Spacing | None = param(None, "Distance between CDPs.")
    source_depth_m: Depth | None = param(None, "Tow depth of the source.")
    cable_depth_m: Depth | None = param(None, "Tow depth of the cable.")
    instrument_delay_ms: Milliseconds | None = param(None, "How long after time zero the source fired.")
    high_hz: float | None = param(None, "The top of the section's band.", gt=0, le=1e6)
    dominant_hz: float | None = param(None, "The line's dominant frequency, which sizes the defaults.", ge=0.1, le=1e6)
    kind: Literal["streamer", "profiler"] | None = param(None, "The kind of survey, if it is not recognised.")
    input: dict[str, Any] = param({}, "Options of the flow's input.")
    navigation: dict[str, Any] = param({}, "Parameters of the navigation step.")
    signature: dict[str, Any] = param({}, "Options of the signature's file.")
    about: dict[str, str] = param({}, "Client, survey and area, for the report.")


def read_log(settings: Mapping[str, str]) -> ObserversLog:
    values: dict[str, Any] = {}
    for key, text in settings.items():
        name, *path = key.split(".")
        if name not in ObserversLog.model_fields or bool(path) != (name in _GROUPS):
            names = [f"{name}.KEY" if name in _GROUPS else name for name in ObserversLog.model_fields]
            raise InputError(f"--set {key}: no such name{suggest(key, names) or '; init takes ' + ', '.join(names)}")
        try:
            set_dotted(values, key, text if name == "about" else plain(typed(text)))
        except ValueError as error:
            raise InputError(f"--set {key}: {error}") from None
    try:
        return ObserversLog.model_validate(values)
    except ValidationError as error:
        raise InputError("\n".join(f"--set {fault['loc'][0]}: {fault['msg']}" for fault in error.errors())) from None
