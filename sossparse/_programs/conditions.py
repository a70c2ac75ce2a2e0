"""The constraints of an SOS program."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

from sossparse._algebra.numbers import ONE, Rational
from sossparse._algebra.polynomial import Polynomial
from sossparse._problem.constants import Constant, with_digits
from sossparse._problem.statement import Statement
from sossparse._problem.translation import Translation
from sossparse._problem.written import WrittenProblem
from sossparse._reductions.functions import bound_functions, enclose_functions, enclosure_error
from sossparse._reductions.integers import state_gaps
from sossparse._reductions.minors import state_minors
from sossparse._reductions.propagation import propagate
from sossparse._reductions.system import System
from sossparse._support.errors import ModelError

# A polynomial that is affine in the unknowns: the part that each multiplies, with KNOWN for the part without any.
Affine = dict[int, Polynomial]
# The key of the part that no unknown multiplies.
KNOWN = -1
# The degrees of enclosures; the rows of a Gram matrix that they may ask for; and an error that is small enough.
_DEGREES, _LARGEST_BASIS, _ACCURATE = (2, 4, 6, 8, 10, 12), 40, 3e-7


class WithConstants(NamedTuple):
    """A condition's parts and domain, in which each irrational constant is a variable."""

    parts: Affine
    domain: Statement
    constants: dict[int, Constant]


class Source(NamedTuple):
    """A condition with terms, logic or matrices as it was written. Its certificate is about that."""

    parts: Affine
    translation: Translation


@dataclass(frozen=True)
class Condition:
    """One constraint of an SOS program: the expression `parts` is "=", ">=" or ">" 0 on `domain`.

    An inequality must be shown by an identity. The `linear` variables only index a matrix.

    Irrational coefficients are given to many more digits than a float has. Then `rounded` is set, and only what holds
    with a margin is a fact about the program as it was written.
    """

    parts: Affine
    domain: Statement
    kind: str = ">="
    order: int | None = None
    linear: tuple[int, ...] = ()
    rounded: bool = False
    # Whether an unknown is multiplied by an irrational coefficient.
    rounded_unknowns: bool = False
    exact: WithConstants | None = None
    source: Source | None = None

    def at(self, values: Sequence[Rational]) -> Polynomial:
        return _combined(self.parts, values)

    @cached_property
    def system(self) -> System:
        """The domain as a system, whose objective has every monomial that the constraint can have."""
        support = Polynomial(dict.fromkeys((monomial for part in self.parts.values() for monomial in part), ONE))
        return _system(replace(self.domain, objective=support))

    def system_at(self, values: Sequence[Rational]) -> System:
        """The same system, with the polynomial that these values give as its objective."""
        translation = self.source and self.source.translation.with_objective(_combined(self.source.parts, values))
        return _system(replace(self.domain, objective=self.at(values), translation=translation))

    @property
    def has_exact_points(self) -> bool:
        """Whether a rational point of the domain is one of the condition as it was written."""
        return not (self.domain.functions or (self.source and self.source.translation.turns))

    @property
    def has_domain(self) -> bool:
        return bool(self.domain.facts or self.domain.equalities or self.domain.matrices or self.domain.functions)

    @property
    def is_scalar(self) -> bool:
        """Whether it is a linear constraint on the unknowns alone."""
        return not self.domain.names and not self.has_domain


def condition_of(written: WrittenProblem, parts: Affine, kind: str) -> Condition:
    """The condition on `parts`, in the variables and terms of a written problem whose constraints are the domain."""
    if len(written.terms) > len(written.constants) or written.formulas or written.matrices:
        return _condition_with_terms(written, parts, kind)
    translation = Translation(written)
    constants = translation.constants
    origins = {old: new for new, old in enumerate(translation.origins)}
    parts = {unknown: part.renumbered(origins) for unknown, part in parts.items()}
    domain, symbolic = (
        replace(form, objective=Polynomial(), translation=None)
        for form in (translation.statement, translation.symbolic)
    )
    return Condition(
        {unknown: with_digits(part, constants) for unknown, part in parts.items()},
        domain,
        kind,
        rounded=bool(constants),
        rounded_unknowns=any(constants.keys() & part.variables() for k, part in parts.items() if k != KNOWN),
        exact=WithConstants(parts, symbolic, constants) if constants else None,
    )


def _condition_with_terms(written: WrittenProblem, parts: Affine, kind: str) -> Condition:
    """Beside terms, irrational coefficients are only known by their digits."""
    constants = Translation(written).all_constants if written.constants else {}
    kept = [number for number in (*range(len(written.names)), *written.terms) if number not in constants]
    place = {old: new for new, old in enumerate(kept)}
    written = replace(written, terms={n: t for n, t in written.terms.items() if n in place})
    translation = Translation(written.mapped(lambda p: with_digits(p, constants)).renumbered(place, written.names))
    if translation.constants:
        raise ModelError("in an SOS program, the sine or cosine of a shifted angle must be written out as a sum")
    parts = {unknown: with_digits(part, constants).renumbered(place) for unknown, part in parts.items()}
    origins = {old: new for new, old in enumerate(translation.origins)}
    return Condition(
        {unknown: translation.expand(part).renumbered(origins) for unknown, part in parts.items()},
        replace(translation.statement, objective=Polynomial(), translation=None),
        kind,
        rounded=bool(constants),
        rounded_unknowns=bool(constants),
        source=Source(parts, translation),
    )


def _combined(parts: Affine, values: Sequence[Rational]) -> Polynomial:
    result = Polynomial()
    for unknown, part in parts.items():
        result.add_multiple(part, ONE if unknown == KNOWN else values[unknown])
    return result


def _system(statement: Statement) -> System:
    """The statement as a system with its implied bounds.

    Its functions get enclosures that are accurate, as far as the SDP stays small.
    """
    system = System(statement)
    propagate(system, impose=False)
    state_minors(system)
    for _ in statement.functions:
        bound_functions(system)
        propagate(system, impose=False)
    state_gaps(system, [number for number, term in statement.terms.items() if term.is_whole])
    count = len(statement.names)
    degrees = [d for d in _DEGREES if d == _DEGREES[0] or math.comb(count + d // 2, count) <= _LARGEST_BASIS]
    enclose_functions(system, next((d for d in degrees if enclosure_error(system, d) <= _ACCURATE), degrees[-1]))
    return system


@dataclass(frozen=True)
class Program:
    """Maximize `objective`, a scalar condition's expression, subject to the `conditions` on `count` unknowns."""

    conditions: tuple[Condition, ...]
    objective: Condition
    count: int
    # The user's objective is this sign times `objective`.
    sign: int = 1

    @cached_property
    def gains(self) -> list[Rational]:
        return [self.objective.parts.get(unknown, Polynomial()).offset for unknown in range(self.count)]

    @cached_property
    def first_tag(self) -> int:
        """The number of the variable that marks the first condition in the joint SDP. The others' follow it."""
        return max(len(condition.domain.names) for condition in self.conditions)

    @property
    def rounded(self) -> bool:
        return any(condition.rounded for condition in self.conditions)

    def value_at(self, values: Sequence[Rational]) -> Rational:
        return self.objective.at(values).offset

    def without_objective(self) -> "Program":
        return replace(self, objective=replace(self.objective, parts={}))

    def at_level(self, level: Rational) -> "Program":
        """The program without an objective, with one more condition: that the objective equals `level`."""
        known = self.objective.parts.get(KNOWN, Polynomial()).plus(-level)
        held = replace(self.objective, parts=self.objective.parts | {KNOWN: known}, kind="=")
        return replace(self.without_objective(), conditions=(*self.conditions, held))

    def last_alone(self) -> "Program":
        return replace(self, conditions=self.conditions[-1:])

    def of_directions(self, gain: Rational) -> "Program":
        """The program of recession directions.

        Each of its solutions can be added to a solution of this program any number of times, and adds `gain` each time.
        """

        def homogeneous(condition: Condition) -> Condition:
            parts = {unknown: part for unknown, part in condition.parts.items() if unknown != KNOWN}
            return replace(condition, parts=parts, kind=">=" if condition.kind == ">" else condition.kind)

        linear = replace(
            self, conditions=tuple(map(homogeneous, self.conditions)), objective=homogeneous(self.objective)
        )
        return linear.at_level(gain)


def monomial_of(unknown: int) -> tuple[int, ...]:
    """The unknown as a monomial in the unknowns. That of the KNOWN part is 1."""
    return () if unknown == KNOWN else (unknown,)
