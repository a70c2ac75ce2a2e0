"""A tiny cube next to a point, in which the equations have a zero and on which the inequalities hold.

Some coordinates are held at exact values. Linear equations are met exactly, by elimination, so they may be redundant.
The point is moved a little into the inequalities that are tight; those that allow no such move count as equations. The
m equations that remain are solved by Newton's method in m chosen variables. The cube's directions are the columns of
the inverse Jacobian, so that equation j is nearly its parameter t_j, and changes sign as the verifier demands.
"""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
import scipy.linalg
import scipy.sparse as sparse

from sossparse._algebra.elimination import CONSTANT, eliminate
from sossparse._algebra.highs import solve_linear
from sossparse._algebra.monomial_arrays import Array
from sossparse._algebra.numbers import ONE, ZERO, Rational, power_of_two, rational, round_to, to_float
from sossparse._algebra.polynomial import Polynomial, Substitution
from sossparse._problem.formulas import Relation
from sossparse._problem.written import WrittenProblem
from sossparse._proof.existence.tangents import Tangents
from sossparse._support.errors import CertificationError
from sossparse._support.run import Run

# In units of the variables' scales: how near an inequality is if it is tight, the cube's radius, and the last digit.
_TIGHT, _RADIUS, _DIGIT = 1e-5, rational(1, 2**80), rational(1, 2**120)
# A step into the inequalities may be so many times as long as the slack that it gains.
_LONGEST_STEP = 1e3
# A pivot of the Jacobian, whose rows have length 1, below which an equation is taken to follow from the others.
_DEPENDENT = 1e-9
_NEWTON_STEPS = 12
# The verifier's work is the Jacobian's nonzero entries times the number of equations. This takes it a few seconds.
_MOST_PRODUCTS = 400_000
# Entries that exact elimination may update: about a second.
_ELIMINATION_WORK = 1_000_000


class Cube(NamedTuple):
    """A small cube on which the equations have a common zero.

    Each coordinate is affine in one parameter for each of the `equations`.
    """

    coordinates: list[Polynomial]
    equations: list[Polynomial]


class CubeSearch:
    """Looks for a cube around a nearly feasible point that provably holds a feasible one.

    Its methods raise CertificationError where they fail.
    """

    def __init__(
        self,
        written: WrittenProblem,
        relations: Sequence[Relation],
        point: Sequence[Rational],
        held: set[int],
        run: Run,
    ) -> None:
        """Keeps the `held` variables at the point, and of the `relations` those that the others can move. Then finds a
        direction into the inequalities, and solves for a variable each equation that allows it.
        """
        self._written, self._run, self._point = written, run, list(point)
        self._scale = [power_of_two(abs(x)) if abs(x) > _TIGHT else ONE for x in point]
        self._fix = Substitution({variable: Polynomial.constant(point[variable]) for variable in held})
        self._held, tangents = held, Tangents(written, point)
        varying = [
            r for r in relations if tangents.gradient(r.polynomial).keys() - held and self._fix(r.polynomial).degree
        ]
        self._equations = [relation.polynomial for relation in varying if relation.kind == "="]
        inequalities = [
            -relation.polynomial
            if relation.kind == "!=" and relation.polynomial.at(tangents.values) < 0
            else relation.polynomial
            for relation in varying
            if relation.kind != "="
        ]
        self._inward = self._way_inward(inequalities, tangents)
        self._images, self._equations = self._eliminated(self._equations)

    def _rows(self, polynomials: Sequence[Polynomial], tangents: Tangents) -> tuple[sparse.csr_array, list[Rational]]:
        """The Jacobian in the scaled variables that move, with each row divided by its largest entry; and those."""
        values = []
        numbers = []
        columns = list[int]()
        lengths = []
        for number, polynomial in enumerate(polynomials):
            row = {
                v: slope * self._scale[v] for v, slope in tangents.gradient(polynomial).items() if v not in self._held
            }
            lengths.append(max(map(abs, row.values()), default=ZERO) or ONE)
            values += [to_float(slope / lengths[-1]) for slope in row.values()]
            numbers += [number] * len(row)
            columns += row
        return sparse.csr_array((values, (numbers, columns)), (len(polynomials), len(self._point)), float), lengths

    def _way_inward(self, inequalities: list[Polynomial], tangents: Tangents) -> Array:
        """A step d along the equations that raises as many tight inequalities g as possible: it maximizes sum(s), where
        grad(g) d >= s and s <= 1. An inequality with s = 0 cannot be raised, and joins the equations.
        """
        rows, lengths = self._rows(inequalities, tangents)
        tight = [n for n, g in enumerate(inequalities) if g.at(tangents.values) < _TIGHT * lengths[n]]
        width, count = len(self._point), len(self._equations)
        if not tight:
            return np.zeros(width)
        matrix = sparse.block_array(
            [[rows[tight], -sparse.eye_array(len(tight))], [self._rows(self._equations, tangents)[0], None]]
        )
        longest = np.array([0.0 if variable in self._held else _LONGEST_STEP for variable in range(width)])
        solution = solve_linear(
            np.concatenate([np.zeros(width), -np.ones(len(tight))]),
            matrix,
            (np.zeros(len(tight) + count), np.concatenate([np.full(len(tight), np.inf), np.zeros(count)])),
            (np.concatenate([-longest, np.zeros(len(tight))]), np.concatenate([longest, np.ones(len(tight))])),
            self._run.remaining,
        )
        if solution is None:
            raise CertificationError("no step into the inequalities was found")
        for number, rise in zip(tight, solution[width:]):
            is_on_it = inequalities[number].at(tangents.values) < 1e-13 * lengths[number]
            if rise < _TIGHT and is_on_it:
                self._equations.append(inequalities[number])
        return np.asarray(solution[:width])

    def _eliminated(self, equations: list[Polynomial]) -> tuple[dict[int, Polynomial], list[Polynomial]]:
        """The variables that the linear equations determine, in terms of the others; and the other equations."""
        rows, others = [], []
        for equation in equations:
            rest = self._fix(equation)
            if rest.degree == 1 and self._written.terms.keys().isdisjoint(rest.variables()):
                rows.append({monomial[0] if monomial else CONSTANT: value for monomial, value in rest.items()})
            else:
                others.append(equation)
        echelon = eliminate(rows, weight=lambda variable: float(self._scale[variable]), work=_ELIMINATION_WORK)
        if echelon.inconsistent or echelon.deferred:
            raise CertificationError("the linear equations could not be met exactly")
        images = {
            variable: Polynomial({() if column == CONSTANT else (column,): value for column, value in row.items()})
            for variable, row in echelon.solved.items()
        }
        return images, others

    def cube(self, margin: float) -> Cube:
        """A cube at about this distance, in the variables' scales, from the inequalities that were tight."""
        point = [
            x if variable in self._held else round_to(x + rational(margin * step) * scale, _DIGIT * scale)
            for variable, (x, step, scale) in enumerate(zip(self._point, self._inward.tolist(), self._scale))
        ]
        tangents = Tangents(self._written, self._on_linear_equations(point))
        jacobian, lengths = self._reduced_jacobian(self._equations, tangents)
        rows, pivots = _independent(jacobian)
        equations = [self._equations[row] for row in rows]
        if not equations:
            return Cube(list(map(Polynomial.constant, point)), [])
        for _ in range(_NEWTON_STEPS):
            self._run.check()
            jacobian, lengths = self._reduced_jacobian(equations, tangents)
            inverse = _inverse(jacobian[:, pivots])
            step = inverse @ [to_float(h.at(tangents.values) / length) for h, length in zip(equations, lengths)]
            if abs(step).max() < _RADIUS / 2**20:
                return Cube(self._coordinates(point, dict(zip(pivots, inverse))), equations)
            if not abs(step).max() < 1:
                break
            for pivot, change in zip(pivots, step.tolist()):
                point[pivot] = round_to(
                    point[pivot] - rational(change) * self._scale[pivot], _DIGIT * self._scale[pivot]
                )
            tangents = Tangents(self._written, self._on_linear_equations(point))
        raise CertificationError("Newton's method does not converge at the point")

    def _on_linear_equations(self, point: list[Rational]) -> list[Rational]:
        for variable, image in self._images.items():
            point[variable] = image.at(point)
        return point

    def _reduced_jacobian(self, equations: list[Polynomial], tangents: Tangents) -> tuple[Array, list[Rational]]:
        """The scaled Jacobian of the equations, and the lengths of its rows.

        The eliminated variables count as functions of the others.
        """
        rows, lengths = self._rows(equations, tangents)
        if max(rows.nnz, len(self._point)) * len(equations) > _MOST_PRODUCTS:
            raise CertificationError("there are too many nonlinear equations")
        jacobian = rows.toarray()
        for variable, image in self._images.items() if equations else ():
            for (other,), value in ((monomial, value) for monomial, value in image.items() if monomial):
                jacobian[:, other] += jacobian[:, variable] * to_float(
                    value * self._scale[other] / self._scale[variable]
                )
            jacobian[:, variable] = 0.0
        return jacobian, lengths

    def _coordinates(self, point: list[Rational], directions: Mapping[int, Array]) -> list[Polynomial]:
        coordinates = list(map(Polynomial.constant, point))
        for pivot, direction in directions.items():
            for parameter in np.flatnonzero(abs(direction) > 1e-14 * abs(direction).max()).tolist():
                coordinates[pivot][(parameter,)] = rational(direction[parameter]) * self._scale[pivot] * _RADIUS
        follow = Substitution(dict(enumerate(coordinates)))
        return [
            follow(self._images[v]) if v in self._images else coordinate for v, coordinate in enumerate(coordinates)
        ]


def _independent(jacobian: Array) -> tuple[list[int], list[int]]:
    """Rows and columns of a well-conditioned square part of full rank, by QR factorization with pivoting."""
    if not jacobian.size or not np.isfinite(jacobian).all():
        return [], []
    triangle, rows = scipy.linalg.qr(jacobian.T, mode="r", pivoting=True)
    rank = int(np.count_nonzero(abs(triangle.diagonal()) > _DEPENDENT))
    if not rank:
        return [], []
    columns = scipy.linalg.qr(jacobian[rows[:rank]], mode="r", pivoting=True)[1]
    return sorted(rows[:rank].tolist()), columns[:rank].tolist()


def _inverse(matrix: Array) -> Array:
    try:
        return np.linalg.inv(matrix)
    except np.linalg.LinAlgError:
        raise CertificationError("the equations are degenerate at the point") from None
