"""Affine coordinates that fit a set of polynomials, whatever shift, scaling or tilt they were written with.

First the directions in which the degree is lower become axes, as u and v are in u^4 + v^2, so that useless monomials
can be pruned. Then two moves alternate. Each variable is scaled to where its highest power meets the lower terms, which
is about where the outermost roots lie. And the shift and tilt that most reduce the coefficients are applied, by a step
of Gauss and Newton. All changes are exact, so a thin ellipse far from the origin becomes a disc at no loss of accuracy.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import combinations
from math import comb
from typing import NamedTuple

import numpy as np

from sossparse._algebra.elimination import Row, eliminate
from sossparse._algebra.monomial_arrays import Array
from sossparse._algebra.numbers import INFINITY, ONE, ZERO, Rational, log_size, rational, simplest_near, to_float
from sossparse._algebra.polynomial import Monomial, Polynomial, Substitution
from sossparse._reductions.scaling import Scaling
from sossparse._reductions.system import System
from sossparse._support.run import check_clock

# Steps of Gauss and Newton, and the highest multiplicity of a root for which they are lengthened.
_MOST_STEPS, _MOST_MULTIPLE = 24, 8
# A tilt makes a polynomial dense, so it is tried only on small ones.
_MOST_TERMS, MOST_TILTED = 1000, 12
# Coordinates fit while no scale is off by this many octaves, either before or after the best move.
_OCTAVES = 1.0
# The user's own coordinates are kept until they are worse than this, since simple numbers are simple in them.
_OCTAVES_AT_FIRST = 3.0
# Shifts and tilts are rounded to the simplest numbers within this share of a scale, which hits simple centres exactly.
_ROUNDING = rational(1, 256)

Images = list[Polynomial]


class _Polynomials(NamedTuple):
    constraints: list[Polynomial]
    others: list[Polynomial]


@dataclass(frozen=True)
class TiltedScaling(Scaling):
    """A change of coordinates that mixes the variables.

    Each x_i is `images[i]`, an affine function of all of t. `scale` only says how far that moves x_i.
    """

    images: tuple[Polynomial, ...] = ()

    @cached_property
    def inward(self) -> Substitution:
        return Substitution(dict(enumerate(self.images)))

    @cached_property
    def outward(self) -> Substitution:
        """The substitution that takes a polynomial in t back to x. It inverts the affine map by exact elimination."""
        count = len(self.images)
        # Row i says image_i(t) - x_i = 0, with t in the first columns and x in the others.
        rows = [
            {(m or (-1,))[0]: c for m, c in image.items()} | {count + i: -ONE} for i, image in enumerate(self.images)
        ]
        solved = eliminate(rows, weight=lambda column: int(column < count)).solved
        return Substitution(
            {v: Polynomial({(j - count,) if j >= 0 else (): c for j, c in solved[v].items()}) for v in solved}
        )

    def to_user(self, t: Array) -> list[Rational]:
        exact = [rational(value) for value in t.tolist()]
        return [image.at(exact) for image in self.images]

    def from_user(self, x: Sequence[float]) -> Array:
        exact = [rational(value) for value in x]
        return np.array([to_float(self.outward.images[v].at(exact)) for v in range(len(self.images))])

    def interval(self, system: System, variable: int) -> tuple[Rational, Rational]:
        """The range of a new coordinate, by interval arithmetic. It is infinite unless all its variables have a box."""
        image = self.outward.images[variable]
        if not all(map(system.is_boxed, image.variables())):
            return -INFINITY, INFINITY
        low, high = (sum(system.term_maximum(m, sign * value) for m, value in image.items()) for sign in (-1, 1))
        return -low, high


def fitted_scaling(constraints: Sequence[Polynomial], others: Sequence[Polynomial], count: int) -> Scaling | None:
    """Affine coordinates in which these polynomials have coefficients of similar sizes.

    None if the user's coordinates fit already, or if a change would make too many terms.
    """
    constraints, others = ([p for p in group if p.degree] for group in (constraints, others))
    degree = max((polynomial.degree for polynomial in (*constraints, *others)), default=0)
    if not degree or count > MOST_TILTED or comb(count + degree, degree) > _MOST_TERMS:
        return None
    identity = [Polynomial.monomial((v,)) for v in range(count)]
    images, order = _by_degree([*constraints, *others], identity)

    def seen_in(images: Images) -> _Polynomials:
        check_clock()
        substitution = Substitution(dict(enumerate(images)))
        return _Polynomials(list(map(substitution, constraints)), list(map(substitution, others)))

    for _ in range(_MOST_STEPS):
        octaves = _OCTAVES_AT_FIRST if images == identity else _OCTAVES
        exponents = _exponents(seen_in(images), count)
        scaled = _composed(
            images, {v: Polynomial.affine(v, rational(2) ** round(e), 0) for v, e in enumerate(exponents)}
        )
        moves = _moves(seen_in(scaled), order)
        # Near a root of multiplicity m, the step of Gauss and Newton goes only 1/m of the way.
        choices = [scaled, *(_moved(scaled, moves, multiple) for multiple in range(1, min(degree, _MOST_MULTIPLE) + 1))]
        best = min(choices, key=lambda choice: _size(seen_in(choice)))
        if max(map(abs, exponents + _exponents(seen_in(best), count))) < octaves:
            break
        images = best
    return None if images == identity else scaling_of(images)


def scaling_of(images: Images) -> Scaling:
    centre = tuple(image.offset for image in images)
    if all(image.variables() == {v} for v, image in enumerate(images)):
        return Scaling(centre, tuple(image[(v,)] for v, image in enumerate(images)))
    return TiltedScaling(centre, tuple(image.plus(-image.offset).largest for image in images), tuple(images))


def _composed(images: Images, step: Mapping[int, Polynomial]) -> Images:
    return list(map(Substitution(step), images))


def _by_degree(polynomials: Sequence[Polynomial], images: Images) -> tuple[Images, list[int]]:
    """The directions that the terms of highest degree do not depend on become axes; and so on among those.

    Also returns the variables, those of the lowest degree first.
    """
    active, order = list(range(len(images))), list[int]()
    while active:
        rows: dict[tuple[int, Monomial], Row] = {}
        current = _composed(list(polynomials), dict(enumerate(images)))
        top = max(sum(map(monomial.count, active)) for polynomial in current for monomial in polynomial)
        for number, polynomial in enumerate(current):
            leading = Polynomial({m: c for m, c in polynomial.items() if sum(map(m.count, active)) == top})
            for variable in active:
                for monomial, value in leading.derivative(variable).items():
                    rows.setdefault((number, monomial), {})[variable] = value
        # Each solved variable follows the free ones along the directions in which all derivatives vanish.
        solved = eliminate(list(rows.values())).solved
        step = {v: Polynomial({(v,): ONE} | {(j,): c for j, c in row.items()}) for v, row in solved.items()}
        images, order = _composed(images, step), sorted(solved or active) + order
        active = [variable for variable in active if solved and variable not in solved]
    return images, order


def _size(given: _Polynomials) -> float:
    """The sum of the binary logarithms of the norms."""
    polynomials = [*given.constraints, *(polynomial.plus(-polynomial.offset) for polynomial in given.others)]
    return sum(log_size(sum(value**2 for value in polynomial.values())) / 2 for polynomial in polynomials)


def _exponents(given: _Polynomials, count: int) -> list[float]:
    """Binary logarithms of the scales: the least that the constraints give, or else the largest that another does.

    One plane says nothing of the domain's size, however near it is. Planes on both sides of the centre do.
    """
    constraints, others = given
    tight = [_radii(g, with_constant=True) for g in constraints if g.degree > 1]
    wide = [_radii(p, with_constant=False) for p in others]
    planes = [g for g in constraints if g.degree == 1]
    for v in range(count):
        sides = [[abs(g.offset / g[(v,)]) for g in planes if sign * g.get((v,), 0) > 0] for sign in (1, -1)]
        if all(sides) and (chord := sum(map(min, sides))):
            tight.append({v: log_size(chord / 2)})
    return [
        min((r[v] for r in tight if v in r), default=max((r[v] for r in wide if v in r), default=0.0))
        for v in range(count)
    ]


def _radii(polynomial: Polynomial, with_constant: bool) -> dict[int, float]:
    """The scales at which each variable's highest pure power is as large as the largest term that it outgrows."""
    powers = {m[0]: m for m in sorted(polynomial, key=len) if m and m[0] == m[-1]}
    sizes = {variable: log_size(polynomial[monomial]) for variable, monomial in powers.items()}
    levels = []
    for monomial, value in polynomial.items():
        if (monomial or with_constant) and powers.keys() >= set(monomial):
            share = sum(1 / len(powers[v]) for v in monomial)
            if share < 1 - 1e-9:
                levels.append((log_size(value) - sum(sizes[v] / len(powers[v]) for v in monomial)) / (1 - share))
    if not levels and (polynomial.offset or (not with_constant and len(sizes) > 1)):
        levels = [log_size(polynomial.offset) if polynomial.offset else sum(sizes.values()) / len(sizes)]
    return {v: (max(levels) - sizes[v]) / len(powers[v]) for v in powers} if levels else {}


def _moves(given: _Polynomials, order: list[int]) -> dict[tuple[int, Monomial], float]:
    """The shifts and shears that make the coefficients least, to first order.

    Each is the d in t_v -> t_v + d m, with m = 1 or a later variable.
    """
    moves = [(v, tuple[int, ...]()) for v in order] + [(v, (later,)) for v, later in combinations(order, 2)]
    (constraints, others), blocks = given, []
    for number, polynomial in enumerate([*constraints, *others]):
        # A constant that is not a constraint's says nothing of where the polynomial has its features.
        polynomial = polynomial if number < len(constraints) else polynomial.plus(-polynomial.offset)
        polynomial = polynomial.scaled(1 / polynomial.largest)
        slopes = {v: polynomial.derivative(v) for v in order}
        columns = [polynomial, *(slopes[v] * Polynomial.monomial(m) for v, m in moves)]
        monomials = [m for m in set().union(*columns) if m or number < len(constraints)]
        blocks.append(np.array([[to_float(column.get(m, ZERO)) for column in columns] for m in sorted(monomials)]))
    matrix = np.vstack(blocks)
    return dict(zip(moves, np.linalg.lstsq(matrix[:, 1:], -matrix[:, 0], rcond=1e-3)[0].tolist()))


def _moved_by(images: Images, axis: int) -> list[int]:
    return [i for i, image in enumerate(images) if (axis,) in image]


def _moved(images: Images, moves: dict[tuple[int, Monomial], float], multiple: int) -> Images:
    """The change of variables, composed with `multiple` times the `moves`, and then rounded to simple numbers."""
    step = {v: Polynomial.monomial((v,)) for v in range(len(images))}
    for (variable, monomial), length in moves.items():
        step[variable].add_term(monomial, simplest_near(multiple * length, _ROUNDING / 4))
    images = _composed(images, step)
    # Simpler numbers for each x_i, within a small step along an axis that moves it alone, or else along any.
    for variable in sorted(range(len(images)), key=lambda v: -len(_moved_by(images, v))):
        for monomial in (m for v, m in moves if v == variable):
            # Each nudge changes which coordinates an axis moves.
            i = min(_moved_by(images, variable), key=lambda i: len(images[i].variables()))
            value, slope = images[i].get(monomial, ZERO), images[i][(variable,)]
            change = (simplest_near(value, abs(slope) * _ROUNDING) - value) / slope
            nudge = Polynomial.monomial((variable,)) + Polynomial.monomial(monomial).scaled(change)
            images = _composed(images, {variable: nudge})
    return images
