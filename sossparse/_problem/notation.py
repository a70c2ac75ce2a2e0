"""Polynomials as text and as LaTeX. A variable's name is always shown as text, whatever it holds."""

import re
from collections.abc import Mapping, Sequence
from itertools import groupby
from typing import Any

from sossparse._algebra.numbers import from_float, to_float
from sossparse._algebra.polynomial import Monomial
from sossparse._problem.formulas import Formula, formula_text

_GREEK = "alpha beta gamma delta epsilon zeta eta theta kappa lambda mu nu xi pi rho sigma tau phi chi psi omega"


class Notation:
    """Plain text."""

    times, at_least, at_most, differs = "*", ">=", "<=", "!="

    def name(self, name: str) -> str:
        return name if name.isprintable() and name else ascii(name)

    def fraction(self, top: int, bottom: int) -> str:
        return f"{top}/{bottom}"

    def power(self, base: str, exponent: int) -> str:
        return f"{base}^{exponent}"

    def bracket(self, text: str) -> str:
        return f"({text})"

    def number(self, value: Any) -> str:
        """Exact: as a decimal where that is shorter."""
        if isinstance(value, float):
            return f"{value:.6g}"
        if value.denominator == 1:
            return str(value)
        decimal = repr(to_float(value))
        plain = value.denominator > 9 and "e" not in decimal and "n" not in decimal
        if plain and len(decimal) < len(str(value)) and from_float(float(decimal)) == value:
            return decimal
        return ("-" if value < 0 else "") + self.fraction(abs(value.numerator), value.denominator)

    def polynomial(self, terms: Mapping[Monomial, Any], names: Sequence[str], most: int | None = None) -> str:
        """Highest degree first; past `most` terms, the rest is counted."""
        ordered = sorted(terms, key=lambda monomial: (-len(monomial), monomial))
        text, most = "", None if most is None or len(ordered) <= most + 2 else most
        for monomial in ordered[:most]:
            powers = [(self.name(names[index]), len(list(repeats))) for index, repeats in groupby(monomial)]
            factors = [name if power == 1 else self.power(name, power) for name, power in powers]
            value = terms[monomial]
            if abs(value) != 1 or not factors:
                factors.insert(0, self.number(abs(value)))
            if text:
                text += " - " if value < 0 else " + "
            elif value < 0:
                text = "-"
            text += self.times.join(factors)
        hidden = len(ordered[most:]) if most is not None else 0
        return (text or "0") + (f" + {self.words(f'... ({hidden:,} more terms)')}" if hidden else "")

    def factor(self, terms: Mapping[Monomial, Any], names: Sequence[str], tight: bool = False) -> str:
        """The text of a polynomial as a factor.

        It gets brackets unless it can stand in a product (or, if `tight`, under a power) without them.
        """
        text = self.polynomial(terms, names)
        bare = len(terms) == 1 and all(value == 1 and (len(m) <= 1 or not tight) for m, value in terms.items())
        return text if bare else self.bracket(text)

    def formula(self, formula: Formula, names: Sequence[str], most: int = 8) -> str:
        signs = {">=": self.at_least, ">": ">", "=": "=", "!=": self.differs}
        return formula_text(formula, lambda p: self.polynomial(p, names, most), lambda w: signs.get(w) or self.words(w))

    def words(self, text: str) -> str:
        return text


class Latex(Notation):
    times, at_least, at_most, differs = r"\,", r"\ge", r"\le", r"\ne"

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
        return rf"\left({text}\right)"

    def words(self, text: str) -> str:
        """The text, made safe for LaTeX. Only characters that mean nothing to TeX, MathJax or HTML are kept; others are
        shown by their code.
        """
        safe = re.sub(r"[^A-Za-z0-9 .,:()\[\]+_-]", lambda match: f"[U+{ord(match[0]):04X}]", text)
        return r"\_".join(rf"\text{{{part}}}" for part in safe.split("_")).join("{}")


TEXT, LATEX = Notation(), Latex()
