"""Scaling and centring: the coordinates t, with x = centre + scale * t, in which floating-point work is done."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import accumulate

import numpy as np
import scipy.sparse as sparse
from scipy.sparse.linalg import lsqr

from sossparse._algebra.monomial_arrays import PAD, Array, to_rows
from sossparse._algebra.numbers import (
    ONE,
    ZERO,
    Rational,
    is_finite,
    log_size,
    power_of_two,
    rational,
    round_to,
    to_float,
)
from sossparse._algebra.polynomial import Polynomial, Substitution
from sossparse._reductions.rewriting import Rewriting
from sossparse._reductions.system import System

# A shift makes a monomial dense in its variables. Past so many terms in all, they are only scaled.
_MOST_SHIFTED_TERMS = 1_000_000


@dataclass(frozen=True)
class Scaling:
    """The change of variables x = centre + scale * t, with a rational centre and scale for each variable."""

    centre: tuple[Rational, ...]
    scale: tuple[Rational, ...]

    @classmethod
    def identity(cls, count: int) -> "Scaling":
        return cls((ZERO,) * count, (ONE,) * count)

    @cached_property
    def inward(self) -> Substitution:
        """The substitution that takes a polynomial in x to the same function of t."""
        return Substitution({v: Polynomial.affine(v, scale, centre) for v, centre, scale in self._moved()})

    @cached_property
    def outward(self) -> Substitution:
        return Substitution({v: Polynomial.affine(v, 1 / scale, -centre / scale) for v, centre, scale in self._moved()})

    def objective_of(self, system: System) -> Polynomial:
        """The objective in the scaled variables. It is kept, since a relaxation and its local searches all need it."""
        last = self._last_objective
        if not last or last[0] is not system.objective:
            last[:] = system.objective, self.inward(system.objective)
        return last[1]

    @cached_property
    def _last_objective(self) -> list[Polynomial]:
        """The objective that was last scaled and its image; at first empty."""
        return []

    def to_user(self, t: Array) -> list[Rational]:
        return [centre + scale * rational(value) for centre, scale, value in zip(self.centre, self.scale, t.tolist())]

    def from_user(self, x: Sequence[float]) -> Array:
        return np.array([to_float((rational(value) - c) / s) for c, s, value in zip(self.centre, self.scale, x)], float)

    def interval(self, system: System, variable: int) -> tuple[Rational, Rational]:
        centre, scale = self.centre[variable], self.scale[variable]

        def scaled(end: Rational) -> Rational:
            if is_finite(end):
                return (end - centre) / scale
            return end if scale > 0 else -end

        low, high = map(scaled, system.interval(variable))
        return (low, high) if scale > 0 else (high, low)

    def _moved(self) -> list[tuple[int, Rational, Rational]]:
        return [(v, c, s) for v, (c, s) in enumerate(zip(self.centre, self.scale)) if c or s != 1]


def normalized(polynomial: Polynomial) -> tuple[Polynomial, Rational]:
    """The polynomial times a power of two that makes its largest coefficient about 1, and that factor."""
    factor = 1 / power_of_two(polynomial.largest) if polynomial else ONE
    return polynomial if factor == 1 else polynomial.scaled(factor), factor


def scaling_for(system: System, style: str) -> Scaling:
    """The default scaling of a system's variables, in one of three styles.

    Under "unit" a box of one sign goes to [0, 1] and another to [-1, 1]. Under "centred" all go to about [-1, 1], by
    short numbers. "unshifted" only scales, which keeps terms sparse.
    """
    count = len(system.statement.names)
    centre, scale, free = [ZERO] * count, [ONE] * count, []
    two_valued, paired = held_still(system)
    for variable in (v for v in system.variables if v not in two_valued):
        low, high = system.interval(variable)
        shift = style != "unshifted" and variable not in paired
        if not system.is_boxed(variable) or low >= high:
            centre[variable] = min(max(ZERO, low), high) if shift else ZERO
            free.append(variable)
        elif not shift:
            scale[variable] = power_of_two(max(-low, high))
        elif style == "unit" and low < 0 < high:
            centre[variable], scale[variable] = (low + high) / 2, (high - low) / 2
        elif style == "unit":
            centre[variable], scale[variable] = (low, high - low) if low >= 0 else (high, low - high)
        else:
            scale[variable] = power_of_two((high - low) / 2)
            centre[variable] = round_to((low + high) / 2, scale[variable] / 16)
    if free:
        inward = Scaling(tuple(centre), tuple(scale)).inward
        polynomials = [inward(polynomial) for polynomial in system.shapes()]
        if not system.short_squares():
            polynomials[0] = polynomials[0].plus(-polynomials[0].offset)
        for variable, exponent in zip(free, balancing_exponents(polynomials, free, count)):
            scale[variable] = rational(2) ** exponent * (-1 if system.interval(variable)[1] <= centre[variable] else 1)
    return Scaling(tuple(centre), tuple(scale))


def held_still(system: System) -> tuple[dict[int, int], set[int]]:
    """Rewriting rules keep their form only if two-valued variables stay, and complementary ones are not shifted.

    Nothing is shifted where that would multiply the terms past reason.
    """
    rewriting = Rewriting.find(system)
    two_valued = rewriting.two_valued
    terms = (monomial for polynomial in (system.objective, *system.constraints()) for monomial in polynomial)
    shifted = (2 ** len(set(monomial).difference(two_valued)) for monomial in terms if len(monomial) > 2)
    if any(total > _MOST_SHIFTED_TERMS for total in accumulate(shifted)):
        return two_valued, set(system.variables)
    return two_valued, {variable for pair in rewriting.pairs for variable in pair}


def balancing_exponents(polynomials: list[Polynomial], free: list[int], count: int) -> list[int]:
    """Powers of two for the variables that bring the terms of each polynomial nearest to one size (Curtis and Reid)."""
    polynomials = [polynomial for polynomial in polynomials if len(polynomial) > 1]
    if not polynomials:
        return [0] * len(free)
    rows = to_rows([monomial for polynomial in polynomials for monomial in polynomial])
    sizes = np.array([log_size(value) for polynomial in polynomials for value in polynomial.values()])
    term, place = np.nonzero(rows != PAD)
    powers = sparse.csr_array((np.ones(len(term)), (term, rows[term, place])), shape=(len(rows), count))[:, free]
    owner = np.repeat(np.arange(len(polynomials)), [len(polynomial) for polynomial in polynomials])
    # The large entries leave each polynomial's own factor almost undamped.
    factors = sparse.csr_array((np.full(len(rows), 30.0), (np.arange(len(rows)), owner)))
    matrix = sparse.hstack([powers, factors], format="csr")
    norms = np.sqrt(matrix.power(2).sum(axis=0) + 1e-3)
    damped = sparse.vstack([matrix, 0.03 * sparse.eye_array(matrix.shape[1])]) @ sparse.diags_array(1 / norms)
    solution = lsqr(damped, np.concatenate([-sizes, np.zeros(len(norms))]), iter_lim=200)[0] / norms
    return [round(value) if abs(value) > 3 else 0 for value in solution[: len(free)].tolist()]
