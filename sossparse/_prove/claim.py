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
from sossparse._search.driver import BUDGET, Action, Budget, Proposal, drive
from sossparse._search.state import SearchState
from sossparse._support.errors import CertificationError
from sossparse._support.options import Options
from sossparse._support.run import Run

# The work to find a denominator's sign, and that for a readable sum of squares before other methods are tried.
SIGN_WORK, READABLE_WORK = 0.5, 1.0
# Variables, with those for terms and constants, up to which a claim is mainly tried with its constants exact.
MOST_FOR_EXACT_CONSTANTS = 16


class Refuted(CertificationError):
    """The user's claim fails at this `point`. Without one, only a claim that was derived from it is false."""

    def __init__(self, point: Counterexample | None) -> None:
        super().__init__("the claim is false")
        self.point = point


class Claim:
    """The search for a proof of one statement by relaxations.

    Its methods return a certificate or None, or raise `Refuted`. The claim -1 >= 0 says that no point is feasible.
    """

    def __init__(
        self,
        statement: Statement,
        options: Options,
        budget: Budget,
        run: Run,
        refuter: Refuter | None,
        strict: bool = False,
        squares_only: bool = False,
    ) -> None:
        """Starts with no proof and no points. `strict` asks for > 0, and `squares_only` for a plain sum of squares."""
        self._statement, self._options, self._budget, self._run = statement, options, budget, run
        self._strict = strict
        self._squares_only = squares_only
        self._is_absurd = statement.objective == ABSURD
        self._state, self._identity = (
            SearchState(statement, options.tol),
            FindIdentity(options, budget, run, self._accept),
        )
        self._refuter = refuter
        self._document: Document | None = None
        self._examined: list[object] = []
        self._actions: list[Action] = []
        # The minimization whose first relaxation `scout` cut short, if it did.
        self._unfinished: Minimization | None = None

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
        if not self._strict and not self._is_absurd:
            plain = System(self._statement)
            hierarchy = Hierarchy(plain, self._options)
            check_size(formulation := hierarchy.formulation(hierarchy.first()))
            # With terms it seldom exists, and the other methods gain more for their work.
            face_work = SIGN_WORK if self._statement.terms else FACE_WORK
            self._identity.within(formulation, plain.objective, face_work=face_work)
        return self._document

    def scout(self, work: float) -> Document | None:
        """The plainest identity, and then a short search for the minimum."""
        identity = self._identity
        state = self._state
        run = self._run
        plain = System(self._statement)
        self.plainest_proof()
        is_form = plain.objective.is_homogeneous and not (plain.constraints() or self._strict or self._is_absurd)
        if is_form and not self._squares_only:
            # Its minimum is 0 or there is none, so minimizing can only find a counterexample.
            identity.seek(plain, plain.objective)
            drive(lambda: bool(self._document), [identity], self._budget.up_to(run.work + SIGN_WORK), run)
        if self._document:
            return self._document
        minimization = Minimization(self._statement, state, self._options, run)
        minimization.budget = self._budget
        # In few variables the exact methods come next, so a hard first relaxation is not pursued.
        is_small = len(self._statement.names) <= MOST_FOR_EXACT_CONSTANTS and not self._squares_only
        with run.limited_to(READABLE_WORK if is_small else INFINITY):
            actions = [action for action in minimization.start() if not isinstance(action, Multiply)]
            self._unfinished = minimization if run.is_spent else None
        self._actions = [_WhileOpen(action, state) for action in actions if not self._squares_only]
        drive(self._is_decided, self._actions, self._budget.up_to(run.work + work), run)
        if self._is_absurd and not self._squares_only:
            identity.seek_absurdity(plain)
        elif not (self._document or self._strict or self.seems_false) and (self._squares_only or not is_form):
            system = plain if self._squares_only else self._presolved()
            identity.seek(system, system.objective, multiplied=not self._squares_only)
        return self._document

    def _presolved(self) -> System:
        system = System(self._statement)
        cancel_factors(system)
        state_minors(system)
        return presolve(system, True, self._run)

    def search(self, budget: Budget) -> Document | None:
        """Searches within this budget. A further call goes on where this one ended."""
        drive(self._is_decided, [self._identity, *self._actions], budget, self._run)
        return self._document

    def finish_first_relaxation(self) -> Document | None:
        """Solves the first relaxation to its end, if `scout` cut it short in favour of methods that have since failed.

        A small budget must not cost that relaxation, so it may use what is left of the default one.
        """
        work = BUDGET - self._run.work
        if self._unfinished and work > 0 and not self.seems_false:
            self._run.check()
            with self._run.limited_to(work):
                self._unfinished.start()
            self._is_decided()
        return self._document

    def _accept(self, system: System, derivation: Derivation) -> None:
        self._document = certificate_document(system, None if self._is_absurd else ZERO, derivation)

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
                self._document = self._document or self._from_bound(evidence)
            except CertificationError as error:
                identity.failure = str(error)
        return self._document is not None

    def _try_to_refute(self) -> None:
        """Raises `Refuted` if a point that the search has found, or an exact one near it, violates the claim."""
        state = self._state
        refuter = self._refuter
        is_derived = self._statement.translation is None
        is_false = False
        for point in rational_points(state):
            if refuter and (found := refuter.at(point)):
                raise Refuted(found)
            is_false = is_false or (is_derived and refutes(self._statement, point, self._strict))
            if is_false and not refuter:
                break
        if (
            refuter
            and state.value < (state.slack if self._strict else -NOISE)
            and (found := refuter.on_equations(state))
        ):
            raise Refuted(found)
        if is_false:
            raise Refuted(None)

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
