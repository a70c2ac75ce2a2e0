"""Proving that a statement's objective is nonnegative as it stands, or refuting it.

The driver gets the actions of minimizing, which find counterexamples and positive bounds, and the search for an
identity.
"""

from dataclasses import replace

from sossparse._algebra.numbers import INFINITY, ZERO, Rational, rational, round_down
from sossparse._optimize.actions.find_identity import FindIdentity
from sossparse._optimize.actions.multiply import Multiply
from sossparse._optimize.minimization import Minimization
from sossparse._problem.statement import Statement
from sossparse._proof.document.records import Document
from sossparse._proof.document.writing import certificate_document, conclusion_document
from sossparse._proof.evidence import Evidence
from sossparse._proof.exact.membership import FACE_WORK
from sossparse._prove.counterexamples import Counterexample, Refuter
from sossparse._prove.rational_points import NOISE, rational_points, refutes
from sossparse._reductions.factors import cancel_factors
from sossparse._reductions.ledger import ABSURD, UNIT, Derivation, Square
from sossparse._reductions.minors import state_minors
from sossparse._reductions.presolve import presolve
from sossparse._reductions.system import System
from sossparse._relaxation.hierarchy import Hierarchy
from sossparse._relaxation.size import check_size
from sossparse._search.driver import Action, Budget, Proposal, drive
from sossparse._search.state import SearchState
from sossparse._support.errors import CertificationError
from sossparse._support.options import Options
from sossparse._support.run import Run

# The work of a method's first attempt, before the others have had theirs.
QUICK_WORK = 1.0
# Variables, with those for terms and constants, up to which the exact methods may succeed.
MOST_FOR_EXACT_METHODS = 16


class Refuted(Exception):
    """The user's claim fails at this `point`."""

    def __init__(self, point: Counterexample) -> None:
        self.point = point


class Claim:
    """The search for a proof of one statement by relaxations.

    Its methods return the `document` or None, or raise `Refuted`. A statement that was only derived from the user's
    claim may be found `is_false` instead. The claim -1 >= 0 says that no point is feasible.
    """

    def __init__(
        self,
        statement: Statement,
        options: Options,
        budget: Budget,
        run: Run,
        refuter: Refuter | None,
        strict: bool = False,
    ) -> None:
        """Starts with no proof and no points. `strict` asks for > 0."""
        self._statement, self._options, self._budget, self._run = statement, options, budget, run
        self._refuter, self._strict, self._is_absurd = refuter, strict, statement.objective == ABSURD
        self._state, self._identity = (
            SearchState(statement, options.tol),
            FindIdentity(options, budget, run, self._accept),
        )
        self.document: Document | None = None
        self.is_false = False
        self._examined: list[object] = []
        self._actions: list[Action] = []
        # The steps that are taken only once, as far as they have been.
        self._has_tried_plainest = self._has_first_relaxation = False

    @property
    def seems_false(self) -> bool:
        return self._state.value < -self._state.slack and not self._is_absurd

    @property
    def failure(self) -> str:
        if self._is_absurd and self._state.minimizers:
            return "it seems to fail, at a point that could not be made exactly feasible"
        if self.seems_false:
            return f"it seems to fail by {-self._state.value:.3g}, at a point that could not be made exactly feasible"
        return self._identity.failure

    def plainest_proof(self) -> Document | None:
        """Tries the first relaxation on the user's constraints as they are, which gives the most readable identity."""
        if not (self._has_tried_plainest or self._strict or self._is_absurd):
            plain = System(self._statement)
            hierarchy = Hierarchy(plain, self._options)
            check_size(formulation := hierarchy.formulation(hierarchy.first()))
            self._has_tried_plainest = True
            # With terms it seldom exists, and the other methods gain more for their work.
            face_work = QUICK_WORK / 2 if self._statement.terms else FACE_WORK
            self._identity.within(formulation, plain.objective, face_work=face_work)
        return self.document

    def first_relaxation(self, work: float) -> Document | None:
        """Takes the first step of minimizing, unless that is done.

        In few variables other methods may follow, so it is cut short after this `work`. It can then be taken again.
        """
        if self._has_first_relaxation or work <= 0 or self.seems_false or self.is_false:
            return self.document
        run = self._run
        run.check()
        minimization = Minimization(self._statement, self._state, self._options, run)
        minimization.budget = self._budget
        with run.limited_to(work if len(self._statement.names) <= MOST_FOR_EXACT_METHODS else INFINITY):
            actions = [action for action in minimization.start() if not isinstance(action, Multiply)]
            self._has_first_relaxation = not run.is_spent
        self._actions = [_WhileOpen(action, self._state) for action in actions]
        self._is_decided()
        return self.document

    def identities(self, budget: Budget, multiplied: bool = True) -> Document | None:
        """Seeks identities of rising order: for the claim, and if it may be `multiplied`, for its multiples."""
        if self.seems_false or self._strict:
            return None
        system = System(self._statement)
        if self._is_absurd:
            self._identity.seek_absurdity(system)
        else:
            if multiplied:
                cancel_factors(system)
                state_minors(system)
                system = presolve(system, True, self._run)
            self._identity.seek(system, system.objective, multiplied=multiplied)
        drive(self._is_decided, [self._identity], budget, self._run)
        return self.document

    def search(self, budget: Budget) -> Document | None:
        """Goes on minimizing, and seeking identities, from where the other methods have ended."""
        drive(self._is_decided, [self._identity, *self._actions], budget, self._run)
        return self.document

    def _accept(self, system: System, derivation: Derivation) -> None:
        self.document = certificate_document(system, None if self._is_absurd else ZERO, derivation)

    def _is_decided(self) -> bool:
        """Looks at the points and the bounds that are new."""
        state, identity = self._state, self._identity
        news = [item for item in (*state.minimizers[:1], state.witness, *state.evidence) if item is not None]
        news = [item for item in news if not any(item is old for old in self._examined)]
        self._examined += news
        if any(not isinstance(item, Evidence) for item in news):
            self._try_to_refute()
        for evidence in (item for item in news if isinstance(item, Evidence)):
            try:
                self.document = self.document or self._from_bound(evidence)
            except CertificationError as error:
                identity.failure = str(error)
        return self.document is not None or self.is_false

    def _try_to_refute(self) -> None:
        """Raises `Refuted` if a point that the search has found, or an exact one near it, violates the claim."""
        state = self._state
        refuter = self._refuter
        is_derived = self._statement.translation is None
        for point in rational_points(state):
            if refuter and (found := refuter.at(point)):
                raise Refuted(found)
            self.is_false = self.is_false or (is_derived and refutes(self._statement, point, self._strict))
            if self.is_false and not refuter:
                break
        if (
            refuter
            and state.value < (state.slack if self._strict else -NOISE)
            and (found := refuter.on_equations(state))
        ):
            raise Refuted(found)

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
    """Wraps an action of minimizing, so that it proposes nothing once the minimum is known."""

    def __init__(self, action: Action, state: SearchState) -> None:
        self._action, self._state = action, state

    def propose(self) -> Proposal | None:
        return None if self._state.settled else self._action.propose()
