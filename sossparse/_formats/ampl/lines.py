"""The lines of a text .nl file, as numbers, and its header (Gay, "Writing .nl Files", 2005)."""

import re
from typing import NamedTuple

from sossparse._algebra.numbers import INFINITY, Rational, from_decimal
from sossparse._formats.fault import Fault
from sossparse._support.errors import TooLargeError

_DECIMAL = re.compile(r"[-+]?(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?")
_INFINITE = re.compile(r"[-+]?inf(?:inity)?", re.IGNORECASE)


class Lines:
    """`number` is that of the last line read. Blank lines and comments are skipped."""

    def __init__(self, text: str) -> None:
        self._lines, self.number = text.split("\n"), 0

    def __len__(self) -> int:
        return len(self._lines)

    def next_if_any(self) -> str:
        while self.number < len(self._lines):
            self.number += 1
            if line := self._lines[self.number - 1].partition("#")[0].strip():
                return line
        return ""

    def next(self) -> str:
        if not (line := self.next_if_any()):
            raise self.fault("the file ends here; is it cut short?")
        return line

    def fault(self, message: str) -> Fault:
        return Fault(self.number, message)

    def words(self, text: str, least: int, most: int) -> list[str]:
        words = text.split(maxsplit=most)
        if not least <= len(words) <= most:
            raise self.fault(f"expected {least if least == most else f'{least} to {most}'} fields, found {text[:40]!r}")
        return words

    def whole(self, word: str, end: float = INFINITY) -> int:
        """A number from 0 up to, but without, `end`."""
        if not (word.isascii() and word.isdigit() and len(word) < 19):
            raise self.fault(f"expected a whole number, found {word[:40]!r}")
        if int(word) >= end:
            raise self.fault(f"the number {word} is out of range: there are only {end}")
        return int(word)

    def wholes(self, least: int, most: int) -> list[int]:
        """Those of the next line, padded with zeros."""
        numbers = list(map(self.whole, self.words(self.next(), least, most)))
        return numbers + [0] * (most - len(numbers))

    def real(self, word: str, may_be_infinite: bool = False) -> Rational:
        if may_be_infinite and _INFINITE.fullmatch(word):
            return float(word)
        if not _DECIMAL.fullmatch(word):
            raise self.fault(f"expected a finite number, found {word[:40]!r}")
        try:
            return from_decimal(word)
        except TooLargeError as error:
            raise Fault(self.number, str(error), too_large=True) from None


class Header(NamedTuple):
    """`options` are the words that a .sol file repeats. `terms` counts the lines of the J and of the G segments."""

    options: list[str]
    variables: int
    constraints: int
    objectives: int
    defined: int
    integers: frozenset[int]
    terms: tuple[int, int]


def read_header(lines: Lines) -> Header:
    first = lines.next()
    if first[0] != "g":
        raise lines.fault("a text .nl file starts with the letter g")
    options = lines.words(first[1:], 0, 12)
    for place, word in enumerate(options):
        lines.real(word) if place else lines.whole(word)
    count, constraints, objectives, _, _, logical = lines.wholes(3, 6)
    if max(count, constraints) > len(lines):
        raise lines.fault(
            f"{max(count, constraints):,} variables or constraints do not fit in this file; is it cut short?"
        )
    if logical:
        raise lines.fault("logical constraints are not supported; state them with binary variables")
    if objectives > 1:
        raise lines.fault(f"there are {objectives} objectives; keep one active")
    lines.wholes(2, 6), lines.wholes(2, 2)
    in_constraints, in_objectives, in_both = lines.wholes(3, 3)
    lines.wholes(2, 4)
    binary, general, *nonlinear = lines.wholes(5, 5)
    # Variables come in groups, with the whole numbers last in each: nonlinear in both the constraints and the
    # objective, in the constraints alone, in the objective alone, and linear.
    ends = [in_both, in_constraints, max(in_constraints, in_objectives), count]
    integers = set[int]()
    for start, end, whole in zip([0, *ends], ends, [*nonlinear, binary + general]):
        if not start + whole <= end <= count:
            raise lines.fault("the header's counts of variables contradict each other")
        integers.update(range(end - whole, end))
    in_jacobian, in_gradient = lines.wholes(2, 2)
    lines.wholes(2, 2)
    defined = sum(lines.wholes(5, 5))
    return Header(options, count, constraints, objectives, defined, frozenset(integers), (in_jacobian, in_gradient))
