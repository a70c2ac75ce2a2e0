"""The constraints of an SOS program."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

from sossparse._algebra.numbers import ONE, Rational
from sossparse._algebra.polynomial import Polynomial
from sossparse._problem.constants import Constant
from sossparse._problem.statement import Statement
from sossparse._reductions.propagation import propagate
from sossparse._reductions.system import System

# A polynomial that is affine in the unknowns: the part that each multiplies, with KNOWN for the part without any.
Affine = dict[int, Polynomial]
# The key of the part that no unknown multiplies.
KNOWN = -1


class WithConstants(NamedTuple):
    """A condition's parts and domain, in which each irrational constant is a variable."""

    parts: Affine
    domain: Statement
    constants: dict[int, Constant]


@dataclass(frozen=True)
class Condition:
    """`parts` is "=", ">=" or ">" 0 on `domain`, the inequalities by an identity. `linear` variables index a matrix.

    Irrational coefficients are given to many more digits than a float has. Then `rounded` is set, and only what holds
    with room to spare is a fact about the program as it was written.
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

    def at(self, values: Sequence[Rational]) -> Polynomial:
        result = Polynomial()
        for unknown, part in self.parts.items():
            result.add_multiple(part, ONE if unknown == KNOWN else values[unknown])
        return result

    @cached_property
    def system(self) -> System:
        """Its objective has every monomial that the constraint can have."""
        support = Polynomial(dict.fromkeys((monomial for part in self.parts.values() for monomial in part), ONE))
        system = System(replace(self.domain, objective=support))
        propagate(system, impose=False)
        return system

    @property
    def has_domain(self) -> bool:
        return bool(self.domain.facts or self.domain.equalities)

    @property
    def is_scalar(self) -> bool:
        """Whether it is a linear constraint on the unknowns alone."""
        return not self.domain.names and not self.has_domain


@dataclass(frozen=True)
class Program:
    """Maximize `objective`, a scalar condition's expression, subject to the `conditions` on `count` unknowns."""

    conditions: tuple[Condition, ...]
    objective: Condition
    count: int
    # The user's objective as a polynomial in the unknowns, if the last unknown only stands in for it.
    quadratic: Polynomial | None = None

    @cached_property
    def gains(self) -> list[Rational]:
        return [self.objective.parts.get(unknown, Polynomial()).offset for unknown in range(self.count)]

    @property
    def rounded(self) -> bool:
        return any(condition.rounded for condition in self.conditions)

    def value_at(self, values: Sequence[Rational]) -> Rational:
        return self.objective.at(values).offset

    def stated_value_at(self, values: Sequence[Rational]) -> Rational:
        return self.value_at(values) if self.quadratic is None else self.quadratic.at(values)

    def without_objective(self) -> "Program":
        return replace(self, objective=replace(self.objective, parts={}))

    def of_directions(self, gain: Rational) -> "Program":
        """Its solutions d can be added to a solution of this program any number of times, and each time add `gain`."""

        def homogeneous(condition: Condition) -> Condition:
            parts = {unknown: part for unknown, part in condition.parts.items() if unknown != KNOWN}
            return replace(condition, parts=parts, kind=">=" if condition.kind == ">" else condition.kind)

        rise = replace(self.objective, parts=self.objective.parts | {KNOWN: Polynomial.constant(-gain)}, kind="=")
        return replace(self.without_objective(), conditions=(*map(homogeneous, self.conditions), rise))
