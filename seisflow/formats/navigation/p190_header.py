"""The H records of a UKOOA P1/90 file: its units, datum and projection."""

import re
from pathlib import Path

from seisflow.core.errors import InputError
from seisflow.core.notices import notice
from seisflow.formats.text.units import FOOT

Header = dict[str, str]  # by a record's number, the text that follows it

GRID_UNIT, HEIGHT_UNIT = "2000", "2001"
_SURVEYED_DATUM, _PLOTTED_DATUM, _PROJECTION, _ZONE = "1400", "1500", "1800", "1900"
_UTM_NORTH, _UTM_SOUTH = "1", "2"  # the codes of projections
_LABEL_WIDTH, _DATUM_WIDTH = 27, 12


def read_header(text: str) -> Header:
    return {found[1]: found[2] for found in re.finditer(r"(?m)^H(\d{4})(.*)", text)}


def _value(header: Header, record: str) -> str:
    value = " ".join(header.get(record, "").expandtabs()[_LABEL_WIDTH:].split())
    return "" if value.upper() == "N/A" else value


def unit_size(path: Path, header: Header, record: str) -> float:
    """Metres in the unit that a header record declares."""
    value = _value(header, record)
    factor = re.search(r"\d*[.,]\d+$", value)
    size = float(factor[0].replace(",", ".")) if factor else FOOT if re.search(r"(?i)f[eo]{2}t", value) else 1.0
    if not 0.01 <= size <= 10:
        raise InputError(f"{path}: the H{record} record gives {size:g} metres to the unit, which cannot be right")
    if size != 1:
        notice(f"{path.name}: H{record} declares a unit of {size:g} m; converted to metres")
    return size


def _zone(header: Header) -> tuple[int, str] | None:
    """The UTM zone's number and hemisphere, if that is the projection."""
    code, name = re.findall(r"(\d*)\W*(.*)", _value(header, _PROJECTION))[0]
    zone = _value(header, _ZONE)
    number = re.search(r"(\d+) *([NS])?", zone.upper())
    if not number or not (code.lstrip("0") in (_UTM_NORTH, _UTM_SOUTH) or re.search(r"(?i)U\.?T\.?M|universal", name)):
        return None
    south = code.lstrip("0") == _UTM_SOUTH or "SOUTH" in f"{name} {zone}".upper()
    return int(number[1]), number[2] or ("S" if south else "N")


def utm_projection(header: Header) -> str | None:
    """The header's zone on the header's spheroid, as PROJ spells it."""
    if not (zone := _zone(header)):
        return None
    datum = _value(header, _PLOTTED_DATUM) or _value(header, _SURVEYED_DATUM)
    sizes = re.search(r"(63\d{5}\.\d{0,3}) ?([23]\d\d\.\d+)", datum)
    spheroid = f"+a={sizes[1]} +rf={sizes[2]}" if sizes else "+ellps=WGS84"
    return f"+proj=utm +zone={zone[0]}{' +south' * (zone[1] == 'S')} {spheroid}"


def projection_title(header: Header) -> str | None:
    name = re.sub(r"^\d*\W*", "", _value(header, _PROJECTION)) + " " + _value(header, _ZONE)
    if zone := _zone(header):
        name = f"UTM zone {zone[0]}{zone[1]}"
    plotted, surveyed = (header.get(record, "")[_LABEL_WIDTH:] for record in (_PLOTTED_DATUM, _SURVEYED_DATUM))
    datum = (plotted[:_DATUM_WIDTH].strip() or surveyed[:_DATUM_WIDTH].strip()).replace("N/A", "")
    return " / ".join(filter(None, (datum, name.strip()))) or None
