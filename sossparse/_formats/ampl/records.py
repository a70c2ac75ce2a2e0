"""The records of an .nl file, in its text form and in its binary form (Gay, "Writing .nl Files", 2005).

A record is an optional key, which is one character, and then its fields. Their kinds are spelt as a string:

    n   a whole number that is not negative        r   a finite number
    i   a whole number with a sign                 x   a number that may be infinite
    o   the number of an operator                  s, l   a short and a long whole number, as constants
    w   a word
"""

import math
import re
import struct
from typing import Any, Protocol

from sossparse._algebra.numbers import Rational, from_decimal, from_float
from sossparse._formats.fault import Fault
from sossparse._support.errors import TooLargeError

_DECIMAL = re.compile(r"[-+]?(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eEdD][-+]?[0-9]+)?")
_INFINITE = re.compile(r"[-+]?inf(?:inity)?", re.IGNORECASE)
_WHOLE = re.compile(r"[-+]?[0-9]{1,18}")
_CUT_SHORT = "the file ends here; is it cut short?"
# AMPL's own limit on the name of a suffix.
_LONGEST_WORD = 127


class Records(Protocol):
    def key(self) -> str:
        """Starts the next record, and returns its key; or "" at the end of the file."""

    def fields(self, kinds: str) -> list[Any]:
        """The rest of the record that `key` has started."""

    def record(self, kinds: str) -> list[Any]:
        """The next record, which has no key."""

    def fault(self, message: str, too_large: bool = False) -> Fault:
        """A fault at the place that was read last."""


class TextRecords:
    """The records of a text .nl file, one to a line.

    Blank lines and comments are skipped. The header of a binary file is read by this too.
    """

    def __init__(self, text: str) -> None:
        self._lines, self._number, self._rest = text.split("\n"), 0, ""

    def line(self) -> str:
        """The next line without its comment, or "" at the end of the file."""
        while self._number < len(self._lines):
            self._number += 1
            if line := self._lines[self._number - 1].partition("#")[0].strip():
                return line
        return ""

    def key(self) -> str:
        line = self.line()
        self._rest = line[1:]
        return line[:1]

    def fields(self, kinds: str) -> list[Any]:
        words = self._rest.split(maxsplit=len(kinds))
        if len(words) != len(kinds):
            raise self.fault(f"expected {len(kinds)} fields, found {self._rest.strip()[:40]!r}")
        return list(map(self.value, kinds, words))

    def record(self, kinds: str) -> list[Any]:
        self._rest = self.line()
        if not self._rest:
            raise self.fault(_CUT_SHORT)
        return self.fields(kinds)

    def value(self, kind: str, word: str) -> Any:
        """A field's value. The kinds are "w" for a word, "i" for an integer, and "n" or "o" for a nonnegative one.

        Any other kind is a decimal number, which only "x" allows to be infinite.
        """
        if kind == "w":
            return word
        if kind in "nio":
            if not _WHOLE.fullmatch(word) or (kind != "i" and int(word) < 0):
                raise self.fault(f"expected a whole number, found {word[:40]!r}")
            return int(word)
        if kind == "x" and _INFINITE.fullmatch(word):
            return float(word)
        if not _DECIMAL.fullmatch(word):
            raise self.fault(f"expected a finite number, found {word[:40]!r}")
        try:
            return from_decimal(word.lower().replace("d", "e"))
        except TooLargeError as error:
            raise self.fault(str(error), too_large=True) from None

    def fault(self, message: str, too_large: bool = False) -> Fault:
        return Fault(self._number, message, too_large)


class BinaryRecords:
    """The fields follow each other without separators, from the byte `start` on. A double is its shortest decimal.

    `form` is the first letter of the file. In the forms z and h operators take two bytes, and in h whole numbers eight.
    """

    def __init__(self, data: bytes, start: int, form: str, is_big_endian: bool) -> None:
        self._data, self._place = data, start
        whole, operator = "q" if form == "h" else "i", "i" if form == "b" else "h"
        codes = {"n": whole, "i": whole, "w": "i", "o": operator, "s": "h", "l": "i", "r": "d", "x": "d"}
        self._layouts = {kind: struct.Struct((">" if is_big_endian else "<") + code) for kind, code in codes.items()}

    def key(self) -> str:
        self._place += 1
        return self._data[self._place - 1 : self._place].decode("latin-1")

    def fields(self, kinds: str) -> list[Any]:
        return list(map(self._field, kinds))

    record = fields

    def _field(self, kind: str) -> Rational | int | str:
        """Reads one binary field of this kind."""
        [value] = self._layouts[kind].unpack(self._take(self._layouts[kind].size))
        if kind in "now" and value < 0:
            raise self.fault(f"expected a whole number, found {value}")
        if kind == "w":
            if value > _LONGEST_WORD:
                raise self.fault(f"a name cannot have {value} characters")
            return self._take(value).decode("latin-1")
        if kind in "nio" or (kind == "x" and math.isinf(value)):
            return value
        if not math.isfinite(value):
            raise self.fault(f"expected a finite number, found {value}")
        return from_float(value)

    def _take(self, size: int) -> bytes:
        if self._place + size > len(self._data):
            raise self.fault(_CUT_SHORT)
        self._place += size
        return self._data[self._place - size : self._place]

    def fault(self, message: str, too_large: bool = False) -> Fault:
        return Fault(0, f"at byte {min(self._place, len(self._data))}: {message}", too_large)
