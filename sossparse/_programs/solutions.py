"""From a solver's Gram matrices to values of the unknowns, and what their residual allows one to say of them."""

from dataclasses import dataclass, field
from itertools import islice

import numpy as np

from sossparse._algebra.elimination import CONSTANT
from sossparse._algebra.monomial_arrays import Array
from sossparse._algebra.numbers import ONE, Rational
from sossparse._algebra.polynomial import Polynomial
from sossparse._points.polishing import Polisher
from sossparse._problem.statement import Statement
from sossparse._programs.conditions import Condition, monomial_of
from sossparse._programs.joint import JointProgram, Piece
from sossparse._proof.exact.sample_rounding import RefinedSquares
from sossparse._relaxation.residual import DefiniteBlocks, deficits, loss_on_box, remainders
from sossparse._sdp.program import Dual
from sossparse._sdp.solve import Answer
from sossparse._support.run import Run

# The largest residual, in the scaled SDP, with which values are worth any further check.
_RESIDUAL = 1e-8
# The solver's relative error up to which its values are offered unchecked.
ROUGH_ERROR = 1e-3
# The raw solution, and each that the solver keeps.
_MOST_ITERATES = 6


@dataclass
class Solution:
    """Values of a program's unknowns, with the Gram matrices that support them.

    `unproved` lists the conditions whose residual is small, but not accounted for. The others hold at `values`.

    `earlier_values` are those of earlier iterates, which lie further inside the cone and so are easier to round.
    """

    joint: JointProgram
    dual: Dual
    values: list[Rational]
    unproved: list[Piece]
    solver: str
    # The solver's moments, which are the dual solution of the program.
    moments: Array | None
    earlier_values: list[list[Rational]] = field(default_factory=list)
    # From sample points, by each condition's tag: a margin, and the exact squares that show it at `values`.
    squares: dict[int, tuple[Rational, RefinedSquares]] = field(default_factory=dict)
    # Whether the polynomials would be lost if the values were rounded to floats.
    needs_digits: bool = False

    @property
    def value(self) -> Rational:
        return self.joint.program.value_at(self.values)

    def part_of(self, piece: Piece) -> tuple[list[Array], list[Array]]:
        """One condition's Gram matrices and the coefficients of its multipliers, in the order of `ansatz_of`."""
        joint = self.joint
        grams, values = joint.layout.gram_cone.blocks(self.dual.z), joint.layout.multiplier_parts(self.dual.w)
        return [grams[k] for k in joint.blocks_of(piece)[::-1]], [values[k] for k in joint.multipliers_of(piece)]


def solutions_from(joint: JointProgram, answer: Answer, tolerance: float, run: Run) -> list[Solution]:
    """At most two solutions, from the iterates of an SDP solver.

    The first has the fewest unproved conditions of those whose objective is within `tolerance` of the last iterate's.
    If it still has one, the second is the best iterate in which every condition is proved.
    """
    duals = islice(answer.duals(run), _MOST_ITERATES if answer.moments is not None else 0)
    found = [solution for dual in duals if (solution := _checked(joint, dual, answer, run))]
    if not found:
        return []
    least = found[0].value - tolerance * max(1, abs(found[0].value))
    # The first is as the solver left it, and the second has its residual removed.
    ranked = [solution for solution in (*found[1:2], found[0], *found[2:]) if solution.value >= least]
    best = min(ranked, key=lambda solution: len(solution.unproved))
    best.earlier_values = [solution.values for solution in found[2:] if solution is not best]
    proved = [solution for solution in found if not solution.unproved]
    return [best, proved[0]] if best.unproved and proved else [best]


def unchecked_solution(joint: JointProgram, answer: Answer) -> Solution | None:
    """The solver's last values as they are, unless it has none or they are far from meeting the identities."""
    dual = None if answer.moments is None else answer.raw_dual()
    if dual is None or not (answer.error <= ROUGH_ERROR and np.isfinite(dual.w).all()):
        return None
    values = joint.values_of(dual.w[: joint.program.count])
    return Solution(joint, dual, values, list(joint.pieces), answer.solver, answer.moments)


def _checked(joint: JointProgram, dual: Dual, answer: Answer, run: Run) -> Solution | None:
    """The solution that a dual point of the joint SDP gives, or None if it misses the linear constraints.

    It lists the conditions whose residual could not be accounted for.
    """
    program, layout = joint.program, joint.layout
    if not (np.isfinite(dual.z).all() and np.isfinite(dual.w).all()) or (
        joint.equations.is_inconsistent and not program.rounded
    ):
        return None
    if abs(layout.program.dual_residual(*dual)).max() > _RESIDUAL * max(1.0, abs(dual.z).max(initial=0)):
        return None
    if (values := on_linear_constraints(joint, joint.values_of(dual.w[: program.count]), run)) is None:
        return None
    blocks = DefiniteBlocks(layout, dual)
    blocks.w[: program.count] = joint.scaled(values)
    exact = joint.equations.solution_near([x / unit for x, unit in zip(values, joint.coordinates.units)], blocks)
    z, w = exact or Dual(blocks.z, blocks.w)
    remainder, allowance = remainders(layout, 1.0, w, z)
    cancelled = joint.equations.monomials if exact else joint.equations.unreached
    remainder[cancelled] = allowance[cancelled] = 0.0
    error = abs(remainder) + allowance
    is_absorbed = blocks.absorbs(error)
    remainder[is_absorbed] = allowance[is_absorbed] = 0.0
    room = blocks.monomial_capacity - error
    unproved = [
        piece
        for piece in joint.pieces
        if not (piece.condition.is_scalar or _is_accounted_for(joint, piece, remainder, allowance, room))
    ]
    if program.rounded and not joint.equations.are_independent:
        # That rounded equations repeat one another, or fail to, says nothing of the true ones.
        unproved = joint.pieces
    return Solution(joint, Dual(z, w), values, unproved, answer.solver, answer.moments)


def holds(condition: Condition, values: list[Rational]) -> bool:
    """Whether a scalar condition or an identity holds exactly at these values."""
    polynomial = condition.at(values)
    return (
        not polynomial
        if condition.kind == "="
        else polynomial.offset > 0 or (condition.kind == ">=" and not polynomial)
    )


def on_linear_constraints(joint: JointProgram, values: list[Rational], run: Run) -> list[Rational] | None:
    """Nearby values at which the linear constraints hold, by the same rule as for the points of a problem."""
    values, units = joint.on_equations(values), joint.coordinates.units
    scalars = [condition for condition in joint.program.conditions if condition.is_scalar and condition.kind != "="]
    if all(holds(condition, values) for condition in scalars):
        return values
    linear = Statement(
        ("",) * len(values),
        Polynomial(),
        tuple(Polynomial({monomial_of(k): p.offset for k, p in c.parts.items() if p}) for c in scalars),
        tuple(
            Polynomial({monomial_of(k): a if k == CONSTANT else a / units[k] for k, a in (row | {pivot: -ONE}).items()})
            for pivot, row in joint.equations.on_free.items()
        ),
        strict=frozenset(number for number, condition in enumerate(scalars) if condition.kind == ">"),
    )
    polished = Polisher(linear, units).polished(values, run)
    return None if polished is None else joint.on_equations(polished)


def _is_accounted_for(joint: JointProgram, piece: Piece, remainder: Array, allowance: Array, room: Array) -> bool:
    """Whether a condition holds in spite of the remainders that no Gram matrix has absorbed.

    As in `_relaxation/residual.py`, they are bounded on the box. There is no bound to lower here, so that loss must fit
    into the `room` that is left in the constant's entry. The polynomial is then strictly positive.
    """
    mine, monomials = joint.monomials_of(piece)
    ranges = piece.ranges
    deficit = deficits(remainder[mine], allowance[mine], ranges.never_negative(monomials))
    if not deficit.any() and piece.condition.kind != ">":
        return True
    has_constant = len(mine) and (monomials[0] < 0).all()
    return bool(has_constant and loss_on_box(deficit, ranges.sizes(monomials), monomials.shape[1]) < room[mine[0]])
