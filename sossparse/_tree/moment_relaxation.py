"""A node's moment relaxation: the root's system on the node's box, with the same checked bound as at the root."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from sossparse._algebra.monomial_arrays import Array, to_rows
from sossparse._algebra.numbers import to_float
from sossparse._algebra.polynomial import Polynomial
from sossparse._points.moment_starts import Moments
from sossparse._proof.numerical.checking import rounded_evidence
from sossparse._reductions.functions import enclose_functions
from sossparse._reductions.integers import gap_fact
from sossparse._reductions.ledger import Ledger
from sossparse._reductions.system import System
from sossparse._relaxation.cuts import Cut, Factor
from sossparse._relaxation.hierarchy import Hierarchy, Level
from sossparse._relaxation.instance import Instance, default_scaling
from sossparse._sdp.program import Dual
from sossparse._support.options import Options
from sossparse._support.run import Run
from sossparse._tree.exact_box import Cite, Contradiction, system_on_box
from sossparse._tree.model import Box, BoxModel
from sossparse._tree.separation import next_cuts

# The facts (x - k)(x - k - 1) >= 0 that an SDP gets for each whole number, around the parent's solution.
_GAP_CUTS = 4
# The share of its gap to which a node's SDP is solved.
_NODE_ACCURACY = 0.02


class SemidefiniteDual(NamedTuple):
    """The Gram matrices alone: the relaxation is built again from the box and from `centre` when they are needed.

    `weight` is 0 for a ray.
    """

    bound: float
    level: Level
    centre: Array
    dual: Dual
    weight: float
    cuts: tuple[Cut, ...] = ()
    # The number in the ledger of the first fact that was made for this node.
    first_fact: int = 0

    def cuts_from(self, first_fact: int) -> tuple[Cut, ...]:
        """The same cuts, where the node's own facts are made again and numbered from `first_fact`."""

        def moved(factor: Factor) -> Factor:
            is_own = not factor.side and factor.number >= self.first_fact
            return factor._replace(number=factor.number - self.first_fact + first_fact) if is_own else factor

        return tuple(tuple(map(moved, cut)) for cut in self.cuts)


class SemidefiniteSolution(NamedTuple):
    """The result of a node's moment relaxation.

    `values` are the moments of the model's monomials, as far as the relaxation has them, and NaN otherwise.
    """

    dual: SemidefiniteDual | Contradiction | None
    values: Array | None = None
    moments: Moments | None = None
    # For the next round, or for the children; and how many of them are new.
    cuts: tuple[Cut, ...] = ()
    new_cuts: int = 0


class SemidefiniteRelaxation:
    """Builds and solves the moment relaxations of a tree's nodes."""

    def __init__(self, model: BoxModel, options: Options) -> None:
        self._model = model
        self._options = replace(options, moment_bounds=False)

    def system_on(self, box: Box, centre: Array, level: Level, ledger: Ledger, cite: Cite) -> System:
        """The system on a node's box.

        `cite` gives the fact for an end of the box. Whole numbers get their `gap_fact` near `centre`.

        Functions get enclosures of the highest degree that the `level` holds.
        """
        model = self._model
        system = system_on_box(model, box, ledger, cite)
        enclose_functions(system, 2 * level.order)
        for number in np.flatnonzero(model.is_whole & (box.lower < box.upper) & model.is_nonlinear).tolist():
            variable, low, high = model.variables[number], box.lower[number], box.upper[number]
            if variable in system.variables and variable not in model.rewriting.two_valued:
                first = np.floor(np.clip(centre[number], low, high) + 0.5) - _GAP_CUTS // 2
                for gap in range(int(max(first, low)), int(min(first + _GAP_CUTS, high))):
                    system.require(gap_fact(ledger, variable, gap))
        return system

    def instance_of(self, system: System, level: Level, cuts: tuple[Cut, ...], run: Run) -> Instance:
        hierarchy = Hierarchy(system, self._options)
        formulation = hierarchy.formulation(level._replace(order=max(level.order, hierarchy.least)))
        formulation = replace(formulation, cuts=cuts) if cuts else formulation
        return Instance(formulation, default_scaling(formulation), run)

    def solve(
        self, level: Level, box: Box, centre: Array, cuts: tuple[Cut, ...] | None, gap: tuple[float, float], run: Run
    ) -> SemidefiniteSolution:
        """Solves the moment relaxation of this level on a node's box.

        `gap` is the node's bound and cutoff, which set the accuracy. Unless `cuts` is None, more are separated.
        """
        model, (bound, cutoff), options = self._model, gap, self._options
        scale = max(1.0, abs(bound) if bound > -np.inf else 1.0)
        accuracy = max(options.tol, min(1.0, _NODE_ACCURACY * (cutoff - bound) / scale))
        system = self.system_on(box, centre, level, model.system.ledger.copy(), lambda *_: 0)
        if system.contradiction is not None:
            return SemidefiniteSolution(Contradiction())
        if not system.variables:
            return SemidefiniteSolution(None)
        instance = self.instance_of(system, level, cuts or (), run)
        iteration = "batched" if options.solver == "auto" else "auto"
        answer = instance.solve(replace(options, tol=accuracy), run, iteration, 1e-3, enough=cutoff)
        surplus = (instance.estimate(answer) - cutoff) / scale if cutoff < np.inf else 0.0
        dual = None
        if evidence := rounded_evidence(instance, answer, max(accuracy, min(surplus, 1.0)), run):
            grams = evidence.grams[0]
            matrices, first_fact = Dual(grams.z, grams.w), len(model.system.ledger.facts)
            dual = SemidefiniteDual(evidence.bound, level, centre, matrices, grams.weight, cuts or (), first_fact)
        if answer.moments is None:
            return SemidefiniteSolution(dual)
        moments = Moments(instance, answer)
        is_last = cuts is None or (dual is not None and dual.bound >= cutoff)
        more = ((), 0) if is_last else next_cuts(moments, evidence.grams[0].z if evidence else None, run)
        return SemidefiniteSolution(dual, self._values(moments), moments, *more)

    def _values(self, moments: Moments) -> Array:
        """The moments of the model's monomials. Each of those is a polynomial in the scaled variables that are left."""
        model, instance = self._model, moments.instance
        polynomials = []
        for monomial in model.monomials:
            polynomial = Polynomial.monomial(tuple(model.variables[number] for number in monomial))
            for inverse in instance.system.inverses[len(model.system.inverses) :]:
                polynomial = inverse.divide(polynomial)[0]
            polynomials.append(instance.scaling.inward(polynomial))
        owners = [number for number, polynomial in enumerate(polynomials) for _ in polynomial]
        coefficients = [to_float(value) for polynomial in polynomials for value in polynomial.values()]
        values = moments.of(to_rows([monomial for polynomial in polynomials for monomial in polynomial]))
        return np.bincount(np.array(owners, int), values * coefficients, len(polynomials))
