"""One relaxation of one system, built in one scaling."""

from collections.abc import Sequence
from copy import copy
from dataclasses import replace

import numpy as np

from sossparse._algebra.monomial_arrays import Array, values_at
from sossparse._algebra.numbers import ONE, ZERO, Rational, to_float
from sossparse._algebra.polynomial import Polynomial
from sossparse._reductions.ledger import UNIT
from sossparse._reductions.scaling import Scaling, normalized, scaling_for
from sossparse._relaxation.ansatz import Ansatz, ansatz_for
from sossparse._relaxation.formulation import Formulation
from sossparse._relaxation.layout import assemble
from sossparse._relaxation.posed import PosedSDP
from sossparse._relaxation.ranges import Ranges
from sossparse._relaxation.size import check_size
from sossparse._sdp.program import Settings
from sossparse._sdp.solve import Answer
from sossparse._support.options import Options
from sossparse._support.run import Run

# The solver aims this far below the gap that is asked for, since removing the residual lowers the bound.
_ACCURACY_MARGIN = 0.01


def default_scaling(formulation: Formulation) -> Scaling:
    """The scaling in which a formulation is built first. Term sparsity would be lost by a shift, so it gets none."""
    if not formulation.options.scaling:
        return Scaling.identity(len(formulation.system.statement.names))
    if formulation.splits_by_terms:
        return scaling_for(formulation.system, "unshifted")
    return scaling_for(formulation.system, "unit" if formulation.moment_bounds else "centred")


class Instance(PosedSDP):
    """A relaxation as an SDP. It seeks the largest gamma for which `goal` - gamma lies in the quadratic module.

    If it is `fixed`, gamma is 0, and only an identity is sought. Such a goal may be known to be a combination of
    a `family` of polynomials. The SDP is about a normalized target: in scaled variables, goal = offset + size * target.
    """

    def __init__(
        self,
        formulation: Formulation,
        scaling: Scaling,
        run: Run,
        goal: Polynomial | None = None,
        fixed: bool = False,
        family: Sequence[Polynomial] = (),
    ) -> None:
        """Scales the goal, chooses the bases, lays out the SDP and finds its symmetries. It refuses one too large."""
        if formulation.phase_pairs and (goal is not None or scaling != formulation.unshifted_scaling()):
            formulation = formulation.ordinary()
        check_size(formulation)
        self.formulation, self.scaling, self.system, self.fixed = formulation, scaling, formulation.system, fixed
        self.sign = self.system.statement.sign
        self.goal = self.system.objective if goal is None else goal
        moved = scaling.objective_of(self.system) if goal is None else scaling.inward(goal)
        self.offset = ZERO if fixed else moved.offset
        target = moved.plus(-self.offset)
        target, factor = normalized(target) if formulation.options.scaling else (target, ONE)
        self.size = 1 / factor
        self.ranges = Ranges.of(self.system, scaling)
        ansatz = replace(ansatz_for(formulation, scaling, target, run), family=list(map(scaling.inward, family)))
        if not fixed:
            ansatz = replace(ansatz, free=[UNIT], gains=[1.0])
        # Where every variable is bounded, little can be gained by pruning.
        bounded = all(map(self.system.is_boxed, self.system.variables)) and not fixed
        super().__init__(ansatz, [formulation], self.ranges if formulation.moment_bounds else None, not bounded, run)

    def restricted(self, rows: Array, terms: Array) -> "Instance":
        """The same instance on masks: of the `rows` of its Gram matrices, and of the `terms` of its multipliers."""
        layout, other = self.layout, copy(self)
        kept_rows, kept_terms = np.split(rows, np.cumsum(layout.gram_cone.sizes)), layout.multiplier_parts(terms)
        blocks = [block._replace(basis=block.basis[own]) for block, own in zip(layout.ansatz.blocks, kept_rows)]
        parts = [part._replace(basis=part.basis[own]) for part, own in zip(layout.ansatz.multipliers, kept_terms)]
        other.layout = assemble(replace(layout.ansatz, blocks=blocks, multipliers=parts), None)
        return other

    def settings(self, options: Options) -> Settings:
        return Settings(_ACCURACY_MARGIN * options.tol, self.unit, options.max_iterations, options.solver)

    def solve(
        self,
        options: Options,
        run: Run,
        iteration: str = "auto",
        most_gap: float = 1e-4,
        may_give_up: bool = False,
        enough: float = np.inf,
        minimizers: Sequence[Sequence[float]] = (),
    ) -> Answer:
        """Solves the SDP.

        It may end early once the value is clearly above `enough`.

        Given `minimizers`, the first-order method only tries to show that their moments are optimal.
        """
        # The more blocks share the gap, the nearer to singular each is; so large programs stop a step earlier.
        is_large = self.layout.program.cone.degree > (200 if self.is_small_side else 2000)
        is_first_order = self.is_first_order(options)
        accuracy = _ACCURACY_MARGIN * min(options.tol, most_gap) * (10 if is_large and not is_first_order else 1)
        settings = Settings(
            accuracy,
            min(1.0, self.unit),
            iteration=iteration,
            may_give_up=may_give_up and is_large,
            enough=(enough - to_float(self.offset)) * self.unit + self.scaled_offset if enough < np.inf else enough,
            slack=self._slack_at(minimizers) if minimizers else None,
        )
        return self.answer(options, settings, run)

    def _slack_at(self, points: Sequence[Sequence[float]]) -> Array:
        """The moment and localizing matrices of the uniform measure on these points."""
        moments = np.mean([values_at(self.layout.monomials, self.scaling.from_user(x)) for x in points], axis=0)
        return np.asarray(self.layout.program.f0 + self.layout.program.F @ moments)


class GivenInstance(Instance):
    """The identity for `size` times an ansatz's target >= 0, in its own bases. It is rounded, not solved."""

    def __init__(self, formulation: Formulation, scaling: Scaling, ansatz: Ansatz, size: Rational) -> None:
        self.formulation, self.scaling, self.system, self.fixed = formulation, scaling, formulation.system, True
        self.formulations, self.sign, self.offset, self.size = [formulation], 1, ZERO, size
        self.goal, self.ranges = scaling.outward(ansatz.target).scaled(size), Ranges.of(self.system, scaling)
        self.layout = assemble(ansatz, None)
