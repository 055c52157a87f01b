"""What tables of horizons, heights and positions have in common: null values, and the names of shot numbers."""

from typing import Literal

from seisflow.formats.text.columns import Columns

NULLS = (-999.25, -999, -9999, -99999, -999999)


def numbered_columns(table: Columns) -> dict[Literal["shotpoint", "shot"], int]:
    """The columns that are named for shotpoints and for field records, in that order."""
    others = ("x", "y", "time", "date")
    found: dict[Literal["shotpoint", "shot"], int | None] = {
        "shotpoint": table.find("shotpoint", "sp", "point", "ep", without=others),
        "shot": table.find("shot", "ffid", "fldr", "ping", "record", without=(*others, "point")),
    }
    return {key: column for key, column in found.items() if column is not None}
