"""Polynomials and matrices as text and as LaTeX. A variable's name is always shown as text, whatever it holds."""

import re
from collections.abc import Callable, Mapping, Sequence
from itertools import groupby
from typing import Any

from sossparse._algebra.numbers import decimal_places
from sossparse._algebra.polynomial import Monomial
from sossparse._problem.formulas import Formula, formula_text

_GREEK = "alpha beta gamma delta epsilon zeta eta theta kappa lambda mu nu xi pi rho sigma tau phi chi psi omega"
# The entries of a matrix as text, row by row.
Cells = Sequence[Sequence[str]]


class Notation:
    """Plain text."""

    times, at_least, at_most, differs = "*", ">=", "<=", "!="
    about, semidefinite, dots, indent = "~", ">> 0", "...", "  "
    transposed, space = "' ", ""

    def name(self, name: str) -> str:
        return name if name.isprintable() and name else ascii(name)

    def free_letter(self, letters: Sequence[str], names: Sequence[str]) -> str:
        """The first of some letters with which no variable's name begins, in this notation."""
        stems = {re.sub(r"[^A-Za-z].*", "", name) for name in names}
        return self.name(next((letter for letter in letters if letter not in stems), letters[-1].upper()))

    def indexed(self, letter: str, index: str) -> str:
        return f"{letter}{index}"

    def labelled(self, letter: str, label: str) -> str:
        return f"{letter}[{label}]"

    def total(self, terms: Sequence[str]) -> str:
        """The sum of terms that carry their own minus signs."""
        return " ".join([*terms[:1], *map(signed, terms[1:])]) or "0"

    def fraction(self, top: int, bottom: int) -> str:
        return f"{top}/{bottom}"

    def power(self, base: str, exponent: int) -> str:
        return f"{base}^{exponent}"

    def bracket(self, text: str) -> str:
        return f"({text})"

    def number(self, value: Any) -> str:
        """Exact: as a decimal unless a fraction is shorter or has a denominator of one digit."""
        if isinstance(value, float) or value.denominator == 1:
            return self.decimal(value)
        decimal = self.decimal(value)
        is_short = value.denominator > 9 and "." in decimal and len(decimal) <= len(str(value))
        return decimal if is_short else self._quotient(value)

    def decimal(self, value: Any) -> str:
        """Exact: as a decimal if that ends. A float is rounded to four digits."""
        if isinstance(value, float):
            return self._rounded(value)
        if (places := decimal_places(value)) is None:
            return self._quotient(value)
        digits = str(abs(value) * 10**places).zfill(places + 1)
        return ("-" if value < 0 else "") + (f"{digits[:-places]}.{digits[-places:]}" if places else digits)

    def _rounded(self, value: float) -> str:
        return f"{value + 0.0:.4g}"

    def _quotient(self, value: Any) -> str:
        return ("-" if value < 0 else "") + self.fraction(abs(value.numerator), value.denominator)

    def monomial(self, monomial: Monomial, names: Sequence[str]) -> str:
        """A product of variables. That of none is empty."""
        powers = [(self.name(names[index]), len(list(repeats))) for index, repeats in groupby(monomial)]
        return self.times.join(name if power == 1 else self.power(name, power) for name, power in powers)

    def polynomial(
        self,
        terms: Mapping[Monomial, Any],
        names: Sequence[str],
        most: int | None = None,
        symbol: Callable[[Monomial], str] | None = None,
    ) -> str:
        """Highest degree first; past `most` terms, the rest is counted. A `symbol` takes each monomial's place."""
        ordered = sorted(terms, key=lambda monomial: (-len(monomial), monomial))
        text, most = "", None if most is None or len(ordered) <= most + 2 else most
        for monomial in ordered[:most]:
            value, product = terms[monomial], symbol(monomial) if symbol else self.monomial(monomial, names)
            if text:
                text += " - " if value < 0 else " + "
            elif value < 0:
                text = "-"
            text += (
                product
                if abs(value) == 1 and product
                else self.times.join(filter(None, [self.number(abs(value)), product]))
            )
        hidden = len(ordered[most:]) if most is not None else 0
        return (text or "0") + (f" + {self.words(f'... ({hidden:,} more terms)')}" if hidden else "")

    def factor(
        self, terms: Mapping[Monomial, Any], names: Sequence[str], tight: bool = False, most: int | None = None
    ) -> str:
        """The text of a polynomial as a factor.

        It gets brackets unless it can stand in a product (or, if `tight`, under a power) without them.
        """
        text = self.polynomial(terms, names, most)
        bare = len(terms) == 1 and all(value == 1 and (len(m) <= 1 or not tight) for m, value in terms.items())
        return text if bare else self.bracket(text)

    def formula(self, formula: Formula, names: Sequence[str], most: int = 8) -> str:
        signs = {">=": self.at_least, ">": ">", "=": "=", "!=": self.differs}
        return formula_text(formula, lambda p: self.polynomial(p, names, most), lambda w: signs.get(w) or self.words(w))

    def words(self, text: str) -> str:
        return text

    def width_of(self, text: str) -> int:
        return len(text)

    def wrapped(self, parts: Sequence[str], width: int, depth: int = 1) -> list[str]:
        """The parts in lines of about this width. Later lines are indented to this `depth`.

        A part is broken, between its terms, only if it is wider than a line.
        """
        lines: list[str] = []
        for part in parts:
            for piece in [part] if self.width_of(self.indent + part) <= width else _terms_of(part):
                if lines and self.width_of(f"{lines[-1]} {piece}") <= width:
                    lines[-1] += " " + piece
                else:
                    lines.append(self.indent * depth + piece if lines else piece)
        return lines

    def matrix(self, before: str, cells: Cells, order: int, after: str, width: int) -> tuple[list[str], bool]:
        """The lines of a square matrix of this `order`, whose first rows and columns are `cells`; and if it is cut."""
        return self._fitted(lambda count: [before, _cut(cells, count, order, self.dots), after], cells, order, width)

    def quadratic_form(
        self, before: str, vector: Sequence[str], cells: Cells, order: int, width: int
    ) -> tuple[list[str], bool]:
        """The same for the form vector' matrix vector. Before it is cut, stars take the place of the upper triangle."""

        def pieces(count: int) -> list[str | Cells]:
            column = [[entry] for entry in vector[:count]] + ([[self.dots]] if count < order else [])
            return [before, column, self.transposed, _cut(cells, count, order, self.dots), " ", column]

        if len(cells) == order and sum(map(self._width_of_piece, pieces(order))) > width:
            cells = [[*row[: i + 1], *["*"] * (order - i - 1)] for i, row in enumerate(cells)]
        return self._fitted(pieces, cells, order, width)

    def _fitted(
        self, pieces: Callable[[int], list[str | Cells]], cells: Cells, order: int, width: int
    ) -> tuple[list[str], bool]:
        """The pieces side by side, with the most rows and columns that fit the width."""
        count = len(cells)
        while count > 1 and sum(map(self._width_of_piece, pieces(count))) > width:
            count -= 1
        lines = self._side_by_side(pieces(count))
        if count < order:
            lines.append(self.indent + self.words(f"(cut to {count} of its {order:,} rows)"))
        return lines, count < order

    def _width_of_piece(self, piece: str | Cells) -> int:
        if isinstance(piece, str):
            return self.width_of(piece)
        return sum(2 + max(map(self.width_of, column)) for column in zip(*piece))

    def _side_by_side(self, pieces: Sequence[str | Cells]) -> list[str]:
        lines = [""] * max(len(piece) for piece in pieces if not isinstance(piece, str))
        for piece in pieces:
            if isinstance(piece, str):
                own = [piece] + [" " * len(piece)] * (len(lines) - 1)
            else:
                widths = [max(map(len, column)) for column in zip(*piece)]
                own = ["[" + "  ".join(map(str.rjust, row, widths)) + "]" for row in piece]
            lines = [line + more for line, more in zip(lines, own)]
        return [line.rstrip() for line in lines]

    def stacked(self, lines: Sequence[str]) -> str:
        return "\n".join(lines)


def signed(term: str) -> str:
    """A term as it follows another in a sum."""
    return f"- {term[1:]}" if term.startswith("-") else f"+ {term}"


def _cut(cells: Cells, count: int, order: int, dots: str) -> Cells:
    rows = [[*row[:count], dots] for row in cells[:count]]
    return [*rows, [dots] * (count + 1)] if count < order else cells


def _terms_of(text: str) -> list[str]:
    """The text, split before each sign between two terms, unless that is within LaTeX's braces."""
    terms: list[str] = []
    for piece in re.split(r" (?=[+-] )", text):
        if terms and terms[-1].count("{") > terms[-1].count("}"):
            terms[-1] += " " + piece
        else:
            terms.append(piece)
    return terms


class Latex(Notation):
    times, at_least, at_most, differs = r"\,", r"\ge", r"\le", r"\ne"
    about, semidefinite, dots, indent = r"\approx", r"\succeq 0", r"\cdots", r"\quad {}"
    transposed, space = r"^{\!\top}", r"\;"

    def name(self, name: str) -> str:
        match = re.fullmatch(r"([A-Za-z]+)(?:_?([0-9]+)|\[([0-9, ]+)\])?", name)
        if not match:
            return self.words(name)
        stem, index = match[1], match[2] or match[3]
        if stem in _GREEK.split():
            stem = "\\" + stem
        elif len(stem) > 1:
            stem = rf"\mathit{{{stem}}}"
        return f"{stem}_{{{index}}}" if index else stem

    def fraction(self, top: int, bottom: int) -> str:
        return rf"\tfrac{{{top}}}{{{bottom}}}"

    def power(self, base: str, exponent: int) -> str:
        return f"{base}^{{{exponent}}}"

    def bracket(self, text: str) -> str:
        """Brackets of a fixed size, since a line may end between them."""
        return rf"\bigl({text}\bigr)"

    def indexed(self, letter: str, index: str) -> str:
        return f"{{{letter}}}_{{{index}}}"

    def labelled(self, letter: str, label: str) -> str:
        return self.indexed(letter, label)

    def _rounded(self, value: float) -> str:
        mantissa, _, exponent = super()._rounded(value).partition("e")
        return rf"{mantissa} \cdot 10^{{{int(exponent)}}}" if exponent else mantissa

    def width_of(self, text: str) -> int:
        return len(re.sub(r"\\[A-Za-z]+|[{}^_\\,]", "", text))

    def _side_by_side(self, pieces: Sequence[str | Cells]) -> list[str]:
        def array(cells: Cells) -> str:
            rows = r" \\ ".join(" & ".join(row) for row in cells)
            return rf"\left[\begin{{array}}{{{'r' * len(cells[0])}}} {rows} \end{{array}}\right]"

        return ["".join(piece if isinstance(piece, str) else array(piece) for piece in pieces)]

    def stacked(self, lines: Sequence[str]) -> str:
        return "\\begin{array}{l}\n" + " \\\\[4pt]\n".join(lines) + "\n\\end{array}"

    def words(self, text: str) -> str:
        """The text, made safe for LaTeX. Only characters that mean nothing to TeX, MathJax or HTML are kept; others are
        shown by their code.
        """
        safe = re.sub(r"[^A-Za-z0-9 .,:;()\[\]+*/=_-]", lambda match: f"[U+{ord(match[0]):04X}]", text)
        return r"\_".join(rf"\text{{{part}}}" for part in safe.split("_")).join("{}")


TEXT, LATEX = Notation(), Latex()
