"""The segments of a text .nl file, which AMPL, Pyomo and JuMP write for their solvers."""

from collections import Counter, defaultdict
from collections.abc import Iterator
from pathlib import Path

from sossparse._algebra.expansion import Unexpanded
from sossparse._algebra.numbers import INFINITY, ONE, Rational, is_finite, to_float
from sossparse._algebra.polynomial import Polynomial
from sossparse._formats.ampl.expressions import read_expression
from sossparse._formats.ampl.lines import Lines, read_header
from sossparse._formats.fault import Fault
from sossparse._formats.operations import Operations
from sossparse._problem.translation import Translation
from sossparse._problem.written import WrittenProblem, finished
from sossparse._support.errors import ModelError, ParseError, TooLargeError
from sossparse._support.files import read_text

# Other suffixes only advise a solver, which may ignore them.
_SOS_SUFFIXES = ("sosno", "ref", "sos", "sosref")
_REFUSED = {
    "F": "imported functions are not supported; write the function out",
    "L": "logical constraints are not supported; state them with binary variables",
}
# A segment's letter and its number.
_Key = tuple[str, int]


def parse_nl(text: str, source: str) -> Translation:
    """Names come from the .col and .row files beside `source`, if there are any."""
    lines, reader = Lines(text), None
    try:
        reader = _Reader(lines, source)
        while line := lines.next_if_any():
            reader.read(line[0], line[1:])
        return Translation(reader.problem())
    except Fault as fault:
        raise fault.within(source, reader.part if reader else "") from None
    except (ModelError, TooLargeError) as error:
        late = Fault(lines.number * bool(reader and reader.part), str(error), isinstance(error, TooLargeError))
        raise late.within(source, reader.part if reader else "") from None


def _names(source: str, suffix: str, count: int) -> list[str] | None:
    path = Path(source).with_suffix(suffix)
    if not count or not path.is_file() or path == Path(source):
        return None
    names = [line.strip() for line in read_text(path).split("\n") if line.strip()][:count]
    if len(set(names)) < count:
        raise ParseError(
            f"{path}: it has {len(set(names))} different names, not {count}; remove it if it is out of date"
        )
    return names


class _Reader:
    """`part` names the constraint or the objective that is being read."""

    def __init__(self, lines: Lines, source: str) -> None:
        self._lines, self._header, self._operations, self.part = lines, read_header(lines), Operations(), ""
        count = self._header.variables
        self._columns = _names(source, ".col", count) or [f"v{index}" for index in range(count)]
        self._rows = _names(source, ".row", self._header.constraints)
        self._bodies: dict[_Key, Unexpanded] = {}
        self._linear: dict[_Key, Polynomial] = defaultdict(Polynomial)
        self._term_lines: Counter[str] = Counter()
        self._ranges: dict[str, list[tuple[Rational, Rational]]] = {}
        self._levels: dict[int, float] = {}
        self._sense = "min"
        # For each expression: the terms that it has itself, and the defined variables that it uses.
        self._cited: dict[_Key, tuple[set[int], set[int]]] = {}

    def read(self, letter: str, rest: str) -> None:
        lines, header = self._lines, self._header
        if letter in _REFUSED:
            raise lines.fault(_REFUSED[letter])
        if letter in "COV":
            self._read_body(letter, rest)
        elif letter in "JG":
            number, count = lines.words(rest, 2, 2)
            key = ("C", lines.whole(number, header.constraints)) if letter == "J" else ("O", lines.whole(number, 1))
            if key in self._linear:
                raise lines.fault(f"the segment {letter}{number} appears twice")
            self._term_lines[letter] += lines.whole(count)
            for index, coefficient in self._pairs(count):
                self._linear[key].add_term((lines.whole(index, header.variables),), lines.real(coefficient))
        elif letter in "rb":
            if letter in self._ranges:
                raise lines.fault(f"the segment {letter} appears twice")
            self._ranges[letter] = [
                self._range() for _ in range(header.constraints if letter == "r" else header.variables)
            ]
        elif letter == "x":
            for index, value in self._pairs(rest.strip()):
                if abs(level := to_float(lines.real(value, may_be_infinite=True))) < INFINITY:
                    self._levels[lines.whole(index, header.variables)] = level
        elif letter == "S":
            _, count, name = lines.words(rest, 3, 3)
            if name in _SOS_SUFFIXES and lines.whole(count):
                raise lines.fault(f"special ordered sets (the suffix {name}) are not supported; use binary variables")
            self._skip(count, 2)
        elif letter in "dk":
            self._skip(rest.strip(), 2 if letter == "d" else 1)
        else:
            raise lines.fault(f"expected the start of a segment, found {(letter + rest)[:40]!r}")

    def _pairs(self, count: str) -> Iterator[list[str]]:
        lines = self._lines
        return (lines.words(lines.next(), 2, 2) for _ in range(lines.whole(count)))

    def _skip(self, count: str, width: int) -> None:
        """Each line is still checked, so that a wrong count cannot swallow a segment."""
        for _ in range(self._lines.whole(count)):
            self._lines.whole(self._lines.words(self._lines.next(), width, width)[0])

    def _range(self) -> tuple[Rational, Rational]:
        lines = self._lines
        kind, *words = lines.words(lines.next(), 1, 3)
        if kind == "5":
            raise lines.fault("complementarity constraints are not supported; write that the product is 0")
        if len(words) != {"0": 2, "1": 1, "2": 1, "3": 0, "4": 1}.get(kind):
            raise lines.fault("expected a kind of range from 0 to 4, and its ends")
        ends = [lines.real(word, may_be_infinite=True) for word in words]
        low, high = ends[0] if kind in "024" else -INFINITY, ends[-1] if kind in "014" else INFINITY
        if low == INFINITY or high == -INFINITY:
            raise lines.fault("an end of this range is infinite on the wrong side")
        return low, high

    def _read_body(self, letter: str, rest: str) -> None:
        lines, header = self._lines, self._header
        words = lines.words(rest, *[{"C": 1, "O": 2, "V": 3}[letter]] * 2)
        end = {"C": header.constraints, "O": header.objectives, "V": header.variables + header.defined}[letter]
        key = letter, (number := lines.whole(words[0], end))
        if key in self._bodies or (letter == "V" and number < header.variables):
            raise lines.fault(f"{letter}{number} is defined twice")
        self.part = {"O": "the objective", "V": f"the defined variable v{number}"}.get(letter) or self._row(number)
        terms, used = self._cited[key] = set(), set()
        self._operations.table.cited = terms
        if letter == "O":
            self._sense = ("min", "max")[lines.whole(words[1], 2)]
        total = Unexpanded(Polynomial(), [])
        for index, coefficient in self._pairs(words[1] if letter == "V" else "0"):
            total.add(self._variable(index, used), lines.real(coefficient))
        self._bodies[key] = read_expression(lines, self._operations, lambda word: self._variable(word, used))
        self._bodies[key].add(total, ONE)
        self.part = ""

    def _row(self, number: int) -> str:
        return f"constraint {self._rows[number] if self._rows else f'C{number}'}"

    def _variable(self, word: str, used: set[int]) -> Unexpanded:
        if (index := self._lines.whole(word)) < self._header.variables:
            return Unexpanded(Polynomial.monomial((index,)), [])
        if ("V", index) not in self._bodies:
            raise self._lines.fault(f"v{index} is used, but not defined before")
        used.add(index)
        return self._operations.expander.scaled(self._bodies["V", index], ONE)

    def problem(self) -> WrittenProblem:
        header, expanded = self._header, self._operations.expander.expanded
        self._check_whole()
        inequalities, equalities = [], []
        for number, (low, high) in enumerate(self._ranges.get("r", [])):
            body = expanded(self._bodies["C", number].add(Unexpanded(self._linear["C", number], []), ONE))
            if low == high:
                equalities.append(body.plus(-low))
            else:
                inequalities += [
                    body.plus(-end).scaled(side) for side, end in ((ONE, low), (-ONE, high)) if is_finite(end)
                ]
        objective = self._bodies.get(("O", 0), Unexpanded(Polynomial(), [])).add(
            Unexpanded(self._linear["O", 0], []), ONE
        )
        rest, squares = objective.scaled(ONE if self._sense == "min" else -ONE)
        bounds = self._ranges.get("b", [])
        draft = WrittenProblem(
            names=tuple(self._columns),
            objective=expanded(objective),
            inequalities=tuple(inequalities),
            equalities=tuple(equalities),
            lower={index: low for index, (low, _) in enumerate(bounds) if is_finite(low)},
            upper={index: high for index, (_, high) in enumerate(bounds) if is_finite(high)},
            sense=self._sense,
            integers=header.integers,
            squares=tuple(squares) if not rest.degree and all(weight > 0 for weight, _ in squares) else (),
            levels=self._levels,
        )
        return finished(draft.with_binary_equalities(), range(header.variables), self._operations.table, self._terms())[
            0
        ]

    def _check_whole(self) -> None:
        """The linear parts come last, so a file that is cut short would otherwise read as another problem."""
        header = self._header
        wanted = [("C", number) for number in range(header.constraints)] + [("O", 0)] * header.objectives
        missing = [f"{letter}{number}" for letter, number in wanted if (letter, number) not in self._bodies]
        missing += [
            s for s, count in (("r", header.constraints), ("b", header.variables)) if count and s not in self._ranges
        ]
        if missing:
            raise Fault(0, f"the segment {missing[0]} is missing; is the file cut short?")
        for letter, count in zip("JG", header.terms):
            if (found := self._term_lines[letter]) != count:
                raise Fault(
                    0, f"the {letter} segments have {found} terms, but the header says {count}; is it cut short?"
                )

    def _terms(self) -> set[int]:
        """Those of a defined variable count only if something uses it. Each comes after all that it uses."""
        terms, used = set[int](), set[int]()
        for (letter, number), (own, inner) in reversed(self._cited.items()):
            if letter != "V" or number in used:
                terms |= own
                used |= inner
        return terms
