"""The ten lines of text with which every .nl file begins."""

import re
import sys
from typing import NamedTuple

from sossparse._formats.ampl.records import BinaryRecords, Records, TextRecords
from sossparse._support.files import PathLike, decoded

# After its letter, the first line has numbers and a comment. A line of numbers follows.
FIRST_LINES = r"[-+.eE0-9 \t]*+(?:#[^\r\n]*+)?[\r\n]\s*+[0-9]+[ \t]+[0-9]"
_BINARY_HEADER = re.compile(rb"(?:[^\n]*+\n){10}")
# The header's code for the byte order of a binary file. With 0, it is that of the machine that reads it.
_IS_BIG_ENDIAN = {0: sys.byteorder == "big", 1: False, 2: True}


class Header(NamedTuple):
    """The counts at the head of an .nl file.

    `options` are the words that a .sol file repeats. `terms` counts the records of the J and of the G segments.
    """

    form: str
    is_big_endian: bool
    options: list[str]
    variables: int
    constraints: int
    objectives: int
    logical: int
    defined: int
    integers: frozenset[int]
    terms: tuple[int, int]

    @property
    def is_binary(self) -> bool:
        return self.form != "g"


def is_binary_nl(data: bytes) -> bool:
    return bool(re.match(b"[bhzBHZ]" + FIRST_LINES.encode(), data))


def open_nl(data: bytes, source: PathLike) -> tuple[Header, Records]:
    """The header of a file in either form, and the records after it."""
    if not is_binary_nl(data):
        lines = TextRecords(decoded(data, source))
        if (header := _read_header(lines, len(data))).is_binary:
            raise lines.fault("the header is that of a binary file, but the file was saved as text")
        return header, lines
    end = match.end() if (match := _BINARY_HEADER.match(data)) else len(data)
    header = _read_header(TextRecords(data[:end].decode("latin-1")), len(data))
    return header, BinaryRecords(data, end, header.form, header.is_big_endian)


def _read_header(lines: TextRecords, size: int) -> Header:
    """Older writers end some lines early. `size` is the file's, in bytes."""

    def numbers(least: int, most: int) -> list[int]:
        """The numbers on the next line, padded with zeros."""
        if not least <= len(words := lines.line().split(maxsplit=most)) <= most:
            raise lines.fault(f"expected {least} to {most} numbers in this line of the header; is it cut short?")
        return [lines.value("n", word) for word in words] + [0] * (most - len(words))

    first = lines.line()
    if (form := first[:1].lower()) not in ("g", "b", "z", "h"):
        raise lines.fault("an .nl file starts with the letter g, or with b if it is binary")
    options = first[1:].split()[:12]
    for place, word in enumerate(options):
        lines.value("r" if place else "n", word)
    count, constraints, objectives, _, _, logical = numbers(3, 6)
    if (most := max(count, constraints, objectives, logical)) > size:
        raise lines.fault(f"{most:,} variables or constraints do not fit in this file; is it cut short?")
    numbers(2, 6), numbers(2, 2)
    in_constraints, in_objectives, in_both = numbers(2, 3)
    arithmetic = numbers(2, 4)[2]
    if form != "g" and arithmetic not in _IS_BIG_ENDIAN:
        raise lines.fault("its numbers are not in IEEE arithmetic; write the file as text")
    binary, general, *nonlinear = numbers(2, 5)
    # Variables come in groups, with the whole numbers last in each: nonlinear in both the constraints and the
    # objective, in the constraints alone, in the objective alone, and linear.
    ends = [in_both, in_constraints, max(in_constraints, in_objectives), count]
    integers = set[int]()
    for start, end, whole in zip([0, *ends], ends, [*nonlinear, binary + general]):
        if not start + whole <= end <= count:
            raise lines.fault("the header's counts of variables contradict each other")
        integers.update(range(end - whole, end))
    in_jacobian, in_gradient = numbers(2, 2)
    numbers(2, 2)
    defined = sum(numbers(5, 5))
    is_big_endian = _IS_BIG_ENDIAN.get(arithmetic, False)
    sizes = count, constraints, objectives, logical, defined
    return Header(form, is_big_endian, options, *sizes, frozenset(integers), (in_jacobian, in_gradient))
