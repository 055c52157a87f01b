"""What the steps that make a velocity field share: the saved files and the pictures."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Annotated, ClassVar, Literal

import numpy as np
from pydantic import BeforeValidator, model_validator

from seisflow.core.errors import InputError
from seisflow.core.figures import Figure, Image
from seisflow.core.gather import Gather
from seisflow.core.headers import Headers
from seisflow.core.notices import notice
from seisflow.core.parameters import OutputFile, param
from seisflow.core.velocity import VelocityField
from seisflow.formats.segy.writer import write_gathers
from seisflow.formats.text.path_first import PathFirst
from seisflow.formats.text.velocities import VelocityFile, was_edited, write_picks
from seisflow.modules.base import Module
from seisflow.modules.velocity_source import VELOCITY

_TRACES_A_BLOCK = 512
_PICTURE_SIZE = 300


class SavedVelocity(PathFirst):
    """A file of velocities to write: a path, or these values."""

    path: OutputFile = param(..., "The file.")
    format: Literal["csv", "handvel", "western", "su", "segy"] | None = param(
        None, "By default from the suffix (.handvel, .western, .par, .sgy), otherwise csv. segy has a trace a CDP."
    )
    kind: Literal["rms", "interval"] = param("rms", "Which velocity a SEG-Y file holds.")

    @model_validator(mode="after")
    def _picks_are_rms(self) -> "SavedVelocity":
        if self.kind == "interval" and not self.holds_traces:
            raise ValueError("files of picks hold RMS velocity; interval velocity can only be saved as SEG-Y")
        return self

    @property
    def holds_traces(self) -> bool:
        return self.format == "segy" if self.format else self.path.suffix.lower() in (".sgy", ".segy", ".su")


Saved = Annotated[
    list[SavedVelocity],
    BeforeValidator(
        lambda value: value if isinstance(value, list) else [] if value is None else [value],
        json_schema_input_type=str | SavedVelocity | list[str | SavedVelocity],
    ),
]
SAVE_HELP = "A file, {path:, format:, kind:} or a list of them. Picks that you edit are kept, and used from then on."


@dataclass(frozen=True, eq=False)
class Velocities:
    field: VelocityField
    places: Headers  # a row for each CDP of the line
    spectra: tuple[Image, ...] = ()  # semblance, drawn without the field
    spectra_cdps: tuple[float, ...] = ()
    primaries: int = 0
    edited: str | None = None  # the name of the user's file that replaced the field


def _layer_velocities(field: VelocityField, cdps: np.ndarray, times: np.ndarray) -> np.ndarray:
    """Dix's formula between neighbouring samples; zero where the picks allow no layer."""
    moments = field.at(cdps, times).astype(float) ** 2 * times
    return np.sqrt(np.maximum(np.gradient(moments, times, axis=1), 0)).astype(np.float32)


class VelocityModule(Module):
    """A step whose product is `Velocities`."""

    makes = VELOCITY
    reads_headers: ClassVar[tuple[str, ...]] = ("cdp",)

    save: Saved = param([], SAVE_HELP)

    def publish(self, product: Velocities) -> Velocities:
        edited = [file for file in self.save if not file.holds_traces and file.path.exists() and was_edited(file.path)]
        if len(edited) > 1:
            raise InputError(f"{edited[0].path} and {edited[1].path} have both been edited: delete or rename one")
        for file in edited:
            field = VelocityFile.model_construct(path=file.path).read()
            product = replace(product, field=field, edited=file.path.name)
            notice(f"{file.path.name} has been edited, so its picks are used; delete it to go back to this step's own")
        for file in self.save:
            if file.holds_traces or file.format == "segy":
                title = f"{file.kind.upper()} VELOCITY IN M/S AGAINST TWO-WAY TIME, ONE TRACE A CDP"
                write_gathers(file.path, self._traces(product, file.kind), [title, f"MADE BY {self.summary().upper()}"])
            elif file not in edited:
                write_picks(file.path, product.field, file.format)
        return product

    def _traces(self, product: Velocities, kind: str) -> Iterator[Gather]:
        state = self.context.state
        times = np.arange(state.ns) * state.dt
        for first in range(0, len(product.places["cdp"]), _TRACES_A_BLOCK):
            headers = {name: column[first : first + _TRACES_A_BLOCK] for name, column in product.places.items()}
            sample = VelocityField.at if kind == "rms" else _layer_velocities
            yield Gather(sample(product.field, headers["cdp"], times), state.dt, headers)

    def figures(self) -> list[Figure]:
        product: Velocities = self.product
        numbers, field = product.places["cdp"], product.field
        cdps = np.linspace(numbers[0], max(numbers[-1], numbers[0] + 1), _PICTURE_SIZE)
        times = np.linspace(0, self.context.state.length_ms / 1e3, _PICTURE_SIZE)
        figures: list[Figure] = [
            replace(image, overlays=image.overlays | {"picks": (field.at(np.array([cdp]), times)[0], times * 1e3)})
            for image, cdp in zip(product.spectra, product.spectra_cdps, strict=True)
        ]
        for title, values in (("RMS", field.at(cdps, times)), ("Interval", _layer_velocities(field, cdps, times))):
            figures.append(Image(f"{title} velocity", "CDP", "Time (ms)", cdps, times * 1e3, values, "Velocity (m/s)"))
        return figures

    def findings(self) -> dict[str, str]:
        product: Velocities = self.product
        velocities = np.concatenate([function.velocities for function in product.field.functions])
        found = {
            "Velocity functions": str(len(product.field.functions)),
            "RMS velocity": f"{velocities.min():.0f} to {velocities.max():.0f} m/s",
        }
        if product.edited:
            return found | {"Edited picks": product.edited}
        return found | ({"Primaries picked": str(product.primaries)} if product.primaries else {})
