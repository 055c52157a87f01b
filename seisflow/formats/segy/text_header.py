"""SEG-Y text headers: reading any, and the lines by which seisflow recognises its own."""

import re
import unicodedata
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field

from seisflow.formats.segy.trace_header import SIZE as TRACE_HEADER_SIZE
from seisflow.formats.segy.trace_header import Slot, byte_mask, byte_ranges

SIZE = 3200
WIDTH = 76  # of a line after its "C01 "
LINES = 38  # before the two that close the header

_EBCDIC = "cp037"
_FIRST_CARDS = tuple(card.encode(_EBCDIC) for card in ("C01", "C 1", "C1 "))
_PLAIN = "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789 .,:;-+=*/()_'\"\r\n"
_MARK = "WRITTEN BY SEISFLOW, HEADER VERSION 1"
_MAP_TITLE = "TRACE HEADERS: NAME, FIRST BYTE, TYPE, SCALAR (@ = ITS BYTE)"
_STATES = {"nmo": "NMO CORRECTED", "stacked": "STACKED", "migrated": "MIGRATED"}
_POLARITIES = {
    "seg_positive": "SEG POSITIVE: AN IMPEDANCE INCREASE IS A POSITIVE NUMBER",
    "seg_negative": "SEG NEGATIVE: AN IMPEDANCE INCREASE IS A NEGATIVE NUMBER",
}
# The facts that a reader takes up again, with their labels.
FACTS = {
    "projection": "PROJECTION",
    "vertical_datum": "VERTICAL DATUM",
    "depth_interval_m": "DEPTH INTERVAL",
    "depth_datum": "DEPTH DATUM",
    "signal": "SIGNAL",
    "correlated": "CORRELATED",
}
_IN_DEPTH = " M. THE DOMAIN IS DEPTH, AND INTERVAL FIELDS HOLD MM"
_UNKNOWN = "BYTES OF UNKNOWN MEANING"
_CARD_NUMBER = re.compile(r"^C ?[0-9]{1,2}(?: |$)|^C(?: {1,3}|$)")
_CLOSING = re.compile(r"(SEG.Y.REV ?[0-9.]+|END (OF )?(TEXTUAL|EBCDIC)( HEADER)?)\.?")
_STANZA_TITLE = "((seisflow: Text of the input ver 1.0))"
_ENTRY = re.compile(
    r"([a-z][a-z0-9_]*) ([0-9]{1,3}) (u?int(?:8|16|32)|ieee|ibm|float64)"
    r"(?: @([0-9]{1,3})| (-?[0-9]{1,10}(?:\.[0-9]{1,20})?(?:e-0[0-9])?))?"
)


def _plain_bytes(block: bytes, encoding: str) -> int:
    return len(block) - len(block.translate(None, _PLAIN.encode(encoding)))


def encoding_of(block: bytes) -> str:
    if block.startswith(_FIRST_CARDS):  # whatever the writer's memory happened to hold after its cards
        return _EBCDIC
    return "latin-1" if _plain_bytes(block, "ascii") > _plain_bytes(block, _EBCDIC) else _EBCDIC


def is_text(block: bytes) -> bool:
    """Whether a block is an extended text header, which may be filled out with NULs, and not the start of a trace."""
    written = block.rstrip(b"\0")
    stanza = any(block.startswith("((".encode(encoding)) for encoding in ("ascii", _EBCDIC)) and 0 not in block[:12]
    plain = _plain_bytes(written, encoding_of(written))
    return len(block) == SIZE and (stanza or (len(written) >= 8 and plain >= 0.8 * len(written)))


def decode(block: bytes) -> list[str]:
    """The lines of an ASCII or EBCDIC header, with a blank for each byte that cannot be printed."""
    text = re.sub(r"[^ -~]", " ", block.decode(encoding_of(block)))
    return [text[first : first + 80].rstrip() for first in range(0, len(text), 80)]


def contents(block: bytes) -> tuple[str, ...]:
    """What a header says: its lines without their numbers, the blank and the closing ones, or seisflow's stamp."""
    text = re.sub(r"[\x00-\x1f\x7f-\xa0]", " ", block.decode(encoding_of(block)))
    lines = [_unnumbered(text[first : first + 80].rstrip(), first // 80 + 1) for first in range(0, len(text), 80)]
    lines = lines[: len(lines) - 1 - lines[::-1].index(_MARK)] if _MARK in lines else lines
    return tuple(line for line in lines if re.search("[A-Za-z0-9]", line) and not _CLOSING.fullmatch(line.strip()))


def _unnumbered(card: str, number: int) -> str:
    """A card's own number may touch its text. Any other is known by the blank after it."""
    if card.startswith((f"C{number:02}", f"C{number:2}")):
        return card[3:].removeprefix(" ")
    return _CARD_NUMBER.sub("", card)


def is_last(block: bytes) -> bool:
    """Whether an extended header is the one that closes them."""
    return "ENDTEXT" in "".join(decode(block[:80])).upper().replace(" ", "")


def lasting(blocks: Iterable[bytes]) -> list[bytes]:
    """The extended headers that stay true of a copy: not the closing one, blank ones or a layout of trace headers."""
    kept, title = [], ""
    for block in filter(is_text, blocks):
        first = decode(block[:80])[0].upper().replace(" ", "")
        title = first if first.startswith("((") else title
        if contents(block) and not is_last(block) and not title.startswith("((SEG:LAYOUT"):
            kept.append(block)
    return kept


def stanza(lines: Iterable[str]) -> bytes:
    """Extended headers that hold the text of an input."""
    rows = [_STANZA_TITLE, *(line[first : first + 80] for line in lines for first in range(0, len(line), 80))]
    return encode([*rows, *[""] * (-len(rows) % 40)])


def printable(text: str) -> str:
    """Text in the characters on which the EBCDIC code pages agree."""
    letters = "".join(letter for letter in unicodedata.normalize("NFKD", text) if not unicodedata.combining(letter))
    return (
        re.sub(r"[^ -~]|!", "?", re.sub(r"\s", " ", letters)).translate(str.maketrans("[]|", "()/")).replace("^", "**")
    )


def cards(lines: Sequence[str], revision: int = 1) -> tuple[str, ...]:
    """The 40 numbered lines of a header."""
    closing = ["SEG Y REV1", "END TEXTUAL HEADER"] if revision == 1 else ["SEG-Y_REV2.0", "END TEXTUAL HEADER"]
    body = [*lines[:LINES], *[""] * (LINES - len(lines)), *closing]
    return tuple(f"C{number:02} {printable(line)[:WIDTH]}".rstrip() for number, line in enumerate(body, 1))


def encode(numbered: Iterable[str]) -> bytes:
    return "".join(card.ljust(80) for card in numbered).encode(_EBCDIC, "replace")


def packed(items: Iterable[str], separator: str) -> list[str]:
    """Items on as few lines as hold them whole."""
    lines: list[str] = []
    for item in items:
        if lines and len(lines[-1]) + len(separator) + len(item) <= WIDTH:
            lines[-1] += separator + item
        else:
            lines.append(item)
    return lines


@dataclass(frozen=True)
class Stamp:
    """The end of a header that seisflow wrote: what a reader needs to take the data up again."""

    states: frozenset[str] | None  # of "nmo", "stacked" and "migrated"; None if the writer did not know
    slots: tuple[Slot, ...] = ()  # the chief headers, and all that are not in their standard place
    facts: dict[str, str] = field(default_factory=dict)  # of which the polarity and those in `FACTS` are written
    unknown: frozenset[int] = frozenset()  # bytes copied from an input in which they had no standard meaning

    def lines(self) -> list[str]:
        lines = [_MARK]
        if self.states is not None:
            states = [words for state, words in _STATES.items() if state in self.states]
            lines.append(f"DATA      : {', '.join(states) or 'UNSTACKED, NO NMO'}")
        if self.facts.get("polarity") in _POLARITIES:
            lines.append(f"POLARITY  : {_POLARITIES[self.facts['polarity']]}")
        for name, label in FACTS.items():
            if name in self.facts:
                lines.append(f"{label:<10}: {self.facts[name]}" + _IN_DEPTH * (name == "depth_interval_m"))
        if self.unknown:
            ranges = byte_ranges(byte_mask(self.unknown)).split(", ")
            lines += [f"{_UNKNOWN}: {', '.join(ranges[first : first + 5])}" for first in range(0, len(ranges), 5)]
        return [*lines, _MAP_TITLE, *packed(map(_entry, self.slots), "; ")]

    @staticmethod
    def find(numbered: Sequence[str]) -> "Stamp | None":
        lines = [line[4:] for line in numbered]
        if _MARK not in lines:
            return None
        lines = lines[len(lines) - lines[::-1].index(_MARK) :]
        values = {key.strip(): value.strip() for key, _, value in (line.partition(":") for line in lines)}
        facts = {}
        if polarity := {words: name for name, words in _POLARITIES.items()}.get(values.get("POLARITY", "")):
            facts["polarity"] = polarity
        facts |= {name: values[label] for name, label in FACTS.items() if label in values}
        if "depth_interval_m" in facts:
            facts["depth_interval_m"] = facts["depth_interval_m"].partition(" ")[0]
        ranges = re.findall(r"([0-9]{1,3})-([0-9]{1,3})", " ".join(line for line in lines if line.startswith(_UNKNOWN)))
        unknown = frozenset(byte for first, last in ranges for byte in range(int(first), int(last) + 1))
        states = frozenset(state for state, words in _STATES.items() if words in values.get("DATA", "").split(", "))
        entries = (_ENTRY.fullmatch(entry.lower()) for line in lines for entry in line.split("; "))
        slots = [
            Slot(entry[1], int(entry[2]), entry[3], float(entry[5] or 1), int(entry[4]) if entry[4] else None)
            for entry in entries
            if entry
        ]
        return Stamp(states if "DATA" in values else None, tuple(filter(_is_inside, slots)), facts, unknown)


def _entry(slot: Slot) -> str:
    scalar = f" @{slot.scalar_byte}" if slot.scalar_byte else f" {slot.scalar:.10g}" if slot.scalar != 1 else ""
    return f"{slot.name} {slot.byte} {slot.type}{scalar}".upper()


def _is_inside(slot: Slot) -> bool:
    scalar_inside = slot.scalar_byte is None or 0 < slot.scalar_byte < TRACE_HEADER_SIZE
    return slot.byte > 0 and slot.span.stop <= TRACE_HEADER_SIZE and scalar_inside
