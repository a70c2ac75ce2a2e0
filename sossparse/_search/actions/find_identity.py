"""For a claim that may be tight: an exact identity for the objective itself, or for its multiple by (1 + |x|^2)^k.

A bound is always a little below the minimum, so a claim that holds with equality somewhere needs this instead.
"""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial

from sossparse._algebra.numbers import ONE, ZERO
from sossparse._algebra.polynomial import Polynomial
from sossparse._proof.document import certificate_document
from sossparse._proof.membership import FACE_WORK, derive_nonnegative, readable_scaling
from sossparse._proof.steps import Document
from sossparse._reductions.ledger import UNIT
from sossparse._reductions.scaling import Scaling, scaling_for
from sossparse._reductions.system import System
from sossparse._reductions.tilting import TiltedScaling, fitted_scaling
from sossparse._relaxation.formulation import Formulation
from sossparse._search import tuning
from sossparse._search.driver import Budget, Proposal
from sossparse._search.hierarchy import Hierarchy, Level
from sossparse._support.errors import CertificationError
from sossparse._support.options import Options
from sossparse._support.run import Run

# Orders above the least: for the claim itself under constraints, and for its multiples.
_ORDER_STEPS = (3, 1)


class FindIdentity:
    """`document` is the proof once there is one, and `failure` says why the last try gave none."""

    def __init__(self, options: Options, budget: Budget, run: Run) -> None:
        self._options, self._budget, self._run = options, budget, run
        self._hierarchies: list[Hierarchy] = []
        self.document: Document | None = None
        self.failure = "no relaxation within the budget gives one"

    def begin(self, system: System, with_multipliers: bool) -> None:
        """Until this is called, nothing is proposed."""
        self._system, is_constrained = system, bool(system.constraints() or system.box)
        self._ball = Polynomial({(variable, variable): ONE for variable in system.variables}).plus(ONE)
        with_multipliers &= len(system.variables) <= tuning.MOST_FOR_MULTIPLIER
        for power in range(1 + tuning.MOST_MULTIPLIER_POWER * with_multipliers):
            multiplied = system.copy()
            multiplied.objective = Polynomial.product([system.objective, *[self._ball] * power])
            if self._options.order == "auto" or multiplied.least_order <= self._options.order:
                hierarchy = Hierarchy(multiplied, self._options)
                hierarchy.most = min(hierarchy.most, hierarchy.least + is_constrained * _ORDER_STEPS[power > 0])
                self._hierarchies.append(hierarchy)

    def propose(self) -> Proposal | None:
        proposals = [
            Proposal(
                tuning.SOLVES_PER_IDENTITY * hierarchy.work(level),
                tuning.SOLVES_PER_IDENTITY / tuning.MULTIPLIER_PENALTY**power,
                partial(self._apply, power, level),
            )
            for power, hierarchy in enumerate(self._hierarchies)
            if (level := hierarchy.next() if hierarchy.tried else hierarchy.first())
        ]
        return min(proposals, key=lambda p: (not self._budget.affords(p.work), p.work / p.gain), default=None)

    def _apply(self, power: int, level: Level) -> None:
        hierarchy = self._hierarchies[power]
        hierarchy.tried.append(level)
        formulation = replace(hierarchy.formulation(level), system=self._system, other_goal=power > 0)
        self.within(formulation, Polynomial.product([self._ball] * power) if power else None)

    def within(self, formulation: Formulation, multiplier: Polynomial | None = None) -> None:
        system = formulation.system
        self._run.topic = f"a proof of order {max(formulation.cover.orders)}"
        work, goal = (
            min(FACE_WORK, max(self._budget.left, tuning.SCOUTING_WORK)),
            system.objective * (multiplier or UNIT),
        )
        for scaling in _scalings(formulation, goal):
            try:
                # A tilt mixes the variables, so none may be left out of the bases.
                whole = replace(formulation, other_goal=True) if isinstance(scaling, TiltedScaling) else formulation
                derivation = derive_nonnegative(whole, scaling, goal, self._run, work)
                derivation.multiplier = multiplier
                self.document = certificate_document(system, ZERO, derivation)
                return
            except CertificationError as error:
                self.failure = str(error)


def _scalings(formulation: Formulation, goal: Polynomial) -> Iterator[Scaling]:
    """The user's own coordinates where they are tame; then ones that fit the claim, if those are very different."""
    system = formulation.system
    yield (first := readable_scaling(scaling_for(system, "unshifted" if formulation.closure else "centred")))
    is_plain = not formulation.closure and len(formulation.cover.cliques) == 1 and not formulation.rewriting.rules
    if is_plain and formulation.options.scaling and len(system.variables) == len(system.statement.names):
        bounds = [system.ledger.facts[bound.fact] for bound in system.imposed.values()]
        fitted = fitted_scaling([*system.constraints(), *bounds], [goal], len(system.variables))
        if fitted and readable_scaling(fitted) not in (first, Scaling.identity(len(system.variables))):
            yield fitted
