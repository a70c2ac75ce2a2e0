"""Equalities that only identify monomials: x^2 = x, x^2 = 1 and x y = 0. They are applied instead of imposed."""

from dataclasses import dataclass, field
from itertools import combinations

import numpy as np

from sossparse._algebra.monomial_arrays import PAD, Array, multiply
from sossparse._algebra.numbers import Rational
from sossparse._algebra.polynomial import Monomial, Polynomial
from sossparse._reductions.ledger import Multiple
from sossparse._reductions.system import System

# Packs two indices of variables into one number.
_KEY = 2**32


@dataclass
class Rewriting:
    """The rules by which products of two variables are rewritten.

    `rules[x, y]` has three parts: what x y becomes, or None for zero; the equality that says so; and that equality's
    coefficient of x y.
    """

    rules: dict[Monomial, tuple[Monomial | None, int, Rational]] = field(default_factory=dict)

    @classmethod
    def find(
        cls, system: System, binary: bool = True, square_one: bool = True, complementarity: bool = True
    ) -> "Rewriting":
        """The rules that the equalities give: x^2 = x (`binary`), x^2 = 1 (`square_one`) and x y = 0."""
        found = cls()
        for equality in system.equalities:
            polynomial = system.ledger.equalities[equality]
            if len(polynomial) > 2 or polynomial.degree != 2:
                continue
            lead = max(polynomial, key=len)
            x, y = lead
            rest = [monomial for monomial in polynomial if monomial != lead]
            if x != y and not rest and complementarity:
                found.rules.setdefault(lead, (None, equality, polynomial[lead]))
            elif x == y and not sum(polynomial.values()):
                is_binary, is_sign = rest == [(x,)], rest == [()]
                if (is_binary and binary) or (is_sign and square_one):
                    found.rules.setdefault(lead, (rest[0], equality, polynomial[lead]))
        # With y^2 = 1, x y = 0 would give x y^2 two normal forms; it stays an ordinary equality.
        signs = {x for x, low in found.two_valued.items() if low}
        return cls({lead: rule for lead, rule in found.rules.items() if rule[0] is not None or signs.isdisjoint(lead)})

    @property
    def equalities(self) -> set[int]:
        return {equality for _, equality, _ in self.rules.values()}

    @property
    def two_valued(self) -> dict[int, int]:
        """The lower value of each two-valued variable: 0 or -1. The upper one is 1."""
        return {x: 0 if image else -1 for (x, _), (image, _, _) in self.rules.items() if image is not None}

    @property
    def two_valued_rules(self) -> dict[Monomial, tuple[Monomial | None, int, Rational]]:
        return {lead: rule for lead, rule in self.rules.items() if rule[0] is not None}

    @property
    def pairs(self) -> list[Monomial]:
        return [lead for lead, (image, _, _) in self.rules.items() if image is None]

    def rewrite(self, rows: Array) -> tuple[Array, Array]:
        """The normal forms of monomials, and which of them are not zero."""
        alive = np.ones(len(rows), bool)
        if not self.rules:
            return rows, alive
        rows, lows = rows.copy(), self.two_valued
        discrete = np.isin(rows, list(lows))
        signs = np.isin(rows, [x for x, low in lows.items() if low])
        for place in range(rows.shape[1] - 1):
            repeated = discrete[:, place] & (rows[:, place] == rows[:, place + 1])
            rows[repeated, place] = PAD
            rows[repeated & signs[:, place], place + 1] = PAD
        if pairs := [x * _KEY + y for x, y in self.pairs]:
            for left, right in combinations(rows.T.astype(np.int64), 2):
                alive &= ~np.isin(left * _KEY + right, pairs)
        return multiply(rows), alive

    def normal_form(self, polynomial: Polynomial) -> Polynomial:
        return self.divide(polynomial)[0]

    def divide(self, polynomial: Polynomial) -> tuple[Polynomial, list[Multiple]]:
        """The normal form, and the multiples that `polynomial` exceeds it by."""
        if not self.rules or (self.rules.keys().isdisjoint(polynomial) and polynomial.degree <= 2):
            return polynomial, []
        normal = Polynomial()
        quotients: dict[int, Polynomial] = {}
        for monomial, coefficient in polynomial.items():
            while lead := next((pair for pair in combinations(monomial, 2) if pair in self.rules), None):
                image, equality, slope = self.rules[lead]
                rest = list(monomial)
                for variable in lead:
                    rest.remove(variable)
                quotients.setdefault(equality, Polynomial()).add_term(tuple(rest), coefficient / slope)
                if image is None:
                    break
                monomial = tuple(sorted((*rest, *image)))
            else:
                normal.add_term(monomial, coefficient)
        return normal, [Multiple(factor, equality) for equality, factor in quotients.items()]
