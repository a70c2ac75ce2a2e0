"""Proving that a statement's objective is nonnegative, or refuting it.

The driver gets the actions of minimizing, which find counterexamples and positive bounds, and the search for an
identity.
"""

from dataclasses import replace

import numpy as np

from sossparse._algebra.numbers import INFINITY, ZERO, Rational, rational, round_down
from sossparse._model.statement import Statement
from sossparse._proof.document import certificate_document, conclusion_document
from sossparse._proof.evidence import Evidence
from sossparse._proof.steps import Document
from sossparse._reductions.enclosure import first_budget, rational_forms
from sossparse._reductions.ledger import UNIT, Square
from sossparse._reductions.presolve import presolve
from sossparse._reductions.system import System
from sossparse._relaxation.cost import check_size
from sossparse._sdp.other_solvers import require_solver
from sossparse._search import tuning
from sossparse._search.actions.find_identity import FindIdentity
from sossparse._search.driver import Action, Budget, Proposal, drive
from sossparse._search.goals.counterexamples import counterexample
from sossparse._search.goals.optimize import Minimization
from sossparse._search.hierarchy import Hierarchy
from sossparse._search.state import SearchState
from sossparse._support.errors import CertificationError
from sossparse._support.options import Options
from sossparse._support.run import Run, Stopped


class Refuted(CertificationError):
    """`point` is exactly feasible, and the claim fails there."""

    def __init__(self, point: list[Rational]) -> None:
        super().__init__("the claim is false")
        self.point = point


def prove_nonnegative(
    statement: Statement, options: Options, *, strict: bool = False, squares_only: bool = False
) -> Document:
    """With `strict` the certificate's bound is positive; otherwise it is 0."""
    require_solver(options.solver)
    with Run(options.time_limit, options.progress, options.solver_log) as run, np.errstate(all="ignore"):
        try:
            *others, last = forms = rational_forms(statement)
            for form in others:
                quick = replace(options, budget=first_budget(forms, options.budget))
                if document := _Claim(form, quick, strict, squares_only, run).proof():
                    return document
            claim = _Claim(last, options, strict, squares_only, run)
            if document := claim.proof():
                return document
            raise CertificationError(claim.failure)
        except Stopped:
            if run.interrupted:
                raise KeyboardInterrupt from None
            raise CertificationError("the time limit ended the search for a proof") from None


class _Claim:
    def __init__(self, statement: Statement, options: Options, strict: bool, squares_only: bool, run: Run) -> None:
        self._statement, self._options, self._run = statement, options, run
        self._strict, self._squares_only = strict, squares_only
        self._state, self._budget = SearchState(statement, options.tol), Budget(options, run)
        self._identity = FindIdentity(options, self._budget, run)
        self._examined: list[object] = []

    @property
    def failure(self) -> str:
        if self._state.value < -self._state.slack:
            return f"it seems to fail by {-self._state.value:.3g}, at a point that could not be made exactly feasible"
        return self._identity.failure

    def proof(self) -> Document | None:
        """Raises `Refuted` if the claim is false."""
        identity, state, run, plain = self._identity, self._state, self._run, System(self._statement)
        if not self._strict:
            # The user's constraints as they are give the most readable proof.
            hierarchy = Hierarchy(plain, self._options)
            check_size(formulation := hierarchy.formulation(hierarchy.first()))
            identity.within(formulation)
        if identity.document:
            return identity.document
        minimization = Minimization(self._statement, state, self._options, run)
        minimization.budget = self._budget
        actions = [_WhileOpen(action, state) for action in minimization.start()] * (not self._squares_only)
        scouting_end = run.work + tuning.SCOUTING_WORK
        drive(self._is_decided, actions, self._budget.up_to(scouting_end), run)
        if not identity.document and not self._strict and state.value >= -state.slack:
            system = plain if self._squares_only else presolve(System(self._statement), True, run)
            identity.begin(system, with_multipliers=not self._squares_only)
        drive(self._is_decided, [identity, *actions], self._budget, run)
        return identity.document

    def _is_decided(self) -> bool:
        """Looks at the points and the bounds that are new."""
        state, identity = self._state, self._identity
        news = [item for item in (*state.minimizers[:1], state.witness, *state.evidence) if item is not None]
        news = [item for item in news if not any(item is old for old in self._examined)]
        self._examined += news
        has_new_point = any(not isinstance(item, Evidence) for item in news)
        if has_new_point and (point := counterexample(state, self._strict)) is not None:
            raise Refuted(point)
        for evidence in (item for item in news if isinstance(item, Evidence)):
            try:
                identity.document = identity.document or self._from_bound(evidence)
            except CertificationError as error:
                identity.failure = str(error)
        return identity.document is not None

    def _from_bound(self, evidence: Evidence) -> Document | None:
        """A bound of at least zero, less the surplus. If nothing is feasible, the claim holds for that reason."""
        if evidence.bound < 0 or (evidence.bound == 0 and self._strict):
            return None
        if evidence.cases or evidence.system.cutoff is not None or self._statement.granularity:
            claimed = self._claimed(rational(evidence.bound)) if evidence.bound < INFINITY else None
            return conclusion_document(evidence.system, evidence.conclusion(self._run), rounds_up=True, claimed=claimed)
        bound, derivation = evidence.exact()
        if bound is None:
            return certificate_document(evidence.system, None, derivation)
        if bound < 0 or (bound == 0 and self._strict):
            return None
        claimed = self._claimed(bound)
        surplus = Square(bound - claimed, UNIT)
        return certificate_document(
            evidence.system, claimed, replace(derivation, squares=[*derivation.squares, surplus])
        )

    def _claimed(self, bound: Rational) -> Rational:
        return round_down(bound * rational(9, 10), bound / 2) if self._strict else ZERO


class _WhileOpen:
    """An action of minimizing has nothing to add once the minimum is known."""

    def __init__(self, action: Action, state: SearchState) -> None:
        self._action, self._state = action, state

    def propose(self) -> Proposal | None:
        return None if self._state.settled else self._action.propose()
