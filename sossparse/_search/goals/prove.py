"""Proving a claim: as it stands, with its denominators cleared, by cases, or by contradiction."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace

import numpy as np

from sossparse._algebra.numbers import ONE, ZERO
from sossparse._algebra.polynomial import Polynomial
from sossparse._problem.statement import Statement
from sossparse._proof.document.clearing import Clearing
from sossparse._proof.document.composition import Composition
from sossparse._proof.document.steps import Document
from sossparse._reductions.enclosure import first_budget, rational_forms
from sossparse._reductions.ledger import ABSURD, Multiple
from sossparse._sdp.bridges.other_solvers import require_solver
from sossparse._search import tuning
from sossparse._search.driver import Budget
from sossparse._search.goals.claim import Claim, Refuted
from sossparse._search.goals.counterexamples import refutation_near
from sossparse._support.errors import CertificationError, TooLargeError
from sossparse._support.options import Options
from sossparse._support.run import Run, Stopped


def prove_nonnegative(
    statement: Statement, options: Options, *, strict: bool = False, squares_only: bool = False
) -> Document:
    """The certificate's bound is 0. With `strict` it is positive, or the opposite claim is shown to be infeasible."""
    require_solver(options.solver)
    with Run(options.time_limit, options.progress, options.solver_log) as run, np.errstate(all="ignore"):
        try:
            forms = rational_forms(statement)
            for form in forms:
                own = options if form is forms[-1] else replace(options, budget=first_budget(forms, options.budget))
                prover = _Prover(form, own, run, strict, squares_only)
                if document := prover.proof(form, Budget(own, run)):
                    return document
            raise CertificationError(prover.failure)
        except Stopped:
            if run.interrupted:
                raise KeyboardInterrupt from None
            raise CertificationError("the time limit ended the search for a proof") from None


class _Prover:
    """Each way of proving turns a statement into simpler ones, and their certificates into its own."""

    def __init__(self, whole: Statement, options: Options, run: Run, strict: bool, squares_only: bool) -> None:
        self._whole, self._options, self._run = whole, options, run
        self._strict, self._squares_only, self.failure = strict, squares_only, ""

    def proof(self, statement: Statement, budget: Budget, splits: int = 0) -> Document | None:
        is_whole = statement is self._whole
        claim = Claim(statement, self._options, budget, self._run, self._strict and is_whole, self._squares_only)
        ways: list[Callable[[Budget], Document | None]] = [claim.search]
        if self._strict and is_whole:
            ways.insert(
                0, lambda part: self.proof(_with_hypothesis(statement, -statement.objective, False, ABSURD), part)
            )
        elif not self._squares_only:
            if Clearing.applies_to(statement):
                ways.insert(0, lambda part: self._by_clearing(statement, part))
            elif (term := _term_to_split(statement, splits)) is not None:
                ways.insert(0, lambda part: self._by_cases(statement, term, part, splits + 1))
            if statement.strict and statement.objective != ABSURD:
                ways += [lambda part: self._by_contradiction(statement, part, splits), claim.search]
        try:
            document = claim.scout(tuning.SCOUTING_WORK if is_whole and len(ways) == 1 else tuning.SIGN_WORK)
            ways = [claim.search] if claim.seems_false else ways
            for way in ways[:-1]:
                share = tuning.STRATEGY_SHARE if way == claim.search else 1 - tuning.STRATEGY_SHARE
                document = document or way(budget.up_to(self._run.work + share * min(budget.left, tuning.BUDGET)))
            document = document or ways[-1](budget)
        except Refuted as refuted:
            if is_whole:
                raise
            if (point := refutation_near(self._whole, refuted.point, self._strict)) is not None:
                raise Refuted(point) from None
            return None
        self.failure = claim.failure
        return document

    def _by_clearing(self, statement: Statement, budget: Budget) -> Document | None:
        def is_nonnegative(inner: Statement) -> Document | None:
            with suppress(Refuted, TooLargeError):
                claim = Claim(inner, self._options, part := budget.up_to(self._run.work + tuning.SIGN_WORK), self._run)
                return claim.scout(0.0) or claim.search(part)
            return None

        with suppress(TooLargeError):
            clearing = Clearing(statement, is_nonnegative)
            if inner := self.proof(clearing.cleared, budget):
                return clearing.document(inner)
        return None

    def _by_cases(self, statement: Statement, term: int, budget: Budget, splits: int) -> Document | None:
        """On whether an alternative of an Or is chosen, or on which of two arguments is the greater."""
        own, arguments, whole = Polynomial.monomial((term,)), statement.defined[term].arguments, Composition(statement)
        first = arguments[0] - arguments[1] if arguments else own.plus(-ONE)
        with whole.split(first, statement.objective, is_integer=not arguments) as hypothesis:
            for number, fact in enumerate((first, -first if arguments else -own)):
                if number:
                    whole.otherwise(hypothesis)
                case, cited = _with_hypothesis(statement, fact, bool(number and arguments)), [hypothesis]
                if arguments:
                    cited.append(_at_most(whole, statement, own, arguments[number], hypothesis))
                    case = _with_hypothesis(case, arguments[number] - own, False)
                if (inner := self.proof(case, budget, splits)) is None:
                    return None
                whole.include(inner, _facts_with(statement, cited))
        return whole.document(None if statement.objective == ABSURD else ZERO)

    def _by_contradiction(self, statement: Statement, budget: Budget, splits: int) -> Document | None:
        if (
            inner := self.proof(_with_hypothesis(statement, -statement.objective, True, ABSURD), budget, splits)
        ) is None:
            return None
        whole = Composition(statement)
        with whole.split(statement.objective, statement.objective) as hypothesis:
            whole.otherwise(hypothesis)
            whole.include(inner, _facts_with(statement, [hypothesis]))
        return whole.document(ZERO)


def _with_hypothesis(
    statement: Statement, fact: Polynomial, is_strict: bool, claim: Polynomial | None = None
) -> Statement:
    """The new fact comes first, so that it counts among the user's own."""
    counts = statement.own_counts and (statement.own_counts[0] + 1, statement.own_counts[1])
    changed = replace(
        statement,
        inequalities=(fact, *statement.inequalities),
        strict=frozenset([0] * is_strict + [number + 1 for number in statement.strict]),
        own_counts=counts,
        # A point of it counts only once it is checked on the whole claim, irrational constants and all.
        written=None,
        constants={},
    )
    return changed if claim is None else replace(changed, objective=claim, squares=())


def _facts_with(statement: Statement, hypotheses: list[int]) -> list[int]:
    return [*reversed(hypotheses), *range(len(statement.facts))]


def _term_to_split(statement: Statement, splits: int) -> int | None:
    """The next one, after so many were split."""
    terms = [
        variable
        for variable, (kind, arguments, _) in statement.defined.items()
        if kind == "case" or (kind == "max" and len(arguments) == 2 and _tie(statement, variable) is not None)
    ]
    return terms[splits] if splits < len(terms) <= tuning.MOST_SPLIT_TERMS else None


def _tie(statement: Statement, maximum: int) -> int | None:
    """The equality (t - a)(t - b) = 0, if the statement has it."""
    product = Polynomial.product(Polynomial.monomial((maximum,)) - a for a in statement.defined[maximum].arguments)
    return statement.equalities.index(product) if product in statement.equalities else None


def _at_most(whole: Composition, statement: Statement, own: Polynomial, greater: Polynomial, hypothesis: int) -> int:
    """a - t >= 0 where a >= b. If t > a, then -(t - a)^2 = (t - a)(a - b) - (t - a)(t - b) would be negative."""
    tie = _tie(statement, max(own)[0])
    assert tie is not None
    with whole.split(greater - own, greater - own) as denied:
        whole.otherwise(denied)
        whole.claim(ABSURD, (denied, hypothesis), [Multiple(ABSURD, tie)], over=(denied, denied))
    return whole.count - 1
