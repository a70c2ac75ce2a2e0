"""Formulas: relations between polynomials, joined by and, or and not.

A polynomial here may hold terms, such as a quotient. A relation is false where one of its terms is undefined, and `Not`
is true wherever its part is false.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

from sossparse._algebra.polynomial import Polynomial

# The signs that a polynomial may have under each relation to zero.
SIGNS = {">=": frozenset({0, 1}), ">": frozenset({1}), "=": frozenset({0}), "!=": frozenset({-1, 1})}


@dataclass(frozen=True)
class Relation:
    """A comparison of `polynomial` with 0. `kind` is ">=", ">", "=" or "!="."""

    polynomial: Polynomial
    kind: str

    @property
    def is_strict(self) -> bool:
        return 0 not in SIGNS[self.kind]

    def opposite(self) -> "Relation":
        """What holds where this relation fails although its terms are defined."""
        if self.kind in ("=", "!="):
            return Relation(self.polynomial, "!=" if self.kind == "=" else "=")
        return Relation(-self.polynomial, ">" if self.kind == ">=" else ">=")


@dataclass(frozen=True)
class Defined:
    """The formula that every term in `polynomial` is defined."""

    polynomial: Polynomial


@dataclass(frozen=True)
class And:
    parts: tuple["Formula", ...]


@dataclass(frozen=True)
class Or:
    parts: tuple["Formula", ...]


@dataclass(frozen=True)
class Not:
    part: "Formula"


Formula = Relation | Defined | And | Or | Not
TRUE, FALSE = And(()), Or(())


def polynomials_in(formula: Formula) -> Iterator[Polynomial]:
    if isinstance(formula, Relation | Defined):
        yield formula.polynomial
    else:
        for part in (formula.part,) if isinstance(formula, Not) else formula.parts:
            yield from polynomials_in(part)


def mapped_formula(formula: Formula, change: Callable[[Polynomial], Polynomial]) -> Formula:
    """The same formula with `change` applied to each polynomial."""
    if isinstance(formula, Relation):
        return Relation(change(formula.polynomial), formula.kind)
    if isinstance(formula, Defined):
        return Defined(change(formula.polynomial))
    if isinstance(formula, Not):
        return Not(mapped_formula(formula.part, change))
    return type(formula)(tuple(mapped_formula(part, change) for part in formula.parts))


def conjuncts(formula: Formula) -> Iterator[Formula]:
    """The parts of nested conjunctions, or the formula itself."""
    if isinstance(formula, And):
        for part in formula.parts:
            yield from conjuncts(part)
    else:
        yield formula


def formula_text(formula: Formula, write: Callable[[Polynomial], str], word: Callable[[str], str] = str) -> str:
    """A formula as text. `write` typesets a polynomial, and `word` a relation's sign or a connective."""
    if isinstance(formula, Relation):
        return f"{write(formula.polynomial)} {word(formula.kind)} 0"
    if isinstance(formula, Defined):
        return write(formula.polynomial) + word(" is defined")
    if isinstance(formula, Not):
        return f"{word('not ')}({formula_text(formula.part, write, word)})"
    texts = [formula_text(part, write, word) for part in formula.parts]
    texts = [f"({text})" if isinstance(part, And | Or) else text for part, text in zip(formula.parts, texts)]
    connective, of_none = (" and ", "true") if isinstance(formula, And) else (" or ", "false")
    return word(connective).join(texts) or word(of_none)
