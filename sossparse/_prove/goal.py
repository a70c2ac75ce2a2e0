"""Proving a claim: as it stands, with its denominators cleared, by cases, or by contradiction."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from functools import partial

import numpy as np

from sossparse._algebra.numbers import ONE, ZERO, Rational
from sossparse._algebra.polynomial import Polynomial
from sossparse._algebra.squares import square_root_of
from sossparse._optimize.actions.eliminate import ELIMINATION_WORK
from sossparse._problem.formulas import Relation
from sossparse._problem.statement import Statement
from sossparse._problem.translation import Translation
from sossparse._proof.document.clearing import Clearing
from sossparse._proof.document.composition import Composition
from sossparse._proof.document.records import Document
from sossparse._prove import cases
from sossparse._prove.claim import MOST_FOR_EXACT_CONSTANTS, READABLE_WORK, SIGN_WORK, Claim, Refuted
from sossparse._prove.counterexamples import Refuter
from sossparse._prove.rational_points import samples
from sossparse._provers.calculus import proof_by_calculus
from sossparse._provers.elimination.prover import proof_by_elimination
from sossparse._provers.positivstellensatz.prover import proof_by_identity
from sossparse._reductions.ledger import ABSURD
from sossparse._reductions.outward_rounding import lifted, rational_forms
from sossparse._sdp.bridges.other_solvers import require_solver
from sossparse._search.driver import BUDGET, Budget
from sossparse._support.errors import CertificationError, TooLargeError
from sossparse._support.options import Options
from sossparse._support.run import Run, Stopped

# A polynomial claim of at most so many terms is tried as a sum of squares before it is split into cells.
_SHORT_CLAIM = 24
# The share of what is left that one way of proving gets while others remain.
_STRATEGY_SHARE = 0.3
# The terms that are split into cases.
_MOST_SPLIT_TERMS = 5
# A claim with terms that took less work than this is easy, and may have a proof that is short too.
_EASY_WORK = 0.5
# The share of what is left that the elimination of terms gets, and the Positivstellensatz. Both mostly end long before.
_EXACT_METHOD_SHARE = 0.7

# A way to prove a statement within a budget.
_Way = Callable[[Budget], Document | None]


def prove_nonnegative(
    translation: Translation, options: Options, *, strict: bool = False, squares_only: bool = False
) -> Document:
    """A certificate that the objective is at least 0, or else a CertificationError.

    With `strict` its bound is positive, or it shows that the opposite claim is infeasible.

    The objective -1 stands for the claim that no point is feasible.
    """
    require_solver(options.solver)
    with Run(options.time_limit, options.progress, options.solver_log) as run, np.errstate(all="ignore"):
        try:
            _refute_by_sampling(translation, strict)
            forms = _forms(translation)
            for form in forms:
                is_last = form is forms[-1]
                own = options if is_last else replace(options, budget=_first_budget(forms, options, run))
                prover = _Prover(translation, form, own, run, strict, squares_only)
                if document := prover.proof(form, Budget(own, run), is_last_chance=is_last):
                    return document
            raise CertificationError(prover.failure)
        except Stopped:
            if run.interrupted:
                raise KeyboardInterrupt from None
            raise CertificationError("the time limit ended the search for a proof") from None


def _forms(translation: Translation) -> list[Statement]:
    """The forms of a claim that are tried in turn.

    One about functions may be tight at an irrational point, so its constants stay exact.
    """
    if translation.constants and translation.symbolic.functions:
        return [lifted(translation)]
    *rounded, exact = rational_forms(translation.statement)
    # A claim that needs a strict hypothesis is tight, and then the rounded form would only waste work on it.
    return [*(replace(form, strict=frozenset()) for form in rounded), exact]


def _first_budget(forms: list[Statement], options: Options, run: Run) -> float:
    """The budget of the form with rounded constants.

    A claim that is tight needs the other form, so most is kept for that if it is small enough to try.
    """
    left = Budget(options, run).left
    return min(left, SIGN_WORK) if len(forms[-1].names) <= MOST_FOR_EXACT_CONSTANTS else left * 2 / 3


def _refute_by_sampling(translation: Translation, strict: bool) -> None:
    """Raises `Refuted` if the claim fails at one of a few points.

    That saves the large relaxation that terms and logic make.
    """
    if not translation.written.is_polynomial:
        refuter = Refuter(translation, strict)
        if found := next(filter(None, map(refuter.at, samples(translation.statement))), None):
            raise Refuted(found)


class _Prover:
    """Tries the ways of proving a claim in turn.

    Each way of proving turns a statement into simpler ones, and their certificates into its own.
    """

    def __init__(
        self, translation: Translation, whole: Statement, options: Options, run: Run, strict: bool, squares_only: bool
    ) -> None:
        self._translation, self._whole, self._options, self._run = translation, whole, options, run
        self._strict, self._squares_only, self.failure = strict, squares_only, ""
        self._refuter = Refuter(translation, strict)
        # Whether `_by_denial` is under way. It must not take up what `_by_contradiction` has just denied.
        self._is_denying = False

    def proof(self, statement: Statement, budget: Budget, is_last_chance: bool = False) -> Document | None:
        """The certificate of a statement, or None. Raises `Refuted` if it meets a counterexample to the whole claim.

        It `is_last_chance` if nothing else will be tried should it fail.
        """
        is_whole = statement is self._whole
        is_strict = self._strict and is_whole
        claim = Claim(statement, self._options, budget, self._run, self._refuter, is_strict, self._squares_only)
        ways = [self._by_opposite, claim.search] if is_strict else self._ways(statement, claim.search)
        try:
            document = self._first_tries(statement, claim, is_strict, budget)
            ways = [claim.search] if claim.seems_false else ways
            for way in ways[:-1]:
                share = _STRATEGY_SHARE if way == claim.search else 1 - _STRATEGY_SHARE
                document = document or way(self._part(budget, share * min(budget.left, BUDGET)))
            document = document or ways[-1](budget)
            if is_last_chance:
                document = document or claim.finish_first_relaxation()
        except Refuted as refuted:
            if refuted.point:
                raise
            return None
        self.failure = claim.failure
        return document

    def _first_tries(self, statement: Statement, claim: Claim, is_strict: bool, budget: Budget) -> Document | None:
        """Tries the quick ways to a proof. Those whose proofs a person can read come first."""
        if statement.functions:
            document = None if is_strict else proof_by_calculus(statement)
            return document or self._by_elimination(statement, is_strict, budget) or claim.scout(SIGN_WORK)
        if statement.terms or len(statement.names) > len(self._translation.statement.names):
            # With variables for terms or constants, even the first relaxation costs more than this.
            before, quick = self._run.work, self._part(budget, READABLE_WORK)
            if document := self._by_positivstellensatz(statement, is_strict, quick):
                is_easy = self._run.work - before < _EASY_WORK
                return (self._shorter(statement, claim, budget) if is_easy else None) or document
        if document := claim.scout(SIGN_WORK):
            return document
        if claim.seems_false:
            # At a pole or a degenerate point, rounding can make a tight claim look false.
            return self._by_positivstellensatz(statement, is_strict, budget)
        if len(statement.objective) <= _SHORT_CLAIM and statement.objective != ABSURD and not statement.terms:
            document = claim.search(self._part(budget, READABLE_WORK))
        return (
            document
            or self._by_elimination(statement, is_strict, self._part(budget, ELIMINATION_WORK))
            or self._by_positivstellensatz(statement, is_strict, budget)
            or self._by_elimination(statement, is_strict, budget)
        )

    def _shorter(self, statement: Statement, claim: Claim, budget: Budget) -> Document | None:
        """A plain sum of squares, with any denominators cleared. The time limit must not cost the known proof."""
        with suppress(Stopped, TooLargeError):
            if self._is_only_rational(statement):
                return self._by_clearing(statement, self._part(budget, 2 * READABLE_WORK))
            return claim.plainest_proof()
        if self._run.interrupted:
            raise Stopped
        return None

    def _part(self, budget: Budget, work: float) -> Budget:
        return budget.up_to(self._run.work + work)

    def _by_positivstellensatz(self, statement: Statement, is_strict: bool, budget: Budget) -> Document | None:
        if self._options.order != "auto" or self._squares_only or is_strict or cases.has_open_cases(statement):
            return None
        part = self._part(budget, _EXACT_METHOD_SHARE * min(budget.left, BUDGET))
        constants = (statement.translation or self._translation).constants
        return proof_by_identity(statement, constants, part, self._run)

    def _is_only_rational(self, statement: Statement) -> bool:
        """Whether its terms are all quotients. With those cleared, a sum of squares may still give a short proof."""
        return Clearing.applies_to(statement) and all(term.as_fraction() for term in statement.terms.values())

    def _by_elimination(self, statement: Statement, is_strict: bool, budget: Budget) -> Document | None:
        """The certificate from eliminating the terms one by one, or None if that does not apply or does not succeed."""
        translation = self._translation
        if self._options.order != "auto":
            return None
        if is_strict:
            opposite = self._opposite()
            return None if opposite.cases else self._by_elimination(opposite, False, budget)
        if (
            self._squares_only
            or len(statement.names) < len(translation.symbolic.names)
            or cases.has_open_cases(statement)
        ):
            return None

        def examine(point: list[Rational]) -> None:
            if found := self._refuter.at(point):
                raise Refuted(found)

        part = self._part(budget, _EXACT_METHOD_SHARE * min(budget.left, BUDGET))
        constants = (statement.translation or translation).constants
        return proof_by_elimination(statement, constants, part, self._run, examine)

    def _ways(self, statement: Statement, search: _Way) -> list[_Way]:
        """The ways of proving that suit the statement, in the order in which they are tried."""
        if self._squares_only:
            return [search]
        ways, choices = [search], cases.open_choices(statement)
        is_split = 0 < len(choices) <= _MOST_SPLIT_TERMS or (choices and self._is_conjunction(statement))
        if Clearing.applies_to(statement):
            ways.insert(0, partial(self._by_clearing, statement))
        elif is_split:
            ways.insert(0, partial(self._by_cases, statement, choices[0]))
        if statement.objective == ABSURD and self._translation.written.claim and not is_split and not self._is_denying:
            ways.insert(0, partial(self._by_denial, statement))
        if statement.strict and statement.objective != ABSURD:
            ways += [partial(self._by_contradiction, statement), search]
        return ways

    def _is_conjunction(self, statement: Statement) -> bool:
        """Whether its cases are the parts of a claim that all must hold. Their number then does not multiply."""
        written = self._translation.written
        return written.claim is not None and not written.formulas and not statement.terms

    def _by_opposite(self, budget: Budget) -> Document | None:
        return self.proof(self._opposite(), budget)

    def _opposite(self) -> Statement:
        """The statement that the strict claim fails.

        The claim holds if no point satisfies that, even if its infimum is 0.
        """
        written = self._translation.written
        opposite = Translation(replace(written, objective=ABSURD, squares=(), claim=Relation(written.objective, ">")))
        forms = _forms(opposite)
        is_lifted = len(self._whole.names) > len(self._translation.statement.names)
        return forms[-1] if is_lifted else forms[0]

    def _by_clearing(self, statement: Statement, budget: Budget) -> Document | None:
        """Proves the statement from the one with its denominators cleared."""

        def is_nonnegative(inner: Statement) -> Document | None:
            with suppress(Refuted, TooLargeError):
                part = self._part(budget, SIGN_WORK)
                claim = Claim(inner, self._options, part, self._run, None)
                return claim.scout(0.0) or claim.search(part)
            return None

        with suppress(TooLargeError):
            clearing = Clearing(statement, is_nonnegative)
            if inner := self.proof(clearing.cleared, budget):
                return clearing.document(inner)
        return None

    def _by_cases(self, statement: Statement, variable: int, budget: Budget) -> Document | None:
        """Proves the claim by a split into two cases.

        They are whether an alternative of an Or is chosen, or which of two arguments is the greater.
        """
        whole, is_case = Composition(statement), variable in statement.cases
        if is_case:
            first = Polynomial.affine(variable, 1, -1)
        else:
            first = statement.terms[variable].arguments[0] - statement.terms[variable].arguments[1]
        with whole.split(first, statement.objective, is_integer=is_case) as hypothesis:
            for which, value in enumerate((ONE, ZERO)):
                if which:
                    whole.close(statement.objective)
                    whole.otherwise(hypothesis)
                if is_case:
                    case = cases.with_case_fixed(whole, statement, variable, value, hypothesis)
                else:
                    case = cases.with_greater_argument(whole, statement, variable, which, hypothesis)
                if (inner := self.proof(case.statement, budget)) is None:
                    return None
                whole.include_proof(inner, case.facts, case.equalities)
        return whole.document(None if statement.objective == ABSURD else ZERO)

    def _by_contradiction(self, statement: Statement, budget: Budget) -> Document | None:
        denied = replace(cases.with_hypothesis(statement, -statement.objective, True), objective=ABSURD, squares=())
        if (inner := self.proof(denied, budget)) is None:
            return None
        whole = Composition(statement)
        with whole.split(statement.objective, statement.objective) as hypothesis:
            whole.otherwise(hypothesis)
            whole.include_proof(inner, [hypothesis, *range(len(statement.facts))])
        return whole.document(ZERO)

    def _by_denial(self, statement: Statement, budget: Budget) -> Document | None:
        """Proves a claim by refuting the last inequality, which says that the claim fails.

        If that is p > 0, then -p >= 0 is proved without it. If it is p^2 > 0, then both p >= 0 and -p >= 0 are.
        """
        last = len(statement.inequalities) - 1
        if last not in statement.strict:
            return None
        rest, facts = cases.with_inequalities(statement, range(last))
        root = square_root_of(statement.inequalities[last]) if last in statement.poles else None
        whole, proved = Composition(statement), []
        for goal in [-statement.inequalities[last]] if root is None else [root, -root]:
            self._is_denying = True
            inner = self.proof(replace(rest, objective=goal), budget)
            self._is_denying = False
            if inner is None:
                return None
            proved.append(whole.include_proof(inner, facts))
            if inner["bound"] == "infeasible":
                return whole.document(None)
        whole.claim(ABSURD, proved, over=[last])
        return whole.document(None)
