"""Proving that a statement's objective is nonnegative, or refuting it."""

from collections.abc import Iterator
from dataclasses import replace

from sossparse._algebra.numbers import INFINITY, ONE, ZERO, Rational, rational, round_down
from sossparse._algebra.polynomial import Polynomial
from sossparse._model.statement import Statement
from sossparse._proof.document import Document, certificate_document
from sossparse._proof.membership import FACE_WORK, derive_nonnegative, readable_frame
from sossparse._reductions.enclosure import first_budget, rational_forms
from sossparse._reductions.frame import Frame, frame_for
from sossparse._reductions.ledger import UNIT, Derivation, Square
from sossparse._reductions.presolve import presolve
from sossparse._reductions.system import System
from sossparse._reductions.tilting import TiltedFrame, fitted_frame
from sossparse._relaxation.blueprint import Blueprint
from sossparse._relaxation.cost import check_size
from sossparse._search.counterexamples import counterexample
from sossparse._search.findings import Findings
from sossparse._search.ladder import Ladder, Rung
from sossparse._search.solve import solve_statement
from sossparse._support.errors import CertificationError
from sossparse._support.options import Options
from sossparse._support.run import Run, Stopped

_MOST_MULTIPLIER_POWER = 3
_BUDGET = 30.0
_SCOUTING_BUDGET = 1.5


class Refuted(CertificationError):
    """`point` is exactly feasible, and the claim fails there."""

    def __init__(self, point: list[Rational]) -> None:
        super().__init__("the claim is false")
        self.point = point


def prove_nonnegative(
    statement: Statement, options: Options, *, strict: bool = False, squares_only: bool = False
) -> Document:
    """With `strict` the certificate's bound is positive; otherwise it is 0."""
    with Run(options.time_limit, options.progress, options.solver_log) as run:
        try:
            *others, last = forms = rational_forms(statement)
            for form in others:
                try:
                    return _Prover(
                        form, replace(options, budget=first_budget(forms, options.budget)), strict, squares_only, run
                    ).prove()
                except Refuted:
                    raise
                except CertificationError:
                    continue
            return _Prover(last, options, strict, squares_only, run).prove()
        except Stopped:
            if run.interrupted:
                raise KeyboardInterrupt from None
            raise CertificationError("the time limit ended the search for a proof") from None


class _Prover:
    def __init__(self, statement: Statement, options: Options, strict: bool, squares_only: bool, run: Run) -> None:
        self._statement, self._options, self._run = statement, options, run
        self._strict, self._squares_only = strict, squares_only
        self._budget = _BUDGET if options.budget is None else options.budget
        self._failure = "no relaxation within the budget gives one"

    def prove(self) -> Document:
        plain = System(self._statement)
        if not self._strict:
            # The user's constraints as they are give the most readable proof.
            ladder = Ladder(plain, self._options)
            blueprint = ladder.blueprint(ladder.first())
            check_size(blueprint)
            if document := self._within(blueprint, plain.objective):
                return document
        findings = self._search(_SCOUTING_BUDGET if not self._squares_only else 0.0)
        if document := self._from_bounds(findings):
            return document
        if not self._strict and findings.value >= -findings.slack:
            system = plain if self._squares_only else presolve(System(self._statement), True, self._run)
            for blueprint, multiplier in self._forms(system):
                if document := self._within(blueprint, system.objective, multiplier):
                    return document
        if (
            not self._squares_only
            and not findings.settled
            and (document := self._from_bounds(self._search(self._budget)))
        ):
            return document
        if findings.value < -findings.slack:
            self._failure = (
                f"it seems to fail by {-findings.value:.3g}, at a point that could not be made exactly feasible"
            )
        raise CertificationError(self._failure)

    def _search(self, budget: float) -> Findings:
        limit = None if self._run.remaining == INFINITY else max(0.0, self._run.remaining)
        findings = solve_statement(
            self._statement, replace(self._options, budget=budget, time_limit=limit, solver_log=False)
        )
        if (point := counterexample(findings, self._strict)) is not None:
            raise Refuted(point)
        return findings

    def _from_bounds(self, findings: Findings) -> Document | None:
        """A bound of at least zero, less the surplus. If nothing is feasible, the claim holds for that reason."""
        for evidence in findings.evidence:
            try:
                bound, derivation = evidence.exact() if evidence.bound >= 0 else (-ONE, Derivation())
                if bound is None:
                    return certificate_document(evidence.system, None, derivation)
                if bound > 0 or (bound == 0 and not self._strict):
                    claimed = round_down(bound * rational(9, 10), bound / 2) if self._strict else ZERO
                    surplus = Square(bound - claimed, UNIT)
                    return certificate_document(
                        evidence.system, claimed, replace(derivation, squares=[*derivation.squares, surplus])
                    )
            except CertificationError as error:
                self._failure = str(error)
        return None

    def _within(
        self, blueprint: Blueprint, objective: Polynomial, multiplier: Polynomial | None = None
    ) -> Document | None:
        system = blueprint.system
        self._run.topic = f"a proof of order {max(blueprint.cover.orders)}"
        work, goal = min(FACE_WORK, max(self._budget, _SCOUTING_BUDGET)), objective * (multiplier or UNIT)
        for frame in _frames(blueprint, goal):
            try:
                # A tilt mixes the variables, so none may be left out of the bases.
                whole = replace(blueprint, other_goal=True) if isinstance(frame, TiltedFrame) else blueprint
                derivation = derive_nonnegative(whole, frame, goal, self._run, work)
                derivation.multiplier = multiplier
                return certificate_document(system, ZERO, derivation)
            except CertificationError as error:
                self._failure = str(error)
        return None

    def _forms(self, system: System) -> Iterator[tuple[Blueprint, Polynomial | None]]:
        """Rising orders and products for the claim itself and for its multiples by (1 + |x|^2)^k, cheapest first."""
        constrained = bool(system.constraints() or system.box)
        ball = Polynomial({(variable, variable): ONE for variable in system.variables}).plus(ONE)
        ladders: list[tuple[Ladder, Polynomial | None]] = []
        for power in range(1 if self._squares_only or len(ball) > 12 else _MOST_MULTIPLIER_POWER + 1):
            multiplied, factor = system.copy(), Polynomial.product([ball] * power)
            multiplied.objective = system.objective * factor
            if self._options.order == "auto" or multiplied.least_order <= self._options.order:
                ladder = Ladder(multiplied, self._options)
                ladder.most = min(ladder.most, ladder.least + (3 if constrained and not power else int(constrained)))
                ladders.append((ladder, factor if power else None))
        while True:
            choices: list[tuple[float, int, Rung]] = []
            for number, (ladder, _) in enumerate(ladders):
                if rung := ladder.next() if ladder.tried else ladder.first():
                    # A multiplier needs the newer format, so a proof without one is worth some more work.
                    choices.append((ladder.work(rung) * 20**number, number, rung))
            choices = [choice for choice in choices if ladders[choice[1]][0].work(choice[2]) <= self._budget]
            if not choices:
                return
            _, number, rung = min(choices)
            ladder, multiplier = ladders[number]
            ladder.tried.append(rung)
            self._budget -= 3 * ladder.work(rung)
            yield replace(ladder.blueprint(rung), system=system, other_goal=multiplier is not None), multiplier


def _frames(blueprint: Blueprint, goal: Polynomial) -> Iterator[Frame]:
    """The user's own coordinates where they are tame; then ones that fit the claim, if those are very different."""
    system = blueprint.system
    yield (first := readable_frame(frame_for(system, "unshifted" if blueprint.closure else "centred")))
    is_plain = not blueprint.closure and len(blueprint.cover.cliques) == 1 and not blueprint.rewriting.rules
    if is_plain and blueprint.options.scaling and len(system.variables) == len(system.statement.names):
        bounds = [system.ledger.facts[bound.fact] for bound in system.imposed.values()]
        fitted = fitted_frame([*system.constraints(), *bounds], [goal], len(system.variables))
        if fitted and readable_frame(fitted) not in (first, Frame.identity(len(system.variables))):
            yield fitted
