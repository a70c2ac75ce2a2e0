"""Solving an SDP: eliminate equalities, dispatch, and lift the answer."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from sossparse._algebra.monomial_arrays import Array
from sossparse._sdp import costs
from sossparse._sdp.bridges.other_solvers import run_clarabel, run_through_picos
from sossparse._sdp.interior.correction import MOST_STEPS, corrected, restored
from sossparse._sdp.interior.engine import run_engine
from sossparse._sdp.interior.kkt import KKTSystem
from sossparse._sdp.linear_algebra.threads import one_thread
from sossparse._sdp.low_rank.engine import run_low_rank
from sossparse._sdp.program import BlockProgram, Dual, Settings, Solution, Verdict
from sossparse._sdp.reductions.equalities import Elimination
from sossparse._sdp.reductions.null_space import NullSpace
from sossparse._sdp.reductions.small_side import SmallSide
from sossparse._sdp.reductions.subspaces import SubspaceProgram, Subspaces
from sossparse._sdp.reductions.symmetry import Orbits
from sossparse._sdp.splitting.engine import run_splitting
from sossparse._support.run import Run


def _run_best(program: BlockProgram, settings: Settings, run: Run) -> Solution:
    """The low-rank method where the program has its form, and otherwise interior points."""
    solution = run_low_rank(program, settings, run) if settings.iteration == "auto" else None
    return solution or run_engine(program, settings, run)


_ENGINES = {"auto": _run_best, "cvxopt": run_engine, "clarabel": run_clarabel, "splitting": run_splitting}
_EXCHANGED = {Verdict.PRIMAL_INFEASIBLE: Verdict.DUAL_INFEASIBLE, Verdict.DUAL_INFEASIBLE: Verdict.PRIMAL_INFEASIBLE}


class Answer:
    """A solution in the unknowns of the program that was posed."""

    def __init__(self, elimination: Elimination | NullSpace, solution: Solution) -> None:
        self._elimination, self._solution = elimination, solution
        self.verdict, self.error, self.iterations = solution.verdict, solution.error, solution.iterations
        self.y = elimination.lift_primal(solution)
        self.solver, self.has_greatest_rank = solution.solver, solution.has_greatest_rank
        self.digits = solution.digits
        # Whether the primal is unbounded by its pattern alone, so that no change of scale could help.
        self.is_structural = elimination.descent is not None and self.verdict is Verdict.DUAL_INFEASIBLE
        if self.is_structural:
            self.y = elimination.descent

    def release(self) -> None:
        """Frees the solver's linear system, which is most of the memory. It is made again if it is needed."""
        self._solution.system = None

    @property
    def moments(self) -> Array | None:
        """The primal solution `y`, or None if that is a ray."""
        return None if self.verdict is Verdict.DUAL_INFEASIBLE else self.y

    def duals(self, run: Run) -> Iterator[Dual]:
        """The dual points that may give a bound: `raw_dual`, and then the `corrected_duals`."""
        if (raw := self.raw_dual()) is not None:
            yield raw
        yield from self.corrected_duals(run)

    def raw_dual(self) -> Dual | None:
        """The best dual iterate, as the solver left it."""
        if self._elimination.contradiction is not None:
            return self._elimination.contradiction
        return self._lifted(self._solution.duals[0]) if self._solution.duals else None

    def corrected_duals(self, run: Run) -> Iterator[Dual]:
        """The dual iterates that the solver kept, best first, each with its residual removed as far as possible."""
        solution, reduced = self._solution, self._elimination.program
        if solution.has_exact_duals:
            yield from map(self._lifted, solution.duals)
        elif len(reduced.c) and reduced.cone.dimension:
            program = replace(reduced, c=self._objective_weight * reduced.c)
            for dual in solution.duals:
                solution.system = solution.system or KKTSystem(program, run)
                with one_thread():
                    dual = corrected(program, solution.system, dual, run)
                yield self._lifted(dual)

    def corrected_moments(self, run: Run, steps: int = MOST_STEPS) -> Iterator[Array]:
        """The primal iterates that the solver kept, best first, each moved towards the inside of the cone."""
        elimination, solution = self._elimination, self._solution
        for y, slack in solution.primals if self.moments is not None else ():
            solution.system = solution.system or KKTSystem(elimination.program, run)
            with one_thread():
                y = restored(elimination.program, solution.system, y, slack, steps)
            yield elimination.origin + elimination.basis @ y

    @property
    def _objective_weight(self) -> float:
        """The factor of c in the dual equations. It is 0 for a ray, which shows that the primal is infeasible."""
        return 0.0 if self.verdict is Verdict.PRIMAL_INFEASIBLE else 1.0

    def _lifted(self, dual: Dual) -> Dual:
        """A dual point of the reduced program, with multipliers for the equalities that were eliminated."""
        return self._elimination.lift_dual(dual, self._objective_weight)


class _SmallSideAnswer(Answer):
    """The answer to `side.program`, read as one to the original."""

    def __init__(self, side: SmallSide, elimination: Elimination, solution: Solution) -> None:
        super().__init__(elimination, solution)
        self._side, self._multipliers, self.is_structural = side, self.y, False
        self.verdict = _EXCHANGED.get(self.verdict, self.verdict)
        is_ray = self.verdict is Verdict.DUAL_INFEASIBLE
        dual = super().raw_dual()
        has_primal = dual is not None and self.verdict is not Verdict.PRIMAL_INFEASIBLE
        self.y = side.primal(dual, is_ray) if dual and has_primal else None

    def raw_dual(self) -> Dual | None:
        if self._multipliers is None:
            return None
        return self._side.dual(self._multipliers, self.verdict is Verdict.PRIMAL_INFEASIBLE)

    def corrected_duals(self, run: Run) -> Iterator[Dual]:
        is_ray = self.verdict is Verdict.PRIMAL_INFEASIBLE
        return (self._side.dual(multipliers, is_ray) for multipliers in super().corrected_moments(run, steps=1))

    def corrected_moments(self, run: Run, steps: int = MOST_STEPS) -> Iterator[Array]:
        duals = super().corrected_duals(run) if self.moments is not None else ()
        return (self._side.primal(dual, is_ray=False) for dual in duals)


class _InvariantAnswer(Answer):
    """The answer to the program that a symmetry leaves, read as one to the whole."""

    def __init__(self, invariant: SubspaceProgram, elimination: Elimination, solution: Solution) -> None:
        super().__init__(elimination, solution)
        self._invariant, self.y = invariant, None if self.y is None else invariant.primal(self.y)

    def raw_dual(self) -> Dual | None:
        dual = super().raw_dual()
        return None if dual is None else self._invariant.dual(dual)

    def corrected_duals(self, run: Run) -> Iterator[Dual]:
        return map(self._invariant.dual, super().corrected_duals(run))

    def corrected_moments(self, run: Run, steps: int = MOST_STEPS) -> Iterator[Array]:
        return map(self._invariant.primal, super().corrected_moments(run, steps))


def solve(program: BlockProgram, settings: Settings, run: Run, symmetry: Orbits | Subspaces | None = None) -> Answer:
    """Solves an SDP: restricted to the points that a `symmetry` fixes, from its small side, or as it is."""
    if symmetry:
        invariant = symmetry.restricted(program)
        return _InvariantAnswer(invariant, *_solve(invariant.program, settings, run))
    if settings.small_side:
        side = SmallSide(program)
        return _SmallSideAnswer(side, *_solve(side.program, settings, run))
    return Answer(*_solve(program, settings, run))


def _solve(program: BlockProgram, settings: Settings, run: Run) -> tuple[Elimination, Solution]:
    """Eliminates the equalities, and solves what is left unless that has already decided the program."""
    run.work += costs.eliminating_equalities(program.F.nnz + program.A.nnz)
    elimination = Elimination(program, complete=settings.solver not in _ENGINES or settings.iteration == "reference")
    if elimination.program.cone.dimension == 0 and len(elimination.program.b):
        elimination = Elimination(program, complete=True)
    reduced = elimination.program
    if elimination.contradiction is not None:
        solution = Solution(Verdict.PRIMAL_INFEASIBLE)
    elif elimination.descent is not None:
        solution = Solution(Verdict.DUAL_INFEASIBLE)
    elif not len(reduced.c):
        solution = _without_unknowns(reduced)
    elif settings.solver in _ENGINES:
        engine = partial(_ENGINES[settings.solver], settings=settings, run=run)
        with one_thread():
            solution = _dispatched(reduced, settings, engine)
    else:
        solution = run_through_picos(reduced, settings, run)
    return elimination, solution


def _dispatched(program: BlockProgram, settings: Settings, engine: Callable[[BlockProgram], Solution]) -> Solution:
    """The engine's solution. PICOS hands the program on where the user has named a solver or a form."""
    if settings.solver in ("auto", "splitting") and settings.form == "moment":
        return engine(program)
    from sossparse._sdp.bridges.picos_hook import solve_stacked

    return solve_stacked(program, settings.form, engine)


def _without_unknowns(program: BlockProgram) -> Solution:
    """The equalities fix y, so it only remains to see whether f0 is in the cone."""
    cone, w = program.cone, np.zeros(len(program.b))
    least = cone.least_eigenvalue(program.f0)
    if least >= -1e-9:
        return Solution(Verdict.SOLVED, np.zeros(0), [Dual(cone.embed(1e-12), w)], 0.0)
    spectra = [np.linalg.eigh(stack) for stack in cone.stacks(program.f0)]
    rays = [(basis * np.where(values < 0, 1, 1e-12)[:, None]) @ basis.transpose(0, 2, 1) for values, basis in spectra]
    return Solution(Verdict.PRIMAL_INFEASIBLE, None, [Dual(cone.join(rays) / -least, w)])
