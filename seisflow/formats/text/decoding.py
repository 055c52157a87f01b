"""Reads text as people and their programs save it."""

import codecs
import gzip
import io
import re
import zlib
from pathlib import Path

from seisflow.core.errors import InputError
from seisflow.core.notices import notice
from seisflow.core.sizes import format_size

MAX_BYTES = 50_000_000

# UTF-32 comes first, because its little-endian mark begins with UTF-16's.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_CODE_PAGES = ["cp1252", "cp1250", "cp1251", "cp1253", "cp1254", "cp932", "gb18030", "cp949"]
_GZIP = b"\x1f\x8b\x08"
_PROBE = 1 << 16


def read_text(path: Path, max_bytes: int = MAX_BYTES) -> str:
    """The file's text, without a byte-order mark and with every line ended by a line feed alone."""
    return as_text(read_bytes(path, max_bytes), path)


def read_bytes(path: Path, max_bytes: int) -> bytes:
    """Expanded, if the file is compressed with gzip, as those from archives are."""
    limit = f"the limit for such a file is {format_size(max_bytes)}"
    try:
        size = path.stat().st_size
        if size > max_bytes:
            raise InputError(f"{path} is {format_size(size)}; {limit}")
        with path.open("rb") as file:
            content = file.read(size or max_bytes)
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from None
    if not content.startswith(_GZIP):
        return content
    try:
        content = gzip.GzipFile(fileobj=io.BytesIO(content)).read(max_bytes + 1)
    except (OSError, EOFError, zlib.error):
        raise InputError(f"{path}: the gzip compression is damaged or cut short") from None
    if len(content) > max_bytes:
        raise InputError(f"{path} expands to too much; {limit}")
    return content


def as_text(content: bytes, path: Path) -> str:
    # DOS ends a file with Ctrl-Z, and a copy from tape is padded with NULs.
    text = _decode(content, path).lstrip("\ufeff").rstrip("\0\x1a")
    if "\r" in text:
        text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    if (place := text.find("\0")) >= 0:
        line = text.count("\n", 0, place) + 1
        raise InputError(f"{path}:{line}: there is a NUL byte, so this is not a text file or it is damaged")
    return text


def _decode(content: bytes, path: Path) -> str:
    encoding = next((name for mark, name in _MARKS if content.startswith(mark)), None) or _unmarked_utf16(content)
    try:
        return content.decode(encoding or "utf-8")
    except UnicodeDecodeError as error:
        if encoding:
            raise InputError(f"{path}: byte {error.start + 1} is not valid {encoding.upper()} text") from None
        start = max(error.start - 200, 0)
    if b"\0" in content.rstrip(b"\0"):
        return content.decode("latin-1")
    lenient = content.decode("utf-8", errors="replace")
    if 3 * (faults := lenient.count("\ufffd")) < len(lenient) - len(lenient.encode("ascii", "ignore")):
        notice(f"{path.name} is read as UTF-8, although {faults} of its bytes are not")
        return lenient
    encoding = _code_page(content[start : start + _PROBE])
    notice(f"{path.name} is not UTF-8: read as code page {encoding}")
    return content.decode(encoding, errors="replace")


def _unmarked_utf16(content: bytes) -> str | None:
    """Mostly Latin text in UTF-16 has a zero in every other byte."""
    even, odd = content[0:400:2], content[1:400:2]
    for zeros, letters, name in ((odd, even, "utf-16-le"), (even, odd, "utf-16-be")):
        if zeros.count(0) > 0.7 * len(zeros) and letters.count(0) < 0.1 * len(letters):
            return name
    return None


def _code_page(sample: bytes) -> str:
    """Accents that stand singly are Western European. Only whole words of high bytes give a detector enough."""
    if not re.search(rb"[\x80-\xff]{3}", sample):
        return _CODE_PAGES[0]
    from charset_normalizer import from_bytes

    best = from_bytes(sample, cp_isolation=_CODE_PAGES).best()
    return best.encoding if best else _CODE_PAGES[0]
