"""From a solver's Gram matrices to values of the unknowns, and what their residual allows one to say of them."""

from dataclasses import dataclass, field
from itertools import islice

import numpy as np

from sossparse._algebra.elimination import CONSTANT
from sossparse._algebra.numbers import Rational
from sossparse._algebra.polynomial import Polynomial
from sossparse._points.polishing import Polisher
from sossparse._problem.statement import Statement
from sossparse._programs.conditions import Condition, monomial_of
from sossparse._programs.joint import JointProgram, Piece
from sossparse._relaxation.ranges import Ranges
from sossparse._relaxation.residual import DefiniteBlocks, deficits, loss_on_box, remainders
from sossparse._sdp.program import Dual
from sossparse._sdp.solve import Answer
from sossparse._support.run import Run

# The largest residual, in the scaled SDP, with which values are worth any further check.
_RESIDUAL = 1e-8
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
    earlier_values: list[list[Rational]] = field(default_factory=list)

    @property
    def value(self) -> Rational:
        return self.joint.program.value_at(self.values)


def solutions_from(joint: JointProgram, answer: Answer, tolerance: float, run: Run) -> list[Solution]:
    """At most two solutions, from the iterates of an SDP solver.

    The first has the fewest unproved conditions of those whose objective is within `tolerance` of the last iterate's.
    If it still has one, the second is the best iterate in which every condition is proved.
    """
    duals = islice(answer.duals(run), _MOST_ITERATES if answer.moments is not None else 0)
    found = [solution for dual in duals if (solution := _checked(joint, dual, answer.solver, run))]
    if not found:
        return []
    least = found[0].value - tolerance * max(1, abs(found[0].value))
    # The first is as the solver left it, and the second has its residual removed.
    ranked = [solution for solution in (*found[1:2], found[0], *found[2:]) if solution.value >= least]
    best = min(ranked, key=lambda solution: len(solution.unproved))
    best.earlier_values = [solution.values for solution in found[2:] if solution is not best]
    proved = [solution for solution in found if not solution.unproved]
    return [best, proved[0]] if best.unproved and proved else [best]


def _checked(joint: JointProgram, dual: Dual, solver: str, run: Run) -> Solution | None:
    """The solution that a dual point of the joint SDP gives, or None if it misses the linear constraints.

    It lists the conditions whose residual could not be accounted for.
    """
    program, layout = joint.program, joint.layout
    if not (np.isfinite(dual.z).all() and np.isfinite(dual.w).all()) or (
        joint.echelon.inconsistent and not program.rounded
    ):
        return None
    if abs(layout.program.dual_residual(*dual)).max() > _RESIDUAL * max(1.0, abs(dual.z).max(initial=0)):
        return None
    if (values := _on_linear_constraints(joint, joint.values_of(dual.w[: program.count]), run)) is None:
        return None
    blocks = DefiniteBlocks(layout, dual)
    blocks.w[: program.count] = joint.scaled(values)
    remainder, allowance = remainders(layout, 1.0, blocks.w, blocks.z)
    remainder[joint.unreached] = allowance[joint.unreached] = 0.0
    unproved = [
        piece
        for piece in joint.pieces
        if not (piece.condition.is_scalar or _is_accounted_for(piece, blocks, remainder, allowance))
    ]
    if program.rounded and len(joint.echelon.solved) < len(joint.equations):
        # That rounded equations repeat one another, or fail to, says nothing of the true ones.
        unproved = joint.pieces
    return Solution(joint, Dual(blocks.z, blocks.w), values, unproved, solver)


def holds(condition: Condition, values: list[Rational]) -> bool:
    """Whether a scalar condition or an identity holds exactly at these values."""
    polynomial = condition.at(values)
    return (
        not polynomial
        if condition.kind == "="
        else polynomial.offset > 0 or (condition.kind == ">=" and not polynomial)
    )


def _on_linear_constraints(joint: JointProgram, values: list[Rational], run: Run) -> list[Rational] | None:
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
            Polynomial({(k,): a / units[k] for k, a in row.items() if k != CONSTANT}).plus(row.get(CONSTANT, 0))
            for row in joint.equations
        ),
        strict=frozenset(number for number, condition in enumerate(scalars) if condition.kind == ">"),
    )
    polished = Polisher(linear, units).polished(values, run)
    return None if polished is None else joint.on_equations(polished)


def _is_accounted_for(piece: Piece, blocks: DefiniteBlocks, remainder: np.ndarray, allowance: np.ndarray) -> bool:
    """Whether a condition holds in spite of its residual.

    As in `_relaxation/residual.py`, each remainder is absorbed by a Gram matrix or bounded on the box. There is no
    bound to lower here, so the constant's entry must absorb that loss, and then the polynomial is strictly positive.
    """
    mine = np.flatnonzero(blocks.layout.monomials[:, -1] == piece.tag)
    monomials = blocks.layout.monomials[mine, :-1]
    ranges = Ranges.of(piece.formulation.system, piece.scaling)
    error = abs(remainder[mine]) + allowance[mine]
    capacity = blocks.monomial_capacity[mine]
    deficit = np.where(
        error <= capacity, 0.0, deficits(remainder[mine], allowance[mine], ranges.never_negative(monomials))
    )
    if not deficit.any() and piece.condition.kind != ">":
        return True
    has_constant = len(mine) and (monomials[0] < 0).all()
    return bool(
        has_constant and error[0] + loss_on_box(deficit, ranges.sizes(monomials), monomials.shape[1]) < capacity[0]
    )
