"""For a claim that may be tight: an exact identity for the claim itself, or for a multiple of it.

A bound is always a little below the minimum, so a claim that holds with equality somewhere needs this instead.
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from typing import NamedTuple

from sossparse._algebra.polynomial import Polynomial
from sossparse._proof.exact.membership import FACE_WORK, derive_nonnegative, readable_scaling
from sossparse._proof.exact.multipliers import divided, multipliers_for
from sossparse._reductions.affine_coordinates import TiltedScaling, fitted_scaling
from sossparse._reductions.ledger import Derivation
from sossparse._reductions.scaling import Scaling, scaling_for
from sossparse._reductions.system import System
from sossparse._relaxation.formulation import Formulation
from sossparse._relaxation.hierarchy import Hierarchy, Level
from sossparse._search.driver import Budget, Proposal
from sossparse._support.errors import CertificationError
from sossparse._support.options import Options
from sossparse._support.run import Run

# Strict facts, the last ones, whose products are tried for a contradiction.
_MOST_STRICT_FACTS = 5
# The highest power of a multiplier. Each raises the order, and textbook claims need no more.
_MOST_MULTIPLIER_POWER = 3
# Variables up to which (1 + |x|^2)^k is tried; it joins all of them in one clique.
_MOST_FOR_MULTIPLIER = 11
# A multiplier makes the proof a quotient, so each power of it counts as this many times its work.
_MULTIPLIER_PENALTY = 8
# An exact identity takes about this many solves of its SDP, most of them in the search for its face.
_SOLVES_PER_IDENTITY = 3
# Work for which minimizing comes first: it finds counterexamples, and proves claims that are not tight.
_SCOUTING_WORK = 1.5
# Orders above the least: for the claim itself under constraints, and for its multiples.
_STEPS_FOR_CLAIM, _STEPS_FOR_MULTIPLES = 3, 1
# Of a product of strict facts, before like terms are collected. Past this no relaxation of its degree is affordable.
_MOST_PRODUCT_TERMS = 10**7


class _Goal(NamedTuple):
    """A polynomial to find an identity for, and what makes that a derivation of the claim. A low `rank` comes first."""

    polynomial: Polynomial
    hierarchy: Hierarchy
    rank: int
    finish: Callable[[Derivation], Derivation]


class FindIdentity:
    """The action that seeks an exact identity for a claim.

    `accept` gets each derivation of the claim, and may refuse it. `failure` says why the last try gave none.
    """

    def __init__(
        self, options: Options, budget: Budget, run: Run, accept: Callable[[System, Derivation], None]
    ) -> None:
        self._options, self._budget, self._run, self._accept = options, budget, run, accept
        self._goals: list[_Goal] = []
        self.failure = "no relaxation within the budget gives one"

    def seek(self, system: System, claim: Polynomial, plain: bool = True, multiplied: bool = True) -> None:
        """Sets the goals: the claim itself, and its multiples.

        Until this or `seek_absurdity` is called, nothing is proposed.
        """
        self._system, self._goals = system, []
        if plain:
            self._add(claim, 0, lambda derivation: derivation)
        if multiplied and len(system.variables) <= _MOST_FOR_MULTIPLIER:
            for multiplier in multipliers_for(system, claim, _MOST_MULTIPLIER_POWER):
                self._add(claim * multiplier.polynomial, multiplier.power, partial(divided, system, claim, multiplier))

    def seek_absurdity(self, system: System) -> None:
        """Sets the goals that show infeasibility.

        A product of strict facts is positive, so an identity for its negative is a contradiction (Stengle).
        """
        self._system = system
        self._goals = []
        strict = sorted(system.statement.strict)
        choices = [(fact,) for fact in strict[-_MOST_STRICT_FACTS:]] + [tuple(strict[-_MOST_STRICT_FACTS:])]
        for over in dict.fromkeys([(), *(facts * power for power in (1, 2, 3) for facts in choices)]):
            if math.prod(len(system.ledger.facts[fact]) for fact in over) > _MOST_PRODUCT_TERMS:
                continue
            product = Polynomial.product(system.ledger.facts[fact] for fact in over)
            self._add(-product, 0, partial(replace, over=over))

    def _add(self, polynomial: Polynomial, rank: int, finish: Callable[[Derivation], Derivation]) -> None:
        """Adds the goal polynomial >= 0, with the hierarchy of the relaxations that may be tried for it."""
        shaped, box = self._system.copy(), self._system.box
        # On a cone, the terms of a form's own degree in any identity are an identity already.
        is_conic = polynomial.is_homogeneous and not any(bound.value for bound in box.values())
        is_constrained = bool(self._system.constraints() or (box and not is_conic))
        shaped.objective = polynomial
        if self._options.order == "auto" or shaped.least_order <= self._options.order:
            hierarchy = Hierarchy(shaped, self._options)
            steps = _STEPS_FOR_MULTIPLES if rank > 0 else _STEPS_FOR_CLAIM
            hierarchy.most = min(hierarchy.most, hierarchy.least + (steps if is_constrained else 0))
            self._goals.append(_Goal(polynomial, hierarchy, rank, finish))

    def propose(self) -> Proposal | None:
        """The next relaxation of the goal that promises most for its work."""
        proposals = [
            Proposal(
                _SOLVES_PER_IDENTITY * goal.hierarchy.work(level),
                _SOLVES_PER_IDENTITY / _MULTIPLIER_PENALTY**goal.rank / (1 + len(goal.hierarchy.tried)) ** 2,
                partial(self._apply, goal, level),
            )
            for goal in self._goals
            if (level := goal.hierarchy.next() if goal.hierarchy.tried else goal.hierarchy.first())
        ]
        return min(proposals, key=lambda p: (not self._budget.affords(p.work), p.work / p.gain), default=None)

    def _apply(self, goal: _Goal, level: Level) -> None:
        goal.hierarchy.tried.append(level)
        is_other = goal.polynomial != self._system.objective
        formulation = replace(goal.hierarchy.formulation(level), system=self._system, other_goal=is_other)
        self.within(formulation, goal.polynomial, goal.finish)

    def within(
        self,
        formulation: Formulation,
        goal: Polynomial,
        finish: Callable[[Derivation], Derivation] = lambda same: same,
        face_work: float = FACE_WORK,
    ) -> None:
        """Seeks an identity for `goal` >= 0 in this formulation, in each scaling until one is accepted."""
        self._run.topic = f"a proof of order {max(formulation.cover.orders)}"
        work = min(face_work, max(self._budget.left, _SCOUTING_WORK))
        for scaling in _scalings(formulation, goal):
            try:
                # A tilt mixes the variables, so none may be left out of the bases.
                whole = replace(formulation, other_goal=True) if isinstance(scaling, TiltedScaling) else formulation
                return self._accept(
                    formulation.system, finish(derive_nonnegative(whole, scaling, goal, self._run, work))
                )
            except CertificationError as error:
                self.failure = str(error)


def _scalings(formulation: Formulation, goal: Polynomial) -> Iterator[Scaling]:
    """The user's own coordinates where they are tame; then ones that fit the claim, if those are very different."""
    system = formulation.system
    yield (first := readable_scaling(scaling_for(system, "unshifted" if formulation.closure else "centred")))
    is_plain = (
        not system.statement.matrices
        and not formulation.closure
        and len(formulation.cover.cliques) == 1
        and not formulation.rewriting.rules
    )
    if is_plain and formulation.options.scaling and len(system.variables) == len(system.statement.names):
        bounds = [system.ledger.facts[bound.fact] for bound in system.imposed.values()]
        fitted = fitted_scaling([*system.constraints(), *bounds], [goal], len(system.variables))
        if fitted and readable_scaling(fitted) not in (first, Scaling.identity(len(system.variables))):
            yield fitted
