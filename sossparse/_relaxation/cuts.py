"""Cuts for a relaxation of order 1: products of linear constraints, of which only the violated ones are ever listed.

A cut names its factors, and not their polynomials, so it serves on any smaller box too.

- The product of two bounds or linear inequalities is nonnegative (Sherali and Adams).
- With three variables' distances a, b, c from one end of their ranges, as shares of those, abc + (1-a)(1-b)(1-c) is
  nonnegative and only quadratic. These are the triangle inequalities (Padberg; Yajima and Fujie).
"""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from sossparse._algebra.monomial_arrays import Array
from sossparse._algebra.numbers import ONE, to_float
from sossparse._algebra.polynomial import Polynomial
from sossparse._reductions.ledger import UNIT, Derivation, Square
from sossparse._reductions.scaling import Scaling
from sossparse._reductions.system import LOWER, UPPER, System

# A violation, as a share of the factors' ranges, below which a cut is within the solver's accuracy.
_LEAST_VIOLATION = 1e-6
# Variables of a clique up to which all triangles are looked at: a few tenths of a second.
MOST_FOR_TRIANGLES = 260
# The sides of a triangle's three variables. Taking the other side of all three gives the same cut.
_TRIANGLES = ((LOWER, LOWER, LOWER), (LOWER, LOWER, UPPER), (LOWER, UPPER, LOWER), (LOWER, UPPER, UPPER))


class Factor(NamedTuple):
    """A variable's bound on that `side`; or, if `side` is 0, the fact with that number."""

    number: int
    side: int


Cut = tuple[Factor, ...]


def cut_facts(system: System, cuts: Iterable[Cut]) -> dict[Cut, tuple[int, ...]]:
    """The facts whose product each cut is. One whose factors have left the system is skipped."""
    found = dict[Cut, tuple[int, ...]]()
    present = set(system.variables)
    rows = set(system.inequalities)
    for cut in cuts:
        if all(number in present and (number, side) in system.box if side else number in rows for number, side in cut):
            if len(cut) == 2:
                found[cut] = tuple(system.box[factor].fact if factor.side else factor.number for factor in cut)
            elif all(system.is_boxed(variable) for variable, _ in cut):
                found[cut] = (_triangle(system, cut),)
    return found


def _triangle(system: System, cut: Cut) -> int:
    ledger, total, squares = system.ledger, Polynomial(), []
    for sign in (1, -1):
        facts = tuple(system.box[variable, sign * side].fact for variable, side in cut)
        product = Polynomial.product(ledger.facts[fact] for fact in facts)
        squares.append(Square(ONE / abs(product[tuple(variable for variable, _ in cut)]), UNIT, facts))
        total.add_multiple(product, squares[-1].weight)
    return ledger.add_fact(total, Derivation(squares))


def violated_cuts(
    system: System, scaling: Scaling, blocks: Iterable[tuple[Array, Array]], most: int
) -> list[tuple[float, Cut]]:
    """The worst ones first. Each block is some variables, and the moment matrix of 1 and these, scaled."""
    linear = [fact for fact in system.inequalities if system.ledger.facts[fact].degree == 1]
    found: dict[Cut, float] = {}
    for variables, matrix in blocks:
        factors, forms = _forms(system, scaling, variables.tolist(), linear)
        products = forms @ np.nan_to_num(matrix) @ forms.T
        # A moment that the relaxation does not have makes a product unknown.
        support = np.where(forms != 0, 1.0, 0.0)
        products[support @ np.isnan(matrix) @ support.T > 0] = np.inf
        for candidates in (_products(factors, products, most), _triangles(factors, forms @ matrix[0], products, most)):
            found.update(candidates)
    return sorted(((violation, cut) for cut, violation in found.items()), reverse=True)[:most]


def _forms(system: System, scaling: Scaling, variables: list[int], linear: list[int]) -> tuple[list[Factor], Array]:
    """The factors within these variables, and their coefficients. A bound is divided by its variable's range."""
    place = {monomial: number for number, monomial in enumerate([(), *((v,) for v in variables)])}
    factors, forms = [], []
    for variable in variables:
        low, high = map(to_float, scaling.interval(system, variable))
        for side in (LOWER, UPPER):
            if (variable, side) in system.box and low < high:
                slope = side * (1 if scaling.scale[variable] > 0 else -1)
                form = np.zeros(len(place))
                form[[0, place[(variable,)]]] = -low if slope > 0 else high, slope
                factors.append(Factor(variable, side))
                forms.append(form / (high - low if system.is_boxed(variable) else 1.0))
    for fact in linear:
        if system.ledger.facts[fact].keys() <= place.keys():
            scaled, form = scaling.inward(system.ledger.facts[fact]), np.zeros(len(place))
            form[[place[monomial] for monomial in scaled]] = [to_float(value) for value in scaled.values()]
            factors.append(Factor(fact, 0))
            forms.append(form / (2 * np.linalg.norm(form[1:])))
    return factors, np.array(forms).reshape(len(factors), len(place))


def _worst(values: Array, most: int) -> Array:
    """The flat places of the most negative values."""
    places = np.flatnonzero(values < -_LEAST_VIOLATION)
    return places[np.argpartition(values.ravel()[places], most)[:most]] if len(places) > most else places


def _products(factors: list[Factor], products: Array, most: int) -> Iterator[tuple[Cut, float]]:
    for i, j in zip(*np.divmod(_worst(np.triu(products, 1), most), max(1, len(factors)))):
        yield (factors[i], factors[j]), -float(products[i, j])


def _triangles(factors: list[Factor], means: Array, products: Array, most: int) -> Iterator[tuple[Cut, float]]:
    """The moments of 1 - a - b - c + ab + ac + bc."""
    row = {factor: number for number, factor in enumerate(factors)}
    boxed = sorted(v for v, side in factors if side == LOWER and (v, UPPER) in row)
    if not 2 < len(boxed) <= MOST_FOR_TRIANGLES:
        return
    rows = {side: np.array([row[Factor(v, side)] for v in boxed]) for side in (LOWER, UPPER)}
    for sides in _TRIANGLES:
        a, b, c = (rows[side] for side in sides)
        pairs = products[b[:, None], c] + 1 - means[b, None] - means[c] + np.tril(np.full((len(b),) * 2, np.inf))
        for i in range(len(boxed) - 2):
            later = slice(i + 1, None)
            values = pairs[later, later] + products[a[i], b[later], None] + products[a[i], c[later]] - means[a[i]]
            # A few for each variable and kind, so that they do not all say the same.
            for j, k in zip(*np.divmod(_worst(values, 1 + most // len(boxed)), len(values))):
                ends = boxed[i], boxed[i + 1 + j], boxed[i + 1 + k]
                yield tuple(map(Factor, ends, sides)), -float(values[j, k]) / 2
