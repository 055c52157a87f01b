"""Records of fixed columns, as Fortran reads them. A block of them is parsed at once, for there may be millions."""

from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import numpy as np

from seisflow.core.errors import InputError

WIDTH = 80
BLANK = ord(" ")


class Field(NamedTuple):
    """Its columns count from 1, as the standard's do, and include the last."""

    first: int
    last: int
    name: str = ""

    def moved(self, columns: int) -> "Field":
        return Field(self.first + columns, self.last + columns, self.name)


@dataclass(frozen=True, eq=False)
class Cards:
    """Records as a block of characters, with their line numbers."""

    path: Path
    characters: np.ndarray
    lines: np.ndarray

    def take(self, rows: np.ndarray) -> "Cards":
        return Cards(self.path, self.characters[rows], self.lines[rows])

    def codes(self, field: Field) -> np.ndarray:
        return self.characters[:, field.first - 1 : field.last]

    def capitals(self, column: int) -> np.ndarray:
        codes = self.characters[:, column - 1]
        return np.where(codes >= ord("a"), codes - (ord("a") - ord("A")), codes)

    def text(self, field: Field) -> np.ndarray:
        return np.ascontiguousarray(self.codes(field)).view(f"S{field.last - field.first + 1}")[:, 0]

    def filled(self, field: Field) -> np.ndarray:
        return np.asarray((self.codes(field) != BLANK).any(axis=1))

    def all_digits(self, field: Field) -> np.ndarray:
        return np.asarray(_is_digit(self.codes(field)).all(axis=1))

    def refuse(self, wrong: np.ndarray, field: Field) -> None:
        """Names the first record at which `wrong` is true, if there is one."""
        for row in np.flatnonzero(wrong)[:1]:
            found = self.text(field)[row].decode("ascii").strip()
            raise InputError(
                f"{self.path}:{self.lines[row]}: expected the {field.name} in columns {field.first}-{field.last},"
                + (f" not '{found}'" if found else " which are blank")
            )

    def numbers(self, field: Field, needed: bool = True, decimals: int = 0) -> np.ndarray:
        """NaN where one that is not `needed` is blank. A number with no point has `decimals` implied."""
        value, places = np.zeros(len(self.lines), np.int32), np.zeros(len(self.lines), np.int8)
        begun, ended, pointed, negative, counted, bad = np.zeros((6, len(self.lines)), bool)
        for column in np.ascontiguousarray(self.codes(field).T):
            digit, blank, minus = _is_digit(column), column == BLANK, column == ord("-")
            point, sign = (column == ord(".")) | (column == ord(",")), minus | (column == ord("+"))
            bad |= ~(digit | blank | point | sign) | (ended & ~blank) | (point & pointed) | (sign & begun)
            value = np.where(digit, value * 10 + (column - ord("0")), value)
            places += digit & pointed
            ended |= begun & blank
            begun |= ~blank
            pointed |= point
            negative |= minus
            counted |= digit
        self.refuse(bad | (~counted & (begun | needed)), field)
        scale = (10.0 ** np.arange(10))[np.where(pointed, places, decimals)]
        return np.where(counted, np.where(negative, -value, value) / scale, np.nan)


def _is_digit(codes: np.ndarray) -> np.ndarray:
    """The codes are unsigned, so those under that of zero wrap round."""
    return codes - ord("0") < 10
