"""The variables in a .mat file of level 5, which MATLAB saves up to -v7 (MathWorks, "MAT-File Format").

SciPy has a reader too, but it crashes the process on some damaged files. Here every length is checked before use.
"""

import math
import struct
import zlib
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
import scipy.sparse as sparse

from sossparse._formats.fault import Fault
from sossparse._support import limits

_HEADER_BYTES = 128
# The types of data elements that hold numbers; then those of an array, of a compressed element and of UTF-8 text.
_NUMBER_TYPES = {
    1: "i1",
    2: "u1",
    3: "i2",
    4: "u2",
    5: "i4",
    6: "u4",
    7: "f4",
    9: "f8",
    12: "i8",
    13: "u8",
    17: "u2",
    18: "u4",
}
_ARRAY, _COMPRESSED, _UTF8 = 14, 15, 16
# The classes of arrays, and the flag of a complex one.
_CELL, _STRUCT, _TEXT, _SPARSE, _NUMERIC = 1, 2, 4, 5, range(6, 16)
_IS_COMPLEX = 0x800
_MOST_NESTING = 30


class Opaque(NamedTuple):
    """An object, a function handle or a complex array, whose contents are not read."""

    array_class: int


class _Element(NamedTuple):
    kind: int
    data: memoryview


def is_mat_file(data: bytes) -> bool:
    return data.startswith(b"MATLAB ") and data[126:128] in (b"IM", b"MI")


def read_variables(data: bytes) -> dict[str, Any]:
    """The variables of a .mat file, by name.

    Numbers are arrays of floats, or sparse arrays. A struct is a dictionary; cells and several structs are lists.
    """
    order = {b"IM": "<", b"MI": ">"}.get(data[126:128])
    if order is None or struct.unpack(order + "H", data[124:126]) != (0x0100,):
        raise Fault(0, "not a readable .mat file; in MATLAB or Octave, save with -v7")
    reader, variables = _Reader(order), {}
    for element in reader.elements(memoryview(data)[_HEADER_BYTES:]):
        for inner in reader.elements(reader.inflated(element.data)) if element.kind == _COMPRESSED else [element]:
            name, variables[name] = reader.array(inner, 0)
    return variables


def _damaged(what: str) -> Fault:
    return Fault(0, f"not a readable .mat file: {what}; is it damaged or cut short?")


class _Reader:
    """Reads the elements of one .mat file, in its byte order and within a limit on the bytes that it unpacks."""

    def __init__(self, order: str) -> None:
        self._order, self._bytes_left = order, limits.FILE_BYTES

    def elements(self, data: memoryview) -> Iterator[_Element]:
        """The elements of a .mat file, in order.

        Each begins with a type and a length, in eight bytes or, if it is short, in four. It is padded to a multiple of
        eight.
        """
        place = 0
        while place < len(data):
            if place + 8 > len(data):
                raise _damaged("an element breaks off")
            kind, length = struct.unpack_from(self._order + "II", data, place)
            start = place + 8
            end = place + 8 + (length if kind == _COMPRESSED else -(-length // 8) * 8)
            if kind >= 2**16:
                (length, kind), start, end = divmod(kind, 2**16), place + 4, place + 8
            if start + length > min(end, len(data)):
                raise _damaged("an element breaks off")
            yield _Element(kind, data[start : start + length])
            place = end

    def inflated(self, data: memoryview) -> memoryview:
        inflater = zlib.decompressobj()
        try:
            contents = inflater.decompress(data, self._bytes_left + 1)
        except zlib.error as error:
            raise _damaged(str(error)) from None
        self._spend(len(contents))
        if not inflater.eof:
            raise _damaged("a compressed element breaks off")
        return memoryview(contents)

    def _spend(self, count: int) -> None:
        self._bytes_left -= count
        if self._bytes_left < 0:
            raise Fault(0, f"its contents are larger than {limits.FILE_BYTES // 2**20} MiB", too_large=True)

    def array(self, element: _Element, depth: int) -> tuple[str, Any]:
        """The name and the value of an array. Its element begins with its flags, its shape and its name."""
        if element.kind != _ARRAY or depth > _MOST_NESTING:
            raise _damaged("an array was expected")
        if not (parts := list(self.elements(element.data))):
            return "", np.zeros((0, 0))
        if len(parts) < 3 or not len(flags := self._wholes(parts[0])):
            raise _damaged("an array has no flags, shape or name")
        array_class, name = flags[0] % 256, bytes(parts[2].data).decode("latin-1")
        if array_class not in (_CELL, _STRUCT, _TEXT, _SPARSE, *_NUMERIC) or flags[0] & _IS_COMPLEX:
            return name, Opaque(array_class)
        shape = self._wholes(parts[1])
        if not 2 <= len(shape) <= 8 or not all(0 <= length < 2**31 for length in shape):
            raise _damaged("an array has an impossible shape")
        return name, self._contents(array_class, shape, parts[3:], depth)

    def _contents(self, array_class: int, shape: list[int], parts: list[_Element], depth: int) -> Any:
        """The Python value of an array of the given MATLAB class, from the data elements that follow its name."""
        count = math.prod(shape)
        if array_class == _CELL and len(parts) == count:
            return [self.array(part, depth + 1)[1] for part in parts]
        if array_class == _STRUCT and len(parts) >= 2:
            return self._structs(count, parts, depth)
        if array_class == _SPARSE and len(parts) == 3 and len(shape) == 2:
            return self._sparse(shape, parts)
        if array_class == _TEXT and len(parts) == 1:
            if parts[0].kind == _UTF8:
                return bytes(parts[0].data).decode(errors="replace")
            return "".join(chr(code % 0x110000) for code in self._wholes(parts[0]))
        if array_class in _NUMERIC and len(parts) == 1 and len(values := self._numbers(parts[0])) == count:
            return values.reshape(shape, order="F") if count else np.zeros((0, 0))
        raise _damaged("an array's contents do not fit its shape")

    def _structs(self, count: int, parts: list[_Element], depth: int) -> Any:
        """The length of a field's name, all the names, and then the fields of each struct in turn."""
        lengths = self._wholes(parts[0])
        letters = bytes(parts[1].data).decode("latin-1")
        if len(lengths) != 1 or (lengths[0] < 1 and letters):
            raise _damaged("a struct has no names")
        names = [letters[at : at + lengths[0]].partition("\0")[0] for at in range(0, len(letters), max(1, lengths[0]))]
        if len(parts) - 2 != count * len(names) or len(set(names)) < len(names):
            raise _damaged("a struct's fields do not fit its names")
        values = [self.array(part, depth + 1)[1] for part in parts[2:]]
        structs = [dict(zip(names, values[at : at + len(names)])) for at in range(0, len(values), max(1, len(names)))]
        return structs[0] if len(structs) == 1 else structs

    def _sparse(self, shape: list[int], parts: list[_Element]) -> sparse.csc_array:
        """The row of each entry, where each column starts, and the entries."""
        rows = self._wholes(parts[0])
        starts = self._wholes(parts[1])
        values = self._numbers(parts[2])
        is_ordered = len(starts) == shape[1] + 1 and starts[0] == 0 and starts == sorted(starts)
        if not is_ordered or starts[-1] > min(len(rows), len(values)) or shape[0] > limits.EXPANDED_TERMS:
            raise _damaged("a sparse array's columns do not fit its shape")
        if not all(0 <= row < shape[0] for row in rows[: starts[-1]]):
            raise _damaged("a sparse array's rows do not fit its shape")
        return sparse.csc_array((values[: starts[-1]], np.array(rows[: starts[-1]], int), starts), shape=tuple(shape))

    def _numbers(self, element: _Element) -> np.ndarray:
        code = _NUMBER_TYPES.get(element.kind)
        if code is None or len(element.data) % int(code[1]):
            raise _damaged("numbers were expected")
        self._spend(8 * len(element.data) // int(code[1]))
        with np.errstate(invalid="ignore"):
            return np.frombuffer(element.data, self._order + code).astype(float)

    def _wholes(self, element: _Element) -> list[int]:
        if _NUMBER_TYPES.get(element.kind, "f")[0] == "f":
            raise _damaged("whole numbers were expected")
        return list(map(int, self._numbers(element).tolist()))
