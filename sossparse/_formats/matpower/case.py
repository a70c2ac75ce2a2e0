"""The tables of a MATPOWER case, from an .m file or a .mat file. A field that could change the problem is refused."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from sossparse._algebra.numbers import Rational, is_finite
from sossparse._formats.fault import Fault
from sossparse._formats.matlab import tables
from sossparse._formats.matlab.mat_file import read_variables
from sossparse._formats.matlab.script import Field, read_fields
from sossparse._formats.matpower.columns import COLUMNS

_READ = ("version", "baseMVA", "bus", "gen", "branch", "gencost", "dcline", "dclinecost")
_LABELS = ("areas", "bus_name", "gen_name", "branch_name", "gentype", "genfuel", "name")
# What a solved case carries besides.
_RESULTS = (
    "f",
    "et",
    "success",
    "iterations",
    "order",
    "om",
    "x",
    "mu",
    "var",
    "nle",
    "nli",
    "lin",
    "qdc",
    "nlc",
    "cost",
    "raw",
)
_MEANINGS = {
    **dict.fromkeys(("A", "l", "u", "N", "fparm", "H", "Cw", "z0", "zl", "zu"), "user-defined constraints or costs"),
    "if": "interface flow limits",
    "reserves": "reserve requirements",
    "softlims": "soft limits",
    "storage": "storage units",
}


class Row(NamedTuple):
    line: int
    values: list[Rational]


class Case:
    """The fields of a MATPOWER case by name, with the lines on which they stand for the sake of error messages."""

    def __init__(self, fields: dict[str, Field]) -> None:
        self._fields = fields
        for name, (value, lines) in fields.items():
            is_empty = not value.size if isinstance(value, np.ndarray) else isinstance(value, str | list) and not value
            if name not in _READ and name.partition(".")[0] not in (*_LABELS, *_RESULTS) and not is_empty:
                meaning = _MEANINGS.get(name.partition(".")[0], "data that could change the problem")
                raise Fault(lines[0], f"the field {name} holds {meaning}, which this model does not have; remove it")
        if "version" in fields and not (isinstance(version := fields["version"].value, str) and version == "2"):
            raise Fault(
                self.line_of("version"), "only version '2' of the case format is read; convert it with savecase"
            )
        if self._is_version_1():
            for name, width in (("gen", 10), ("branch", 11)):
                fields[name] = fields[name]._replace(value=fields[name].value[:, :width])

    def _is_version_1(self) -> bool:
        """Whether the columns past the generators' limits and the branches' status hold a solution, and no data.

        MATPOWER takes that to be so without a version and with fewer than 21 columns in gen. But version 1 never has 13
        columns in branch, as version 2 has.
        """
        values = (self._fields[name].value if name in self._fields else None for name in ("gen", "branch"))
        widths = [value.shape[1] for value in values if isinstance(value, np.ndarray) and value.ndim == 2]
        return "version" not in self._fields and len(widths) == 2 and widths[0] < 21 and widths[1] != 13

    @classmethod
    def of_script(cls, text: str) -> "Case":
        return cls(read_fields(text, COLUMNS))

    @classmethod
    def of_mat_file(cls, data: bytes) -> "Case":
        """The struct `mpc`, or the only struct that has buses, or else the file's own variables."""
        variables = read_variables(data)
        structs = [value for value in variables.values() if isinstance(value, dict) and "bus" in value]
        if len(structs) > 1 and not isinstance(variables.get("mpc"), dict):
            raise Fault(0, "it holds several cases, and none is named mpc")
        struct = variables["mpc"] if len(structs) > 1 else next(iter(structs), variables)
        return cls({name: Field(_exact(value) if name in _READ else value, [0]) for name, value in struct.items()})

    def line_of(self, name: str) -> int:
        return self._fields[name].lines[0]

    def rows(self, name: str, width: int, unchecked: tuple[int, ...] = (), is_optional: bool = False) -> Iterator[Row]:
        """The rows of a table, each with at least `width` columns.

        Those are finite numbers, except perhaps the `unchecked`.
        """
        value, lines = self._fields.get(name, Field(np.zeros((0, 0)), [0]))
        if not isinstance(value, np.ndarray) or value.ndim != 2:
            raise Fault(lines[0], f"{name} must be a table of numbers")
        if not value.size and not is_optional:
            raise Fault(0, f"the field {name} is missing or empty, and optimal power flow needs it")
        row_lines = lines[1:] if len(lines) == len(value) + 1 else [lines[0]] * len(value)
        for line, values in zip(row_lines, tables.numbers(value).tolist() if value.size else ()):
            if len(values) < width:
                raise Fault(line, f"this row of {name} has {len(values)} columns, and needs at least {width}")
            if not all(is_finite(number) or column in unchecked for column, number in enumerate(values[:width])):
                raise Fault(line, f"a number in this row of {name} is infinite or NaN, and is not a limit that may be")
            yield Row(line, values)

    def has(self, name: str) -> bool:
        return name in self._fields


def _exact(value: Any) -> Any:
    """The value, with each float of a table replaced by its shortest decimal."""
    if isinstance(value, np.ndarray) and value.ndim == 2 and value.size:
        return tables.table_of([list(map(tables.number_of, row)) for row in value.tolist()])
    return value
