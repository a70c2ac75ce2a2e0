"""The segments of an .nl file, each checked and kept as it is read. `reader.py` makes a problem of them."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from sossparse._algebra.expansion import Unexpanded
from sossparse._algebra.numbers import INFINITY, ONE, Rational, rational, to_float
from sossparse._algebra.polynomial import Polynomial
from sossparse._formats.ampl.expressions import ExpressionReader
from sossparse._formats.ampl.header import Header
from sossparse._formats.ampl.records import Records
from sossparse._formats.fault import Fault
from sossparse._formats.operations import Operations
from sossparse._problem.computed_floats import widths_of
from sossparse._problem.formulas import TRUE, Formula

# The fields after each kind of range: both ends, the upper, the lower, none, one value, and a complementary variable.
_RANGE_FIELDS = {"0": "xx", "1": "x", "2": "x", "3": "", "4": "x", "5": "nn"}


class Range(NamedTuple):
    """A row that is complementary to a variable has that variable, and which of its bounds take part."""

    low: Rational
    high: Rational
    variable: int | None = None
    has_lower: bool = False
    has_upper: bool = False


@dataclass
class Body:
    """A constraint (C), logical constraint (L), objective (O) or defined variable (V), without its J or G segment.

    It is defined only where the terms `cited` are. `floats` are the long floats in it.
    """

    value: Unexpanded = field(default_factory=lambda: Unexpanded(Polynomial(), []))
    formula: Formula = TRUE
    is_maximized: bool = False
    cited: set[int] = field(default_factory=set)
    floats: list[Rational] = field(default_factory=list)
    # How often a variable stands in it.
    mentions: int = 0


class Segments:
    """Reads the segments that follow the header of an .nl file.

    `bodies` and `linear` are keyed by a body's letter and number. `part` names the body that is being read.
    """

    def __init__(self, header: Header, records: Records, row_names: Sequence[str] | None) -> None:
        self._header, self._records, self._row_names, self.part = header, records, row_names, ""
        self.operations = Operations()
        self._expressions = ExpressionReader(records, self.operations, self._variable)
        self.bodies: dict[tuple[str, int], Body] = {}
        self.linear: dict[tuple[str, int], Polynomial] = {}
        # Of the constraints under "r", and of the variables under "b".
        self.ranges: dict[str, list[Range]] = {}
        self.levels: dict[int, float] = {}
        # The values of each suffix of the variables, by its name.
        self.suffixes: dict[str, dict[int, Rational]] = {}
        self._terms_read: Counter[str] = Counter()
        self._has_bounds_first, self._mentions = False, 0

    def read_all(self) -> None:
        """Reads segments to the end of the file, each by its first letter, and checks that none is missing."""
        readers = {
            **dict.fromkeys("CLOV", self._read_body),
            **dict.fromkeys("JG", self._read_linear),
            **dict.fromkeys("rb", self._read_ranges),
            **dict.fromkeys("dkK", self._skip),
            "x": self._read_levels,
            "S": self._read_suffix,
        }
        while letter := self._records.key():
            if letter == "F":
                raise self._records.fault("imported functions are not supported; write the function out")
            if letter not in readers:
                raise self._records.fault(f"expected the start of a segment, found {letter!r}")
            readers[letter](letter)
        self._check_whole()

    def _below(self, number: int, end: int) -> int:
        if number >= end:
            raise self._records.fault(f"the number {number} is out of range: there are only {end}")
        return number

    def _pairs(self, count: int, kinds: str = "nr") -> Iterator[list[Rational]]:
        return (self._records.record(kinds) for _ in range(count))

    def _skip(self, letter: str) -> None:
        """Passes over a segment of starting duals, or of counts of columns.

        Each record is still read, so that a wrong count cannot swallow the next segment.
        """
        for _ in range(*self._records.fields("n")):
            self._records.record("nx" if letter == "d" else "n")

    def _read_linear(self, letter: str) -> None:
        (number, count), header = self._records.fields("nn"), self._header
        owner, end = ("C", header.constraints) if letter == "J" else ("O", header.objectives)
        if (owner, self._below(number, end)) in self.linear:
            raise self._records.fault(f"the segment {letter}{number} appears twice")
        self._terms_read[letter] += count
        linear = self.linear[owner, number] = Polynomial()
        for index, coefficient in self._pairs(count):
            linear.add_term((self._below(index, header.variables),), coefficient)

    def _read_levels(self, _: str) -> None:
        for index, value in self._pairs(self._records.fields("n")[0], "nx"):
            if abs(level := to_float(value)) < INFINITY:
                self.levels[self._below(index, self._header.variables)] = level

    def _read_suffix(self, _: str) -> None:
        """Reads a suffix, and keeps it if it belongs to the variables.

        The two lowest bits of its kind say what it belongs to, with 0 for variables. The next bit says that it is real.
        """
        kind, count, name = self._records.fields("nnw")
        # Pyomo writes the weights of an ordered set as they are, under the kind for whole numbers.
        values = dict(map(tuple, self._pairs(count, "nx" if kind & 4 or not self._header.is_binary else "ni")))
        if kind & 3 == 0:
            self.suffixes[name] = {self._below(index, self._header.variables): value for index, value in values.items()}

    def _read_ranges(self, letter: str) -> None:
        self._records.fields("")
        if letter in self.ranges:
            raise self._records.fault(f"the segment {letter} appears twice")
        self._has_bounds_first = self._has_bounds_first or not self.bodies
        count = self._header.constraints if letter == "r" else self._header.variables
        self.ranges[letter] = [self._range(letter) for _ in range(count)]

    def _range(self, letter: str) -> Range:
        """Reads the range of a constraint (the letter "r") or of a variable ("b")."""
        records = self._records
        if (kind := records.key()) not in _RANGE_FIELDS or (kind == "5" and letter == "b"):
            raise records.fault("expected a kind of range from 0 to 5, and its ends; is the file cut short?")
        ends = records.fields(_RANGE_FIELDS[kind])
        if kind == "5":
            sides = self._below(ends[0], 4)
            variable = self._below(ends[1], self._header.variables + 1) - 1
            if variable < 0:
                raise records.fault("the complementary variables are numbered from 1")
            return Range(-INFINITY, INFINITY, variable, sides in (1, 3), sides in (2, 3))
        low = ends[0] if kind in "024" else -INFINITY
        high = ends[-1] if kind in "014" else INFINITY
        if low == INFINITY or high == -INFINITY:
            raise records.fault("an end of this range is infinite on the wrong side")
        return Range(low, high)

    def _read_body(self, letter: str) -> None:
        """Reads the body of a constraint (C), a logical constraint (L), an objective (O) or a defined variable (V)."""
        header, expressions = self._header, self._expressions
        number, *details = self._records.fields({"O": "nn", "V": "nnn"}.get(letter, "n"))
        ends = {"C": header.constraints, "L": header.logical, "O": header.objectives}
        key = letter, self._below(number, ends.get(letter, header.variables + header.defined))
        if key in self.bodies or (letter == "V" and number < header.variables):
            raise self._records.fault(f"{letter}{number} is defined twice")
        self.part, body = self._name_of(letter, number), Body()
        self.operations.table.cited, expressions.floats, self._mentions = body.cited, [], 0
        for index, coefficient in self._pairs(details[0] if letter == "V" else 0):
            body.value.add(self._variable(index), coefficient)
            expressions.floats.append(coefficient)
        if letter == "L":
            value = expressions.read()
            body.formula = expressions.logic.truth(value).formula
        else:
            body.value = expressions.logic.number(expressions.read()).add(body.value, ONE)
        body.is_maximized = letter == "O" and self._below(details[0], 2) == 1
        body.floats = list(widths_of(map(rational, expressions.floats)))
        body.mentions = self._mentions
        body.cited = self.operations.table.outermost(body.cited)
        self.bodies[key], self.part = body, ""

    def _name_of(self, letter: str, number: int) -> str:
        if letter == "C":
            return f"constraint {self._row_names[number] if self._row_names else f'C{number}'}"
        return {"O": "the objective", "V": f"the defined variable v{number}", "L": f"logical constraint L{number}"}[
            letter
        ]

    def _variable(self, index: int) -> Unexpanded:
        self._mentions += 1
        if index < self._header.variables:
            return Unexpanded(Polynomial.monomial((index,)), [])
        if (body := self.bodies.get(("V", index))) is None:
            raise self._records.fault(f"v{index} is used, but not defined before")
        self.operations.table.cited |= body.cited
        self._expressions.floats += body.floats
        return self.operations.expander.scaled(body.value, ONE)

    def _check_whole(self) -> None:
        """Raises if a segment is missing.

        The linear parts come last, so a file that is cut short would otherwise read as another problem.
        """
        header = self._header
        counts = {"C": header.constraints, "L": header.logical, "O": header.objectives}
        wanted = ((letter, number) for letter, count in counts.items() for number in range(count))
        missing = [f"{letter}{number}" for letter, number in wanted if (letter, number) not in self.bodies]
        missing += [
            s for s, count in (("r", header.constraints), ("b", header.variables)) if count and s not in self.ranges
        ]
        if missing:
            raise Fault(0, f"the segment {missing[0]} is missing; is the file cut short?")
        for letter, count in zip("JG", header.terms):
            if not (found := self._terms_read[letter]) <= count <= found + self._most_unlisted(letter):
                raise Fault(
                    0, f"the {letter} segments have {found} terms, but the header says {count}; is it cut short?"
                )

    def _most_unlisted(self, letter: str) -> int:
        """How many more terms the header may count than the segments list.

        SCIP, which writes the ranges first, gives a nonlinear constraint no J segment. Yet it counts its variables,
        some of them each time that they stand there.
        """
        if letter != "J" or not self._has_bounds_first:
            return 0
        return sum(body.mentions for key, body in self.bodies.items() if key[0] == "C" and key not in self.linear)
