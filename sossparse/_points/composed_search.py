"""Local search on a problem with elementary functions, or on a fit: in the user's variables alone.

With a variable and an equation for each term, a solver would work far from the terms' true values, which range over
many orders of magnitude. So each smooth term is worked out from its arguments instead.
"""

from collections.abc import Sequence

import numpy as np

from sossparse._algebra.monomial_arrays import Array
from sossparse._algebra.numbers import ONE, ZERO, power_of_two, to_float
from sossparse._algebra.polynomial import Polynomial
from sossparse._points import costs
from sossparse._points.composed_evaluation import ComposedEvaluator, can_compose
from sossparse._points.feasibility import precise_form
from sossparse._points.feasible_point import FeasiblePoint, rounded_point
from sossparse._points.local import Candidate, LocalSearch
from sossparse._points.polishing import Polisher
from sossparse._problem.formulas import Relation
from sossparse._problem.statement import Statement
from sossparse._problem.terms import Term
from sossparse._reductions.scaling import Scaling
from sossparse._reductions.system import LOWER, UPPER, System
from sossparse._support.run import Run

# Evaluations for one fit. Where the residuals have a long curved valley, it needs hundreds.
_MOST_FITTING_STEPS = 400


class ComposedSearch:
    """A local search like `LocalSearch`, in which terms are functions of the variables.

    Starts are in the coordinates of `scaling`; those of terms are ignored.
    """

    def __init__(self, system: System, scaling: Scaling) -> None:
        """Sets up a local search in the user's variables alone, in which terms are functions and no unknowns.

        A least-squares objective also gets its residuals, so that the search can use that structure.
        """
        self.system, self.scaling = system, scaling
        statement = precise_form(system.statement)
        self._terms = _composed_terms(statement)
        self._count, self._plain = len(statement.names), _without_ties(statement, self._terms, system)
        moved = [v in self._plain.variables and v in system.variables for v in range(self._count)]
        self._inner_scaling = inner = Scaling(
            tuple(centre if is_moved else ZERO for centre, is_moved in zip(scaling.centre, moved)),
            tuple(scale if is_moved else ONE for scale, is_moved in zip(scaling.scale, moved)),
        )
        self._inner = LocalSearch(self._plain, inner, self._terms)
        self._residuals = None
        if statement.squares and not self._inner.has_discrete and not self._plain.equalities:
            bases = [inner.inward(base) for _, base in statement.squares]
            self._residuals = ComposedEvaluator(bases, self._count, self._terms, inner.inward)
            self._weights = np.sqrt([to_float(weight) for weight, _ in statement.squares])

    def refine(
        self, start: Array, run: Run, persistent: bool = True, relaxing: bool = True, pinned: Sequence[int] = ()
    ) -> Candidate | None:
        """A local minimizer near `start`. A least-squares fit is tried first, where the objective is one."""
        if not np.isfinite(start).all():
            return None
        start = self._entered(start)
        fitted = self._fitted(start, run) if self._residuals else None
        candidate = None if fitted is None else self._inner.candidate(self._inner.completed(fitted))
        if candidate and candidate.is_promising:
            return self._left(candidate)
        # The system may have more variables, for irrational constants.
        own = [variable for variable in pinned if variable < self._count]
        return self._left(self._inner.refine(start, run, persistent, relaxing, own))

    def candidate(self, t: Array) -> Candidate | None:
        if not np.isfinite(t).all():
            return None
        with np.errstate(all="ignore"):
            return self._left(self._inner.candidate(self._inner.completed(self._entered(t))))

    def accepted(self, candidate: Candidate, run: Run) -> FeasiblePoint | None:
        """A feasible point at or next to the candidate. In polishing, each term is scaled by its own size."""
        if not candidate.is_promising:
            return None
        scale = list(self._inner_scaling.scale)
        for number in self._terms:
            scale[number] = power_of_two(abs(candidate.exact[number]) or ONE)
        if (exact := Polisher(self._plain.statement, scale).polished(candidate.exact, run)) is None:
            run.near_misses += 1
            return None
        return rounded_point(self.system.statement, exact)

    def _entered(self, t: Array) -> Array:
        return self._inner_scaling.from_user(self.system.restore(self.scaling.to_user(t)))

    def _left(self, candidate: Candidate | None) -> Candidate | None:
        """The candidate, extended by the variables that the system has for irrational constants, if any."""
        rest = [to_float(centre) for centre in self.scaling.centre[self._count :]]
        return candidate and candidate._replace(x=candidate.x + rest)

    def _fitted(self, start: Array, run: Run) -> Array | None:
        """A local least-squares fit from `start` by the trust-region Gauss-Newton method.

        It keeps to the bounds, but ignores the other constraints.
        """
        from scipy.optimize import least_squares

        residuals, weights = self._residuals, self._weights
        assert residuals is not None
        ends = np.array([list(map(to_float, self._inner_scaling.interval(self._plain, v))) for v in range(self._count)])
        base = np.clip(start, *ends.T)
        free = [variable for variable in self._plain.variables if ends[variable, 0] < ends[variable, 1]]

        def whole(t: Array) -> Array:
            point = base.copy()
            point[free] = t
            return point

        with np.errstate(all="ignore"):
            if not free or run.is_overdue or not abs(residuals.values(base)).max() < 1e100:
                return None
            outcome = least_squares(
                lambda t: weights * residuals.values(whole(t)),
                base[free],
                lambda t: np.nan_to_num(weights[:, None] * residuals.dense_jacobian(whole(t))[:, free]).clip(
                    -1e100, 1e100
                ),
                tuple(ends[free].T),
                x_scale="jac",
                ftol=1e-14,
                xtol=1e-14,
                gtol=1e-14,
                max_nfev=_MOST_FITTING_STEPS,
            )
        run.work += outcome.nfev * costs.least_squares_step(residuals.size, len(weights), len(free))
        run.local_iterations += outcome.nfev
        return whole(outcome.x)


def local_search(system: System, scaling: Scaling) -> "Searcher":
    """The kind of search that suits the system."""
    return (ComposedSearch if system.statement.is_composed else LocalSearch)(system, scaling)


Searcher = LocalSearch | ComposedSearch


def _equations(number: int, term: Term) -> list[Polynomial]:
    ties = term.ties(Polynomial.monomial((number,)))
    return [tie.polynomial for tie in ties if isinstance(tie, Relation) and tie.kind == "="]


def _composed_terms(statement: Statement) -> dict[int, Term]:
    """The smooth terms, but for those that are tied to their arguments only in some cases."""
    equalities = {frozenset(h.items()) for h in statement.equalities}
    return {
        number: term
        for number, term in statement.terms.items()
        if can_compose(term) and all(frozenset(h.items()) in equalities for h in _equations(number, term))
    }


def _without_ties(statement: Statement, terms: dict[int, Term], presolved: System) -> System:
    """The system that is left when these terms are worked out, on the box of the presolved one."""
    plain = System(statement)
    ties = {frozenset(h.items()) for number, term in terms.items() for h in _equations(number, term)}

    def holds_of_itself(h: Polynomial) -> bool:
        return frozenset(h.items()) in ties or statement.is_identity_of_functions(h)

    plain.equalities = [number for number in plain.equalities if not holds_of_itself(plain.ledger.equalities[number])]
    for number, term in terms.items():
        # A bound on a term is now a constraint, if the user wrote it. A root is never negative, but its argument may
        # be.
        bounds = [bound for side in (LOWER, UPPER) if (bound := plain.box.pop((number, side), None))]
        written = [bound.fact for bound in bounds if bound.fact < len(statement.inequalities)]
        if radical := term.as_radical():
            written = [fact for fact in written if plain.ledger.facts[fact].offset]
            written.append(plain.ledger.add_fact(radical[1], None))
        plain.inequalities += written
    plain.variables = [variable for variable in plain.variables if variable not in terms]
    kept = set(plain.variables)
    plain.box |= {end: bound for end, bound in presolved.box.items() if end[0] in kept}
    return plain
