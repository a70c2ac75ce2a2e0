"""Proving a claim: the methods that suit it, and the forms of it on which they are tried."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from sossparse._algebra.numbers import Rational, rational
from sossparse._problem.formulas import Relation
from sossparse._problem.statement import Statement
from sossparse._problem.translation import Translation
from sossparse._proof.document.clearing import Clearing
from sossparse._proof.document.records import Document
from sossparse._proof.document.writing import Conclusion, conclusion_document
from sossparse._proof.short import QUICK, ShortProof, length_of
from sossparse._prove.claim import MOST_FOR_EXACT_METHODS, QUICK_WORK, Claim, Refuted
from sossparse._prove.counterexamples import Refuter
from sossparse._prove.method import Method
from sossparse._prove.rational_points import samples
from sossparse._prove.simplifications import by_cases, by_contradiction, by_denial, has_whole_values, open_choices
from sossparse._provers.calculus import proof_by_calculus
from sossparse._provers.elimination.prover import proof_by_elimination
from sossparse._provers.positivstellensatz.prover import proof_by_identity
from sossparse._reductions.ledger import ABSURD
from sossparse._reductions.outward_rounding import lifted, rational_forms
from sossparse._reductions.strictness import refute_strict
from sossparse._reductions.system import System
from sossparse._sdp.bridges.other_solvers import require_solver
from sossparse._search.driver import BUDGET, URGENT, Budget, drive
from sossparse._support.errors import CertificationError, TooLargeError
from sossparse._support.options import Options
from sossparse._support.run import Run, Stopped

# The share of what is left that a method gets for its long attempt, while others remain.
_LONG_SHARE = 0.7
# On claims with roots or quotients, the exact methods win this many times as often as relaxations do, or more.
_EXACT_GAIN = 4.0
# The length of a proof that is not worth shortening.
_SHORT_ENOUGH = 60
# The terms that are split into cases.
_MOST_SPLIT_TERMS = 5

# A way to seek a proof, the work that each of its attempts may take, and its gain.
_Way = tuple[Callable[[Budget], Document | None], list[float], float]


def prove_nonnegative(translation: Translation, options: Options, strict: bool = False) -> Document:
    """A certificate that the objective is at least 0. Raises `Refuted`, or else a CertificationError.

    With `strict` its bound is positive, or it shows that the opposite claim is infeasible. The objective -1 stands for
    the claim that no point is feasible.
    """
    with _proving(translation, options, strict) as (refuter, run):
        *rounded, exact = _forms(translation)
        budget = Budget(options, run)
        for form in rounded:
            # A claim that is tight needs the exact form, so most is kept for that if it is small enough to try.
            work = QUICK_WORK / 2 if len(exact.names) <= MOST_FOR_EXACT_METHODS else _LONG_SHARE * budget.left
            with suppress(CertificationError):
                return _Prover(translation, options, run, refuter).proof(form, budget.part(work), strict)
        return _Prover(translation, options, run, refuter).proof(exact, budget, strict, is_last_chance=True)


def decompose(translation: Translation, options: Options) -> Document:
    """A certificate that the objective is a plain sum of squares. Raises as `prove_nonnegative` does."""
    with _proving(translation, options, False) as (refuter, run):
        for form in _forms(translation):
            claim = Claim(form, options, budget := Budget(options, run), run, refuter)
            document = claim.plainest_proof() or claim.first_relaxation(np.inf)
            if document := document or claim.identities(budget, multiplied=False):
                return _shortest(form, document, run)
        raise CertificationError(claim.failure)


@contextmanager
def _proving(translation: Translation, options: Options, strict: bool) -> Iterator[tuple[Refuter, Run]]:
    """The refuter and the run of one proof.

    A claim with terms or logic has large relaxations, so it is first tried at a few points.
    """
    require_solver(options.solver)
    refuter = Refuter(translation, strict)
    with Run(options.time_limit, options.progress, options.solver_log) as run, np.errstate(all="ignore"):
        try:
            for point in () if translation.written.is_polynomial else samples(translation.statement):
                _examine(refuter, point)
            yield refuter, run
        except Stopped:
            if run.interrupted:
                raise KeyboardInterrupt from None
            raise CertificationError("the time limit ended the search for a proof") from None


def _examine(refuter: Refuter, point: list[Rational]) -> None:
    if found := refuter.at(point):
        raise Refuted(found)


def _by_strictness(statement: Statement) -> Document | None:
    """Infeasibility by a linear combination with a strict fact in it, as most claims about `floor` need."""
    refute_strict(system := System(statement), sorted(statement.strict))
    if system.contradiction is None:
        return None
    return conclusion_document(system, Conclusion(system.contradiction, None, ()))


def _shortest(statement: Statement, document: Document, run: Run) -> Document:
    """The certificate, or one identity for the same bound if that is shorter and is found quickly."""
    if document["bound"] != "infeasible" and (length := length_of(document)) > _SHORT_ENOUGH:
        with _optional(run):
            short = ShortProof(statement, run, QUICK).of_bound(rational(document["bound"]))
            return short if length_of(short) < length else document
    return document


@contextmanager
def _optional(run: Run) -> Iterator[None]:
    """A context for improving a proof that is known. Neither a failure nor the time limit may cost that proof."""
    with suppress(Stopped, TooLargeError, CertificationError):
        yield
    if run.interrupted:
        raise Stopped


def _forms(translation: Translation) -> list[Statement]:
    """The forms of a claim that are tried in turn.

    One about functions may be tight at an irrational point, so its constants stay exact.
    """
    if translation.constants and translation.symbolic.functions:
        return [lifted(translation)]
    *rounded, exact = rational_forms(translation.statement)
    # A claim that needs a strict hypothesis is tight, and then the rounded form would only waste work on it.
    return [*(replace(form, strict=frozenset()) for form in rounded), exact]


@dataclass(frozen=True)
class _Prover:
    """Proves a form of the user's claim, and the simpler statements that this leads to."""

    translation: Translation
    options: Options
    run: Run
    refuter: Refuter
    # A denial turns a contradiction into a claim. Within that proof, a contradiction must not be turned back.
    may_deny: bool = True

    def proof(
        self, statement: Statement, budget: Budget, strict: bool = False, is_last_chance: bool = False
    ) -> Document:
        """The certificate of a statement, or else a CertificationError. A counterexample raises `Refuted`.

        It `is_last_chance` if nothing else will be tried should it fail.
        """
        claim = Claim(statement, self.options, budget, self.run, self.refuter, strict)
        has_terms = bool(statement.terms) or len(statement.names) > len(self.translation.statement.names)
        # With variables for terms or constants, even the first relaxation costs more than the exact methods do.
        if not has_terms and (document := claim.plainest_proof()):
            return _shortest(statement, document, self.run)
        long = _LONG_SHARE * min(budget.left, BUDGET)
        is_plain = not has_terms and statement.objective != ABSURD
        if strict:
            others = [self._by_opposite(statement, long, budget)]
        else:
            others = [*self._exact_methods(statement, has_terms, long), *self._simplifications(statement, long)]
        methods = [
            Method(lambda _: claim.plainest_proof(), [QUICK_WORK], 1.0, budget),
            Method(lambda _: claim.first_relaxation(QUICK_WORK), [QUICK_WORK], 1.0, budget),
            Method(claim.identities, [QUICK_WORK], 1.0 if is_plain else 1 / (2 * _EXACT_GAIN), budget),
            *(Method(*way, budget, lambda: not claim.seems_false) for way in others),
            Method(claim.search, [QUICK_WORK / 2, budget.left], 0.5, budget),
        ]
        before = self.run.work
        drive(lambda: claim.is_false or any(method.document for method in methods), methods, budget, self.run)
        document = next((method.document for method in methods if method.document), None)
        if document and has_terms and not statement.functions and self.run.work - before < QUICK_WORK / 2:
            return self._shorter(statement, claim, budget) or document
        if document and not has_terms:
            return _shortest(statement, document, self.run)
        # A small budget must not cost the first relaxation.
        work = BUDGET - self.run.work if is_last_chance else QUICK_WORK
        if document := document or claim.plainest_proof() or claim.first_relaxation(work):
            return document
        raise CertificationError(claim.failure)

    def _exact_methods(self, statement: Statement, has_terms: bool, long: float) -> list[_Way]:
        """Calculus, the Positivstellensatz and elimination, as far as they apply. They have no order to fix."""
        ways: list[_Way] = [(lambda _: proof_by_calculus(statement), [QUICK_WORK], URGENT)]
        if statement.objective == ABSURD and statement.integers:
            ways.append((lambda _: _by_strictness(statement), [QUICK_WORK], URGENT))
        if self.options.order != "auto" or not set(statement.cases).isdisjoint(open_choices(statement)):
            return ways
        constants, run = (statement.translation or self.translation).constants, self.run
        gain = _EXACT_GAIN if has_terms else 1.0
        ways.append((lambda part: proof_by_identity(statement, constants, part, run), [QUICK_WORK, long], gain))
        if len(statement.names) >= len(self.translation.symbolic.names):
            eliminate = partial(
                proof_by_elimination, statement, constants, run=run, examine=partial(_examine, self.refuter)
            )
            ways.append(
                (eliminate, [long], URGENT) if statement.functions else (eliminate, [2 * QUICK_WORK, long], gain)
            )
        return ways

    def _simplifications(self, statement: Statement, long: float) -> list[_Way]:
        """The ways to make the statement into simpler ones, as far as they apply."""
        written, choices = self.translation.written, open_choices(statement)
        # The cases of a conjunction are its parts, so their number does not multiply.
        is_conjunction = written.claim is not None and not written.formulas and not statement.terms
        is_split = bool(choices) and (len(choices) <= _MOST_SPLIT_TERMS or is_conjunction)
        ways: list[_Way] = []
        if statement.objective == ABSURD and written.claim and not is_split and self.may_deny:
            ways.append((partial(by_denial, statement, replace(self, may_deny=False).proof), [long], _EXACT_GAIN))
        if Clearing.applies_to(statement):
            ways.append((partial(self._by_clearing, statement), [long], _EXACT_GAIN))
        elif is_split:
            ways.append((partial(by_cases, statement, choices[0], self.proof), [long], _EXACT_GAIN))
        if statement.strict and statement.objective != ABSURD:
            gain = _EXACT_GAIN**2 if has_whole_values(statement) else 1 / _EXACT_GAIN
            ways.append((partial(by_contradiction, statement, self.proof), [2 * QUICK_WORK, long], gain))
        return ways

    def _by_opposite(self, statement: Statement, long: float, budget: Budget) -> _Way:
        """A strict claim holds if no point satisfies its opposite, even if its infimum is 0."""
        written = self.translation.written
        opposite = replace(written, objective=ABSURD, squares=(), claim=Relation(written.objective, ">"))
        is_lifted = len(statement.names) > len(self.translation.statement.names)

        def attempt(part: Budget) -> Document:
            return self.proof(_forms(Translation(opposite))[-1 if is_lifted else 0], part)

        return (attempt, [budget.left], URGENT) if statement.functions else (attempt, [long], 1.0)

    def _by_clearing(self, statement: Statement, budget: Budget) -> Document:
        """Proves the statement from the one with its denominators cleared."""

        def sign_proof(inner: Statement) -> Document | None:
            part = budget.part(QUICK_WORK / 2)
            claim = Claim(inner, self.options, part, self.run, None)
            with suppress(TooLargeError):
                return claim.plainest_proof() or claim.first_relaxation(QUICK_WORK) or claim.identities(part)
            return None

        clearing = Clearing(statement, sign_proof)
        return clearing.document(self.proof(clearing.cleared, budget))

    def _shorter(self, statement: Statement, claim: Claim, budget: Budget) -> Document | None:
        """A plain sum of squares, with any denominators cleared."""
        with _optional(self.run):
            is_rational = Clearing.applies_to(statement) and all(t.as_fraction() for t in statement.terms.values())
            if is_rational and not claim.document:
                return self._by_clearing(statement, budget.part(2 * QUICK_WORK))
            return claim.plainest_proof()
        return None
