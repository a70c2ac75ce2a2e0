"""The floating-point certificate."""

from functools import cached_property
from typing import Any

import numpy as np

from sossparse._algebra.monomial_arrays import Array
from sossparse._algebra.numbers import to_float
from sossparse._algebra.polynomial import Polynomial
from sossparse._api.symbols import Symbols
from sossparse._api.typeset import Typeset
from sossparse._problem.notation import Notation
from sossparse._proof.document.gram_form import GramBlock, GramIdentity
from sossparse._proof.document.identity_text import IdentityText
from sossparse._proof.numerical.identity import Identity
from sossparse._support.display import Rows, Summarized, counted, decimal, tally, text_table

# The share of the left side's largest coefficient below which a term is not shown.
_NEGLIGIBLE = 1e-6
# The terms of an identity up to which it is printed.
_MOST_TERMS = 60


class FloatCertificate(Typeset, Summarized):
    """An identity that holds up to `residual`, in the user's own unscaled symbols:

        objective - bound = sum(weights[i] * bases[i]' gram_matrices[i] bases[i]) + sum(q * h for q, h in multipliers)

    The left side is `bound - objective` when maximizing, and -1 for an infeasible problem. Each weight is nonnegative
    on the feasible set, and each h is zero there.
    """

    def __init__(self, identity: Identity, bound: float, symbols: Symbols) -> None:
        self._identity, self._symbols = identity, symbols
        self.bound = bound

    @cached_property
    def bases(self) -> list[tuple[Any, ...]]:
        """For each Gram matrix, the monomials that index its rows and columns."""
        return [self._symbols.monomials(term.basis) for term in self._identity.terms]

    @cached_property
    def gram_matrices(self) -> list[Array]:
        """The positive semidefinite matrices of the identity, as NumPy arrays."""
        return [term.factor @ term.factor.T for term in self._identity.terms]

    @cached_property
    def weights(self) -> list[Any]:
        """The polynomial by which each sum of squares is multiplied, in the order of the Gram matrices.

        Each is 1, a product of constraints and implied bounds, or a polynomial that the bounds keep nonnegative term by
        term.
        """
        import sympy as sp

        return [sp.Mul(*map(self._symbols.expression, term.constraints)) for term in self._identity.terms]

    @cached_property
    def multipliers(self) -> list[tuple[Any, Any]]:
        """Pairs of a multiplier and an equality."""
        return [(self._approximate(q), self._symbols.expression(h)) for q, h in self._identity.multiples if q]

    @cached_property
    def residual(self) -> float:
        """The largest coefficient of the difference of the two sides."""
        return to_float(self._identity.remainder().largest)

    def as_expr(self) -> Any:
        """The right side, unexpanded, with each Gram matrix written as a sum of squares."""
        import sympy as sp

        parts = [q * h for q, h in self.multipliers]
        for weight, term in zip(self.weights, self._identity.terms):
            bases = (self._symbols.expression(dict(zip(term.basis, column))) for column in term.factor.T.tolist())
            parts.append(weight * sp.Add(*(base**2 for base in bases)))
        return sp.Add(*parts)

    def _approximate(self, polynomial: Polynomial) -> Any:
        return self._symbols.expression(_floats(polynomial))

    def _lines(self, notation: Notation) -> list[str]:
        text = IdentityText(self._rounded(), self._symbols.all_names, notation, is_rounded=True)
        note = "Rounded to four digits, without tiny terms" + (", and cut." if text.is_cut else ".")
        return [*text.lines, notation.words(note)]

    def _rounded(self) -> GramIdentity:
        """The identity in floats, without the terms that are negligible beside the left side's largest."""
        identity, blocks = self._identity, []
        least = _NEGLIGIBLE * to_float(identity.claim.largest or 1)
        for term, gram in zip(identity.terms, self.gram_matrices):
            is_kept = abs(gram) * to_float(Polynomial.product(term.constraints).largest) > least
            if len(rows := np.flatnonzero(is_kept.diagonal())):
                shown = np.where(is_kept, gram, 0.0)[np.ix_(rows, rows)].tolist()
                blocks.append(GramBlock(list(map(_floats, term.constraints)), [term.basis[i] for i in rows], shown))
        multiples = [(_floats(q, least / to_float(h.largest)), _floats(h)) for q, h in identity.multiples if h]
        blocks.sort(key=lambda block: len(block.constraints))
        return GramIdentity(_floats(identity.claim), blocks, [(q, h) for q, h in multiples if q])

    @property
    def _is_large(self) -> bool:
        return len(self._identity.terms) + len(self._identity.multiples) > _MOST_TERMS

    def __repr__(self) -> str:
        summary = text_table(self._summary())
        return summary if self._is_large else f"{summary}\n\n{Typeset.__repr__(self)}"

    def _repr_html_(self) -> str | None:
        return super()._repr_html_() if self._is_large else None

    def _repr_latex_(self) -> str | None:
        return None if self._is_large else super()._repr_latex_()

    def _summary(self) -> Rows:
        return [
            ["certificate", "floating point"],
            ["bound", decimal(self.bound)],
            ["Gram matrices", tally(len(term.basis) for term in self._identity.terms)],
            ["multipliers", counted(sum(bool(q) for q, _ in self._identity.multiples), "equality")],
            ["residual", f"{self.residual:.1e}"],
            *([["note", "the identity is too long to print; latex() has its first terms"]] if self._is_large else []),
        ]


def _floats(polynomial: Polynomial, least: float = 0.0) -> Polynomial:
    """The polynomial with floats as its coefficients, without those that are at most `least` in size."""
    return Polynomial({monomial: to_float(value) for monomial, value in polynomial.items() if abs(value) > least})
